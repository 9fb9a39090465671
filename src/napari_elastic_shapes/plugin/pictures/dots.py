"""Many cells as dots in one picture, which napari draws far faster than as many points."""

import numpy as np

LONGEST_SIDE = 2560  # pixels
LARGEST_RADIUS = 10  # pixels


def dots_picture(corners: np.ndarray, colours: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """An ellipse in each of (cells, 2, 2) boxes, as RGBA. Also its first pixel's place and size."""
    centres, radii = corners.mean(axis=1), np.ptp(corners, axis=1) / 2
    extent = np.ptp(corners.reshape(-1, 2), axis=0).max()
    step = float(max(extent / LONGEST_SIDE, 2 * np.median(radii) / LARGEST_RADIUS))
    radii = np.clip(0.9 * radii / step, 0.5, LARGEST_RADIUS)
    reach = int(radii.max())
    origin = centres.min(axis=0) - reach * step
    middles = np.rint((centres - origin) / step).astype(int)
    picture = np.zeros((*(middles.max(axis=0) + reach + 1), 4), np.uint8)
    values = np.rint(255 * colours).astype(np.uint8)
    for offset in np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach:
        inside = np.flatnonzero(((offset / radii) ** 2).sum(axis=1) <= 1)
        picture[tuple((middles[inside] + offset).T)] = values[inside]
    return picture, origin, step
