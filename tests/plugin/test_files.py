import zipfile

import numpy as np
import pytest
import roifile
from skimage.draw import polygon2mask

import napari_elastic_shapes as es
from napari_elastic_shapes.plugin.files import outline_reader, read_layers
from napari_elastic_shapes.plugin.widgets.layer_choice import SEVERAL

from helpers import SQUARE, cell_image, shown_matrix

PLUGIN = "napari-elastic-shapes"


@pytest.mark.parametrize("suffix", [".zip", ".geojson", ".csv"])
def test_save_and_open_a_layer(app, rng, tmp_path, suffix):
    stack, path = np.stack([cell_image(rng, 2) * 5] * 2), tmp_path / f"cells{suffix}"
    app.viewer.add_labels(stack, name="c", scale=(1, 0.5, 0.25))
    expected = shown_matrix(app.run("Distance matrix"))
    app.run("Extract outlines")
    app.viewer.layers["c outlines"].save(str(path), plugin=PLUGIN)
    if suffix == ".zip":
        corners = roifile.roiread(path)[3].coordinates()[:, ::-1] - 0.5
        assert (polygon2mask(stack.shape[1:], corners) == (stack[1] == 10)).all()
    (layer,) = app.viewer.open(path, plugin=PLUGIN)
    assert [stack[tuple(np.rint(shape.mean(0)).astype(int))] for shape in layer.data] == [5, 10] * 2
    app.widgets[0].layer.value = layer
    app.press(app.widgets[0].run_button)
    assert shown_matrix(app.widgets[0])[1] == expected[1]
    np.testing.assert_allclose(shown_matrix(app.widgets[0])[0], expected[0], atol=1e-3)


def test_napari_keeps_its_own_csv(app, tmp_path):
    app.viewer.add_shapes([SQUARE]).save(str(tmp_path / "s.csv"))
    assert (tmp_path / "s.csv").read_text().startswith("index,shape-type")
    assert outline_reader(str(tmp_path / "s.csv")) is not read_layers


@pytest.mark.parametrize(
    ("name", "content", "ours"),
    [
        ("a.csv", "id,x,y\n1,0,0\n1,4,0\n1,0,4", True),
        ("a.txt", "0 0\n4 0\n0 4\n\n1 1\n4 0\n0 4", True),
        ("a_cp_outlines.txt", "1,1,5,1,5,5,1,5", True),
        ("a.csv", "id,x,y\n1,0,0\n2,4,0\n3,0,4", False),
        ("a.csv", "x,y\n0,0\n4,0\n0,4", False),
        ("a.csv", "1,2,3,4,5,6\n1,2,3,4,5,6", False),
        ("a.txt", "0 0\n4 0\n0 4", False),
        ("a.txt", "Dear diary", False),
        ("a.json", '{"type": "settings"}', False),
        ("a.roi", "another program's", False),
        ("a.zip", "", False),
    ],
)
def test_only_outline_files_are_claimed(tmp_path, name, content, ours):
    (tmp_path / name).write_text(content)
    if name == "a.zip":
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("image.tif", "")
    assert (outline_reader(str(tmp_path / name)) is read_layers) == ours


def test_several_layers_in_one_matrix(app, rng):
    labels = cell_image(rng, 2)
    app.viewer.add_labels(labels, name="=a")
    app.viewer.add_shapes([SQUARE * 9], name="b")
    widget = app.open("Distance matrix")
    widget.layer.value = SEVERAL
    app.viewer.layers.select_all()
    app.press(widget.run_button)
    matrix, names = shown_matrix(widget)
    assert names == ["=a/1", "=a/2", "b/1"]
    np.testing.assert_allclose(
        matrix, es.distance_matrix([*es.extract_outlines(labels), SQUARE]), atol=1e-9
    )
    app.click_item(widget.table, 0, 2)
    assert sum(layer.nshapes for layer in app.viewer.layers if "Selected" in layer.name) == 2
    app.viewer.layers.remove("b")
    app.settle()
    assert shown_matrix(widget)[1] == ["1", "2"]
