"""GeoJSON, as QuPath writes and reads it."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from skimage.measure import points_in_poly

from ...errors import NoOutlines
from ...notes import Level, Note, Notes
from ...outlines.collection import IDENTITY, SIZES, Outlines
from ...outlines.outline import FLAGS
from ..polygons import OWN, Shape, exported, from_corners, own_notes, plain_entries, whole_number

PROBLEMS = {"Point": "is a point", "LineString": "is an open line"}
CELL_TYPES = "cell", "detection", "PathCellObject", "PathDetectionObject"
NUCLEI = "qupath_nuclei"  # the code of a note
REGION = "is a region round cells"

Feature = dict[str, Any]


def _children(feature: Feature) -> list[Any]:
    return feature.get("childObjects") or _properties(feature).get("childObjects") or []


def _properties(feature: Feature) -> dict[str, Any]:
    return feature.get("properties") or {}


def _features(node: Any) -> Iterator[Feature]:
    kind = node.get("type") if isinstance(node, dict) else None
    if isinstance(node, list) or kind == "FeatureCollection":
        for child in node if isinstance(node, list) else node["features"]:
            yield from _features(child)
    elif kind == "Feature":
        yield node
        yield from _features(_children(node))
    elif isinstance(kind, str) and ("coordinates" in node or "geometries" in node):
        yield {"geometry": node}
    else:
        raise NoOutlines(
            "It is JSON, but not GeoJSON, COCO, labelme or VIA. In QuPath, use File > Export "
            "objects."
        )


def _is_cell(feature: Feature) -> bool:
    """QuPath has named an object's type in three ways."""
    properties = _properties(feature)
    kinds = properties.get("objectType"), properties.get("object_type"), feature.get("id")
    return any(kind in CELL_TYPES for kind in kinds)


def _rings(geometry: dict[str, Any]) -> list[Any]:
    if geometry.get("type") == "GeometryCollection":
        return [ring for part in geometry["geometries"] for ring in _rings(part)]
    if geometry.get("type") == "MultiPolygon":
        return [ring for polygon in geometry["coordinates"] for ring in polygon]
    return geometry["coordinates"] if geometry.get("type") == "Polygon" else []


def _measurements(properties: dict[str, Any], notes: Notes) -> dict[str, float]:
    measurements = properties.get("measurements") or {}
    if isinstance(measurements, list):  # before QuPath 0.4
        measurements = {entry["name"]: entry["value"] for entry in measurements}
    numbers = {}
    for name, value in measurements.items():
        try:
            numbers[name] = float(value)
        except (TypeError, ValueError):
            if value is not None:
                notes.warn(
                    "not_a_number",
                    f"Where the measurement {name!r} is not a number, it was left empty.",
                )
    return numbers


def _row(feature: Feature, notes: Notes) -> dict[str, Any]:
    properties = _properties(feature)
    row = plain_entries(properties)
    row |= _measurements(properties, notes)
    named = properties.get("classification")
    if isinstance(named, dict):
        row["classification"] = named.get("name") or ": ".join(named.get("names", ()))
    label = whole_number(row.get("label", row.get("name")))
    if label is None and "label" in row:
        row.setdefault("name", row["label"])
    own_id = feature.get("id", row.get("id"))
    if label is None:
        label = whole_number(own_id)
    if "id" in feature and (label is None or whole_number(own_id) != label):
        row["feature_id"] = own_id
    row = {name: value for name, value in row.items() if name not in IDENTITY} | {"label": label}
    if plane := (feature.get("geometry") or {}).get("plane"):
        row |= {"frame": int(plane.get("t", 0)), "slice": int(plane.get("z", 0))}
    return row


def _restore(shape: Shape, stored: dict[str, Any]) -> None:
    """Take the row that was stored with a feature, bar whatever has been edited since."""
    now, written = shape.row, _row(_feature(np.zeros((1, 2)), stored), Notes())
    shape.row = {}
    own_notes(shape, stored)
    for name in (now.keys() | written.keys()) - {"feature_id", *SIZES}:
        value, before = (
            row.get(name, 0 if name in ("frame", "slice") else None) for row in (now, written)
        )
        if value is None and name == "classification":
            shape.row.pop(name, None)
        elif value is not None and value != before:
            shape.row[name] = value


def _shape(feature: Feature, objects: str, notes: Notes) -> Shape:
    geometry = feature.get("nucleusGeometry" if objects == "nuclei" else "geometry") or {}
    shape = Shape(
        [from_corners(ring) for ring in _rings(geometry) if len(ring)], _row(feature, notes)
    )
    shape.may_be_class = not _is_cell(feature)
    if not shape.rings:
        lacking = "has no nucleus" if objects == "nuclei" else "has no area"
        shape.problem = PROBLEMS.get(str(geometry.get("type")).removeprefix("Multi"), lacking)
    if OWN in _properties(feature):
        _restore(shape, _properties(feature)[OWN])
    return shape


def _mark_regions(features: list[Feature], shapes: list[Shape]) -> None:
    """An annotation round several detected cells, or with several children, is no cell."""
    centres: dict[tuple[int, int], list[np.ndarray]] = {}

    def plane_of(shape: Shape) -> tuple[int, int]:
        return shape.row.get("frame", 0), shape.row.get("slice", 0)

    for feature, shape in zip(features, shapes, strict=True):
        if _is_cell(feature) and shape.rings:
            centres.setdefault(plane_of(shape), []).append(shape.rings[0].mean(axis=0))
    by_plane = {plane: np.array(points) for plane, points in centres.items()}
    for feature, shape in zip(features, shapes, strict=True):
        if _is_cell(feature) or shape.trusted or shape.problem:
            continue
        cells = by_plane.get(plane_of(shape), np.empty((0, 2)))
        near = [
            (cells[((cells >= ring.min(axis=0)) & (cells <= ring.max(axis=0))).all(axis=1)], ring)
            for ring in shape.rings
        ]
        inside = sum(int(points_in_poly(*pair).sum()) for pair in near if len(pair[0]))
        if max(inside, len(_children(feature))) > 1:
            shape.problem = REGION


def shapes_of(document: Any, objects: str, notes: Notes) -> list[Shape]:
    features = list(_features(document))
    shapes = [_shape(feature, objects, notes) for feature in features]
    if objects in ("auto", "distinct"):
        _mark_regions(features, shapes)
    nuclei = sum("nucleusGeometry" in feature for feature in features)
    if nuclei and objects != "nuclei":
        subject = (
            "Nuclei, which a study pairs with their cells (to read them alone, give objects=nuclei)"
        )
        notes.append(Note(NUCLEI, subject, Level.CHOICE, nuclei))
    if any("slice" in shape.row for shape in shapes):  # QuPath leaves out the first plane's place
        for shape in shapes:
            shape.row.setdefault("slice", 0)
    return shapes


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
