"""The order and the names of a study's cells."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import numpy as np
import shapely

from ...outlines.collection import NAME_PARTS, name_in
from ...outlines.label_image import Place
from ...outlines.outline import Outline, boxes_of
from ...report.sentences import short_ids
from ...settings import Extraction
from .cell import Cell
from .source import Source


class Naming:
    """Names the cells of some sources by their label, and whatever else tells them apart."""

    def __init__(self, sources: Iterable[Source], settings: Extraction, prefix: str = "") -> None:
        self._prefix = prefix
        self._counts: dict[str, Counter[object]] = {part: Counter() for part in NAME_PARTS}
        for source in sources:
            outlined = (cell for cell in source.cells.values() if cell.has_outline(settings))
            for place, count in Counter(cell.place for cell in outlined).items():
                self.add(source, place, count)

    def add(self, source: Source, place: Place, count: int) -> None:
        """Count more outlines in a plane, or fewer."""
        for part, value in {"source": source.name, **source.identity(place)}.items():
            self._counts[part][value] += count
            if not self._counts[part][value]:
                del self._counts[part][value]

    def name(self, source: Source, cell: Cell) -> str:
        row = {"source": source.name, "label": cell.label, **source.identity(cell.place)}
        # An object on the border can lie in a source or a plane that has no outline.
        varying = [
            part
            for part, counts in self._counts.items()
            if len(counts) > 1 or (counts and part in row and row[part] not in counts)
        ]
        return self._prefix + name_in(row, varying)


class Located:
    """Where the outlines of one source lie. Once it is made, any thread can ask it."""

    def __init__(self, source: Source, outlines: Mapping[int, Outline]) -> None:
        self.keys, self.boxes = np.array(list(outlines), int), boxes_of(list(outlines.values()))
        self.rows: dict[Place, list[int]] = defaultdict(list)
        for row, key in enumerate(outlines):
            self.rows[source.cells[key].place].append(row)
        self._trees: dict[Place, tuple[shapely.STRtree, np.ndarray]] = {}

    def _rows_within(self, place: Place, box: np.ndarray) -> np.ndarray:
        if place not in self._trees:
            rows = np.array(self.rows.get(place, ()), int)
            boxes = shapely.box(*self.boxes[rows].reshape(-1, 4).T)
            self._trees[place] = shapely.STRtree(boxes), rows
        tree, rows = self._trees[place]
        return np.sort(rows[tree.query(shapely.box(*box.ravel()))])

    def within(self, place: Place, box: np.ndarray) -> list[int]:
        """The keys of those whose boxes meet this one, which is as `Outline.box`."""
        return self.keys[self._rows_within(place, box)].tolist()

    def around(self, place: Place, outline: Outline) -> list[int]:
        """Those that lie near an outline, and those that lie near these in turn."""
        box = outline.box
        for _ in range(2):
            box = box + (0.25 * np.ptp(box, axis=0).max() + 8) * np.array([[-1], [1]])
            corners = np.vstack([box, *self.boxes[rows := self._rows_within(place, box)]])
            box = np.array([corners.min(axis=0), corners.max(axis=0)])
        return self.keys[rows].tolist()


@dataclass(frozen=True, eq=False)
class Listing:
    """The cells that have outlines, in order and with their names, at one moment.

    A change of the study makes a new one. Ask for its parts before that, on the study's thread.
    """

    by_source: Mapping[Source, Mapping[int, Outline]]
    compared: Sequence[Source]
    namings: Mapping[Source, Naming]
    _located: dict[Source, Located] = field(default_factory=dict)

    def located(self, source: Source) -> Located:
        if source not in self._located:
            self._located[source] = Located(source, self.by_source[source])
        return self._located[source]

    @cached_property
    def outlines(self) -> dict[int, Outline]:
        """Those of the sources that are compared, excluded cells too."""
        outlines: dict[int, Outline] = {}
        for _, group in groupby(self.compared, lambda source: source.path or source):
            sources = list(group)
            rows = [
                (source.cells[key].row, key, outline)
                for source in sources
                for key, outline in self.by_source[source].items()
            ]
            if len(sources) > 1 and not sources[0].has_labels:  # they keep their file's order
                rows.sort()
            outlines.update((key, outline) for _, key, outline in rows)
        return outlines

    @cached_property
    def names(self) -> dict[int, str]:
        """Each cell's id. In a source that is not compared, it always begins with the source."""
        return {
            key: self.namings[source].name(source, source.cells[key])
            for source in dict.fromkeys([*self.compared, *self.by_source])
            for key in self.by_source[source]
        }

    @cached_property
    def short_names(self) -> dict[int, str]:
        """For the compared cells, where room is scarce."""
        keys = list(self.outlines)
        return dict(zip(keys, short_ids(self.names[key] for key in keys), strict=True))
