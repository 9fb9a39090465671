"""The best warp inside a strip around a guide, at one rotation: dynamic programming.

A path is a list of corners, nodes of a against nodes of b, that covers one lap of each.
`path[0]` is their number, and corner k, counted from 1, is `path[2 * k], path[2 * k + 1]`.
Its overlap is the complex inner product of the two SRVs along it.
"""

from . import lanes
from .jit import kernel
from .lanes import TAG_MASK, WIDTH
from .memory import Pointer, after, floats, integers, octets, pointer
from .steps import (
    CELL_COLUMNS,
    CELL_COUNT,
    CELL_ROWS,
    CELL_WEIGHT,
    LONGEST,
    MOST_CELLS,
    PAUSE_B,
    RING,
    STEP_COLUMNS,
    STEP_ROWS,
    UNREACHED,
    best_long_step,
    best_short_step,
)

FIRST_SCORE = 2.0**-10  # a tagged zero is subnormal, which is slow on some processors
USUAL_CELLS = 4  # the most under a short step
MARGIN = 2 * WIDTH  # columns of padding on each side, so that no load leaves its row


@kernel
def path_length(size: int) -> int:
    """The integers that a path on such a grid can take."""
    return 4 * size + 4


@kernel
def from_middle(path: Pointer, size: int, moved: Pointer) -> None:
    """The same closed path from its middle corner, on a grid of `size` nodes."""
    count = moved[0] = path[0]
    lap = path[2 * count] - path[2]
    middle = 1
    while path[2 * middle] + path[2 * middle + 1] < path[2] + path[3] + lap:
        middle += 1
    scale = size / lap
    top, left = path[2 * middle] // lap * lap, path[2 * middle + 1] // lap * lap
    corner = middle
    for k in range(1, count + 1):
        if corner == count:
            corner, top, left = 1, top - lap, left - lap
        moved[2 * k] = int((path[2 * corner] - top) * scale + 0.5)
        moved[2 * k + 1] = int((path[2 * corner + 1] - left) * scale + 0.5)
        corner += 1
    moved[2 * count], moved[2 * count + 1] = moved[2] + size, moved[3] + size


@kernel
def strip_around(
    guide: Pointer, size: int, reach: int, firsts: Pointer, widths: Pointer, free: int
) -> None:
    """Each row's first column, from the guide's start, and its width in whole vectors' columns.

    The strip holds what lies `reach` columns or `reach // 2` rows from the guide.
    """
    rows = reach >> 1
    # Where the guide enters each row and leaves it. Rows beyond its ends repeat those.
    enters, free = integers(free, size + rows + 3)
    leaves, free = integers(free, size + rows + 3)
    for row in range(rows + 1):
        enters[row], leaves[size + row] = 0, size
    leaves[0] = 0
    for k in range(2, 2 * guide[0], 2):
        top, bottom = guide[k] - guide[2], guide[k + 2] - guide[2]
        left, right = guide[k + 1] - guide[3], guide[k + 3] - guide[3]
        slope = (right - left) / max(bottom - top, 1)
        # Most steps cross two rows at most. Doing two anyway spares the processor a guess.
        row, end = top + 1, max(bottom, top + 2)
        while row <= end:
            enters[rows + row] = leaves[row] = left + int(slope * (row - top) + 1e-6)
            row += 1
        leaves[bottom] = right
    leaves[size + 1] = leaves[size + 2] = size
    for row in range(size + 1):
        low = max(min(enters[rows + row] - reach, enters[row]), 0)
        high = min(max(leaves[row] + reach, leaves[row + rows]), size)
        widths[row] = ((high - low) & -WIDTH) + WIDTH
        spare = widths[row] - (high - low + 1)
        firsts[row] = max(low - (spare >> 1), 0)


@kernel
def path_overlap(qa: Pointer, qb: Pointer, path: Pointer, codes: Pointer, free: int) -> complex:
    """The overlap along a path, given the number of each of its steps."""
    room = 2 * (path[2 * path[0]] - path[2]) + MOST_CELLS
    ends, free = integers(free, room)  # for each cell, the place in `path` of its step's end
    cells, free = integers(free, room)
    count = 0
    for step in range(path[0] - 1):
        first, number = codes[step] * MOST_CELLS, pointer(CELL_COUNT)[codes[step]]
        # Listing more cells than most steps have spares the processor a guess at each step.
        for k in range(USUAL_CELLS):
            ends[count + k], cells[count + k] = 2 * step + 4, first + k
        if number > USUAL_CELLS:
            for k in range(MOST_CELLS):
                ends[count + k], cells[count + k] = 2 * step + 4, first + k
        count += number
    real = imag = 0.0
    for k in range(count):
        cell, end = cells[k], ends[k]
        a = qa[path[end] - pointer(CELL_ROWS)[cell]]
        product = a.conjugate() * qb[path[end + 1] - pointer(CELL_COLUMNS)[cell]]
        real += product.real * pointer(CELL_WEIGHT)[cell]
        imag += product.imag * pointer(CELL_WEIGHT)[cell]
    return complex(real, imag)


@kernel
def best_in_strip(
    qa: Pointer,
    qb: Pointer,
    guide: Pointer,
    turn: complex,
    reach: int,
    long_steps: bool,
    path: Pointer,
    free: int,
) -> complex:
    """Fill `path` with that which maximises Re(turn * overlap), and return its overlap.

    It shares its ends with `guide`, which starts inside the first lap. `qa` and `qb` hold
    two laps of edges, the same number each.
    """
    top, left = guide[2], guide[3]
    size = guide[2 * guide[0]] - top
    firsts, free = integers(free, size + 1)
    widths, free = integers(free, size + 1)
    origins, free = integers(free, size + 1)  # the choice at node (i, j) is at origins[i] + j
    strip_around(guide, size, reach, firsts, widths, free)

    stride = (size & -WIDTH) + 2 * MARGIN + 2 * WIDTH
    bx, free = floats(free, stride)
    by, free = floats(free, stride)
    gains, free = floats(free, RING * stride)
    scores, free = floats(free, RING * stride)
    unreached, zero = lanes.splat(UNREACHED), lanes.splat(0.0)
    pause = lanes.tagged(zero, PAUSE_B)
    for at in range(0, stride, WIDTH):
        lanes.store(bx, at, zero)
        lanes.store(by, at, zero)
    for at in range(0, RING * stride, WIDTH):
        lanes.store(gains, at, zero)
        lanes.store(scores, at, unreached)
    for j in range(size):
        bx[MARGIN + j], by[MARGIN + j] = qb[left + j].real, qb[left + j].imag
    nodes = 0
    for row in range(size + 1):
        origins[row] = nodes - firsts[row]
        nodes += widths[row]
    choices, free = octets(free, nodes)

    for row in range(size + 1):
        first = MARGIN + firsts[row]
        end = first + widths[row]
        slot = (row & (RING - 1)) * stride
        edge = qa[top + row] * turn.conjugate()
        ax, ay = lanes.splat(edge.real), lanes.splat(edge.imag)
        at = first - LONGEST - 1
        while at < end + LONGEST:
            lanes.store(gains, slot + at, lanes.dot(ax, ay, lanes.load(bx, at), lanes.load(by, at)))
            at += WIDTH
        # The ring's slot still holds an older row, which may stick out on either side.
        lanes.store(scores, slot + first - WIDTH, unreached)
        lanes.store(scores, slot + end, unreached)
        before = lanes.splat(FIRST_SCORE) if row == 0 else unreached
        at = first
        while at < end:
            if long_steps:
                best = best_long_step(scores, gains, stride, row, at)
            else:
                best = best_short_step(scores, gains, stride, row, at)
            score = lanes.maximum(lanes.running_maximum(best), before)
            before = lanes.last(score)
            lanes.store(scores, slot + at, score)
            choice = lanes.if_greater(score, best, pause, best)
            lanes.store_tags(choices, origins[row] + at - MARGIN, choice)
            at += WIDTH

    codes, free = integers(free, 2 * size)
    i = j = size
    first = 2 * size
    while i + j > 0:
        first -= 1
        code = codes[first] = choices[origins[i] + j] & TAG_MASK
        i, j = i - pointer(STEP_ROWS)[code], j - pointer(STEP_COLUMNS)[code]
    codes, i, j = after(codes, first), top, left
    path[0], path[2], path[3] = 2 * size - first + 1, i, j
    for step in range(path[0] - 1):
        i, j = i + pointer(STEP_ROWS)[codes[step]], j + pointer(STEP_COLUMNS)[codes[step]]
        path[2 * step + 4], path[2 * step + 5] = i, j
    return path_overlap(qa, qb, path, codes, free)
