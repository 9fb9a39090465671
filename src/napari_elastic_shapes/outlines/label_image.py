"""Checking a label image, and walking through its planes and objects."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..errors import InputError, NotLabels

MASK_VALUES = (1, 255, 65535)
EIGHT_WAYS = np.ones((3, 3), bool)
SPECK = 20  # pixels
SHORTEST_DIVIDER = 4  # pixels
SMALLEST_SHARE = 0.04  # of its neighbour, for a piece behind such a line to be a cell
SEGMENT_FIRST = "Segment it first, so that each cell has one whole number and the background 0."

MOST_COMPARED_PIXELS = 2**24
SAME_PICTURE = 0.5  # the share of a coarse level's cells that must lie on the finer level's

Box = tuple[slice, slice]
Place = tuple[int, ...]  # a plane's index along a stack's leading axes
WHOLE: Box = slice(None), slice(None)


class Array(Protocol):
    """What is needed of an image. NumPy, Dask and Zarr arrays all have it."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: Any, /) -> Any: ...


def looks_like_intensities(plane: np.ndarray) -> bool:
    """Whether neighbouring values differ too often, and equal ones scatter, to be labels."""
    left, right = plane[:, :-1], plane[:, 1:]
    both = (left > 0) & (right > 0)
    pairs = int(np.count_nonzero(both))
    changing = np.count_nonzero(both & (left != right)) / max(pairs, 1)
    if pairs < 100 or changing < 0.1:
        return False
    from skimage.measure import label

    return bool(changing > 0.6 or label(plane).max() > 10 * len(np.unique(plane)))


def whole_numbers(plane: np.ndarray) -> np.ndarray:
    if plane.dtype.kind == "b":
        return plane.astype(np.uint8)
    if plane.dtype.kind not in "iuf":
        raise InputError(f"The label image holds {plane.dtype} values. {SEGMENT_FIRST}")
    if plane.dtype.kind == "f":
        if not np.isfinite(plane).all():
            raise InputError("The label image holds NaN or infinity. Set those pixels to 0.")
        if (plane != np.rint(plane)).any():
            raise NotLabels(
                "The image holds fractions, like a probability map or photograph, and not "
                f"labels. {SEGMENT_FIRST}"
            )
        plane = plane.astype(np.int64)
    if plane.size and plane.min() < 0:
        raise InputError(
            f"The label image holds negative values, down to {plane.min()}. Use 0 for the "
            "background and positive numbers for cells. If that value is the background, give "
            f"background={plane.min()}."
        )
    return plane.astype(plane.dtype.newbyteorder("="), copy=False)


def looks_like_labels(plane: np.ndarray) -> bool:
    """Whether a plane of an image holds a background and objects, and no photograph."""
    try:
        labels = checked_plane(plane)
    except InputError:
        return False
    return bool(labels.any() and not labels.all())


def checked_plane(raw: np.ndarray, trusted: bool = False) -> np.ndarray:
    """A plane as native whole numbers, or an error if it cannot be labels."""
    plane = whole_numbers(raw)
    if not trusted and plane.any() and looks_like_intensities(plane):
        raise NotLabels(
            "The image changes from pixel to pixel, like a photograph or probability map, "
            f"and not like labels. {SEGMENT_FIRST}"
        )
    return plane


def _shows_the_same(fine: Any, coarse: Any) -> bool:
    """Whether `coarse` is a smaller picture of `fine`, judged by its middle plane."""
    if len(fine.shape) != len(coarse.shape) or len(fine.shape) < 2:
        return False
    factors = np.divide(fine.shape, np.maximum(coarse.shape, 1))
    if factors.min() < 1 or factors.max() < 1.4:
        return False
    middle = [size // 2 for size in coarse.shape[:-2]]
    small = np.asarray(coarse[(*middle, ...)])
    large = np.asarray(fine[(*(middle * factors[:-2]).astype(int).tolist(), ...)])
    rows, columns = (
        ((np.arange(size) + 0.25) * factor).astype(int)
        for size, factor in zip(small.shape, factors[-2:], strict=True)
    )
    sampled = large[np.ix_(rows, columns)]
    either = (small > 0) | (sampled > 0)
    return not either.any() or bool((small == sampled)[either].mean() >= SAME_PICTURE)


def _is_pyramid(levels: Sequence[Any]) -> bool:
    shrinking = all(
        all(np.greater_equal(fine.shape, coarse.shape)) and fine.shape != coarse.shape
        for fine, coarse in pairwise(levels)
    )
    # Finer levels may not fit in memory, and in coarser ones the cells shrink to nothing.
    small_enough = [
        (fine, coarse)
        for fine, coarse in pairwise(levels)
        if np.prod(fine.shape[-2:]) <= MOST_COMPARED_PIXELS
    ]
    return shrinking and (not small_enough or _shows_the_same(*small_enough[0]))


class LabelImage:
    """A 2D label image or a stack of them, read one plane at a time.

    Attributes
    ----------
    shape : tuple of int
        For frames of different sizes, that of a stack that could hold them all.
    ragged : bool
        Whether it is such frames.
    """

    def __init__(self, labels: Any) -> None:
        self.ragged = False
        self._last_axis: tuple[Any, ...] = ()
        listed = isinstance(labels, Sequence) and all(hasattr(each, "shape") for each in labels)
        shapes = {tuple(each.shape) for each in labels} if listed else set()
        dimensions = {len(shape) for shape in shapes}
        if len(shapes) > 1 and len(dimensions) == 1 and min(dimensions) > 1:
            if _is_pyramid(labels):
                labels = labels[0]
            elif dimensions == {2}:
                self.data, self.ragged = labels, True
                self.shape = (len(labels), *np.max(list(shapes), axis=0).tolist())
                return
        if not hasattr(labels, "shape"):
            try:
                labels = np.asarray(labels)
            except ValueError:
                raise InputError(
                    "The label image is a list of arrays of different sizes, but not a pyramid. "
                    "Give one array, or give each image a name of its own with Study.from_labels."
                ) from None
        shape = tuple(int(size) for size in labels.shape)
        if len(shape) > 2 and shape[-1] == 1:
            shape = shape[:-1]
            self._last_axis = (0,)
        if len(shape) < 2:
            raise InputError(f"The label image has shape {shape}. Give rows and columns.")
        if len(shape) > 2 and shape[-1] in (3, 4):
            raise InputError(
                f"The image has shape {shape}, like a colour (RGB) photograph or a coloured "
                f"view of labels. {SEGMENT_FIRST}"
            )
        self.data, self.shape = labels, shape

    def places(self) -> list[Place]:
        return list(np.ndindex(self.shape[:-2]))

    def raw(self, place: Place, box: Box = WHOLE) -> np.ndarray:
        """A plane as stored, or a part of one."""
        if self.ragged:
            return np.asarray(self.data[place[0]])[box]
        if box == WHOLE and len(self.data.shape) == 2:  # it need not have NumPy's indexing
            return np.asarray(self.data)
        return np.asarray(self.data[(*place, *box, *self._last_axis)])

    def plane(self, place: Place) -> np.ndarray:
        return checked_plane(self.raw(place))

    def first_with_contrast(self) -> np.ndarray | None:
        """The first plane that is not the same everywhere, if it holds numbers."""
        for place in self.places():
            plane = self.raw(place)
            if plane.dtype.kind not in "biuf":
                return None
            if plane.size and (plane != plane[:1, :1]).any():
                return plane
        return None

    def is_mask(self) -> bool:
        """Whether this is a binary mask of several objects, which have no numbers yet."""
        several, values = False, set()
        for place in self.places():
            plane = whole_numbers(self.raw(place))
            top = int(plane.max(initial=0))
            if top == 0:
                continue
            values.add(top)
            if top not in MASK_VALUES or len(values) > 1 or ((plane != top) & (plane > 0)).any():
                return False
            several = several or bool(split_mask(plane).max() > 1)
        return several


class Planes(LabelImage):
    """A label image whose planes are made as they are asked for."""

    def __init__(
        self, shape: tuple[int, ...], read: Callable[[Place, Box], np.ndarray], ragged: bool = False
    ) -> None:
        self.shape = shape
        self.ragged = ragged
        self._read = read

    @classmethod
    def converted(cls, image: LabelImage, convert: Callable[[np.ndarray], np.ndarray]) -> "Planes":
        return cls(image.shape, lambda *where: convert(image.raw(*where)), image.ragged)

    def raw(self, place: Place, box: Box = WHOLE) -> np.ndarray:
        return self._read(place, box)


def plane_identity(place: Sequence[int], stack: Sequence[int]) -> dict[str, int]:
    """`frame` counts along the first of a stack's leading axes, and `slice` along the rest."""
    identity = {"frame": int(place[0]) if len(place) else 0}
    if len(place) == 2:
        identity["slice"] = int(place[1])
    elif len(place) > 2:
        identity["slice"] = int(np.ravel_multi_index(tuple(place[1:]), tuple(stack[1:])))
    return identity


def _pairs(one: np.ndarray, other: np.ndarray, where: np.ndarray) -> list[tuple[int, int]]:
    """The two numbers, lower first, wherever they are of different objects."""
    pairs = np.sort([one[where], other[where]], axis=0)
    return list(map(tuple, pairs.T[(pairs[0] > 0) & (pairs[0] != pairs[1])].tolist()))


def facing_in(pieces: np.ndarray) -> list[list[tuple[int, int]]]:
    """Which two objects lie either side of a single empty pixel: along rows, and along columns."""
    return [
        _pairs(each[:, :-2], each[:, 2:], (each[:, 1:-1] == 0) & (each[:, 2:] > 0))
        for each in (pieces, pieces.T)
    ]


def graph_of(pairs: Sequence[tuple[int, int]], highest: int) -> coo_array:
    ends = np.array(pairs, np.int32).reshape(-1, 2).T
    return coo_array((np.ones(len(pairs)), tuple(ends)), (highest + 1, highest + 1))


def split_mask(plane: np.ndarray) -> np.ndarray:
    """Number the connected objects of a binary mask, in the order of their first pixels.

    Pixels that meet at a corner are joined, unless they are of two cells that face each other
    along a line of one pixel. A watershed leaves such lines, and they slant by corners.
    """
    pieces, count = ndimage.label(plane)
    empty = pieces == 0
    corners = {
        *_pairs(pieces[:-1, :-1], pieces[1:, 1:], empty[:-1, 1:] & ~empty[1:, 1:] & empty[1:, :-1]),
        *_pairs(
            pieces[:-1, 1:], pieces[1:, :-1], empty[:-1, :-1] & ~empty[1:, :-1] & empty[1:, 1:]
        ),
    }
    if not corners:
        return pieces
    sizes = np.bincount(pieces.ravel())
    across, down = map(Counter, facing_in(pieces))

    def are_two_cells(pair: tuple[int, int]) -> bool:
        smaller, larger = sorted(sizes[list(pair)])
        faces = max(across[pair], down[pair]) >= SHORTEST_DIVIDER
        return faces and smaller >= max(SPECK, SMALLEST_SHARE * larger)

    joined = [pair for pair in corners if not are_two_cells(pair)]
    return connected_components(graph_of(joined, count), directed=False)[1][pieces]
