"""The cells of one source, with the indexes that keep an edit's cost apart from their number."""

import heapq
from collections import Counter, defaultdict
from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from itertools import product

from ...outlines.label_image import Box, Place
from .cell import Cell

TILE = 64  # pixels

Tile = tuple[Place, int, int]


def _tiles(place: Place, box: Box) -> Iterator[Tile]:
    spans = (range(side.start // TILE, side.stop // TILE + 1) for side in box)
    return ((place, row, column) for row, column in product(*spans))


class Cells(Mapping[int, Cell]):
    """By key. Only a step's `apply` calls `put`."""

    def __init__(self, cells: Iterable[Cell] = ()) -> None:
        self._cells = {cell.key: cell for cell in cells}
        self.places = Counter(cell.place for cell in self._cells.values())
        self.decisions = {key: cell.decision for key, cell in self.items() if cell.decision}
        # These are made at the first edit that needs them.
        self._by_label: dict[int, set[int]] | None = None
        self._negated_labels: list[int] = []  # a heap, which may also hold labels that are gone
        self._by_tile: dict[Tile, set[int]] | None = None

    def __getitem__(self, key: int) -> Cell:
        return self._cells[key]

    def __iter__(self) -> Iterator[int]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)

    def values(self) -> ValuesView[Cell]:
        return self._cells.values()

    def items(self) -> ItemsView[int, Cell]:
        return self._cells.items()

    def put(self, key: int, cell: Cell | None) -> None:
        """None removes the cell."""
        self.decisions.pop(key, None)
        if old := self._cells.get(key):
            self.places[old.place] -= 1
            if not self.places[old.place]:
                del self.places[old.place]
            if self._by_label is not None:
                self._by_label[old.label].discard(key)
            if self._by_tile is not None and old.region:
                for tile in _tiles(old.place, old.region.pixels.box):
                    self._by_tile[tile].discard(key)
        if cell is None:
            self._cells.pop(key, None)
            return
        self._cells[key] = cell
        self.places[cell.place] += 1
        if cell.decision:
            self.decisions[key] = cell.decision
        self._index_label(cell)
        self._index_pixels(cell)

    def _index_label(self, cell: Cell) -> None:
        if self._by_label is not None:
            if cell.label not in self._by_label:
                heapq.heappush(self._negated_labels, -cell.label)
            self._by_label.setdefault(cell.label, set()).add(cell.key)

    def _index_pixels(self, cell: Cell) -> None:
        if self._by_tile is not None and cell.region:
            for tile in _tiles(cell.place, cell.region.pixels.box):
                self._by_tile[tile].add(cell.key)

    def _labels(self) -> dict[int, set[int]]:
        if self._by_label is None:
            self._by_label = {}
            for cell in self.values():
                self._index_label(cell)
        return self._by_label

    def labelled(self, label: int) -> list[Cell]:
        """In all planes."""
        return [self._cells[key] for key in sorted(self._labels().get(label, ()))]

    def highest_label(self) -> int:
        labels, heap = self._labels(), self._negated_labels
        while heap and not labels[-heap[0]]:
            del labels[-heapq.heappop(heap)]
        return -heap[0] if heap else 0

    def near(self, place: Place, box: Box) -> list[Cell]:
        """All cells that have pixels in the box, and a few more round it."""
        if self._by_tile is None:
            self._by_tile = defaultdict(set)
            for cell in self.values():
                self._index_pixels(cell)
        keys = {key for tile in _tiles(place, box) for key in self._by_tile.get(tile, ())}
        return [self._cells[key] for key in sorted(keys)]
