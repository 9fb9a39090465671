"""One plane of a raw image, as the brightness of cells above their background."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ..curves.polygon import evenly_spaced, to_complex, to_points
from ..errors import InputError
from ..outlines.label_image import Place
from ..outlines.outline import Outline
from .geometry import outward, radius_in_pixels

SMOOTHING = 1.0  # pixels
BACKGROUND_PERCENTILE = 5
MOST_SAMPLED_CELLS = 100
MOST_CHANNELS = 4  # on the last axis of an image whose cells are polygons, and so tell no size


def channels_at(
    image: Any, place: Place, stack: Sequence[int], plane_shape: Sequence[int]
) -> np.ndarray:
    """(channels, rows, columns) of one plane of cells. A single image serves a whole stack."""
    shape, stack = tuple(image.shape), tuple(stack)
    if plane_shape:
        channels_last = shape[-2:] != tuple(plane_shape)
    else:
        channels_last = len(shape) > 2 and shape[-1] <= MOST_CHANNELS
    leading = shape[: -3 if channels_last else -2]
    if not stack or not leading:
        plane = image[...]
    elif leading[: len(stack)] == stack:
        plane = image[place]
    elif leading[-len(stack) :] == stack:
        plane = image[(slice(None),) * (len(leading) - len(stack)) + place]
    else:
        raise InputError(
            f"The image has shape {shape}, and the cells lie in a stack of {stack} planes. Give "
            "the image that was segmented."
        )
    plane = np.moveaxis(np.asarray(plane), -1, 0) if channels_last else np.asarray(plane)
    return plane.reshape(-1, *plane.shape[-2:])


def _thinned(plane: np.ndarray) -> np.ndarray:
    step = max(int(np.sqrt(plane.size) // 300), 1)
    return np.nan_to_num(plane[::step, ::step].astype(float), posinf=0, neginf=0)


def _contrasts(channels: np.ndarray, outlines: Sequence[Outline]) -> np.ndarray:
    """In each channel, how much brighter the cells are than their surroundings."""
    sides = []
    for outline in outlines[:: -(-len(outlines) // MOST_SAMPLED_CELLS)]:
        nodes = evenly_spaced(outline.pixels, 16)
        offsets = max(0.4 * radius_in_pixels(outline), 1.5) * outward(nodes)
        sides.append([nodes - offsets, nodes + offsets])
    at = np.clip(to_points(np.array(sides)).round(), 0, np.array(channels.shape[1:]) - 1)
    rows, columns = np.moveaxis(at.astype(int), -1, 0)
    values = np.nan_to_num(channels[:, rows, columns].astype(float), posinf=0, neginf=0)
    differences = (values[:, :, 0] - values[:, :, 1]).mean(axis=(1, 2))
    return differences / (values.std(axis=(1, 2, 3)) + 1e-30)


@dataclass(frozen=True, eq=False)
class Picture:
    plane: np.ndarray
    channel: int
    sign: int  # -1 where cells are darker than their surroundings
    background: float
    span: float  # from the background to the brightest cells

    @property
    def faintest(self) -> float:
        """A brightness that cannot be told from the background."""
        return self.span / 500

    @classmethod
    def of(cls, channels: np.ndarray, outlines: Sequence[Outline]) -> "Picture":
        """The channel in which these outlines stand out most."""
        corner = np.max([outline.box.mean(axis=0) for outline in outlines], axis=0)
        if (corner > channels.shape[1:]).any():
            raise InputError(
                f"The image has {channels.shape[1]} × {channels.shape[2]} pixels, and cells lie "
                "beyond them. Give the image that was segmented, and outlines in its pixels."
            )
        contrasts = _contrasts(channels, outlines)
        channel = int(np.abs(contrasts).argmax())
        sign = -1 if contrasts[channel] < 0 else 1
        values = sign * _thinned(channels[channel])
        low, high = np.percentile(values, [BACKGROUND_PERCENTILE, 99.9])
        return cls(channels[channel], channel, sign, low, high - low or 500.0)

    def near(self, points: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The smoothed brightness at complex pixel positions, within the box of (n, 2) points."""
        size = np.array(self.plane.shape)
        low = np.clip(points.min(axis=0) - 4 * SMOOTHING, 0, size - 1).astype(int)
        high = np.clip(points.max(axis=0) + 4 * SMOOTHING + 1, low + 1, size).astype(int)
        patch = self.sign * self.plane[low[0] : high[0], low[1] : high[1]].astype(float)
        patch = np.where(np.isfinite(patch), patch - self.background, 0)
        patch = ndimage.gaussian_filter(patch, SMOOTHING)

        def brightness(at: np.ndarray) -> np.ndarray:
            coordinates = [at.real - low[0], at.imag - low[1]]
            return ndimage.map_coordinates(patch, coordinates, order=1, mode="nearest")

        return brightness

    def within(self, outline: Outline) -> Callable[[np.ndarray], np.ndarray]:
        """The same in and beside an outline, at positions in physical units."""
        margin = radius_in_pixels(outline) * np.array([[-1], [1]])
        brightness, inverse = self.near(outline.box + margin), np.linalg.inv(outline.linear)
        return lambda at: brightness(to_complex(to_points(at) @ inverse.T))
