"""Hand edits and decisions, as pixels."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError, some_of
from ...notes import Note, Notes
from ...outlines.label_image import Place
from ...outlines.region import Pixels
from ...settings import Extraction
from ..model.cell import EXCLUDE, Cell
from ..model.source import Source, fill

LEAST_FREE = 0.5  # the share of a drawn outline that must not belong to other cells


def is_drawn(cell: Cell) -> bool:
    return cell.polygon is not None and not cell.deleted


class EditedLabels:
    """A source's label image with its drawn outlines painted in and its deleted cells erased.

    An outline takes no pixel from a cell that counts. Excluded and skipped objects give way.
    This is a snapshot, so that another thread can use it.
    """

    def __init__(self, source: Source, settings: Extraction, keep_excluded: bool) -> None:
        source.require_labels()
        self.name, self.shape = source.name, source.shape
        self.dtype = np.dtype(source.dtype_for(source.cells.highest_label()))
        self._slivers = Notes()
        self._clipped: list[str] = []
        self._settings = settings
        self._cells: dict[Place, list[Cell]] = defaultdict(list)
        for cell in source.ordered_cells():
            if not cell.deleted and (keep_excluded or cell.decision != EXCLUDE):
                self._cells[cell.place].append(cell)

    @property
    def notes(self) -> list[Note]:
        """About the outlines met so far that did not get all their pixels."""
        if not self._clipped:
            return self._slivers
        text = (
            f"In {self.name}, a label image cannot hold these outlines whole, so it has less of "
            f"them than the table: {some_of(self._clipped, 12)}. Move the outlines, or save them "
            "as ROIs, which may overlap."
        )
        return [*self._slivers, Note("clipped", text)]

    def _counts(self, cell: Cell) -> bool:
        return cell.decision != EXCLUDE and not cell.why_skipped(self._settings)

    def plane(self, place: Place) -> np.ndarray:
        plane = np.zeros(self.shape[-2:], self.dtype)
        cells = self._cells.get(place, [])
        for cell in cells:
            if not is_drawn(cell):
                fill(plane, cell.region, cell.label)
        giving_way = [0, *(cell.label for cell in cells if not self._counts(cell))]
        for cell in filter(is_drawn, cells):
            assert cell.polygon is not None
            pixels = Pixels.inside(cell.polygon.pixels, self.shape)
            patch, inside = plane[pixels.box], pixels.mask()
            free = inside & np.isin(patch, giving_way if self._counts(cell) else 0)
            if self._counts(cell):
                under = np.unique(patch[inside & ~free]).tolist()
                self._account_for(cell, int(free.sum()), int(inside.sum()), under)
            patch[free] = cell.label
        return plane

    def _account_for(self, cell: Cell, free: int, inside: int, under: Sequence[int]) -> None:
        assert cell.polygon is not None
        start, others = f"In {self.name}, the outline of {cell.label}", ", ".join(map(str, under))
        low, high = cell.polygon.box
        if not inside:
            self._slivers.warn(
                "sliver", f"{start} covers no pixel of the image. Move or delete it."
            )
        elif free <= LEAST_FREE * inside:
            self._slivers.warn(
                "sliver",
                f"{start} lies mostly on cell {others}, and only a sliver would be left of it. "
                "Delete or exclude the cell under it, or move it.",
            )
        elif under:
            self._clipped.append(
                f"{cell.label} (it overlaps cell {others}, and keeps {free:,} of {inside:,} pixels)"
            )
        elif low.min() < -1 or (high > self.shape[-2:]).any():
            self._clipped.append(f"{cell.label} (it reaches beyond the image)")

    def planes(self) -> Iterator[np.ndarray]:
        """Each plane in turn. Raises InputError at an outline that would become a sliver."""
        for place in np.ndindex(self.shape[:-2]):
            plane = self.plane(place)
            self.refuse_slivers()
            yield plane

    def refuse_slivers(self) -> None:
        if self._slivers:
            raise InputError(self._slivers[0])
