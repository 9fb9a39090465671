"""Files of release 0.2.0 keep working.

That release recorded tests/data/release_0.2.0 from synthetic images. Never make it again.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_elastic_shapes as es

from helpers import read_exactly, write_tiff

RELEASE = Path(__file__).parent.parent / "data" / "release_0.2.0"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "moved")


@pytest.fixture(params=["as released", "saved again"])
def study(request, folder):
    study = es.Study.open(folder / "plate.elshapes")
    if request.param == "saved again":
        study.save(folder / "plate.elshapes")
        study = es.Study.open(folder / "plate.elshapes")
    return study


def assert_has_the_table(table, name):
    """Of a CSV file, in which an empty text is a missing value."""
    expected = read_exactly(RELEASE / name, dtype={"dish": str})
    for column, values in expected.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(table[column], values, rtol=1e-6, err_msg=column)
        else:
            assert table[column].tolist() == values.fillna("").tolist(), column


def test_a_study_opens_whole(study):
    assert_has_the_table(study.table, "plate_table.csv")
    assert (study.image("drug_2.tif") == tifffile.imread(RELEASE / "raw/drug_2.tif")).all()
    assert (study.labels("drug_1.tif") == tifffile.imread(RELEASE / "labels.tif")).all()
    settings = {"n_points": 40, "seed": 4, "block": "day", "control": "control"}
    assert settings.items() <= study.settings().items()
    assert study.distances_are_current()


def test_a_study_gives_the_effects_of_its_report(study):
    expected = read_exactly(RELEASE / "report/effects.csv")[["effect", "p_value"]]
    effects = study.analyse().effects[["effect", "p_value"]]
    np.testing.assert_allclose(effects, expected, rtol=1e-5, atol=1e-9)


def test_a_study_of_polygons_opens_whole():
    table = es.Study.open(RELEASE / "rois.elshapes").table
    assert table[["label", "decision"]].values.tolist() == [[1, "exclude"], [3, ""]]
    assert table["area"][0] == es.read_outlines(RELEASE / "rois.zip").table["area"][0]
    assert table["area"][1] == pytest.approx(81 * np.pi, rel=0.03)


def test_a_classifier_gives_what_it_gave(study):
    classifier = es.read_classifier(RELEASE / "arms.elclassifier")
    expected = np.loadtxt(RELEASE / "probabilities.csv", delimiter=",")
    np.testing.assert_allclose(classifier.predict_proba(study.outlines), expected, atol=0.01)
    classes = pd.read_csv(RELEASE / "classes.csv")["class"].tolist()
    assert study.classify(classifier).table["class"].tolist() == classes
    assert study.classify().table["class"].tolist() == classes


def test_a_model_gives_the_scores_that_it_gave(study):
    scores = es.read_model(RELEASE / "report/model.elmodel").apply(study.outlines)["mode_1"]
    expected = pd.read_csv(RELEASE / "report/cells.csv")["mode_1"]
    np.testing.assert_allclose(scores, expected, atol=0.01)


@pytest.mark.parametrize("name", ["outlines.zip", "outlines.geojson", "outlines.csv"])
def test_exported_outlines_open_whole(name):
    read = es.read_outlines(RELEASE / name).table
    expected = read_exactly(RELEASE / "plate_table.csv").query("decision != 'exclude'")
    expected = expected.iloc[[0, 2, 7]]
    columns = ["source", "label", "unit", "condition", "day"]
    assert read[columns].values.tolist() == expected[columns].values.tolist()
    np.testing.assert_allclose(read["area"], expected["area"], rtol=1e-5)


def test_exported_labels_open_with_their_pixel_size():
    read = es.read_outlines(RELEASE / "labels.tif").table
    expected = read_exactly(RELEASE / "plate_table.csv").query("source == 'drug_1.tif'")
    assert read[["label", "unit"]].values.tolist() == expected[["label", "unit"]].values.tolist()
    np.testing.assert_allclose(read["area"], expected["area"])


@pytest.mark.parametrize("name", ["plate.elshapes", "rois.elshapes"])
def test_a_reload_keeps_all_work(folder, name):
    study = es.Study.open(folder / name)
    before = study.table
    assert study.reload() == []
    pd.testing.assert_frame_equal(study.table, before)


def test_a_reload_takes_in_a_changed_and_a_new_file(study, folder):
    before, labels = study.table, tifffile.imread(folder / "masks/control_2.tif")
    write_tiff(folder / "masks/control_2.tif", 3 * labels, 0.5)
    write_tiff(folder / "masks/drug_9.tif", labels[::-1], 0.5)
    with pytest.warns(UserWarning, match="have no row. They are in drug_9.tif"):
        assert study.reload() == ["control_2.tif", "drug_9.tif"]
    before.loc[before["source"] == "control_2.tif", "label"] *= 3
    found = study.table[: len(before)].drop(columns="id")
    pd.testing.assert_frame_equal(found, before.drop(columns="id"), check_dtype=False)


def test_a_reload_adds_a_new_polygon_and_not_the_deleted_one(folder):
    outlines = list(es.read_outlines(folder / "rois.zip"))
    es.write_outlines([*outlines, outlines[0] + 200], folder / "rois.zip", force=True)
    study = es.Study.open(folder / "rois.elshapes")
    assert study.reload() == ["rois.zip"]
    assert study.table[["label", "decision"]].values.tolist() == [[1, "exclude"], [3, ""], [4, ""]]
