"""Ordinary actions leave no decision on the wrong cell, and no old result unmarked."""

import copy

import numpy as np
import pytest
import tifffile
from qtpy.QtCore import Qt

import napari_elastic_shapes as es

from helpers import SQUARE, blob, cell_image, circle, ellipse, label_image, shown_matrix, star
from plain_model import SLOTS, PlainSource, centre_of


@pytest.mark.parametrize("in_place", [False, True])
def test_renumbered_labels(app, cells, curate, tmp_path, monkeypatch, in_place):
    original = cells.data.copy()
    app.study.exclude(2)
    renumbered = np.where(original > 0, 13 - original, 0)
    if in_place:
        cells.data[:] = renumbered
        cells.refresh()
    else:
        cells.data = renumbered
    exported = app.save_with(curate.files.labels, tmp_path / "l.tif", monkeypatch)
    assert (tifffile.imread(exported) == renumbered * (original != 2)).all()
    features = app.viewer.layers["cells outlines"].features
    assert features["label"][features["decision"] == "exclude"].tolist() == [11]
    assert "11" not in shown_matrix(app.widgets[0])[1]
    app.key(Qt.Key.Key_U)
    assert (cells.data == original).all()
    assert renumbered[30, 90] == 11  # the script's own array is left alone


def test_work_that_fits_no_cell_is_announced(app, cells, curate):
    app.study.exclude(2)
    cells.data = np.roll(cells.data, 15, axis=1)
    app.settle()
    assert app.decisions() == {}
    assert "2 (excluded), so that work was set aside" in curate.status.message.text()


def test_two_drawn_cells_take_the_pixels_of_a_deleted_one(app):
    labels = label_image([circle()] * 3)
    labels[20:40, 200:260] = 4
    layer = app.viewer.add_labels(labels.copy(), name="cells")
    widget = app.run("Curate outlines")
    shapes = app.viewer.layers["cells outlines"]
    shapes.remove([3])
    shapes.add([SQUARE * [20, 30] + [19.5, left] for left in (199.5, 229.5)], shape_type="polygon")
    app.press(widget.buttons["Write to labels"])
    labels[20:40, 200:230], labels[20:40, 230:260] = 5, 6
    assert (layer.data == labels).all()


@pytest.mark.parametrize("keys", ["U", "Ctrl+Z on the labels", "Ctrl+Z on the outlines"])
def test_one_history(app, cells, curate, keys):
    original, shapes = cells.data.copy(), app.viewer.layers["cells outlines"]
    app.key(Qt.Key.Key_N)
    app.key(Qt.Key.Key_K)
    shapes.remove([0])
    app.settle()
    app.viewer.fit_to_view()
    app.viewer.layers.selection.active = cells
    cells.mode, cells.selected_label, cells.brush_size = "paint", 2, 5
    app.drag((30, 90), (40, 95), (45, 100), (56, 112))
    assert (cells.data != original).any()

    def undo():
        if keys == "U":
            return app.key(Qt.Key.Key_U)
        app.viewer.layers.selection.active = cells if "labels" in keys else shapes
        return app.key(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)

    undo()
    assert (cells.data == original).all()
    assert (shapes.nshapes, len(app.decisions())) == (11, 1)
    undo()
    assert (shapes.nshapes, len(app.decisions())) == (12, 1)
    undo()
    assert app.decisions() == {}


@pytest.mark.parametrize("key", [Qt.Key.Key_K, Qt.Key.Key_N])
def test_after_a_fix_comes_the_worst_remaining_cell(app, key):
    shapes = [ellipse(1 + k / 60) for k in range(10)]
    cells = app.viewer.add_labels(label_image([*shapes, star(4, 0.2), star(6, 0.45)]))
    widget = app.run("Curate outlines")
    app.key(Qt.Key.Key_N)
    assert app.selected() == [12]
    cells.brush_size = 43
    cells.paint((90, 330), 12)
    app.settle()
    assert widget.queue.currentIndex().row() > 0
    app.key(key)
    assert app.selected() == [11]


@pytest.mark.parametrize("stack", [False, True])
@pytest.mark.slow
def test_a_3d_display(app, rng, stack):
    app.keep_drawing()
    labels = cell_image(rng, 6)
    layer = app.viewer.add_labels(np.stack([labels * 0, labels]) if stack else labels)
    app.viewer.dims.ndisplay = 3
    names = "Curate outlines", "Compare pair", "Align outlines", "Shape analysis"
    widgets = [app.run(name) for name in names]
    app.open("Curate outlines")
    layer.data_setitem(tuple(np.array([index]) for index in (1, 30, 47)[-layer.ndim :]), 1)
    widgets[1].morph.value = 50
    for widget in widgets[2:]:
        widget()
    app.key(Qt.Key.Key_N)
    app.key(Qt.Key.Key_N)
    assert [widget.error for widget in widgets] == [None] * 4
    assert app.viewer.dims.ndisplay == 3
    centre = np.rint(app.camera.center[-layer.ndim :]).astype(int)
    assert [layer.data[tuple(centre)]] == app.selected()


@pytest.mark.parametrize("order", [(0, 2, 1), (2, 0, 1), (1, 2, 0)])
def test_transposed_and_rolled_axes(app, rng, order):
    layer = app.viewer.add_labels(np.stack([cell_image(rng), cell_image(rng) * 2]))
    app.viewer.dims.order = order
    widgets = [app.run(name) for name in ("Compare pair", "Align outlines", "Curate outlines")]
    for _ in range(3):
        app.key(Qt.Key.Key_N)
        point = np.array(app.viewer.dims.point)
        point[list(app.viewer.dims.displayed)] = app.camera.center[-2:]
        assert [layer.data[tuple(np.rint(point).astype(int))]] == app.selected()
    assert [widget.error for widget in widgets] == [None] * 3


@pytest.mark.parametrize(
    "change", [{"group": "dish"}, {"replicate": "dish"}, {"n_clusters": 3}, {"seed": 2}]
)
def test_a_changed_design_outdates_the_analysis(app, cells, change):
    cells.features = {"index": range(1, 13), "drug": list("ab" * 6), "dish": list("pqrs" * 3)}
    widget = app.open("Shape analysis")
    widget(group="drug")
    before = widget.asdict()
    widget.update(change)
    app.settle()
    assert widget.banner.isVisible()
    assert "Mean shapes (outdated)" in app.viewer.layers
    assert set(app.viewer.layers["cells outlines"].features["analysis"]) == {"outdated"}
    app.press(widget.buttons["Report…"])
    assert "Press Analyse" in widget.status.message.text()
    widget.update({name: before[name] for name in change})
    app.settle()
    assert not widget.banner.isVisible()
    cells.features = cells.features.assign(drug=list("aabb" * 3))
    app.settle()
    assert widget.banner.isVisible()


def test_an_edit_outdates_an_alignment_and_an_exclusion_the_pair(app, cells):
    align, pair = app.open("Align outlines"), app.open("Compare pair")
    layer = align(reference="1")
    pair(first="2", second="3")
    cells.paint((30, 44), 1)
    app.study.exclude(2)
    app.settle()
    assert layer.name == "Aligned to 1 (outdated)"
    assert "Compared pair (outdated)" in app.viewer.layers
    assert align().name == "Aligned to 1"


@pytest.mark.parametrize("clicks", ["ab", "ba"])
@pytest.mark.parametrize("several_first", [False, True])
def test_several_does_not_depend_on_the_order_of_clicks(app, rng, clicks, several_first):
    layers = app.viewer.layers
    for name in "acb":
        app.viewer.add_labels(cell_image(rng, 2), name=name)
    widget = app.open("Curate outlines")
    if several_first:
        widget.layer.value = "several"
    layers.selection.clear()
    for name in clicks:
        layers.selection.add(layers[name])
        app.settle()
    widget.layer.value = "several"
    widget()
    assert app.study.ids == ["a/1", "a/2", "b/1", "b/2"]
    app.key(Qt.Key.Key_N)
    order = [layer.name for layer in layers]
    assert order == [
        "a",
        "a outlines",
        "c",
        "b",
        "b outlines",
        "Selected cells",
        "Suggested repair",
    ]
    for _ in range(3):
        app.key(Qt.Key.Key_K)
    layers.selection.active = layers["c"]
    widget()
    assert ([layer.name for layer in layers], len(app.study.ids)) == (order, 4)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_random_actions_in_the_viewer(app, tmp_path, seed):
    rng = np.random.default_rng(seed)
    model, past = PlainSource(rng), []
    app.viewer.add_labels(model.labels.copy(), name="cells")
    table, curate = app.run("Distance matrix"), app.run("Curate outlines")
    actions = ["paint", "edit", "decide", "renumber", "undo"] * 3 + ["delete", "erase", "reopen"]
    for action in rng.choice(actions, 30):
        labels, shapes = app.viewer.layers["cells"], app.viewer.layers["cells outlines"]
        slot = rng.choice([slot for slot in range(SLOTS) if model.number(slot)])
        number = model.number(slot)
        row = shapes.features["label"].tolist().index(number)
        before = copy.deepcopy(model)
        if action == "paint" and model.can_grow(slot):
            pixels = np.zeros(model.labels.shape, bool)
            pixels[model.growth(slot, rng)] = True
            labels.data_setitem(np.nonzero(pixels), number)
            model.labels[pixels] = number
        elif action == "erase" and slot not in model.edits and len(model.cells()) > 2:
            labels.fill(centre_of(slot), 0)
            model.erase(slot)
        elif action == "edit":
            model.edits[slot] = (9 * blob(rng, 30, 0.1) + centre_of(slot)).astype(np.float32)
            shapes.data = [model.edits[slot] if k == row else s for k, s in enumerate(shapes.data)]
        elif action == "delete" and len(model.cells()) > 2:
            shapes.remove([row])
            model.deleted.add(slot)
        elif action == "decide":
            shapes.selected_data = {row}
            model.decisions[slot] = rng.choice(["keep", "exclude"])
            app.press(curate.buttons[model.decisions[slot].title()], settle=False)
        elif action == "renumber":
            model.renumber(rng)
            labels.data = model.labels.copy()
        elif action == "reopen":
            app.study.save(tmp_path / "s.elshapes")
            app.viewer.layers.clear()
            app.resume(tmp_path / "s.elshapes")
            past, before = [], None
        else:
            app.press(curate.buttons["Undo"], settle=False)
            model, before = past.pop() if past else model, None
        if before is not None:
            past.append(before)
        app.settle()

        cells = model.cells()
        features = app.viewer.layers["cells outlines"].features.sort_values("label")
        assert features[["label", "decision"]].values.tolist() == [list(c[:2]) for c in cells]
        assert (app.viewer.layers["cells"].data == model.labels).all()
        counted = [outline for _, decision, outline in cells if decision != "exclude"]
        assert (shown_matrix(table)[0] == es.distance_matrix(counted)).all()
