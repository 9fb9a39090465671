"""Hand edits and decisions, as pixels."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..outlines.extract import scan_planes
from ..outlines.label_image import Place
from ..outlines.region import Pixels
from ..settings import Extraction
from .cell import EXCLUDE, Cell
from .history import Change
from .source import Source, fill, why_skipped

LEAST_FREE = 0.5  # the share of a drawn outline that must not belong to other cells


def _is_drawn(cell: Cell) -> bool:
    return cell.polygon is not None and not cell.deleted


class EditedLabels:
    """A source's label image with its drawn outlines painted in and its deleted cells erased.

    An outline takes no pixel from a cell that counts. Excluded and skipped objects give way.
    This is a snapshot, so that another thread can use it.

    Attributes
    ----------
    complaints : list of str
        For each outline met so far that lies mostly on other cells, a sentence.
    """

    def __init__(self, source: Source, settings: Extraction, keep_excluded: bool) -> None:
        source.require_labels()
        self.name, self.shape = source.name, source.shape
        self.dtype = np.dtype(source.dtype)
        if source.free_label() - 1 > np.iinfo(self.dtype).max:
            self.dtype = np.promote_types(self.dtype, np.min_scalar_type(source.free_label()))
        self.complaints: list[str] = []
        self._settings = settings
        self._cells: dict[Place, list[Cell]] = defaultdict(list)
        for cell in source.ordered_cells():
            if not cell.deleted and (keep_excluded or cell.decision != EXCLUDE):
                self._cells[cell.place].append(cell)

    def _counts(self, cell: Cell) -> bool:
        return cell.decision != EXCLUDE and not why_skipped(cell, self._settings)

    def plane(self, place: Place) -> np.ndarray:
        plane = np.zeros(self.shape[-2:], self.dtype)
        cells = self._cells.get(place, [])
        for cell in cells:
            if not _is_drawn(cell):
                fill(plane, cell.region, cell.label)
        giving_way = [0, *(cell.label for cell in cells if not self._counts(cell))]
        for cell in filter(_is_drawn, cells):
            assert cell.polygon is not None
            pixels = Pixels.inside(cell.polygon.pixels, self.shape)
            patch, inside = plane[pixels.box], pixels.mask()
            free = inside & np.isin(patch, giving_way if self._counts(cell) else 0)
            if self._counts(cell) and free.sum() <= LEAST_FREE * inside.sum():
                self._complain(cell, np.unique(patch[inside & ~free]).tolist())
            patch[free] = cell.label
        return plane

    def _complain(self, cell: Cell, under: Sequence[int]) -> None:
        start = f"In {self.name}, the outline of {cell.label}"
        if under:
            self.complaints.append(
                f"{start} lies mostly on cell {', '.join(map(str, under))}, and only a sliver "
                "would be left of it. Delete or exclude the cell under it, or move it."
            )
        else:
            self.complaints.append(f"{start} covers no pixel of the image. Move or delete it.")

    def planes(self) -> Iterator[np.ndarray]:
        """Each plane in turn. Raises InputError at an outline that would become a sliver."""
        for place in np.ndindex(self.shape[:-2]):
            plane = self.plane(place)
            self.refuse_slivers()
            yield plane

    def refuse_slivers(self) -> None:
        if self.complaints:
            raise InputError(self.complaints[0])


def edits_as_paint(source: Source, settings: Extraction) -> Change | None:
    """The change that makes the pixels follow the hand edits; None if there are no edits."""
    places = {cell.place for cell in source.cells.values() if cell.deleted or _is_drawn(cell)}
    places &= set(np.ndindex(source.shape[:-2]))
    if not places:
        return None
    edited = EditedLabels(source, settings, keep_excluded=True)
    planes = ((place, edited.plane(place)) for place in places)
    scan = scan_planes(source.shape, planes, source.regions())
    edited.refuse_slivers()

    changes: dict[int, Cell | None] = {}
    for cell in source.cells.values():
        if cell.place not in places:
            continue
        region = scan.planes[cell.place].get(cell.label)
        if cell.deleted or (region is None and (cell.region or cell.polygon)):
            changes[cell.key] = None
        elif _is_drawn(cell):
            changes[cell.key] = replace(cell.retraced(region), painted=True)
        elif region is not cell.region:
            changes[cell.key] = replace(cell, region=region)
    return Change(changes, {"dtype": edited.dtype.name, "painted": True})
