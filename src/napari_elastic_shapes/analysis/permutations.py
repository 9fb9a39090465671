"""The ways to deal units, which are cells or whole replicates, out among groups."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np


def _all_assignments(sizes: Sequence[int]) -> Iterator[np.ndarray]:
    """Every way to give `sizes[g]` of the units to group g."""
    if len(sizes) == 1:
        yield np.zeros(sizes[0], int)
        return
    count = sum(sizes)
    last_group = len(sizes) - 1
    for in_last_group in combinations(range(count), sizes[-1]):
        others = np.setdiff1d(np.arange(count), in_last_group)
        for groups_of_others in _all_assignments(sizes[:-1]):
            assignment = np.full(count, last_group)
            assignment[others] = groups_of_others
            yield assignment


def assignments_of(
    observed: np.ndarray, n_permutations: int, seed: int
) -> tuple[np.ndarray, float]:
    """Rows of each unit's group, the observed row first; and the least p that they can give.

    If `n_permutations` is enough for every other assignment, each comes once.
    """
    sizes = np.bincount(observed).tolist()
    ways = math.factorial(len(observed)) // math.prod(map(math.factorial, sizes))
    if ways <= n_permutations + 1:
        others = [other for other in _all_assignments(sizes) if (other != observed).any()]
    else:
        rng = np.random.default_rng(seed)
        others = [rng.permutation(observed) for _ in range(n_permutations)]
    # Groups of equal size can swap names, which ties with the observed assignment.
    ties = math.prod(map(math.factorial, Counter(sizes).values()))
    least_p = max(ties / ways, 1 / (n_permutations + 1))
    return np.array([observed, *others]), least_p
