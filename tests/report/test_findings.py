"""The answer in words, for paired repeats and for screens."""

import re
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.design import Conditions
from napari_elastic_shapes.analysis.differences import differences_of
from napari_elastic_shapes.io.metadata.matching import well_position
from napari_elastic_shapes.report.effect_charts import draw_measure
from napari_elastic_shapes.report.findings import headlines
from napari_elastic_shapes.report.paper import drawn
from napari_elastic_shapes.report.plates import wells_of

from helpers import blob, ellipse, paired_repeats, polar, star, turned, write_cells


def test_three_paired_repeats_name_a_change_in_area(command, rng):
    write_cells("cells.csv", paired_repeats(rng))
    flags = "--group drug --block day --n-points 30 -o out --table cells.h5ad"
    status, _, said = command("report", "cells.csv", *flags.split())
    assert status == 0
    for text in said, Path("out/report.html").read_text():
        assert re.search(r"treated cells are (19|20|21)% smaller than control cells", text)
        assert "too few replicates for the test of whole outlines" in text
    means = pd.read_csv("out/cells.csv").groupby(["drug", "day"])["area"].mean()
    area = pd.read_csv("out/effects.csv").iloc[0]
    wanted = stats.ttest_rel(np.log(means["treated"]), np.log(means["control"]))
    assert area["p_value"] == pytest.approx(wanted.pvalue)
    replicates = pd.read_csv("out/replicates.csv").set_index(["group", "block"])
    np.testing.assert_allclose(replicates["area"][means.index], means)

    data, cells = anndata.read_h5ad("cells.h5ad"), pd.read_csv("out/cells.csv")
    assert data.obs_names.tolist() == cells["id"].astype(str).tolist()
    np.testing.assert_allclose(data.X, cells[data.var_names])
    assert np.isfinite(data.X).all()
    assert data.obs["drug"].tolist() == cells["drug"].tolist()
    np.testing.assert_allclose(data.obsm["X_shape_map"], cells[["map_1", "map_2"]])


def test_the_days_hide_it_unless_they_are_blocks(tmp_path, rng):
    study = es.Study.open(write_cells(tmp_path / "cells.csv", paired_repeats(rng, cells=8)))
    study.configure(n_points=30)
    assert "smaller" not in str(study.analyse("drug", "day"))
    assert "choose that column as the block" in str(study.analyse())
    assert "smaller" in str(study.analyse(block="day"))
    assert "control cells" in str(study.analyse(control="treated")).partition(" larger")[0]
    study.exclude(1)
    assert study.to_anndata().n_obs == 47
    study.save(tmp_path / "s.elshapes")
    assert es.Study.open(tmp_path / "s.elshapes").design == study.design
    with pytest.raises(es.InputError, match=r"no group is called that.*'control'"):
        study.analyse(control="contrl")
    with pytest.raises(es.InputError, match="both the group and the block"):
        study.analyse(block="drug")
    with pytest.raises(es.InputError, match="control is for comparing groups"):
        study.analyse("", control="treated")
    assert study.analyse("day", "", block="").effects["reference"][0] == "mon"


def test_the_plot_joins_each_days_means(rng):
    outlines, columns = zip(*paired_repeats(rng, cells=5), strict=True)
    table = pd.DataFrame(columns).join(es.measure_outlines(outlines))
    found = differences_of(
        es.measure_outlines(outlines), Conditions(table["drug"], None, table["day"])
    )
    axes = drawn((3, 3), draw_measure, found, "area", ["control", "treated"]).axes[0]
    wanted = table.pivot_table("area", "day", "drug")
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines], wanted)


def test_what_may_be_chance_is_said_so():
    measures = pd.DataFrame({"area": [100, 80, 100, 72, 100, 84]})
    for name in "solidity", "elongation", "roughness":
        measures[name] = [1, 2, 2, 1, 1, 1]
    conditions = Conditions(["a", "b"] * 3, None, [1, 1, 2, 2, 3, 3])
    (line,) = headlines(differences_of(measures, conditions))
    assert line.startswith("b cells may be 21% smaller than a cells (p = 0.03")
    assert "With 4 tests, this could be chance" in line


def test_one_planned_test_on_few_unlike_cells_may_be_chance_too():
    measures = pd.DataFrame({"area": [60, 140, 61, 141, 60, 100, 61, 101]})
    conditions = Conditions(list("aaaabbbb"), [1, 1, 2, 2, 3, 3, 4, 4], primary=("area",))
    (line,) = headlines(differences_of(measures, conditions))
    assert line.startswith("b cells may be 20% smaller than a cells")
    assert "With so few cells, this could be chance" in line


def test_modes_and_clusters_are_told_by_their_measures(tmp_path, rng):
    ratios = np.append(rng.uniform(1, 1.3, 12), rng.uniform(3, 4, 8))
    cells = [(ellipse(ratio, 60) * rng.uniform(1, 9), {}) for ratio in ratios]
    study = es.Study.open(write_cells(tmp_path / "cells.csv", cells))
    page = study.report(tmp_path / "out").read_text()
    assert re.search(r"Cluster 2, 8 cells: [^<]*more elongated", page)
    scores = study.analyse().table["mode_1"]
    word = "more" if stats.spearmanr(scores, ratios).statistic > 0 else "less"
    assert re.search(rf"Mode 1, [^<]*{word} elongated", page)


def test_an_overlay_marks_the_side_that_bulges(tmp_path, rng):
    def pear(bulge):
        def radius(angles):
            return (
                1
                + 0.2 * np.cos(2 * angles)
                + 0.1 * np.cos(3 * angles)
                + bulge * np.exp(-(((angles - np.pi) / 0.3) ** 2))
            )

        return turned(polar(radius, 80) + blob(rng, 80) / 30, rng.uniform(0, 7))

    cells = [(pear(0.3 * (k % 2)), {"kind": "ab"[k % 2], "half": "xy"[k < 15]}) for k in range(30)]
    study = es.Study.open(write_cells(tmp_path / "cells.csv", cells))
    (overlay,) = study.analyse("kind").survey.overlays
    bulging, plain = overlay.outlines
    tip = np.abs(bulging - plain).argmax()
    assert overlay.signs[tip] == 1
    assert abs(bulging[tip]) > 0.97 * np.abs(bulging).max()  # it is at an end of the long axis
    assert not study.analyse("half").survey.overlays[0].signs.any()


def screen(rng, groups, planted):
    """Measures of single wells, with 32 control wells."""
    names = ["DMSO"] * 32 + [f"drug {k}" for k in range(groups)]
    wells = np.repeat(np.arange(len(names)), 3)
    means = rng.normal(0, 1, (len(names), 3))
    means[32 : 32 + planted, 1] += np.linspace(14, 9, planted)
    measures = pd.DataFrame(20 + means[wells], columns=["elongation", "roughness", "solidity"])
    measures += rng.normal(0, 0.1, measures.shape)
    return differences_of(measures, Conditions(np.array(names)[wells], wells, None, "DMSO"))


def test_a_screen_of_1536_groups_ranks_its_hits(rng):
    hits = screen(rng, 1536, 20).hits
    called = hits[hits["hit"]]
    assert set(called["group"][:20]) == {f"drug {k}" for k in range(20)}
    assert set(called["measure"][:20]) == {"roughness"}
    assert called["standardised"].abs().is_monotonic_decreasing
    np.testing.assert_allclose(hits["p_adjusted"], stats.false_discovery_control(hits["p_value"]))


def test_a_well_of_one_cell_is_no_hit_by_chance(rng):
    wells = np.append(np.repeat(np.arange(16), 50), 16 + np.arange(40))
    groups = np.where(wells < 16, 0, wells)
    measures = pd.DataFrame({"elongation": rng.normal(3, 0.5, len(wells))})
    measures.loc[len(wells) - 1] = 9
    found = differences_of(measures, Conditions(groups, wells, None, 0))
    assert found.hits["group"][found.hits["hit"]].tolist() == [55]
    assert "far fewer cells" in found.notes[0]
    assert headlines(found)[1] == "cells of group 55 are more elongated than cells of group 0."


def test_a_screen_with_no_effect_seldom_has_a_hit(rng):
    assert sum(screen(rng, 14, 0).hits["hit"].any() for _ in range(60)) <= 7  # 5% would be 3


def test_the_command_maps_a_plate(command, rng):
    cells = []
    for row in "ABCDEFGH":
        for column in range(1, 10):
            well = f"{row}{column:02}"
            shape = star(5, 0.3, 40) if well == "C07" else ellipse(1.2, 40)
            columns = {"well": well, "drug": "DMSO" if column == 1 else f"=drug {well}"}
            cells += [(20 * shape + blob(rng, 40), columns) for _ in range(2)]
    write_cells("cells.csv", cells)
    flags = ["--group", "drug", "--replicate", "well", "--n-points", "20", "-o", "out"]
    status, _, said = command("report", "cells.csv", *flags)
    assert (status, "Give --control the group" in said) == (2, True)
    status, _, said = command("report", "cells.csv", *flags, "--control", "DMSO")
    assert status == 0
    assert "of 64 groups" in said
    assert pd.read_csv("out/hits.csv")["group"][0] == "'=drug C07"
    assert Path("out/plates.svg").exists()

    table = es.Study.open("cells.csv").table
    conditions = Conditions(table["drug"], table["well"], None, "DMSO")
    wells = wells_of(differences_of(table[["solidity"]], conditions), table, [])
    lowest = wells.loc[wells["change"].idxmin()]
    assert lowest[["row", "column", "is_hit"]].tolist() == [2, 6, True]
    means = table.groupby("drug")["solidity"].mean()
    spread = table["solidity"][table["drug"] == "DMSO"].std()
    assert lowest["change"] == pytest.approx((means["=drug C07"] - means["DMSO"]) / spread)


@pytest.mark.parametrize(
    ("name", "within", "position"),
    [
        ("b3", False, (1, 2)),
        ("AF48", False, (31, 47)),
        ("plate/r02c05f01.tif", True, (1, 4)),
        ("run_Q07.tif", True, (16, 6)),
        ("day1", False, None),
        ("A49", False, None),
    ],
)
def test_wells(name, within, position):
    assert well_position(name, within) == position
