"""The ways to deal units, which are cells or whole replicates, out among groups."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, product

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


def _every_assignment(observed: np.ndarray, blocks: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    """`blocks` are the units of each block, among which its own groups are dealt out."""
    ways = []
    for units in blocks:
        groups, sizes = np.unique(observed[units], return_counts=True)
        ways.append([groups[each] for each in _all_assignments(sizes.tolist())])
    for parts in product(*ways):
        assignment = np.empty_like(observed)
        assignment[np.concatenate(blocks)] = np.concatenate(parts)
        yield assignment


def _shuffled(
    observed: np.ndarray, blocks: Sequence[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    assignment = observed.copy()
    for units in blocks:
        assignment[units] = rng.permutation(observed[units])
    return assignment


def assignments_of(
    observed: np.ndarray, block_of_unit: np.ndarray, n_permutations: int, seed: int
) -> tuple[np.ndarray, float]:
    """Rows of each unit's group, the observed row first; and the least p that they can give.

    No unit leaves its block. If `n_permutations` is enough for every other assignment, each comes
    once.
    """
    blocks = [np.flatnonzero(block_of_unit == block) for block in np.unique(block_of_unit)]
    sizes = [
        np.bincount(observed[units], minlength=observed.max() + 1).tolist() for units in blocks
    ]
    ways = math.prod(
        math.factorial(sum(own)) // math.prod(map(math.factorial, own)) for own in sizes
    )
    if ways <= n_permutations + 1:
        others = [each for each in _every_assignment(observed, blocks) if (each != observed).any()]
    else:
        rng = np.random.default_rng(seed)
        others = [_shuffled(observed, blocks, rng) for _ in range(n_permutations)]
    # Groups of equal size in every block can swap names, which ties with the observed assignment.
    ties = math.prod(map(math.factorial, Counter(zip(*sizes, strict=True)).values()))
    least_p = max(ties / ways, 1 / (n_permutations + 1))
    return np.array([observed, *others]), least_p
