"""Move a warp's corners off the grid, and measure its energy exactly.

A warp crosses a staircase of cells. In a cell it spends a share x of a's edge and y of b's,
and gains g * sqrt(x * y). With every y fixed, Cauchy-Schwarz gives the best way to spend an
edge of a: x in proportion to g**2 * y. Doing so for a and b in turn never loses.
"""

from typing import NamedTuple

import numpy as np

from .grid import modulus
from .jit import inline, kernel

TINY = 1e-12
MOMENTUM = 0.9
SWEEPS = 8  # between one choice of rotation and corners, and the next
SEED = 0.05  # share lent to a cell that the warp only touches, as a product cannot leave zero


class Warp(NamedTuple):
    """A matching of two polygons, cell by cell."""

    edges: np.ndarray  # (cells, 2): the edge of a and of b, counted on into a second lap
    shares: np.ndarray  # (cells, 2): x and y
    start_a: float  # in vertex units
    start_b: float
    turn: complex
    energy: float  # the squared distance


@inline
def _edge_at(knots: np.ndarray, parameter: float) -> int:
    edge = 0
    while knots[edge + 1] <= parameter + TINY:
        edge += 1
    return edge


@kernel
def staircase(
    path: np.ndarray, knots_a: np.ndarray, knots_b: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The cells of the polygons under a grid path, and its start in vertex units.

    Where the path passes through a pair of vertices, an empty cell joins the two sides.
    """
    size = path[-1, 0] - path[0, 0]
    capacity = (len(knots_a) + len(knots_b)) // 3 + 3
    edges = np.empty((capacity, 2), np.int64)
    shares = np.zeros((capacity, 2))
    s, t = path[0, 0] / size, path[0, 1] / size
    i, j = _edge_at(knots_a, s), _edge_at(knots_b, t)
    start_a = i + max(s - knots_a[i], 0.0) / (knots_a[i + 1] - knots_a[i])
    start_b = j + max(t - knots_b[j], 0.0) / (knots_b[j + 1] - knots_b[j])
    cell = 0
    edges[0, 0], edges[0, 1] = i, j
    for k in range(1, len(path)):
        end_s, end_t = path[k, 0] / size, path[k, 1] / size
        while end_s - s > TINY or end_t - t > TINY:
            if end_s - s > TINY and knots_a[i + 1] - s <= TINY:
                i, cell = i + 1, cell + 1
            elif end_t - t > TINY and knots_b[j + 1] - t <= TINY:
                j, cell = j + 1, cell + 1
            else:
                part = 1.0
                if end_s - s > TINY:
                    part = min(part, (knots_a[i + 1] - s) / (end_s - s))
                if end_t - t > TINY:
                    part = min(part, (knots_b[j + 1] - t) / (end_t - t))
                ds, dt = part * (end_s - s), part * (end_t - t)
                shares[cell, 0] += ds / (knots_a[i + 1] - knots_a[i])
                shares[cell, 1] += dt / (knots_b[j + 1] - knots_b[j])
                s, t = s + ds, t + dt
            edges[cell, 0], edges[cell, 1] = i, j
        s, t = end_s, end_t
    count_a, count_b = len(knots_a) // 3, len(knots_b) // 3
    first_a, first_b = edges[0, 0] // count_a * count_a, edges[0, 1] // count_b * count_b
    for k in range(cell + 1):
        edges[k, 0] -= first_a
        edges[k, 1] -= first_b
    return edges[: cell + 1], shares[: cell + 1], start_a - first_a, start_b - first_b


@inline
def overlap_of(qa: np.ndarray, qb: np.ndarray, edges: np.ndarray, shares: np.ndarray) -> complex:
    overlap = 0j
    for k in range(len(edges)):
        product = qa[edges[k, 0]].conjugate() * qb[edges[k, 1]]
        overlap += product * np.sqrt(shares[k, 0] * shares[k, 1])
    return overlap


@inline
def best_turn(overlap: complex, rotation: bool) -> complex:
    """The unit number that turns b onto a."""
    size = modulus(overlap)
    if not rotation or size == 0:
        return 1 + 0j
    return complex(overlap.real / size, -overlap.imag / size)


@inline
def energy_of(
    qa: np.ndarray, qb: np.ndarray, edges: np.ndarray, shares: np.ndarray, turn: complex
) -> float:
    """The squared L2 distance, as a sum of squares so that it stays accurate near zero."""
    energy = 0.0
    for k in range(len(edges)):
        a = qa[edges[k, 0]] * np.sqrt(shares[k, 0])
        b = qb[edges[k, 1]] * turn * np.sqrt(shares[k, 1])
        energy += (a.real - b.real) ** 2 + (a.imag - b.imag) ** 2
    return energy


@inline
def _gain(a: complex, b: complex, turn: complex) -> float:
    return max((a.conjugate() * b * turn).real, 0.0)


@inline
def _flip_corners(
    qa: np.ndarray, qb: np.ndarray, edges: np.ndarray, shares: np.ndarray, turn: complex
) -> None:
    """Put each empty corner on the side of its vertex that the warp would rather pass."""
    for k in range(1, len(edges) - 1):
        i, j = edges[k - 1, 0], edges[k - 1, 1]
        if edges[k + 1, 0] != i + 1 or shares[k, 0] + shares[k, 1] > SEED / 2:
            continue
        # Compare gain**2 / cost on both sides; the cost depends on the slopes around it.
        steepens = (shares[k - 1, 0] * shares[k + 1, 1]) + TINY
        flattens = (shares[k - 1, 1] * shares[k + 1, 0]) + TINY
        a_first = _gain(qa[i + 1], qb[j], turn) ** 2 * flattens
        b_first = _gain(qa[i], qb[j + 1], turn) ** 2 * steepens
        side = 1 if a_first > b_first * (1 + 1e-9) else 0
        if edges[k, 0] != i + side:
            was = edges[k, 0] - i
            shares[k + 1 if was else k - 1, 0] += shares[k, 0]
            shares[k - 1 if was else k + 1, 1] += shares[k, 1]
            shares[k, 0] = shares[k, 1] = 0.0
            edges[k, 0], edges[k, 1] = i + side, j + 1 - side


@inline
def _share_out(owners: np.ndarray, room: np.ndarray, wants: np.ndarray, sums: np.ndarray) -> None:
    """Scale `wants` in place, so that the cells of each edge use exactly its `room`."""
    count = np.int64(owners[-1]) + 1
    for k in range(count):
        sums[k] = 0.0
    for k in range(len(wants)):
        sums[owners[k]] += wants[k]
    for k in range(count):
        sums[k] = room[k] / sums[k]
    for k in range(len(wants)):
        wants[k] *= sums[owners[k]]


@kernel
def _rebalance(edges: np.ndarray, shares: np.ndarray, weights: np.ndarray) -> None:
    """Share out the edges of a and of b in turn, SWEEPS times."""
    cells = len(edges)
    room = np.zeros((2, cells))
    owners = np.empty((2, cells), np.uint64)
    x, y, before, sums = np.empty(cells), np.empty(cells), np.empty(cells), np.empty(cells)
    for k in range(cells):
        for axis in range(2):
            owners[axis, k] = edges[k, axis] - edges[0, axis]
            room[axis, owners[axis, k]] += shares[k, axis]
        y[k] = max(shares[k, 1], SEED)
    for sweep in range(SWEEPS):
        # A change spreads by one cell a sweep; momentum carries it further.
        momentum = MOMENTUM if 1 < sweep < SWEEPS - 1 else 0.0
        for k in range(cells):
            ahead = y[k] + momentum * (y[k] - before[k]) if sweep else y[k]
            before[k] = y[k]
            x[k] = weights[k] * max(ahead, 0.5 * y[k]) + 1e-30
        _share_out(owners[0], room[0], x, sums)
        for k in range(cells):
            y[k] = weights[k] * x[k] + 1e-30
        _share_out(owners[1], room[1], y, sums)
    for k in range(cells):
        shares[k, 0], shares[k, 1] = x[k], y[k]


@kernel
def relax(
    qa: np.ndarray,
    qb: np.ndarray,
    knots_a: np.ndarray,
    knots_b: np.ndarray,
    path: np.ndarray,
    rotation: bool,
    rounds: int,
) -> Warp:
    """The warp of the polygons near a grid path, and never worse than that path."""
    edges, shares, start_a, start_b = staircase(path, knots_a, knots_b)
    turn = best_turn(overlap_of(qa, qb, edges, shares), rotation)
    given = Warp(edges, shares, start_a, start_b, turn, energy_of(qa, qb, edges, shares, turn))
    edges, shares = edges.copy(), shares.copy()
    weights = np.empty(len(edges))
    for _ in range(rounds):
        _flip_corners(qa, qb, edges, shares, turn)
        for k in range(len(edges)):
            weights[k] = _gain(qa[edges[k, 0]], qb[edges[k, 1]], turn) ** 2
        _rebalance(edges, shares, weights)
        turn = best_turn(overlap_of(qa, qb, edges, shares), rotation)

    # Edges that point apart lose by moving together: let one pause, then the other.
    final_edges = np.empty((2 * len(edges), 2), np.int64)
    final_shares = np.zeros((2 * len(edges), 2))
    count = 0
    for k in range(len(edges)):
        split = int(weights[k] == 0)
        for piece in range(count, count + split + 1):
            final_edges[piece, 0], final_edges[piece, 1] = edges[k, 0], edges[k, 1]
        final_shares[count, 0], final_shares[count + split, 1] = shares[k, 0], shares[k, 1]
        count += split + 1
    edges, shares = final_edges[:count], final_shares[:count]
    turn = best_turn(overlap_of(qa, qb, edges, shares), rotation)
    energy = energy_of(qa, qb, edges, shares, turn)
    return Warp(edges, shares, start_a, start_b, turn, energy) if energy < given.energy else given
