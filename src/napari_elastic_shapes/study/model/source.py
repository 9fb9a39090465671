"""A label image or a set of polygons, as part of a study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...io.finding import folder_of
from ...notes import Note
from ...outlines.collection import EMPTY_TABLE, IDENTITY
from ...outlines.findings import Scan
from ...outlines.label_image import Place, plane_identity
from ...outlines.outline import UNSCALED, Outline
from ...outlines.pixels import Pixels
from ...outlines.region import Region, outlines_of
from ...settings import Extraction
from .cell import Cell, Imprint
from .cells import Cells
from .nuclei import Nuclei
from .origin import Fingerprint
from .raw_image import RawImage

Value = bool | int | float | str | None
Row = Mapping[str, Value]

OWN_COLUMNS = frozenset([*IDENTITY, *EMPTY_TABLE])


def column_name(feature: str) -> str:
    """A user's column keeps its name unless one of ours has it."""
    return f"input_{feature}" if feature in OWN_COLUMNS else feature


def cells_of(scan: Scan) -> list[Cell]:
    planes = scan.planes.items()
    return [Cell(place, *each) for place, regions in planes for each in regions.items()]


@dataclass(frozen=True, eq=False)
class Source:
    """One file, array or layer. Only a step changes it.

    A label image is held as its objects' pixels, at a bit each. So a study of hundreds of
    images is small, needs none of its files, and can make any of them again.

    Attributes
    ----------
    shape, dtype
        Of the label image. Polygons have the shape ().
    leading, z_step
        A letter for each leading axis, and the µm between slices, if it was read from a file.
    linear : (2, 2) ndarray
        The map from pixels to physical units, which are `unit` if that is known.
    cells : Cells
        Every object by its key, also those that give no outline.
    image, nuclei
        Its raw image and its cells' nuclei, if it has any.
    features, frame_conditions, conditions : mapping
        Users' own columns: by key, by frame, and for all its cells.
    typed_features, typed_conditions, scale_is_given
        Which of those values are the user's own, and so outlast a reload.
    path, fingerprint, as_read
        The file that it was read from, what that was like, and the objects that it held.
        `as_read` is None for a source that release 0.2 saved.
    placement, layer_file
        Where it lay and what it was opened from, if it was a layer of the user's in napari.
    has_all_pixels : bool
        False after format version 1, which held only the pixels within outlines.
    painted : bool
        Whether a person has changed its pixels, so that its origin no longer has them.
    first_frame : int
        Its frame, if it is one file of a time-lapse.
    interval, given_interval : float or None
        The seconds from one frame to the next, as its file says and as the user does.
    is_linked : bool
        Whether its cells were linked, so that their labels are no tracks.
    numbered_here : bool
        Whether its cells got their labels as it was read, for want of their own.
    worked_on : bool
        Whether it holds anything that reading its origin again would not give.
    notes : tuple of Note
        About labels that were given as an array, and about work that new labels set aside.
    is_doubtful : bool
        Whether its file might well be read in another way. This is not saved.
    """

    name: str
    cells: Cells = field(default_factory=Cells, repr=False)
    shape: tuple[int, ...] = ()
    dtype: str = ""
    linear: np.ndarray = field(default_factory=lambda: UNSCALED)
    unit: str = ""
    image: RawImage | None = None
    nuclei: Nuclei | None = field(default=None, repr=False)
    features: Mapping[int, Row] = field(default_factory=dict, repr=False)
    frame_conditions: Mapping[int, Row] = field(default_factory=dict, repr=False)
    conditions: Row = field(default_factory=dict)
    typed_features: Mapping[int, frozenset[str]] = field(default_factory=dict, repr=False)
    typed_conditions: frozenset[str] = frozenset()
    scale_is_given: bool = False
    path: Path | None = None
    fingerprint: Fingerprint | None = field(default=None, repr=False)
    as_read: frozenset[Imprint] | None = field(default=frozenset(), repr=False)
    placement: Mapping[str, Sequence[object]] | None = field(default=None, repr=False)
    layer_file: Path | None = None
    has_all_pixels: bool = True
    painted: bool = False
    first_frame: int = 0
    interval: float | None = None
    given_interval: float | None = None
    is_linked: bool = False
    numbered_here: bool = False
    worked_on: bool = False
    notes: tuple[Note, ...] = ()
    leading: str = ""
    z_step: float | None = None
    is_doubtful: bool = False

    @property
    def has_labels(self) -> bool:
        return bool(self.shape)

    @property
    def is_placeholder(self) -> bool:
        """Whether it is of a file that a reload added, and that reload has been undone."""
        return (
            self.path is not None
            and self.fingerprint is None
            and self.as_read == frozenset()
            and not self.cells
        )

    def require_labels(self) -> None:
        if not self.has_labels:
            raise InputError(f"{self.name} holds polygons, and has no label image.")

    def stack(self) -> tuple[int, ...]:
        """The sizes of the leading axes."""
        if self.has_labels:
            return self.shape[:-2]
        return tuple(max(indices) + 1 for indices in zip(*self.cells.places, strict=True))

    def checked_place(self, plane: int | Sequence[int]) -> Place:
        place, stack = tuple(np.atleast_1d(plane).astype(int).tolist()), self.stack()
        fits = len(place) == len(stack) and all(index >= 0 for index in place)
        if not fits or (self.has_labels and any(np.greater_equal(place, stack))):
            raise InputError(
                f"plane is {plane!r}, but the leading axes of {self.name} have the sizes {stack}. "
                "Give an index for each, counted from 0."
            )
        return place

    def missing_pixels(self) -> list[Note]:
        if self.has_all_pixels:
            return []
        text = (
            f"{self.name} was saved by release 0.1, which kept outlines and no pixels. Its labels "
            "lack skipped objects, holes and loose pieces until you give it the label image again."
        )
        return [Note("missing_pixels", text)]

    def ordered_cells(self) -> list[Cell]:
        """Labels go by plane and number. Polygons keep the order in which they came."""
        if self.has_labels:
            return sorted(self.cells.values(), key=lambda cell: (cell.place, cell.label))
        return sorted(self.cells.values(), key=lambda cell: (cell.row, cell.key))

    def outline_of(self, cell: Cell, settings: Extraction) -> Outline:
        """Of a cell that has one."""
        outline = cell.polygon
        if outline is None:
            assert cell.region is not None
            outline = cell.region.outline(settings.pixel_smoothing)
        return outline.transformed(self.linear)

    def outlines(self, settings: Extraction) -> dict[int, Outline]:
        """Of all its cells that have one, in order and by key."""
        cells = [cell for cell in self.ordered_cells() if cell.has_outline(settings)]
        regions = (cell.region for cell in cells if cell.region and cell.polygon is None)
        outlines_of(regions, settings.pixel_smoothing)  # together, which is faster
        return {cell.key: self.outline_of(cell, settings) for cell in cells}

    def identity(self, place: Place) -> dict[str, int]:
        """A plane's frame and, if there is one, slice."""
        identity = plane_identity(place, self.stack() if len(place) > 2 else ())
        identity["frame"] += self.first_frame
        return identity

    def user_values(self, cell: Cell) -> dict[str, Value]:
        """The values of a cell, of its frame and of its source, of which the last set counts."""
        values = {column_name(k): value for k, value in self.features.get(cell.key, {}).items()}
        frame = self.identity(cell.place)["frame"] if self.frame_conditions else 0
        for wider in self.frame_conditions.get(frame, {}), self.conditions:
            values |= {k: v for k, v in wider.items() if v is not None or k not in values}
        return values

    def folder(self) -> str | None:
        return None if self.path is None else folder_of(self.name, self.path)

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

    def dtype_for(self, label: int) -> str:
        """Its own, or a wider one if that cannot hold the label."""
        if label <= np.iinfo(self.dtype).max:
            return self.dtype
        return np.promote_types(self.dtype, np.min_scalar_type(label)).name


def fill(plane: np.ndarray, region: Region | None, value: int) -> None:
    if region is not None:
        plane[region.pixels.box][region.pixels.mask()] = value


def unused_name(name: str, taken: Iterable[str]) -> str:
    taken = set(taken)
    candidates = (f"{name} ({number})" for number in range(2, len(taken) + 3))
    return name if name not in taken else next(each for each in candidates if each not in taken)
