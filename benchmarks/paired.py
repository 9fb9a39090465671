"""The tests on repeats with day effects: false alarms, and how often a planted change is found.

Dishes are simulated from real cells. Each day has its own size and its own mixture of kinds.
"""

import warnings

import numpy as np
import tifffile

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.design import Conditions
from napari_elastic_shapes.analysis.differences import differences_of

import common

TRIALS = 1000
DAY_SPREAD, DISH_SPREAD = 0.2, 0.02  # of the log area
POWERS = {"area": 1, "perimeter": 0.5, "length": 0.5, "width": 0.5}

outlines, lines, treatments = common.osteosarcoma()
kinds = np.unique(np.char.add(lines, treatments), return_inverse=True)[1]
measures, matrix = es.measure_outlines(outlines), es.distance_matrix(outlines, metric="rigid")
rng = np.random.default_rng(0)
warnings.simplefilter("ignore")


def experiment(days, cells, paired, area_ratio=1.0, population=measures):
    """Rows of the real cells, their measures, and their groups, dishes and blocks."""
    rows, scales = [], []
    for dish in range(2 * days):
        if dish % 2 == 0 or not paired:
            weights = rng.dirichlet(np.full(6, 2.0))[kinds[: len(population)]]
            of_day = rng.normal(0, DAY_SPREAD)
        rows.append(rng.choice(len(weights), cells, p=weights / weights.sum()))
        scales.append(np.exp(of_day + rng.normal(0, DISH_SPREAD)) * area_ratio ** (dish % 2))
    rows, dishes = np.concatenate(rows), np.repeat(np.arange(2 * days), cells)
    table = population.iloc[rows].copy()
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

columns = "Cells a dish", "Found", "Found, corrected", "Named in the answer"
common.heading("Area 20% smaller, 3 paired repeats", "Cells", *columns)
nuclei = es.measure_outlines(
    es.extract_outlines(tifffile.imread(common.data("stardist", "mask2d.tif")))
)
for name, population in ("osteosarcoma", measures), ("nuclei", nuclei):
    for cells in 100, 300, 1000:
        found = []
        for _ in range(TRIALS // 4):
            _, table, *design = experiment(3, cells, True, 0.8, population)
            differences = differences_of(table, Conditions(*design))
            area = differences.effects.iloc[0]
            is_named = "area" in differences.findings["measure"].tolist()
            found.append([*(area[["p_value", "p_adjusted"]] <= 0.05), is_named])
        common.row(name, cells, *(f"{rate:.0%}" for rate in np.mean(found, axis=0)))

common.heading("A screen: 352 single wells against 32", "True hits", "False share of hits", "Found")
for planted in 0, 20:
    shares = []
    names = np.array(["control"] * 32 + [f"drug {k}" for k in range(352)])
    wells, is_changed = (
        np.repeat(np.arange(384), 100),
        np.isin(np.arange(384), 32 + np.arange(planted)),
    )
    for _ in range(TRIALS // 10):
        table = measures.iloc[rng.integers(len(measures), size=len(wells))].copy()
        scales = np.exp(rng.normal(0, DISH_SPREAD, 384)) * np.where(is_changed, 0.6, 1)
        for name, power in POWERS.items():
            table[name] *= scales[wells] ** power
        hits = differences_of(table, Conditions(names[wells], wells, None, "control")).hits
        is_true = hits["group"][hits["hit"]].isin(names[is_changed])
        shares.append([(~is_true).sum() / max(len(is_true), 1), is_true.sum() / max(planted, 1)])
    common.row(planted, *(f"{share:.1%}" for share in np.mean(shares, axis=0)))
