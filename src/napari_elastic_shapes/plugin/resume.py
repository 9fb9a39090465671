"""Between a saved study and layers in a viewer."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from .layers import OUTLINE_STYLE, shape_of
from .state import study_file
from .state.study_file import Saved

SAVED = "elastic_shapes_saved"  # metadata: (saved study, source), until a workspace takes it


def stored_placement(layer: Layer) -> dict[str, Any]:
    """A layer's position, as JSON can hold it."""
    numbers = {name: getattr(layer, name) for name in ("scale", "translate", "rotate", "shear")}
    numbers["affine"] = layer.affine.affine_matrix
    return {name: np.asarray(value).tolist() for name, value in numbers.items()} | {
        "units": [str(unit) for unit in layer.units],
        "axis_labels": list(layer.axis_labels),
    }


def layers_of(saved: Saved) -> list[tuple[Any, dict[str, Any], str]]:
    layers = []
    for source in saved.sources:
        cells, placed = saved.cells_of(source), saved.placements[source.number]
        shapes = [shape_of(cell) for cell in cells]
        keywords = {name: placed[name] for name in ("scale", "translate", "units", "axis_labels")}
        keywords |= {name: np.array(placed[name]) for name in ("rotate", "shear", "affine")}
        keywords |= OUTLINE_STYLE | {
            "name": f"{source.name} outlines" if source.scan.shape else source.name,
            "ndim": len(placed["scale"]),
            "shape_type": [shape[0] for shape in shapes] or "polygon",
            "metadata": {SAVED: (saved, source)},
        }
        layers.append(([shape[1] for shape in shapes], keywords, "shapes"))
    return layers


def read_study(path: str | list[str]) -> list[tuple[Any, dict[str, Any], str]]:
    import napari

    from .workspace import Workspace

    paths = [path] if isinstance(path, str) else path
    layers = [layer for each in paths for layer in layers_of(study_file.load(Path(each)))]
    if (viewer := napari.current_viewer()) is not None:
        Workspace.of(viewer)  # it takes the study up as the layers arrive
    return layers


def study_reader(path: str | list[str]) -> Any:
    """File > Open, for a saved study."""
    return read_study
