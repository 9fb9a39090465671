"""One plane of a raw image, as the brightness of cells above their background."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..curves.kernels.pixels import interpolate
from ..curves.polygon import to_complex, to_points
from ..errors import InputError
from ..outlines.geometry import outward, radii_in_pixels, radius_in_pixels
from ..outlines.label_image import Array, Box
from ..outlines.outline import Outline, boxes_of, in_pixels, is_unscaled
from ..outlines.tiles import is_slide

SMOOTHING = 1.0  # pixels
BACKGROUND_PERCENTILE = 5
MOST_SAMPLED_CELLS = 100
MARGIN = 4 * SMOOTHING + 1  # with so much round them, points get one value from any patch
PIXELS_A_CALL = 10_000  # which take as long to smooth as a call of `near` itself


def _box(points: np.ndarray, margin: float, size: Sequence[int]) -> Box:
    """Round (n, 2) points, within an image and never empty."""
    low = np.clip(points.min(axis=0) - margin, 0, np.subtract(size, 1)).astype(int)
    high = np.clip(points.max(axis=0) + margin + 1, low + 1, size).astype(int)
    return slice(low[0], high[0]), slice(low[1], high[1])


def _some(outlines: Sequence[Outline]) -> Sequence[Outline]:
    return outlines[:: -(-len(outlines) // MOST_SAMPLED_CELLS)]


def _thinned(channels: Array, channel: int, outlines: Sequence[Outline]) -> np.ndarray:
    """Some of a plane's values. Those of a slide are from round its cells."""
    size = channels.shape[1:]
    if is_slide(size):
        boxes = [_box(each.box, np.ptp(each.box, axis=0).max(), size) for each in _some(outlines)]
        values = np.concatenate([channels[(channel, *box)][::2, ::2].ravel() for box in boxes])
    else:
        step = max(int(np.sqrt(np.prod(size)) // 300), 1)
        values = channels[channel, ::step, ::step]
    return np.nan_to_num(values.astype(float), posinf=0, neginf=0)


def _contrasts(channels: Array, outlines: Sequence[Outline]) -> np.ndarray:
    """In each channel, how much brighter the cells are than their surroundings."""
    some, size = _some(outlines), channels.shape[1:]
    nodes = in_pixels(some).evenly_spaced(16)
    offsets = np.maximum(0.4 * radii_in_pixels(some), 1.5)[:, None] * outward(nodes)
    points = to_points(np.stack([nodes - offsets, nodes + offsets], axis=1)).round()
    sides = []
    for at in np.clip(points, 0, np.subtract(size, 1)).astype(int):
        rows, columns = box = _box(at.reshape(-1, 2), 0, size)
        window = channels[(slice(None), *box)]
        sides.append(window[:, at[..., 0] - rows.start, at[..., 1] - columns.start])
    values = np.nan_to_num(np.stack(sides, axis=1).astype(float), posinf=0, neginf=0)
    differences = (values[:, :, 0] - values[:, :, 1]).mean(axis=(1, 2))
    return differences / (values.std(axis=(1, 2, 3)) + 1e-30)


@dataclass(frozen=True, eq=False)
class Picture:
    channels: Array  # (channels, rows, columns), which is only read by boxes
    channel: int
    sign: int  # -1 where cells are darker than their surroundings
    background: float
    span: float  # from the background to the brightest cells

    @property
    def faintest(self) -> float:
        """A brightness that cannot be told from the background."""
        return self.span / 500

    @classmethod
    def of(cls, channels: Array, outlines: Sequence[Outline]) -> "Picture":
        """The channel in which these outlines stand out most."""
        corner = boxes_of(outlines).mean(axis=1).max(axis=0)
        if (corner > channels.shape[1:]).any():
            raise InputError(
                f"The image has {channels.shape[1]} × {channels.shape[2]} pixels, and cells lie "
                "beyond them. Give the image that was segmented, and outlines in its pixels."
            )
        contrasts = _contrasts(channels, outlines)
        channel = int(np.abs(contrasts).argmax())
        sign = -1 if contrasts[channel] < 0 else 1
        values = sign * _thinned(channels, channel, outlines)
        low, high = np.percentile(values, [BACKGROUND_PERCENTILE, 99.9])
        return cls(channels, channel, sign, low, high - low or 500.0)

    def patch(self, points: np.ndarray, margin: float) -> tuple[np.ndarray, np.ndarray]:
        """The values in the box round (n, 2) points, and where that box begins."""
        rows, columns = box = _box(points, margin, self.channels.shape[1:])
        values = self.channels[(self.channel, *box)].astype(float)
        return values, np.array([rows.start, columns.start])

    def near(self, points: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The smoothed brightness at complex pixel positions, within the box of (n, 2) points."""
        patch, low = self.patch(points, MARGIN)
        patch = np.where(np.isfinite(patch), self.sign * patch - self.background, 0)
        patch = np.ascontiguousarray(ndimage.gaussian_filter(patch, SMOOTHING))

        def brightness(at: np.ndarray) -> np.ndarray:
            values = np.empty(at.size)
            interpolate(patch, (at.real - low[0]).ravel(), (at.imag - low[1]).ravel(), values)
            return values.reshape(at.shape)

        return brightness

    def at(self, points: np.ndarray) -> np.ndarray:
        """The smoothed brightness at a row of complex points for each cell.

        Cells that lie close together share one patch.
        """
        flat = points.reshape(len(points), -1)
        low, high = (
            to_points(end(flat.real, 1) + 1j * end(flat.imag, 1)) for end in (np.min, np.max)
        )
        corners = np.array([low.min(axis=0), high.max(axis=0)])
        one_by_one = ((high - low + 2 * MARGIN).prod(axis=1) + PIXELS_A_CALL).sum()
        if np.ptp(corners, axis=0).prod() <= one_by_one:
            return self.near(corners)(points)
        boxes = np.stack([low, high], axis=1)
        return np.array([self.near(box)(own) for box, own in zip(boxes, points, strict=True)])

    def within(self, outline: Outline) -> Callable[[np.ndarray], np.ndarray]:
        """The same in and beside an outline, at positions in physical units."""
        margin = radius_in_pixels(outline) * np.array([[-1], [1]])
        brightness, inverse = self.near(outline.box + margin), np.linalg.inv(outline.linear)
        if is_unscaled(outline.linear):
            return brightness
        return lambda at: brightness(to_complex(to_points(at) @ inverse.T))
