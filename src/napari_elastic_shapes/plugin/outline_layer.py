"""A Shapes layer kept in step with a source's cells, in both directions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd
from napari.layers import Shapes
from qtpy.QtCore import QTimer

from ..curves.polygon import clean, from_shape, to_points
from ..errors import OutlineError
from .layers import shape_of
from .state.cells import Cell, Key
from .state.study import EXCLUDE, Source, Study
from .state.tables import cell_table

ID = "outline_id"  # the feature that ties a row to a cell: rows shift, and labels get copied
OWN_COLUMNS = "elastic_shapes_columns"  # metadata: the features that are ours to rewrite
SOURCE = "elastic_shapes_source"  # metadata: the number of the source that it shows
GREY_FACE, GREY_EDGE = (0.35, 0.35, 0.35, 0.9), (0.6, 0.6, 0.6, 1.0)
FACE_OPACITY = 0.5
FEWEST_AT_ONCE = 80
AWAIT_COLOURS_MILLISECONDS = 250


def single_shot(milliseconds: int, call: Callable[[], None]) -> QTimer:
    timer = QTimer()
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(call)
    return timer


@dataclass
class _Shape:
    key: Key
    vertices: np.ndarray  # as the layer last had them
    pixels: np.ndarray | None  # of the cell that it stands for; None if it is no outline
    own_colours: tuple[np.ndarray, np.ndarray] | None = None  # while ours cover them


def _whole_numbers(features: pd.DataFrame, column: str) -> list[int | None]:
    if column not in features or features[column].dtype.kind not in "iuf":
        return [None] * len(features)
    return [int(value) if value == value and value % 1 == 0 else None for value in features[column]]


class OutlineLayer:
    """`pull` turns the user's changes into edits of the study, and `push` shows the study."""

    _open: ClassVar[WeakValueDictionary[int, "OutlineLayer"]] = WeakValueDictionary()

    def __init__(
        self, study: Study, source: Source, layer: Shapes, shown: Sequence[Cell] = ()
    ) -> None:
        """`shown` are the cells of the layer's rows, where the study has them already."""
        self.study, self.source, self.layer = study, source, layer
        self.when_drawn: list[Callable[[], None]] = []
        self._shapes: dict[int, _Shape] = {}
        self._ids = count(1)
        self._writing = False
        self._foreign = set(layer.features) - set(layer.metadata.get(OWN_COLUMNS, ())) - {ID}
        self._pull_soon = single_shot(30, self.pull)
        self._push_soon = single_shot(0, self.push)
        self._links: list[tuple[Any, Any]] = [
            (layer.events.data, self._on_data),
            (layer.selected_data.events.items_changed, self._on_selected),
            (study.cells_changed, self._on_cells),
            (study.decisions_changed, self._on_study),
            (study.annotations_changed, self._on_study),
            (study.selection_changed, self._show_selection),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        layer.metadata[SOURCE] = source.number
        self._open[source.number] = self
        self._adopt([], shown)
        self.pull(undoable=False)

    @classmethod
    def traced_cells(
        cls, attributes: Mapping[str, Any], data: Sequence[np.ndarray]
    ) -> dict[int, tuple[Cell, float]]:
        """By row of a layer being saved, the unedited cells and their pixel smoothing."""
        self = cls._open.get(attributes["metadata"].get(SOURCE))
        if self is None:
            return {}
        cells, found = self.source.scan.cells, {}
        for row, number in enumerate(_whole_numbers(attributes["features"], ID)):
            shape = self._shapes.get(number or 0)
            traced = shape and shape.pixels is getattr(cells.get(shape.key), "pixels", ())
            if shape and traced and np.array_equal(shape.vertices, data[row]):
                found[row] = cells[shape.key], self.source.scan.settings.pixel_smoothing
        return found

    def close(self) -> None:
        self._pull_soon.stop()
        self._push_soon.stop()
        for signal, slot in self._links:
            signal.disconnect(slot)

    @property
    def settled(self) -> bool:
        return not (self._pull_soon.isActive() or self._push_soon.isActive())

    @contextmanager
    def _silently(self) -> Iterator[None]:
        before, self._writing = self._writing, True
        try:
            yield
        finally:
            self._writing = before

    def _on_data(self, event: Any) -> None:
        if not self._writing and str(event.action).endswith("ed"):
            self._pull_soon.start()

    def _on_cells(self) -> None:
        # New colours are about to follow, and one redrawing can then serve both.
        if not self._push_soon.isActive():
            self._push_soon.start(AWAIT_COLOURS_MILLISECONDS if self.study.colours else 0)

    def _on_study(self) -> None:
        self._push_soon.start(0)

    def _row_ids(self) -> list[int | None]:
        """Each row's id; None for a shape that is new, although it may have copied an id."""
        ids, seen = _whole_numbers(self.layer.features, ID)[: self.layer.nshapes], set()
        for row, number in enumerate(ids):
            ids[row] = number if number in self._shapes and number not in seen else None
            seen.add(number)
        return ids

    def row_keys(self) -> list[Key | None]:
        return [None if number is None else self._shapes[number].key for number in self._row_ids()]

    def _write_ids(self, ids: list[int | None]) -> None:
        with self._silently():
            self.layer.features = self.layer.features.assign(**{ID: [n or 0 for n in ids]})

    def _cell_from(self, key: Key, kind: str, vertices: np.ndarray) -> Cell | None:
        self.source.unusable.pop(key, None)
        try:
            if np.ptp(vertices[:, :-2], axis=0).any():
                raise OutlineError("The shape", "spans several planes", "Draw it in one.")
            outline = clean(from_shape(kind, vertices[:, -2:].astype(float), "The shape"))
        except OutlineError as error:
            self.source.unusable[key] = error.reason
            return None
        digest = self.source.scan.digests.get(key, "")
        return Cell(key, to_points(outline), self.source.linear, {}, digest, drawn=(kind, vertices))

    def pull(self, undoable: bool = True) -> None:
        self._pull_soon.stop()
        ids, kinds = self._row_ids(), self.layer.shape_type
        labels = _whole_numbers(self.layer.features, "label")
        edits: dict[Key, Cell | None] = {}
        for gone in self._shapes.keys() - set(ids):
            key = self._shapes.pop(gone).key
            self.source.unusable.pop(key, None)
            edits[key] = None
        taken = {*self.source.scan.digests, *self.study.edits}
        # A shape drawn later inherits another's label, which must not count as its own.
        free = count(
            max([key.label for key in taken if key.source == self.source.number] or [0]) + 1
        )
        for row, (number, vertices) in enumerate(zip(ids, self.layer.data, strict=False)):
            if number is not None and np.array_equal(vertices, self._shapes[number].vertices):
                continue
            if number is None:
                place = tuple(max(round(float(value)), 0) for value in vertices[0, :-2])
                label = None if undoable else labels[row]
                while label is None or Key(self.source.number, place, label) in taken:
                    label = next(free)
                number = ids[row] = next(self._ids)
                self._shapes[number] = _Shape(Key(self.source.number, place, label), vertices, None)
            shape = self._shapes[number]
            taken.add(shape.key)
            shape.vertices = vertices.copy()
            cell = edits[shape.key] = self._cell_from(shape.key, kinds[row], shape.vertices)
            shape.pixels = None if cell is None else cell.pixels
        if edits:
            sizes = np.max([key.place for key in edits], axis=0).astype(int) + 1
            self.source.stack = tuple(np.maximum(self.source.stack or sizes, sizes).tolist())
            self._write_ids(ids)
            self.study.change(edits, undoable=undoable)
            self._on_selected()

    def push(self) -> None:
        if self._pull_soon.isActive():
            self.pull()
        self._push_soon.stop()
        cells, ids = self.study.cells_of(self.source), self._row_ids()
        missing, outdated = dict(cells), []
        for row, number in enumerate(ids):
            if number is not None:
                shape = self._shapes[number]
                if shape.pixels is getattr(cells.get(shape.key), "pixels", None):
                    missing.pop(shape.key, None)
                else:
                    outdated.append(row)
                    self.source.unusable.pop(self._shapes.pop(number).key, None)
        # A few at a time, so that the window stays alive; but each call also costs by the total.
        batch = list(missing.values())[: max(FEWEST_AT_ONCE, len(cells) // 8)]
        with self._silently(), self.layer.block_thumbnail_update():
            if outdated or batch:
                self.layer.selected_data = set()
            if outdated:
                self.layer.remove(outdated)
            if batch:
                self._add(batch)
            if len(missing) > FEWEST_AT_ONCE // 4:
                self._push_soon.start(0)
                return
            self._show_features(cells)
            self._show_colours()
        self._show_selection()
        while self.when_drawn:
            self.when_drawn.pop(0)()

    def _add(self, cells: list[Cell]) -> None:
        ids = self._row_ids()
        shapes = [shape_of(cell) for cell in cells]
        self.layer.add([shape[1] for shape in shapes], shape_type=[shape[0] for shape in shapes])
        self._adopt(ids, cells)

    def _adopt(self, ids: list[int | None], cells: Sequence[Cell]) -> None:
        """Record that the rows after those with `ids` show `cells`."""
        if not cells:
            return
        for cell, vertices in zip(cells, self.layer.data[len(ids) :], strict=True):
            number = next(self._ids)
            self._shapes[number] = _Shape(cell.key, vertices.copy(), cell.pixels)
            ids.append(number)
        self._write_ids(ids)

    def _show_features(self, cells: dict[Key, Cell]) -> None:
        keys = self.row_keys()
        if None in keys:  # the user is drawing; its end brings another push
            return
        table = cell_table(self.study, cells, [key for key in keys if key is not None])
        withdrawn = set(self.layer.metadata.get(OWN_COLUMNS, ())) - {*table, ID}
        features = self.layer.features.drop(columns=list(withdrawn), errors="ignore")
        for column in table:
            numbered = column == "label" and None not in _whole_numbers(features, column)
            if column not in self._foreign or numbered:
                # Plotters take a column of text for an axis, and a category for a colour.
                is_text = column in ("flags", "decision", "analysis")
                features[column] = (
                    table[column].astype("category" if is_text else table[column].dtype).array
                )
        self.layer.metadata[OWN_COLUMNS] = sorted({*table, ID} - self._foreign)
        first = [name for name in ("label", "frame") if name in features]
        self.layer.features = features[first + [name for name in features if name not in first]]

    def _show_colours(self) -> None:
        faces, edges = self.layer.face_color.copy(), self.layer.edge_color.copy()
        for row, number in enumerate(self._row_ids()):
            if number is None:
                continue
            shape = self._shapes[number]
            colour = self.study.colours.get(shape.key)
            excluded = self.study.decisions.get(shape.key) == EXCLUDE
            if excluded or colour is not None:
                shape.own_colours = shape.own_colours or (faces[row].copy(), edges[row].copy())
                faces[row], edges[row] = (GREY_FACE, GREY_EDGE) if excluded else (colour, colour)
                faces[row, 3] = GREY_FACE[3] if excluded else FACE_OPACITY
            elif shape.own_colours:
                (faces[row], edges[row]), shape.own_colours = shape.own_colours, None
        if not np.array_equal(faces, self.layer.face_color):
            self.layer.face_color = faces
        if not np.array_equal(edges, self.layer.edge_color):
            self.layer.edge_color = edges

    def _on_selected(self, *_: Any) -> None:
        if not self._writing and self.source.number in self.study.active:
            keys = dict(enumerate(self.row_keys()))
            chosen = [keys.get(row) for row in self.layer.selected_data]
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
