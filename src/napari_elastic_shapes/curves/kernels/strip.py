"""The best warp inside a strip around a guide, at one rotation: dynamic programming.

A path is a (k, 2) integer array of corners, nodes of a against nodes of b, that covers one
lap of each. Its overlap is the complex inner product of the two SRVs along it.
"""

import numpy as np

from . import lanes
from .jit import inline, kernel
from .lanes import WIDTH
from .steps import (
    CELL_BACK,
    CELL_WEIGHT,
    FIRST_CELL,
    LONGEST,
    PAUSE_B,
    RING,
    STEPS,
    UNREACHED,
    best_long_step,
    best_short_step,
)

MARGIN = 2 * WIDTH  # columns of padding on each side, so that no load leaves its row


@kernel
def from_middle(path: np.ndarray, size: int) -> np.ndarray:
    """The same closed path from its middle corner, on a grid of `size` nodes."""
    count = len(path) - 1
    lap = path[count, 0] - path[0, 0]
    middle = 0
    while path[middle, 0] + path[middle, 1] < path[0, 0] + path[0, 1] + lap:
        middle += 1
    moved = np.empty((count + 1, 2), np.int64)
    for axis in range(2):
        origin = path[middle, axis] // lap * lap
        for k in range(middle, count):
            moved[k - middle, axis] = path[k, axis] - origin
        for k in range(middle + 1):
            moved[count - middle + k, axis] = path[k, axis] + lap - origin
        if size != lap:
            for k in range(count + 1):
                moved[k, axis] = int(moved[k, axis] * size / lap + 0.5)
    return moved


@kernel
def strip_around(guide: np.ndarray, reach: int) -> np.ndarray:
    """For each row, its first column and its number of vectors, from the guide's start.

    The strip holds what lies `reach` columns or `reach // 2` rows from the guide.
    """
    size = guide[-1, 0] - guide[0, 0]
    enters = np.empty(size + 1, np.int64)
    leaves = np.empty(size + 1, np.int64)
    enters[0] = leaves[0] = 0
    for k in range(1, len(guide)):
        top, bottom = guide[k - 1, 0] - guide[0, 0], guide[k, 0] - guide[0, 0]
        left, right = guide[k - 1, 1] - guide[0, 1], guide[k, 1] - guide[0, 1]
        for row in range(top + 1, bottom):
            enters[row] = leaves[row] = left + int((right - left) * (row - top) / (bottom - top))
        if bottom > top:
            enters[bottom] = right
        leaves[bottom] = right
    strip = np.empty((size + 1, 2), np.int64)
    for row in range(size + 1):
        low = max(min(enters[row] - reach, enters[max(row - reach // 2, 0)]), 0)
        high = min(max(leaves[row] + reach, leaves[min(row + reach // 2, size)]), size)
        vectors = (high - low) // WIDTH + 1
        spare = vectors * WIDTH - (high - low + 1)
        strip[row, 0] = max(low - spare // 2, 0)
        strip[row, 1] = vectors
    return strip


@kernel
def _choose_steps(
    qa: np.ndarray, qb: np.ndarray, turn: complex, strip: np.ndarray, long_steps: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The best step into each node of the strip: node (i, j) is at `origins[i] + j`."""
    size = len(strip) - 1
    stride = size + 2 * MARGIN + WIDTH
    bx = np.zeros(stride, np.float32)
    by = np.zeros(stride, np.float32)
    for j in range(size):
        bx[MARGIN + j] = qb[j].real
        by[MARGIN + j] = qb[j].imag
    origins = np.empty(size + 1, np.int64)
    total = 0
    for row in range(size + 1):
        origins[row] = total - strip[row, 0]
        total += strip[row, 1] * WIDTH
    choices = np.empty(total, np.float32)
    gains = np.zeros(RING * stride, np.float32)
    scores = np.empty(RING * stride, np.float32)
    for k in range(len(scores)):
        scores[k] = UNREACHED
    unreached, pause = lanes.splat(UNREACHED), lanes.splat(PAUSE_B)

    for row in range(size + 1):
        first = MARGIN + strip[row, 0]
        end = first + strip[row, 1] * WIDTH
        slot = (row % RING) * stride
        if row < size:
            edge = qa[row] * turn.conjugate()
            ax, ay = lanes.splat(edge.real), lanes.splat(edge.imag)
            for at in range(first - LONGEST - 1, end + LONGEST, WIDTH):
                gain = lanes.dot(ax, ay, lanes.load(bx, at), lanes.load(by, at))
                lanes.store(gains, slot + at, gain)
        # The ring's slot still holds an older row, which may stick out on either side.
        lanes.store(scores, slot + first - WIDTH, unreached)
        lanes.store(scores, slot + end, unreached)
        before = lanes.splat(0.0) if row == 0 else unreached
        for at in range(first, end, WIDTH):
            if long_steps:
                best, choice = best_long_step(scores, gains, stride, row, at)
            else:
                best, choice = best_short_step(scores, gains, stride, row, at)
            score = lanes.maximum(lanes.running_maximum(best), before)
            before = lanes.last(score)
            lanes.store(scores, slot + at, score)
            choice = lanes.if_greater(score, best, pause, choice)
            lanes.store(choices, origins[row] + at - MARGIN, choice)
    return choices, origins


@inline
def step_overlap(qa: np.ndarray, qb: np.ndarray, i: int, j: int, code: int) -> complex:
    """The overlap of step number `code`, ending on node (i, j)."""
    overlap = 0j
    for cell in range(FIRST_CELL[code], FIRST_CELL[code + 1]):
        at = np.uint64(cell)  # unsigned indices skip numba's check for negative ones
        a, b = qa[np.uint64(i - CELL_BACK[at, 0])], qb[np.uint64(j - CELL_BACK[at, 1])]
        product = a.conjugate() * b
        overlap += complex(product.real * CELL_WEIGHT[at], product.imag * CELL_WEIGHT[at])
    return overlap


@kernel
def best_in_strip(
    qa: np.ndarray, qb: np.ndarray, guide: np.ndarray, turn: complex, reach: int, long_steps: bool
) -> tuple[np.ndarray, complex]:
    """The path that maximises Re(turn * overlap), and its overlap.

    It shares its ends with `guide`, which starts inside the first lap. `qa` and `qb` hold
    two laps of edges, the same number each.
    """
    size = len(qa) // 2
    qa, qb = qa[guide[0, 0] :], qb[guide[0, 1] :]
    choices, origins = _choose_steps(qa, qb, turn, strip_around(guide, reach), long_steps)
    path = np.empty((2 * size + 1, 2), np.int64)
    i, j, k = size, size, 2 * size
    overlap = 0j
    while True:
        path[k, 0], path[k, 1] = guide[0, 0] + i, guide[0, 1] + j
        if i + j == 0:
            return path[k:], overlap
        code = int(choices[origins[i] + j])
        overlap += step_overlap(qa, qb, i, j, code)
        i, j, k = i - STEPS[code, 0], j - STEPS[code, 1], k - 1
