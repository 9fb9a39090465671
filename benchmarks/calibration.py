"""How often the group test rejects when there is nothing to find. It should be 5% of the time."""

import warnings

import numpy as np

import napari_elastic_shapes as es

import common

TRIALS = 1000

outlines, lines, treatments = common.osteosarcoma()
matrix, rng = es.distance_matrix(outlines), np.random.default_rng(0)
kinds = np.unique(np.char.add(lines, treatments), return_inverse=True)[1]
warnings.simplefilter("ignore")


def shuffled():
    return rng.choice(650, 120, replace=False), np.arange(120) % 3, None


def dishes(first, second, named=True):
    """Simulated dishes of real cells. Each leans to its own mixture of the six kinds."""
    rows, numbers, free = [], [], np.ones(650)
    for dish in range(first + second):
        weights = free * (rng.dirichlet(np.full(6, 0.4))[kinds] + 1e-6)
        drawn = rng.choice(650, rng.integers(8, 20), replace=False, p=weights / weights.sum())
        free[drawn] = 0
        rows += drawn.tolist()
        numbers += [dish] * len(drawn)
    numbers = rng.permutation(first + second)[numbers]
    return rows, numbers < first, numbers if named else None


common.heading(f"Rejections at 5% in {TRIALS} trials", "Design", "Mean shape", "Spread")
for name, design in {
    "shuffled groups": shuffled,
    "5 and 5 dishes, named as replicates": lambda: dishes(5, 5),
    "4 and 8 dishes, named as replicates": lambda: dishes(4, 8),
    "5 and 5 dishes, not named": lambda: dishes(5, 5, named=False),
}.items():
    rejected = []
    for trial in range(TRIALS):
        rows, groups, replicates = design()
        found = es.compare_groups(matrix[np.ix_(rows, rows)], groups, replicates, seed=trial)
        rejected.append([found.p_value <= 0.05, found.spread_p_value <= 0.05])
    common.row(name, *(f"{rate:.1%}" for rate in np.mean(rejected, axis=0)))
