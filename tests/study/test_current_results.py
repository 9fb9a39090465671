"""No result is stale, none is computed without need, and each comes with its warnings."""

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis import sample_fit, typical
from napari_elastic_shapes.measures.registry import MEASURES
from napari_elastic_shapes.study.derived.changes import Followed
from napari_elastic_shapes.study.derived.distances import Compared

from helpers import SQUARE, blob, label_image, star, write_tiff

SIZES = {"area", "perimeter", "length", "width"}


def dishes(rng, count=4, cells=4):
    shapes = [[star(3 + at % 2) + blob(rng, 240) / 5 for _ in range(cells)] for at in range(count)]
    return {f"f{at}": label_image(each, columns=cells) for at, each in enumerate(shapes)}


@pytest.fixture
def study(rng):
    study = es.Study.from_labels(dishes(rng))
    study.configure(n_points=20, n_permutations=99)
    for at in range(4):
        study.set_conditions(f"f{at}", drug="ab"[at % 2], dish=at, day=at // 2, time_lapse=at // 2)
    return study


def results_of(study):
    found = {"table": study.table, "queue": study.queue(), "matrix": study.distance_matrix()}
    with suppress(es.InputError):
        analysis = study.analyse()
        found |= {"analysis": analysis.table, "effects": analysis.effects, "words": str(analysis)}
    with suppress(es.InputError):
        classes = study.classify()
        found |= {"classes": classes.table, "accuracy": str(classes)}
    with suppress(es.InputError):
        found["changes"] = study.computed(Followed.of(study.document)).value.table
    return found


def act(study, rng):
    name, cell = rng.choice(study.conditions["source"]), rng.choice(study.table["id"])
    middle = study.document.outline(study.document.find(cell)).pixels.mean(axis=0)
    actions = [
        lambda: study.exclude(cell),
        lambda: study.mark(cell, rng.choice(["x", "y"])),
        lambda: study.edit(cell, 9 * blob(rng, 30, 0.1) + middle),
        lambda: study.cut(cell, middle + np.array([[-25, 0], [25, 1]])),
        lambda: study.set_labels(name, 2 * study.labels(name)),
        lambda: study.set_conditions(name, time_lapse=rng.choice(["p", "q"])),
        lambda: study.set_conditions(name, drug=rng.choice(["a", "b", "B"])),
        lambda: study.set_conditions(name, dish=int(rng.integers(3))),
        lambda: study.configure(replicate=rng.choice(["", "dish"]), control=rng.choice(["", "a"])),
        lambda: study.configure(seed=int(rng.integers(3)), smoothing=rng.choice([0, 0.01])),
        study.undo,
    ]
    with suppress(es.InputError):
        actions[rng.integers(len(actions))]()


@pytest.mark.parametrize("seed", range(3))
def test_every_result_equals_that_of_the_reopened_study(study, tmp_path, seed):
    rng = np.random.default_rng(seed)
    study.mark(["f0/1", "f2/2"], "x"), study.mark(["f1/1", "f3/2"], "y")
    study.configure(group="drug")
    with warnings.catch_warnings(action="ignore"):
        assert len(results_of(study)) == 9
        for _ in range(5):
            act(study, rng), act(study, rng)
            study.save(tmp_path / "s.elshapes")
            again = es.Study.open(tmp_path / "s.elshapes")
            again.discard(Compared)  # which the file holds
            found, expected = results_of(study), results_of(again)
            assert found.keys() == expected.keys()
            for name, value in expected.items():
                if isinstance(value, pd.DataFrame):
                    pd.testing.assert_frame_equal(found[name], value, obj=name)
                else:
                    assert np.array_equal(found[name], value), name


def test_a_report_follows_a_change_of_time_lapse(tmp_path, rng):
    for at, labels in enumerate(dishes(rng).values()):
        write_tiff(tmp_path / f"t{at}.tif", labels)
    study = es.Study.open(tmp_path, time_lapse="yes")
    study.configure(n_points=20)
    study.report(tmp_path / "out", tracked=True)
    study.set_conditions("t3.tif", time_lapse="another")
    study.report(tmp_path / "out", tracked=True, force=True)
    changes = pd.read_csv(tmp_path / "out/changes.csv")
    assert changes.groupby("source")["from_previous"].count().to_dict() == {
        "another": 0,
        "t*.tif": 8,
    }


def test_a_mean_is_computed_only_for_other_cells(study, monkeypatch):
    sizes = []

    def counting(curves, *arguments, mean_of=typical.mean_of):
        sizes.append(len(curves))
        return mean_of(curves, *arguments)

    for module in sample_fit, typical:
        monkeypatch.setattr(module, "mean_of", counting)
    first = study.analyse("drug")
    assert sizes[0] == 16
    sizes.clear()
    second = study.analyse(replicate="dish", block="day", control="b")
    study.configure(n_permutations=199)
    study.keep("f0/1")
    study.analyse()
    assert not sizes
    assert (first.effects["reference"][0], second.effects["reference"][0]) == ("a", "b")
    study.set_conditions("f3", drug="c")
    study.analyse()
    assert sizes == [4, 4]


@pytest.fixture
def two_units(tmp_path, rng):
    """The same cells, in files of which half say that a pixel is 0.5 µm."""
    for at, labels in enumerate(dishes(rng, 6, 6).values()):
        folder = tmp_path / "masks" / ("calibrated" if at < 3 else "plain")
        folder.mkdir(parents=True, exist_ok=True)
        write_tiff(folder / f"f{at}.tif", labels, 0.5 if at < 3 else None)
    with pytest.warns(UserWarning, match="units differ"):
        study = es.Study.open(tmp_path / "masks")
    study.configure(n_points=20, group="folder", replicate="source")
    study.save(tmp_path / "s.elshapes")
    with pytest.warns(UserWarning, match="units differ"):
        return es.Study.open(tmp_path / "s.elshapes")


def test_sizes_in_different_units_are_not_compared(two_units, tmp_path, command):
    analysis = two_units.analyse()
    assert SIZES.isdisjoint(analysis.effects["measure"])
    assert "larger" not in str(analysis)
    assert "units differ" in analysis.notes[0]
    assert "units differ" in two_units.report(tmp_path / "out").read_text("utf-8")
    assert "units differ" in command("matrix", "s.elshapes")[2]
    assert "size" not in two_units.classify(column="folder").classifier.ingredients
    assert not two_units.queue()["reason"].str.contains("large|small").any()
    table = two_units.table
    with pytest.warns(UserWarning, match="units differ|not numbers"):
        effects = es.compare_measures(
            table[["area", "solidity", "unit"]], table["folder"], table["source"]
        )
    assert effects["measure"].tolist() == ["solidity"]


def test_the_plain_functions_compare_no_sizes_in_different_units(two_units):
    outlines = two_units.outlines
    groups, replicates = outlines.table["folder"], outlines.table["source"]
    with pytest.warns(UserWarning, match="units differ"):
        effects = es.compare_measures(
            es.measure_outlines(outlines)[["area", "solidity"]], groups, replicates
        )
    assert effects["measure"].tolist() == ["solidity"]
    with pytest.raises(es.InputError, match="units differ"):
        es.distance_matrix(outlines, size_weight=1)


def test_what_needs_sizes_is_refused_until_they_have_one_unit(two_units, tmp_path):
    classifier = es.ShapeClassifier().fit([SQUARE, 2 * SQUARE, star(3), star(4)], [0, 0, 1, 1])
    with pytest.raises(es.InputError, match="this classifier compares sizes"):
        two_units.classify(classifier)
    two_units.configure(size_weight=1)
    for compute in two_units.distance_matrix, two_units.analyse:
        with pytest.raises(es.InputError, match=r"size weight.*Give spacing= one size for all"):
            compute()
    given = es.Study.open(tmp_path / "s.elshapes", spacing=0.5)
    assert set(given.analyse().effects["measure"]) >= SIZES
    for path in (tmp_path / "masks/plain").iterdir():
        write_tiff(path, two_units.labels(f"plain/{path.name}"), 0.5)
    assert "have changed" in two_units.notes[-1]
    two_units.reload()
    assert not two_units.notes
    assert set(two_units.analyse().effects["measure"]) >= SIZES


def test_a_warning_about_a_table_stays_until_its_join_is_undone(study, tmp_path):
    (tmp_path / "t.csv").write_text("file,dose\nf0,1\nf1,2\nf2,3\n")
    with pytest.warns(UserWarning, match="4 outlines have no row"):
        study.conditions_from_table(tmp_path / "t.csv")
    study.save(tmp_path / "s.elshapes")
    with pytest.warns(UserWarning, match="4 outlines have no row"):
        assert "have no row" in str(es.Study.open(tmp_path / "s.elshapes").analyse())
    study.undo()
    assert not study.notes


def test_one_record_adds_a_measure_everywhere(monkeypatch, rng, tmp_path):
    def reach(cells):
        return [np.ptp(outline.points[:, 0]) for outline in cells.outlines]

    record = replace(MEASURES["width"], name="reach", family="reach", compute=reach, more="taller")
    monkeypatch.setitem(MEASURES, "reach", record)
    monkeypatch.setitem(MEASURES, "offset", replace(record, name="offset", needs=("nucleus",)))
    labels = {}
    for at in range(6):  # the same shapes, upright or on their side
        shapes = [blob(rng, 60, 0.02) * [1.6, 0.6] for _ in range(4)]
        labels[f"f{at}"] = label_image([each[:, :: 1 if at % 2 else -1] for each in shapes])
    study = es.Study.from_labels(labels)
    study.configure(n_points=20)
    for at, name in enumerate(labels):
        study.set_conditions(name, pose="ab"[at % 2])
    assert "offset" not in study.table
    assert study.table["reach"].tolist() == [np.ptp(each[:, 0]) for each in study.outlines]
    assert "taller" in study.report(tmp_path, "pose", "source").read_text("utf-8")
    assert "reach" in pd.read_csv(tmp_path / "cells.csv")
    es.write_classifier(study.classify(column="pose").classifier, tmp_path / "c.elclassifier")
    assert es.read_classifier(tmp_path / "c.elclassifier").measures_ == ["reach"]
