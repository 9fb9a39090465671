import numpy as np
import pytest
import tifffile
from matplotlib.backend_bases import MouseEvent
from matplotlib.colors import to_hex
from napari.layers import Image, Labels
from napari.utils.theme import get_theme
from scipy.spatial.distance import squareform
from segmentation_errors import ON_BORDER, SPECKS, untidy_field

import napari_elastic_shapes as es


def layer_of(app, kind):
    return next(layer for layer in app.viewer.layers if isinstance(layer, kind))


def test_contrast_is_from_percentiles_until_the_user_sets_it(app, plate):
    experiment = app.run("Experiment", masks=plate, images=plate.parent / "raw")
    for row in 0, 1:
        app.click_item(experiment.table, row)
        pixels = tifffile.imread(sorted((plate.parent / "raw").rglob("*.tif"))[row])
        assert layer_of(app, Image).contrast_limits == np.percentile(pixels, [0.1, 99.9]).tolist()
    layer_of(app, Image).contrast_limits = 30, 77
    app.click_item(experiment.table, 5)
    assert layer_of(app, Image).name.startswith("drug")
    assert layer_of(app, Image).contrast_limits == [30, 77]


@pytest.mark.parametrize("name", ["Curate outlines", "Classify cells"])
def test_nothing_covers_the_image_in_a_cell(app, cells, name):
    app.viewer.layers.insert(0, Image(100.0 * (cells.data > 0), contrast_limits=(0, 200)))
    app.viewer.layers.selection.active = cells
    app.run(name)
    app.camera.update({"center": (0, 30, 30), "zoom": 8})
    app.settle()
    picture = app.viewer.screenshot(flash=False)
    middle = picture[len(picture) // 2, picture.shape[1] // 2, :3]
    np.testing.assert_allclose(middle, 127.5, atol=2)


def test_outlines_keep_their_width_on_the_screen(app, cells):
    app.run("Extract outlines")
    outlines = app.viewer.layers["cells outlines"]
    for zoom in 0.2, 20:
        app.camera.zoom = zoom
        app.settle()
        assert all(1.2 < width * zoom < 3 for width in outlines.edge_width)
    outlines.current_edge_width = 5  # the user's choice stays
    app.camera.zoom = 1
    app.settle()
    assert outlines.current_edge_width == 5


def test_a_pair_is_drawn_as_described_and_ranked_among_all(app, cells):
    pair = app.run("Compare pair", first="1", second="2")
    assert "1 (green) and 2 (blue" in pair.result.text()
    assert app.viewer.layers["Compared pair"].edge_color[:2, :3].argmax(axis=1).tolist() == [1, 2]
    distances = squareform(es.distance_matrix(es.extract_outlines(cells.data)))
    assert f"more than {(distances < distances[0]).mean():.0%} of 66 pairs" in pair.rank.text()


def test_the_gallery_shows_a_range_a_condition_and_a_selection(app, plate):
    app.run("Experiment", masks=plate, images=plate.parent / "raw").from_folders()
    gallery, table = app.open("Gallery"), app.study.table
    assert gallery(by="condition", equal_to="drug") == table["id"][12:].tolist()

    gallery.by.value, limit = "area", table["area"].median()
    gallery.range.low.value = str(limit)
    assert gallery() == table[table["area"] >= limit].sort_values("area")["id"].tolist()
    largest = gallery()[-1]
    app.click_item(gallery.view, 11)
    assert app.study.document.name(app.study.selection[0]) == largest
    assert largest.startswith(layer_of(app, Labels).name)

    app.study.select(map(app.study.document.find, table["id"][[3, 20]]))
    app.settle()
    assert gallery() == table["id"][[3, 20]].tolist()


def test_debris_is_one_decision_and_a_clump_on_the_border_is_queued(app, rng):
    app.viewer.add_labels(untidy_field(rng)[0])
    curate = app.run("Curate outlines")
    labels = [app.study.cell(key).label for key in curate.queue.cells.keys]
    assert sorted(labels[-len(SPECKS) :]) == list(SPECKS)
    assert ON_BORDER in labels[:8]
    app.press(curate.debris.buttons["Show"])
    app.press(curate.debris.buttons["Exclude all"])
    app.press(curate.buttons["Next"])
    assert curate.queue.currentIndex().row() == 0
    assert app.decisions() == {str(label): "exclude" for label in SPECKS}
    assert not curate.debris.isVisible()

    row = [app.study.cell(key).label for key in curate.queue.cells.keys].index(ON_BORDER)
    app.click_item(curate.queue, row)
    before = len(app.study.table)
    app.key("y")
    assert len(app.study.table) == before + 1


def test_the_map_shows_shapes_follows_the_theme_and_opens_large(app, cells):
    widget = app.run("Shape analysis", n_points=30)
    chart = widget.map
    chart.draw()
    x, y = chart.axes.transData.transform(widget.analysis.survey.map.coordinates[4])
    chart.callbacks.process("motion_notify_event", MouseEvent("motion_notify_event", chart, x, y))
    assert app.study.cell(chart.strip.keys[0]).label == 5
    assert chart.strip.shape.shape == (30, 2)

    for theme in "light", "dark":
        app.viewer.theme = theme
        chart.grab()
        assert to_hex(chart.figure.get_facecolor()) == to_hex(get_theme(theme).background.as_hex())

    size = chart.size()
    chart.enlarge()
    assert chart.width() > 2 * size.width()
    chart.close()
    app.settle()
    assert (chart.isWindow(), chart.isVisible(), chart.size()) == (False, True, size)
