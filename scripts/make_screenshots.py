"""Make the screenshots in docs/images from the synthetic sample. With no display, use xvfb-run."""

import time
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtWidgets import QApplication

from napari_elastic_shapes.plugin.layers import PLUGIN
from napari_elastic_shapes.plugin.widgets.curate import SIMILAR
from napari_elastic_shapes.plugin.widgets.matrix import CLUSTERS
from napari_elastic_shapes.plugin.workspace import Workspace

FOLDER = Path(__file__).parent.parent / "docs" / "images"


class Stage:
    def __init__(self, theme="dark"):
        self.viewer, self.widgets = napari.Viewer(), []
        self.viewer.theme = theme
        self.viewer.window.resize(1366, 768)
        self.labels = self.viewer.open_sample(PLUGIN, "cells")[1]
        self.workspace = Workspace.of(self.viewer)

    def settle(self):
        quiet_since = time.monotonic()
        while time.monotonic() < quiet_since + 0.4:
            QApplication.processEvents()
            time.sleep(0.01)
            if not self.workspace.settled or any(widget.busy for widget in self.widgets):
                quiet_since = time.monotonic()

    def run(self, name, **choices):
        dock, widget = self.viewer.window.add_plugin_dock_widget(PLUGIN, name, tabify=True)
        dock.raise_()
        for control, value in choices.items():
            getattr(widget, control).value = value
        self.widgets.append(widget)
        widget.run()
        self.settle()
        return widget

    def select(self, *names):
        self.workspace.study.select(map(self.workspace.study.find, names))

    def shoot(self, name):
        self.settle()
        picture = Image.fromarray(self.viewer.window.screenshot(flash=False)).convert("RGB")
        picture.save(FOLDER / f"{name}.jpg", quality=85, subsampling=0)


def main_job():
    stage = Stage()
    stage.run("Extract outlines")
    stage.run("Align outlines", reference="20", arrangement="gallery")
    pair = stage.run("Compare pair", slider=50)
    stage.select("1", "20")
    stage.shoot("pair")
    stage.run("Distance matrix", sorting=CLUSTERS)
    stage.select(pair.first.value, "21")
    stage.shoot("matrix")
    stage.viewer.close()


def curation():
    stage = Stage()
    stage.labels.opacity = 0.15
    widget = stage.run("Curate outlines")
    widget.step(1)
    stage.viewer.scene.camera.zoom = 2.6
    stage.shoot("queue")

    leaking = stage.workspace.study.cells[stage.workspace.study.selection[0]]
    stage.viewer.layers.selection.active = stage.labels
    stage.labels.mode, stage.labels.brush_size = "erase", 22
    for back in 4, 18:
        stage.labels.paint(leaking.pixels[leaking.pixels[:, 1].argmax()] - (0, back), 0)
    stage.settle()
    stage.select("1")
    widget.decide("exclude")
    stage.viewer.fit_to_view()
    stage.viewer.theme = "light"
    stage.select("20")
    widget.mode.value = SIMILAR
    stage.shoot("similar")
    stage.viewer.theme = "dark"
    stage.viewer.close()


def analysis():
    stage = Stage()
    stage.labels.opacity = 0.15
    stage.run("Shape analysis", group="population")
    stage.shoot("analysis")
    stage.viewer.close()


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    main_job()
    curation()
    analysis()
