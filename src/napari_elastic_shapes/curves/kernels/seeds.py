"""Rough matchings on a coarse grid, for every rotation, each from the start that suits it.

One lane holds one offset between the curves, and the rotation that aligns their first
harmonics at that offset. Its dynamic programme may begin and end anywhere in a band around
the offset, and runs for more than a lap, by when it has settled on its best cycle. So one
pass takes the place of a pass for every start.
"""

import numpy as np

from . import lanes, short_lanes
from .grid import best_turn
from .jit import kernel
from .lanes import WIDTH
from .memory import Pointer, after, floats, integers, pointer, shorts
from .steps import (
    DIAGONAL,
    ONE_BY_TWO,
    PAUSE_A,
    PAUSE_B,
    STEP_COLUMNS,
    STEP_ROWS,
    TWO_BY_ONE,
)
from .strip import path_overlap

SIZE = 48  # nodes of the coarse grid, and so offsets and rotations; a multiple of WIDTH
BAND = 24  # columns open to a lane in each row: place k of row i is column i + k
SETTLE = 24  # rows beyond a lap
ROWS = SIZE + SETTLE
TAGS = (ROWS + 1) * BAND * SIZE
STRIDE = (BAND + 1) * WIDTH
PHASES = np.exp(-2j * np.pi * np.arange(SIZE) / SIZE)

# Scores are 16-bit integers, in which UNIT stands for 1. An edge's modulus is at most sqrt(1/2), so
# one step gains or loses under 0.71. A whole pass covers at most two laps of each curve, and so
# gains at most 2. With these levels no sum wraps round, and no step from OUTSIDE the band wins.
UNIT = 2**14
OUTSIDE, FIRST_SCORE = -21_000, -9_000
EDGE_UNIT = 2.0**15  # the high product of two is UNIT
SLANT = round((0.5**0.5 - 1) * 2**16)  # a cell under a step of 1 by 2 weighs sqrt(1/2)
# With free ends, a path would gain by using more than its lap of b. It pays what a column is
# worth at the margin: half of a typical score for each lap.
PRICE = 0.45 * UNIT / SIZE


@kernel
def sweep(
    qa: Pointer,
    qb: Pointer,
    rotation: bool,
    laps: Pointer,
    places: Pointer,
    tags: Pointer,
    free: int,
) -> None:
    """Each offset's score over its last lap, its last place, and the tags of all best steps."""
    bx, free = floats(free, 3 * SIZE)
    by, free = floats(free, 3 * SIZE)
    cos, free = floats(free, SIZE)
    sin, free = floats(free, SIZE)
    harmonic_a = harmonic_b = 0j
    for k in range(SIZE):
        harmonic_a += qa[k] * pointer(PHASES)[k]
        harmonic_b += qb[k] * pointer(PHASES)[k]
    first_turn = best_turn(harmonic_a.conjugate() * harmonic_b, rotation)
    for k in range(SIZE):
        turn = EDGE_UNIT * first_turn * pointer(PHASES)[k if rotation else 0]
        cos[k], sin[k] = turn.real, turn.imag
        edge = qb[k + SIZE - BAND // 2]
        bx[k] = bx[k + SIZE] = bx[k + 2 * SIZE] = edge.real
        by[k] = by[k + SIZE] = by[k + 2 * SIZE] = edge.imag

    turned, free = shorts(free, 2 * (SIZE + BAND) * WIDTH)  # each lane's b, at its rotation
    scores, free = shorts(free, 3 * STRIDE)
    slants, free = shorts(free, STRIDE)  # what the row above gives to slanting steps
    outside, zero = short_lanes.splat(OUTSIDE), short_lanes.splat(0)
    minus = lanes.splat(-1.0)
    for offset in range(0, SIZE, WIDTH):
        c, s = lanes.load(cos, offset), lanes.load(sin, offset)
        for column in range(SIZE + BAND):
            x, y = lanes.load(bx, offset + column), lanes.load(by, offset + column)
            x, y = lanes.dot(c, lanes.multiply(s, minus), x, y), lanes.dot(s, c, x, y)
            short_lanes.store(turned, 2 * column * WIDTH, short_lanes.from_floats(x))
            short_lanes.store(turned, (2 * column + 1) * WIDTH, short_lanes.from_floats(y))
        for k in range(BAND + 1):
            start = FIRST_SCORE + int(k * PRICE) if k < BAND else OUTSIDE
            short_lanes.store(scores, k * WIDTH, short_lanes.splat(start))
            short_lanes.store(scores, STRIDE + k * WIDTH, outside)
            short_lanes.store(scores, 2 * STRIDE + k * WIDTH, outside)
            short_lanes.store(slants, k * WIDTH, zero)
        settled = minus
        here, above, two_above = STRIDE, 0, 2 * STRIDE
        for row in range(1, ROWS + 1):
            ax = short_lanes.splat(int(EDGE_UNIT * qa[row - 1].real))
            ay = short_lanes.splat(int(EDGE_UNIT * qa[row - 1].imag))
            left, above_left, slant_left = outside, outside, zero
            diagonal = short_lanes.load(scores, above)
            first = 2 * WIDTH * (row - 1 if row <= SIZE else row - 1 - SIZE)
            first_tag = (offset * (ROWS + 1) + row * WIDTH) * BAND
            for k in range(BAND):
                at = k * WIDTH
                along = short_lanes.high_product(ax, short_lanes.load(turned, first + 2 * at))
                across = short_lanes.load(turned, first + 2 * at + WIDTH)
                gain = short_lanes.add(along, short_lanes.high_product(ay, across))
                slant = short_lanes.high_product(gain, short_lanes.splat(SLANT))
                slant = short_lanes.add(gain, slant)
                straight = short_lanes.load(scores, above + at + WIDTH)
                wide = short_lanes.add(above_left, short_lanes.add(slant, slant_left))
                tall = short_lanes.add(slant, short_lanes.load(slants, at + WIDTH))
                tall = short_lanes.add(tall, short_lanes.load(scores, two_above + at + WIDTH))

                best, tag = short_lanes.add(diagonal, gain), short_lanes.splat(DIAGONAL)
                best, tag = short_lanes.better(best, tag, wide, ONE_BY_TWO)
                best, tag = short_lanes.better(best, tag, tall, TWO_BY_ONE)
                best, tag = short_lanes.better(best, tag, straight, PAUSE_A)
                left, tag = short_lanes.better(best, tag, left, PAUSE_B)
                short_lanes.store(scores, here + at, left)
                short_lanes.store(slants, at, slant)
                short_lanes.store_octets(tags, first_tag + at, tag)
                above_left, diagonal, slant_left = diagonal, straight, slant
            if row == SETTLE or row == ROWS:  # noqa: SIM109  # a tuple is slow to compile
                end, place = lanes.splat(OUTSIDE), minus
                for k in range(BAND):
                    score = short_lanes.to_floats(short_lanes.load(scores, here + k * WIDTH))
                    score = lanes.add(score, lanes.splat(-k * PRICE))
                    place = lanes.if_greater(score, end, lanes.splat(k), place)
                    end = lanes.maximum(score, end)
                # Rounding down has cost each row about 1.
                lap = lanes.add(lanes.multiply_add(settled, minus, end), lanes.splat(SIZE))
                lanes.store(laps, offset, lanes.multiply(lap, lanes.splat(1 / UNIT)))
                lanes.store(places, offset, place)
                settled = end
            here, above, two_above = two_above, here, above


@kernel
def trace(
    qa: Pointer, qb: Pointer, tags: Pointer, offset: int, place: int, path: Pointer, free: int
) -> complex:
    """Follow one lane back, fill `path` with the lap that closes best, and return its overlap."""
    length = 2 * ROWS + BAND + 1
    rows, free = integers(free, length)
    columns, free = integers(free, length)
    codes, free = integers(free, length + 1)  # of the step into each
    column_of_row, free = integers(free, ROWS + 1)
    lane = (offset & -WIDTH) * (ROWS + 1) * BAND + (offset & (WIDTH - 1))
    i, first = ROWS, length
    while i > 0:
        first -= 1
        codes[first] = tags[lane + (i * BAND + place) * WIDTH]
        code = codes[first]
        rows[first] = i
        columns[first] = column_of_row[i] = column_of_row[i - 1] = (
            i + place + offset - BAND // 2 + SIZE
        )
        i -= pointer(STEP_ROWS)[code]
        place += pointer(STEP_ROWS)[code] - pointer(STEP_COLUMNS)[code]

    start, least, k = first, 1 << 30, first
    while rows[k] <= SETTLE:
        i = rows[k]
        misfit = abs(column_of_row[i + SIZE] - SIZE - columns[k]) * SIZE + abs(2 * i - SETTLE)
        if misfit < least:
            start, least = k, misfit
        k += 1

    top, left = rows[start], columns[start] % SIZE
    path[2], path[3] = top, left
    count = 1
    for k in range(start + 1, length):
        i, j = rows[k], left + columns[k] - columns[start]
        if i > top + SIZE or j > left + SIZE:
            break
        count += 1
        path[2 * count], path[2 * count + 1] = i, j
    # The last step closes the lap, and counts as one cell if it moves along both curves.
    moves_both = path[2 * count] < top + SIZE and path[2 * count + 1] < left + SIZE
    codes[start + count] = DIAGONAL if moves_both else PAUSE_A
    path[0], path[2 * count + 2], path[2 * count + 3] = count + 1, top + SIZE, left + SIZE
    return path_overlap(qa, qb, path, after(codes, start + 1), free)


@kernel
def correlate(qa: Pointer, qb: Pointer, size: int, overlaps: Pointer, free: int) -> None:
    """The overlap at every offset with no warp. On a small grid this beats an FFT."""
    bx, free = floats(free, 2 * size + WIDTH)
    by, free = floats(free, 2 * size + WIDTH)
    sums, free = floats(free, 2 * WIDTH)
    for k in range(2 * size + WIDTH):
        edge = qb[k if k < 2 * size else 0]
        bx[k], by[k] = edge.real, edge.imag
    for offset in range(0, size, WIDTH):
        along = across = lanes.splat(0.0)
        for k in range(size):
            x, y = lanes.load(bx, offset + k), lanes.load(by, offset + k)
            ax, ay = lanes.splat(qa[k].real), lanes.splat(qa[k].imag)
            along = lanes.add(along, lanes.dot(ax, ay, x, y))
            across = lanes.add(across, lanes.dot(ax, lanes.splat(-qa[k].imag), y, x))
        lanes.store(sums, 0, along)
        lanes.store(sums, WIDTH, across)
        for k in range(min(WIDTH, size - offset)):
            overlaps[offset + k] = complex(sums[k], sums[WIDTH + k])
