"""From folders to a report, in Python and with the command."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.curve_set import CurveSet
from napari_elastic_shapes.report.sentences import short_ids
from napari_elastic_shapes.study.model.document import Design

from helpers import SQUARE, blob, ellipse, label_image, read_exactly, star

FIRST = "control/dish1/f1_cp_masks.tif"


def test_a_study_of_files_holds_what_read_outlines_gives(plate, rng):
    es.write_outlines([blob(rng) * 20 + 50, SQUARE * 9], plate / "drawn.geojson")
    es.write_outlines(es.read_outlines(plate / "drug", spacing=2)[[0, 3, 1, 4]], plate / "mix.zip")
    (plate / "m.csv").write_text("file,label,score\nf1_cp_masks,1,2\ndrawn,2,0.5\n")
    with pytest.warns(UserWarning, match="m.csv"):
        expected = es.read_outlines(plate, metadata=plate / "m.csv")
    with pytest.warns(UserWarning, match="m.csv"):
        outlines = es.Study.open(plate, metadata=plate / "m.csv").outlines
    pd.testing.assert_frame_equal(outlines.table, expected.table)
    assert all((a == b).all() for a, b in zip(outlines, expected, strict=True))


def test_conditions_from_folders_a_pattern_a_table_and_by_hand(plate, tmp_path):
    study = es.Study.open(plate)
    study.conditions_from_folders()
    assert study.table.groupby(["condition", "replicate"]).size().tolist() == [3] * 8
    study.conditions_from_pattern("{Drug}/*/f{field}_*")
    assert study.table["drug"].equals(study.table["condition"])
    assert ("dish" + study.table["field"]).equals(study.table["replicate"])
    (tmp_path / "m.csv").write_text(f"file,day,condition\n{FIRST},1,mock\n")
    with pytest.warns(UserWarning, match="21 outlines have no row"):
        study.conditions_from_table(tmp_path / "m.csv")
    assert study.conditions["condition"].tolist() == ["mock", *["control"] * 3, *["drug"] * 4]
    study.set_conditions("drug/dish4/f4_cp_masks.tif", day=" 1 ")
    assert study.table["day"].dropna().tolist() == [1] * 6
    study.paint(FIRST, np.s_[2:9, 200:210], 9)
    assert study.table["condition"][3] == "mock"


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("*", "in braces"), ("{a}_{a}", "once"), ("{a b}", "letters"), ("x{a}", "No file fits")],
)
def test_bad_patterns(plate, pattern, message):
    with pytest.raises(es.InputError, match=message):
        es.Study.open(plate).conditions_from_pattern(pattern)


def test_files_without_a_condition_are_named(plate):
    shutil.copy(plate / FIRST, plate / "loose.tif")
    with pytest.warns(UserWarning, match="hold the same cells"):
        study = es.Study.open(plate)
    with pytest.warns(UserWarning, match=r"no subfolder.*loose\.tif"):
        study.conditions_from_folders("drug")
    with pytest.warns(UserWarning, match=r"do not fit.*loose\.tif"):
        study.conditions_from_pattern("f{field}_*")
    with pytest.raises(es.InputError, match="all in one folder"):
        es.Study.open(plate / FIRST).conditions_from_folders()


def test_raw_images_are_paired_and_move_with_the_study(plate, tmp_path, tmp_path_factory):
    (tmp_path / "raw/drug/dish2/f2.tif").unlink()
    with pytest.warns(UserWarning, match="named like drug/dish2/f2_cp_masks.tif"):
        study = es.Study.open(plate, images=tmp_path / "raw")
    expected = tifffile.imread(tmp_path / "raw/drug/dish1/f1.tif")
    study.save(tmp_path / "s.elshapes")
    moved = shutil.move(tmp_path, tmp_path_factory.mktemp("moved"))
    with pytest.warns(UserWarning, match="named like drug/dish2/f2_cp_masks.tif"):
        study = es.Study.open(Path(moved, "s.elshapes"))
    assert (study.image("drug/dish1/f1_cp_masks.tif") == expected).all()
    assert study.image("drug/dish2/f2_cp_masks.tif") is None


def test_a_study_outlives_its_files_and_notices_changed_ones(plate, tmp_path):
    labels, study = tifffile.imread(plate / FIRST), es.Study.open(plate)
    study.exclude(f"{FIRST}/1")
    study.save(tmp_path / "s.elshapes")
    shutil.rmtree(plate / "drug")
    (plate / "control/dish2/f2_cp_masks.tif").touch()
    tifffile.imwrite(plate / FIRST, 5 * labels)
    with pytest.warns(UserWarning, match=rf"changed since they were read: {FIRST}\. "):
        again = es.Study.open(tmp_path / "s.elshapes")
    pd.testing.assert_frame_equal(again.table, study.table)
    assert (again.reload(), again.reload()) == ([FIRST], [])
    assert again.table[["label", "decision"]].values[0].tolist() == [5, "exclude"]


@pytest.mark.filterwarnings("ignore:The groups differ in spread")
def test_an_analysis_agrees_with_the_functions_and_is_never_stale(plate, monkeypatch):
    study = es.Study.open(plate)
    study.conditions_from_folders()

    def check(analysis):
        table = study.outlines.table
        matrix = es.distance_matrix(study.outlines, n_points=study.comparison.n_points)
        test = es.compare_groups(matrix, table["condition"], table["source"])
        assert (analysis.test.statistic, analysis.test.p_value) == (test.statistic, test.p_value)
        clusters = es.cluster(matrix, study.grouping.n_clusters)
        assert analysis.table["cluster"].tolist() == clusters.labels.tolist()
        assert analysis.table["id"].tolist() == study.ids

    first = study.analyse("Condition", "source")
    assert str(first).splitlines()[2:4] == [
        "control: 12 cells in 4 replicates",
        "drug: 12 cells in 4 replicates",
    ]
    assert f"differ in mean shape. Mean shape: p = {2 / 70:.3g}" in str(first)
    for change in [
        lambda: study.exclude(study.ids[4]),
        lambda: study.paint(FIRST, np.s_[29:32, 30:55], 1),
        lambda: study.set_conditions(FIRST, condition="drug"),
        lambda: study.configure(n_clusters=3),
        lambda: study.configure(n_points=40),
        study.undo,
    ]:
        change()
        check(study.analyse())
    monkeypatch.setattr(CurveSet, "distances", None)
    assert study.analyse().test is study.analyse().test


def test_only_changed_cells_are_measured_again(study, monkeypatch, labels, tmp_path):
    study.distance_matrix()
    study.save(tmp_path / "s.elshapes")
    study, pairs, original = es.Study.open(tmp_path / "s.elshapes"), [], CurveSet.distances
    monkeypatch.setattr(CurveSet, "distances", lambda *a: pairs.append(len(a[1])) or original(*a))
    study.set_labels("a", np.where(labels > 0, 13 - labels, 0))
    study.exclude(3)
    study.paint("a", np.s_[29:32, 30:55], 12)
    study.distance_matrix()
    assert sum(pairs) == 11


@pytest.fixture
def curated(plate, command):
    study = es.Study.open(plate, pixel_smoothing=1)
    study.conditions_from_folders()
    study.configure(n_points=40, n_clusters=3, group="condition", replicate="source", seed=5)
    study.exclude(f"{FIRST}/1")
    study.edit(f"{FIRST}/2", 12 * star(4) + [30, 90])
    study.delete(f"{FIRST}/3")
    study.save("s.elshapes")
    return study


def test_the_command_reports_a_saved_study_as_python_does(curated, command):
    page = curated.report("python")
    assert command("report", "s.elshapes", "-o", "shell")[0] == 0
    for name in "cells.csv", "all_cells.csv", "tests.csv", "groups.csv", "shapes.csv":
        assert Path("shell", name).read_text() == Path("python", name).read_text()
    assert page.read_text("utf-8") == Path("shell/report.html").read_text("utf-8")
    assert "control: 10 cells in 4 replicates" in page.read_text("utf-8")
    assert "2 excluded or deleted" in page.read_text("utf-8")
    assert pd.read_csv("shell/cells.csv")["id"].tolist() == curated.ids
    everything = pd.read_csv("shell/all_cells.csv")
    own = everything[everything["source"] == FIRST]
    assert own["decision"].tolist() == ["exclude", "undecided", "deleted"]
    assert own["outlier_score"].notna().tolist() == [False, True, False]
    assert set(own["condition"]) == {"control"}
    with pytest.raises(es.InputError, match="exists"):
        curated.report("python")


def test_every_command_honours_a_study(curated, command):
    def printed(*arguments, **options):
        status, out, _ = command(*arguments)
        assert status == 0
        return read_exactly(io.StringIO(out), **options)

    matrix = printed("matrix", "s.elshapes", index_col=0)
    assert list(matrix) == curated.ids
    assert (matrix.values == es.distance_matrix(curated.outlines, n_points=40)).all()
    given = printed("matrix", "s.elshapes", "--n-points", "100", index_col=0)
    assert (given.values == es.distance_matrix(curated.outlines)).all()

    assert command("extract", "s.elshapes", "-o", "o.csv")[0] == 0
    np.testing.assert_allclose(es.read_outlines("o.csv")[0], 12 * star(4) + [30, 90])
    assert json.loads(Path("o.csv.json").read_text())["extraction"]["pixel_smoothing"] == 1
    aligned = printed("align", "s.elshapes").groupby("id", sort=False)["distance"].first()
    np.testing.assert_allclose(aligned, matrix.values[0], atol=1e-6)
    es.write_model(curated.analyse().model, "m.elmodel")
    applied = printed("apply", "s.elshapes", "--model", "m.elmodel")
    np.testing.assert_allclose(applied["mode_1"], curated.analyse().table["mode_1"], atol=1e-9)
    assert "Give it alone" in command("matrix", "s.elshapes", "s2.elshapes")[2]


@pytest.mark.parametrize(
    ("ids", "short"),
    [
        (["1", "t0_2"], ["1", "t0_2"]),
        (["a/f11_masks.tif/1", "b/f21_masks.tif/t0_2"], ["f11/1", "f21/t0_2"]),
        (["a/mask.tif/1", "b/mask.tif/1"], ["a/mask/1", "b/mask/1"]),
        (["f.tif/1", "f.png/1"], ["f.tif/1", "f.png/1"]),
    ],
)
def test_shortened_ids_still_tell_cells_apart(ids, short):
    assert short_ids(ids) == short


def test_short_names_work_and_a_slip_in_a_group_is_questioned(plate):
    study = es.Study.open(plate)
    study.conditions_from_folders()
    study.exclude("control/dish1/f1/2")
    study.set_conditions("drug/dish1/f1", condition="Drug")
    assert f"{FIRST}/2" not in study.ids
    assert "'Drug' and 'drug' count as different" in str(study.analyse("condition"))


def test_changes_of_a_study(command):
    stack = np.stack([label_image([ellipse(1 + t / 4), star(4)]) for t in range(3)])
    study = es.Study.from_labels({"movie": stack})
    study.exclude("t1_1")
    study.save("s.elshapes")
    table = read_exactly(io.StringIO(command("changes", "s.elshapes")[1]))
    outlines = es.extract_outlines(stack)
    assert table["frames_since_previous"][1] == 2
    assert table["from_previous"][1] == es.distance(outlines[0], outlines[4])


def test_progress_reaches_its_end_and_can_stop_the_work(plate):
    calls = []
    es.Study.open(plate, progress=lambda *call: calls.append(call))
    assert calls[-1] == ("Reading files", 8, 8)

    def stop(*_):
        raise es.Cancelled

    with pytest.raises(es.Cancelled):
        es.read_outlines(plate, progress=stop)
    with pytest.raises(es.Cancelled):
        es.extract_outlines(label_image([star(3)]), progress=stop)


def test_a_users_column_is_not_overwritten_by_the_examples(plate):
    study = es.Study.open(plate)
    study.set_conditions(FIRST, example_of="a pilot")
    study.mark("control/dish1/f1/2", "round")
    assert study.table["input_example_of"].dropna().tolist() == ["a pilot"] * 3
    assert study.table["example_of"][:3].tolist() == ["", "round", ""]


def test_none_in_a_design_is_no_name():
    assert Design("dose", None, None, None) == Design("dose")
    assert Design("dose", control=0).control == "0"
