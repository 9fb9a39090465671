"""The local and the exhaustive search, put together from the global one's kernels."""

import math
from collections.abc import Callable

import numpy as np

from ..progress import checkpoint, keeping_ctrl_c
from .kernels.search import NARROW, WIDE
from .kernels.warps import (
    Warp,
    best_in_strip,
    from_middle,
    global_warp,
    grid_srv,
    on_one_grid,
    relax,
)

COARSEST = 32  # nodes on which the local warp step searches the whole grid
ALTERNATIONS = 20
ROTATIONS = 32
FINALISTS = 40
FINAL_MARGIN = 0.6  # the share by which a path may be worse than the best, and still be refined
ROUNDS = 8

Correlate = Callable[[np.ndarray, np.ndarray], np.ndarray]


def correlate_by_fft(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The sum of conj(a[k]) * b[k + shift] for every shift."""
    return np.fft.ifft(np.fft.fft(a).conjugate() * np.fft.fft(b))


def _score(overlap: complex | np.ndarray, rotation: bool) -> np.ndarray:
    return np.abs(overlap) if rotation else np.real(overlap)


def _turn(overlap: complex, rotation: bool) -> complex:
    return complex(np.exp(-1j * np.angle(overlap))) if rotation else 1 + 0j


def _peak(overlaps: np.ndarray, rotation: bool) -> tuple[int, complex]:
    scores = _score(overlaps, rotation)
    shift = int((scores >= scores.max() - 1e-9).argmax())  # rounding must not settle a tie
    return shift, _turn(overlaps[shift], rotation)


def pulled_back(qb: np.ndarray, warp: Warp, count: int) -> np.ndarray:
    """b's warped SRV, averaged over each of a's `count` edges. `qb` holds two laps."""
    pieces = qb[warp.edges[:, 1]] * np.sqrt(warp.shares.prod(axis=1))
    owners = warp.edges[:, 0] % count
    return np.bincount(owners, pieces.real, count) + 1j * np.bincount(owners, pieces.imag, count)


def _warp_step(a: np.ndarray, b: np.ndarray, turn: complex) -> np.ndarray:
    """The path from the polygons' first nodes, in strips on ever finer grids: linear cost."""
    sizes = [len(a)]
    while sizes[-1] > COARSEST:
        sizes.append(math.ceil(sizes[-1] / 2))
    knots = np.arange(3 * len(a) + 1) / len(a)
    path = np.array([[0, 0], [1, 1]])
    reach = COARSEST
    for size in reversed(sizes):
        guide = np.rint(path * (size / path[-1, 0])).astype(np.int64)
        qa, qb = grid_srv(a, knots, size), grid_srv(b, knots, size)
        path = best_in_strip(qa, qb, guide, turn, reach, True)[0]
        reach = WIDE
    return path


def _centred_nodes(q: np.ndarray) -> np.ndarray:
    """The polygon whose edges have the SRV `q`."""
    edge_ends = np.cumsum(q * abs(q))
    return np.roll(edge_ends - edge_ends.mean(), 1)


@keeping_ctrl_c()
def local_warp(
    a: np.ndarray,
    start_a: float,
    b: np.ndarray,
    start_b: float,
    rotation: bool,
    correlate: Correlate = correlate_by_fft,
) -> Warp:
    """The paper's Approach 2: align rigidly, then alternate warp with start and rotation."""
    (qa, knots_a, grid_a), (qb, knots_b, grid_b) = on_one_grid(a, start_a, b, start_b, rotation)
    size = len(grid_a) // 2
    nodes_a = _centred_nodes(grid_a[:size])
    nodes_b = _centred_nodes(grid_b[:size])
    knots = np.arange(3 * size + 1) / size

    first_a = 0
    first_b, turn = _peak(correlate_by_fft(nodes_a, nodes_b), rotation)
    least_energy = np.inf
    best_path = np.empty((0, 2), np.int64)
    for _ in range(ALTERNATIONS):
        checkpoint()
        path = _warp_step(np.roll(nodes_a, -first_a), np.roll(nodes_b, -first_b), turn)
        path = path + np.array([first_a, first_b])
        warp = relax(grid_a, grid_b, knots, knots, path, rotation, 2)
        if warp.energy > least_energy * (1 - 1e-4):
            break
        least_energy = warp.energy
        best_path = path
        shift, turn = _peak(correlate(grid_a[:size], pulled_back(grid_b, warp, size)), rotation)
        first_a = (first_a - shift) % size
    return relax(qa, qb, knots_a, knots_b, best_path, rotation, ROUNDS)


def _converge(
    qa: np.ndarray, qb: np.ndarray, path: np.ndarray, overlap: complex, rotation: bool
) -> tuple[np.ndarray, complex]:
    """Alternate rotation and warp, moving the path's fixed point, until neither gains."""
    for _ in range(ALTERNATIONS):
        checkpoint()
        before = _score(overlap, rotation)
        guide = from_middle(path)
        path, overlap = best_in_strip(qa, qb, guide, _turn(overlap, rotation), 3 * NARROW, True)
        if _score(overlap, rotation) < before + 1e-9:
            break
    return path, overlap


@keeping_ctrl_c()
def exhaustive_warp(
    a: np.ndarray, start_a: float, b: np.ndarray, start_b: float, rotation: bool
) -> Warp:
    """The whole grid from every start at every rotation, then the best refined to the end."""
    (qa, knots_a, grid_a), (qb, knots_b, grid_b) = on_one_grid(a, start_a, b, start_b, rotation)
    size = len(grid_a) // 2
    leaders: dict[tuple[str, int], tuple[float, np.ndarray, complex]] = {}
    for start in range(size):
        guide = np.array([[0, start], [size, size + start]])
        # Odd starts take the rotations between those of even ones.
        angles = 2 * np.pi * (np.arange(ROTATIONS) + start % 2 / 2) / ROTATIONS
        turns = np.exp(1j * angles).tolist() if rotation else [1 + 0j]
        for number, turn in enumerate(turns):
            checkpoint()
            path, overlap = best_in_strip(grid_a, grid_b, guide, turn, size, False)
            score = abs(overlap) if rotation else overlap.real
            for group in ("start", start), ("rotation", number):
                if group not in leaders or score > leaders[group][0]:
                    leaders[group] = score, path, overlap

    best_score = max(score for score, _, _ in leaders.values())
    limit = (1 - best_score) * (1 + FINAL_MARGIN) + 1e-6
    finalists = {}
    for score, path, overlap in leaders.values():
        if 1 - score <= limit:
            path, overlap = _converge(grid_a, grid_b, path, overlap, rotation)
            finalists[round(float(_score(overlap, rotation)), 10)] = path
    warps = [global_warp(a, start_a, b, start_b, rotation)]
    for score in sorted(finalists)[-FINALISTS:]:
        checkpoint()
        warps.append(relax(qa, qb, knots_a, knots_b, finalists[score], rotation, ROUNDS))
    return min(warps, key=lambda warp: warp.energy)
