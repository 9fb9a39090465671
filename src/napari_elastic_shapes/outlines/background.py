"""Which values of an image are no cells: its background, and lines drawn round the cells."""

import numpy as np
from scipy import ndimage

from .label_image import EIGHT_WAYS, SPECK
from .lines import edge_of, is_thin, neighbours_in

CELL_SOLIDITY = 0.85  # cells are mostly more convex than this, and the gaps between them less


def surrounding_value(plane: np.ndarray) -> int:
    """The value on most of the image's edge and corners; 0 if there is none."""
    values, counts = np.unique(edge_of(plane), return_counts=True)
    commonest = values[counts.argmax()]
    corners = plane[[0, 0, -1, -1], [0, -1, 0, -1]]
    surrounds = counts.max() > counts.sum() / 2 and np.count_nonzero(corners == commonest) >= 3
    return int(commonest) if surrounds and commonest % 1 == 0 else 0


def _islands(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mask's objects numbered, and the numbers of those that are no specks and lie inside."""
    numbered = ndimage.label(mask, EIGHT_WAYS)[0]
    large = np.flatnonzero(np.bincount(numbered.ravel()) >= SPECK)
    return numbered, np.setdiff1d(large, [0, *np.unique(edge_of(numbered))])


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
    edge_share = edge_of(is_top).mean()
    if edge_share < 0.05:
        return 0
    numbered, dark = _islands(~is_top)
    light = _islands(is_top)[1]
    if len(light) >= len(dark):
        return 0 if len(light) else surrounding
    if edge_share >= 0.9 or (surrounding and len(dark) < 5):
        return int(top)
    return int(top) if len(dark) >= 5 and _are_cell_shaped(numbered, dark) else 0


def frame_value(plane: np.ndarray) -> int | None:
    """The value of thin lines that also run all round the image."""
    value = plane[0, 0]
    if min(plane.shape) < 5 or value % 1 or (edge_of(plane) != value).any():
        return None
    if (edge_of(plane[1:-1, 1:-1]) == value).mean() > 0.5:
        return None
    # Without lines within, it is the margin round a cell that was cut out closely.
    return int(value) if is_thin(plane[1:-1, 1:-1] == value) else None


def _follows_rims(line: np.ndarray, cells: np.ndarray) -> bool:
    rims = cells & ~ndimage.binary_erosion(cells)
    follows_rims = (ndimage.binary_dilation(line) & rims).sum() >= 0.7 * rims.sum()
    return bool(follows_rims and 0 < rims.sum() <= 0.7 * cells.sum())


def _lies_between(line: np.ndarray, cells: np.ndarray) -> bool:
    """Whether it has cells on both sides, where a thin cell would border on the background."""
    kinds = line + 2 * cells.astype(np.uint8)
    on_cells = on_background = 0
    for one, other in neighbours_in(kinds):
        on_cells += int(np.count_nonzero(one + other == 3))
        on_background += int(np.count_nonzero(one + other == 1))
    return on_cells >= SPECK and on_cells > 3 * on_background


def _likely_dividers(plane: np.ndarray, background: int | None) -> list[int]:
    """The values on one side of nearly every boundary between two values, from the highest down."""
    sides = []
    for one, other in neighbours_in(plane):
        differ = one != other
        if background is not None:
            differ &= (one != background) & (other != background)
        if np.count_nonzero(differ) > 0.5 * plane.size:  # a photograph
            return []
        sides.append(np.stack([one[differ], other[differ]]))
    pairs = np.concatenate(sides, axis=1)
    values, counts = np.unique(pairs, return_counts=True)
    likely = values[(counts >= 0.75 * pairs.shape[1]) & (values % 1 == 0)]
    return [int(value) for value in likely[::-1]]


def divider_of(plane: np.ndarray, background: int | None) -> int | None:
    """The value of thin lines round or between the cells.

    Such are a watershed's lines, U-Net's third class and Pascal VOC's 255.
    """
    lowest = float(plane.min())
    if lowest < min(background or 0, 0) and not lowest % 1:
        line = plane == lowest  # which can be no label
        if is_thin(line) and (ndimage.binary_dilation(line) & ~line & (plane != background)).any():
            return int(lowest)
    for value in _likely_dividers(plane, background):
        line = plane == value
        cells = ~line & (plane != background)
        if is_thin(line) and (_follows_rims(line, cells) or _lies_between(line, cells)):
            return value
    return None
