"""The "Follow cells" widget."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import LineEdit
from matplotlib import colormaps
from qtpy.QtWidgets import QSizePolicy, QTabWidget

from ....errors import InputError, some_of
from ....io.formats import challenge
from ....io.tables.results import write_cell_table
from ....motion.edge import CURVATURE, channel_names
from ....notes import Level
from ....outlines.tracks import UNTRACKED
from ....progress import Progress
from ....report.sentences import counted
from ....settings import Extraction, Following, Linking, options
from ....study.derived import track_tables
from ....study.derived.motion import Tracked, count_tracks, has_tracks, require_tracks
from ....study.edits import conditions, tracks
from ....study.model import tables
from ....study.model.channels import ChannelMap
from ....study.model.document import Document
from ....study.model.image_doubts import image_notes
from ....study.model.lineage import Lineage
from ....study.model.origin import Filling
from ....study.model.steps import Step
from ....study.model.timing import describe_interval, interval_of
from ....study.storage import track_export
from ...dialogs import ask_for_file, ask_for_folder, ask_where_to_save
from ...links.track_layer import HUES, hue_of
from ..cells_widget import CellsWidget
from ..controls import stacked
from ..design_choice import DesignChoice
from ..save_buttons import SaveButtons
from .edge_tab import ROLES, EdgeTab
from .link_offer import TOOLTIP, LinkOffer
from .summary_tabs import CourseTab, LagTab

COLOUR_OWNER = "tracks"
HOW_TO_BEGIN = "Press Follow."


class FollowCells(CellsWidget):
    action = "Follow", "Show the tracks, and how the edge of the cell that you click moves."
    shown_settings = (*options(Following), "edge_width", *options(Linking), *options(Extraction))
    pictures = ROLES

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self._is_following = False
        self._channels: tuple[str, ...] = ()
        self._shown_interval = ""
        self._coloured: Lineage | None = None
        self.offer = LinkOffer(self, self.proceed)
        self.design = DesignChoice(self, ["group"])
        self.edge = EdgeTab(self, lambda _: self._channels)
        self.lags, self.course = LagTab(self, lambda _: self._channels), CourseTab(self)
        self._pages: list[EdgeTab | LagTab | CourseTab] = [self.edge, self.lags, self.course]
        self.tabs = QTabWidget()
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(330)
        for title, tab in zip(("Edge", "What leads?", "Over time"), self._pages, strict=True):
            self.tabs.addTab(tab.page, title)
        interval = LineEdit(
            name="interval",
            label="Interval",
            tooltip="The time from one frame to the next, such as 30 s or 5 min. Then press Enter.",
        )
        self.files = SaveButtons(self)
        self.buttons = self._make_buttons()
        buttons = list(self.buttons.values())
        self.lay_out(
            [interval, self.edge.channel, *self.design.controls],
            self.offer,
            self.tabs,
            stacked(*buttons[:4], across=True),
            stacked(*buttons[4:], self.files.row("save"), across=True),
            stretch=self.tabs,
        )
        self._update_soon = self.timer(0, self.guard(self._update))
        interval.native.returnPressed.connect(self.guard(self.run))
        events = self.study.events
        for signal in (
            *(events.cells, events.decisions, events.conditions, events.settings, events.selection),
            *(self.lags.first.changed, self.lags.second.changed, self.course.measure.changed),
        ):
            self.listen(signal, self._on_study)
        self.tabs.currentChanged.connect(self._on_study)
        self.listen(events.selection, self.show_summary)  # which ends an error about the last one
        self.forget_results()

    def _make_buttons(self) -> dict[str, Any]:
        join = (
            "Click a cell, move the slider, Shift+click it in a later frame, and press this. If "
            "you Shift+click two cells, they become its daughters."
        )
        take = (
            "Take the tracks from a table, the Cell Tracking Challenge's list or TrackMate's XML."
        )
        entries: list[tuple[str, str, Callable[[], None]]] = [
            ("Link", TOOLTIP, self.offer.link),
            ("Join", join, partial(self._edit, self._joining)),
            (
                "Break",
                "Begin a new track at the selected cell.",
                partial(self._edit, self._breaking),
            ),
            ("Undo", "Take back the last change.", partial(self.workspace.replay, False)),
            ("Tracks file…", take, self._ask_tracks),
            ("Table…", "Write a row for each track: speed, persistence and more.", self._ask_table),
            (
                "Masks…",
                "Write the tracks in the Cell Tracking Challenge's format.",
                self._ask_masks,
            ),
        ]
        return {text: self.button(text, tooltip, action) for text, tooltip, action in entries}

    @property
    def busy(self) -> bool:
        return super().busy or self._update_soon.pending

    def outcome(self) -> pd.DataFrame:
        """As `Study.tracks`."""
        return self.study.tracks

    def proceed(self) -> None:
        document = self.study.document
        tracks.compared_movies(document)
        if self.interval.value.strip() != self._shown_interval:
            self.study.perform(tracks.set_interval(document, self.interval.value))
        self._is_following, self._coloured = True, None
        self.workspace.track_layer.watch(self)
        self.workspace.draw_outlines(self._select_the_only_track)
        self._on_study()

    def _select_the_only_track(self) -> None:
        document = self.study.document
        movies = document.lineage.movies_of(document.compared)
        if not self.study.selection and sum(len(movie.tracks) for movie in movies) == 1:
            on_show = filter(self.workspace.picker.is_on_show, document.counted())
            self.study.select(list(on_show)[:1])

    def cancel(self) -> None:
        super().cancel()
        self.forget_results()

    def forget_results(self) -> None:
        self._is_following = False
        self.workspace.track_layer.watch(self, False)
        self.workspace.colouring.clear(COLOUR_OWNER)
        self.offer.say("")
        for tab in self._pages:
            tab.clear(HOW_TO_BEGIN)
        self._update_soon.start()

    def remarks(self) -> list[str]:
        if not self._is_following:
            return []
        document = self.study.document
        movies = document.lineage.movies_of(document.compared)
        notes = [*document.lineage.notes_on(movies), *image_notes(document)]
        remarks: list[str] = [
            note for note in notes if note.level != Level.REMARK and note.code != UNTRACKED
        ]
        if not has_tracks(document):
            return remarks
        if lacking := [movie.name for movie in movies if not interval_of(movie.sources)]:
            names = some_of(list(dict.fromkeys(lacking)), 2)
            remarks = [f"Time is in frames until you type the interval of {names}.", *remarks]
        return [f"{counted(count_tracks(document)[0], 'track')}.", *remarks]

    def _on_study(self, *_: Any) -> None:
        self._update_soon.start()

    def _show_interval(self, document: Document) -> None:
        """What was typed stays, unless the study's own has changed."""
        given = {source.given_interval for source in document.compared} - {None}
        text = describe_interval(seconds) if len(given) == 1 and (seconds := given.pop()) else ""
        if text != self._shown_interval:
            self.interval.value = self._shown_interval = text
        known = {
            interval_of(each.sources) for each in document.lineage.movies_of(document.compared)
        }
        hint = "as in the files" if known and all(known) else "such as 30 s or 5 min"
        if len(known) == 1 and (seconds := known.pop()):
            hint = f"{describe_interval(seconds)}, as in the file"
        self.interval.native.setPlaceholderText(hint)

    def _colour_by_track(self, document: Document) -> None:
        """Unless another widget has coloured the cells since Follow was pressed."""
        colouring, lineage = self.workspace.colouring, document.lineage
        if self._coloured is None or (
            colouring.owner == COLOUR_OWNER and lineage is not self._coloured
        ):
            self._coloured, hues = lineage, hue_of(np.array(list(lineage.number_of.values())))
            colours = dict(zip(lineage.number_of, colormaps[HUES](hues), strict=True))
            colouring.paint(COLOUR_OWNER, colours)

    def recolour(self) -> None:
        self._coloured = None
        self._on_study()

    def _update(self) -> None:
        if self.closed or self.workspace.viewer is None:
            return
        document = self.study.document
        self._show_interval(document)
        channels = channel_names(ChannelMap.of(document).all_names(document.compared))
        if channels != self._channels:
            self._channels = channels
            for control in self.edge.channel, self.lags.first, self.lags.second:
                control.reset_choices()
            self.lags.second.value = channels[0] if channels else CURVATURE
        self.edge.channel.visible = len(channels) > 1 and self.tabs.currentIndex() == 0
        self.group.visible = bool(set(self.group.choices) - {"", "frame"})
        if not self._is_following:
            return
        if not self.status.is_error:
            self.show_summary()
        self.offer.look()
        self._colour_by_track(document)
        tab = self._pages[self.tabs.currentIndex()]
        if not has_tracks(document):
            for each in self.edge, self.lags:
                each.clear("There are no tracks yet. Press Link, or give a Tracks file.")
        elif tab is not self.edge:
            self.edge.update()  # for the colours of the outline
        if has_tracks(document) or (tab is self.course and document.lineage.movies):
            tab.update()

    # ---- Changing the tracks ----

    def _joining(self, document: Document) -> Step:
        return tracks.join(document, self.study.selection)

    def _breaking(self, document: Document) -> Step:
        if len(self.study.selection) != 1:
            raise InputError("Click the one cell at which the new track is to begin.")
        return tracks.break_before(document, self.study.selection[0])

    def _edit(self, step_for: Callable[[Document], Step]) -> None:
        self.workspace.catch_up()
        step = step_for(self.study.document)
        self.workspace.messages = []
        self.status.say("")
        self.study.perform(step)
        self.study.select(self.study.selection[-1:])
        self.workspace.say(f"Done: {step.description}.", warn=False)

    def _ask_tracks(self) -> None:
        def take(path: Path) -> None:
            self._edit(partial(conditions.fill, filling=Filling("tracks", table=path.absolute())))
            self.proceed()

        if path := ask_for_file(self.native, "Tracks", "*.csv *.tsv *.txt *.xlsx *.xml"):
            self.with_cells(partial(take, path))

    # ---- Files ----

    def _require_tracks(self) -> Document:
        self.workspace.catch_up(whole=True)
        if not self.study.compared:
            raise InputError("There are no cells yet. Press Follow first.")
        require_tracks(self.study.document)
        return self.study.document

    def _ask_table(self) -> None:
        self._require_tracks()
        if path := ask_where_to_save(self.native, "tracks.xlsx", ".csv", ".xlsx"):
            self.with_measures(partial(self._write_table, path))

    def _write_table(self, path: Path, further: pd.DataFrame) -> None:
        document = self.study.document
        inputs, cells = Tracked.of(document), track_tables.measured_cells(document, further)
        table_of, job = (
            track_tables.tracks_table_of(document, inputs, cells),
            self.study.results.job(inputs),
        )
        provenance = tables.provenance(document, document.comparison)

        def work(progress: Progress) -> None:
            write_cell_table(path, table_of(job(progress).value), provenance)

        self.write(path, work)

    def _ask_masks(self) -> None:
        document = self._require_tracks()
        if folder := ask_for_folder(self.native, "An empty folder for the masks and the tracks"):
            if any(folder.rglob(challenge.RESULT)):
                raise InputError(f"{folder} holds tracks already. Choose an empty folder.")
            self.write(folder, track_export.export_job(document, folder))
