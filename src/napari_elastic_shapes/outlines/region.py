"""An object of a label image: its pixels, and their boundary."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..curves.kernels import pixels as kernels
from ..curves.kernels.staircase import smooth_traces
from ..curves.polygon import signed_area, to_complex
from ..curves.polygons import Polygons
from ..settings import Extraction
from ..workers.threads import in_chunks, in_threads
from .outline import Outline, flags_of
from .pixels import Pixels, PixelSets
from .traces import compact, corners_of

FOUR_WAYS = ndimage.generate_binary_structure(2, 1)
ON_BORDER = "cut by the image border"
AT_ONCE = 512  # objects

_keeping = threading.Lock()


def all_smoothed(traces: Sequence[np.ndarray], pixel_smoothing: float) -> list[np.ndarray]:
    """Outlines in pixels, from the midpoints of their pixels' edges."""
    packed = Polygons.of(traces)
    if pixel_smoothing == 0:
        return packed.split()
    nodes = packed.nodes
    smooth, scratch = np.empty_like(nodes), (np.empty(len(nodes)), np.empty_like(nodes))
    smooth_traces(nodes, packed.bounds, float(pixel_smoothing), *scratch, smooth)
    return Polygons(smooth, packed.bounds).split()


def smoothed(trace: np.ndarray, pixel_smoothing: float) -> np.ndarray:
    return all_smoothed([trace], pixel_smoothing)[0]


@dataclass(eq=False, slots=True, weakref_slot=True)
class Region:
    """An object of a label image, whatever its number. It never changes.

    Attributes
    ----------
    pixels : Pixels
        All of them, in every piece.
    trace : (n, 2) ndarray
        The outer boundary of its largest piece, through the midpoints of the pixels' edges.
        It may be `compact`, so calculate with `Outline.unsmoothed` instead.
    flags : mapping
        Which of `FLAGS` are set.
    outlines : tuple of Outline
        Those for the latest smoothing and the one before, which is on show while a new one is made.
    """

    pixels: Pixels
    trace: np.ndarray
    flags: Mapping[str, bool]
    outlines: tuple[Outline, ...] = field(default=(), repr=False)
    _area: float | None = field(default=None, repr=False)
    _enclosed: Pixels | None = field(default=None, repr=False)

    @classmethod
    def traced(cls, pixels: Pixels, plane_shape: tuple[int, ...]) -> "Region":
        return all_traced([pixels], plane_shape)[0]

    @property
    def enclosed_area(self) -> float:
        """In pixels. A trace cuts corners, which always comes to half a pixel."""
        if self._area is None:
            self._area = abs(signed_area(to_complex(self.trace))) + 0.5
        return self._area

    @property
    def enclosed(self) -> Pixels:
        """The pixels that its outline stands for: the largest piece, with its holes filled."""
        if not (self.flags.get("fragmented") or self.flags.get("has_holes")):
            return self.pixels
        if self._enclosed is None:
            self._enclosed = pixels_within(self.trace)
        return self._enclosed

    def why_skipped(self, settings: Extraction) -> str:
        """The reason that it gives no outline; empty if it gives one."""
        if self.enclosed_area < settings.min_area:
            return f"covers fewer than {settings.min_area} pixels"
        if self.flags.get("on_border") and not settings.keep_border:
            return ON_BORDER
        return ""

    def outline(self, pixel_smoothing: float) -> Outline:
        """Its outline in pixels. Asked again, it gives the same record."""
        return self._known(pixel_smoothing) or outlines_of([self], pixel_smoothing)[0]

    def _known(self, pixel_smoothing: float) -> Outline | None:
        for outline in self.outlines:
            if outline.pixel_smoothing == pixel_smoothing:
                return outline
        return None


def all_traced(sets: Sequence[Pixels], plane_shape: tuple[int, ...]) -> list[Region]:
    packed = PixelSets.of(sets)
    room, found = packed.room(np.uint8), np.zeros((len(sets), len(kernels.SURVEYED)), np.int64)
    kernels.trace_objects(*packed, room, found, np.empty((0, 2)))
    bounds = np.append(0, np.cumsum(found[:, kernels.LENGTH]))
    points = np.empty((bounds[-1], 2))
    kernels.trace_objects(*packed, room, found, points)
    points += np.repeat(packed.boxes[:, :2] - 1, np.diff(bounds), axis=0)
    traces = Polygons(points.view(complex)[:, 0], bounds)

    starts, stops = packed.boxes[:, :2], packed.boxes[:, :2] + packed.boxes[:, 2:]
    low, high = traces.boxes().swapaxes(0, 1)
    near_border = ((starts == 0) | (stops == plane_shape)).any(axis=1)
    on_border = near_border & ((low < 0) | (high + 1 > plane_shape)).any(axis=1)
    regions = []
    rows = zip(sets, traces.split(compact(points)), on_border.tolist(), found.tolist(), strict=True)
    for pixels, trace, is_cut, (_, _, twice_area, pieces, holes, corners) in rows:
        is_joined = corners > 0 and ndimage.label(pixels.mask(), FOUR_WAYS)[1] > pieces
        flags = flags_of(is_cut, pieces > 1, holes > 0, bool(is_joined))
        regions.append(Region(pixels, trace, flags, (), twice_area / 2))
    return regions


def outlines_of(regions: Iterable[Region], pixel_smoothing: float) -> list[Outline]:
    """`Region.outline` of many."""
    regions = list(regions)
    outlines = {region: region._known(pixel_smoothing) for region in regions}
    new = [region for region, outline in outlines.items() if outline is None]

    def smooth(some: slice) -> None:
        all_points = all_smoothed([region.trace for region in new[some]], pixel_smoothing)
        for region, points in zip(new[some], all_points, strict=True):
            made = Outline(
                points, flags=region.flags, trace=region.trace, pixel_smoothing=pixel_smoothing
            )
            with _keeping:  # or two threads could each keep a record of their own
                if (outline := region._known(pixel_smoothing)) is None:
                    outline, region.outlines = made, (*region.outlines[-1:], made)
            outlines[region] = outline

    list(in_threads(smooth, in_chunks(len(new), AT_ONCE), None))
    return [outline for region in regions if (outline := outlines[region])]


def pixels_within(trace: np.ndarray) -> Pixels:
    """The pixels that a trace encloses."""
    return Pixels.inside(corners_of(trace), tuple(trace.max(axis=0).astype(int) + 2))


def pixels_of(outline: Outline, plane_shape: tuple[int, ...]) -> Pixels:
    """Those of a plane that an outline stands for."""
    points = outline.pixels if outline.trace is None else corners_of(outline.trace)
    return Pixels.inside(points, plane_shape)
