import re

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QFileDialog

import napari_elastic_shapes as es
from napari_elastic_shapes.plugin.layers import PLUGIN

from helpers import blob, ellipse, label_image, paired_repeats, star, write_cells


@pytest.fixture
def analysis(app, rng):
    shapes = [star(3 + 2 * (k % 2), count=150) + blob(rng) / 8 for k in range(11)]
    features = {"index": np.arange(11, 0, -1), "arms": ["three", "five"] * 5 + ["three"]}
    app.viewer.add_labels(label_image(shapes), name="cells", features=features)
    widget = app.open("Shape analysis")
    widget.group.value = "arms"
    app.press(widget.run_button)
    return widget


def on_map(widget, point):
    x, y = widget.map.axes.transData.transform(point) / widget.map.device_pixel_ratio
    return QPoint(round(x), round(widget.map.height() - y))


def test_results_become_layers_and_features(app, analysis):
    layers = app.viewer.layers
    shapes, outlines = layers["cells outlines"], es.extract_outlines(layers["cells"].data)
    assert shapes.features["cluster"].dtype == "category"
    assert shapes.features["cluster"].tolist() == [1, 2] * 5 + [1]
    assert len(np.unique(shapes.face_color, axis=0)) == 2
    matrix = es.distance_matrix(outlines)
    np.testing.assert_allclose(
        shapes.features[["map_1", "map_2"]], es.shape_map(matrix).coordinates
    )
    np.testing.assert_allclose(shapes.features["mode_1"], es.shape_modes(outlines).scores[:, 0])
    means = dict(
        zip(layers["Mean shapes"].features["caption"], layers["Mean shapes"].data, strict=True)
    )
    assert es.distance(means["five"], es.mean_shape(outlines[1::2]).outline) < 0.01
    assert layers["Modes"].nshapes == 15
    assert f"p = {1 / 462:.3g}" in analysis.details.toPlainText()
    analysis.colouring.value = "area"
    app.settle()
    assert shapes.face_color[:, 1].argmax() == outlines.table["area"].argmax()


def test_map_and_image_select_each_other(app, analysis):
    points, left = analysis.analysis.survey.map.coordinates, Qt.MouseButton.LeftButton
    analysis.tabs.setCurrentIndex(1)
    app.settle()
    analysis.map.draw()
    app.qtbot.mouseClick(analysis.map, left, pos=on_map(analysis, points[points[:, 1].argmax()]))
    assert app.selected() == [points[:, 1].argmax() + 1]
    low, high = points[1::2].min(axis=0) - 0.008, points[1::2].max(axis=0) + 0.008
    corners = [on_map(analysis, at) for at in (low, (low[0], high[1]), high, (high[0], low[1]))]
    app.qtbot.mousePress(analysis.map, left, pos=corners[0])
    for corner in corners[1:]:
        app.qtbot.mouseMove(analysis.map, corner)
    app.qtbot.mouseRelease(analysis.map, left, pos=corners[-1])
    assert app.selected() == [2, 4, 6, 8, 10]
    app.drag((30, 150))
    np.testing.assert_allclose(analysis.map.rings.get_offsets(), points[[2]])


def test_edits_outdate_results_and_excluded_cells_stay_out(app, analysis):
    shapes = app.viewer.layers["cells outlines"]
    app.viewer.layers["cells"].paint((30, 44), 1)
    app.study.exclude(5)
    app.settle()
    assert analysis.banner.isVisible()
    assert "Modes (outdated)" in app.viewer.layers
    assert set(shapes.features["analysis"].dropna()) == {"outdated"}
    app.press(analysis.run_button)
    assert not analysis.banner.isVisible()
    assert len(analysis.analysis.survey.labels) == 10
    assert shapes.features["label"][shapes.features["cluster"] == 0].tolist() == [5]


def test_a_model_goes_to_another_layer(app, analysis, tmp_path, monkeypatch):
    for dialog in "getSaveFileName", "getOpenFileName":
        monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(tmp_path / "m.elmodel"), ""))
    app.press(analysis.buttons["Save model…"])
    analysis.layer.value = app.viewer.add_labels(label_image([star(5), star(3)]), name="new")
    app.press(analysis.buttons["Apply model…"])
    assert app.viewer.layers["new outlines"].features["cluster"].tolist() == [2, 1]
    app.press(analysis.run_button)
    assert "no column 'arms'" in analysis.status.message.text()
    analysis.group.value = ""
    app.press(analysis.run_button)
    assert "needs 3 cells" in analysis.status.message.text()


def test_following_a_time_lapse_needs_no_matrix(app, tmp_path, monkeypatch):
    stack = np.stack([label_image([ellipse(1 + t / 4), star(4)]) for t in range(3)])
    app.viewer.add_labels(stack, name="movie")
    widget, expected = app.open("Shape analysis"), es.shape_changes(es.extract_outlines(stack))
    app.press(widget.buttons["Follow over time"])
    assert app.study.distances is None
    features = app.viewer.layers["movie outlines"].features
    assert features["from_first"].tolist() == expected["from_first"].sort_index().tolist()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "c.csv"), ""))
    app.press(widget.buttons["Export table…"])
    written = pd.read_csv(tmp_path / "c.csv", converters={"from_first": float})
    assert written["from_first"].tolist() == expected["from_first"].tolist()


def test_paired_repeats_are_answered_in_words_and_a_plot(app, rng, tmp_path):
    app.viewer.open(write_cells(tmp_path / "c.csv", paired_repeats(rng, cells=8)), plugin=PLUGIN)
    app.settle()
    widget = app.open("Shape analysis")
    widget.group.value = "drug"
    assert widget.control.choices == ("", "control", "treated")
    widget(block="day", control="treated", n_points=30)
    assert re.match(r"control cells are 2\d% larger.* than treated", widget.answer.plain_text)
    findings = widget.findings
    assert "Area, as the geometric mean over replicates" in findings.caption.text()
    assert len(findings.chart.figure.axes[0].lines) == 3
    for view in findings.view.choices:
        findings.view.value = view
        assert findings.chart.figure.axes
    widget.group.value = "day"
    assert app.study.design.control == ""


def test_measures_are_features_and_give_way_to_the_users(app, cells):
    shapes = app.open("Extract outlines")()
    wanted = es.measure_outlines(es.extract_outlines(cells.data))
    np.testing.assert_allclose(shapes.features[wanted.columns], wanted)
    shapes.features = shapes.features.assign(length=np.arange(12.0))
    app.study.edit(1, [[20, 20], [20, 24], [23, 24], [23, 20]])
    app.settle()
    for table in shapes.features, app.study.table:
        table = table.sort_values("label")
        assert table["length"].tolist() == list(range(12))
        assert table[["outline_length", "width"]].iloc[0].tolist() == [5, 3]
