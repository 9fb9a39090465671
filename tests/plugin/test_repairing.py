"""The queue of likely errors, repairs and two segmentations, in a viewer."""

import threading

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import Qt
from segmentation_errors import (
    FAINT,
    HALVED,
    OTHER_HALF,
    PAIR,
    TRIPLE,
    best_overlaps,
    centre_of,
    field,
)

import napari_elastic_shapes as es
from napari_elastic_shapes.study.derived import review

Key = Qt.Key


@pytest.fixture
def made(rng):
    return field(rng)


@pytest.fixture
def layer(app, made):
    app.viewer.add_image(made[2], name="raw")
    return app.viewer.add_labels(made[0].copy(), name="cells")


@pytest.fixture
def widget(app, layer):
    return app.run("Curate outlines")


def listed(widget):
    return [widget.study.cell(key).label for key in widget.queue.cells.keys]


def visit(app, widget, label):
    app.click_item(widget.queue, listed(widget).index(label))


def said(widget):
    return widget.status.message.text()


def test_repairing_with_keys(app, made, layer, widget):
    labels, truth, image = made
    expected = es.Study.from_labels({"a": labels}, {"a": image}).queue()
    pd.testing.assert_frame_equal(widget()[["score", "reason"]], expected[["score", "reason"]])
    assert "The ranking uses the image raw" in said(widget)
    assert app.study.distances is None  # the queue needs no matrix

    visit(app, widget, PAIR)
    preview = app.viewer.layers["Suggested repair"]
    best = [each.copy() for each in preview.data]
    centres = sorted((each.min(0) + each.max(0))[1] / 2 - centre_of(PAIR)[1] for each in best)
    assert centres == pytest.approx([-11, 11], abs=2)
    app.key(Key.Key_O)
    assert "(2 of" in widget.repairs.text.text()
    assert not np.array_equal(preview.data[0], best[0])

    for label, key in (FAINT, Key.Key_J), (HALVED, Key.Key_Y), (PAIR, Key.Key_Y):
        visit(app, widget, label)
        app.key(key)
    assert app.selected() == [TRIPLE]  # the worst that is left
    app.key(Key.Key_Y)
    assert min(best_overlaps(layer.data, truth).values()) > 0.88
    assert "4 of the last 4 cells needed action" in said(widget)
    for _ in range(4):
        app.key(Key.Key_U)
    assert (layer.data == labels).all()


def test_a_row_shows_the_outline_on_its_image(app, widget):
    def middle_of(label):
        model = widget.queue.cells
        index = model.index(listed(widget).index(label), 0)
        model.data(index, Qt.ItemDataRole.DecorationRole)
        app.settle()
        return model.data(index, Qt.ItemDataRole.DecorationRole).toImage().pixelColor(40, 40)

    bright, faint = middle_of(1), middle_of(FAINT)
    assert bright.saturation() == faint.saturation() == 0
    assert bright.value() > 220 > 70 > faint.value()


def test_strokes_and_joins(app, made, layer, widget):
    app.keep_drawing()
    labels, camera = made[0], app.camera
    visit(app, widget, 1)
    app.viewer.layers.selection.active = layer
    layer.mode = "erase"
    centre = camera.center
    app.key(Key.Key_H)
    app.drag(*np.add(centre_of(1), [[-18, 0.5], [0, 0.5], [18, 0.5]]))
    assert ((layer.data > 0) == (labels > 0)).all()
    assert len(np.unique(layer.data[labels == 1])) == len(app.selected()) == 2
    assert (camera.center, layer.mode) == (centre, "erase")
    app.key(Key.Key_G)
    assert (layer.data == labels).all()

    layer.mode = "pan_zoom"
    app.viewer.fit_to_view()
    app.key(Key.Key_W)  # on a cell that is not the selected one
    app.drag(*np.add(centre_of(8), [[-8, 8], [-8, 22], [8, 22], [8, 8]]))
    assert layer.data[tuple(np.add(centre_of(8).astype(int), [0, 19]))] == 8
    assert camera.mouse_pan
    app.key(Key.Key_H)
    app.drag((75, 60), (78, 100))
    assert widget.status.is_error
    app.key(Key.Key_H)
    layer.mode = "paint"  # another tool ends the wait for a stroke
    app.settle()
    assert not app.workspace.stroke_tool.purpose


def test_a_stroke_with_nothing_selected_and_one_that_is_cancelled(app, made, layer, widget):
    app.key(Key.Key_H)
    app.key(Key.Key_Escape)
    assert app.camera.mouse_pan
    app.viewer.layers.remove("Suggested repair")
    app.key(Key.Key_H)
    app.drag(*np.add(centre_of(8), [[-18, 0.5], [0, 0.5], [18, 0.5]]))
    assert len(np.unique(layer.data[made[0] == 8])) == 2
    assert "Done: Cut 8" in said(widget)


def test_what_is_shown_is_what_a_script_gets(app, widget):
    visit(app, widget, TRIPLE)
    app.key(Key.Key_Y)
    app.key(Key.Key_U)
    visit(app, widget, TRIPLE)
    suggestions = app.study.suggestions(TRIPLE)
    assert app.workspace.preview.shown.gain == pytest.approx(suggestions[0].gain, abs=1)
    assert not any(each.confident for each in suggestions[1:])
    for _ in range(3):
        app.key(Key.Key_J)
    assert "3 of the last 3" in said(widget)


def test_many_cells_at_once(app, made, layer, widget):
    bulk, colouring = widget.bulk, app.workspace.colouring
    app.study.keep(TRIPLE)
    bulk.fold.expand(animate=False)
    app.settle()
    bulk.low.value, bulk.high.value = "300", "600"
    app.settle()
    red = {app.study.cell(key).label for key, colour in colouring.colours.items() if colour[0] == 1}
    assert red == {PAIR, HALVED, OTHER_HALF}
    assert bulk.exclude.text == "Exclude 3 cells"
    app.press(bulk.exclude)
    assert app.decisions() == {str(TRIPLE): "keep"} | dict.fromkeys(map(str, red), "exclude")
    assert colouring.owner == "curation"
    bulk.low.value = "1,5"
    app.settle()
    assert "not a number" in said(widget)
    bulk.low.value = ""
    app.study.undo()
    app.study.undo()
    app.settle()
    app.press(bulk.repair)
    assert "Made 2 splits and 1 join." in said(widget)
    assert min(best_overlaps(layer.data, made[1]).values()) > 0.88


def test_what_cannot_be_done_is_said(app, layer, widget):
    app.press(widget.buttons["Accept"])
    assert "Select one cell" in said(widget)
    data = layer.data.copy()
    data[5:8, 5:8] = 99
    layer.data = data
    app.settle()
    visit(app, widget, 99)
    app.key(Key.Key_Y)
    assert "too small to cut" in said(widget)

    small = app.viewer.add_image(np.ones((9, 9)), name="small")
    app.settle()
    widget.image.value = small
    app.settle()
    assert "judged without its image. The image of cells has shape (9, 9)" in said(widget)
    app.study.keep(app.study.ids)
    app.settle()
    assert "the queue is empty" in said(widget)


def test_next_waits_for_the_first_ranking(app, layer, monkeypatch):
    may_rank, real_job = threading.Event(), review.Reviewed.compute
    monkeypatch.setattr(review.Reviewed, "compute", lambda *a: may_rank.wait(60) and real_job(*a))
    widget = app.open("Curate outlines")
    app.press(widget.run_button, settle=False)
    app.qtbot.waitUntil(lambda: "Not ranked yet." in said(widget), timeout=60_000)
    app.press(widget.buttons["Next"], settle=False)
    selected_too_soon = app.selected()
    may_rank.set()
    app.settle()
    assert selected_too_soon == []
    assert app.selected()[0] in (PAIR, TRIPLE, HALVED, OTHER_HALF, FAINT)
    assert "Not ranked" not in said(widget)


def test_two_segmentations(app, made, layer):
    labels, truth, _ = made
    layer.data = np.where(labels == 1, 0, labels)
    reference = app.viewer.add_labels(np.where(truth == 7, 0, truth), name="truth")
    widget = app.open("Compare segmentations")
    found = widget(layer=layer)
    pd.testing.assert_frame_equal(found, es.compare_segmentations(layer.data, reference.data))
    assert "2 merged, 2 split, 1 spurious, 1 missed" in widget.result.text()
    assert app.viewer.layers["Unmatched in the reference"].nshapes == 2 + 3 + 1 + 1
    app.click_item(widget.table, 5)
    assert app.camera.center[-2:] == pytest.approx(centre_of(1), abs=1)

    app.press(widget.review_button)
    curate = app.open("Curate outlines")
    assert set(listed(curate)[:5]) == {PAIR, TRIPLE, HALVED, OTHER_HALF, 7}
    visit(app, curate, PAIR)
    app.key(Key.Key_Y)
    assert "1 merged" in widget.result.text()
    reference.translate = 5, 5
    widget()
    assert "differ in scale or position" in said(widget)
    app.close(widget)
    assert reference.visible
