"""A warp as the staircase of cells that it crosses, and its exact energy.

Cell k pairs edge `edges[2 * k]` of a with edge `edges[2 * k + 1]` of b, counted on into a second
lap. The warp spends the shares `shares[2 * k]` and `shares[2 * k + 1]` of them there.
"""

import math

from .jit import kernel
from .memory import Pointer

TINY = 1e-12


@kernel
def most_cells(count_a: int, count_b: int) -> int:
    return count_a + count_b + 4


@kernel
def _edge_at(knots: Pointer, parameter: float) -> int:
    edge = 0
    while knots[edge + 1] <= parameter + TINY:
        edge += 1
    return edge


@kernel
def cells_under(
    path: Pointer,
    knots_a: Pointer,
    knots_b: Pointer,
    edges: Pointer,
    shares: Pointer,
    starts: Pointer,
) -> int:
    """Fill in the cells of the polygons under a grid path, and its start in vertex units.

    Where the path passes through a pair of vertices, an empty cell joins the two sides. Returns
    the number of cells.
    """
    size = path[2 * path[0]] - path[2]
    s, t = path[2] / size, path[3] / size
    i, j = _edge_at(knots_a, s), _edge_at(knots_b, t)
    starts[0] = i + max(s - knots_a[i], 0.0) / (knots_a[i + 1] - knots_a[i])
    starts[1] = j + max(t - knots_b[j], 0.0) / (knots_b[j + 1] - knots_b[j])
    at = 0
    edges[0], edges[1], shares[0], shares[1] = i, j, 0.0, 0.0
    for k in range(2, path[0] + 1):
        end_s, end_t = path[2 * k] / size, path[2 * k + 1] / size
        while end_s - s > TINY or end_t - t > TINY:
            leaves_a = end_s - s > TINY and knots_a[i + 1] - s <= TINY
            if leaves_a or (end_t - t > TINY and knots_b[j + 1] - t <= TINY):
                i, j, at = (i + 1, j, at + 2) if leaves_a else (i, j + 1, at + 2)
                edges[at], edges[at + 1], shares[at], shares[at + 1] = i, j, 0.0, 0.0
                continue
            part = 1.0
            if end_s - s > TINY and end_s - knots_a[i + 1] > 0:
                part = (knots_a[i + 1] - s) / (end_s - s)
            if end_t - t > TINY and end_t - knots_b[j + 1] > 0:
                part = min(part, (knots_b[j + 1] - t) / (end_t - t))
            ds, dt = part * (end_s - s), part * (end_t - t)
            shares[at] += ds / (knots_a[i + 1] - knots_a[i])
            shares[at + 1] += dt / (knots_b[j + 1] - knots_b[j])
            s, t = s + ds, t + dt
        s, t = end_s, end_t
    return at // 2 + 1


@kernel
def overlap_of(qa: Pointer, qb: Pointer, edges: Pointer, shares: Pointer, cells: int) -> complex:
    real = imag = 0.0
    for k in range(cells):
        product = qa[edges[2 * k]].conjugate() * qb[edges[2 * k + 1]]
        weight = math.sqrt(shares[2 * k] * shares[2 * k + 1])
        real, imag = real + product.real * weight, imag + product.imag * weight
    return complex(real, imag)


@kernel
def energy_of(
    qa: Pointer, qb: Pointer, edges: Pointer, shares: Pointer, cells: int, turn: complex
) -> float:
    """The squared L2 distance, as a sum of squares so that it stays accurate near zero."""
    energy = 0.0
    for k in range(cells):
        a, b = qa[edges[2 * k]], qb[edges[2 * k + 1]] * turn
        root_x, root_y = math.sqrt(shares[2 * k]), math.sqrt(shares[2 * k + 1])
        real, imag = a.real * root_x - b.real * root_y, a.imag * root_x - b.imag * root_y
        energy += real * real + imag * imag
    return energy
