"""Scripts that were written for a release's widgets keep working."""

import json
from pathlib import Path

import interface

RECORDED = Path(__file__).parent.parent / "data" / "release_0.2.0" / "interface.json"


def test_widgets_keep_their_controls(app):
    for name, released in json.loads(RECORDED.read_text("utf-8"))["widgets"].items():
        current = interface.controls(app.open(name))
        for control, was in released.items():
            assert current[control]["value"] == was["value"], (name, control)
            assert set(was["choices"]) <= set(current[control]["choices"]), (name, control)
