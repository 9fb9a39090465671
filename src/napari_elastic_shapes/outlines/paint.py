"""From an outline back to pixels."""

import numpy as np
from skimage.draw import polygon


def repaint(plane: np.ndarray, label: int, outline: np.ndarray) -> None:
    """Make `label` fill `outline`, in place, but take no pixel from another label."""
    plane[plane == label] = 0
    rows, columns = polygon(outline[:, 0], outline[:, 1], plane.shape)
    free = plane[rows, columns] == 0
    plane[rows[free], columns[free]] = label
