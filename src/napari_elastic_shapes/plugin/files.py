"""napari's File > Open and File > Save, for outlines."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.utils.notifications import show_warning

from ..curves.polygon import clean, from_shape, to_points
from ..errors import InputError, OutlineError
from ..io import coordinates, geojson, imagej, plain_outlines
from ..io.files import read_coordinates, read_files, write_outlines
from ..io.polygons import Reading, whole_number
from ..io.text import decode, find_table
from ..outlines.collection import (
    FLAGS,
    Findings,
    Outline,
    Outlines,
    describe_flags,
    describe_skipped,
    items_of,
)
from ..outlines.label_image import plane_identity
from .layers import OUTLINE_STYLE, drawable
from .outline_layer import ID, OWN_COLUMNS, OutlineLayer

SNIFFED_BYTES = 2**18


def _holds_outlines(path: Path) -> bool:
    """Label images and napari's own CSV are left to napari."""
    suffix = path.suffix.lower()
    if suffix in (".roi", ".zip"):
        return imagej.is_roi_file(path)
    if suffix in (".geojson", ".json"):
        return geojson.is_geojson(path)
    with path.open("rb") as stream:
        head = stream.read(SNIFFED_BYTES)
    text = (
        head.decode("utf-8", "ignore")
        if head[:2] not in (b"\xff\xfe", b"\xfe\xff")
        else decode(head)[0]
    )
    text = decode(text.encode())[0]
    text = text.rpartition("\n")[0] if len(head) == SNIFFED_BYTES else text
    if find_table(text, coordinates.is_napari_header):
        return False
    table = find_table(text, coordinates.is_header)
    if table is not None and table.find(*coordinates.ID_NAMES) is None:
        return False  # as likely a table of points
    if plain_outlines.is_cellpose(text, path.name):
        return path.name.lower().endswith("_outlines.txt")
    return len(read_coordinates(text, path.name, Reading()).outlines) > (table is None)


def outline_reader(path: str | list[str]) -> Any:
    try:
        ours = all(
            _holds_outlines(Path(each)) for each in ([path] if isinstance(path, str) else path)
        )
    except Exception:  # whatever cannot even be looked into is not ours to claim
        return None
    return read_layers if ours else None


def _layer(outlines: Outlines, name: str) -> tuple[Any, dict[str, Any], str]:
    table = outlines.table
    stack = table[[axis for axis in ("frame", "slice") if axis in table]].fillna(0)
    axes = 2 if "slice" in stack and stack["slice"].any() else int(stack["frame"].any())
    places = stack.to_numpy(int)[:, :axes]
    spacing = items_of(outlines)[0].spacing
    shapes = [
        drawable(points / spacing, place) for points, place in zip(outlines, places, strict=True)
    ]
    features = table.drop(columns=list(FLAGS))
    features["quality"] = [describe_flags(row) for row in table[list(FLAGS)].to_dict("records")]
    keywords = OUTLINE_STYLE | {
        "name": name,
        "shape_type": [shape[0] for shape in shapes],
        "features": features,
        "scale": (1,) * places.shape[1] + spacing,
        "metadata": {OWN_COLUMNS: ["area", "perimeter", "flags", "decision", "outlier_score"]},
    }
    return [shape[1] for shape in shapes], keywords, "shapes"


def read_layers(path: str | list[str]) -> list[tuple[Any, dict[str, Any], str]]:
    layers = []
    for each in [path] if isinstance(path, str) else path:
        outlines, _ = read_files([each], Reading())
        remarks = " ".join([*outlines.notes, describe_skipped(outlines.skipped)]).strip()
        if not outlines:
            raise InputError(f"{each} has no closed outlines. {remarks}")
        if remarks:
            show_warning(f"{Path(each).name}: {remarks}")
        layers.append(_layer(outlines, Path(each).stem))
    return layers


def write_layer(path: str, data: list[np.ndarray], attributes: dict[str, Any]) -> list[str]:
    """napari's dialog has already asked before overwriting."""
    features: pd.DataFrame = attributes["features"]
    spacing = float(abs(attributes["scale"][-2])), float(abs(attributes["scale"][-1]))
    places = [np.maximum(np.rint(vertices[0, :-2]), 0).astype(int) for vertices in data]
    stack = np.max(places, axis=0) + 1 if places else ()
    rows = features.drop(columns=ID, errors="ignore").to_dict("records") or [{} for _ in data]
    labels = [whole_number(row.get("label")) for row in rows]
    if None in labels or len(
        {(label, *at) for label, at in zip(labels, places, strict=True)}
    ) < len(data):
        rows = [
            row | {"name": row["label"]} if "label" in row and "name" not in row else row
            for row in rows
        ]
        labels = list(range(1, len(data) + 1))
    found, cells = Findings(), OutlineLayer.traced_cells(attributes, data)
    for at, (kind, vertices) in enumerate(zip(attributes["shape_type"], data, strict=True)):
        row = rows[at] | {"label": labels[at]} | plane_identity(places[at], stack)
        if at in cells:
            cell, smoothing = cells[at]
            found.outlines.append(
                Outline(cell.pixels * spacing, row | cell.flags, spacing, cell.trace, smoothing)
            )
            continue
        try:
            points = to_points(clean(from_shape(kind, vertices[:, -2:].astype(float), "It")))
            found.outlines.append(Outline(points * spacing, row, spacing))
        except OutlineError as error:
            found.skipped.append({"reason": error.reason})
    outlines = Outlines(found)
    write_outlines(outlines, path, force=True)
    if found.skipped:
        show_warning(
            f"{Path(path).name} holds closed outlines only. {describe_skipped(outlines.skipped)}"
        )
    return [path]
