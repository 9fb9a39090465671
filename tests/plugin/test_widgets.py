"""What all widgets have in common."""

import numpy as np
import pytest
import skimage.data
from napari.layers import Labels
from qtpy.QtWidgets import QPushButton

import napari_elastic_shapes as es

from helpers import cell_image

ON_CELLS = ["Extract outlines", "Align outlines", "Distance matrix", "Compare pair"]
ON_CELLS += ["Curate outlines", "Shape analysis", "Classify cells"]


def test_settings_are_children(app, cells):
    matrix, pair = app.open("Distance matrix"), app.open("Compare pair")
    changes = []
    pair.changed.connect(lambda widget: changes.append(widget.n_points.value))
    matrix.n_points.value = 40
    assert changes == [40]
    assert {"layer": cells, "n_points": 40, "metric": "elastic"}.items() <= matrix.asdict().items()
    matrix.size_weight.value = 0.03
    assert app.study.comparison.size_weight == 0.03
    with pytest.raises(TypeError, match=r"no control 'points'.*n_points"):
        matrix(points=3)
    for name, value in ("n_points", 2), ("layer", "cells"), ("search", "x"):
        with pytest.raises(es.InputError, match=name):
            matrix(**{name: value})
    with pytest.raises(es.InputError, match="would erase"):
        matrix(smoothing=15)


def test_a_script_gets_each_result(app, cells):
    outlines = es.extract_outlines(cells.data)
    matrix = es.distance_matrix(outlines, n_points=50)
    assert app.open("Extract outlines")().nshapes == 12
    aligned = app.open("Align outlines")(n_points=50)
    assert aligned.name == f"Aligned to {es.medoid(matrix) + 1}"
    table = app.open("Distance matrix")()
    assert table.loc["3", "8"] == matrix[2, 7]
    assert app.open("Compare pair")(first="3", second="8").distance == matrix[2, 7]
    ranking = app.open("Curate outlines")(mode="unusual shapes first")
    assert ranking["label"][0] == es.outlier_scores(matrix).argmax() + 1
    analysis = app.open("Shape analysis")(n_clusters=3)
    assert analysis.table["cluster"].tolist() == es.cluster(matrix, 3).labels.tolist()
    with pytest.raises(es.InputError, match="No outline is called '77'"):
        app.open("Compare pair")(first="77")


def test_the_selected_layer_is_the_default(app, cells, rng):
    other = app.viewer.add_labels(cell_image(rng, 3), name="other")
    widget = app.open("Distance matrix")
    assert widget.layer.value is other
    app.viewer.layers.selection.active = cells
    assert len(widget()) == 12
    app.viewer.layers.selection.active = other
    assert app.open("Extract outlines")().name == "other outlines"
    assert app.open("Compare pair").layer.value is other  # for which its outlines stand


@pytest.mark.parametrize("dtype", [np.uint16, float, bool])
def test_a_mask_opened_as_an_image_can_be_converted(app, rng, dtype):
    labels = cell_image(rng, 4)
    app.viewer.add_image(skimage.data.coins())
    widget = app.open("Distance matrix")
    assert not widget.convert_offer.isVisible()
    app.viewer.add_image(labels.astype(dtype), name="mask", scale=(2, 1))
    app.settle()
    assert "mask" in widget.convert_offer.message.text()
    app.press(widget.convert_offer.button)
    assert [type(layer) is Labels for layer in app.viewer.layers] == [False, True]
    assert not widget.convert_offer.isVisible()
    expected = es.distance_matrix(es.extract_outlines(labels, (2, 1)))
    assert sorted(widget().values.ravel()) == sorted(expected.ravel())


@pytest.mark.parametrize("name", ["Curate outlines", "Shape analysis"])
def test_colours_are_true_over_the_labels(app, rng, name):
    labels = cell_image(rng)
    labels[:12, 50:70] = 15  # skipped, and bright in napari's own colours
    layer = app.viewer.add_labels(labels, name="cells")
    own_colour = layer.get_color(15)
    widget = app.run(name)
    if name == "Curate outlines":
        widget.fill.value = True
    app.viewer.fit_to_view()
    app.settle()
    picture, camera = app.viewer.screenshot(flash=False)[..., :3] / 255, app.camera

    def seen(point):
        middle = np.array(picture.shape[:2]) / 2
        return picture[
            tuple((middle + (point - np.array(camera.center[-2:])) * camera.zoom).astype(int))
        ]

    for key, outline in app.study.listing.outlines.items():
        expected = app.workspace.colouring.colours[key][:3]
        np.testing.assert_allclose(seen(outline.pixels.mean(axis=0)), expected, atol=0.01)
    assert np.ptp(seen((6, 60))) < 0.01
    layer.mode = "paint"
    assert (layer.get_color(15) == own_colour).all()
    layer.mode = "pan_zoom"
    app.close(widget)
    assert (layer.get_color(15) == own_colour).all()


@pytest.mark.new_viewer
def test_all_at_once_in_a_small_window(app, cells):
    window = app.viewer.window
    docks = [
        window.add_plugin_dock_widget("napari-elastic-shapes", n) for n in ["Experiment", *ON_CELLS]
    ]
    app.settle()
    for _, widget in docks[1:]:
        widget()
    app.study.select([app.study.document.find(1)])
    for dock, widget in docks:
        dock.raise_()
        app.settle()
        assert widget.scroller.verticalScrollBar().maximum() == 0
        assert widget.native.height() > 550
        for button in widget.native.findChildren(QPushButton):
            if button.isVisible() and button.parent().height():
                assert button.visibleRegion().boundingRect() == button.rect(), widget
                assert button.width() >= button.fontMetrics().horizontalAdvance(button.text())
    assert (window._qt_window.width(), window._qt_window.height()) == (1366, 768)
    assert app.canvas.width() > 600
    assert len(app.viewer.layers) == 8

    app.viewer.layers["Modes"].name = "figure 2"
    for _, widget in docks:
        app.close(widget)
    assert [layer.name for layer in app.viewer.layers] == ["cells", "cells outlines", "figure 2"]
