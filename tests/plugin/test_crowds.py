"""An image with more cells than a Shapes layer can hold."""

import numpy as np
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.plugin.links import crowds, outline_link, shape_rows

from helpers import cell_image


@pytest.fixture
def crowd(app, rng, monkeypatch):
    """90 cells, 60 pixels apart in rows of 6, at half a unit a pixel."""
    monkeypatch.setattr(shape_rows, "MOST_SHAPES", 50)
    monkeypatch.setattr(crowds, "MOST_IN_VIEW", 30)
    monkeypatch.setattr(outline_link, "MOST_OUT_OF_VIEW", 0)
    app.viewer.add_labels(cell_image(rng, 90), name="cells", scale=(0.5, 0.5), translate=(9, 0))
    app.run("Curate outlines")
    return app.viewer.layers["cells outlines in view"]


def look_at(app, label):
    row, column = (np.array(divmod(label - 1, 6)) + 0.5) * 30 + [9, 0]
    app.camera.update({"center": (0, row, column), "zoom": max(app.canvas.height(), 1) / 50})
    app.settle()
    return row, column


def test_outlines_follow_the_view_and_none_is_lost(app, crowd):
    for label in 9, 81:
        look_at(app, label)
        shown = set(crowd.features["label"])
        assert {label - 6, label, label + 6} <= shown
        assert shown.isdisjoint({label - 18, label + 18})
    assert len(app.study.ids) == 90
    assert not app.study.unsaved


def test_a_cell_is_clicked_edited_and_deleted(app, crowd):
    app.drag(look_at(app, 39))
    assert app.selected() == [39]
    (row,) = crowd.selected_data
    before = app.study.table.set_index("label")["area"]
    data = crowd.data
    data[row] = (data[row] - data[row].mean(axis=0)) / 2 + data[row].mean(axis=0)
    crowd.data = data
    app.settle()
    crowd.selected_data = {crowd.features["label"].tolist().index(45)}
    crowd.remove_selected()
    look_at(app, 3)
    after = app.study.table.set_index("label")["area"]
    assert after[39] == pytest.approx(before[39] / 4, rel=0.02)
    assert after.drop(39).equals(before.drop([39, 45]))


def test_from_afar_each_cell_is_a_dot_of_its_colour(app, crowd):
    app.study.exclude("20")
    app.viewer.fit_to_view()
    app.settle()
    dots = app.viewer.layers["cells from afar"]
    assert dots.visible
    assert crowd.nshapes == 0

    def colour_at(position):
        return dots.data[tuple(np.rint(dots.world_to_data(position)).astype(int))] / 255

    assert colour_at([114, 45]) == pytest.approx(outline_link.GREY_EDGE, abs=0.01)
    own = app.workspace.colouring.colours[app.study.document.find("21")]
    assert colour_at([114, 75]) == pytest.approx(own, abs=0.01)
    assert colour_at([99, 60])[3] == 0
    look_at(app, 20)
    assert not dots.visible
    for name in "cells outlines in view", "cells":
        app.viewer.layers.remove(name)
    app.settle()
    assert "cells from afar" not in app.viewer.layers


def test_saving_the_layer_writes_all_cells(app, crowd, tmp_path):
    look_at(app, 9)
    app.study.exclude("20")
    crowd.save(str(tmp_path / "all.geojson"), plugin="napari-elastic-shapes")
    assert set(es.read_outlines(tmp_path / "all.geojson").table["label"]) == {*range(1, 91)} - {20}
