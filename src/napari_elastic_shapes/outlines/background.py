"""Which values of an image are no cells: its background, and lines drawn round the cells."""

import numpy as np
from scipy import ndimage

from .label_image import EIGHT_WAYS
from .pieces import SPECK

CELL_SOLIDITY = 0.85  # cells are mostly more convex than this, and the gaps between them less


def _edge(plane: np.ndarray) -> np.ndarray:
    return np.concatenate([plane[0], plane[-1], plane[1:-1, 0], plane[1:-1, -1]])


def surrounding_value(plane: np.ndarray) -> int:
    """The value on most of the image's edge and corners; 0 if there is none."""
    values, counts = np.unique(_edge(plane), return_counts=True)
    commonest = values[counts.argmax()]
    corners = plane[[0, 0, -1, -1], [0, -1, 0, -1]]
    surrounds = counts.max() > counts.sum() / 2 and np.count_nonzero(corners == commonest) >= 3
    return int(commonest) if surrounds and commonest % 1 == 0 else 0


def _islands(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mask's objects numbered, and the numbers of those that are no specks and lie inside."""
    numbered = ndimage.label(mask, EIGHT_WAYS)[0]
    large = np.flatnonzero(np.bincount(numbered.ravel()) >= SPECK)
    return numbered, np.setdiff1d(large, [0, *np.unique(_edge(numbered))])


def _are_cell_shaped(numbered: np.ndarray, chosen: np.ndarray) -> bool:
    from skimage.measure import regionprops

    some = np.where(np.isin(numbered, chosen[:: 1 + len(chosen) // 40]), numbered, 0)
    return bool(np.median([each.solidity for each in regionprops(some)]) >= CELL_SOLIDITY)


def background_of(plane: np.ndarray) -> int:
    """In a crowded mask the edge may be mostly cells, so there it is the islands that tell."""
    surrounding, top = surrounding_value(plane), plane.max()
    is_top = plane == top
    if np.count_nonzero(is_top) != np.count_nonzero(plane) or top % 1 or not is_top.any():
        return surrounding
    edge_share = _edge(is_top).mean()
    if edge_share < 0.05:
        return 0
    numbered, dark = _islands(~is_top)
    light = _islands(is_top)[1]
    if len(light) >= len(dark):
        return 0 if len(light) else surrounding
    if edge_share >= 0.9 or (surrounding and len(dark) < 5):
        return int(top)
    return int(top) if len(dark) >= 5 and _are_cell_shaped(numbered, dark) else 0


def _is_boundary(plane: np.ndarray, value: int) -> bool:
    line = plane == value
    cells = (plane > 0) & ~line
    if not line.any() or not cells.any():
        return False
    rims = cells & ~ndimage.binary_erosion(cells)
    follows_rims = (ndimage.binary_dilation(line) & rims).sum() >= 0.7 * rims.sum()
    if not follows_rims or rims.sum() > 0.7 * cells.sum():
        return False
    return bool(ndimage.binary_erosion(line, iterations=3).sum() < 0.05 * line.sum())


def boundary_value(plane: np.ndarray) -> int | None:
    """The value of thin lines round the cells, as U-Net's third class and Pascal VOC's 255 are."""
    top = plane.max()
    if plane.dtype.kind not in "iu" or top not in (2, 3, 255, 65535):
        return None
    candidates = range(int(top), 0, -1) if top <= 3 else [int(top)]
    return next((value for value in candidates if _is_boundary(plane, value)), None)
