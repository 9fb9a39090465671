"""What a study knows about one object."""

import zlib
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...curves.polygon import clean, from_shape, to_points
from ...errors import OutlineError
from ...outlines.label_image import Place
from ...outlines.outline import Outline
from ...outlines.region import ON_BORDER, Region
from ...outlines.tracks import FILLED
from ...settings import Extraction

KEEP, EXCLUDE, UNDECIDED = "keep", "exclude", ""
LAST_ROW = 2**62


class Imprint(NamedTuple):
    """An object as it was in its file, by which a later reading tells whether it has changed."""

    label: int
    digest: int  # of its plane, and its pixels or points


class Drawing(NamedTuple):
    """A shape as a person drew it."""

    kind: str  # napari's shape type
    vertices: np.ndarray  # (n, dimensions), with the plane's index before row and column

    @classmethod
    def in_plane(cls, place: Place, points: np.ndarray, kind: str = "polygon") -> "Drawing":
        return cls(kind, np.hstack([np.tile(place, (len(points), 1)), points]))

    @classmethod
    def checked(cls, place: Place, points: ArrayLike) -> "Drawing":
        """A polygon that a script gives. Raises OutlineError if it is no outline."""
        return cls.in_plane(place, to_points(clean(points)))

    @property
    def place(self) -> Place:
        return tuple(max(round(float(index)), 0) for index in self.vertices[0, :-2])

    def outline(self) -> Outline:
        """Its outline in pixels. Raises OutlineError if it is none."""
        if np.ptp(self.vertices[:, :-2], axis=0).any():
            raise OutlineError("The shape", "spans several planes", "Draw it in one.")
        points = from_shape(self.kind, self.vertices[:, -2:].astype(float), "The shape")
        return Outline(to_points(clean(points, "The shape")))


@dataclass(frozen=True, eq=False, slots=True)
class Cell:
    """One version of a cell. A change makes a new one with the same key.

    The decision is part of the cell, so it cannot stay behind with a label number.

    Attributes
    ----------
    place, label
        Its plane and its number there, which can change.
    region : Region or None
        Its pixels in the label image.
    polygon : Outline or None
        An outline from a file or from `drawing`, which counts in place of the pixels'.
    problem : str
        Why the shape or the file's object is no outline.
    deleted : bool
        Its outline was deleted, and it is still in its label image or its file.
    painted : bool
        A person has changed its pixels.
    repainted : bool
        Its pixels have changed since it was drawn.
    repair : str
        "split", "joined", "redrawn" or "filled", if that is how it came about.
    replaced : tuple of Outline
        The wrong outlines that repairs replaced, in pixels, from which the queue learns.
    example : str
        The class that a person gave it, for a classifier to learn from.
    track, parent : int or None
        If linking or a person gave it these. `Lineage` has those of every cell.
    read_as : tuple of Imprint
        The objects of its file that it stems from: several after a join, and none if it was drawn.
    row : int
        Its position in a file of polygons.
    key : int
        Which cell this is, through all edits and renumbering. It is unique in the process.
    """

    place: Place
    label: int
    region: Region | None = None
    polygon: Outline | None = None
    drawing: Drawing | None = None
    problem: str = ""
    decision: str = UNDECIDED
    deleted: bool = False
    painted: bool = False
    repainted: bool = False
    repair: str = ""
    replaced: tuple[Outline, ...] = ()
    example: str = ""
    track: int | None = None
    parent: int | None = None
    read_as: tuple[Imprint, ...] = ()
    row: int = LAST_ROW
    key: int = field(default_factory=count(1).__next__)

    def imprint(self) -> Imprint:
        content = self.problem.encode()
        if self.region is not None:
            content = repr(self.region.pixels[:4]).encode() + self.region.pixels.bits
        elif self.polygon is not None:
            content = self.polygon.pixels.astype("<f4").tobytes()
        return Imprint(self.label, zlib.crc32(content, zlib.crc32(repr(self.place).encode())))

    def why_skipped(self, settings: Extraction) -> str:
        """The reason that it gives no outline; empty if it gives one."""
        if self.problem or self.polygon is not None or self.region is None:
            return self.problem
        return self.region.why_skipped(settings)

    def has_outline(self, settings: Extraction) -> bool:
        return not (self.deleted or self.why_skipped(settings))

    def is_cut_off(self, settings: Extraction) -> bool:
        """Whether it is skipped only because it touches the image's border."""
        has_pixels = self.region is not None  # release 0.1 saved none
        return has_pixels and not self.deleted and self.why_skipped(settings) == ON_BORDER

    def without_outline(self) -> "Cell | None":
        """What is left when it is deleted: its pixels, or the memory that its file has it."""
        return replace(self, deleted=True) if self.region or self.read_as else None

    def redrawn(self, drawing: Drawing) -> "Cell":
        """The same cell with a hand-drawn outline."""
        polygon, problem = None, ""
        try:
            polygon = drawing.outline()
        except OutlineError as error:
            problem = error.reason
        place = self.place if self.region else drawing.place
        return replace(
            self,
            place=place,
            polygon=polygon,
            drawing=drawing,
            problem=problem,
            deleted=False,
            repainted=False,
            repair="" if self.repair == FILLED else self.repair,
        )

    def retraced(self, region: Region | None) -> "Cell":
        """The same cell with no hand edit, and the outline of these pixels."""
        return replace(
            self,
            region=region,
            polygon=None,
            drawing=None,
            problem="",
            deleted=False,
            repainted=False,
        )

    def describe_work(self) -> str:
        """What a person did to it, in words; empty if nothing."""
        done = []
        if self.decision:
            done.append("kept" if self.decision == KEEP else "excluded")
        if self.deleted:
            done.append("deleted")
        elif self.drawing is not None:
            done.append("edited by hand")
        if self.repair or self.painted:
            done.append(self.repair or "painted")
        if self.example:
            done.append(f"an example of {self.example}")
        return ", ".join(done)
