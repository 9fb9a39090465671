"""GeoJSON, as QuPath writes and reads it."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..outlines.collection import IDENTITY, Outlines
from ..outlines.findings import Findings
from ..outlines.outline import FLAGS
from ..progress import Progress, silent
from . import limits
from .polygons import (
    OWN,
    NoOutlines,
    Reading,
    Shape,
    collect,
    exported,
    from_corners,
    own_notes,
    whole_number,
)
from .text import read_text

PROBLEMS = {"Point": "is a point", "LineString": "is an open line"}
_NOT_BRACKETS = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[^"\[\]{}]+')


def _depth(text: str) -> int:
    brackets = np.frombuffer(_NOT_BRACKETS.sub("", text).encode(), np.uint8)
    return int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0))


def _features(node: Any) -> Iterator[dict[str, Any]]:
    kind = node.get("type") if isinstance(node, dict) else None
    if isinstance(node, list) or kind == "FeatureCollection":
        for child in node if isinstance(node, list) else node["features"]:
            yield from _features(child)
    elif kind == "Feature":
        yield node
    elif isinstance(kind, str) and ("coordinates" in node or "geometries" in node):
        yield {"geometry": node}
    else:
        raise NoOutlines("It is JSON, but not GeoJSON. In QuPath, use File > Export objects.")


def _rings(geometry: dict[str, Any]) -> list[Any]:
    if geometry.get("type") == "GeometryCollection":
        return [ring for part in geometry["geometries"] for ring in _rings(part)]
    if geometry.get("type") == "MultiPolygon":
        return [ring for polygon in geometry["coordinates"] for ring in polygon]
    return geometry["coordinates"] if geometry.get("type") == "Polygon" else []


def _row(properties: dict[str, Any]) -> dict[str, Any]:
    measurements = properties.get("measurements") or {}
    if isinstance(measurements, list):  # before QuPath 0.4
        measurements = {entry["name"]: entry["value"] for entry in measurements}
    row = {k: v for k, v in properties.items() if isinstance(v, str | int | float)}
    row |= {name: float(value) for name, value in measurements.items() if value is not None}
    named = properties.get("classification")
    if isinstance(named, dict):
        row["classification"] = named.get("name") or ": ".join(named.get("names", ()))
    label = whole_number(row.get("label", row.get("name")))
    if label is None and "label" in row:
        row.setdefault("name", row["label"])
    return {name: value for name, value in row.items() if name not in IDENTITY} | {"label": label}


def _shape(feature: dict[str, Any]) -> Shape:
    geometry, properties = feature.get("geometry") or {}, feature.get("properties") or {}
    shape = Shape([from_corners(ring) for ring in _rings(geometry) if ring], _row(properties))
    if not shape.rings:
        shape.problem = PROBLEMS.get(str(geometry.get("type")).removeprefix("Multi"), "has no area")
    if plane := geometry.get("plane"):
        shape.row |= {"frame": int(plane.get("t", 0)), "slice": int(plane.get("z", 0))}
    if OWN in properties:
        shape.row = {}
        own_notes(shape, properties[OWN])
    return shape


def is_geojson(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(2**20).replace(b"\0", b"")
    return re.search(rb'"type"\s*:\s*"(Multi)?Polygon"', head) is not None


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    text, notes = read_text(path, reading.encoding)
    limits.check(_depth(text), limits.NESTING, "levels of nesting", "Export it again.")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"It is cut short or not JSON ({error.msg}, line {error.lineno}). Export it again."
        ) from None
    shapes = [_shape(feature) for feature in _features(document)]
    if any("slice" in shape.row for shape in shapes):  # QuPath leaves out the first plane's place
        for shape in shapes:
            shape.row.setdefault("slice", 0)
    found = collect(shapes, reading)
    found.notes += notes
    return found


def _feature(xy: np.ndarray, notes: dict[str, Any]) -> dict[str, Any]:
    row = notes["row"]
    ring = np.vstack([xy, xy[:1]])
    geometry: dict[str, Any] = {"type": "Polygon", "coordinates": [ring.tolist()]}
    if row.get("frame") or row.get("slice"):
        geometry["plane"] = {"c": -1, "z": int(row.get("slice", 0)), "t": int(row.get("frame", 0))}
    numbers = {k: v for k, v in row.items() if isinstance(v, int | float) and k not in FLAGS}
    properties = {
        "objectType": row.get("objectType", "annotation"),
        "name": str(row.get("name", row["label"])),
        "label": row["label"],
        "measurements": {name: float(value) for name, value in numbers.items()},
        OWN: notes,
    }
    if "classification" in row:
        properties["classification"] = {"name": row["classification"]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def write(outlines: Outlines, path: Path, provenance: Mapping[str, Any]) -> None:
    features = [_feature(*polygon) for polygon in exported(outlines)]
    document = {"type": "FeatureCollection", "features": features, OWN: provenance}
    path.write_text(json.dumps(document), encoding="utf-8")
