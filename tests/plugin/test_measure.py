"""Channels and nuclei in the viewer."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from napari.layers import Image

import napari_elastic_shapes as es
from napari_elastic_shapes.outlines import tiles
from napari_elastic_shapes.plugin.links import slide_layers

from stained_cells import NAMES, centre, stained, write, write_fields


@pytest.fixture
def field(app, rng):
    field = stained(rng)
    app.viewer.add_image(field.image, channel_axis=0, name=NAMES)
    app.viewer.add_labels(field.nuclei.copy(), name="dapi labels")
    app.viewer.add_labels(field.cells.copy(), name="cells")
    return field


@pytest.fixture
def measure(app, field):
    layers = app.viewer.layers
    layers.selection.active = layers["dapi labels"]
    return app.run("Measure cells", layer=layers["cells"], nuclei=layers["dapi labels"])


def test_the_users_layers_are_measured_and_kept_current(app, field, measure, tmp_path):
    layers = app.viewer.layers
    features = layers["cells outlines"].features
    assert features["actin_mean"].tolist() == pytest.approx(field.means(1))
    np.testing.assert_allclose(features["nucleus_area"], field.nucleus_areas(), rtol=0.01)

    layers["cells"].brush_size = 16
    layers["cells"].paint((30, 48), 1)
    layers["dapi labels"].fill(centre(2), 0)
    app.settle()
    now = field._replace(cells=layers["cells"].data, nuclei=layers["dapi labels"].data)
    columns = ["actin_mean", "dna_nucleus_mean", "nucleus_count"]
    expected = now.study().table[columns]
    assert expected.loc[1, "nucleus_count"] == 0
    np.testing.assert_allclose(
        layers["cells outlines"].features.sort_values("label")[columns], expected
    )
    assert "With none: 1." in measure.status.message.text()

    app.study.save(tmp_path / "s.elshapes")
    pd.testing.assert_frame_equal(es.Study.open(tmp_path / "s.elshapes").table[columns], expected)


def test_a_click_shows_the_signal_along_the_outline(app, field, measure):
    app.viewer.layers["actin"].data = np.indices(field.cells.shape)[1]
    measure.channel.value = "actin"
    app.viewer.fit_to_view()
    app.drag(centre(3))
    ring = app.viewer.layers["actin along the outline"]
    columns, yellowness = ring.data[:, 0, 1], ring.edge_color[:, 1]
    assert abs(columns.mean() - 150) < 3
    assert np.corrcoef(columns, yellowness)[0, 1] > 0.98
    assert "Cell 3, 1 nucleus, mean actin 1" in measure.edge_caption.text()


def test_renaming_the_channels(app, field, measure):
    app.run("Measure cells", channels="DAPI, myosin")
    features = app.viewer.layers["cells outlines"].features
    assert "actin_mean" not in features
    assert features["myosin_mean"].tolist() == pytest.approx(field.means(1))


def test_an_experiment_from_its_pairing_to_the_average_cell(app, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = write_fields(rng)
    widget = app.run("Experiment", masks="cells", images="raw", nuclei="nuclei")
    app.click_item(widget.table, 1)
    assert widget.pairing.text() == "Image: raw/xy2.tif. Nuclei: 12 in nuclei/xy2.tif."
    np.testing.assert_array_equal(app.viewer.layers["xy2.tif actin"].data, second.image[1])
    for name, drug in ("xy1.tif", "a"), ("xy2.tif", "b"):
        app.study.set_conditions(name, drug=drug)
    app.settle()

    widget = app.run("Measure cells", group="drug")
    widget.channel.value = "actin"
    widget.tabs.setCurrentIndex(1)
    app.press(widget.average_button)
    difference = app.viewer.layers["average actin: b minus a"]
    expected = np.mean(second.means(1)) - np.mean(first.means(1))
    assert np.nanmean(difference.data) == pytest.approx(expected, abs=0.5)
    assert sum(isinstance(each, Image) for each in app.viewer.layers) == 2 + 3

    app.study.exclude(app.study.ids[0])
    app.settle()
    assert "outdated" in difference.name
    assert "Outdated" in widget.average_caption.text()
    app.run("Shape analysis", n_points=20)
    assert not difference.visible  # as the mean shapes lie in its place


def test_a_reload_takes_images_that_have_moved(app, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, _ = write_fields(rng)
    study = es.Study.open("cells", images="raw")
    study.exclude("xy2.tif/1")
    study.save("s.elshapes")
    (tmp_path / "raw").rename("moved")
    app.resume(tmp_path / "s.elshapes")
    widget = app.open("Experiment")
    assert widget.images.value == tmp_path / "raw"
    widget.update({"images": "moved", "nuclei": "nuclei"})
    for _ in range(2):
        app.press(widget.buttons["Reload files"])
        assert app.study.table["actin_mean"][:12].tolist() == pytest.approx(first.means(1))
        assert app.study.table["nucleus_count"].sum() == 24
    assert app.decisions() == {"xy2.tif/1": "exclude"}


def test_layers_that_do_not_lie_under_the_cells_are_named(app, field, measure):
    app.viewer.layers["actin"].translate = 100, 0
    app.viewer.add_image(field.image[0, ::2], name="binned")
    said = app.run("Measure cells").status.message.text()
    assert "not that of the cells: binned." in said
    assert "shows actin moved or scaled" in said


def test_the_tick_boxes_choose_what_the_classifier_learns_from(app, field, measure):
    bright = np.array(field.means(1)) > np.median(field.means(1))
    widget = app.run("Classify cells")
    for label in range(1, 13):
        app.study.mark(label, "bright" if bright[label - 1] else "dim")
    app.settle()
    assert widget.outcome().classifier.use_ == ("shape",)
    widget.use.boxes["image"].native.click()
    widget.use.boxes["shape"].native.click()
    app.settle()
    assert widget.outcome().classifier.use_ == ("image",)
    assert widget.outcome().table.equals(app.study.classify(use=["image"]).table)


def test_the_matrix_of_the_nuclei(app, field, measure):
    widget = app.run("Distance matrix", outlines="nuclei")
    alone = es.extract_outlines(np.where(field.nuclei, field.cells, 0))
    np.testing.assert_allclose(widget.table.entries.matrix, es.distance_matrix(alone), atol=1e-6)


def test_the_sample_opens_ready_to_measure(app):
    app.viewer.open_sample("napari-elastic-shapes", "stained_cells")
    app.settle()
    widget = app.run("Measure cells")
    assert "Measured in dna, actin." in widget.status.message.text()
    assert "With several: 1. Nuclei in no cell: 1." in widget.status.message.text()
    assert len(np.unique(app.viewer.layers["nuclei"].edge_color, axis=0)) == 3


def test_a_slide_is_curated_without_its_labels_in_memory(app, rng, tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "SLIDE_PIXELS", 10_000)
    monkeypatch.setattr(slide_layers, "MOST_SHOWN_WHOLE", 10_000)
    monkeypatch.setattr(slide_layers, "SMALLEST_LEVEL", 100)
    field = stained(rng, 24)
    write(tmp_path / "cells/a.tif", field.cells)
    write(tmp_path / "raw/a.tif", field.image[1])
    app.run("Experiment", masks=tmp_path / "cells", images=tmp_path / "raw")
    labels, image = app.viewer.layers["a.tif"], app.viewer.layers["a.tif image"]
    assert labels.multiscale
    np.testing.assert_array_equal(image.data[1], field.image[1, ::2, ::2])

    app.run("Curate outlines")
    app.viewer.fit_to_view()
    app.drag(centre(2))
    assert app.selected() == [2]
    app.study.cut("8", [[60, 90], [120, 90]])
    app.settle()
    app.study.export_labels("a.tif", tmp_path / "out.tif")
    assert len(np.unique(np.asarray(labels.data[0])[field.cells == 8])) == 2
    np.testing.assert_array_equal(labels.data[0], tifffile.imread(tmp_path / "out.tif"))
