"""The global search: many rough candidates, ever fewer and finer, to one exact warp.

A score is the inner product of two unit SRVs, so 1 - score is half the energy. Margins are
shares of the best candidate's energy.
"""

import numpy as np

from . import seeds
from .grid import edge_srv, facing, grid_srv, lay_grid, modulus
from .jit import inline, kernel
from .offgrid import Warp, best_turn, relax
from .strip import best_in_strip, from_middle

TRACED, TRACE_MARGIN = 12, 0.45  # coarse lanes followed back
SHOULDER = 0.1  # handicap of a lane that is no peak among its neighbours
TRIED, TRY_MARGIN = 8, 0.35  # of those, tried on the first fine grid
SIMILAR = 0.04  # below this 1 - score, detail that the coarse grid misses decides
UNWARPED, UNWARPED_MARGIN = 3, 0.5  # peaks of the plain correlation that are then tried too
KEPT, KEEP_MARGIN = 2, 0.1  # candidates taken on to the finest grid and the long steps
KEPT_SIMILAR, KEEP_SIMILAR_MARGIN = 4, 0.25  # long steps change their order more
SAME_ROTATION = 0.05  # radians, within which two candidates are taken for one
FIRST_GRID = 128  # most nodes of the first fine grid; each later one doubles
WIDE, NARROW = 12, 5  # reach of a strip around a coarse and a fine guide
POLISHES, CONVERGED = 4, 0.02
ROUNDS, ROUNDS_SIMILAR = 2, 4  # of moving the warp off the grid
TIE = 1e-11  # scores this close are equal, and the first wins: rounding must not decide


@inline
def score_of(overlap: complex, rotation: bool) -> float:
    return modulus(overlap) if rotation else overlap.real


@inline
def _highest(values: np.ndarray) -> int:
    best = 0
    for k in range(len(values)):
        if values[k] > values[best] + TIE:
            best = k
    return best


@kernel
def _peaks(scores: np.ndarray, most: int, margin: float, handicap: float) -> np.ndarray:
    """The best places in a closed sequence of scores, favouring its local maxima."""
    count = len(scores)
    loss = max(1 - scores[_highest(scores)], 1e-6)
    merit = np.empty(count)
    for k in range(count):
        is_peak = scores[k] >= scores[k - 1] and scores[k] > scores[k + 1 - count]
        merit[k] = scores[k] - (0.0 if is_peak else handicap * loss)
    places = np.empty(most, np.int64)
    for found in range(most):
        places[found] = _highest(merit)
        if found and 1 - merit[places[found]] > loss * (1 + margin):
            return places[:found]
        merit[places[found]] = -np.inf
    return places


@inline
def _same(one: complex, other: complex, rotation: bool) -> bool:
    if not rotation:
        return modulus(one - other) < 1e-9
    return modulus(best_turn(one, True) - best_turn(other, True)) < SAME_ROTATION


@kernel
def _shortlist(overlaps: np.ndarray, rotation: bool, most: int, margin: float) -> np.ndarray:
    """The best candidates that differ from each other, best first."""
    scores = np.empty(len(overlaps))
    for k in range(len(overlaps)):
        scores[k] = score_of(overlaps[k], rotation)
    limit = (1 - scores[_highest(scores)]) * (1 + margin)
    chosen = np.empty(most, np.int64)
    for found in range(most):
        best = chosen[found] = _highest(scores)
        if found and 1 - scores[best] > limit:
            return chosen[:found]
        for k in range(len(overlaps)):
            if k == best or _same(overlaps[k], overlaps[best], rotation):
                scores[k] = -np.inf
    return chosen


@kernel
def straight(size: int, offset: int) -> np.ndarray:
    """The path with no warp."""
    path = np.empty((2, 2), np.int64)
    path[0, 0], path[0, 1], path[1, 0], path[1, 1] = 0, offset, size, size + offset
    return path


@kernel
def _coarse_candidates(
    qa: np.ndarray, qb: np.ndarray, rotation: bool
) -> tuple[list[np.ndarray], np.ndarray]:
    laps, places, tags = seeds.sweep(qa, qb, rotation)
    offsets = _peaks(laps.astype(np.float64), TRACED, TRACE_MARGIN, SHOULDER)
    paths, overlaps = [], np.empty(len(offsets), np.complex128)
    for k in range(len(offsets)):
        path, overlaps[k] = seeds.trace(qa, qb, tags, offsets[k], int(places[offsets[k]]))
        paths.append(path)
    return paths, overlaps


@kernel
def _unwarped_offsets(
    qa: np.ndarray, qb: np.ndarray, rotation: bool, tried: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Promising offsets at rotations not `tried`, and the overlap at every offset."""
    overlaps = seeds.correlate(qa, qb)
    scores = np.empty(len(overlaps))
    for k in range(len(overlaps)):
        scores[k] = score_of(overlaps[k], rotation)
    offsets = _peaks(scores, UNWARPED, UNWARPED_MARGIN, 2 * UNWARPED_MARGIN)
    count = 0
    for offset in offsets:
        new = True
        for overlap in tried:
            new &= not _same(overlap, overlaps[offset], rotation)
        offsets[count] = offset
        count += new
    return offsets[:count], overlaps


@kernel
def global_warp(
    a: np.ndarray, start_a: float, b: np.ndarray, start_b: float, rotation: bool
) -> Warp:
    """The best warp found between two polygons, over all starts and rotations."""
    qa, qb = edge_srv(a), edge_srv(b)
    knots_a, knots_b, finest = lay_grid(qa, start_a, qb, start_b)
    a, b = facing(a, start_a, rotation), facing(b, start_b, rotation)
    coarse_a, coarse_b = grid_srv(a, knots_a, seeds.SIZE), grid_srv(b, knots_b, seeds.SIZE)
    guides, guesses = _coarse_candidates(coarse_a, coarse_b, rotation)

    halvings = 0
    while finest >> halvings > FIRST_GRID:
        halvings += 1
    size = finest >> halvings
    grid_a, grid_b = grid_srv(a, knots_a, size), grid_srv(b, knots_b, size)
    paths: list[np.ndarray] = []
    overlaps: np.ndarray = np.empty(TRIED + UNWARPED, np.complex128)
    best_score = -1.0
    for k in _shortlist(guesses, rotation, TRIED, TRY_MARGIN):
        guide, turn = from_middle(guides[k], size), best_turn(guesses[k], rotation)
        path, overlaps[len(paths)] = best_in_strip(grid_a, grid_b, guide, turn, WIDE, False)
        best_score = max(best_score, score_of(overlaps[len(paths)], rotation))
        paths.append(path)
    most, margin, rounds = KEPT, KEEP_MARGIN, ROUNDS
    if 1 - best_score < SIMILAR:
        most, margin, rounds = KEPT_SIMILAR, KEEP_SIMILAR_MARGIN, ROUNDS_SIMILAR
        offsets, plain = _unwarped_offsets(grid_a, grid_b, rotation, overlaps[: len(paths)])
        for offset in offsets:
            guide, turn = straight(size, offset), best_turn(plain[offset], rotation)
            path, overlaps[len(paths)] = best_in_strip(grid_a, grid_b, guide, turn, NARROW, False)
            paths.append(path)

    kept = _shortlist(overlaps[: len(paths)], rotation, most, margin)
    for level in range(halvings - 1, -1, -1):
        size = finest >> level
        grid_a, grid_b = grid_srv(a, knots_a, size), grid_srv(b, knots_b, size)
        for k in kept:
            guide, turn = from_middle(paths[k], size), best_turn(overlaps[k], rotation)
            paths[k], overlaps[k] = best_in_strip(grid_a, grid_b, guide, turn, WIDE, False)

    # Every survivor gets one pass with long steps, and the leader more while they pay.
    best, best_score, gained = kept[0], -np.inf, 0.0
    for polish in range(len(kept) + POLISHES - 1):
        if polish >= len(kept) and gained < CONVERGED * (1 - best_score):
            break
        k = kept[polish] if polish < len(kept) else best
        before = score_of(overlaps[k], rotation)
        guide, turn = from_middle(paths[k], size), best_turn(overlaps[k], rotation)
        paths[k], overlaps[k] = best_in_strip(grid_a, grid_b, guide, turn, NARROW, True)
        score = score_of(overlaps[k], rotation)
        if k == best or score > best_score + TIE:
            best, best_score, gained = k, score, score - before

    # Copies of one shape match start to start, more exactly than float32 scores can tell.
    unwarped = 0j
    for k in range(size):
        unwarped += grid_a[k].conjugate() * grid_b[k]
    path = straight(size, 0) if score_of(unwarped, rotation) > best_score - TIE else paths[best]
    return relax(qa, qb, knots_a, knots_b, path, rotation, rounds)
