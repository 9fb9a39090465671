"""A Shapes layer kept in step with a source's cells, in both directions."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd
from napari.layers import Shapes

from ...measures.registry import measures_of
from ...outlines.collection import Outlines
from ...outlines.outline import Outline
from ...study.edits import cells as edits
from ...study.edits.sources import set_features
from ...study.model.cell import EXCLUDE, Cell, Drawing
from ...study.model.source import Source
from ...study.model.tables import counted_outlines
from ..jobs import Connections, Soon
from ..layers import changing_shapes, is_reslicing
from ..polygons import as_keywords, shape_of
from ..session import Session
from .outline_features import (
    ID,
    changed_features,
    measure_features,
    own_features,
    release_overwritten,
    show_own_features,
    user_columns,
    whole_numbers,
    with_study_features,
)
from .shape_rows import is_crowded, shown_cells, version_of

LINK = "elastic_shapes_link"  # metadata: the number of the link that keeps the layer
LAST_SHOWN = "elastic_shapes_rows"  # metadata: what it showed when its link was closed
GREY_FACE, GREY_EDGE = (0.3, 0.3, 0.3, 1.0), (0.6, 0.6, 0.6, 1.0)
EXCLUDED_SHADE = 0.35  # the opacity of the grey on an excluded cell, while cells are not filled
FEWEST_AT_ONCE = 80
MOST_OUT_OF_VIEW = 300
PULL_MILLISECONDS = 30
AWAIT_COLOURS_MILLISECONDS = 250


@dataclass
class _Row:
    vertices: np.ndarray  # as the layer last had them
    version: object  # of the outline that they stand for
    own_colours: tuple[np.ndarray, np.ndarray] | None = None  # while ours cover them


class OutlineLink:
    """`pull` turns the user's changes into edits of the study, and `push` shows the study."""

    _open: ClassVar[WeakValueDictionary[int, "OutlineLink"]] = WeakValueDictionary()
    _numbers = count(1)

    def __init__(
        self,
        session: Session,
        source: Source,
        layer: Shapes,
        keys: Sequence[int | None] = (),
    ) -> None:
        """`keys` are the cells that the layer's rows show already."""
        study, colouring, replay = session.study, session.colouring, session.replay
        self.study, self.source, self.layer = study, source, layer
        self._session = session
        self.when_drawn: list[Callable[[], None]] = []
        self.see_through = False
        self.columns_elsewhere: Callable[[], Collection[str]] = tuple
        self._colouring = colouring
        self._rows: dict[int, _Row] = {}
        self._in_view: Sequence[int] = ()
        self._writing = False
        self._own_opacity: float | None = None
        self._user_columns = user_columns(layer)
        self._study_features = source.features
        self._measures = pd.DataFrame()  # by key, as they were last written to the layer
        self._pull_soon = Soon(PULL_MILLISECONDS, self.pull)
        self._features_soon = Soon(PULL_MILLISECONDS, self.catch_up)
        self._push_soon = Soon(0, self._push_when_free)
        self._timers = self._pull_soon, self._features_soon, self._push_soon
        self._connections = Connections()
        connect, events = self._connections.connect, study.events
        connect(layer.events.data, self._on_data)
        connect(layer.events.features, self._on_features)
        connect(layer.selected_data.events.items_changed, self._on_selected)
        connect(events.cells, self._on_cells)
        connect(events.selection, self._show_selection)
        for signal in events.decisions, events.conditions, events.settings, events.results:
            connect(signal, self.push_soon)
        connect(events.distances, self.push_soon)
        connect(colouring.changed, self.push_soon)
        layer.bind_key("Control-Z", lambda _: replay(False, source), overwrite=True)
        layer.bind_key("Control-Shift-Z", lambda _: replay(True, source), overwrite=True)
        layer.metadata[LINK] = number = next(self._numbers)
        self._open[number] = self
        self._adopt([], keys)
        # Back after a time away, it may show cells as they no longer are.
        earlier = layer.metadata.pop(LAST_SHOWN, {})
        self._rows |= {key: earlier[key] for key in self._rows.keys() & earlier.keys()}
        self.pull()

    @classmethod
    def unedited_outlines(
        cls, attributes: Mapping[str, Any], data: Sequence[np.ndarray]
    ) -> dict[int, Outline]:
        """By row of a layer being saved, the whole outlines that its thinned shapes stand for."""
        link = cls._open.get(attributes["metadata"].get(LINK))
        if link is None or not link._connections:
            return {}
        outlines, found = link.study.listing.by_source[link.source], {}
        for row, key in enumerate(whole_numbers(attributes["features"], ID)):
            if key is None or key not in link._rows or key not in outlines:
                continue
            shown = link._rows[key]
            if shown.version is outlines[key].pixels and np.array_equal(shown.vertices, data[row]):
                found[row] = outlines[key]
        return found

    @classmethod
    def all_of_crowd(cls, attributes: Mapping[str, Any]) -> Outlines | None:
        """The cells that count, if the layer being saved holds only those in view."""
        link = cls._open.get(attributes["metadata"].get(LINK))
        if link is None or not (link._connections and is_crowded(link.source)):
            return None
        link.catch_up()
        return counted_outlines(link.study.document, link.source)

    @classmethod
    def input_files(cls) -> list[Path]:
        """Those of all studies that are on show."""
        studies = {link.study for link in cls._open.values() if link._connections}
        return [file for study in studies for file in study.input_files()]

    def close(self) -> None:
        for timer in self._timers:
            timer.stop()
        self._connections.close()
        self._make_opaque(False)
        self.layer.metadata[LAST_SHOWN] = self._rows
        self.layer.bind_key("Control-Z", None)
        self.layer.bind_key("Control-Shift-Z", None)

    @property
    def settled(self) -> bool:
        return not any(timer.pending for timer in self._timers)

    @contextmanager
    def _silently(self) -> Iterator[None]:
        was_writing, self._writing = self._writing, True
        try:
            yield
        finally:
            self._writing = was_writing

    def _on_data(self, event: Any) -> None:
        if self._writing:
            return
        if str(event.action).endswith("ed"):
            self._pull_soon.start()
        elif str(event.action) in ("adding", "removing"):
            # Or a new shape could copy a removed one's id, and a removed one lose its features.
            self.catch_up()

    def _on_features(self, event: Any) -> None:
        if not self._writing:
            self._features_soon.start()

    def _on_cells(self) -> None:
        # New colours are about to follow, and one redrawing can then serve both.
        if not self._push_soon.pending:
            self._push_soon.start(AWAIT_COLOURS_MILLISECONDS if self._colouring.colours else 0)

    def push_soon(self) -> None:
        self._push_soon.start(0)

    def show_in_view(self, keys: Sequence[int]) -> None:
        """For a source that is crowded."""
        self._in_view = keys
        if set(self._chosen_keys() or ()) != self._rows.keys():
            self.push_soon()

    def _chosen_keys(self) -> Collection[int] | None:
        """None for all. Some that have left the view stay, so that a small move costs little."""
        if not is_crowded(self.source):
            return None
        both = dict.fromkeys([*self._rows, *self._in_view])
        if self._in_view and len(both) <= len(self._in_view) + MOST_OUT_OF_VIEW:
            return both
        outlines = self.study.listing.by_source[self.source]  # a shape that is none has no dot
        return [*self._in_view, *(key for key in self._rows if key not in outlines)]

    def _push_when_free(self) -> None:
        if self._session.is_awaited():
            self._push_soon.start(PULL_MILLISECONDS)
        else:
            self.push()

    def row_keys(self) -> list[int | None]:
        """Each row's cell; None for a shape that is new, although it may have copied an id."""
        keys, seen = whole_numbers(self.layer.features, ID)[: self.layer.nshapes], set()
        for row, key in enumerate(keys):
            if key not in self._rows or key in seen:
                keys[row] = None
            seen.add(key)
        return keys

    def _write_keys(self, keys: Sequence[int | None]) -> None:
        with self._silently():
            self.layer.features = self.layer.features.assign(**{ID: [key or 0 for key in keys]})

    def _adopt(self, earlier: Sequence[int | None], keys: Sequence[int | None]) -> None:
        """Record that the rows after the `earlier` ones show these cells."""
        if not keys:
            return
        outlines = self.study.listing.by_source[self.source]
        for key, vertices in zip(keys, self.layer.data[len(earlier) :], strict=True):
            if key is not None:
                version = version_of(self.source.cells[key], outlines.get(key))
                self._rows[key] = _Row(vertices.copy(), version)
        self._write_keys([*earlier, *keys])

    def catch_up(self) -> None:
        if self._pull_soon.pending:
            self.pull()
        else:
            self._pull_features()  # changing a column in place fires no event

    def pull(self) -> None:
        self._pull_soon.stop()
        keys, cells = self.row_keys(), self.source.cells
        changes: dict[int, Cell | None] = {}
        for removed in self._rows.keys() - set(keys):
            del self._rows[removed]
            if removed in cells:
                changes[removed] = cells[removed].without_outline()
        # A shape drawn later inherits another's label, which must not count as its own.
        free_labels = count(self.study.document.free_label(self.source))
        shapes = zip(keys, self.layer.shape_type, self.layer.data, strict=False)
        for row, (key, kind, vertices) in enumerate(list(shapes)):
            if key is not None and np.array_equal(vertices, self._rows[key].vertices):
                continue
            drawing = Drawing(kind, vertices.copy())
            cell = cells[key] if key and key in cells else Cell(drawing.place, next(free_labels))
            colours = None if key is None else self._rows.pop(key).own_colours
            self._rows[cell.key] = _Row(drawing.vertices, drawing, colours)
            keys[row] = cell.key
            changes[cell.key] = cell.redrawn(drawing)
        if changes:
            self._write_keys(keys)
            self.study.perform(edits.change_outlines(self.study.document, self.source, changes))
            self._on_selected()
        self._pull_features()

    def _pull_features(self) -> None:
        keys = self.row_keys()
        release_overwritten(self.layer, keys, self._measures)
        if self.source.features is not self._study_features:  # a table was joined, or that undone
            self._study_features = self.source.features
            with self._silently():
                self._show_user_features({row: key for row, key in enumerate(keys) if key})
        elsewhere = self.columns_elsewhere()
        changed = changed_features(self.layer, self.source, keys, self._user_columns, elsewhere)
        self._user_columns = user_columns(self.layer)
        self.study.perform(set_features(self.source, changed))
        self._study_features = self.source.features

    def push(self) -> None:
        self.catch_up()
        self._push_soon.stop()
        outlines = self.study.listing.by_source[self.source]
        missing = shown_cells(self.study, self.source, self._chosen_keys())
        total, outdated = len(missing), []
        for row, key in enumerate(self.row_keys()):
            if key is None:
                continue
            cell = missing.get(key)
            if cell is not None and self._rows[key].version is version_of(cell, outlines.get(key)):
                del missing[key]
            else:
                outdated.append(row)
                del self._rows[key]
        # A few at a time, so that the window stays alive; but each call also costs by the total.
        batch = list(missing.values())[: max(FEWEST_AT_ONCE, total // 8)]
        with self._silently(), self.layer.block_thumbnail_update():
            if outdated or batch:
                self.layer.selected_data = set()
            if outdated:
                self.layer.remove(outdated)
            if batch:
                self._add(batch, outlines)
            if len(missing) > FEWEST_AT_ONCE // 4:
                self._push_soon.start(0)
                if self.layer in self._session.viewer.layers:  # where a wrong colour would be seen
                    self._show_colours()
                return
            keys = [key for key in self.row_keys() if key is not None]
            if len(keys) == self.layer.nshapes:
                self._show_own_features(keys)
            self._show_colours()
        self._show_selection()
        while self.when_drawn:
            self.when_drawn.pop(0)()

    def _show_own_features(self, keys: Sequence[int]) -> None:
        own = own_features(self.study, self.source, keys)
        taken = [*user_columns(self.layer), *self.columns_elsewhere()]
        self._measures = measure_features(self.study, self.source, keys, taken)
        show_own_features(self.layer, own.join(self._measures.reset_index(drop=True)))

    def _add(self, cells: Sequence[Cell], outlines: Mapping[int, Outline]) -> None:
        earlier, keys = self.row_keys(), [cell.key for cell in cells]
        shapes = [shape_of(cell, outlines.get(cell.key)) for cell in cells]
        measures_of([outlines[key] for key in keys if key in outlines])  # a few at a time too
        self._measures = self._measures.drop(keys, errors="ignore")
        with changing_shapes(self._session.viewer, self.layer):
            self.layer.add(**as_keywords(shapes))
        self._adopt(earlier, keys)
        if self._user_columns or self.source.features:
            self._show_user_features(dict(enumerate(keys, start=len(earlier))))

    def _show_user_features(self, keys: Mapping[int, int]) -> None:
        features = self.layer.features
        ours = set(features) - set(user_columns(self.layer))
        leave_out = {*ours, *self.columns_elsewhere()}
        self.layer.features = with_study_features(features, self.source, keys, leave_out)
        self._user_columns = user_columns(self.layer)

    def _show_colours(self) -> None:
        faces, edges = self.layer.face_color.copy(), self.layer.edge_color.copy()
        filled = self._colouring.filled and not self.see_through
        is_coloured = False
        for row, key in enumerate(self.row_keys()):
            if key is None:
                continue
            shown, colour = self._rows[key], self._colouring.colours.get(key)
            excluded = self.source.cells[key].decision == EXCLUDE
            if excluded or colour is not None:
                is_coloured = is_coloured or colour is not None
                shown.own_colours = shown.own_colours or (faces[row].copy(), edges[row].copy())
                faces[row], edges[row] = (GREY_FACE, GREY_EDGE) if excluded else (colour, colour)
                if not filled:
                    faces[row, 3] = EXCLUDED_SHADE if excluded else 0
            elif shown.own_colours:
                faces[row], edges[row] = shown.own_colours
                shown.own_colours = None
        if not np.array_equal(faces, self.layer.face_color):
            self.layer.face_color = faces
        if not np.array_equal(edges, self.layer.edge_color):
            self.layer.edge_color = edges
        self._make_opaque(is_coloured)

    def _make_opaque(self, opaque: bool) -> None:
        """Colours are true only if nothing shines through."""
        if opaque and self._own_opacity is None:
            self._own_opacity = self.layer.opacity
            self.layer.opacity = 1
        elif not opaque and self._own_opacity is not None:
            self.layer.opacity = self._own_opacity
            self._own_opacity = None

    def _selection_is_elsewhere(self) -> bool:
        """napari deselects shapes as the slider leaves them, but the cells stay selected."""
        point = self.layer.world_to_data(self._session.viewer.dims.point)
        place, cells = tuple(round(float(index)) for index in point[:-2]), self.source.cells
        return any(cells[key].place != place for key in self.study.selection if key in cells)

    def _on_selected(self, *_: Any) -> None:
        is_users = not (self._writing or is_reslicing())
        if is_users and self.source in self.study.compared:
            keys = dict(enumerate(self.row_keys()))
            chosen = [keys.get(row) for row in self.layer.selected_data]
            if not chosen and self._selection_is_elsewhere():
                return
            with self._silently():
                self.study.select(key for key in chosen if key is not None)

    def _show_selection(self) -> None:
        if self._writing:
            return
        chosen = set(self.study.selection)
        rows = {row for row, key in enumerate(self.row_keys()) if key in chosen}
        if rows != set(self.layer.selected_data) and not self.layer.mode.startswith("add_"):
            with self._silently():
                # Selecting a shape makes its colours those of new shapes, and ours are not.
                colours = self.layer.current_face_color, self.layer.current_edge_color
                self.layer.selected_data = rows
                with self.layer.block_update_properties():
                    self.layer.current_face_color, self.layer.current_edge_color = colours
