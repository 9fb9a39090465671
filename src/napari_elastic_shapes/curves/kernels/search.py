"""The global search: many rough candidates, ever fewer and finer, to one exact warp.

A score is the inner product of two unit SRVs, so 1 - score is half the energy. Margins are
shares of the best candidate's energy.
"""

import math

import numpy as np

from . import seeds
from .grid import best_turn, edge_srv, facing, fill_knots, finest_grid, grid_srv, modulus
from .jit import kernel
from .memory import Pointer, address, after, complexes, doubles, floats, integers, octets, pointer
from .offgrid import relax
from .strip import best_in_strip, from_middle, path_length

TRACED, TRACE_MARGIN = 12, 0.45  # coarse lanes followed back
SHOULDER = 0.15  # handicap of a lane that is no peak among its neighbours
TRIED, TRY_MARGIN = 8, 0.3  # of those, tried on the first fine grid
SIMILAR = 0.04  # below this 1 - score, detail that the coarse grid misses decides
UNWARPED, UNWARPED_MARGIN = 3, 0.5  # peaks of the plain correlation that are then tried too
KEPT, KEEP_MARGIN = 2, 0.1  # candidates taken on to the finest grid and the long steps
KEPT_SIMILAR, KEEP_SIMILAR_MARGIN = 3, 0.25  # long steps change their order more
SAME_LEAST, SAME_MOST = 0.02, 0.15  # radians, within which two candidates are taken for one
FIRST_GRID = 128  # most nodes of the first fine grid; each later one doubles
WIDE, NARROW = 10, 4  # reach of a strip around a coarse and a fine guide
POLISHES, CONVERGED = 4, 0.008
ROUNDS, ROUNDS_SIMILAR = 3, 5  # of moving the warp off the grid
# A pair is in doubt if its shapes are unlike, and many lanes nearly tie. Most misses are of such.
UNLIKE, TIED_LANES, TIED_MARGIN = 0.1, 14, 0.25
TRACED_IN_DOUBT, SHOULDER_IN_DOUBT = 24, 0.05
TRIED_IN_DOUBT, TRY_MARGIN_IN_DOUBT, WIDE_IN_DOUBT = 16, 0.4, 34
KEPT_IN_DOUBT, KEEP_MARGIN_IN_DOUBT = 4, 0.12
SLOTS = TRACED_IN_DOUBT + UNWARPED
TIE = 1e-11  # scores this close are equal, and the first wins: rounding must not decide


@kernel
def _score(overlap: complex, rotation: bool) -> float:
    return modulus(overlap) if rotation else overlap.real


@kernel
def _highest(values: Pointer, count: int) -> int:
    best, top = 0, values[0]
    for k in range(count):
        if values[k] > top + TIE:
            best, top = k, values[k]
    return best


@kernel
def _peaks(
    scores: Pointer, count: int, most: int, margin: float, handicap: float, places: Pointer
) -> int:
    """List the best places in a closed sequence of scores, favouring its local maxima.

    Returns their number. The scores are used up.
    """
    loss = max(1 - scores[_highest(scores, count)], 1e-6)
    first, before = scores[0], scores[count - 1]
    for k in range(count):
        score = scores[k]
        if score < before or score <= (scores[k + 1] if k + 1 < count else first):
            scores[k] -= handicap * loss
        before = score
    for found in range(most):
        best = places[found] = _highest(scores, count)
        if found and 1 - scores[best] > loss * (1 + margin):
            return found
        scores[best] = -math.inf
    return most


@kernel
def _same(one: complex, other: complex, rotation: bool) -> bool:
    if not rotation:
        return modulus(one - other) < 1e-9
    # The more alike two shapes are, the finer the detail that sets two optima apart.
    within = min(max(0.5 * (1 - modulus(other)), SAME_LEAST), SAME_MOST)
    return modulus(best_turn(one, True) - best_turn(other, True)) < within


@kernel
def _shortlist(
    overlaps: Pointer,
    listed: Pointer,
    count: int,
    rotation: bool,
    most: int,
    margin: float,
    free: int,
) -> int:
    """Keep the best `listed` candidates that differ, best first. Returns their number."""
    scores, free = doubles(free, count)
    earlier, free = integers(free, count)
    for k in range(count):
        earlier[k], scores[k] = listed[k], _score(overlaps[listed[k]], rotation)
    limit = (1 - scores[_highest(scores, count)]) * (1 + margin)
    for found in range(most):
        best = _highest(scores, count)
        if found and 1 - scores[best] > limit:
            return found
        listed[found], scores[best] = earlier[best], -math.inf
        for k in range(count):
            if _same(overlaps[earlier[k]], overlaps[earlier[best]], rotation):
                scores[k] = -math.inf
    return most


@kernel
def _straight(path: Pointer, size: int, offset: int) -> None:
    """The path with no warp."""
    path[0], path[2], path[3], path[4], path[5] = 2, 0, offset, size, size + offset


@kernel
def search_pairs(
    nodes: np.ndarray,
    bounds: np.ndarray,
    starts: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    rotation: bool,
    energies: np.ndarray,
    pulled: np.ndarray,
    edges: np.ndarray,
    shares: np.ndarray,
    found: np.ndarray,
    block: np.ndarray,
) -> int:
    """Find each pair's best warp, over all starts and rotations, and note its energy.

    Polygon k is `nodes[bounds[k]:bounds[k + 1]]`. The last pair's warp is left as by `relax`.
    If `pulled` has rows, each gets b's turned and warped SRV, added up over the edges of a.
    This is one long function because numba compiles a callee again within each caller.
    """
    cells = 0
    for pair in range(len(first)):
        free = address(block)
        i, j, limits = pointer(first)[pair], pointer(second)[pair], pointer(bounds)
        a, count_a = after(pointer(nodes), limits[i]), limits[i + 1] - limits[i]
        b, count_b = after(pointer(nodes), limits[j]), limits[j + 1] - limits[j]
        start_a, start_b = pointer(starts)[i], pointer(starts)[j]
        qa, free = complexes(free, 2 * count_a)
        qb, free = complexes(free, 2 * count_b)
        knots_a, free = doubles(free, 3 * count_a + 1)
        knots_b, free = doubles(free, 3 * count_b + 1)
        even = edge_srv(a, count_a, qa, free) & edge_srv(b, count_b, qb, free)
        fill_knots(qa, count_a, start_a, even & (count_a == count_b), knots_a)
        fill_knots(qb, count_b, start_b, even & (count_a == count_b), knots_b)
        face_a, face_b = (
            facing(a, count_a, start_a, rotation),
            facing(b, count_b, start_b, rotation),
        )

        finest = finest_grid(max(count_a, count_b))
        slot = path_length(finest)
        grid_a, free = complexes(free, 2 * finest)
        grid_b, free = complexes(free, 2 * finest)
        paths, free = integers(free, SLOTS * slot)
        guide, free = integers(free, slot)
        overlaps, free = complexes(free, SLOTS)
        listed, free = integers(free, SLOTS)
        offsets, free = integers(free, SLOTS)
        scores, free = doubles(free, FIRST_GRID)
        plain, free = complexes(free, FIRST_GRID)
        laps, free = floats(free, seeds.SIZE)
        places, free = floats(free, seeds.SIZE)
        tags, beyond_tags = octets(free, seeds.TAGS)

        # Every rotation on the coarse grid.
        grid_srv(a, count_a, face_a, knots_a, seeds.SIZE, grid_a, free)
        grid_srv(b, count_b, face_b, knots_b, seeds.SIZE, grid_b, free)
        seeds.sweep(grid_a, grid_b, rotation, laps, places, tags, beyond_tags)
        for k in range(seeds.SIZE):
            scores[k] = laps[k]
        loss, tied = 1 - scores[_highest(scores, seeds.SIZE)], 0
        for k in range(seeds.SIZE):
            tied += 1 - scores[k] < loss * (1 + TIED_MARGIN)
        in_doubt = loss > UNLIKE and tied >= TIED_LANES
        most, shoulder = (TRACED_IN_DOUBT, SHOULDER_IN_DOUBT) if in_doubt else (TRACED, SHOULDER)
        count = _peaks(scores, seeds.SIZE, most, TRACE_MARGIN, shoulder, offsets)
        for k in range(count):
            offset, path = offsets[k], after(paths, k * slot)
            listed[k] = k
            overlaps[k] = seeds.trace(
                grid_a, grid_b, tags, offset, int(places[offset]), path, beyond_tags
            )
        most, margin = (TRIED_IN_DOUBT, TRY_MARGIN_IN_DOUBT) if in_doubt else (TRIED, TRY_MARGIN)
        count = _shortlist(overlaps, listed, count, rotation, most, margin, free)

        # The best on ever finer grids.
        halvings = 0
        while finest >> halvings > FIRST_GRID:
            halvings += 1
        rounds = ROUNDS
        for level in range(halvings, -1, -1):
            size = finest >> level
            grid_srv(a, count_a, face_a, knots_a, size, grid_a, free)
            grid_srv(b, count_b, face_b, knots_b, size, grid_b, free)
            best_score, reach = -1.0, WIDE
            if level == halvings:
                reach = WIDE_IN_DOUBT if in_doubt else NARROW if loss < SIMILAR else WIDE
            for place in range(count):
                k = listed[place]
                path, turn = after(paths, k * slot), best_turn(overlaps[k], rotation)
                from_middle(path, size, guide)
                overlaps[k] = best_in_strip(grid_a, grid_b, guide, turn, reach, False, path, free)
                best_score = max(best_score, _score(overlaps[k], rotation))
            if level < halvings:
                continue
            most, margin = (
                (KEPT_IN_DOUBT, KEEP_MARGIN_IN_DOUBT) if in_doubt else (KEPT, KEEP_MARGIN)
            )
            if 1 - best_score < SIMILAR:
                most, margin, rounds = KEPT_SIMILAR, KEEP_SIMILAR_MARGIN, ROUNDS_SIMILAR
                seeds.correlate(grid_a, grid_b, size, plain, free)
                for k in range(size):
                    scores[k] = _score(plain[k], rotation)
                tried = count
                for peak in range(
                    _peaks(scores, size, UNWARPED, UNWARPED_MARGIN, 2 * UNWARPED_MARGIN, offsets)
                ):
                    offset, is_new = offsets[peak], True
                    for place in range(tried):
                        is_new &= not _same(overlaps[listed[place]], plain[offset], rotation)
                    if is_new:
                        k = listed[count] = TRACED_IN_DOUBT + peak
                        path, turn = after(paths, k * slot), best_turn(plain[offset], rotation)
                        _straight(guide, size, offset)
                        overlaps[k] = best_in_strip(
                            grid_a, grid_b, guide, turn, NARROW, False, path, free
                        )
                        count += 1
            count = _shortlist(overlaps, listed, count, rotation, most, margin, free)

        # Every survivor gets one pass with long steps, and the leader more while they pay.
        best, best_score, gained = listed[0], -math.inf, 0.0
        for polish in range(count + POLISHES - 1):
            if polish >= count and gained < CONVERGED * (1 - best_score):
                break
            k = listed[polish] if polish < count else best
            path, turn = after(paths, k * slot), best_turn(overlaps[k], rotation)
            before = _score(overlaps[k], rotation)
            from_middle(path, finest, guide)
            overlaps[k] = best_in_strip(grid_a, grid_b, guide, turn, NARROW, True, path, free)
            score = _score(overlaps[k], rotation)
            if k == best or score > best_score + TIE:
                best, best_score, gained = k, score, score - before

        # Copies of one shape match start to start, more exactly than float32 scores can tell.
        path, unwarped = after(paths, best * slot), 0j
        for k in range(finest):
            unwarped += grid_a[k].conjugate() * grid_b[k]
        if _score(unwarped, rotation) > best_score - TIE:
            _straight(path, finest, 0)
        cells = relax(
            qa, count_a, knots_a, qb, count_b, knots_b, path, rotation, rounds,
            pointer(edges), pointer(shares), pointer(found), free,
        )  # fmt: skip
        pointer(energies)[pair] = pointer(found)[4]
        turn, owners, spent = (
            complex(pointer(found)[2], pointer(found)[3]),
            pointer(edges),
            pointer(shares),
        )
        for k in range(cells if len(pulled) else 0):
            piece = turn * qb[owners[2 * k + 1]] * math.sqrt(spent[2 * k] * spent[2 * k + 1])
            pointer(pulled)[pair * count_a + owners[2 * k] % count_a] += piece
    return cells
