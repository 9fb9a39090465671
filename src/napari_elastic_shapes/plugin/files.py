"""napari's File > Open and File > Save, for outlines."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.utils.notifications import show_warning

from ..errors import InputError, OutlineError
from ..io.batch import read_batch
from ..io.formats import format_to_read
from ..io.outline_files import outlines_of, write_outlines
from ..io.polygons import Reading, whole_number
from ..outlines.collection import Outlines, describe_skipped, records_of
from ..outlines.findings import Findings, Found
from ..outlines.label_image import plane_identity
from ..outlines.outline import FLAGS, describe_flags, spacing_of
from ..study.cell import Drawing
from .polygons import OUTLINE_STYLE, as_keywords, drawable
from .sync.outline_features import ID, OWN_COLUMNS
from .sync.outline_link import OutlineLink

LayerData = tuple[Any, dict[str, Any], str]
REWRITTEN = ["frame", "slice", "area", "perimeter", "flags", "decision", "outlier_score"]


def _holds_outlines(path: Path) -> bool:
    """Label images and napari's own CSV are left to napari."""
    file_format = format_to_read(path)
    return file_format is not None and file_format.detect is not None and file_format.detect(path)


def outline_reader(path: str | list[str]) -> Any:
    paths = [path] if isinstance(path, str) else path
    try:
        ours = all(_holds_outlines(Path(each)) for each in paths)
    except Exception:  # whatever cannot even be looked into is not ours to claim
        return None
    return read_layers if ours else None


def _layer(outlines: Outlines, name: str) -> LayerData:
    table = outlines.table
    axes = []
    if "slice" in table and table["slice"].fillna(0).any():
        axes = ["frame", "slice"]
    elif table["frame"].any():
        axes = ["frame"]
    places = table[axes].fillna(0).to_numpy(int)
    spacing = spacing_of(records_of(outlines)[0].linear)
    keywords = as_keywords(
        [drawable(points / spacing, place) for points, place in zip(outlines, places, strict=True)]
    )
    features = table.drop(columns=list(FLAGS))
    features["quality"] = [describe_flags(row) for row in table[list(FLAGS)].to_dict("records")]
    keywords |= OUTLINE_STYLE | {
        "name": name,
        "features": features,
        "scale": (1,) * len(axes) + spacing,
        "metadata": {OWN_COLUMNS: list(REWRITTEN)},
    }
    return keywords.pop("data"), keywords, "shapes"


def read_layers(path: str | list[str]) -> list[LayerData]:
    layers = []
    for name in [path] if isinstance(path, str) else path:
        outlines = outlines_of(read_batch([name], Reading()), Reading())
        remarks = " ".join([*outlines.notes, describe_skipped(outlines.skipped["reason"])]).strip()
        if not outlines:
            raise InputError(f"{name} has no closed outlines. {remarks}")
        if remarks:
            show_warning(f"{Path(name).name}: {remarks}")
        layers.append(_layer(outlines, Path(name).stem))
    return layers


def _labelled_rows(features: pd.DataFrame, drawings: list[Drawing]) -> list[dict[str, Any]]:
    """Each shape's features, with its own label if the labels tell the shapes apart."""
    rows = features.drop(columns=ID, errors="ignore").to_dict("records") or [{} for _ in drawings]
    labels = [whole_number(row.get("label")) for row in rows]
    identities = {(label, shape.place) for label, shape in zip(labels, drawings, strict=True)}
    if None in labels or len(identities) < len(drawings):
        labels = list(range(1, len(drawings) + 1))
        for row in rows:
            if "label" in row:
                row.setdefault("name", row["label"])
    return [row | {"label": label} for row, label in zip(rows, labels, strict=True)]


def write_layer(path: str, data: list[np.ndarray], attributes: dict[str, Any]) -> list[str]:
    """napari's dialog has already asked before overwriting."""
    drawings = [Drawing(*shape) for shape in zip(attributes["shape_type"], data, strict=True)]
    stack = np.max([shape.place for shape in drawings], axis=0) + 1 if drawings else ()
    linear = np.diag(np.abs(np.array(attributes["scale"][-2:], float)))
    unedited = OutlineLink.unedited_outlines(attributes, data)
    findings = Findings()
    for position, row in enumerate(_labelled_rows(attributes["features"], drawings)):
        drawing = drawings[position]
        found = Found(row | plane_identity(drawing.place, stack))
        try:
            found.outline = (unedited.get(position) or drawing.outline()).transformed(linear)
        except OutlineError as error:
            found.reason = error.reason
        findings.objects.append(found)
    outlines = Outlines(findings)
    write_outlines(outlines, path, force=True)
    if skipped := describe_skipped(outlines.skipped["reason"]):
        show_warning(f"{Path(path).name} holds closed outlines only. {skipped}")
    return [path]
