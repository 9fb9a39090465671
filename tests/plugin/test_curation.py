import threading

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QPushButton
from skimage.draw import polygon2mask

import napari_elastic_shapes as es
from napari_elastic_shapes.curation.quick_shapes import COARSE
from napari_elastic_shapes.curves.curve_set import CurveSet
from napari_elastic_shapes.plugin.widgets import curate as curate_module
from napari_elastic_shapes.plugin.widgets import matrix as matrix_module

from helpers import SQUARE, cell_image, circle, ellipse, label_image, shown_matrix, star


def table(app):
    return shown_matrix(app.widgets[0])


def fresh(labels, **keywords):
    return es.distance_matrix(es.extract_outlines(labels), **keywords)


def listed(widget):
    return [widget.study.cell(key).label for key in widget.queue.cells.keys]


def row_of(shapes, label):
    return shapes.features["label"].tolist().index(label)


@pytest.fixture
def computed(monkeypatch):
    """The number of pairs in each block that is computed, bar those of the queue."""
    sizes, original = [], CurveSet.distances

    def counting(self, rows, columns):
        if self.settings != COARSE:
            sizes.append(len(rows))
        return original(self, rows, columns)

    monkeypatch.setattr(CurveSet, "distances", counting)
    return sizes


@pytest.fixture
def gate(monkeypatch):
    """Holds each comparison in mid-computation until `open` is set."""
    original = CurveSet.distances

    class Gate:
        reached, open = threading.Event(), threading.Event()

    def held(self, rows, columns):
        if self.settings != COARSE:
            Gate.reached.set()
            assert Gate.open.wait(60)
        return original(self, rows, columns)

    monkeypatch.setattr(CurveSet, "distances", held)
    yield Gate
    Gate.open.set()


def test_reviewing_with_keys(app, cells, curate):
    before, matrix = cells.data.copy(), fresh(cells.data)
    order = (np.argsort(-es.outlier_scores(matrix)) + 1).tolist()
    assert listed(curate) == order
    shapes = app.viewer.layers["cells outlines"]
    np.testing.assert_allclose(shapes.features["outlier_score"], es.outlier_scores(matrix))

    app.key(Qt.Key.Key_N)
    assert app.selected() == order[:1]
    assert cells.data[tuple(np.rint(app.camera.center[-2:]).astype(int))] == order[0]
    app.key(Qt.Key.Key_K)
    app.key(Qt.Key.Key_J)
    assert app.selected() == order[2:3]
    assert [shapes.features["decision"][row_of(shapes, k)] for k in order[:3]] == [
        "keep",
        "exclude",
        "",
    ]
    assert np.ptp(shapes.face_color[row_of(shapes, order[1]), :3]) == 0
    assert (cells.data == before).all()
    rest = np.delete(np.arange(12), order[1] - 1)
    assert (table(app)[0] == matrix[np.ix_(rest, rest)]).all()
    scores = shapes.features["outlier_score"].to_numpy()
    np.testing.assert_allclose(scores[rest], es.outlier_scores(table(app)[0]))
    assert np.isnan(scores[order[1] - 1])

    app.key(Qt.Key.Key_U)
    assert (app.selected(), len(table(app)[1])) == (order[1:2], 12)
    app.key(Qt.Key.Key_U, Qt.KeyboardModifier.ShiftModifier)
    assert len(table(app)[1]) == 11
    app.key(Qt.Key.Key_Up, on=curate.queue)
    assert app.selected() == listed(curate)[-2:-1]


def test_a_brush_stroke_recomputes_one_row_and_undo_restores_it(app, cells, curate, computed):
    before, original = table(app)[0], cells.data.copy()
    shapes = app.viewer.layers["cells outlines"]
    app.viewer.layers.selection.active = cells
    cells.mode, cells.selected_label, cells.brush_size = "paint", 2, 5
    app.drag((30, 90), (45, 100), (56, 112))
    assert (cells.data != original).any()
    assert sum(computed) == 11
    assert (table(app)[0] == fresh(cells.data)).all()
    assert listed(curate)[0] == 2
    assert shapes.data[row_of(shapes, 2)].max(axis=0)[0] > 54
    assert shapes.edge_color[:, 1].argmax() == row_of(shapes, 2)  # the yellow end of the scale
    app.key(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert (table(app)[0] == before).all()


def test_random_edits_and_undos_end_in_the_fresh_matrix(app, cells, curate, rng):
    for _ in range(40):
        at = rng.uniform(8, np.array(cells.data.shape) - 8)
        [
            lambda at=at: cells.paint(at, rng.integers(1, 15)),
            lambda at=at: cells.paint(at, 0),
            lambda: cells.fill((30, 60 * rng.integers(6) + 30), rng.integers(1, 15)),
            cells.undo,
            cells.redo,
        ][rng.integers(5)]()
        app.qtbot.wait(int(rng.choice([0, 20, 70])))
    app.settle()
    outlines = es.extract_outlines(cells.data, kind="labels")
    shapes = app.viewer.layers["cells outlines"]
    assert table(app)[1] == outlines.table["label"].astype(str).tolist()
    assert (table(app)[0] == es.distance_matrix(outlines)).all()
    assert shapes.nshapes == len(outlines)
    for label, outline in zip(outlines.table["label"], outlines, strict=True):
        np.testing.assert_allclose(
            shapes.data[row_of(shapes, label)].max(0), outline.max(0), 0, 0.08
        )


def test_random_hand_edits_and_undos_end_in_the_fresh_matrix(app, cells, curate, rng):
    shapes = app.viewer.layers["cells outlines"]

    def stretch():
        data, row = list(shapes.data), rng.integers(shapes.nshapes)
        data[row] = data[row] * [1, rng.uniform(0.9, 1.1)]
        shapes.data = data

    for _ in range(25):
        [
            lambda: shapes.add(star(rng.integers(3, 7)) * 9 + 60, shape_type="polygon"),
            lambda: shapes.remove([int(rng.integers(shapes.nshapes))]),
            stretch,
            app.study.undo,
            app.study.redo,
        ][rng.integers(5)]()
        app.qtbot.wait(int(rng.choice([0, 60])))
    app.settle()
    order = np.argsort(shapes.features["label"].to_numpy())
    assert table(app)[1] == shapes.features["label"][order].astype(str).tolist()
    expected = es.distance_matrix([shapes.data[row] for row in order])
    np.testing.assert_allclose(table(app)[0], expected, atol=1e-3)


def test_a_dragged_vertex_is_kept_and_written_back(app, cells, curate):
    shapes, original = app.viewer.layers["cells outlines"], cells.data.copy()
    before = table(app)[0]
    app.click_item(curate.queue, listed(curate).index(2))
    app.camera.zoom = 8
    app.camera.center = (0, 30, 115)
    shapes.mode = "direct"
    outline = shapes.data[row_of(shapes, 2)]
    app.drag(outline[outline[:, 1].argmax()], (30, 125), (30, 150))
    edited = shapes.data[row_of(shapes, 2)].copy()
    assert edited[:, 1].max() == pytest.approx(150, abs=1)
    assert table(app)[0][1, 0] == pytest.approx(es.distance(edited, shapes.data[0]), abs=1e-3)
    assert (np.delete(np.delete(table(app)[0] - before, 1, 0), 1, 1) == 0).all()

    cells.paint((30, 80), 2)
    app.settle()
    assert (shapes.data[row_of(shapes, 2)] == edited).all()
    assert "do not follow the new paint: 2" in curate.status.message.text()
    cells.undo()

    app.press(curate.buttons["Write to labels"])
    others = (original != 0) & (original != 2)
    assert ((cells.data == 2) == polygon2mask(original.shape, edited) & ~others).all()
    assert (cells.data[others] == original[others]).all()
    assert (table(app)[0] == fresh(cells.data)).all()
    cells.undo()
    app.settle()
    assert (cells.data == original).all()
    assert (shapes.data[row_of(shapes, 2)] == edited).all()
    app.press(curate.buttons["Revert"])
    assert (table(app)[0] == before).all()


def test_drawing_and_deleting_shapes(app, cells, curate):
    shapes = app.viewer.layers["cells outlines"]
    app.click_item(curate.queue, listed(curate).index(3))
    app.viewer.fit_to_view()
    shapes.mode = "add_rectangle"
    app.drag((52, 20), (60, 40), (68, 68))
    assert table(app)[1][-2:] == ["12", "13"]
    assert table(app)[0][12, 0] == pytest.approx(
        es.distance(shapes.data[12], shapes.data[0]), abs=1e-3
    )
    shapes.mode = "select"
    app.drag((30, 270))
    assert app.selected() == [5]
    app.key(Qt.Key.Key_Backspace)
    assert "5" not in table(app)[1]
    app.press(curate.buttons["Undo"])
    assert shapes.nshapes == len(table(app)[1]) == 13
    app.press(curate.buttons["Write to labels"])
    assert cells.data[60, 55] == 13


def test_selection_is_linked_in_every_direction(app, cells, curate):
    shapes, matrix = app.viewer.layers["cells outlines"], app.widgets[0]

    def everywhere():
        return {
            *app.selected(),
            *(shapes.features["label"][row] for row in shapes.selected_data),
            listed(curate)[curate.queue.currentIndex().row()],
            int(table(app)[1][matrix.table.currentIndex().row()]),
            cells.data[tuple(app.viewer.layers["Selected cells"].data[0].mean(0).astype(int))],
        }

    app.drag((90, 150))
    assert everywhere() == {9}
    shapes.selected_data = {3}
    app.settle()
    assert everywhere() == {4}
    app.click_item(curate.queue, listed(curate).index(7))
    assert everywhere() == {7}
    app.open("Distance matrix")
    app.click_item(matrix.table, 1, 1)
    assert everywhere() == {2}


def test_sorting_and_the_overview(app):
    app.viewer.add_labels(label_image([ellipse(1 + 0.8 * (k % 2) + k / 400) for k in range(60)]))
    widget = app.run("Distance matrix")
    widget.sorting.value = matrix_module.CLUSTERS
    app.settle()
    assert np.abs(np.diff(np.array(table(app)[1], int) % 2)).sum() == 1
    widget.sorting.value = matrix_module.SIMILAR
    app.drag((30, 150))
    assert table(app)[1][0] == "3"
    assert (np.diff(table(app)[0][0]) >= 0).all()
    app.qtbot.mouseClick(widget.overview, Qt.MouseButton.LeftButton, pos=QPoint(84, 56))
    middle = widget.table.indexAt(widget.table.viewport().rect().center())
    assert (middle.row(), middle.column()) == pytest.approx((30, 45), abs=2)


def test_find_similar_by_click_and_by_sketch(app):
    labels = app.viewer.add_labels(
        label_image([circle(), star(5), (SQUARE - 0.5) * 2, star(5, 0.25)])
    )
    widget = app.run("Curate outlines")
    widget.mode.value = curate_module.SIMILAR
    app.drag((30, 90))
    assert listed(widget)[:2] == [2, 4]
    assert widget.bar.high.text() == f"{fresh(labels.data)[1].max():.2f}"
    app.click_item(widget.queue, 1)
    assert listed(widget)[:2] == [2, 4]
    app.press(widget.similarity.button)
    app.viewer.layers["Sketch"].mode = "add_rectangle"
    app.drag((10, 280), (30, 300), (50, 320))
    assert listed(widget)[0] == 3
    assert widget.bar.title.text() == "Distance to sketch"


def test_mismatch_and_morph_follow_the_pair(app, cells):
    widget = app.run("Compare pair")
    pair = app.viewer.layers["Compared pair"]
    squares = pair.features["mismatch"].dropna() ** 2
    assert np.sqrt(squares.mean()) == pytest.approx(widget.match.distance)
    for side, key in enumerate([Qt.Key.Key_Home, Qt.Key.Key_End]):
        app.qtbot.keyClick(widget.morph._widget._qwidget, key)
        shown, end = pair.data[-1], pair.data[side]
        np.testing.assert_allclose(
            [shown.min(0), shown.max(0)], [end.min(0), end.max(0)], atol=0.01
        )
    cells.paint((30, 44), 1)
    app.settle()
    assert widget.match.distance == fresh(cells.data)[0, 1]


@pytest.mark.parametrize("event", ["paint", "setting", "rename", "rescale", "remove", "close"])
def test_in_mid_computation(app, cells, gate, event):
    matrix, widget = app.open("Distance matrix"), app.open("Curate outlines")
    widget.mode.value = curate_module.UNUSUAL
    app.press(widget.run_button, settle=False)
    app.qtbot.waitUntil(gate.reached.is_set, timeout=60_000)
    keywords = {"reflection": event == "setting"}
    if event == "paint":
        cells.paint((30, 44), 1)
    elif event == "setting":
        widget.reflection.value = True
    elif event == "rename":
        cells.name = "renamed"
    elif event == "rescale":
        cells.scale = (2, 1)
    elif event == "remove":
        app.viewer.layers.clear()
    else:
        app.close(widget)
    app.qtbot.wait(150)
    gate.open.set()
    app.settle()
    assert not matrix.status.is_error
    if event in ("remove", "close"):
        assert shown_matrix(matrix)[1] == []
    else:
        expected = es.distance_matrix(es.extract_outlines(cells.data, cells.scale), **keywords)
        assert (shown_matrix(matrix)[0] == expected).all()
        assert matrix.layer.current_choice == cells.name


def test_a_table_that_no_longer_follows_says_so(app, cells, curate):
    curate.cancel()
    cells.paint((30, 44), 1)
    app.settle()
    assert all("out of date" in widget.status.message.text() for widget in app.widgets)
    app.press(curate.run_button)
    assert not any("out of date" in widget.status.message.text() for widget in app.widgets)


def test_either_layer_can_go(app, cells, curate):
    app.keep_drawing()
    app.viewer.layers.remove("cells outlines")
    cells.paint((30, 44), 1)
    app.press(curate.run_button)
    expected = fresh(cells.data)
    app.viewer.layers.remove(cells)
    app.press(curate.run_button)
    assert (table(app)[0] == expected).all()
    app.press(curate.buttons["Write to labels"])
    assert "has been edited by hand" in curate.status.message.text()


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_a_moved_time_lapse_in_a_small_window(app, rng, theme):
    app.viewer.theme = theme
    stack = np.stack([cell_image(rng, 6), label_image([circle()] * 5 + [star(5)])])
    labels = app.viewer.add_labels(stack, scale=(3, 0.5, 0.4), translate=(6, 100, -30))
    app.run("Distance matrix")
    widget = app.run("Curate outlines")
    app.key(Qt.Key.Key_N)
    centre = labels.world_to_data((app.viewer.dims.point[0], *app.camera.center[-2:]))
    np.testing.assert_allclose(centre, (1, 30, 330), atol=3)
    app.viewer.fit_to_view()
    app.drag(labels.data_to_world((1, 30, 90))[1:])
    assert [app.study.listing.names[key] for key in app.study.selection] == ["t1_2"]
    labels.paint((1, 30, 104), 2)
    app.settle()
    expected = es.distance_matrix(es.extract_outlines(labels.data, labels.scale))
    np.testing.assert_allclose(table(app)[0], expected, atol=1e-9)

    assert app.viewer.window._qt_window.height() == 768
    assert widget.scroller.verticalScrollBar().maximum() == 0
    for button in widget.native.findChildren(QPushButton):
        if button.isVisible():
            assert button.visibleRegion().boundingRect() == button.rect()
            assert button.width() >= button.fontMetrics().horizontalAdvance(button.text())
