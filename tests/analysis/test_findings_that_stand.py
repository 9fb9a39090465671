"""Replicates of unequal size, the correction, planned measures, doses and shares."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.contrasts import Means, contrast
from napari_elastic_shapes.analysis.correction import adjusted

from helpers import blob, ellipse, paired_repeats, star, write_cells

pytestmark = pytest.mark.filterwarnings("ignore:These groups have far fewer cells")


def dishes(rng, control, treated, shift=0.0, measures=8):
    """Skewed synthetic measures. The treatment shifts the first."""
    sizes = [*control, *treated]
    dish = np.repeat(np.arange(len(sizes)), sizes)
    logs = rng.normal(0, 0.7, (len(dish), measures))
    logs[:, 0] += shift * (dish >= len(control))
    return pd.DataFrame(np.exp(logs)).add_prefix("m"), dish >= len(control), dish


def test_a_contrast_is_that_of_plain_matrix_algebra(rng):
    blocks, x = np.repeat([0, 1, 2], [2, 3, 4]), np.array([0, 1, 0, 1, 1, 0, 0, 1, 1], bool)
    values, variances = rng.normal(0, 1, 9), rng.uniform(0.02, 1, 9)
    design = np.column_stack([x, np.eye(3)[blocks]])

    def projection(weights):
        weighted = design * np.sqrt(weights)[:, None]
        return np.eye(9) - weighted @ np.linalg.pinv(weighted), np.sqrt(weights) * values

    residual, scaled = projection(1 / variances)
    between = (scaled @ residual @ scaled - 5) / np.trace(residual / variances)
    assert between > 0
    weights = 1 / (variances + between)
    residual, scaled = projection(weights)
    inverse, again = np.linalg.inv(design.T * weights @ design), weights[:, None] * residual
    scale = weights @ (residual @ scaled) ** 2 / np.trace(again)
    found = contrast(Means(values[:, None], variances[:, None]), x, blocks)
    assert np.ravel(found[1:4]) == pytest.approx(
        [
            (inverse @ (design.T * weights) @ values)[0],
            np.sqrt(scale * inverse[0, 0]),
            np.trace(again) ** 2 / np.trace(again @ again),
        ]
    )


@pytest.mark.parametrize("treated", [(3,), (4, 6)])
def test_a_few_cells_give_no_false_finding(rng, treated):
    least = [
        es.compare_measures(*dishes(rng, (150, 150), treated))["p_adjusted"].min()
        for _ in range(40)
    ]
    assert np.less_equal(least, 0.05).sum() <= 3


def test_a_dish_of_two_cells_changes_little(rng):
    table, groups, dish = dishes(rng, [150] * 3, [150, 150, 150, 2], shift=0.4)
    table.loc[dish == 6, "m0"] = 0.4, 0.5  # far below either group's mean
    both = [es.compare_measures(table[:n], groups[:n], dish[:n]).iloc[0] for n in (900, 902)]
    assert both[1]["effect"] == pytest.approx(both[0]["effect"], rel=0.03)
    assert max(each["p_adjusted"] for each in both) < 0.05


def test_three_pairs_find_more_than_corrected_t_tests(rng):
    ours, plain = 0, 0
    for _ in range(30):
        table, groups, dish = dishes(rng, [100] * 3, [100] * 3, shift=0.3)
        found = es.compare_measures(table, groups, blocks=dish % 3)
        assert (found["p_adjusted"] >= found["p_value"]).all()
        ours += found["p_adjusted"][0] <= 0.05
        plain += stats.false_discovery_control(found["p_value"])[0] <= 0.05
    assert ours >= 2 * plain > 0


def test_each_kind_of_measure_has_an_equal_share():
    p_values = pd.Series([0.01, 0.9, *np.linspace(0.5, 1, 98)])
    kinds = pd.Series(["shape"] * 2 + ["channel"] * 98)
    assert adjusted(p_values, kinds)[0] == pytest.approx(0.04)
    np.testing.assert_allclose(adjusted(p_values), stats.false_discovery_control(p_values))


def test_planned_measures_are_corrected_only_for_each_other(rng):
    design = dishes(rng, [50] * 4, [50] * 4, shift=0.3)
    found = es.compare_measures(*design, primary="M0, m3")
    assert found["measure"][found["planned"]].tolist() == ["m0", "m3"]
    assert found["p_adjusted"][0] == pytest.approx(2 * found["p_value"][0])
    with pytest.raises(es.InputError, match=r"'m00' cannot be a planned measure.*such as m0"):
        es.compare_measures(*design, primary=["m00"])


def test_the_answer_is_about_what_was_planned(command, rng):
    write_cells("c.csv", paired_repeats(rng, cells=8))
    flags = "--group drug --block day --n-points 30 --primary elongation -o out"
    said = command("report", "c.csv", *flags.split())[2]
    assert "No difference was shown in what you planned to test: elongation" in said
    assert "These may differ too: area" in said
    assert "the planned measures (elongation)" in Path("out/report.html").read_text("utf-8")


def test_doses_get_a_test_for_a_trend(tmp_path, rng):
    doses = [0, 0.1, 1, 10]
    cells = [
        (
            20 * 0.95**rank * rng.normal(1, 0.05) * blob(rng, 40, 0.06),
            {"dose": dose, "dish": f"{dose} {dish}"},
        )
        for rank, dose in enumerate(doses)
        for dish in range(2)
        for _ in range(6)
    ]
    study = es.Study.open(write_cells(tmp_path / "c.csv", cells))
    study.configure(n_points=30)
    analysis = study.analyse("dose", "dish")
    means = study.table.groupby(["dose", "dish"])["area"].mean()
    expected = stats.linregress(np.repeat(range(4), 2), np.log(means))
    area = analysis.trends.iloc[0]
    assert area["p_value"] == pytest.approx(expected.pvalue)
    assert area["percent"] == pytest.approx(100 * np.expm1(expected.slope))
    assert str(analysis).startswith("With a higher dose, cells are smaller")
    study.report(tmp_path / "out")
    assert ">0.1</text>" in (tmp_path / "out/dose_1.svg").read_text("utf-8")


@pytest.fixture
def mixtures(tmp_path, rng):
    """Of 12 cells a dish, about 2 are stars among the controls, and about 9 after the drug."""
    cells = [
        (
            20 * (star(5, count=40) if at < stars else ellipse(1.5, 40)) + blob(rng, 40),
            {"drug": drug, "dish": f"{drug}{stars}"},
        )
        for drug, counts in (("control", (1, 2, 3)), ("drug", (8, 9, 11)))
        for stars in counts
        for at in range(12)
    ]
    study = es.Study.open(write_cells(tmp_path / "c.csv", cells))
    study.configure(n_points=30, n_clusters=2)
    study.mark([1, 13, 14], "star")
    study.mark([2, 3, 4], "oval")
    study.classify()
    return study


def test_the_shares_of_classes_and_clusters(mixtures, tmp_path):
    analysis = mixtures.analyse("drug", "dish")
    shares = analysis.shares.set_index("kind")
    expected = stats.ttest_ind([8, 9, 11], [1, 2, 3], equal_var=False).pvalue
    stars = shares.loc["star cells", ["share", "reference_share", "p_value"]]
    assert stars.tolist() == pytest.approx([100 * 28 / 36, 100 * 6 / 36, expected])
    assert shares["p_value"]["cluster 1"] == pytest.approx(expected)
    assert "The share of oval cells is 22% in drug, against 83% in control" in str(analysis)
    mixtures.report(tmp_path / "out")
    assert ">star cells</text>" in (tmp_path / "out/class_shares.svg").read_text("utf-8")


def test_class_can_be_a_group(mixtures, tmp_path):
    mixtures.save(tmp_path / "s.elshapes")
    analysis = es.Study.open(tmp_path / "s.elshapes").analyse("class", block="dish")
    assert "star: 34 cells" in str(analysis)
    assert "prove nothing" in str(analysis)
