"""A label image or a set of polygons, as part of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.finding import folder_of
from ..outlines.findings import Scan
from ..outlines.label_image import Place, plane_identity
from ..outlines.outline import UNSCALED, Outline
from ..outlines.region import Pixels, Region
from ..settings import Extraction
from .cell import Cell


@dataclass(eq=False)
class Source:
    """One file, array or layer.

    A label image is held as its objects' pixels, at a bit each. So a study of hundreds of
    images is small, needs none of its files, and can make any of them again.

    Attributes
    ----------
    shape, dtype
        Of the label image. Polygons have the shape ().
    linear : (2, 2) ndarray
        The map from pixels to physical units, which are `unit` if that is known.
    cells : dict
        Every object by its key, also those that give no outline.
    features : dict
        Users' own columns, by key. A row is replaced and never changed in place.
    conditions : dict
        Columns that hold for all its cells.
    path, fingerprint
        The file that it was read from, and what that was like.
    image : Path, array or None
        The raw image.
    shown_image : array or None
        An image in napari that stands in for it, and is not saved.
    placement : dict or None
        Where it lay, if it was a layer that the user had opened in napari.
    has_all_pixels : bool
        False after format version 1, which held only the pixels within outlines.
    painted : bool
        Whether a person has changed its pixels, so that its origin no longer has them.
    first_frame : int
        Its frame, if it is one file of a time-lapse.
    numbered_here : bool
        Whether its cells got their labels as it was read, for want of their own.
    worked_on : bool
        Whether it holds anything that reading its origin again would not give.
    """

    name: str
    shape: tuple[int, ...] = ()
    dtype: str = ""
    linear: np.ndarray = field(default_factory=lambda: UNSCALED)
    unit: str = ""
    cells: dict[int, Cell] = field(default_factory=dict, repr=False)
    features: dict[int, dict[str, Any]] = field(default_factory=dict, repr=False)
    conditions: dict[str, Any] = field(default_factory=dict)
    path: Path | None = None
    fingerprint: dict[str, Any] = field(default_factory=dict, repr=False)
    image: Any = field(default=None, repr=False)
    shown_image: Any = field(default=None, repr=False)
    placement: dict[str, Any] | None = field(default=None, repr=False)
    has_all_pixels: bool = True
    painted: bool = False
    first_frame: int = 0
    numbered_here: bool = False
    worked_on: bool = False

    @classmethod
    def of_scan(cls, name: str, scan: Scan, linear: np.ndarray, unit: str = "") -> "Source":
        cells = [
            Cell(place, label, region)
            for place, regions in scan.planes.items()
            for label, region in regions.items()
        ]
        return cls(name, scan.shape, scan.dtype, linear, unit, {cell.key: cell for cell in cells})

    @property
    def has_labels(self) -> bool:
        return bool(self.shape)

    def require_labels(self) -> None:
        if not self.has_labels:
            raise InputError(f"{self.name} holds polygons, and has no label image.")

    def stack(self) -> tuple[int, ...]:
        """The sizes of the leading axes."""
        if self.has_labels or not self.cells:
            return self.shape[:-2]
        places = {cell.place for cell in self.cells.values()}
        return tuple(max(indices) + 1 for indices in zip(*places, strict=True))

    def checked_place(self, plane: int | Sequence[int]) -> Place:
        place, stack = tuple(np.atleast_1d(plane).astype(int).tolist()), self.stack()
        fits = len(place) == len(stack) and all(index >= 0 for index in place)
        if not fits or (self.has_labels and any(np.greater_equal(place, stack))):
            raise InputError(
                f"plane is {plane!r}, but the leading axes of {self.name} have the sizes {stack}. "
                "Give an index for each, counted from 0."
            )
        return place

    def describe_missing_pixels(self) -> str:
        return (
            f"{self.name} was saved by release 0.1, which kept outlines and no pixels. Its labels "
            "lack skipped objects, holes and loose pieces until you give it the label image again."
        )

    def ordered_cells(self) -> list[Cell]:
        """Labels go by plane and number. Polygons keep the order in which they came."""
        if self.has_labels:
            return sorted(self.cells.values(), key=lambda cell: (cell.place, cell.label))
        return [self.cells[key] for key in sorted(self.cells)]

    def outlines(self, settings: Extraction) -> dict[int, Outline]:
        """The outline of each cell that has one, in order."""
        outlines = {}
        for cell in self.ordered_cells():
            if cell.deleted or why_skipped(cell, settings):
                continue
            outline = cell.polygon
            if outline is None:
                assert cell.region is not None
                outline = cell.region.outline(settings.pixel_smoothing)
            outlines[cell.key] = outline.transformed(self.linear)
        return outlines

    def identities(self) -> dict[Place, dict[str, int]]:
        """Each plane's frame and, if there is one, slice."""
        stack = self.stack()
        places = {cell.place for cell in self.cells.values()}
        identities = {place: plane_identity(place, stack) for place in places}
        for identity in identities.values():
            identity["frame"] += self.first_frame
        return identities

    def folder(self) -> str | None:
        return None if self.path is None else folder_of(self.name, self.path)

    def free_label(self) -> int:
        return max((cell.label for cell in self.cells.values()), default=0) + 1

    def regions(self) -> dict[Pixels, Region]:
        """Its regions by their pixels, so that a scan need not trace them again."""
        return {cell.region.pixels: cell.region for cell in self.cells.values() if cell.region}

    def pixels(self) -> np.ndarray:
        """The label image as segmented and painted, without hand-drawn outlines."""
        self.require_labels()
        labels = np.zeros(self.shape, self.dtype)
        for cell in self.cells.values():
            fill(labels[cell.place], cell.region, cell.label)
        return labels


def fill(plane: np.ndarray, region: Region | None, value: int) -> None:
    if region is not None:
        plane[region.pixels.box][region.pixels.mask()] = value


def why_skipped(cell: Cell, settings: Extraction) -> str:
    """The reason that an object gives no outline; empty if it gives one."""
    if cell.problem or cell.polygon is not None or cell.region is None:
        return cell.problem
    return cell.region.why_skipped(settings)
