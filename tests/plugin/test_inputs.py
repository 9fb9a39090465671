"""The files that a study in the viewer was made of: following them, and never replacing them."""

import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QFileDialog

import napari_elastic_shapes as es
from napari_elastic_shapes.study.study import Study

from helpers import SQUARE, cell_image, write_tiff


@pytest.fixture
def folder(tmp_path, rng):
    for name in "masks", "raw":
        (tmp_path / name).mkdir()
    for name in "abcd":
        write_tiff(tmp_path / f"masks/{name}.tif", cell_image(rng, 6), 0.5 if name < "c" else None)
    return tmp_path / "masks"


def test_mixed_units_stand_beside_the_answer_until_a_reload_mends_them(app, folder, rng):
    experiment = app.run("Experiment", masks=folder)
    app.study.configure(n_points=20, group="source")
    app.click_item(experiment.table, 2)
    analysis = app.run("Shape analysis")
    assert "units differ" in analysis.answer.text()
    assert app.study.table["unit"].fillna("").tolist() == ["µm"] * 12 + [""] * 12

    for name in "cde":
        write_tiff(folder / f"{name}.tif", cell_image(rng, 6), 0.5)
    experiment.reload()
    app.settle()
    assert tuple(app.viewer.layers["c.tif"].scale) == (0.5, 0.5)
    assert (app.viewer.layers["c.tif"].data == tifffile.imread(folder / "c.tif")).all()
    assert app.study.table.equals(es.Study.open(folder).table)
    assert "area" in analysis().effects["measure"].tolist()
    assert "units differ" not in analysis.answer.plain_text


def test_a_typed_pixel_size_mends_mixed_units_at_a_reload(app, folder):
    experiment = app.run("Experiment", masks=folder)
    app.press(experiment.buttons["Reload files"])
    assert "units differ" in experiment.status.message.text()
    experiment.pixel_size.value = 0.25
    app.press(experiment.buttons["Reload files"])
    assert "units differ" not in experiment.status.message.text()
    assert app.study.table["area"].equals(es.Study.open(folder, spacing=0.25).table["area"])


def test_own_layers_remember_their_raw_image_and_spare_their_files(app, tmp_path, rng, monkeypatch):
    labels = cell_image(rng)
    image = rng.poisson(20 + 90 * (labels > 0)).astype(np.uint8)
    tifffile.imwrite(tmp_path / "raw.tif", image)
    tifffile.imwrite(tmp_path / "cells.tif", labels)
    monkeypatch.chdir(tmp_path)
    for name, kind in ("raw.tif", "image"), ("cells.tif", "labels"):
        app.viewer.open(name, plugin="napari", layer_type=kind, scale=(2, 2))
    widget = app.run("Shape analysis")
    app.save_with(widget.files.save, tmp_path / "s.elshapes", monkeypatch)
    monkeypatch.chdir(tmp_path.parent)
    assert (es.Study.open(tmp_path / "s.elshapes").image("cells") == image).all()

    app.workspace.open(Study())
    app.viewer.layers.clear()
    app.resume(tmp_path / "s.elshapes")
    raw = app.viewer.layers[0]
    assert (raw.name, tuple(raw.scale), (raw.data == image).all()) == ("raw", (2, 2), True)
    curate = app.open("Curate outlines")
    for name, content in ("raw.tif", image), ("cells.tif", labels):
        app.save_with(curate.files.labels, tmp_path / name, monkeypatch)
        assert "is one of the inputs" in curate.status.message.text()
        assert (tifffile.imread(tmp_path / name) == content).all()


def test_no_table_or_layer_is_saved_over_an_input(app, tmp_path, monkeypatch):
    path = tmp_path / "cells.csv"
    es.write_outlines([20 * SQUARE, 30 * SQUARE + 40], path)
    before = path.read_bytes()
    (layer,) = app.viewer.open(path, plugin="napari-elastic-shapes")
    widget = app.run("Curate outlines")
    app.save_with(widget.files.table, path, monkeypatch)
    assert "is one of the inputs" in widget.status.message.text()
    with pytest.raises(Exception, match="is one of the inputs"):
        layer.save(str(path), plugin="napari-elastic-shapes")
    assert path.read_bytes() == before


def test_save_after_restore_spares_what_was_saved_meanwhile(app, curate, tmp_path, monkeypatch):
    path = app.save_with(curate.files.save, tmp_path / "s.elshapes", monkeypatch)
    app.study.exclude(2)
    app.workspace.open(Study())  # which sets the work aside, as a crash would
    other = es.Study.open(path)
    other.keep(5)
    other.save(path)
    before = path.read_bytes()
    app.press(curate.restore_offer.buttons["Restore"])
    monkeypatch.setattr(QFileDialog, "getSaveFileName", None)
    app.press(curate.files.save)
    assert "Something else has changed" in curate.status.message.text()
    assert (path.read_bytes(), app.study.unsaved) == (before, True)
    mine = app.save_with(curate.files.save_as, tmp_path / "mine.elshapes", monkeypatch)
    assert es.Study.open(mine).table["decision"][1] == "exclude"


def test_a_shape_drawn_in_another_frame_gets_that_frames_conditions(app, tmp_path, rng):
    write_tiff(tmp_path / "movie.tif", np.array([cell_image(rng, 3), cell_image(rng, 3)]))
    (tmp_path / "t.csv").write_text("file,frame,drug\nmovie,0,off\nmovie,1,on\n")
    app.workspace.open(es.Study.open(tmp_path / "movie.tif", metadata=tmp_path / "t.csv"))
    app.settle()
    layer = app.viewer.layers["movie.tif outlines"]
    layer.add_polygons(np.column_stack([np.zeros(4), 20 * SQUARE + [10, 250]]))
    app.settle()
    assert app.study.table["drug"].tolist() == ["off"] * 4 + ["on"] * 3
    assert layer.features["drug"].tolist() == ["off"] * 3 + ["on"] * 3 + ["off"]
