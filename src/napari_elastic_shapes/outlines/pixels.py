"""Sets of pixels, held at a bit each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.draw import polygon

from ..curves.kernels import pixels as kernels
from .label_image import Box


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


class PixelSets(NamedTuple):
    """Many of them, as the kernels take them."""

    bits: np.ndarray
    offsets: np.ndarray
    boxes: np.ndarray

    @classmethod
    def of(cls, sets: Sequence[Pixels]) -> "PixelSets":
        bits = np.frombuffer(bytearray().join(each.bits for each in sets), np.uint8)
        offsets = np.cumsum([0, *(len(each.bits) for each in sets)], dtype=np.int64)
        return cls(bits, offsets, np.array([each[:4] for each in sets], np.int64).reshape(-1, 4))

    def room(self, dtype: type) -> np.ndarray:
        """Enough for the mask of any one, with a frame."""
        return np.empty((self.boxes[:, 2:] + 2).prod(axis=1).max(initial=0), dtype)


def objects_in(plane: np.ndarray) -> dict[int, Pixels]:
    """By label, in rising order."""
    highest, numbers = int(plane.max(initial=0)), None
    if not highest:
        return {}
    if highest > min(plane.size, 2**31 - 1):  # find_objects keeps a slot for every number
        numbers = np.union1d(plane[plane > 0], np.zeros(1, plane.dtype))
        plane = np.searchsorted(numbers, plane)
    plane = np.array(plane, np.int32, order="C")
    found = {at: box for at, box in enumerate(ndimage.find_objects(plane), start=1) if box}
    places = [
        (rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start)
        for rows, columns in found.values()
    ]
    boxes, indices = np.array(places, np.int64), np.array(list(found), np.int64)
    offsets = np.append(0, np.cumsum((boxes[:, 2] * boxes[:, 3] + 7) // 8))
    bits = np.zeros(offsets[-1], np.uint8)
    kernels.pack_masks(plane, indices, boxes, offsets, bits)
    content, ends = bits.tobytes(), offsets.tolist()
    labels = (indices if numbers is None else numbers[indices]).tolist()
    return {
        label: Pixels(*place, content[ends[at] : ends[at + 1]])
        for at, (label, place) in enumerate(zip(labels, places, strict=True))
    }
