"""The pixels of one object, held at a bit each, and their boundary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.draw import polygon
from skimage.measure import find_contours

from ..curves.kernels.staircase import smooth_trace
from ..curves.polygon import signed_area, to_complex, to_points
from ..settings import Extraction
from .label_image import Box
from .outline import Outline
from .traces import corners_of

FOUR_WAYS = ndimage.generate_binary_structure(2, 1)
ON_BORDER = "cut by the image border"


class Pixels(NamedTuple):
    """A set of pixels. Equal sets compare equal, and can be looked up."""

    top: int
    left: int
    height: int
    width: int
    bits: bytes

    @classmethod
    def of(cls, top: int, left: int, mask: np.ndarray) -> "Pixels":
        height, width = mask.shape
        return cls(int(top), int(left), height, width, np.packbits(mask).tobytes())

    @classmethod
    def inside(cls, points: np.ndarray, shape: tuple[int, ...]) -> "Pixels":
        """The pixels of a plane whose centres a polygon encloses."""
        return cls.at(*polygon(points[:, 0], points[:, 1], shape[-2:]))

    @classmethod
    def at(cls, rows: np.ndarray, columns: np.ndarray) -> "Pixels":
        if not len(rows):
            return cls(0, 0, 0, 0, b"")
        mask = np.zeros((np.ptp(rows) + 1, np.ptp(columns) + 1), bool)
        mask[rows - rows.min(), columns - columns.min()] = True
        return cls.of(rows.min(), columns.min(), mask)

    @classmethod
    def union(cls, sets: Sequence["Pixels"]) -> "Pixels":
        if len(sets) < 2:
            return sets[0] if sets else cls(0, 0, 0, 0, b"")
        rows, columns = box = box_round(sets)
        mask = np.zeros((rows.stop - rows.start, columns.stop - columns.start), bool)
        for each in sets:
            each.mark(mask, box)
        return cls.of(rows.start, columns.start, mask)

    def mark(self, window: np.ndarray, box: Box, value: int = True, step: int = 1) -> None:
        """Set those of its pixels that lie in a window, which shows every `step`th of `box`."""
        target, own = [], []
        for side, within in zip(self.box, box, strict=True):
            first = max(-((within.start - side.start) // step), 0)
            start, stop = within.start + first * step, min(side.stop, within.stop)
            if start >= stop:
                return
            target.append(slice(first, first + len(range(start, stop, step))))
            own.append(slice(start - side.start, stop - side.start, step))
        window[tuple(target)][self.mask()[tuple(own)]] = value

    @property
    def box(self) -> Box:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    def mask(self) -> np.ndarray:
        """Which pixels of `box` belong to the set."""
        unpacked = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=self.height * self.width)
        return unpacked.reshape(self.height, self.width).view(bool)

    def area(self) -> int:
        return int.from_bytes(self.bits).bit_count()

    def shared_with(self, other: "Pixels") -> int:
        """How many pixels are in both sets."""
        top, left = max(self.top, other.top), max(self.left, other.left)
        height = min(self.top + self.height, other.top + other.height) - top
        width = min(self.left + self.width, other.left + other.width) - left
        if height <= 0 or width <= 0:
            return 0
        own = self.mask()[top - self.top :, left - self.left :][:height, :width]
        others = other.mask()[top - other.top :, left - other.left :][:height, :width]
        return int(np.count_nonzero(own & others))


def box_round(sets: Sequence[Pixels]) -> Box:
    return (
        slice(min(each.top for each in sets), max(each.top + each.height for each in sets)),
        slice(min(each.left for each in sets), max(each.left + each.width for each in sets)),
    )


def smoothed(trace: np.ndarray, pixel_smoothing: float) -> np.ndarray:
    """An outline in pixels, from the midpoints of its pixels' edges."""
    if pixel_smoothing == 0:
        return trace.copy()
    return to_points(smooth_trace(to_complex(trace), pixel_smoothing))


def _has_diagonals(mask: np.ndarray) -> bool:
    """Whether any 2 x 2 block is a chequer: a quick test that spares most cells a labelling."""
    across = mask[:, 1:] != mask[:, :-1]
    return bool((across[1:] & across[:-1] & (mask[1:, 1:] != mask[:-1, 1:])).any())


@dataclass(frozen=True, eq=False)
class Region:
    """An object of a label image, whatever its number.

    Attributes
    ----------
    pixels : Pixels
        All of them, in every piece.
    trace : (n, 2) ndarray
        The outer boundary of its largest piece, through the midpoints of the pixels' edges.
    flags : mapping
        Which of `FLAGS` are set.
    """

    pixels: Pixels
    trace: np.ndarray
    flags: Mapping[str, bool]
    outlines: dict[float, Outline] = field(default_factory=dict, repr=False)  # by smoothing

    @classmethod
    def traced(cls, pixels: Pixels, plane_shape: tuple[int, ...]) -> "Region":
        mask = pixels.mask()
        padded = np.zeros((pixels.height + 2, pixels.width + 2))
        padded[1:-1, 1:-1] = mask
        contours = find_contours(padded, 0.5, fully_connected="high", positive_orientation="high")
        areas = [(c[:-1, 0] @ c[1:, 1] - c[1:, 0] @ c[:-1, 1]) / 2 for c in contours]
        pieces = sum(bool(area > 0) for area in areas)
        trace = contours[areas.index(max(areas))][:-1] + np.array([pixels.top - 1, pixels.left - 1])

        near_border = any(
            side.start == 0 or side.stop == size
            for side, size in zip(pixels.box, plane_shape, strict=True)
        )
        on_border = near_border and (trace.min() < 0 or (trace.max(axis=0) + 1 > plane_shape).any())
        corner_joined = _has_diagonals(mask) and ndimage.label(mask, FOUR_WAYS)[1] > pieces
        flags = {
            "on_border": bool(on_border),
            "fragmented": pieces > 1,
            "has_holes": pieces < len(areas),
            "corner_joined": bool(corner_joined),
        }
        region = cls(pixels, trace, flags)
        vars(region)["enclosed_area"] = max(areas) + 0.5  # known already
        return region

    @cached_property
    def enclosed_area(self) -> float:
        """In pixels. A trace cuts corners, which always comes to half a pixel."""
        return abs(signed_area(to_complex(self.trace))) + 0.5

    @cached_property
    def enclosed(self) -> Pixels:
        """The pixels that its outline stands for: the largest piece, with its holes filled."""
        if self.flags.get("fragmented") or self.flags.get("has_holes"):
            return pixels_within(self.trace)
        return self.pixels

    def why_skipped(self, settings: Extraction) -> str:
        """The reason that it gives no outline; empty if it gives one."""
        if self.enclosed_area < settings.min_area:
            return f"covers fewer than {settings.min_area} pixels"
        if self.flags.get("on_border") and not settings.keep_border:
            return ON_BORDER
        return ""

    def outline(self, pixel_smoothing: float) -> Outline:
        """Its outline in pixels. Asked again, it gives the same record."""
        found = self.outlines.get(pixel_smoothing)
        if found is None:
            found = Outline(
                smoothed(self.trace, pixel_smoothing),
                flags=self.flags,
                trace=self.trace,
                pixel_smoothing=pixel_smoothing,
            )
            # One earlier outline is kept: it is on show while a new one is made in the background.
            for older in list(self.outlines)[:-1]:
                self.outlines.pop(older, None)
            found = self.outlines.setdefault(pixel_smoothing, found)
        return found


def pixels_within(trace: np.ndarray) -> Pixels:
    """The pixels that a trace encloses."""
    return Pixels.inside(corners_of(trace), tuple(trace.max(axis=0).astype(int) + 2))


def pixels_of(outline: Outline, plane_shape: tuple[int, ...]) -> Pixels:
    """Those of a plane that an outline stands for."""
    points = outline.pixels if outline.trace is None else corners_of(outline.trace)
    return Pixels.inside(points, plane_shape)
