"""napari with the sample open and the main job under way: `elastic-shapes demo`."""

from typing import Any

import napari

from .layers import PLUGIN


def start(viewer: Any) -> None:
    viewer.open_sample(PLUGIN, "cells")
    for name in "Extract outlines", "Compare pair", "Align outlines", "Distance matrix":
        viewer.window.add_plugin_dock_widget(PLUGIN, name, tabify=True)[1].run()


if __name__ == "__main__":
    start(napari.Viewer(title="Elastic shapes: synthetic sample"))
    napari.run()
