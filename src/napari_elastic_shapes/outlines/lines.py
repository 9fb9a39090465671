"""Thin lines between or round cells: skeletons of junctions, outlines and a watershed's dams."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from .label_image import EIGHT_WAYS, SHORTEST_DIVIDER, SPECK, facing_in, graph_of

THICKEST = 5.0  # pixels: the mean width of what still counts as a line
PINHOLE = 5  # pixels. Lines that meet can enclose fewer than this by accident
POCKET = 0.04  # of a cell. A smaller space is left where an outline touches itself or another
OUTSIDE = 8  # a space on the border that is this many times the usual cell is no cell
GAP_SOLIDITY = 0.65  # between three or four round cells it is about 0.4


class Enclosed(NamedTuple):
    """What some lines enclose."""

    labels: np.ndarray
    gaps: int  # between the cells, which were left out
    loose_ends: int  # lines that enclose nothing, as a broken outline does


def edge_of(plane: np.ndarray) -> np.ndarray:
    return np.concatenate([plane[0], plane[-1], plane[1:-1, 0], plane[1:-1, -1]])


def neighbours_in(plane: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each pixel beside the one on its right, and then above the one below it."""
    yield plane[:, :-1], plane[:, 1:]
    yield plane[:-1], plane[1:]


def mean_width(line: np.ndarray) -> float:
    """Its area over half its boundary. The image's border is no part of that boundary."""
    boundary = sum(np.count_nonzero(one != other) for one, other in neighbours_in(line))
    return 2 * np.count_nonzero(line) / boundary if boundary else np.inf


def is_thin(line: np.ndarray) -> bool:
    if not line.any() or mean_width(line) > THICKEST:
        return False
    return bool(ndimage.binary_erosion(line, iterations=3).sum() < 0.05 * line.sum())


def is_framed(line: np.ndarray) -> bool:
    """Whether the line runs all round the image, as Tissue Analyzer and OpenCV draw it."""
    return min(line.shape) > 4 and bool(edge_of(line).all())


def without_frame(plane: np.ndarray) -> np.ndarray:
    """Cells that end at a frame are cut by the border, so they are continued up to it."""
    return np.pad(plane[1:-1, 1:-1], 1, mode="edge")


def shared_out(labels: np.ndarray, line: np.ndarray, background: int = 0) -> np.ndarray:
    """The labels, with each pixel of the line given to the cell that is nearest to it.

    A pixel midway goes to the cell above or on its left. That moves every cell by the same half
    pixel, and so favours none. A pixel that is near no cell becomes background.
    """
    grown = np.where(line, np.min_scalar_type(background).type(background), labels)
    grown = np.ascontiguousarray(np.pad(grown, 1, constant_values=background))
    pixels, width = grown.ravel(), grown.shape[1]
    waiting = np.flatnonzero(np.pad(line, 1))
    for _ in range(int(1.5 * min(mean_width(line), THICKEST)) + 2):
        nearest = pixels[waiting]
        for step in width, 1, -1, -width:
            beside = pixels[waiting + step]
            nearest = np.where(beside != background, beside, nearest)
        pixels[waiting] = nearest
        waiting = waiting[nearest == background]
    return grown[1:-1, 1:-1]


def _outside_the_outlines(spaces: np.ndarray, outside: np.ndarray) -> np.ndarray | None:
    """If each cell has its own outline, a single line always leads into a cell or out of one.

    The spaces behind an even number of such lines are then gaps. None if cells share lines.
    """
    contacts = Counter(pair for own in facing_in(spaces) for pair in own)
    pairs = [pair for pair, length in contacts.items() if length >= SHORTEST_DIVIDER]
    if not len(outside) or not pairs:
        return None
    graph = graph_of(pairs, int(spaces.max())).tocsr()
    depths = dijkstra(graph, directed=False, indices=outside, unweighted=True, min_only=True)
    depths = np.where(np.isfinite(depths), depths, -1)
    one, other = depths[np.transpose(pairs)]
    # A few exceptions are cells with a neck so narrow that their outline closes it.
    if not (depths == 1).any() or ((one == other) & (one >= 0)).mean() > 0.03:
        return None
    return np.flatnonzero((depths > 0) & (depths % 2 == 0))


def _hollow_among(spaces: np.ndarray, sizes: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Where round cells touch, their outlines also enclose small spaces with hollow sides."""
    from skimage.measure import regionprops

    regions = {each.label: each for each in regionprops(spaces)}
    small = cells[sizes[cells] < np.percentile(sizes[cells], 75) / 2]
    gaps = small[np.array([regions[label].solidity < GAP_SOLIDITY for label in small], bool)]
    largest = cells[np.argsort(sizes[cells])[-9:]]
    if len(gaps) and np.median([regions[label].solidity for label in largest]) < 0.85:
        return gaps[:0]  # these cells have hollow sides themselves, as those of a leaf do
    return gaps


def cells_between(line: np.ndarray) -> Enclosed:
    """Number the spaces between lines, and share the lines' pixels among them."""
    spaces, count = ndimage.label(~line)
    sizes = np.bincount(spaces.ravel(), minlength=count + 1)
    is_cell = sizes >= PINHOLE
    is_cell[0] = False
    line = ~is_cell[spaces]
    spaces[line] = 0
    has_frame = is_framed(line)
    within = spaces[1:-1, 1:-1] if has_frame else spaces
    on_border = np.setdiff1d(edge_of(within), [0])
    inner = np.setdiff1d(np.flatnonzero(is_cell), on_border)

    corners = within[[0, 0, -1, -1], [0, -1, 0, -1]]
    is_outside = (on_border[:, None] == corners).sum(axis=1) >= 3
    gaps = None
    if len(inner):
        is_outside |= sizes[on_border] > OUTSIDE * np.median(sizes[inner])
        gaps = _outside_the_outlines(spaces, on_border[is_outside])
    if gaps is None:
        gaps = _hollow_among(spaces, sizes, inner) if len(inner) > 2 else inner[:0]
    if len(inner):
        gaps = np.union1d(gaps, inner[sizes[inner] < POCKET * np.percentile(sizes[inner], 75)])
    is_cell[gaps] = is_cell[on_border[is_outside]] = False

    numbers = (np.cumsum(is_cell) * is_cell).astype(np.int32)
    labels = shared_out(numbers[spaces], line)
    unused = line & (labels == 0)
    if has_frame:
        unused = unused[1:-1, 1:-1]
    lengths = np.bincount(ndimage.label(unused, EIGHT_WAYS)[0].ravel())[1:]
    loose_ends = int(np.count_nonzero(lengths >= SPECK))
    return Enclosed(labels, len(np.intersect1d(gaps, inner)), loose_ends)


def _inner_spaces(line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spaces numbered, and their sizes: 0 for specks and for those on the border."""
    spaces = ndimage.label(~line)[0]
    sizes = np.bincount(spaces.ravel())
    sizes[sizes < SPECK] = sizes[0] = sizes[edge_of(spaces)] = 0
    return spaces, sizes


def amount_enclosed(line: np.ndarray) -> float:
    """It falls both where noise thickens the lines and where gaps in them join the cells."""
    return float(np.sqrt(_inner_spaces(line)[1]).sum())


def is_drawing(line: np.ndarray) -> bool:
    """Whether these pixels are thin lines that enclose cells, and no cells themselves."""
    if min(line.shape) < 5 or not is_thin(line):
        return False
    spaces, sizes = _inner_spaces(line)
    inside = sizes[spaces] > 0
    beside_cells = line & (shared_out(inside, line) != 0)
    # In a small field of tissue, most lines lie between cells that the border cuts.
    is_network = np.bincount(ndimage.label(line, EIGHT_WAYS)[0][line]).max() > 0.9 * line.sum()
    share = 0.15 if is_network and edge_of(line).sum() >= 4 else 0.6
    return bool(inside.sum() > beside_cells.sum() >= share * line.sum())
