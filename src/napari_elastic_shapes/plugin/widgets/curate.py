"""The "Curate outlines" widget."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import CheckBox

from ...errors import InputError, some_of
from ...pairwise.neighbor_search import EXACT_UP_TO
from ...study.curating.ranking import describe_recent
from ...study.derived.distances import outlier_scores
from ...study.edits import cells as edits
from ...study.edits.labels import write_edits
from ...study.model import tables
from ...study.model.cell import EXCLUDE, KEEP
from ..tools.repair_preview import ROLE as REPAIR_ROLE
from .bulk_panel import BulkPanel
from .cells_widget import CellsWidget
from .colour_bar import ColourBar
from .controls import choice, stacked
from .debris_offer import DebrisOffer
from .gallery import open_gallery
from .image_choice import ImageChoice
from .keys import Keys
from .queue_view import QueueView
from .queue_walk import QueueWalk
from .repair_panel import RepairPanel
from .save_buttons import SaveButtons
from .similar import SKETCH_ROLE, Similarity
from .time.curation_row import CurationInTime

ERRORS, UNUSUAL, SIMILAR = "likely errors first", "unusual shapes first", "similar to a cell"
COLOUR_OWNER = "curation"
ALL_DECIDED = "Every cell has a decision, so the queue is empty. Save, or undo to look again."


class CurateOutlines(CellsWidget):
    action = "Rank cells", "List the cells in this order. The list follows your later edits."
    pictures = (SKETCH_ROLE, REPAIR_ROLE)

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self._is_ranking = False
        self._draws_after_review = False
        self._steps_after_review = False
        self.bar = ColourBar("The colours of the outlines in the image.")
        self.fill = CheckBox(
            text="Fill", tooltip="Fill the cells with colour. That hides the image in them."
        )
        self.queue = QueueView(self.study)
        self.walk = QueueWalk(self, self.queue, self._on_picked)
        self.similarity = Similarity(self, self._on_query)
        self.files = SaveButtons(self)
        self.images = ImageChoice(self.study, self.workspace.images)
        keys = Keys(self)
        self.repairs = RepairPanel(self, keys, self._go_on)
        self.in_time = CurationInTime(self, keys, self.repairs)
        self.debris = DebrisOffer(self, self._show_specks)
        self.bulk = BulkPanel(self, self._show)
        mode = choice(
            "List",
            "Review likely errors or the most unusual shapes, or click a cell to find similar "
            "cells.",
            (ERRORS, UNUSUAL, SIMILAR),
            "mode",
        )
        decisions, edits = self._decision_buttons(keys), self._edit_buttons()
        self.buttons = decisions | edits | self.repairs.buttons | self.in_time.buttons
        self.lay_out(
            [mode, self.images.control],
            self.debris,
            stacked(self.bar, self.fill, across=True),
            self.queue,
            self.repairs.suggestion_row,
            self.in_time.preview_row,
            stacked(*decisions.values(), across=True),
            self.repairs.hand_row,
            self.in_time.row,
            stacked(self.similarity.button, *edits.values(), across=True),
            self.bulk.fold,
            self.files.row("save", "save_as", "labels", "table"),
            stretch=self.queue,
        )
        self.image.visible = bool(self.workspace.images.layers())
        mode.changed.connect(self._on_mode)
        self.image.changed.connect(self._on_image)
        self.fill.changed.connect(lambda: self.recolour())
        events = self.study.events
        self.listen(events.distances, self._show)
        self.listen(events.decisions, self._show)
        self.listen(events.review, self._on_review)
        self.listen(events.cells, self._on_cells)
        self.listen(events.settings, self.show_summary)
        self.in_time.show()
        self._show()

    @property
    def busy(self) -> bool:
        return super().busy or self.bulk.busy or self.queue.thumbnails.busy

    def _decision_buttons(self, keys: Keys) -> dict[str, Any]:
        replay = self.workspace.replay
        entries = [
            ("K", "Keep", "Keep this cell and go to the next.", partial(self.decide, KEEP)),
            ("J", "Exclude", "Leave this cell out of all results.", partial(self.decide, EXCLUDE)),
            ("U", "Undo", "Take back a decision, stroke or edit.", partial(replay, False)),
            ("Shift+U", "Redo", "Redo the change that you undid.", partial(replay, True)),
            ("N", "Next", "Go down the list. Shift+N goes up.", partial(self.step, 1)),
        ]
        keys.bind("Shift+N", partial(self.step, -1))
        return {
            text: keys.button(key, text, tooltip, action, named=key in ("K", "J"))
            for key, text, tooltip, action in entries
        }

    def _edit_buttons(self) -> dict[str, Any]:
        entries = [
            (
                "Write to labels",
                "Paint all hand-edited outlines into the labels, and erase the deleted cells.",
                self.write_edits,
            ),
            (
                "Revert",
                "Discard your edits to the selected outlines, and trace them from the labels "
                "again.",
                self.revert,
            ),
        ]
        return {text: self.button(text, tooltip, action) for text, tooltip, action in entries}

    def proceed(self) -> None:
        # One after the other: beside a thread that holds the GIL, drawing would stall the window.
        is_new = self.study.review is None and self.mode.value == ERRORS
        self._draws_after_review = is_new
        if is_new:
            self._rank()
        else:
            self.workspace.draw_outlines(self._rank)

    def _rank(self) -> None:
        if self.closed:
            return
        self._is_ranking = True
        self._ask_for_work()
        self._show(recolour=True)
        self.queue.setFocus()

    def _ask_for_work(self) -> None:
        """Only the lists by shape need all distances, but any that are there are kept current."""
        if not self._is_ranking:
            return
        self.images.apply()
        self.workspace.queue_keeper.watch(self)
        self.workspace.preview.want(self.mode.value != SIMILAR)
        if self.mode.value == ERRORS and self.study.distances is None:
            self.workspace.distance_keeper.unwatch(self)
        else:
            self.workspace.distance_keeper.watch(self)

    def list_errors(self) -> None:
        self.mode.value = ERRORS
        self.study.select([])  # so that N begins at the top
        self.proceed()

    def _on_image(self) -> None:
        if self._is_ranking:
            self.images.apply()
            self.show_summary()

    def _look_at_layers(self) -> None:
        super()._look_at_layers()
        if self.workspace.viewer is not None:
            self.image.reset_choices()
            self.image.visible = bool(self.workspace.images.layers())  # a field brings its own
            if self._is_ranking:
                self.images.apply()

    def outcome(self) -> pd.DataFrame:
        """The cells in the order of the list, with their `score` there."""
        listed, document = self.queue.cells, self.study.document
        table = tables.cell_table(document, filter(document.is_listed, listed.keys))
        table["score"] = pd.Series(listed.values, dtype=float)
        if self.mode.value == ERRORS:
            table["reason"] = pd.Series(self.workspace.queue_keeper.ranking.reasons, dtype=str)
        return tables.add_measures(self.study.document, table, self.study.further()).reset_index(
            drop=True
        )

    def forget_results(self) -> None:
        self._is_ranking = self._draws_after_review = self._steps_after_review = False
        self.workspace.queue_keeper.unwatch(self)
        self.workspace.preview.want(False)
        self.workspace.stroke_tool.end()
        self.bulk.forget()
        self.workspace.colouring.clear(COLOUR_OWNER)

    def _on_mode(self) -> None:
        self._ask_for_work()
        if self.mode.value == SIMILAR and self.study.selection:
            self.similarity.ask_for(self.study.selection[0])
        self._show(recolour=True)
        self.queue.scrollToTop()

    def _on_query(self) -> None:
        with self.mode.changed.blocked():
            self.mode.value = SIMILAR
        self._ask_for_work()
        self._show(recolour=True)
        self.queue.scrollToTop()

    def _on_review(self) -> None:
        if self._draws_after_review:
            self._draws_after_review = False
            self.workspace.draw_outlines(lambda: None)
        if self.mode.value == ERRORS:
            self._show()
        else:
            self.queue.viewport().update()  # the thumbnails may have images now
        if self._steps_after_review:
            self._steps_after_review = False
            if not self.study.under_review:
                self.walk.step(1)

    def _on_cells(self) -> None:
        if (
            self.mode.value == ERRORS
            or self.queue.cells.listed != self.study.listing.outlines.keys()
        ):
            self._show()
        else:
            self.queue.viewport().update()
            self.show_summary()

    def _remarks_on_queue(self) -> list[str]:
        study = self.study
        if not self.workspace.queue_keeper.is_watched:
            return ["This list no longer follows your edits: press Rank cells."]
        if self._awaits_ranking():
            return ["Not ranked yet."]
        if study.listing.outlines and not self.queue.cells.values and self._all_are_decided():
            return [ALL_DECIDED]
        recent = describe_recent(study.history)
        return [recent, *self.images.remarks(only_problems=bool(recent))]

    def _awaits_ranking(self) -> bool:
        is_wanted = self.mode.value == ERRORS and self.workspace.queue_keeper.is_watched
        return is_wanted and self.study.review is None

    def _all_are_decided(self) -> bool:
        return all(self.study.cell(key).decision for key in self.study.listing.outlines)

    def remarks(self) -> list[str]:
        study, remarks = self.study, []
        if self.mode.value != ERRORS:
            remarks += self.describe_stale_distances()
        elif self._is_ranking:
            remarks += self._remarks_on_queue()
        clashes = [
            study.listing.names[key]
            for source in study.compared
            for key, cell in source.cells.items()
            if cell.repainted and key in study.listing.outlines
        ]
        if clashes:
            remarks.append(
                "These outlines were edited by hand, so they do not follow the new paint: "
                f"{some_of(clashes)}."
            )
        elif self.mode.value == SIMILAR and not self.queue.cells.values:
            remarks.append("Click a cell in the image, or draw a shape.")
        if self.mode.value == UNUSUAL and study.distances and study.distances.matrix is None:
            remarks.append(f"With over {EXACT_UP_TO:,} cells, the scores are approximate.")
        return remarks

    def _show(self, recolour: bool = False) -> None:
        reasons: dict[int, str] = {}
        specks: list[int] = []
        if self.mode.value == ERRORS:
            heading, title = "Score", "Suspicion"
            ranking = self.workspace.queue_keeper.ranking
            values, reasons, specks = ranking.scores, ranking.reasons, ranking.debris
        elif self.mode.value == UNUSUAL:
            heading, title = "Score", "Unusualness"
            values = outlier_scores(self.study.document, self.study.distances)
        else:
            heading = "Distance"
            title, values = self.similarity.distances()
        if self.mode.value != ERRORS:
            highest_first = self.mode.value == UNUSUAL
            values = dict(sorted(values.items(), key=lambda item: item[1], reverse=highest_first))
        self.debris.offer(specks)
        shades = self.bar.colours(title, np.array(list(values.values())))
        colours = dict(zip(values, shades, strict=True))
        if self.mode.value == ERRORS and self.study.review is not None:
            colours = dict.fromkeys(self.study.document.counted(), self.bar.lowest_colour) | colours
        self.fill.visible = bool(colours)
        self.queue.cells.show(heading, values, colours, reasons)
        self.walk.mark_selection(scroll=False)
        colouring = self.workspace.colouring
        if self._is_ranking and (recolour or colouring.owner in ("", COLOUR_OWNER)):
            colouring.paint(COLOUR_OWNER, colours, self.fill.value)
        self.show_summary()

    def recolour(self) -> None:
        self._show(recolour=True)

    def _show_specks(self, keys: list[int]) -> None:
        self.study.select(keys)
        open_gallery(self)

    def _on_picked(self) -> None:
        if self.mode.value == SIMILAR and self.study.selection:
            self.similarity.ask_for(self.study.selection[0])

    def step(self, by: int) -> None:
        if self._awaits_ranking():
            self._steps_after_review = True  # the first row is not yet the likeliest error
        else:
            self.walk.step(by)

    def decide(self, decision: str) -> None:
        study = self.study
        self.workspace.catch_up()
        if not study.under_review:
            raise InputError("No cell is selected. Press N, or click one in the list or the image.")
        if self.is_at_selection():
            behind = self.walk.behind if self.mode.value == SIMILAR else set()
            keys = self.in_time.in_scope(study.selection) or list(study.under_review)
            study.perform(edits.decide(study.document, keys, decision))
            if len(keys) > len(study.under_review):
                self.workspace.say(
                    f"That applied to {len(keys):,} outlines of the track.", warn=False
                )
            self._go_on(behind)

    def _go_on(self, behind: Collection[int] = ()) -> None:
        if not self.walk.go_on(behind) and self.mode.value != ERRORS:  # there it is a remark
            self.workspace.say(ALL_DECIDED, warn=False)

    def write_edits(self) -> None:
        self.workspace.catch_up()
        self.study.perform(write_edits(self.study.document, self.study.compared))
        self.workspace.say("The labels now follow the outlines.", warn=False)

    def revert(self) -> None:
        self.workspace.catch_up()
        self.study.perform(edits.revert(self.study.document, self.study.selection))
