"""Which axes of a raw image are rows, columns, frames and channels, given the cells on it."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ...errors import InputError
from ...outlines.axes import MOST_SAMPLES
from ...outlines.label_image import Array, Box, Place
from .files import Header

COLOURS = "red", "green", "blue"
ONLY_CHANNEL = "intensity"
ANY = -1  # in place of a number of named channels: any further axis may be taken for them
IF_CHANNELS = "If they are channels, give channels= a name for each."
AXIS_WORDS = {"T": "frames", "Z": "slices in z"}
# What programs write for a channel that has no name, and what Bio-Formats puts before one.
_NO_NAME = re.compile(r"channel:\d+:\d+|c:\d+.*|.*\.(tiff?|png|nd2|czi|lif)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Each number is an axis of the image as it is stored. Any other axis has the size 1."""

    shape: tuple[int, ...]
    rows: int  # and the next is the columns
    stack: tuple[int | None, ...]  # None where one plane serves all along that axis of the cells
    channel: int | None
    channels: tuple[str, ...]  # a name is empty if the file gives none
    took_channels: bool = False  # whether what the file calls channels was taken for frames

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return self.shape[self.rows : self.rows + 2]

    def window(self, image: Array, place: Place, box: Box) -> np.ndarray:
        """(channels, rows, columns) of a box in one plane of the cells."""
        index: list[Any] = [0] * len(self.shape)
        index[self.rows : self.rows + 2] = box
        for axis, position in zip(self.stack, place, strict=True):
            if axis is not None:
                index[axis] = position
        if self.channel is None:
            return np.asarray(image[tuple(index)])[None]
        index[self.channel] = slice(len(self.channels))
        pixels = np.asarray(image[tuple(index)])
        return np.moveaxis(pixels, -1, 0) if self.channel > self.rows else pixels


def fits(image_shape: tuple[int, ...], labels_shape: tuple[int, ...]) -> bool:
    """Whether an image has the size of these labels. Channels may come first or last."""
    plane = tuple(labels_shape[-2:])
    return not plane or plane in (tuple(image_shape[-2:]), tuple(image_shape[-3:-1]))


def _rows_axis(header: Header, plane: tuple[int, ...]) -> int:
    shape = header.shape
    says_last = header.axes.endswith(("YXS", "YXA", "YXC"))
    if plane:
        has_channels_last = shape[-2:] != plane or (says_last and shape[-3:-1] == plane)
    else:
        has_channels_last = says_last or (len(shape) > 2 and shape[-1] <= MOST_SAMPLES)
    return len(shape) - (3 if has_channels_last else 2)


def _names(header: Header, axis: int | None) -> tuple[str, ...]:
    count = 1 if axis is None else header.shape[axis]
    is_last = axis == len(header.shape) - 1
    if is_last and header.axes.endswith("A"):  # alpha is no channel
        return COLOURS if count > 2 else ("",)
    names = tuple("" if _NO_NAME.fullmatch(each) else each.strip() for each in header.channels)
    if len(set(names)) == len(names) == count and all(names):
        return names
    return COLOURS if is_last and count == len(COLOURS) else ("",) * count


def layout_of(
    header: Header, stack: tuple[int, ...], plane: tuple[int, ...], named: int = 0
) -> Layout:
    """`plane` is empty for polygons, which may leave the last frames empty.

    `named` is how many channels the user has named. The message of an InputError is the remedy.
    """
    shape = header.shape
    if len(shape) < 2 or not fits(shape, plane):
        raise InputError("Give the image that was segmented, without cropping or scaling.")
    rows = _rows_axis(header, plane)
    letters = header.axes if header.axes[rows : rows + 2] == "YX" else "Q" * len(shape)
    free = [at for at, size in enumerate(shape) if at not in (rows, rows + 1) and size > 1]
    leading = [at for at in free if at < rows]
    long = [at for at, size in enumerate(stack) if size > 1] if leading else []

    def can_be_frames(axes: tuple[int, ...]) -> bool:
        sizes = zip((shape[at] for at in axes), (stack[at] for at in long), strict=True)
        return all(own == cells if plane else own >= cells for own, cells in sizes)

    # Fiji often calls frames channels. But not in a file that has frames too.
    said = [at for at in leading if letters[at] in AXIS_WORDS]
    has_frames = bool(long) and len(said) >= len(long)
    choices = list(filter(can_be_frames, combinations(said if has_frames else leading, len(long))))
    if not choices:
        raise InputError("Give an image that has a plane for each plane of the cells.")
    frames = min(choices, key=lambda axes: sum(letters[at] in "CS" for at in axes))

    took_channels = any(letters[at] == "C" for at in frames)
    if took_channels and len(free) == 1 and named == shape[free[0]]:
        frames, long, took_channels = (), [], False

    others = [at for at in free if at not in frames]
    channel = others[0] if others else None
    if len(others) > 1:
        raise InputError(
            "It is unclear which axis holds the channels. Save the image with only the plane or "
            "projection that was segmented."
        )
    if (
        channel is not None
        and letters[channel] in AXIS_WORDS
        and named not in (ANY, shape[channel])
    ):
        raise InputError(
            f"The image's file says that it has {shape[channel]} {AXIS_WORDS[letters[channel]]}. "
            f"Save only the plane or projection that was segmented. {IF_CHANNELS}"
        )
    of_stack = dict(zip(long, frames, strict=True))
    axes = tuple(map(of_stack.get, range(len(stack))))
    return Layout(shape, rows, axes, channel, _names(header, channel), took_channels)
