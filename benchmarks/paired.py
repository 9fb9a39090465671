"""The tests on repeats with day effects: false alarms, and how often a planted change is found.

Dishes are simulated from real cells. Each day has its own size and its own mixture of kinds.
"""

import warnings

import numpy as np

import napari_elastic_shapes as es

import common

TRIALS = 1000
DAY_SPREAD, DISH_SPREAD = 0.2, 0.02  # of the log area
POWERS = {"area": 1, "perimeter": 0.5, "length": 0.5, "width": 0.5}

outlines, lines, treatments = common.osteosarcoma()
kinds = np.unique(np.char.add(lines, treatments), return_inverse=True)[1]
measures, matrix = es.measure_outlines(outlines), es.distance_matrix(outlines, metric="rigid")
rng = np.random.default_rng(0)
warnings.simplefilter("ignore")


def experiment(days, cells, paired, area_ratio=1.0):
    """Rows of the real cells, their measures, and their groups, dishes and blocks."""
    rows, scales = [], []
    for dish in range(2 * days):
        if dish % 2 == 0 or not paired:
            weights = rng.dirichlet(np.full(6, 2.0))[kinds]
            of_day = rng.normal(0, DAY_SPREAD)
        rows.append(rng.choice(len(kinds), cells, p=weights / weights.sum()))
        scales.append(np.exp(of_day + rng.normal(0, DISH_SPREAD)) * area_ratio ** (dish % 2))
    rows, dishes = np.concatenate(rows), np.repeat(np.arange(2 * days), cells)
    table = measures.iloc[rows].copy()
    for name, power in POWERS.items():
        table[name] *= np.array(scales)[dishes] ** power
    return rows, table, dishes % 2, dishes, dishes // 2 if paired else None


common.heading(
    "No treatment effect", "Design", "A measure", "Any, corrected", "Mean shape", "Spread"
)
for days, paired in (3, True), (3, False), (8, True), (8, False):
    rejected = []
    for trial in range(TRIALS):
        rows, table, groups, dishes, blocks = experiment(days, 15, paired)
        effects = es.compare_measures(table, groups, dishes, blocks)
        among = matrix[np.ix_(rows, rows)]
        test = es.compare_groups(among, groups, dishes, trial, blocks=blocks, n_permutations=199)
        p_values = effects["p_adjusted"].min(), test.p_value, test.spread_p_value
        rejected.append(
            [(effects["p_value"].dropna() <= 0.05).mean(), *np.less_equal(p_values, 0.05)]
        )
    design = f"{days} repeats, {'paired' if paired else 'unpaired'}"
    common.row(design, *(f"{rate:.1%}" for rate in np.mean(rejected, axis=0)))

common.heading("Area 20% smaller, 3 paired repeats", "Cells a dish", "Found", "Found, corrected")
for cells in 100, 300, 1000:
    found = []
    for _ in range(TRIALS // 4):
        area = es.compare_measures(*experiment(3, cells, True, 0.8)[1:]).iloc[0]
        found.append(area[["p_value", "p_adjusted"]] <= 0.05)
    common.row(cells, *(f"{rate:.0%}" for rate in np.mean(found, axis=0)))
