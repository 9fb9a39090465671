"""A synthetic movie of crawling cells, whose answer is known.

Patches of actin come and go along each cell's edge, and the edge moves out where actin was high
two frames before. The other channel fills the cells evenly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

CHANNELS = "actin", "cytoplasm"
PIXEL_SIZE, INTERVAL = 0.25, 5.0  # µm and seconds
LAG = 2  # frames
FRAMES, SIDE, GRID = 48, 130, (2, 2)
RADIUS, ANGLES = 26.0, 180
PUSH, RELAXING = 1.1, 0.05  # pixels a frame for a usual patch; and the share of a bump that goes
CRAWLING = 0.5  # pixels a frame
CORTEX_PIXELS = 2.5


@dataclass(frozen=True)
class Crawling:
    labels: np.ndarray  # (frames, rows, columns). Each cell keeps its number
    image: np.ndarray  # (frames, channels, rows, columns)


def _activity(rng: np.random.Generator, angles: np.ndarray) -> np.ndarray:
    """(frames, angles): patches that last for a few frames. It begins LAG frames early."""
    noise = rng.normal(size=(FRAMES + LAG, len(angles)))
    patches = ndimage.gaussian_filter(noise, (1.8, 8), mode="wrap")
    return (patches - patches.mean(axis=1, keepdims=True)) / patches.std()


def _cell(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each frame of its own square: the depth inside the cell, and the actin at the edge."""
    angles = np.linspace(-np.pi, np.pi, ANGLES, endpoint=False)
    activity, heading = _activity(rng, angles), np.exp(1j * rng.uniform(0, 2 * np.pi))
    rows, columns = np.indices((SIDE, SIDE)) - SIDE / 2
    radii = np.full(ANGLES, RADIUS)
    depths, actin = np.empty((2, FRAMES, SIDE, SIDE))
    for frame in range(FRAMES):
        if frame:  # the step to this frame answers the actin of the step LAG frames before
            push = PUSH * activity[frame - 1 : frame + 1].mean(axis=0)
            radii = np.maximum(radii + push - RELAXING * (radii - RADIUS), RADIUS / 2)
        places = rows + 1j * columns - heading * CRAWLING * (frame - FRAMES / 2)
        around = np.angle(places)
        depths[frame] = np.interp(around, angles, radii, period=2 * np.pi) - np.abs(places)
        actin[frame] = np.interp(around, angles, activity[frame + LAG], period=2 * np.pi)
    return depths, actin


def make_crawling_cells(seed: int = 0) -> Crawling:
    rng = np.random.default_rng(seed)
    labels = np.zeros((FRAMES, GRID[0] * SIDE, GRID[1] * SIDE), np.uint8)
    light = np.zeros((FRAMES, len(CHANNELS), *labels.shape[1:]))
    for label, (row, column) in enumerate(np.ndindex(GRID), start=1):
        square = ..., slice(row * SIDE, (row + 1) * SIDE), slice(column * SIDE, (column + 1) * SIDE)
        depths, actin = _cell(rng)
        cortex = np.exp(-np.maximum(depths, 0) / (2 * CORTEX_PIXELS)) * np.maximum(2 + actin, 0)
        labels[square][depths > 0] = label
        light[square] = np.stack([25 + 45 * cortex, np.full_like(cortex, 40)], axis=1)
        light[square] *= (depths > 0)[:, None]
    return Crawling(labels, rng.poisson(light + 3).astype(np.uint16))
