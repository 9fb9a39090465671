"""What several measures of intensity share: the pixels of many cells, packed in one array."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..curves.kernels import pixels as kernels
from ..outlines.label_image import Box
from ..outlines.outline import spacing_of
from ..outlines.pixels import Pixels, PixelSets

RINGS = 5
CAMERA_TOPS = [2**bits - 1 for bits in (8, 10, 12, 14, 16)]
MOST_SAMPLED = 2**18  # pixels, for the background
BACKGROUND_GAP = 3  # pixels round each object, into which its light spreads
FEWEST_FOR_BACKGROUND = 20


class Field:
    """A box of an image, with all the objects that lie in it."""

    def __init__(
        self, window: np.ndarray, box: Box, objects: Sequence[Pixels], dtypes: Sequence[np.dtype]
    ) -> None:
        """`window` is (channels, rows, columns), and `dtypes` are the channels' own."""
        self.window, self.box = np.ascontiguousarray(window), box
        self._objects, self._dtypes = objects, dtypes

    @cached_property
    def background(self) -> np.ndarray:
        """For each channel, the median of the pixels that are clear of all objects."""
        step = int(np.ceil(np.sqrt(self.window[0].size / MOST_SAMPLED)))
        sampled = self.window[:, ::step, ::step]
        taken = np.zeros(sampled.shape[1:], bool)
        for pixels in self._objects:
            pixels.mark(taken, self.box, step=step)
        taken = ndimage.maximum_filter(taken, 2 * -(-BACKGROUND_GAP // step) + 1)
        clear = [values[np.isfinite(values)] for values in sampled[:, ~taken]]
        return np.array(
            [np.median(each) if len(each) >= FEWEST_FOR_BACKGROUND else np.nan for each in clear]
        )

    @cached_property
    def ceilings(self) -> np.ndarray:
        """For each channel, the value at which the camera saturates, if this field reaches it.

        A 12-bit camera's image is stored in 16 bits. It shows as pixels that pile up at 4095.
        """
        ceilings = np.full(len(self.window), np.inf)
        for at, (plane, dtype) in enumerate(zip(self.window, self._dtypes, strict=True)):
            top = plane.max()
            if dtype.kind in "iu" and (
                top == np.iinfo(dtype).max
                or (top in CAMERA_TOPS and np.count_nonzero(plane == top) > 2)
            ):
                ceilings[at] = top
        return ceilings


class Packed:
    """Sets of pixels in a field. Results have a row for each channel and a column for each set."""

    def __init__(self, field: Field, sets: Sequence[Pixels]) -> None:
        self.sets = PixelSets.of(sets)
        self.sets.boxes[:, :2] -= [side.start for side in field.box]
        self.counts = np.array([each.area() for each in sets])
        self.bounds = np.append(0, np.cumsum(self.counts))
        self.positions = np.empty(self.bounds[-1], np.int64)  # in a flattened channel
        kernels.list_pixels(*self.sets, field.window.shape[2], self.positions)
        self.stored = field.window.reshape(len(field.window), -1).take(self.positions, axis=1)
        self.values = self.stored.astype(float)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Over each set, of anything that has a value for each pixel along its last axis."""
        sums = np.zeros((*values.shape[:-1], len(self.counts)), np.result_type(values, float))
        filled = self.counts > 0
        if filled.any():
            sums[..., filled] = np.add.reduceat(values, self.bounds[:-1][filled], -1, sums.dtype)
        return sums

    def for_pixels(self, of_sets: np.ndarray) -> np.ndarray:
        return np.repeat(of_sets, self.counts, axis=-1)

    def mean_where(self, chosen: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        values = self.values if values is None else values
        return self.sums(np.where(chosen, values, 0)) / self.sums(chosen)

    def deviation_where(self, chosen: np.ndarray) -> np.ndarray:
        squares = (self.values - self.for_pixels(self.mean_where(chosen))) ** 2
        return np.sqrt(self.mean_where(chosen, squares))

    @cached_property
    def total(self) -> np.ndarray:
        return self.sums(self.values)

    @cached_property
    def mean(self) -> np.ndarray:
        return self.total / self.counts

    @cached_property
    def centred(self) -> np.ndarray:
        return self.values - self.for_pixels(self.mean)

    @cached_property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self.sums(self.centred**2) / self.counts)


class Signal(Packed):
    """The pixels of some cells of one field. None is empty."""

    def __init__(
        self,
        field: Field,
        cells: Sequence[Pixels],
        nuclei: Sequence[Pixels],
        linear: np.ndarray,
        edge_width: float,
    ) -> None:
        """`nuclei` has all the nuclei of each cell in one set, which may be empty."""
        super().__init__(field, cells)
        self.field, self._nuclei = field, nuclei
        self._linear, self._edge_width = linear, edge_width

    @cached_property
    def _ordered(self) -> np.ndarray:
        # NumPy sorts wider numbers much faster than bytes.
        ordered = self.stored.astype(np.promote_types(self.stored.dtype, np.int32))
        for start, stop in pairwise(self.bounds.tolist()):
            ordered[:, start:stop].sort()
        return ordered

    def quantile(self, share: float) -> np.ndarray:
        position = self.bounds[:-1] + share * (self.counts - 1)
        low, high = (self._ordered[:, each(position).astype(int)] for each in (np.floor, np.ceil))
        between = low + (high.astype(float) - low) * (position % 1)
        return np.where(np.isnan(self.mean), np.nan, between)

    @cached_property
    def depths(self) -> np.ndarray:
        """How far each pixel lies from the outside, in pixels. Holes are not outside."""
        spacing = np.array(spacing_of(self._linear))
        depths = np.empty(len(self.positions))
        room = self.sets.room(np.uint8), self.sets.room(np.int32)
        kernels.measure_depths(*self.sets, spacing / spacing.min(), *room, depths)
        return depths

    @cached_property
    def at_edge(self) -> np.ndarray:
        return self.depths <= self._edge_width

    @cached_property
    def rings(self) -> np.ndarray:
        """Each pixel's ring, from 0 at the edge. A cell's rings are equally wide."""
        deepest = np.maximum.reduceat(self.depths, self.bounds[:-1])
        return (RINGS * (self.depths - 0.5) / self.for_pixels(deepest)).astype(int)

    @cached_property
    def imbalance(self) -> np.ndarray:
        """From a cell's centre to that of its signal, as row + 1j * column, in cell radii."""
        rows, columns = np.divmod(self.positions, self.field.window.shape[2])
        moments = [self.sums(self.centred * along) for along in (rows, columns)]
        down, right = np.tensordot(self._linear, moments / self.total, 1)
        radii = np.sqrt(self.counts * abs(np.linalg.det(self._linear)) / np.pi)
        return np.where(self.total > 0, (down + 1j * right) / radii, np.nan)

    @cached_property
    def grain(self) -> np.ndarray:
        """The mean step in value from a pixel to those below and beside it, away from the edge."""
        flat, width = self.field.window.reshape(len(self.values), -1), self.field.window.shape[2]
        steps = (
            flat.take(self.positions + step, axis=1, mode="clip") - self.values
            for step in (1, width)
        )
        return self.mean_where(~self.at_edge, np.sqrt(sum(step * step for step in steps)))

    def correlations(self, pairs: Sequence[tuple[int, int]]) -> np.ndarray:
        """A row for each pair of channels."""
        products = [self.sums(self.centred[one] * self.centred[other]) for one, other in pairs]
        spreads = [self.deviation[one] * self.deviation[other] for one, other in pairs]
        return np.divide(products, spreads) / self.counts

    @cached_property
    def nuclei(self) -> Packed:
        return Packed(self.field, self._nuclei)

    @cached_property
    def in_cytoplasm(self) -> np.ndarray:
        """No pixel of a cell without a nucleus is: it is not known where that lies."""
        is_nuclear = np.zeros(self.field.window[0].size, bool)
        is_nuclear[self.nuclei.positions] = True
        return ~is_nuclear[self.positions] & self.for_pixels(self.nuclei.counts > 0)
