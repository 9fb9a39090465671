"""Move a warp's corners off the grid.

In a cell, a warp spends a share x of a's edge and y of b's, and gains g * sqrt(x * y). With every
y fixed, Cauchy-Schwarz gives the best way to spend an edge of a: x in proportion to g**2 * y.
Doing so for a and b in turn never loses.

That is done in float32. Each lane takes a stretch of the cells, so a vector is one row of a table
whose columns, read in turn, are the staircase. The shares are then made exact in float64.
"""

from . import lanes
from .cells import TINY, cells_under, energy_of, most_cells, overlap_of
from .grid import best_turn
from .jit import kernel
from .lanes import WIDTH
from .memory import Pointer, after, doubles, floats, integers

MOMENTUM = 0.97
SWEEPS = 12  # between one choice of rotation and corners, and the next
SEED = 0.05  # share lent to a cell that the warp only touches, as a product cannot leave zero
FADING = 0.4  # of that share, from round to round
FLOOR = 1e-15  # of what a cell wants; its square is still a normal float32


@kernel
def _share_out(wants: Pointer, joins: Pointer, room: Pointer, length: int, sums: Pointer) -> None:
    """Scale `wants` in place, so that the cells of each edge use exactly its `room`.

    `joins` is 1 where a cell has the edge of the one before. It has one row more than the table.
    """
    forward = backward = lanes.splat(0.0)
    open_above = open_below = lanes.splat(1.0)
    for at in range(0, length, WIDTH):
        join, up = lanes.load(joins, at), length - WIDTH - at
        forward = lanes.multiply_add(join, forward, lanes.load(wants, at))
        open_above = lanes.multiply(open_above, join)
        join = lanes.load(joins, up + WIDTH)
        backward = lanes.multiply_add(join, backward, lanes.load(wants, up))
        open_below = lanes.multiply(open_below, join)
    # Those sums begin in their own lanes. Now they begin with what the neighbours hand on.
    forward = lanes.carried(forward, open_above)
    backward = lanes.flipped(lanes.carried(lanes.flipped(backward), lanes.flipped(open_below)))
    for at in range(0, length, WIDTH):
        forward = lanes.multiply_add(lanes.load(joins, at), forward, lanes.load(wants, at))
        lanes.store(sums, at, forward)
    for at in range(length - WIDTH, -1, -WIDTH):
        want, join = lanes.load(wants, at), lanes.load(joins, at + WIDTH)
        whole = lanes.multiply_add(join, backward, lanes.load(sums, at))
        backward = lanes.multiply_add(join, backward, want)
        lanes.store(wants, at, lanes.divide(lanes.multiply(want, lanes.load(room, at)), whole))


@kernel
def _gain(a: complex, b: complex, turn: complex) -> float:
    return max((a.conjugate() * b * turn).real, 0.0)


@kernel
def _flip_corners(
    qa: Pointer,
    qb: Pointer,
    edges: Pointer,
    places: Pointer,
    x: Pointer,
    y: Pointer,
    cells: int,
    turn: complex,
    free: int,
) -> None:
    """Put each empty corner on the side of its vertex that the warp would rather pass."""
    empty, free = integers(free, cells)
    count = 0
    for k in range(1, cells - 1):
        empty[count] = k
        count += x[places[k]] + y[places[k]] <= SEED / 2
    for number in range(count):
        k = empty[number]
        i, j = edges[2 * k - 2], edges[2 * k - 1]
        before, here, beyond = places[k - 1], places[k], places[k + 1]
        # Compare gain**2 / cost on both sides; the cost depends on the slopes around it.
        a_first, b_first = _gain(qa[i + 1], qb[j], turn), _gain(qa[i], qb[j + 1], turn)
        a_first *= a_first * (y[before] * x[beyond] + TINY)
        b_first *= b_first * (x[before] * y[beyond] + TINY)
        side = 1 if a_first > b_first * (1 + 1e-5) else 0
        if (edges[2 * k] != i + side) & (edges[2 * k + 2] == i + 1):
            x[before if side else beyond] += x[here]
            y[beyond if side else before] += y[here]
            x[here] = y[here] = 0.0
            edges[2 * k], edges[2 * k + 1] = i + side, j + 1 - side


@kernel
def _rebalance(table: Pointer, length: int, turn: complex, seed: float, free: int) -> complex:
    """Share out the edges of a and of b in turn, SWEEPS times. Returns the overlap."""
    span = length + WIDTH
    x, y = table, after(table, span)
    real, imag = after(table, 2 * span), after(table, 3 * span)
    weights, free = floats(free, length)
    earlier, free = floats(free, length)
    sums, free = floats(free, length)
    zero, half, floor = lanes.splat(0.0), lanes.splat(0.5), lanes.splat(FLOOR)
    cos, sin = lanes.splat(turn.real), lanes.splat(-turn.imag)
    for at in range(0, length, WIDTH):
        gain = lanes.maximum(lanes.dot(cos, sin, lanes.load(real, at), lanes.load(imag, at)), zero)
        lanes.store(weights, at, lanes.multiply(gain, gain))
        lanes.store(y, at, lanes.maximum(lanes.load(y, at), lanes.splat(seed)))
        lanes.store(earlier, at, zero)
    for sweep in range(SWEEPS):
        # A change spreads by one cell a sweep; momentum carries it further.
        momentum = MOMENTUM if 1 < sweep < SWEEPS - 1 else 0.0
        more, less = lanes.splat(1 + momentum), lanes.splat(-momentum)
        for at in range(0, length, WIDTH):
            now = lanes.load(y, at)
            ahead = lanes.dot(more, less, now, lanes.load(earlier, at))
            ahead = lanes.maximum(ahead, lanes.multiply(half, now))
            lanes.store(earlier, at, now)
            lanes.store(x, at, lanes.multiply_add(lanes.load(weights, at), ahead, floor))
        _share_out(x, after(table, 4 * span), after(table, 6 * span), length, sums)
        for at in range(0, length, WIDTH):
            lanes.store(
                y, at, lanes.multiply_add(lanes.load(weights, at), lanes.load(x, at), floor)
            )
        _share_out(y, after(table, 5 * span), after(table, 7 * span), length, sums)
    along = across = zero
    for at in range(0, length, WIDTH):
        weight = lanes.root(lanes.multiply(lanes.load(x, at), lanes.load(y, at)))
        along = lanes.multiply_add(weight, lanes.load(real, at), along)
        across = lanes.multiply_add(weight, lanes.load(imag, at), across)
    return complex(lanes.total(along), lanes.total(across))


@kernel
def _fill_table(
    qa: Pointer,
    qb: Pointer,
    edges: Pointer,
    room: Pointer,
    places: Pointer,
    cells: int,
    table: Pointer,
    length: int,
) -> None:
    """After x and y, its parts are each cell's product, and its `joins` and `room` on a and b."""
    span = length + WIDTH
    i, j = -1, -1
    for k in range(cells):
        at = places[k]
        table[4 * span + at], table[5 * span + at] = edges[2 * k] == i, edges[2 * k + 1] == j
        i, j = edges[2 * k], edges[2 * k + 1]
        product = qa[i].conjugate() * qb[j]
        table[2 * span + at], table[3 * span + at] = product.real * cells, product.imag * cells
        table[6 * span + at], table[7 * span + at] = room[2 * i], room[2 * j + 1]
    for lane in range(WIDTH - 1):
        table[4 * span + length + lane] = table[4 * span + lane + 1]
        table[5 * span + length + lane] = table[5 * span + lane + 1]


@kernel
def relax(
    qa: Pointer,
    count_a: int,
    knots_a: Pointer,
    qb: Pointer,
    count_b: int,
    knots_b: Pointer,
    path: Pointer,
    rotation: bool,
    rounds: int,
    edges: Pointer,
    shares: Pointer,
    found: Pointer,
    free: int,
) -> int:
    """The warp of the polygons near a grid path, and never worse than that path.

    Returns its number of cells, of which there can be twice `most_cells`. `found` gets its start
    on a and b, its turn's two parts, and its energy.
    """
    grid_edges, free = integers(free, 2 * most_cells(count_a, count_b))
    grid_shares, free = doubles(free, 2 * most_cells(count_a, count_b))
    cells = cells_under(path, knots_a, knots_b, grid_edges, grid_shares, found)
    laps_a, laps_b = grid_edges[0] // count_a * count_a, grid_edges[1] // count_b * count_b
    found[0], found[1] = found[0] - laps_a, found[1] - laps_b

    length = (cells + WIDTH - 1) & -WIDTH
    span = length + WIDTH
    table, free = floats(free, 8 * span)
    places, free = integers(free, cells)
    moved, free = integers(free, 2 * cells)
    slots = 4 * max(count_a, count_b) + 2  # for each edge of two laps, of a and of b
    room, free = doubles(free, slots)
    used, free = doubles(free, slots)
    for k in range(8 * span):
        table[k] = 0.0
    for k in range(slots):
        room[k] = used[k] = 0.0
    x, y = table, after(table, span)
    at = 0
    for k in range(cells):
        i = moved[2 * k] = grid_edges[2 * k] = grid_edges[2 * k] - laps_a
        j = moved[2 * k + 1] = grid_edges[2 * k + 1] = grid_edges[2 * k + 1] - laps_b
        room[2 * i] += grid_shares[2 * k]
        room[2 * j + 1] += grid_shares[2 * k + 1]
        places[k], x[at], y[at] = at, grid_shares[2 * k], grid_shares[2 * k + 1]
        at = at + WIDTH if at + WIDTH < length else at + WIDTH - length + 1

    on_grid = overlap_of(qa, qb, grid_edges, grid_shares, cells)
    turn = grid_turn = best_turn(on_grid, rotation)
    seed = SEED
    for _ in range(rounds):
        _flip_corners(qa, qb, moved, places, x, y, cells, turn, free)
        _fill_table(qa, qb, moved, room, places, cells, table, length)
        turn = best_turn(_rebalance(table, length, turn, seed, free), rotation)
        seed *= FADING

    for k in range(cells):
        used[2 * moved[2 * k]] += x[places[k]]
        used[2 * moved[2 * k + 1] + 1] += y[places[k]]
    count = 0
    for k in range(cells):
        i, j, at = moved[2 * k], moved[2 * k + 1], places[k]
        # Edges that point apart lose by moving together: let one pause, then the other.
        apart = table[2 * span + at] * turn.real < table[3 * span + at] * turn.imag
        later = 2 * count + 2 * apart
        edges[2 * count], edges[2 * count + 1], edges[later], edges[later + 1] = i, j, i, j
        shares[2 * count + 1] = shares[later] = 0.0
        shares[2 * count] = x[at] * room[2 * i] / (used[2 * i] + 1e-300)
        shares[later + 1] = y[at] * room[2 * j + 1] / (used[2 * j + 1] + 1e-300)
        count += 1 + apart
    turn = best_turn(overlap_of(qa, qb, edges, shares, count), rotation)
    energy = energy_of(qa, qb, edges, shares, count, turn)
    if energy > 2 - 2 * (on_grid * grid_turn).real - 1e-9:
        grid_energy = energy_of(qa, qb, grid_edges, grid_shares, cells, grid_turn)
        if grid_energy <= energy:
            count, turn, energy = cells, grid_turn, grid_energy
            for k in range(2 * cells):
                edges[k], shares[k] = grid_edges[k], grid_shares[k]
    found[2], found[3], found[4] = turn.real, turn.imag, energy
    return count
