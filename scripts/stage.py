"""A viewer that is driven for the docs' pictures."""

import os
import tempfile
import time
from pathlib import Path

import napari
from PIL import Image

from napari_elastic_shapes.plugin.docks import open_widget
from napari_elastic_shapes.plugin.jobs import wait_until
from napari_elastic_shapes.plugin.layers import PLUGIN, camera_of
from napari_elastic_shapes.plugin.workspace import Workspace

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "images"


class Stage:
    def __init__(self, sample=None):
        self.recovery = tempfile.TemporaryDirectory()  # so that none offers another's work
        os.environ["ELASTIC_SHAPES_RECOVERY"] = self.recovery.name
        self.viewer = napari.Viewer()
        self.viewer.window.resize(1366, 768)
        self.camera = camera_of(self.viewer)
        self.workspace = Workspace.of(self.viewer)
        self.study = self.workspace.study
        if sample:
            self.viewer.open_sample(PLUGIN, sample)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.viewer.close()

    def settle(self):
        def is_idle():
            return self.workspace.settled and not any(each.busy for each in self.workspace.widgets)

        for _ in range(2):
            end = time.monotonic() + 0.3
            wait_until(lambda end=end: time.monotonic() > end and is_idle())

    def run(self, name, **values):
        widget = open_widget(self.viewer, name)
        self.settle()
        widget(**values)
        return widget

    def step(self, name):
        """Go to a step of the workbench, and return its widget."""
        workbench = open_widget(self.viewer, "Workbench")
        self.settle()
        widget = workbench.show_step(name)
        self.settle()
        return widget

    def run_step(self, name, **values):
        widget = self.step(name)
        widget(**values)
        return widget

    def press(self, widget, text):
        widget.buttons[text].native.click()
        self.settle()

    def select(self, *ids):
        self.study.select(map(self.study.document.find, ids))

    def picture(self):
        self.settle()
        return Image.fromarray(self.viewer.window.screenshot(flash=False)).convert("RGB")

    def shoot(self, name):
        self.picture().save(FOLDER / f"{name}.jpg", quality=85, subsampling=0)
