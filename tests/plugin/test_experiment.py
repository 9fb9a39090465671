"""A folder of files in napari."""

from pathlib import Path

import known_cells
import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtCore import QItemSelection, QItemSelectionModel, QPoint, Qt
from qtpy.QtWidgets import QFileDialog

import napari_elastic_shapes as es

FIRST, LAST = "control/dish1/f1_cp_masks.tif", "drug/dish4/f4_cp_masks.tif"


@pytest.fixture
def experiment(app, plate):
    widget = app.open("Experiment")
    widget(masks=plate, images=plate.with_name("raw"))
    return widget


def column(widget, name):
    model = widget.table.model()
    position = [model.headerData(k, Qt.Orientation.Horizontal) for k in range(5)].index(name)
    return [model.index(row, position).data() for row in range(model.rowCount())]


def assert_shows(app, plate, name):
    image, labels, outlines = app.viewer.layers[:3]
    assert (labels.name, outlines.name) == (name, f"{name} outlines")
    assert (labels.data == app.study.labels(name)).all()
    assert [labels.data[tuple(s.mean(0).astype(int))] for s in outlines.data] == [1, 2, 3]
    raw = plate.with_name("raw") / name.replace("_cp_masks", "")
    assert (image.data == tifffile.imread(raw)).all()


def test_one_field_at_a_time_keeps_its_paint(app, experiment, plate):
    assert_shows(app, plate, FIRST)
    labels = app.viewer.layers[1]
    labels.paint((30, 46), 1)
    painted = labels.data.copy()
    app.click_item(experiment.table, 7, 1)
    assert_shows(app, plate, LAST)
    assert len(app.viewer.layers) == 3
    assert (app.study.labels(FIRST) == painted).all()
    labels.undo()
    app.settle()
    assert_shows(app, plate, FIRST)
    assert (labels.data == tifffile.imread(plate / FIRST)).all()
    assert experiment.table.currentIndex().row() == 0


def test_conditions(app, experiment, tmp_path, monkeypatch):
    app.press(experiment.buttons["Folders"])
    assert column(experiment, "condition") == ["control"] * 4 + ["drug"] * 4
    experiment.pattern.value = "f{block}_*"
    app.press(experiment.buttons["Pattern"])
    assert column(experiment, "block") == list("12341234")

    table, model = experiment.table, experiment.table.model()
    app.click_item(table, 1, 1)
    rows = QItemSelection(model.index(1, 0), model.index(2, 5))
    table.selectionModel().select(rows, QItemSelectionModel.SelectionFlag.Select)
    app.qtbot.keyClick(table, Qt.Key.Key_F2)
    editor = table.indexWidget(model.index(1, 1))
    app.qtbot.keyClicks(editor, "mock")
    app.qtbot.keyClick(editor, Qt.Key.Key_Return)
    app.settle()
    assert app.study.table["condition"][::3].tolist()[:4] == ["control", "mock", "mock", "control"]

    (tmp_path / "m.csv").write_text("file,condition\ncontrol/dish1/f1_cp_masks,x\nnowhere,y\n")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "m.csv"), ""))
    app.press(experiment.buttons["Metadata file…"])
    assert column(experiment, "condition")[:2] == ["x", "mock"]
    assert "Line 3 matches no outline" in experiment.status.message.text()
    model.setData(model.index(7, 0), Qt.CheckState.Unchecked.value, Qt.ItemDataRole.CheckStateRole)
    assert len(app.open("Distance matrix")()) == 21


def test_the_queue_the_table_and_the_map_lead_to_the_field(app, experiment, plate):
    curate, matrix = app.run("Curate outlines"), app.run("Distance matrix")
    app.click_item(matrix.table, 22, 22)
    assert_shows(app, plate, LAST)
    app.open("Curate outlines")
    for name in curate.outcome()["id"][:4]:
        app.click_item(curate.queue, curate.outcome()["id"].tolist().index(name))
        assert_shows(app, plate, name.rpartition("/")[0])
        centre = np.rint(app.camera.center[-2:]).astype(int)
        assert str(app.viewer.layers[1].data[tuple(centre)]) == name[-1]
    analysis = app.run("Shape analysis")
    points = analysis.analysis.survey.map.coordinates
    analysis.map.draw()
    x, y = analysis.map.axes.transData.transform(points[points[:, 1].argmax()])
    at = QPoint(int(x), int(analysis.map.height() - y))
    app.qtbot.mouseClick(analysis.map, Qt.MouseButton.LeftButton, pos=at)
    app.settle()
    assert_shows(app, plate, analysis.analysis.table["source"][points[:, 1].argmax()])


def test_from_folder_to_report_and_the_command_agrees(app, experiment, command, monkeypatch):
    app.press(experiment.buttons["Folders"])
    app.viewer.layers[1].scale = (0.5, 0.25)
    assert tuple(app.viewer.layers[0].scale) == (0.5, 0.25)
    app.viewer.layers[1].paint((30, 46), 1)
    app.study.exclude(f"{LAST}/2")
    path = app.save_with(experiment.files.save, Path("s.elshapes").absolute(), monkeypatch)
    app.viewer.layers.clear()
    app.resume(path)
    assert len(app.viewer.layers) == 3
    widget = app.open("Shape analysis")
    analysis = widget(n_points=60)
    assert widget.answer.plain_text.splitlines()[1:3] == [
        "control: 12 cells in 4 replicates",
        "drug: 11 cells in 4 replicates",
    ]
    assert widget.details.toPlainText().startswith("Grouped by condition.")
    assert widget.colouring.value == "condition"
    assert analysis.test.p_value == pytest.approx(2 / 70)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: "napari")
    app.press(widget.buttons["Report…"])
    app.press(widget.files.save)
    assert command("report", path, "-o", "shell")[0] == 0
    for name in "cells.csv", "all_cells.csv", "tests.csv", "map.svg":
        assert Path("napari", name).read_text() == Path("shell", name).read_text()
    last = es.read_outlines(f"masks/{LAST}", spacing=(0.5, 0.25)).table["area"][2]
    assert pd.read_csv("napari/cells.csv")["area"].iloc[-1] == pytest.approx(last)

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: "curated")
    app.press(app.open("Curate outlines").files.labels)
    assert es.read_outlines("curated").table["area"].equals(analysis.table["area"])


def test_typing_a_condition_decides_nothing_and_keys_spare_unseen_cells(app, experiment):
    app.run("Curate outlines")
    app.key(Qt.Key.Key_N)
    (selected,) = app.study.selection
    row = (app.study.sources.index(app.study.source_of(selected)) + 1) % 8
    app.open("Experiment")
    app.click_item(experiment.table, row, 1)
    app.key(Qt.Key.Key_J, on=experiment.table)
    editor = experiment.table.indexWidget(experiment.table.model().index(row, 1))
    app.qtbot.keyClicks(editor, "asp")
    app.key(Qt.Key.Key_Return, on=editor)
    assert (column(experiment, "condition")[row], app.decisions()) == ("jasp", {})
    app.key(Qt.Key.Key_Delete, on=experiment.table)
    assert column(experiment, "condition")[row] == ""

    app.key(Qt.Key.Key_J)
    assert (app.workspace.fields.shown, app.decisions()) == (app.study.source_of(selected), {})
    app.key(Qt.Key.Key_J)
    assert app.study.cell(selected).decision == "exclude"


def test_unrelated_data_does_not_go_into_the_saved_file_unasked(
    app, experiment, command, monkeypatch
):
    app.press(experiment.buttons["Folders"])
    first = app.save_with(experiment.files.save, Path("a.elshapes").absolute(), monkeypatch)
    labels, content = app.study.labels(FIRST), first.read_bytes()
    app.viewer.layers.clear()
    assert not app.study.unsaved
    app.open("Curate outlines")(layer=app.viewer.add_labels(labels))
    second = app.save_with(experiment.files.save, first.with_name("b.elshapes"), monkeypatch)
    assert first.read_bytes() == content
    assert command("report", second, "-o", "out")[0] == 0
    app.press(experiment.buttons["New study"])
    assert app.study.sources == []


def test_unreadable_files_and_images_are_named(app, plate):
    (plate / "bad.tif").write_text("II*")
    tifffile.imwrite(plate.with_name("raw") / "control/dish1/f1.tif", np.zeros((5, 9), np.uint8))
    widget = app.open("Experiment")
    with pytest.raises(es.InputError, match="Choose the folder"):
        widget()
    widget(masks=plate)
    assert "bad.tif" in widget.status.message.text()
    with pytest.raises(es.InputError, match=r"image of control.*shape \(5, 9\)"):
        widget(images=plate.with_name("raw"))
    assert len(app.study.outlines) == 24


def test_reloading_a_changed_file(app, experiment, plate):
    app.study.exclude(f"{FIRST}/1")
    tifffile.imwrite(plate / FIRST, 7 * tifffile.imread(plate / FIRST))
    app.press(experiment.buttons["Reload files"])
    assert app.decisions() == {f"{FIRST}/7": "exclude"}
    assert app.viewer.layers[1].data.max() == 21


def test_polygon_files_and_stacks_among_the_fields(app, plate):
    labels = tifffile.imread(plate / FIRST)
    tifffile.imwrite(plate / "movie.tif", np.stack([labels, labels]))
    es.write_outlines(es.extract_outlines(labels), plate / "rois.zip")
    widget = app.open("Experiment")
    widget(masks=plate)
    for row, expected in (8, [3, 3, 3]), (9, [2]), (0, [2, 2]):  # a movie has its tracks too
        app.click_item(widget.table, row, 1)
        assert [layer.ndim for layer in app.viewer.layers] == expected
        (shapes,) = (layer for layer in app.viewer.layers if hasattr(layer, "nshapes"))
        assert shapes.nshapes == (6 if row == 8 else 3)
    assert not app.study.unsaved


def test_a_guess_is_told_and_can_be_overruled(app, tmp_path):
    (tmp_path / "stacks").mkdir()
    volume = np.stack([known_cells.labels()] * 5)
    tifffile.imwrite(tmp_path / "stacks/a.tif", volume, imagej=True, metadata={"axes": "ZYX"})
    widget = app.open("Experiment")
    assert len(widget(masks=tmp_path / "stacks").outlines) == 30
    assert "z-stack" in " ".join(widget.workspace.messages)
    known_cells.assert_are_the_cells(widget(volume="section").table)
