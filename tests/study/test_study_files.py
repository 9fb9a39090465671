import io
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_elastic_shapes as es
from napari_elastic_shapes.progress import silent
from napari_elastic_shapes.study.storage.recovery import RecoveryCopy, abandoned_work
from napari_elastic_shapes.study.storage.study_file import saving_job

from helpers import SQUARE, write_tiff

DATA = Path(__file__).parent.parent / "data"
VERSION_1, VERSION_2 = DATA / "version_1.elshapes", DATA / "version_2.elshapes"
VERSION_3 = DATA / "version_3.elshapes"
TWO_LAYERS = DATA / "release_0.1.0" / "two_layers.elshapes"


def resaved(study, folder):
    study.save(folder / "again.elshapes")
    return es.Study.open(folder / "again.elshapes")


def test_version_1_opens_whole():
    study = es.Study.open(VERSION_1)
    assert study.table["id"].tolist() == ["t0_1", "t0_2", "t1_1", "t1_9"]
    assert study.table["area"].tolist() == pytest.approx([6, 12, 10, 4], rel=1e-3)
    assert study.table["decision"].tolist() == ["keep", "exclude", "", ""]
    (source,) = study.sources
    assert study.cell(study.document.find("t1_9")).drawing.kind == "rectangle"
    assert [(cell.place, cell.label) for cell in source.cells.values() if cell.deleted] == [
        ((1,), 2)
    ]
    assert study.outlines.skipped["reason"].tolist() == ["cut by the image border"]
    assert (study.comparison.n_points, study.extraction.pixel_smoothing) == (64, 1.0)
    assert source.placement["scale"] == [2, 0.5, 0.25]
    with zipfile.ZipFile(VERSION_1) as archive:
        stored = np.load(io.BytesIO(archive.read("matrix.npy")))
    assert (study.distance_matrix() == stored[np.ix_([0, 2, 3], [0, 2, 3])]).all()
    expected = es.distance_matrix(study.outlines, **vars(study.comparison))
    np.testing.assert_allclose(study.distance_matrix(), expected, atol=0.02)


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_released_study_takes_its_labels_back(tmp_path, saved_again):
    study = es.Study.open(TWO_LAYERS)
    study = resaved(study, tmp_path) if saved_again else study
    table = study.table
    areas = [114.375, 80.75, 81, 92.438, 76.625, 20, 258.876, 157.064]  # as that release had them
    assert table["area"].tolist() == pytest.approx(areas, abs=1e-3)
    assert table["label"].tolist() == [1, 2, 3, 4, 5, 10, 1, 2]
    assert table["decision"].tolist() == ["", "exclude", "", "", "keep", "", "", "exclude"]
    assert (table["fragmented"][0], table["has_holes"][4]) == (True, True)
    assert study.distances_are_current()
    with pytest.warns(UserWarning, match="release 0.1"):
        study.labels("synthetic cells")

    labels = tifffile.imread(TWO_LAYERS.with_name("labels.tif"))
    study.set_labels("synthetic cells", 2 * labels)
    edited = study.labels("synthetic cells")
    assert study.table["decision"].tolist() == ["", "exclude", "", "", "keep", "", "", "exclude"]
    assert all(((edited == 2 * k) == (labels == k)).all() for k in (1, 2, 3, 5, 9))
    assert not (edited == 12).any()


def test_version_2_opens_whole():
    study = es.Study.open(VERSION_2)
    table = study.table
    assert table["id"].tolist() == ["a/1", "a/2", "a/3", "a/10", "b/1"]
    assert table["decision"].tolist() == ["keep", "exclude", "", "", ""]
    assert table["area"].tolist() == pytest.approx([6, 15, 10, 4, 6], rel=1e-3)
    assert table["condition"].tolist() == ["control"] * 4 + ["drug"]
    assert table["score"].tolist()[:2] == [0.5, 1.5]
    expected = np.zeros((30, 60), np.uint16)
    expected[2:8, 2:10], expected[2:12, 14:26], expected[15:25, 2:10] = 1, 2, 3
    expected[20:24, 40:48], expected[26:, 50:] = 10, 9
    assert (study.labels("a") == expected).all()
    assert (study.image("a") == np.arange(1800).reshape(30, 60) % 7).all()
    assert (study.comparison.n_points, study.grouping.seed, study.design.group) == (
        64,
        3,
        "condition",
    )
    matrix = es.distance_matrix(study.outlines, n_points=64)
    np.testing.assert_allclose(study.distance_matrix(), matrix, atol=0.02)


def test_version_3_opens_whole_and_knows_its_work(tmp_path):
    labels = np.zeros((2, 30, 60), np.uint16)
    labels[:, 2:12, 2:22], labels[:, 15:25, 30:40] = 1, 2
    (tmp_path / "masks").mkdir()
    write_tiff(tmp_path / "masks/a.tif", 3 * labels, 0.5)
    (tmp_path / "frames.csv").write_text("file,frame,drug\na,0,off\na,1,stronger\n")
    with pytest.warns(UserWarning, match="have changed|Line 4 matches no outline"):
        study = es.Study.open(shutil.copy(VERSION_3, tmp_path))
    columns = ["id", "decision", "drug", "dish", "area"]
    assert study.table[columns].round().values.tolist() == [
        ["t0_1", "", "off", 7, 100],
        ["t0_2", "exclude", "off", 7, 100],
        ["t0_3", "", "off", 7, 100],
        ["t1_1", "", "on", 7, 200],
    ]
    study.reload()
    assert study.table[columns].round().values.tolist() == [
        ["t0_3", "", "off", 7, 25],
        ["t0_6", "exclude", "off", 7, 25],
        ["t0_7", "", "off", 7, 25],
        ["t1_3", "", "stronger", 7, 50],
    ]


def test_features_and_unusable_objects_of_a_file_are_saved(tmp_path):
    def feature(kind, coordinates, **properties):
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature("Polygon", [(9 * SQUARE).tolist()], classification={"name": "Tumor"}, decision="x"),
        feature("Point", [1, 2], name="dot"),
        feature("Polygon", [(5 * SQUARE).tolist()], measurements={"Mean": 2.5}),
    ]
    (tmp_path / "q.geojson").write_text(json.dumps(features))
    study = es.Study.open(tmp_path / "q.geojson")
    study.exclude(3)
    again = resaved(study, tmp_path)
    pd.testing.assert_frame_equal(again.table, study.table)
    assert again.table["classification"][0] == "Tumor"
    assert (again.table["input_decision"][0], again.table["Mean"][1]) == ("x", 2.5)
    assert again.outlines.skipped[["name", "reason"]].values.tolist() == [["dot", "is a point"]]
    with pytest.raises(es.InputError, match="holds polygons"):
        again.labels("q.geojson")


def test_saving_spares_other_files_and_clears_the_mark(study, labels, tmp_path):
    assert not study.unsaved
    study.keep(1)
    assert study.unsaved
    study.save(tmp_path / "s.elshapes")
    assert not study.unsaved
    study.undo()
    assert study.unsaved
    study.save(tmp_path / "s.elshapes")
    other = es.Study.from_labels({"b": labels})
    with pytest.raises(es.InputError, match="exists"):
        other.save(tmp_path / "s.elshapes")
    other.save(tmp_path / "s.elshapes", force=True)
    assert set(es.Study.open(tmp_path / "s.elshapes").table["source"]) == {"b"}
    with pytest.raises(es.InputError, match="Something else has changed"):
        study.save(tmp_path / "s.elshapes")


def rewritten(original, path, name, change):
    with zipfile.ZipFile(original) as old, zipfile.ZipFile(path, "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))
    return path


@pytest.mark.parametrize("original", [VERSION_1, VERSION_2, VERSION_3])
def test_newer_damaged_and_pickled_files_are_refused(tmp_path, rng, original):
    path, whole = tmp_path / "work.elshapes", original.read_bytes()
    newer = {"format_version": 4}
    rewritten(original, path, "manifest.json", lambda old: json.dumps(json.loads(old) | newer))
    with pytest.raises(es.InputError, match=r"work\.elshapes.*newer release.*Upgrade"):
        es.Study.open(path)
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}]), allow_pickle=True)
    with pytest.raises(es.InputError, match="damaged"):
        es.Study.open(rewritten(original, path, "points.npy", lambda _: pickled.getvalue()))
    flipped = whole[:1500] + bytes([whole[1500] ^ 1]) + whole[1501:]
    for content in [flipped, *(whole[:size] for size in rng.integers(0, len(whole), 20))]:
        path.write_bytes(content)
        with pytest.raises(es.InputError, match=r"work\.elshapes\. It is damaged"):
            es.Study.open(path)


def test_only_the_copies_of_ended_processes_are_offered(study, recovery_folder):
    copy = RecoveryCopy()
    copy.writing_job(saving_job(study.document, copy.path))(silent)
    assert abandoned_work() == []
    ended = subprocess.Popen([sys.executable, "-c", ""])
    ended.wait()
    copy.path.rename(recovery_folder / f"{ended.pid}-1-x.elshapes")
    assert [work.title for work in abandoned_work()] == ["a"]


def test_a_late_copy_does_not_come_back_after_saving(study):
    copy = RecoveryCopy()
    job = copy.writing_job(saving_job(study.document, copy.path))
    copy.remove()
    job(silent)
    assert not copy.path.exists()
