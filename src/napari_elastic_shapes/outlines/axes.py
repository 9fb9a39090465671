"""Which axis of an image is which: time, depth, channels or colours."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, NotLabels
from ..notes import Level, Note, Notes
from ..settings import ImageReading
from .label_image import Box, LabelImage, Place, Planes, checked_plane
from .tiles import TILE, is_slide

MOST_SAMPLES = 4  # a last axis this short holds channels or colours, and is no image's width
UNKNOWN = "Q"
CHANNEL_PLANES = "channel_planes"  # the code of a note
Z_NOTE = Note(
    "z_stack",
    "It is a z-stack, so each slice of a cell counts as a cell, and change runs along z and not "
    "time. For one outline an object, give volume=section or volume=projection. If the planes are "
    "times, give axes=TYX.",
    Level.CHOICE,
)


@dataclass
class Arranged:
    """An image with time first and rows and columns last.

    Attributes
    ----------
    image : LabelImage
        If it is `coloured`, its planes have a further axis of grey or RGB, and perhaps alpha.
    leading : str
        A letter for each leading axis.
    channels : tuple of int
        The stored number of each plane along a leading axis C.
    """

    image: LabelImage
    stored_axes: str
    leading: str
    coloured: bool = False
    channels: tuple[int, ...] = ()

    def channel_of(self, place: Place) -> dict[str, int]:
        if "C" not in self.leading:
            return {}
        return {"channel": self.channels[place[self.leading.index("C")]]}


def _middle(data: Any, axes: str, samples: int) -> np.ndarray:
    """The middle plane, or a slide's middle, with all of the axis `samples`, which comes last."""
    kept = [at for at, letter in enumerate(axes) if letter in "YX" or at == samples]
    index = [slice(None) if at in kept else size // 2 for at, size in enumerate(data.shape)]
    plane = [axes.index(letter) for letter in "YX"]
    if is_slide([data.shape[at] for at in plane]):
        for at in plane:
            start = max(data.shape[at] - TILE, 0) // 2
            index[at] = slice(start, start + TILE)
    return np.moveaxis(np.asarray(data[tuple(index)]), kept.index(samples), -1)


def _holds_numbers(pixels: np.ndarray) -> bool:
    """Whether the samples count up like labels, where colours would spread over their range."""
    values = np.unique(pixels)
    if pixels.dtype.kind == "f" and (values % 1 != 0).any():
        return False
    return bool(values.max() <= 3 * len(values) and values.max() not in (255, 65535))


def _samples_letter(pixels: np.ndarray, planar: bool) -> str:
    """What an axis of samples is. Many programs write any axis of 3 or 4 as if it were colours."""
    if planar:
        if pixels.dtype != np.uint8 or _holds_numbers(pixels):
            return UNKNOWN
        shared = pixels[np.count_nonzero(pixels, axis=-1) > 1]
        agree = np.where(shared, shared, 255).min(axis=-1) == shared.max(axis=-1)
        return UNKNOWN if len(shared) and agree.mean() > 0.9 else "S"
    colours = pixels[..., :3]
    if pixels.shape[-1] == 2:
        is_alpha = (pixels[..., 1] == pixels[..., 1].max()).all() and pixels[..., 1].max() >= 255
        return "S" if is_alpha else "C"
    if (colours == colours[..., :1]).all():
        return "S"
    return "C" if _holds_numbers(pixels) else "S"


def _guessed(data: Any, stored: str, notes: Notes) -> str:
    shape = data.shape
    axes = stored or UNKNOWN * (len(shape) - 2) + "YX"
    is_narrow = len(shape) > 2 and axes.endswith("YX") and shape[-1] <= MOST_SAMPLES
    if is_narrow and (shape[-1] == 1 or shape[-3] > MOST_SAMPLES):
        axes = axes[:-3] + "YXS"
    if "A" in axes:  # a picture's own colours and alpha, of which there is no doubt
        return axes.replace("A", "S")
    if "S" not in axes or shape[axes.index("S")] == 1:
        return axes
    at = axes.index("S")
    planar = at < len(axes) - 1
    letter = "C" if shape[at] > MOST_SAMPLES else _samples_letter(_middle(data, axes, at), planar)
    if planar and letter == "S":
        notes.warn(
            "rgb_planes",
            "Its planes were read as red, green and blue. If they are not, give axes=TYX.",
        )
    return axes.replace("S", letter)


def _chosen_channel(channel: str, count: int) -> int:
    if not (channel.isdecimal() and int(channel) < count):
        raise InputError(f"It has no channel {channel!r}. Give a number from 0 to {count - 1}.")
    return int(channel)


def _label_channels(data: Any, axes: str, notes: Notes) -> tuple[int, ...]:
    """The channels that are no photographs."""
    pixels = _middle(data, axes, axes.index("C"))
    kept, others = [], []
    for channel in range(pixels.shape[-1]):
        try:
            checked_plane(pixels[..., channel])
        except NotLabels:
            others.append(channel)
        else:
            kept.append(channel)
    if not kept:
        return tuple(others)
    if others:
        notes.warn(
            "unused_channel",
            f"Channel {', '.join(map(str, others))} holds no labels, and was not read.",
        )
    return tuple(kept)


def arrange(labels: Any, stored_axes: str, how: ImageReading, notes: Notes) -> Arranged:
    """Put an image's axes in order. `stored_axes` is what its file says, if anything."""
    if not hasattr(labels, "shape") or len(labels.shape) < 2:
        image = LabelImage(labels)  # a list of planes, or a pyramid
        if image.ragged:
            return Arranged(image, "TYX", "T")
        labels = image.data
    axes = how.axes or _guessed(labels, stored_axes, notes)
    if len(axes) != len(labels.shape):
        raise InputError(
            f"axes is {axes}, but the image has shape {tuple(labels.shape)}. Give a letter for "
            "each axis."
        )

    if how.channel and not {*"CS"} & {*axes}:
        axes = "C".join(axes.rsplit(UNKNOWN, 1))
    fixed: dict[int, int] = {}
    channels: tuple[int, ...] = ()
    samples = next((axes.index(letter) for letter in "CS" if letter in axes), None)
    if how.channel:
        count = 1 if samples is None else labels.shape[samples]
        chosen = _chosen_channel(how.channel, count)
        if samples is not None:
            fixed[samples] = chosen
    elif "C" in axes:
        channels = _label_channels(labels, axes, notes)
        if len(channels) == 1:
            fixed[axes.index("C")] = channels[0]
        else:
            notes.warn(
                CHANNEL_PLANES,
                f"Its axes are {axes.replace(UNKNOWN, '?')}, and each channel was read as a plane "
                "of labels. To read one, give channel=0 or another number.",
            )
    if "S" in axes and labels.shape[axes.index("S")] == 1:
        fixed[axes.index("S")] = 0

    free = [at for at in range(len(axes)) if at not in fixed]
    within = [at for at in free if axes[at] in "YXS"]
    leading = sorted((at for at in free if at not in within), key=lambda at: axes[at] != "T")
    order = np.argsort(["YXS".index(axes[at]) for at in within])

    def read(place: Place, box: Box) -> np.ndarray:
        index: list[Any] = [fixed.get(at, slice(None)) for at in range(len(axes))]
        index[axes.index("Y")], index[axes.index("X")] = box
        for at, position in zip(leading, place, strict=True):
            index[at] = channels[position] if axes[at] == "C" else position
        return np.asarray(labels[tuple(index)]).transpose(order)

    stack = [len(channels) if axes[at] == "C" else labels.shape[at] for at in leading]
    shape = tuple(map(int, [*stack, *(labels.shape[axes.index(letter)] for letter in "YX")]))
    letters = "".join(axes[at] if axes[at] in "TZC" else UNKNOWN for at in leading)
    return Arranged(Planes(shape, read), axes, letters, len(within) == 3, channels)


def describe_planes(leading: str, shape: tuple[int, ...]) -> list[Note]:
    """What it means that each plane of a stack gives outlines of its own."""
    long_axes = {letter for letter, size in zip(leading, shape, strict=False) if size > 1}
    if "Z" in long_axes:
        return [Z_NOTE]
    if UNKNOWN in long_axes:
        return [
            Note(
                "unnamed_axes",
                "Its axes are not named, so its planes count as frames. If they are slices in z, "
                "give volume=section for one outline an object.",
                Level.CHOICE,
            )
        ]
    return []
