import threading

import dask.array
import numpy as np
import pandas as pd
import pytest
import skimage.data
import tifffile
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFileDialog,
)

import napari_elastic_shapes as es
from napari_elastic_shapes.pairwise import live_distances
from napari_elastic_shapes.plugin import demo

from helpers import (
    SQUARE,
    blob,
    cell_image,
    circle,
    ellipse,
    label_image,
    read_exactly,
    shown_matrix,
    turned,
)

WIDGETS = ["Extract outlines", "Align outlines", "Distance matrix", "Compare pair"]


def test_real_nuclei_through_all_four_widgets(app, data):
    labels = tifffile.imread(data / "stardist" / "mask2d.tif")
    app.viewer.add_labels(labels, name="nuclei")
    widgets = [app.run(name) for name in WIDGETS]
    assert not any(widget.status.is_error for widget in widgets)
    assert app.viewer.layers["nuclei outlines"].nshapes == 112
    typical = es.extract_outlines(labels).table["label"][es.medoid(shown_matrix(widgets[2])[0])]
    assert app.viewer.layers[f"Aligned to {typical}"].nshapes == 112
    assert (shown_matrix(widgets[2])[0] == es.distance_matrix(es.extract_outlines(labels))).all()
    assert "Skipped objects: 13 (cut by the image border)" in widgets[0].status.message.text()


def test_outlines_lie_on_a_moved_and_stretched_time_lapse(app, rng):
    stack = np.stack([cell_image(rng, 3), cell_image(rng, 3)])
    labels = app.viewer.add_labels(stack, name="c", scale=(5, 0.5, 0.25), translate=(0, 40, -9))
    app.run("Extract outlines")
    shapes, expected = app.viewer.layers["c outlines"], es.extract_outlines(stack, (0.5, 0.25))
    for vertices, outline, frame in zip(shapes.data, expected, [0, 0, 0, 1, 1, 1], strict=True):
        world = np.array([shapes.data_to_world(vertex) for vertex in vertices])
        gaps = np.linalg.norm(world[:, None, 1:] - outline - labels.translate[1:], axis=2)
        assert gaps.min(axis=1).max() < 1e-4
        assert len(world) == len(outline) or len(outline) > 128
        assert (world[:, 0] == 5 * frame).all()
    columns = ["label", "frame", "area", "perimeter"]
    pd.testing.assert_frame_equal(shapes.features[columns], expected.table[columns])
    matrix, names = shown_matrix(app.run("Distance matrix"))
    assert names == ["t0_1", "t0_2", "t0_3", "t1_1", "t1_2", "t1_3"]
    np.testing.assert_allclose(matrix, es.distance_matrix(expected), atol=1e-9)


@pytest.mark.parametrize(
    "form", [lambda a: [a, a[::2, ::2]], lambda a: dask.array.from_array(a, 64), lambda a: a > 0]
)
def test_pyramids_lazy_arrays_and_masks(app, rng, form):
    labels = cell_image(rng, 4)
    app.viewer.add_labels(form(labels))
    widget = app.run("Distance matrix")
    expected = es.distance_matrix(es.extract_outlines(labels))
    assert (np.sort(shown_matrix(widget)[0], axis=None) == np.sort(expected, axis=None)).all()
    assert ("binary mask" in widget.status.message.text()) == (len(app.viewer.layers) == 2)


@pytest.mark.parametrize("method", ["elastic", "rigid"])
def test_turned_copies_align_onto_each_other(app, rng, method):
    shape = blob(rng)
    copies = [np.roll(turned(shape, k) * 9 * k + 50 * k, 31 * k, axis=0) for k in range(1, 5)]
    app.viewer.add_shapes(copies, shape_type="polygon")
    widget = app.open("Align outlines")
    widget.update(metric=method, reference="3", start_points=True)
    app.press(widget.run_button)
    overlaid = app.viewer.layers["Aligned to 3"].data
    starts = app.viewer.layers["Start points"].data
    np.testing.assert_allclose(starts, [outline[0] for outline in overlaid], atol=1e-3)
    assert np.ptp(starts, axis=0).max() < 0.01
    assert np.ptp([outline.max(axis=0) for outline in overlaid], axis=0).max() < 0.01

    widget.arrangement.value = "gallery"
    app.press(widget.run_button)
    boxes = [(outline.min(0), outline.max(0)) for outline in app.viewer.layers["Aligned to 3"].data]
    assert all((one[1] < other[0]).any() for k, one in enumerate(boxes) for other in boxes[k + 1 :])


def test_hand_drawn_shapes_and_bad_ones_among_them(app):
    eight = np.array([[0, 0], [20, 20], [20, 0], [0, 20]]) + 90
    drawn = [
        ("rectangle", SQUARE * [10, 30]),
        ("line", np.array([[0, 0], [9, 9]])),
        ("ellipse", turned(SQUARE * [40, 20], 0.5) + 50),
        ("polygon", eight),
    ]
    layer = app.viewer.add_shapes(
        [vertices for _, vertices in drawn],
        shape_type=[kind for kind, _ in drawn],
        features={"area": list("abcd")},
    )
    widget = app.run("Distance matrix")
    matrix, names = shown_matrix(widget)
    assert names == ["1", "3", "4"]
    expected = es.distance_matrix([SQUARE * [1, 3], ellipse(2), eight])
    np.testing.assert_allclose(matrix, expected, atol=2e-3)
    assert "1 (is an open line)" in widget.status.message.text()
    assert layer.features["area"].tolist() == list("abcd")
    assert not app.run("Align outlines").status.is_error
    assert app.viewer.layers[f"Aligned to {names[es.medoid(matrix)]}"].nshapes == 3


def test_clicking_copying_and_exporting(app, cells, tmp_path, monkeypatch):
    widget = app.run("Distance matrix")
    expected = es.distance_matrix(es.extract_outlines(cells.data))
    model = widget.table.model()
    assert model.index(7, 2).data() == f"{expected[7, 2]:.3f}"
    assert not model.flags(model.index(7, 2)) & Qt.ItemFlag.ItemIsEditable
    app.click_item(widget.table, 7, 2)
    centres = [outline.mean(axis=0) for outline in app.viewer.layers["Selected cells"].data]
    assert [cells.data[int(row), int(column)] for row, column in centres] == [8, 3]
    assert app.viewer.layers.selection.active is cells

    app.qtbot.keyClick(widget.table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    copied = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    assert (np.array(copied)[1:, 1:].astype(float) == expected).all()

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "d.csv"), ""))
    app.press(widget.export_button)
    saved = read_exactly(tmp_path / "d.csv", index_col=0)
    assert saved.index.tolist() == list(range(1, 13))
    assert (saved.values == expected).all()


def test_compare_pair(app, cells):
    widget = app.open("Compare pair")
    widget.first.value, widget.second.value = "4", "9"
    app.press(widget.run_button)
    outlines = es.extract_outlines(cells.data)
    expected = es.distance(outlines[3], outlines[8])
    assert f"{expected:.4f} between 4" in widget.result.text()
    pair = app.viewer.layers["Compared pair"]
    assert set(pair.features["distance"]) == {expected}
    links = np.flatnonzero(pair.features["part"] == "matched points")
    ends = np.array([pair.data[row] for row in links])
    for side, outline in enumerate(pair.data[:2]):
        gaps = np.linalg.norm(ends[:, side, None] - outline, axis=2).min(axis=1)
        assert gaps.max() < np.linalg.norm(outline[1] - outline[0])

    widget.second.value = "77"
    app.press(widget.run_button)
    assert "No outline is called '77'" in widget.status.message.text()


def test_errors_leave_the_widget_alive(app):
    widget = app.run("Distance matrix")
    assert "no Labels or Shapes layer" in widget.status.message.text()
    layer = app.viewer.add_labels(skimage.data.camera())
    app.press(widget.run_button)
    assert widget.status.is_error
    assert "photograph" in widget.status.message.text()
    layer.data = np.zeros((9, 9), int)
    app.press(widget.run_button)
    assert "0 outlines" in widget.status.message.text()
    layer.data = label_image([circle(), ellipse(1.5)])
    app.press(widget.run_button)
    assert not widget.status.is_error
    assert shown_matrix(widget)[1] == ["1", "2"]


def test_work_is_off_the_gui_thread_and_can_be_cancelled(app, cells, monkeypatch):
    stopped = threading.Event()

    def endless(*_, progress):
        assert threading.current_thread() is not threading.main_thread()
        try:
            while not stopped.wait(0.01):
                progress("Comparing shapes", 1, 4)
        finally:
            stopped.set()

    widget = app.open("Distance matrix")
    with monkeypatch.context() as patch:
        patch.setattr(live_distances, "fill_rows", endless)
        app.press(widget.run_button, settle=False)
        app.qtbot.waitUntil(lambda: widget.status.bar.value() == 250, timeout=120_000)
        app.press(widget.status.cancel_button)
        assert stopped.wait(30)
    assert app.study.distances is None
    app.press(widget.run_button)
    assert len(shown_matrix(widget)[1]) == 12


def test_settings_are_shared_and_every_control_explains_itself(app, cells):
    widgets = [
        app.open(name) for name in [*WIDGETS, "Curate outlines", "Shape analysis", "Experiment"]
    ]
    for widget in widgets:
        for kind in QAbstractButton, QAbstractSpinBox, QComboBox:
            controls = widget.native.findChildren(kind)
            qts_own = "QTableCornerButton", "QToolButton"  # the latter scroll the tabs
            ours = [each for each in controls if each.metaObject().className() not in qts_own]
            assert [control for control in ours if not control.toolTip()] == []
    widgets[1].n_points.value = 0
    assert app.study.comparison.n_points is None
    assert widgets[2].n_points.value == 0


@pytest.mark.parametrize(("sample", "count"), [("curves", 5), ("coins", 24)])
def test_samples(app, sample, count):
    app.viewer.open_sample("napari-elastic-shapes", sample)
    assert len(shown_matrix(app.run("Distance matrix"))[1]) == count


def test_demo(app):
    demo.start(app.viewer)
    app.widgets += app.viewer.window.dock_widgets.values()
    app.settle()
    assert len(app.study.distances.matrix) == 65
    assert {"synthetic cells outlines", "Compared pair"} < {
        layer.name for layer in app.viewer.layers
    }
