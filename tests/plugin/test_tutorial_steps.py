"""The tutorials' steps in napari, with what each page says that you will see."""

import numpy as np
from npe2 import PluginManifest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

import napari_elastic_shapes as es

PLUGIN = "napari-elastic-shapes"


def shown(widget):
    return " ".join(label.text() for label in widget.native.findChildren(QLabel))


def step(app, name):
    workbench = app.open("Workbench")
    app.settle()
    return workbench.show_step(name)


def test_segment_and_compare(app, downloaded_nuclei):
    app.viewer.open_sample(PLUGIN, "nuclei")
    extract = app.run("Extract outlines")
    assert "112 outlines. Skipped objects: 13 (cut by the image border)." in shown(extract)
    app.run("Distance matrix", smoothing=4, sorting="in cluster order")
    assert np.median(app.study.distances.matrix).round(2) == 0.12
    app.study.select([app.study.document.find("3")])
    assert round(app.run("Compare pair", first="159", second="35").match.distance, 2) == 0.36
    assert app.selected() == [159, 35]


def test_an_image_that_is_opened_later_does_not_hide_the_selection(app, downloaded_nuclei):
    app.viewer.open_sample(PLUGIN, "nuclei")
    app.run("Extract outlines")
    app.study.select([app.study.document.find("3")])
    app.settle()
    image = app.viewer.add_image(np.ones((512, 512)))
    app.study.select([app.study.document.find("35")])
    app.settle()
    assert app.viewer.layers.index("Selected cells") > app.viewer.layers.index(image)


def test_curate(app, downloaded_nuclei):
    app.viewer.open_sample(PLUGIN, "thresholded_nuclei")
    widget = step(app, "Review")
    app.press(widget.run_button)
    for key, label in ("n", 44), ("j", 18), ("j", 81), ("y", 71):
        app.key(key)
        assert [app.study.cell(each).label for each in app.study.under_review] == [label]
    assert "Split into 5: likely" in shown(widget)
    app.key(Qt.Key.Key_Y)
    assert "6 from repairs" in shown(app.open("Workbench"))  # one freed nucleus, and five parts
    widget.bulk.repair.native.click()
    app.settle()
    assert app.open("Compare segmentations")().attrs["f1"] > 0.5
    assert app.selected() == []


def test_did_my_treatment_change_the_cells(app, tmp_path):
    folder = es.write_sample("experiment", tmp_path)
    widget = step(app, "Open")
    widget(masks=folder / "masks", images=folder / "images")
    app.settle()
    assert "240 cells in 6 images" in shown(widget.host)
    widget.pattern.value = "{condition}_{day}"
    app.press(widget.buttons["Pattern"])
    analysis = step(app, "Compare")  # whose answer tests/docs checks
    assert analysis.group.value == "condition"
    assert "day" in analysis.block.choices


def test_the_experiment_sample_is_ready_to_analyse(app):
    app.viewer.open_sample(PLUGIN, "synthetic_experiment")
    app.settle()
    assert list(app.viewer.window.dock_widgets) == ["Workbench (Elastic Shapes)"]
    widget = step(app, "Compare")
    assert (widget.group.value, widget.block.value) == ("condition", "day")
    assert app.study.table.groupby(["condition", "day"]).size().to_list() == [40] * 6
    assert app.study.image("treated_day3").shape == app.study.labels("treated_day3").shape
    assert not app.study.unsaved


def test_resuming_uses_the_open_widget_and_asks_for_the_image(app, cells, tmp_path):
    app.viewer.window.add_plugin_dock_widget(PLUGIN, "Curate outlines")
    widget = app.run("Curate outlines")
    app.study.save(tmp_path / "s.elshapes")
    app.resume(tmp_path / "s.elshapes")
    assert len(app.viewer.window.dock_widgets) == 1
    assert "open the raw image again" in shown(widget)


def test_no_sample_is_named_like_a_widget():
    """napari gives both a menu action by that name, and would not start."""
    offered = PluginManifest.from_distribution(PLUGIN).contributions
    samples = {f"{PLUGIN}.{sample.key}" for sample in offered.sample_data}
    assert samples.isdisjoint(widget.command for widget in offered.widgets)
