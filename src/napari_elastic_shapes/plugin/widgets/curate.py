"""The "Curate outlines" widget."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import CheckBox
from napari.layers import Image
from qtpy.QtCore import QModelIndex
from qtpy.QtGui import QKeySequence, QShortcut

from ...errors import InputError
from ...io.account import some_of
from ...pairwise.neighbor_search import EXACT_UP_TO
from ...study import actions, results, tables
from ...study.cell import EXCLUDE, KEEP
from ...study.history import Step
from ..jobs import mouse_is_down
from .cells_widget import CellsWidget
from .colour_bar import ColourBar
from .controls import choice, stacked
from .queue_view import QueueView
from .save_buttons import SaveButtons
from .similar import SKETCH_ROLE, Similarity

UNUSUAL, SIMILAR = "unusual shapes first", "similar to a cell"
COLOUR_OWNER = "curation"


class CurateOutlines(CellsWidget):
    action = "Rank cells", "Rank the cells by how unusual their shape is, and keep that current."
    shows_distances = True
    pictures = (SKETCH_ROLE,)

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.bar = ColourBar("The colours of the outlines in the image.")
        self.fill = CheckBox(
            text="Fill", value=True, tooltip="Fill the cells with colour, or let the image show."
        )
        self.queue = QueueView(self.study)
        self.similarity = Similarity(self, self._on_query)
        self.files = SaveButtons(self)
        self._stepping = False
        self._is_ranking = False
        self._has_looked = False
        self._behind: set[int] = set()  # the cells above the current one, when it was reached
        mode = choice(
            "List",
            "Review the most unusual shapes, or click a cell to find those like it.",
            (UNUSUAL, SIMILAR),
            "mode",
        )
        self.buttons = self._key_buttons() | self._edit_buttons()
        buttons = list(self.buttons.values())
        self.lay_out(
            [mode],
            stacked(self.bar, self.fill, across=True),
            self.queue,
            stacked(*buttons[:5], across=True),
            stacked(self.similarity.button, *buttons[5:], across=True),
            stacked(
                self.files.save,
                self.files.save_as,
                self.files.labels,
                self.files.table,
                across=True,
            ),
            stretch=self.queue,
        )
        mode.changed.connect(self._on_mode)
        self.fill.changed.connect(self.workspace.colouring.fill)
        self.queue.selectionModel().currentRowChanged.connect(self._on_row)
        self.queue.clicked.connect(self._on_row)
        events = self.study.events
        self.listen(events.distances, self._show)
        self.listen(events.decisions, self._show)
        self.listen(events.cells, self._on_cells)
        self.listen(events.selection, self._on_selection)
        self.listen(self.workspace.replayed, self._on_replayed)
        self.listen(self.workspace.colouring.changed, self._show_fill)
        self._show()

    def _key_buttons(self) -> dict[str, Any]:
        """Their keys work from the canvas too, and napari's own tools use none of them."""
        replay = self.workspace.replay
        entries = [
            ("K", "Keep", "Keep this cell and go to the next.", partial(self.decide, KEEP)),
            ("J", "Exclude", "Leave this cell out of all results.", partial(self.decide, EXCLUDE)),
            ("U", "Undo", "Take back a decision, stroke or edit.", partial(replay, False)),
            ("Shift+U", "Redo", "Make it again.", partial(replay, True)),
            ("N", "Next", "Go down the list. Shift+N goes up.", partial(self.step, 1)),
            ("Shift+N", "", "", partial(self.step, -1)),
        ]
        buttons = {}
        for key, text, tooltip, action in entries:
            QShortcut(QKeySequence(key), self.native).activated.connect(
                partial(self._on_key, action)
            )
            if text:
                shown = f"{text} ({key})" if key in ("K", "J") else text
                buttons[text] = self.button(shown, f"{tooltip} Key: {key}", action)
        return buttons

    def _on_key(self, action: Callable[[], None]) -> None:
        if not mouse_is_down():  # or the rest of a stroke would land on another field
            self.guarded(action)

    def _edit_buttons(self) -> dict[str, Any]:
        entries = [
            (
                "Write to labels",
                "Paint all hand-edited outlines into the labels, and erase the deleted cells.",
                self.write_edits,
            ),
            ("Revert", "Drop the hand edits of the selected cells: trace them again.", self.revert),
        ]
        return {text: self.button(text, tooltip, action) for text, tooltip, action in entries}

    def proceed(self) -> None:
        # Drawing first: beside a thread that holds the GIL it would stall the window.
        self.workspace.draw_outlines(self._rank)

    def _rank(self) -> None:
        if self.closed:
            return
        self._is_ranking = True
        self.workspace.comparing.watch(self)
        self._show(recolour=True)
        self.queue.setFocus()

    def outcome(self) -> pd.DataFrame:
        """The cells in the order of the list, with their `score` there."""
        listed = self.queue.cells
        table = tables.cell_table(self.study, listed.keys)
        return table.assign(score=pd.Series(listed.values, dtype=float)).reset_index(drop=True)

    def forget_results(self) -> None:
        self._is_ranking = False
        self.workspace.colouring.clear(COLOUR_OWNER)

    def _on_mode(self) -> None:
        if self.mode.value == SIMILAR and self.study.selection:
            self.similarity.ask_for(self.study.selection[0])
        self._show(recolour=True)
        self.queue.scrollToTop()

    def _on_query(self) -> None:
        with self.mode.changed.blocked():
            self.mode.value = SIMILAR
        self._show(recolour=True)
        self.queue.scrollToTop()

    def _on_cells(self) -> None:
        if self.queue.cells.listed != self.study.listing.outlines.keys():
            self._show()
        else:
            self.queue.viewport().update()
            self.show_summary()

    def remarks(self) -> list[str]:
        study, remarks = self.study, super().remarks()
        clashes = [
            study.listing.names[key]
            for source in study.compared
            for key, cell in source.cells.items()
            if cell.repainted and key in study.listing.outlines
        ]
        if clashes:
            remarks.append(f"Hand-edited outlines were kept over new paint: {some_of(clashes)}.")
        elif self.mode.value == SIMILAR and not self.queue.cells.values:
            remarks.append("Click a cell in the image, or draw a shape.")
        if self.mode.value == UNUSUAL and study.distances and study.distances.matrix is None:
            remarks.append(f"With over {EXACT_UP_TO:,} cells, the scores are approximate.")
        return remarks

    def _show(self, recolour: bool = False) -> None:
        if self.mode.value == UNUSUAL:
            heading, title = "Score", "Unusualness"
            values = results.outlier_scores(self.study)
        else:
            heading = "Distance"
            title, values = self.similarity.distances()
        highest_first = self.mode.value == UNUSUAL
        values = dict(sorted(values.items(), key=lambda item: item[1], reverse=highest_first))
        shades = self.bar.colours(title, np.array(list(values.values())))
        colours = dict(zip(values, shades, strict=True))
        self.fill.visible = bool(values)
        self.queue.cells.show(heading, values, colours)
        self._mark_selection(scroll=False)
        colouring = self.workspace.colouring
        if self._is_ranking and (recolour or colouring.owner in ("", COLOUR_OWNER)):
            colouring.paint(COLOUR_OWNER, colours)
        self.show_summary()

    def _show_fill(self) -> None:
        self.fill.value = self.workspace.colouring.filled

    def _on_selection(self) -> None:
        if self._stepping:
            return
        if self.mode.value == SIMILAR and self.study.selection:
            self.similarity.ask_for(self.study.selection[0])
        self._mark_selection(scroll=True)
        self._remember_place()

    def _remember_place(self) -> None:
        row = self.queue.currentIndex().row()
        self._behind = set(self.queue.cells.keys[: max(row, 0)])

    def _mark_selection(self, scroll: bool) -> None:
        was_stepping, self._stepping = self._stepping, True
        listed, selection = self.queue.cells, self.study.selection
        self.queue.setAutoScroll(scroll or was_stepping)
        if selection and selection[0] in listed.listed:
            self.queue.setCurrentIndex(listed.index(listed.keys.index(selection[0]), 0))
        else:
            self.queue.selectionModel().clear()
        self.queue.setAutoScroll(True)
        self._stepping = was_stepping

    def _on_row(self, index: QModelIndex) -> None:
        if index.isValid() and not self._stepping:
            self.guarded(partial(self._visit, self.queue.cells.keys[index.row()]))

    def _visit(self, key: int) -> None:
        """Select a cell and centre it, without making it the one that others are compared to."""
        if key not in self.study.listing.outlines:
            return
        self._stepping = True
        try:
            self.study.select([key])
            self._mark_selection(scroll=True)
        finally:
            self._stepping = False
        self._remember_place()
        self.workspace.picker.go_to(key)
        layers = self.workspace.viewer.layers
        if not self._has_looked and any(isinstance(layer, Image) for layer in layers):
            self._has_looked = True  # a cell is judged by its image, which a fill would hide
            self.fill.value = False

    def _on_replayed(self, step: Step) -> None:
        keys = [key for change in step.changes.values() for key in change.cells]
        keys = [key for key in keys if key in self.study.listing.outlines]
        if step.kind == "decisions" or len(keys) == 1:
            for key in keys[:1]:
                self._visit(key)

    def step(self, by: int) -> None:
        """From where the current cell stood when it was reached: a fix may have moved it since."""
        others = [key for key in self.queue.cells.keys if key not in self.study.selection[:1]]
        if by > 0:
            ahead = [key for key in others if key not in self._behind]
        else:
            ahead = [key for key in reversed(others) if key in self._behind]
        if ahead:
            self._visit(ahead[0])

    def decide(self, decision: str) -> None:
        study = self.study
        self.workspace.catch_up()
        if not study.selection:
            raise InputError("No cell is selected. Press N, or click one in the list or the image.")
        self.workspace.messages = []
        if not self.workspace.picker.is_on_show(study.selection[0]):
            self.workspace.picker.go_to(study.selection[0])
            self.workspace.say("This is the selected cell. Press again to decide.", warn=False)
            return
        behind = self._behind if self.mode.value == SIMILAR else set()
        actions.decide(study, study.selection, decision)
        undecided = [key for key in self.queue.cells.keys if not study.cell(key).decision]
        ahead = [key for key in undecided if key not in behind] or undecided
        if ahead:
            self._visit(ahead[0])
        else:
            self.workspace.say("Every cell has a decision.", warn=False)

    def write_edits(self) -> None:
        self.study.write_edits()
        self.workspace.say("The labels now follow the outlines.", warn=False)

    def revert(self) -> None:
        self.workspace.catch_up()
        actions.revert(self.study, self.study.selection)
