from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.effects import name_of


def experiment(rng, days=3, dishes=1, cells=40, area_ratio=1.0, groups=("control", "drug")):
    """Synthetic measures, with effects of the day and of the dish."""
    parts = []
    for day in range(days):
        of_day = rng.normal(0, 0.2)
        for group, dish in product(groups, range(dishes)):
            noise = of_day + rng.normal(0, 0.01) + rng.normal(0, 0.1, (2, cells))
            measures = {"area": 500 * np.exp(noise[0]), "solidity": 0.9 + noise[1] / 10}
            measures["area"] *= area_ratio if group == "drug" else 1
            parts.append(pd.DataFrame(measures).assign(group=group, day=day))
            parts[-1]["dish"] = f"{day} {group} {dish}"
    return pd.concat(parts).sample(frac=1, random_state=0)


def compared(cells, **keywords):
    measures = cells[["area", "solidity"]]
    return es.compare_measures(measures, cells["group"], cells["dish"], **keywords)


def dish_means(cells, group):
    return cells[cells["group"] == group].groupby("dish")[["area", "solidity"]].mean()


@pytest.mark.parametrize("paired", [False, True])
def test_it_is_scipys_test_of_the_replicates_means(rng, paired):
    cells = experiment(rng, days=4, area_ratio=0.8)
    area, solidity = compared(cells, blocks=cells["day"] if paired else None).itertuples()
    drug, control = dish_means(cells, "drug"), dish_means(cells, "control")

    def test(a, b):
        return stats.ttest_rel(a, b) if paired else stats.ttest_ind(a, b, equal_var=False)

    plain = test(drug["solidity"], control["solidity"])
    assert solidity.effect == pytest.approx((drug - control.values)["solidity"].mean())
    assert (solidity.p_value, solidity.low, solidity.high) == pytest.approx(
        (plain.pvalue, *plain.confidence_interval())
    )
    ratio = test(np.log(drug["area"]), np.log(control["area"]))
    typical = stats.gmean(control["area"])
    assert (area.p_value, area.low, area.high) == pytest.approx(
        (ratio.pvalue, *(typical * np.expm1(ratio.confidence_interval())))
    )
    assert area.percent == pytest.approx(100 * (stats.gmean(drug["area"]) / typical - 1))
    assert (area.group, area.reference) == ("drug", "control")


def test_uneven_blocks_are_least_squares(rng):
    cells = experiment(rng, dishes=2).query("dish not in ['0 drug 1', '2 drug 0', '2 drug 1']")
    with pytest.warns(UserWarning, match="hold only one group, and so show no effect: 2"):
        found = compared(cells, blocks=cells["day"]).iloc[1]
    dishes = cells.groupby(["dish", "group", "day"], as_index=False)["solidity"].mean()
    model = np.column_stack([dishes["group"] == "drug", pd.get_dummies(dishes["day"])]) * 1.0
    fit, (squares,), *_ = np.linalg.lstsq(model, dishes["solidity"])
    freedom = len(dishes) - 4
    error = np.sqrt(squares / freedom * np.linalg.inv(model.T @ model)[0, 0])
    expected = fit[0], 2 * stats.t.sf(abs(fit[0]) / error, freedom)
    assert (found["effect"], found["p_value"]) == pytest.approx(expected)


def test_three_paired_repeats_show_what_unpaired_ones_cannot(rng):
    cells = experiment(rng, cells=200, area_ratio=0.8)
    paired = compared(cells, blocks=cells["day"]).iloc[0]
    assert paired["p_adjusted"] < 0.05 < compared(cells)["p_value"][0]
    assert paired["percent"] == pytest.approx(-20, abs=3)


def test_a_screen_of_single_wells(rng):
    names = ["DMSO"] * 24 + [f"compound {k}" for k in range(200)]
    wells = pd.DataFrame({"group": names, "level": rng.normal(0, 1, 224)})
    wells.loc[30, "level"] += 8
    cells = wells.loc[wells.index.repeat(5)]
    found = es.compare_measures(cells[["level"]], cells["group"], cells.index, control="DMSO")
    assert found.query("p_adjusted < 0.05")["group"].tolist() == ["compound 6"]
    expected = stats.ttest_ind(wells["level"][30:31], wells["level"][:24]).pvalue
    assert found["p_value"].min() == pytest.approx(expected)
    assert found["p_adjusted"].min() == pytest.approx(200 * expected)
    with pytest.raises(es.InputError, match=r"is 'DSMO', but no group.* such as 'DMSO'"):
        es.compare_measures(cells[["level"]], cells["group"], control="DSMO")
    with pytest.raises(es.InputError, match="Give control= the group"):
        es.compare_measures(cells[["level"]], cells["group"])


def test_measures_that_cannot_be_compared(rng):
    cells = experiment(rng)
    measures = pd.DataFrame(
        {
            "constant": 0.0,
            "rounding": 1 + 1e-15 * (cells["group"] == "drug"),
            "patchy": cells["solidity"].where(cells["area"] > cells["area"].median()),
            "text": "a",
        }
    )
    with pytest.warns(UserWarning, match=r"(not numbers.*: text|lack these measures.*: patchy)"):
        found = es.compare_measures(measures, cells["group"], blocks=cells["day"])
    assert len(found.attrs["notes"]) == 2
    np.testing.assert_array_equal(found[["effect", "p_adjusted"]], [[0, 1], [0, 1], [np.nan] * 2])


def test_designs_that_cannot_be_tested(rng):
    cells = experiment(rng, days=1)
    with pytest.warns(UserWarning, match="could not be tested. That needs two replicates"):
        found = compared(cells)
    assert found["effect"].notna().all()
    assert found["p_value"].isna().all()
    with pytest.warns(UserWarning, match="take cells as independent"):
        es.compare_measures(cells[["area"]], cells["group"])
    with pytest.raises(es.InputError, match="needs two groups"):
        compared(cells.query("group == 'drug'"))
    with pytest.raises(es.InputError, match="blocks must have one value for each"):
        compared(cells, blocks=[1, 2])


def test_groups_are_permuted_within_blocks(rng):
    """Against every swap within six days, by the plain analysis of variance of points."""
    cells = experiment(rng, days=6, cells=4, area_ratio=0.8)
    values, is_drug = np.log(cells[["area"]].to_numpy()), (cells["group"] == "drug").to_numpy()
    arguments = cdist(values, values), cells["group"], cells["dish"]
    statistics = []
    for swaps in product([False, True], repeat=6):
        side = is_drug ^ np.array(swaps)[cells["day"]]
        statistics.append(stats.f_oneway(values[side, 0], values[~side, 0]).statistic)
    found = es.compare_groups(*arguments, blocks=cells["day"])
    assert found.statistic == pytest.approx(statistics[0])
    assert found.p_value == np.mean(np.array(statistics) > statistics[0] - 1e-9) == 2 / 64
    with pytest.raises(es.InputError, match="No block holds two groups"):
        es.compare_groups(*arguments, blocks=cells["dish"])


def test_three_blocks_are_too_few_to_permute(rng):
    cells = experiment(rng, cells=4)
    matrix = cdist(cells[["area"]], cells[["area"]])
    with pytest.warns(UserWarning, match=r"below 0.25. Two groups need six.*single measures"):
        es.compare_groups(matrix, cells["group"], cells["dish"], blocks=cells["day"])


def test_groups_that_are_long_numbers_keep_their_digits(rng):
    cells = experiment(rng, groups=(20240101.0, 20240102.0))
    found = compared(cells, control="20240102")
    assert set(zip(found["group"], found["reference"], strict=True)) == {(20240101, 20240102)}
    assert [name_of(each) for each in (20240101.0, 0.1 + 0.2, 10.0)] == ["20240101", "0.3", "10"]
