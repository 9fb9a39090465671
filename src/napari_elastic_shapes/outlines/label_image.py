"""Checking a label image, and walking through its planes and objects."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from ..errors import InputError

MASK_VALUES = (1, 255, 65535)
EIGHT_WAYS = np.ones((3, 3), bool)
SEGMENT_FIRST = "Segment it first, so that each cell has one whole number and the background 0."

Box = tuple[slice, slice]


def _looks_like_intensities(plane: np.ndarray) -> bool:
    """Whether neighbouring values differ too often, and equal ones scatter, to be labels."""
    left, right = plane[:, :-1], plane[:, 1:]
    both = (left > 0) & (right > 0)
    pairs = int(np.count_nonzero(both))
    changing = np.count_nonzero(both & (left != right)) / max(pairs, 1)
    if pairs < 100 or changing < 0.1:
        return False
    from skimage.measure import label

    return bool(changing > 0.6 or label(plane).max() > 10 * len(np.unique(plane)))


def _whole_numbers(plane: np.ndarray) -> np.ndarray:
    if plane.dtype.kind == "b":
        return plane.astype(np.uint8)
    if plane.dtype.kind not in "iuf":
        raise InputError(f"The label image holds {plane.dtype} values. {SEGMENT_FIRST}")
    if plane.dtype.kind == "f":
        if not np.isfinite(plane).all():
            raise InputError("The label image holds NaN or infinity. Set those pixels to 0.")
        if (plane != np.rint(plane)).any():
            raise InputError(
                "The image holds fractions, like a probability map or photograph, and not "
                f"labels. {SEGMENT_FIRST}"
            )
        plane = plane.astype(np.int64)
    if plane.size and plane.min() < 0:
        raise InputError(
            f"The label image holds negative values, down to {plane.min()}. Use 0 for the "
            "background and positive numbers for cells."
        )
    return plane.astype(plane.dtype.newbyteorder("="), copy=False)


def checked_plane(raw: np.ndarray) -> np.ndarray:
    """A plane as native whole numbers, or an error if it cannot be labels."""
    plane = _whole_numbers(raw)
    if _looks_like_intensities(plane):
        raise InputError(
            "The image changes from pixel to pixel, like a photograph or probability map, "
            f"and not like labels. {SEGMENT_FIRST}"
        )
    return plane


class LabelImage:
    """A 2D label image or a stack of them, read one plane at a time."""

    def __init__(self, labels: Any) -> None:
        levels = isinstance(labels, Sequence) and len(labels) and hasattr(labels[0], "shape")
        if levels and len(labels[0].shape) > 1 and labels[0].shape != labels[-1].shape:
            labels = labels[0]  # a pyramid
        if not hasattr(labels, "shape"):
            try:
                labels = np.asarray(labels)
            except ValueError:
                raise InputError("The label image is ragged. Give one array.") from None
        shape = tuple(labels.shape)
        self._data, self._tail = labels, ()  # type: Any, tuple[Any, ...]
        if len(shape) > 2 and shape[-1] == 1:
            shape, self._tail = shape[:-1], (slice(None), slice(None), 0)
        if len(shape) < 2:
            raise InputError(f"The label image has shape {shape}. Give rows and columns.")
        if len(shape) > 2 and shape[-1] in (3, 4):
            raise InputError(
                f"The image has shape {shape}, like a colour (RGB) photograph or a coloured "
                f"view of labels. {SEGMENT_FIRST}"
            )
        self.shape = shape

    def places(self) -> list[tuple[int, ...]]:
        """The index of each plane along the leading axes."""
        return list(np.ndindex(self.shape[:-2]))

    def identity(self, place: tuple[int, ...]) -> dict[str, int]:
        """A plane's columns in a table."""
        return plane_identity(place, self.shape[:-2])

    def raw(self, place: tuple[int, ...]) -> np.ndarray:
        """A plane as stored."""
        return np.asarray(self._data[place + self._tail] if place + self._tail else self._data)

    def plane(self, place: tuple[int, ...]) -> np.ndarray:
        return checked_plane(self.raw(place))

    def is_mask(self) -> bool:
        """Whether this is a binary mask of several objects, which have no numbers yet."""
        several, values = False, set()
        for place in self.places():
            plane = self.plane(place)
            top = int(plane.max(initial=0))
            if top == 0:
                continue
            values.add(top)
            if top not in MASK_VALUES or len(values) > 1 or ((plane != top) & (plane > 0)).any():
                return False
            several = several or ndimage.label(plane, EIGHT_WAYS)[1] > 1
        return several


def plane_identity(place: Sequence[int], stack: Sequence[int]) -> dict[str, int]:
    """`frame` counts along the first of a stack's leading axes, and `slice` along the rest."""
    identity = {"frame": int(place[0]) if len(place) else 0}
    if len(place) > 1:
        identity["slice"] = int(np.ravel_multi_index(tuple(place[1:]), tuple(stack[1:])))
    return identity


def split_mask(plane: np.ndarray) -> np.ndarray:
    """Number the connected objects of a binary mask."""
    return ndimage.label(plane, EIGHT_WAYS)[0]


def objects(plane: np.ndarray) -> Iterator[tuple[int, Box, np.ndarray]]:
    """Each label with its bounding box and its mask in that box, in rising order."""
    if not plane.size:
        return
    numbers = None
    if plane.max() > plane.size:  # find_objects keeps a slot for every number up to the largest
        numbers = np.union1d(plane[plane > 0], np.zeros(1, plane.dtype))
        plane = np.searchsorted(numbers, plane)
    for index, box in enumerate(ndimage.find_objects(plane), start=1):
        if box is not None:
            yield index if numbers is None else int(numbers[index]), box, plane[box] == index
