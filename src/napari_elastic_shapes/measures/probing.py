"""The values of an image at points within a cell, to which no pixel outside the cell adds."""

import numpy as np
from scipy import ndimage

from ..curves.polygon import evenly_spaced, signed_area, to_points
from ..outlines.geometry import outward
from ..outlines.outline import Outline
from ..outlines.pixels import Pixels

LEAST_COVER = 0.05  # how much of a point's neighbourhood must be the cell's
EDGE_POINTS = 100


def values_at(window: np.ndarray, pixels: Pixels, points: np.ndarray) -> np.ndarray:
    """(channels, points) interpolated values; NaN outside. `window` has all channels of its box."""
    own = pixels.mask() & np.isfinite(window).all(axis=0)
    planes = np.zeros((1 + len(window), pixels.height + 2, pixels.width + 2))
    planes[0, 1:-1, 1:-1], planes[1:, 1:-1, 1:-1] = own, np.where(own, window, 0)
    at = (points - (pixels.top - 1, pixels.left - 1)).T
    cover, *sums = (ndimage.map_coordinates(plane, at, order=1) for plane in planes)
    return sums / np.where(cover > LEAST_COVER, cover, np.nan)


def across_the_band(
    window: np.ndarray, pixels: Pixels, nodes: np.ndarray, depth: float, width: float
) -> np.ndarray:
    """(channels, nodes) means across a band that begins at a depth inside a complex polygon."""
    inwards = -np.sign(signed_area(nodes)) * outward(nodes)
    steps = max(round(width), 1)
    depths = depth + (np.arange(steps) + 0.5) * width / steps
    probes = to_points(nodes + depths[:, None] * inwards).reshape(-1, 2)
    values = values_at(window, pixels, probes).reshape(len(window), steps, len(nodes))
    return np.ma.masked_invalid(values).mean(axis=1).filled(np.nan)


def along_the_edge(
    window: np.ndarray, pixels: Pixels, outline: Outline, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """(EDGE_POINTS, 2) points in pixels, and each channel's mean across the edge band at each.

    The points run counter-clockwise from the outline's top.
    """
    nodes = evenly_spaced(np.roll(outline.pixels, -outline.pixels[:, 0].argmin(), 0), EDGE_POINTS)
    nodes = np.roll(nodes, -nodes.real.argmin())
    return to_points(nodes), across_the_band(window, pixels, nodes, 0, width)
