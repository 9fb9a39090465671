"""The one record of an outline."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from ..curves.polygons import Polygons
from ..curves.prepare import Prepared, prepare
from ..errors import InputError
from ..settings import Comparison
from ..workers.threads import in_chunks

FLAGS = {
    "on_border": "on the border",
    "fragmented": "several pieces",
    "has_holes": "holes",
    "corner_joined": "joined at a corner",
}
UNSCALED = np.eye(2)
UNSCALED.flags.writeable = False


def checked_spacing(spacing: Any, dimensions: int = 2) -> tuple[float, float]:
    """(row, column) pixel size from one number, two, or one for each of `dimensions` axes."""
    try:
        sizes = np.atleast_1d(np.asarray(1.0 if spacing is None else spacing, float))
    except (TypeError, ValueError):
        sizes = np.array([np.nan])
    right_count = sizes.shape in {(1,), (2,), (dimensions,)}
    if not right_count or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError(f"spacing is {spacing!r}. Give two positive pixel sizes: (row, column).")
    return float(sizes[-2:][0]), float(sizes[-1])


def spacing_of(linear: np.ndarray) -> tuple[float, float]:
    """The height and width of a pixel under a (2, 2) map to physical units."""
    height, width = np.hypot(*linear).tolist()
    return height, width


def is_unscaled(linear: np.ndarray) -> bool:
    return linear.tobytes() == UNSCALED.tobytes()


def is_plain_scaling(linear: np.ndarray) -> bool:
    """Whether a pixel size says all: the map neither turns, shears nor mirrors."""
    return bool(linear[0, 1] == linear[1, 0] == 0 and linear[0, 0] > 0 and linear[1, 1] > 0)


@cache
def flags_of(*values: bool) -> Mapping[str, bool]:
    """From a value for each of `FLAGS`. Outlines share the result, so it must not be changed."""
    return dict(zip(FLAGS, values, strict=True))


class _Derived:
    """What is worked out of an outline when first asked for. Slots keep it small."""

    __slots__ = "area", "box", "measures", "perimeter", "points", "prepared", "transformed"

    def __init__(self) -> None:
        self.points: np.ndarray | None = None
        self.box: np.ndarray | None = None
        self.area: float | None = None
        self.perimeter = 0.0
        self.measures: bytes | None = None  # see measures/registry.py
        self.transformed: Outline | None = None
        self.prepared: tuple[Comparison, Prepared] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """None of it travels to a worker."""
        return _Derived, ()


@dataclass(frozen=True, eq=False, slots=True, weakref_slot=True)
class Outline:
    """One version of an outline. It never changes, so `is` tells whether a result is current.

    Attributes
    ----------
    pixels : (n, 2) ndarray
        Rows and columns in its image, with pixel centres at whole numbers.
    linear : (2, 2) ndarray
        The map from those to physical units.
    flags : mapping
        Which of `FLAGS` are set.
    trace : (m, 2) ndarray or None
        The midpoints of its pixels' edges, if it came from pixels.
    pixel_smoothing : float
        The smoothing that made `pixels` of `trace`.
    """

    pixels: np.ndarray
    linear: np.ndarray = field(default_factory=lambda: UNSCALED)
    flags: Mapping[str, bool] = field(default_factory=dict)
    trace: np.ndarray | None = None
    pixel_smoothing: float = 0.0
    _derived: _Derived = field(default_factory=_Derived, init=False, repr=False)

    @property
    def points(self) -> np.ndarray:
        """(n, 2) rows and columns in physical units."""
        if self._derived.points is None:
            is_same = is_unscaled(self.linear)
            self._derived.points = self.pixels if is_same else self.pixels @ self.linear.T
        return self._derived.points

    @property
    def unsmoothed(self) -> np.ndarray:
        """Its boundary in pixels, where it meets its neighbours' exactly."""
        return self.pixels if self.trace is None else self.trace.astype(float)

    @property
    def box(self) -> np.ndarray:
        """The lowest and the highest row and column, in pixels."""
        if self._derived.box is None:
            self._derived.box = np.array([self.pixels.min(axis=0), self.pixels.max(axis=0)])
        return self._derived.box

    @property
    def sizes(self) -> dict[str, float]:
        derived = self._derived
        if derived.area is None:
            sizes_of([self])
        assert derived.area is not None
        return {"area": derived.area, "perimeter": derived.perimeter}

    def checksum(self) -> int:
        """Of its points as float32, since the last bits of float64 differ between computers."""
        return zlib.crc32(self.points.astype("<f4").tobytes())

    def transformed(self, linear: np.ndarray) -> "Outline":
        """The same outline with another pixel size. Asked again, it gives the same record."""
        if linear is self.linear:
            return self
        wanted = linear.tobytes()
        if wanted == self.linear.tobytes():
            return self
        found = self._derived.transformed
        if found is None or found.linear.tobytes() != wanted:
            found = Outline(self.pixels, linear, self.flags, self.trace, self.pixel_smoothing)
            self._derived.transformed = found
        return found

    def prepared(self, settings: Comparison) -> Prepared:
        """The outline as it is compared, which is kept for the latest settings."""
        found = self._derived.prepared
        if found is None or found[0] != settings:
            found = self._derived.prepared = settings, prepare(self.points, settings)
        return found[1]


def in_pixels(outlines: Sequence[Outline]) -> Polygons:
    return Polygons.of([outline.pixels for outline in outlines])


def linears_of(outlines: Sequence[Outline]) -> np.ndarray:
    return np.array([outline.linear for outline in outlines], float).reshape(-1, 2, 2)


def in_units(outlines: Sequence[Outline]) -> Polygons:
    """Their `points`, without keeping a copy with each."""
    return in_pixels(outlines).mapped(linears_of(outlines))


def sizes_of(outlines: Sequence[Outline]) -> np.ndarray:
    """(outlines, 2) areas and perimeters, which each outline keeps."""
    new = [outline for outline in outlines if outline._derived.area is None]
    for some in in_chunks(len(new), 512):
        packed = in_units(new[some])
        sizes = zip(np.abs(packed.signed_areas).tolist(), packed.perimeters.tolist(), strict=True)
        for outline, (area, perimeter) in zip(new[some], sizes, strict=True):
            outline._derived.perimeter, outline._derived.area = perimeter, area
    known = [outline._derived for outline in outlines]
    return np.column_stack([[each.area for each in known], [each.perimeter for each in known]])


def boxes_of(outlines: Sequence[Outline]) -> np.ndarray:
    """The `box` of each."""
    boxes = [in_pixels(outlines[some]).boxes() for some in in_chunks(len(outlines), 512)]
    return np.concatenate([np.empty((0, 2, 2)), *boxes])


def describe_flags(flags: Mapping[str, Any]) -> str:
    """The flags that are set, in words."""
    return ", ".join(words for flag, words in FLAGS.items() if flags.get(flag))


def with_pixel_size(outline: Outline, linear: np.ndarray) -> Outline:
    """The same points, among the pixels of an image with this map."""
    if np.array_equal(outline.linear, linear):
        return outline
    pixels = np.linalg.solve(linear, outline.points.T).T
    return replace(outline, pixels=pixels, linear=linear, trace=None)
