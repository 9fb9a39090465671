"""Rough matchings on a coarse grid, for every rotation, each from the start that suits it.

One lane holds one offset between the curves, and the rotation that aligns their first
harmonics at that offset. Its dynamic programme may begin and end anywhere in a band around
the offset, and runs for more than a lap, by when it has settled on its best cycle. So one
pass takes the place of a pass for every start.
"""

import numpy as np

from . import lanes
from .jit import inline, kernel
from .lanes import TAG_MASK, WIDTH
from .steps import DIAGONAL, ONE_BY_TWO, PAUSE_A, PAUSE_B, STEPS, TWO_BY_ONE, UNREACHED
from .strip import step_overlap

SIZE = 48  # nodes of the coarse grid, and so offsets and rotations; a multiple of WIDTH
BAND = 24  # columns open to a lane in each row: place k of row i is column i + k
SETTLE = 28  # rows beyond a lap
ROWS = SIZE + SETTLE
# With free ends, a path would gain by using more than its lap of b. It pays what a column is
# worth at the margin: half of a typical score for each lap.
PRICE = 0.45 / SIZE


@kernel
def split_laps(q: np.ndarray, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Real and imaginary parts of `count` edges from `first`, round and round."""
    x, y = np.empty(count, np.float32), np.empty(count, np.float32)
    edge = first
    for k in range(count):
        x[k], y[k] = q[edge].real, q[edge].imag
        edge = edge + 1 if edge + 1 < len(q) else 0
    return x, y


@kernel
def _aligned(count: int) -> np.ndarray:
    """Uninitialised floats whose vectors each lie in one cache line."""
    floats = np.empty(count + WIDTH, np.float32)
    return floats[-np.int64(floats.ctypes.data // 4) % WIDTH :]


@kernel
def _lane_turns(qa: np.ndarray, qb: np.ndarray, rotation: bool) -> np.ndarray:
    turns = np.ones(SIZE, np.complex128)
    if rotation:
        step, phase = np.exp(-2j * np.pi / SIZE), 1 + 0j
        harmonic_a = harmonic_b = 0j
        for k in range(SIZE):
            harmonic_a += qa[k] * phase
            harmonic_b += qb[k] * phase
            turns[k] = phase
            phase *= step
        product = harmonic_a * harmonic_b.conjugate()
        first = np.exp(1j * np.arctan2(product.imag, product.real))
        for k in range(SIZE):
            turns[k] *= first
    return turns


@inline
def _best_end(scores: np.ndarray, start: int) -> tuple[lanes.Lanes, lanes.Lanes]:
    """The best score of a row after its price, and its place."""
    best, place = lanes.splat(UNREACHED), lanes.splat(0.0)
    for k in range(BAND):
        score = lanes.add(lanes.load(scores, start + k * WIDTH), lanes.splat(-k * PRICE))
        place = lanes.if_greater(score, best, lanes.splat(k), place)
        best = lanes.maximum(score, best)
    return best, place


@kernel
def sweep(
    qa: np.ndarray, qb: np.ndarray, rotation: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each offset's score over its last lap, its last place, and the tags of all best steps."""
    bx, by = split_laps(qb, SIZE - BAND // 2, SIZE + ROWS + BAND + WIDTH)
    cos, sin = split_laps(_lane_turns(qa, qb, rotation), 0, SIZE)
    stride = (BAND + 1) * WIDTH
    scores = _aligned(3 * stride)
    gains = _aligned(stride)
    tags = np.empty((ROWS + 1) * BAND * SIZE, np.uint8)
    laps, places = np.empty(SIZE, np.float32), np.empty(SIZE, np.float32)
    unreached, zero, weight = lanes.splat(UNREACHED), lanes.splat(0.0), lanes.splat(np.sqrt(0.5))
    for offset in range(0, SIZE, WIDTH):
        for at in range(0, 3 * stride, WIDTH):
            begun = lanes.splat(1 + at // WIDTH * PRICE) if at < BAND * WIDTH else unreached
            lanes.store(scores, at, begun)
            lanes.store(gains, at % stride, zero)
        c, s, settled = lanes.load(cos, offset), lanes.load(sin, offset), zero
        here, above, two_above = stride, 0, 2 * stride
        for row in range(1, ROWS + 1):
            x, y = qa[row - 1].real, qa[row - 1].imag
            ax = lanes.dot(lanes.splat(x), lanes.splat(y), c, s)
            ay = lanes.dot(lanes.splat(y), lanes.splat(-x), c, s)
            left, above_left, gain_left = unreached, unreached, zero
            diagonal = lanes.load(scores, above)
            for k in range(BAND):
                at, column = k * WIDTH, offset + row - 1 + k
                gain = lanes.dot(ax, ay, lanes.load(bx, column), lanes.load(by, column))
                straight = lanes.load(scores, above + at + WIDTH)
                wide = lanes.multiply_add(lanes.add(gain, gain_left), weight, above_left)
                both = lanes.add(gain, lanes.load(gains, at + WIDTH))
                tall = lanes.multiply_add(both, weight, lanes.load(scores, two_above + at + WIDTH))
                best = lanes.maximum(lanes.tagged(wide, ONE_BY_TWO), lanes.tagged(tall, TWO_BY_ONE))
                best = lanes.maximum(best, lanes.tagged(lanes.add(diagonal, gain), DIAGONAL))
                best = lanes.maximum(best, lanes.tagged(straight, PAUSE_A))
                left = lanes.maximum(best, lanes.tagged(left, PAUSE_B))
                lanes.store(scores, here + at, left)
                lanes.store(gains, at, gain)
                lanes.store_tags(tags, (offset * (ROWS + 1) + row * WIDTH) * BAND + at, left)
                above_left, diagonal, gain_left = diagonal, straight, gain
            if row == SETTLE:
                settled = _best_end(scores, here)[0]
            here, above, two_above = two_above, here, above
        end, place = _best_end(scores, above)
        lanes.store(laps, offset, lanes.multiply_add(settled, lanes.splat(-1.0), end))
        lanes.store(places, offset, place)
    return laps, places, tags


@kernel
def trace(
    qa: np.ndarray, qb: np.ndarray, tags: np.ndarray, offset: int, place: int
) -> tuple[np.ndarray, complex]:
    """Follow one lane back, cut a lap where it closes best, and return (path, overlap)."""
    trail = np.empty((2 * ROWS + BAND + 1, 3), np.int64)  # row, column, step into it
    columns = np.empty(ROWS + 1, np.int64)
    lane = offset // WIDTH * WIDTH * (ROWS + 1) * BAND + offset % WIDTH
    i, first = ROWS, len(trail)
    while i > 0:
        code = tags[np.uint64(lane + (i * BAND + place) * WIDTH)] & TAG_MASK
        first -= 1
        columns[i] = columns[i - 1] = i + place + offset - BAND // 2 + SIZE
        trail[first, 0], trail[first, 1], trail[first, 2] = i, columns[i], code
        i -= STEPS[code, 0]
        place += STEPS[code, 0] - STEPS[code, 1]

    start, least, k = first, 1 << 30, first
    while trail[k, 0] <= SETTLE:
        i = trail[k, 0]
        misfit = abs(columns[i + SIZE] - SIZE - trail[k, 1]) * SIZE + abs(2 * i - SETTLE)
        if misfit < least:
            start, least = k, misfit
        k += 1

    top, left = trail[start, 0] % SIZE, trail[start, 1] % SIZE
    path = np.empty((len(trail) + 1, 2), np.int64)
    path[0, 0], path[0, 1] = top, left
    count, overlap = 1, 0j
    for k in range(start + 1, len(trail)):
        i, j = top + trail[k, 0] - trail[start, 0], left + trail[k, 1] - trail[start, 1]
        if i > top + SIZE or j > left + SIZE:
            break
        overlap += step_overlap(qa, qb, i, j, trail[k, 2])
        path[count, 0], path[count, 1] = i, j
        count += 1
    if path[count - 1, 0] < top + SIZE and path[count - 1, 1] < left + SIZE:
        overlap += step_overlap(qa, qb, top + SIZE, left + SIZE, DIAGONAL)
    path[count, 0], path[count, 1] = top + SIZE, left + SIZE
    return path[: count + 1], overlap


@kernel
def correlate(qa: np.ndarray, qb: np.ndarray) -> np.ndarray:
    """The overlap at every offset with no warp. On a small grid this beats an FFT."""
    size = len(qa) // 2
    bx, by = split_laps(qb, 0, 2 * size + WIDTH)
    real, imag = np.empty(size + WIDTH, np.float32), np.empty(size + WIDTH, np.float32)
    for offset in range(0, size, WIDTH):
        along = across = lanes.splat(0.0)
        for k in range(size):
            x, y = lanes.load(bx, offset + k), lanes.load(by, offset + k)
            ax, ay = lanes.splat(qa[k].real), lanes.splat(qa[k].imag)
            along = lanes.add(along, lanes.dot(ax, ay, x, y))
            across = lanes.add(across, lanes.dot(ax, lanes.splat(-qa[k].imag), y, x))
        lanes.store(real, offset, along)
        lanes.store(imag, offset, across)
    overlaps = np.empty(size, np.complex128)
    for k in range(size):
        overlaps[k] = complex(real[k], imag[k])
    return overlaps
