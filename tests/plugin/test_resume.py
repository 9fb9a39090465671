import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtWidgets import QFileDialog

import napari_elastic_shapes as es
from napari_elastic_shapes.plugin.state import distances, study_file

from helpers import SQUARE, shown_matrix

VERSION_1 = Path(__file__).parent.parent / "data" / "version_1.elshapes"


def save(app, button, path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    app.press(app.widgets[1].keeping.file_buttons[button])
    return path


@pytest.fixture
def curated(app, cells, curate):
    """Cell 2 is excluded, 3 kept, 4 deleted, and 13 drawn."""
    shapes, keys = app.viewer.layers["cells outlines"], list(app.study.cells)
    cells.scale, cells.translate = (0.5, 0.25), (7, 9)
    curate.settings["reflection"].value = True
    app.study.change(decisions={keys[1]: "exclude", keys[2]: "keep"})
    shapes.remove([3])
    shapes.add(SQUARE * [9, 20] + 54.5, shape_type="rectangle")
    app.settle()
    return shown_matrix(app.widgets[0])


@pytest.mark.parametrize("labels", ["never", "before", "after", "still in use"])
def test_save_and_resume(app, cells, curated, tmp_path, monkeypatch, labels):
    path = save(app, 0, tmp_path / "work.elshapes", monkeypatch)
    if labels != "still in use":
        app.viewer.layers.clear()
    app.study.configure(reflection=False)
    if labels == "before":
        app.viewer.add_layer(cells)
    app.settle()
    monkeypatch.setattr(distances, "fill_rows", None)  # nothing may be computed again
    app.viewer.open(path, plugin="napari-elastic-shapes")
    app.settle()
    if labels == "after":
        app.viewer.add_layer(cells)
        app.settle()
    matrix, names = shown_matrix(app.widgets[0])
    assert names == curated[1] == ["1", "3", *map(str, range(5, 14))]
    assert (matrix == curated[0]).all()
    assert app.study.distances_are_current()
    assert app.study.comparison.reflection
    (binding,) = app.workspace.active
    assert binding.labels is (None if labels == "never" else cells)
    shapes = binding.outlines.layer
    assert shapes.features["decision"][:3].tolist() == ["", "exclude", "keep"]
    assert shapes.shape_type[-1] == "rectangle"
    assert shapes.data_to_world((2, 4)) == (8, 10)


def test_the_user_is_told_which_labels_changed(app, cells, curated, tmp_path, monkeypatch):
    path = save(app, 0, tmp_path / "work.elshapes", monkeypatch)
    app.viewer.layers.clear()
    cells.data[cells.data == 7] = 20
    cells.data[30, 30:50] = 1
    app.viewer.add_layer(cells)
    app.viewer.open(path, plugin="napari-elastic-shapes")
    app.settle()
    assert "changed: 1; new: 20; gone: 7" in app.widgets[1].status.message.text()
    outlines = es.extract_outlines(cells.data, cells.scale)
    expected = es.distance(outlines[0], outlines[2], reflection=True)
    assert shown_matrix(app.widgets[0])[0][0, 1] == expected


def test_exports(app, cells, curated, tmp_path, monkeypatch):
    expected = np.where(np.isin(cells.data, [2, 4]), 0, cells.data)
    expected[55:64, 55:75] = 13
    assert (tifffile.imread(save(app, 1, tmp_path / "l.tif", monkeypatch)) == expected).all()
    table = pd.read_csv(save(app, 2, tmp_path / "d.csv", monkeypatch), index_col="label")
    assert table["decision"][[1, 2, 3, 4]].tolist() == ["undecided", "exclude", "keep", "deleted"]
    assert table["flags"][13] == "edited by hand"
    np.testing.assert_allclose(table["outlier_score"].dropna(), es.outlier_scores(curated[0]))


def test_a_failed_save_leaves_the_old_file(app, curate, tmp_path, monkeypatch):
    path = tmp_path / "work.elshapes"
    path.write_text("old")

    def full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full)
    save(app, 0, path, monkeypatch)
    assert "No space left" in curate.status.message.text()
    assert [file.read_text() for file in tmp_path.glob("*.elshapes")] == ["old"]


def test_version_1_opens_whole():
    saved = study_file.load(VERSION_1)
    (source,) = saved.sources
    cells = saved.cells_of(source)
    assert [(cell.key.place, cell.key.label) for cell in cells] == [
        ((0,), 1),
        ((0,), 2),
        ((1,), 1),
        ((1,), 9),
    ]
    assert [cell.measures["area"] for cell in cells] == pytest.approx([6, 12, 10, 4], rel=1e-3)
    assert cells[3].drawn[0] == "rectangle"
    assert [(key.label, made) for key, made in saved.decisions.items()] == [
        (1, "keep"),
        (2, "exclude"),
    ]
    assert [key.label for key, cell in saved.edits.items() if cell is None] == [2]
    assert list(source.scan.skipped.values()) == ["cut by the image border"]
    assert (saved.comparison.n_points, saved.extraction.pixel_smoothing) == (64, 1.0)
    assert saved.placements[source.number]["scale"] == [2, 0.5, 0.25]
    expected = es.distance_matrix([cell.points for cell in cells], **vars(saved.comparison))
    np.testing.assert_allclose(saved.distances.matrix, expected, atol=0.02)


def rewritten(path, name, change):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))
    return path


def test_newer_damaged_and_pickled_files_are_refused(tmp_path, rng):
    path, whole = tmp_path / "work.elshapes", VERSION_1.read_bytes()
    rewritten(
        path, "manifest.json", lambda old: json.dumps(json.loads(old) | {"format_version": 2})
    )
    with pytest.raises(es.InputError, match=r"work\.elshapes.*newer release.*Upgrade"):
        study_file.load(path)
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}]), allow_pickle=True)
    with pytest.raises(es.InputError, match="damaged"):
        study_file.load(rewritten(path, "points.npy", lambda _: pickled.getvalue()))
    flipped = whole[:1500] + bytes([whole[1500] ^ 1]) + whole[1501:]
    for content in [flipped, *(whole[:size] for size in rng.integers(0, len(whole), 20))]:
        path.write_bytes(content)
        with pytest.raises(es.InputError, match=r"work\.elshapes\. It is damaged"):
            study_file.load(path)
