"""Slow, plain versions of what the kernels do."""

from itertools import pairwise
from math import gcd

import numpy as np


def unit_srv(points):
    steps = np.diff(np.vstack([points, points[:1]]), axis=0) @ [1, 1j]
    return steps / np.sqrt(abs(steps) * abs(steps).sum())


def segment_overlap(qa, qb, start, end):
    """The integral along one straight piece, as a sum over every cell near it."""
    (u0, v0), (u1, v1) = start, end
    if u1 <= u0 or v1 <= v0:
        return 0j
    total = 0j
    for i in range(int(np.floor(u0)), int(np.ceil(u1))):
        for j in range(int(np.floor(v0)), int(np.ceil(v1))):
            enters = max(0, (i - u0) / (u1 - u0), (j - v0) / (v1 - v0))
            leaves = min(1, (i + 1 - u0) / (u1 - u0), (j + 1 - v0) / (v1 - v0))
            total += max(leaves - enters, 0) * qa[i % len(qa)].conjugate() * qb[j % len(qb)]
    return total * np.sqrt((u1 - u0) * (v1 - v0))


def matching_overlap(a, b, matching):
    assert (np.diff(matching, axis=0) >= 0).all()
    np.testing.assert_allclose(matching[-1] - matching[0], [len(a), len(b)], rtol=0, atol=1e-9)
    qa, qb = unit_srv(a), unit_srv(b)
    return sum(segment_overlap(qa, qb, *piece) for piece in pairwise(matching))


def matching_distance(found, rotation=True):
    overlap = matching_overlap(found.a, found.b, found.matching)
    return np.sqrt(max(2 - 2 * (abs(overlap) if rotation else overlap.real), 0))


def best_score(qa, qb, longest, extra=(), allowed=lambda i, j: True):
    """Textbook dynamic programming from node (0, 0) to the far corner."""
    sizes = range(longest + 1)
    steps = [(a, b) for a in sizes for b in sizes if gcd(a, b) == 1]
    steps += [*extra, *((b, a) for a, b in extra)]
    scores = {(0, 0): 0.0}
    for i in range(len(qa) + 1):
        for j in range(len(qb) + 1):
            if (i, j) != (0, 0) and allowed(i, j):
                options = [
                    scores[i - a, j - b] + segment_overlap(qa, qb, (i - a, j - b), (i, j)).real
                    for a, b in steps
                    if (i - a, j - b) in scores
                ]
                scores[i, j] = max(options, default=-np.inf)
    return scores[len(qa), len(qb)]


def kabsch_at_every_start(a, b):
    """(root mean square gap, shift, angle) of the best fit of b to a at unit perimeter."""
    a, b = ((p - p.mean(0)) / np.hypot(*(p - np.roll(p, 1, 0)).T).sum() for p in (a, b))
    fits = []
    for shift in range(len(b)):
        moved = np.roll(b, -shift, axis=0)
        u, _, vt = np.linalg.svd(a.T @ moved)
        turn = u @ np.diag([1, np.linalg.det(u @ vt)]) @ vt
        gap = np.sqrt(((a - moved @ turn.T) ** 2).sum(1).mean())
        fits.append((gap, shift, np.arctan2(turn[1, 0], turn[0, 0])))
    return min(fits)


def best_distance(a, b, parts=6, turns=90):
    """A plain search on edges cut in `parts`: every start and rotation, slopes up to `parts`.

    A step stays within one edge of a, so the sums of its two stretches give its exact score.
    """
    qa, qb = (np.repeat(unit_srv(each), parts) / parts**0.5 for each in (a, b))
    sums_a, sums_b = (np.append(0, np.cumsum(np.tile(q, 2))) for q in (qa, qb))
    sizes = range(1, parts + 1)
    steps = [(rows, columns) for rows in sizes for columns in sizes if gcd(rows, columns) == 1]
    starts = np.arange(len(qb))
    rotations = np.exp(2j * np.pi * np.arange(turns) / turns)[:, None]
    scores = np.zeros((len(qa) + 1, len(qb) + 1, turns, len(starts)))
    for i, j in np.ndindex(len(qa), len(qb)):
        i, j = i + 1, j + 1
        best = np.maximum(scores[i - 1, j], scores[i, j - 1])
        for rows, columns in steps:
            if rows <= i and columns <= j and (i - rows) // parts == (i - 1) // parts:
                along_b = sums_b[starts + j] - sums_b[starts + j - columns]
                overlap = (sums_a[i] - sums_a[i - rows]).conjugate() * along_b
                gain = (rotations * overlap).real / (rows * columns) ** 0.5
                best = np.maximum(best, scores[i - rows, j - columns] + gain)
        scores[i, j] = best
    return np.sqrt(2 - 2 * scores[-1, -1].max())
