"""The tests of measures: false findings in designs with no effect, and how often one is found.

Dishes are simulated from real cells. The method was chosen in trials with another seed.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import tifffile
from scipy import stats

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.design import Conditions
from napari_elastic_shapes.analysis.differences import differences_of
from napari_elastic_shapes.analysis.effects import effects_of
from napari_elastic_shapes.analysis.replicate_means import replicate_means
from napari_elastic_shapes.measures.intensity import measures_of_channels
from napari_elastic_shapes.measures.registry import MEASURES

import common

TRIALS = 500
DAY_SPREAD = 0.2  # of the log area
POWERS = {"area": 1, "perimeter": 0.5, "length": 0.5, "width": 0.5}
CHANNELS = {each.name: each for each in measures_of_channels("abc", False) if each.role == "tested"}
THREE = (300,) * 3

outlines, lines, treatments = common.osteosarcoma()
kinds = np.unique(np.char.add(lines, treatments), return_inverse=True)[1]
measures = es.measure_outlines(outlines)
rng = np.random.default_rng(0)
warnings.simplefilter("ignore")


class Design(NamedTuple):
    """Paired dishes share a day, which has its own size and its own mixture of kinds of cell."""

    control: tuple[int, ...]  # the cells of each dish
    treated: tuple[int, ...]
    paired: bool = False
    spread: float = 0.02  # of the log area, between dishes
    mixed: bool = False  # whether each dish has its own mixture too


def experiment(design, area_ratio=1.0, population=measures):
    """Rows of the real cells, their measures, and their conditions."""

    def mixture():
        return rng.dirichlet(np.full(6, 2.0))[kinds[: len(population)]]

    days = [(mixture(), rng.normal(0, DAY_SPREAD)) for _ in range(max(map(len, design[:2])))]
    rows, about = [], []
    for group, dishes in enumerate(design[:2]):
        for day, cells in enumerate(dishes):
            weights, size = days[day] if design.paired else (np.ones(len(population)), 0)
            weights = weights * mixture() if design.mixed else weights
            rows += list(rng.choice(len(weights), cells, p=weights / weights.sum()))
            scale = np.exp(size + rng.normal(0, design.spread)) * area_ratio**group
            about += [(group, 100 * group + day, day, scale)] * cells
    groups, dishes, blocks, scales = np.transpose(about)
    table = population.iloc[rows].reset_index(drop=True)
    for name, power in POWERS.items():
        table[name] *= scales**power
    return rows, table, Conditions(groups, dishes, blocks if design.paired else None)


def plain_tests(table, conditions):
    """The baseline: t-tests of the dishes' means, and Benjamini and Hochberg's correction."""
    means = table.loc[:, table.isna().mean() < 0.1].groupby(conditions.replicates).mean()
    means[list(POWERS)] = np.log(means[list(POWERS)])
    sides = means[means.index < 100], means[means.index >= 100]
    found = stats.ttest_ind(*sides, equal_var=min(map(len, sides)) < 3)
    if conditions.blocks is not None:
        found = stats.ttest_rel(*sides)
    return stats.false_discovery_control(np.nan_to_num(found.pvalue, nan=1))


def percent(results):
    return (f"{rate:.1%}" for rate in np.mean(results, axis=0))


def false_findings():
    columns = "Any finding", "Area, if it is planned", "Baseline: any finding"
    common.heading(f"No treatment effect, {TRIALS} trials", "Design", *columns)
    for name, design in {
        "2 dishes of 150 against 1 of 3": Design((150, 150), (3,), spread=0),
        "2 of 150 against 4 and 6": Design((150, 150), (4, 6), spread=0),
        "2 of 150 against 1 of 50": Design((150, 150), (50,), spread=0),
        "6 of 100 against 10 and 30, which differ": Design((100,) * 6, (10, 30), False, 0.1, True),
        "each 2 of 150 and 3 of 3, which differ": Design(
            *[(150, 150, 3, 3, 3)] * 2, False, 0.1, True
        ),
        "3 against 3, of 300": Design(THREE, THREE),
        "3 pairs of 300": Design(THREE, THREE, True),
        "3 pairs, with dishes of 5 and 8": Design((300, 300, 5), (300, 8, 300), True, 0.05),
        "3 pairs, sizes differ by 20%": Design(THREE, THREE, True, 0.2),
        "3 pairs, sizes differ by 50%": Design(THREE, THREE, True, 0.5),
        "3 against 3, sizes differ by 20%": Design(THREE, THREE, False, 0.2),
        "3 pairs, all measures differ": Design(THREE, THREE, True, 0.1, True),
    }.items():
        results = []
        for _ in range(TRIALS):
            _, table, conditions = experiment(design)
            design_columns = conditions.groups, conditions.replicates, conditions.blocks
            found = es.compare_measures(table, *design_columns)["p_adjusted"].min()
            planned = es.compare_measures(table[["area"]], *design_columns, primary="area")
            least = found, planned["p_adjusted"][0], plain_tests(table, conditions).min()
            results.append(np.less_equal(least, 0.05))
        common.row(name, *percent(results))


def with_channels(table, dishes):
    """Synthetic intensities with no effect, whose exposure differs by a fifth between dishes."""
    codes = pd.factorize(dishes)[0]
    exposure = rng.normal(0, 0.2, codes.max() + 1)[codes]
    return table.assign(
        **{name: np.exp(exposure + rng.normal(0, 0.4, len(table))) for name in CHANNELS}
    )


def power():
    columns = "Found", f"With {len(CHANNELS)} intensities more", "If it is planned", "Baseline"
    common.heading(f"A smaller area, {TRIALS} trials", "Design", *columns)
    labels = tifffile.imread(common.data("stardist", "mask2d.tif"))
    nuclei = es.measure_outlines(es.extract_outlines(labels))
    for name, design, ratio, population in [
        ("3 pairs of 100, a fifth", Design((100,) * 3, (100,) * 3, True), 0.8, measures),
        ("3 pairs of 300, a fifth", Design(THREE, THREE, True), 0.8, measures),
        ("3 pairs of 100 nuclei, a fifth", Design((100,) * 3, (100,) * 3, True), 0.8, nuclei),
        ("3 against 3 of 150, a quarter", Design((150,) * 3, (150,) * 3), 0.75, measures),
        ("the same, and a dish of 2", Design((150,) * 3, (150, 150, 150, 2)), 0.75, measures),
    ]:
        results = []
        for _ in range(TRIALS):
            _, table, conditions = experiment(design, ratio, population)
            design_columns = conditions.groups, conditions.replicates, conditions.blocks
            wider = with_channels(table, conditions.replicates)
            tables = [
                es.compare_measures(table, *design_columns),
                effects_of(replicate_means(wider, *design_columns, MEASURES | CHANNELS), None),
                es.compare_measures(table[["area"]], *design_columns, primary="area"),
            ]
            p_values = [
                *(each["p_adjusted"][0] for each in tables),
                plain_tests(table, conditions)[0],
            ]
            results.append(np.less_equal(p_values, 0.05))
        common.row(name, *percent(results))


def screens():
    common.heading(
        "352 single wells against 32", "True hits", "Screens", "False share of hits", "Found"
    )
    names = np.array(["control"] * 32 + [f"drug {k}" for k in range(352)])
    for planted, trials in (0, TRIALS // 2), (20, TRIALS // 10):
        shares, is_changed = [], np.isin(np.arange(384), 32 + np.arange(planted))
        for _ in range(trials):
            wells = np.repeat(np.arange(384), 100)
            table = measures.iloc[rng.integers(len(measures), size=len(wells))].copy()
            scales = np.exp(rng.normal(0, 0.02, 384)) * np.where(is_changed, 0.6, 1)
            for name, exponent in POWERS.items():
                table[name] *= scales[wells] ** exponent
            hits = differences_of(table, Conditions(names[wells], wells, None, "control")).hits
            is_true = hits["group"][hits["hit"]].isin(names[is_changed])
            shares.append(
                [(~is_true).sum() / max(len(is_true), 1), is_true.sum() / max(planted, 1)]
            )
        common.row(planted, trials, *percent(shares))


def whole_outlines():
    common.heading("The test of whole outlines, with no effect", "Design", "Mean shape", "Spread")
    matrix = es.distance_matrix(outlines, metric="rigid")
    for paired in True, False:
        results = []
        for trial in range(TRIALS):
            rows, _, given = experiment(Design((15,) * 8, (15,) * 8, paired, mixed=not paired))
            among, options = (
                matrix[np.ix_(rows, rows)],
                {"blocks": given.blocks, "n_permutations": 199},
            )
            test = es.compare_groups(among, given.groups, given.replicates, trial, **options)
            results.append(np.less_equal([test.p_value, test.spread_p_value], 0.05))
        common.row("8 pairs" if paired else "8 against 8", *percent(results))


def measures_of_dishes():
    power()
    false_findings()


if __name__ == "__main__":
    parts = {"dishes": measures_of_dishes, "screens": screens, "outlines": whole_outlines}
    for name in sys.argv[1:] or parts:
        rng = np.random.default_rng(0)  # so that a part gives the same figures by itself
        parts[name]()
