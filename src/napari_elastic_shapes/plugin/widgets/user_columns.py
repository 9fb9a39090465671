"""The features that users have put on their layers, by cell."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from napari.layers import Labels, Layer

from ..outline_layer import ID, OWN_COLUMNS
from ..state.cells import Key
from ..workspace import Workspace

NONE = "(none)"
NOT_CONDITIONS = {ID, "index", "label", "frame"}


def _own_names(layer: Layer) -> list[Any]:
    ours = NOT_CONDITIONS | set(layer.metadata.get(OWN_COLUMNS, ()))
    return [name for name in layer.features if name not in ours]


def _label_rows(layer: Labels, keys: Sequence[Key]) -> list[int]:
    """napari ties a Labels layer's features to labels by `index`, or else by row number."""
    features = layer.features
    labels = features.get("index", features.get("label", range(len(features))))
    if "frame" in features and layer.ndim > 2:
        rows = {pair: row for row, pair in enumerate(zip(features["frame"], labels, strict=True))}
        return [rows.get((key.place[0], key.label), -1) for key in keys]
    by_label = {label: row for row, label in enumerate(labels)}
    return [by_label.get(key.label, -1) for key in keys]


def user_columns(
    workspace: Workspace, layers: Sequence[Layer], keys: Sequence[Key]
) -> pd.DataFrame:
    """A row for each key: the features of `layers` and their partners, the layer and the frame."""
    columns: dict[str, list[Any]] = {}
    for chosen in layers:
        binding = workspace.binding_of(chosen)
        own = [at for at, key in enumerate(keys) if binding and key.source == binding.source.number]
        sides: list[tuple[Layer, list[int]]] = [] if binding else [(chosen, [])]
        if binding and binding.labels is not None:
            sides.append((binding.labels, _label_rows(binding.labels, [keys[at] for at in own])))
        if binding and binding.outlines is not None:
            row_of = {key: row for row, key in enumerate(binding.outlines.row_keys())}
            sides.append((binding.outlines.layer, [row_of.get(keys[at], -1) for at in own]))
        for layer, rows in sides:
            for name in _own_names(layer):
                column, values = (
                    columns.setdefault(str(name), [None] * len(keys)),
                    layer.features[name].tolist(),
                )
                for at, row in zip(own, rows, strict=True):
                    column[at] = values[row] if row >= 0 else column[at]
    if len(layers) > 1:
        columns["layer"] = [workspace.study.sources[key.source].name for key in keys]
    if any(layer.ndim > 2 for layer in layers):
        columns["frame"] = [key.place[0] if key.place else 0 for key in keys]
    return pd.DataFrame(columns, index=range(len(keys)))
