"""Saving, closing, crashing and resuming."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox

import napari_elastic_shapes as es
from napari_elastic_shapes.pairwise import live_distances
from napari_elastic_shapes.study.storage.recovery import abandoned_work, recovery_folder

from helpers import SQUARE, cell_image, shown_matrix, star

RELEASE = Path(__file__).parent.parent / "data" / "release_0.1.0"
Answer = QMessageBox.StandardButton


@pytest.fixture
def curated(app, cells, curate):
    """Cell 2 is excluded, 3 kept, 4 deleted, and 13 drawn."""
    shapes = app.viewer.layers["cells outlines"]
    cells.scale, cells.translate = (0.5, 0.25), (7, 9)
    curate.reflection.value = True
    app.study.exclude(2)
    app.study.keep(3)
    shapes.remove([3])
    shapes.add(SQUARE * [9, 20] + 54.5, shape_type="rectangle")
    app.settle()
    return shown_matrix(app.widgets[0])


@pytest.fixture
def save(app, tmp_path, monkeypatch):
    def press_save():
        button = app.open("Curate outlines").files.save
        return app.save_with(button, tmp_path / "work.elshapes", monkeypatch)

    return press_save


@pytest.mark.parametrize("labels", ["never", "before", "still in use"])
def test_save_and_resume(app, cells, curated, save, monkeypatch, labels):
    path = save()
    if labels != "still in use":
        app.viewer.layers.clear()
    if labels == "before":
        app.viewer.add_layer(cells)
    app.settle()
    monkeypatch.setattr(live_distances, "fill_rows", None)  # nothing may be computed again
    app.resume(path)
    matrix, names = shown_matrix(app.widgets[0])
    assert names == curated[1] == ["1", "3", *map(str, range(5, 14))]
    assert (matrix == curated[0]).all()
    assert app.study.distances_are_current()
    assert app.widgets[1].reflection.value
    assert not app.study.unsaved
    assert [layer.name for layer in app.viewer.layers] == ["cells", "cells outlines"]
    restored, shapes = app.viewer.layers
    assert (restored is cells) == (labels != "never")
    assert (restored.data == cells.data).all()
    assert shapes.features["decision"][:3].tolist() == ["", "exclude", "keep"]
    assert shapes.shape_type[-1] == "rectangle"
    assert shapes.data_to_world((2, 4)) == restored.data_to_world((2, 4)) == (8, 10)


def test_the_user_is_told_which_labels_changed(app, cells, curated, save):
    path = save()
    app.viewer.layers.clear()
    cells.data[cells.data == 7] = 0
    cells.data[2:9, 55:65] = 20
    cells.data[30, 30:50] = 1
    app.viewer.add_layer(cells)
    app.resume(path)
    assert "changed: 1; new: 20; gone: 7" in app.widgets[1].status.message.text()
    outlines = es.extract_outlines(cells.data, cells.scale)
    expected = es.distance(outlines[0], outlines[2], reflection=True)
    assert shown_matrix(app.widgets[0])[0][0, 1] == expected


def test_one_save_holds_the_paint_which_older_labels_do_not_overwrite(app, cells, curate, save):
    original = cells.data.copy()
    cells.paint((30, 44), 1)  # saved before the pause after a stroke is over
    path, painted = save(), cells.data.copy()
    assert (es.Study.open(path).labels("cells") == painted).all()
    app.viewer.layers.clear()
    old = app.viewer.add_labels(original.copy(), name="cells")
    app.resume(path)
    assert (app.workspace.views.compared[0].layer.data == painted).all()
    assert (old.data == original).all()
    assert "differs from the labels that you painted" in curate.status.message.text()


def test_a_released_study_resumes_and_takes_its_labels(app):
    app.resume(RELEASE / "two_layers.elshapes")
    widget = app.widgets[0]
    assert "Open the labels" in widget.status.message.text()
    assert [layer.nshapes for layer in app.viewer.layers] == [6, 2]
    labels = tifffile.imread(RELEASE / "labels.tif")
    layer = app.viewer.add_labels(labels, name="synthetic cells", scale=(0.5, 0.25))
    app.settle()
    assert "differ" not in widget.status.message.text()
    layer.paint((30, 165), 3)
    assert app.study.labels("synthetic cells")[30, 168] == 3
    assert list(app.decisions()) == ["synthetic cells/2", "synthetic cells/5", "drawn/2"]


def test_every_layer_is_saved_and_undo_stays_with_the_one_in_use(app, cells, curate, save, rng):
    app.study.exclude(2)
    curate.layer.value = app.viewer.add_labels(cell_image(rng, 4), name="other")
    app.press(curate.run_button)
    app.study.keep(1)
    assert es.Study.open(save()).table.query("decision != ''")["id"].tolist() == ["1", "cells/2"]
    for _ in range(2):
        app.press(curate.buttons["Undo"])
    assert app.decisions() == {"cells/2": "exclude"}
    assert "nothing to undo" in curate.status.message.text()
    cells.undo()
    assert app.decisions() == {}


def test_own_features_come_back_and_results_stay_with_their_cells(app, cells, save, tmp_path):
    outlines = es.Outlines([star(arms) * 9 + 20 * arms for arms in range(3, 7)])
    outlines.table["classification"] = ["Tumor", "Stroma", "=1+1", "Tumor"]
    es.write_outlines(outlines, tmp_path / "q.geojson")
    (layer,) = app.viewer.open(tmp_path / "q.geojson", plugin="napari-elastic-shapes")
    app.open("Curate outlines")(layer=layer)
    layer.features["score"] = [1.5, 2.5, 3.5, 4.5]  # in place, which fires no event
    layer.remove([1])
    app.study.undo()
    path = save()
    app.open("Shape analysis")(layer=cells)
    assert "cluster" in app.viewer.layers["cells outlines"].features
    assert "cluster" not in layer.features
    app.viewer.layers.remove(layer)
    app.resume(path)
    features = app.viewer.layers["q"].features.sort_values("label")
    assert features["classification"].tolist() == ["Tumor", "Stroma", "=1+1", "Tumor"]
    assert features["score"].tolist() == [1.5, 2.5, 3.5, 4.5]
    assert not {"cluster", "map_1", "analysis"} & set(features)


def test_exports(app, cells, curated, tmp_path, monkeypatch):
    buttons = app.widgets[1].files
    expected = np.where(np.isin(cells.data, [2, 4]), 0, cells.data)
    expected[55:64, 55:75] = 13
    path = app.save_with(buttons.labels, tmp_path / "l.tif", monkeypatch)
    assert (tifffile.imread(path) == expected).all()
    exported = es.distance_matrix(es.read_outlines(path)[:-1], reflection=True)
    assert (exported == curated[0][:-1, :-1]).all()
    table = pd.read_csv(app.save_with(buttons.table, tmp_path / "d.csv", monkeypatch))
    table = table.set_index("label")
    assert table["decision"][[1, 2, 3, 4]].tolist() == ["undecided", "exclude", "keep", "deleted"]
    assert table["flags"][13] == "edited by hand"
    np.testing.assert_allclose(table["outlier_score"].dropna(), es.outlier_scores(curated[0]))
    sidecar = json.loads((tmp_path / "d.csv.json").read_text())
    assert sidecar["extraction"]["spacing"] == [0.5, 0.25]


def test_a_failed_save_leaves_the_old_file_and_the_mark(app, curate, save, tmp_path, monkeypatch):
    (tmp_path / "work.elshapes").write_text("old")
    app.study.keep(1)

    def full(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full)
    save()
    assert "No space left" in curate.status.message.text()
    assert [file.read_text() for file in tmp_path.glob("*.elshapes")] == ["old"]
    assert app.study.unsaved


@pytest.mark.parametrize("removed", [["cells"], ["cells", "cells outlines"]])
def test_deleted_labels_find_their_work_again(app, cells, curated, removed):
    for name in removed:
        app.viewer.layers.remove(name)
    app.settle()
    assert ("still in the study" in app.widgets[1].status.message.text()) == (len(removed) == 2)
    renumbered = np.where(cells.data > 0, cells.data + 20, 0)
    layer = app.viewer.add_labels(renumbered, name="again", scale=(0.5, 0.25))
    app.settle()
    app.widgets[1](layer=layer)
    assert app.decisions() == {"22": "exclude", "23": "keep"}
    assert len(app.study.sources) == 1


def test_other_labels_of_the_same_name_get_none_of_it(app, cells, curated):
    app.viewer.layers.clear()
    app.viewer.add_labels(np.roll(cells.data, 15, axis=1), name="cells")
    app.widgets[1]()
    assert app.decisions() == {"cells/2": "exclude", "cells/3": "keep"}
    assert [source.name for source in app.study.compared] == ["cells (2)"]


@pytest.mark.parametrize("answer", [Answer.Cancel, Answer.Save, Answer.Discard])
@pytest.mark.new_viewer
def test_closing_asks_about_unsaved_work(app, curate, save, tmp_path, monkeypatch, answer):
    window, asked = app.viewer.window._qt_window, []
    assert "unsaved" not in app.viewer.title
    app.study.exclude(2)
    assert "unsaved" in app.viewer.title
    assert curate.files.save.text == "Save •"
    app.qtbot.waitUntil(lambda: app.workspace.saver.copy_is_current)
    monkeypatch.setattr(QMessageBox, "warning", lambda *_: asked.append(1) or answer)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "w"), ""))
    window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
    window.close()
    assert (asked, window.isVisible()) == ([1], answer == Answer.Cancel)
    assert (tmp_path / "w.elshapes").exists() == (answer == Answer.Save)
    assert len(list(recovery_folder().iterdir())) == (answer == Answer.Cancel)


def test_opening_another_study_keeps_unsaved_work_on_offer(app, curate, tmp_path, rng):
    app.study.exclude(2)
    es.Study.from_labels({"other": cell_image(rng, 3)}).save(tmp_path / "other.elshapes")
    app.resume(tmp_path / "other.elshapes")
    assert app.decisions() == {}
    assert "Unsaved work on cells" in curate.restore_offer.message.text()
    app.press(curate.restore_offer.buttons["Restore"])
    assert app.decisions() == {"2": "exclude"}
    assert not curate.restore_offer.isVisible()
    assert app.workspace.views.compared[0].layer is app.viewer.layers["cells"]


CRASHING = """
import sys, napari, numpy as np
from napari_elastic_shapes.plugin.jobs import wait_until

viewer = napari.Viewer()
labels = viewer.add_labels(np.load(sys.argv[1]), name="cells", scale=(0.5, 0.25))
widget = viewer.window.add_plugin_dock_widget("napari-elastic-shapes", "Curate outlines")[1]
widget()
widget.study.exclude(2)
labels.paint((30, 44), 1)
viewer.layers["cells outlines"].remove([3])
np.save(sys.argv[1], labels.data)
wait_until(lambda: widget.workspace.settled and widget.workspace.saver.copy_is_current)
print("ready", flush=True)
napari.run()
"""


@pytest.mark.usefixtures("_display")
@pytest.mark.new_viewer
@pytest.mark.slow
def test_work_survives_a_killed_viewer(tmp_path, rng, request):
    np.save(tmp_path / "labels.npy", cell_image(rng))
    command = [sys.executable, "-c", CRASHING, tmp_path / "labels.npy"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            assert abandoned_work() == []
        finally:
            process.kill()

    app = request.getfixturevalue("app")
    widget = app.open("Extract outlines")
    assert widget.restore_offer.isVisible()
    app.press(widget.restore_offer.buttons["Restore"])
    restored = app.viewer.layers["cells"]
    assert (restored.data == np.load(tmp_path / "labels.npy")).all()
    assert tuple(restored.scale) == (0.5, 0.25)
    assert app.decisions() == {"2": "exclude"}
    assert "4" not in app.study.table["id"].tolist()
    assert app.study.unsaved
    assert abandoned_work() == []
