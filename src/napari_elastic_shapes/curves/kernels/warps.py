"""The search and its parts, for Python: arrays in, and arrays out.

A path is a (k, 2) array of corners here. Each kernel is compiled only when it is first used.
"""

from typing import NamedTuple

import numpy as np

from .. import polygon
from ..srv import from_steps
from . import grid, offgrid, seeds, strip
from .ahead import wait_for_compiler
from .cells import most_cells
from .jit import in_python, kernel
from .lanes import WIDTH
from .memory import address, block, floats, octets, pointer
from .search import search_pairs

ONE_PAIR = np.array([0]), np.array([1])
NOT_PULLED = np.empty((0, 0), complex)


class Warp(NamedTuple):
    """A matching of two polygons, cell by cell."""

    edges: np.ndarray  # (cells, 2): the edge of a and of b, counted on into a second lap
    shares: np.ndarray  # (cells, 2): how much of each the warp spends there
    start_a: float  # in vertex units
    start_b: float
    turn: complex
    energy: float  # the squared distance


def _room_for_warp(nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For polygons of up to so many nodes: `edges`, `shares`, `found` and working memory."""
    cells = 2 * in_python(most_cells)(nodes, nodes)
    memory = block(nodes + grid.FEWEST_NODES)
    return np.empty((cells, 2), np.int64), np.empty((cells, 2)), np.empty(5), memory


def _warp(cells: int, edges: np.ndarray, shares: np.ndarray, found: np.ndarray, _: object) -> Warp:
    start_a, start_b, cos, sin, energy = found.tolist()
    return Warp(edges[:cells], shares[:cells], start_a, start_b, complex(cos, sin), energy)


def global_energies(
    nodes: np.ndarray,
    bounds: np.ndarray,
    starts: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    rotation: bool,
    most_nodes: int,
    pulled: np.ndarray = NOT_PULLED,
) -> np.ndarray:
    """The energy of each pair. See `search_pairs` for the polygons and for `pulled`."""
    wait_for_compiler()
    energies, room = np.empty(len(first)), _room_for_warp(most_nodes)
    search_pairs(nodes, bounds, starts, first, second, rotation, energies, pulled, *room)
    return energies


def global_warp(
    a: np.ndarray, start_a: float, b: np.ndarray, start_b: float, rotation: bool
) -> Warp:
    """The best warp found between two polygons, over all starts and rotations."""
    wait_for_compiler()
    nodes, bounds = np.concatenate([a, b]), np.array([0, len(a), len(a) + len(b)], np.int64)
    starts, room = np.array([start_a, start_b], float), _room_for_warp(max(len(a), len(b)))
    cells = search_pairs(nodes, bounds, starts, *ONE_PAIR, rotation, np.empty(1), NOT_PULLED, *room)
    return _warp(cells, *room)


def edge_srv(points: np.ndarray) -> np.ndarray:
    """Two laps of each edge over the root of its length, scaled to unit norm a lap."""
    return np.tile(from_steps(polygon.edges(points)), 2)


def is_even(q: np.ndarray) -> bool:
    """Whether the vertices are spread evenly enough to serve as a grid."""
    return bool(np.abs(q).max() ** 2 * (len(q) // 2) < grid.UNEVEN)


@kernel
def _lay_grid(
    points: np.ndarray,
    q: np.ndarray,
    start: float,
    by_vertex: bool,
    rotation: bool,
    knots: np.ndarray,
) -> complex:
    grid.fill_knots(pointer(q), len(points), start, by_vertex, pointer(knots))
    return grid.facing(pointer(points), len(points), start, rotation)


@kernel
def _grid_srv(
    points: np.ndarray, turn: complex, knots: np.ndarray, q: np.ndarray, memory: np.ndarray
) -> None:
    size = len(q) // 2
    grid.grid_srv(
        pointer(points), len(points), turn, pointer(knots), size, pointer(q), address(memory)
    )


def grid_srv(
    points: np.ndarray, knots: np.ndarray, size: int, turn: complex = 1 + 0j
) -> np.ndarray:
    """`edge_srv` of the turned polygon through `size` evenly spaced parameters."""
    q = np.empty(2 * size, complex)
    _grid_srv(np.ascontiguousarray(points), turn, knots, q, block(size))
    return q


class Gridded(NamedTuple):
    """A polygon as the searches see it."""

    q: np.ndarray  # of its own edges
    knots: np.ndarray
    on_grid: np.ndarray  # the SRV on the finest grid


def on_one_grid(
    a: np.ndarray, start_a: float, b: np.ndarray, start_b: float, rotation: bool
) -> tuple[Gridded, Gridded]:
    """The grid is their own vertices, where these will do."""
    qa, qb, count = edge_srv(a), edge_srv(b), max(len(a), len(b))
    by_vertex = len(a) == len(b) and is_even(qa) and is_even(qb)
    size = in_python(grid.finest_grid)(count)

    def gridded(points: np.ndarray, q: np.ndarray, start: float) -> Gridded:
        knots = np.empty(3 * len(points) + 1)
        turn = _lay_grid(np.ascontiguousarray(points), q, start, by_vertex, rotation, knots)
        return Gridded(q, knots, grid_srv(points, knots, size, turn))

    return gridded(a, qa, start_a), gridded(b, qb, start_b)


@kernel
def _sweep(qa: np.ndarray, qb: np.ndarray, laps: np.ndarray, memory: np.ndarray) -> None:
    places, free = floats(address(memory), seeds.SIZE)
    tags, free = octets(free, seeds.TAGS)
    seeds.sweep(pointer(qa), pointer(qb), True, pointer(laps), places, tags, free)


def sweep(qa: np.ndarray, qb: np.ndarray) -> np.ndarray:
    """Each offset's score, for two laps of each SRV on the coarse grid."""
    laps = np.empty(seeds.SIZE, np.float32)
    _sweep(qa, qb, laps, block(seeds.SIZE))
    return laps


def _with_count(path: np.ndarray) -> np.ndarray:
    counted = np.empty((len(path) + 1, 2), np.int64)
    counted[0], counted[1:] = len(path), path
    return counted


def from_middle(path: np.ndarray) -> np.ndarray:
    """The same closed path from its middle corner."""
    lap = path[-1, 0] - path[0, 0]
    middle = np.searchsorted(path.sum(axis=1), path[0].sum() + lap)
    return np.vstack([path[middle:-1], path[: middle + 1] + lap]) - path[middle] // lap * lap


@kernel
def _best_in_strip(
    qa: np.ndarray,
    qb: np.ndarray,
    guide: np.ndarray,
    turn: complex,
    reach: int,
    long_steps: bool,
    path: np.ndarray,
    memory: np.ndarray,
) -> complex:
    return strip.best_in_strip(
        pointer(qa),
        pointer(qb),
        pointer(guide),
        turn,
        reach,
        long_steps,
        pointer(path),
        address(memory),
    )


def best_in_strip(
    qa: np.ndarray, qb: np.ndarray, guide: np.ndarray, turn: complex, reach: int, long_steps: bool
) -> tuple[np.ndarray, complex]:
    """The path near `guide` that maximises Re(turn * overlap), and its overlap."""
    size = len(qa) // 2
    path, memory = (
        np.empty((2 * size + 2, 2), np.int64),
        block(size, (size + 1) * (3 * reach + 2 * WIDTH)),
    )
    overlap = _best_in_strip(qa, qb, _with_count(guide), turn, reach, long_steps, path, memory)
    return path[1 : path[0, 0] + 1], overlap


@kernel
def _relax(
    qa: np.ndarray,
    knots_a: np.ndarray,
    qb: np.ndarray,
    knots_b: np.ndarray,
    path: np.ndarray,
    rotation: bool,
    rounds: int,
    edges: np.ndarray,
    shares: np.ndarray,
    found: np.ndarray,
    memory: np.ndarray,
) -> int:
    return offgrid.relax(
        pointer(qa), len(qa) // 2, pointer(knots_a), pointer(qb), len(qb) // 2, pointer(knots_b),
        pointer(path), rotation, rounds, pointer(edges), pointer(shares), pointer(found),
        address(memory),
    )  # fmt: skip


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
    room = _room_for_warp(max(len(qa), len(qb)) // 2)
    cells = _relax(qa, knots_a, qb, knots_b, _with_count(path), rotation, rounds, *room)
    return _warp(cells, *room)
