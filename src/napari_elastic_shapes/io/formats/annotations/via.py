"""The VGG Image Annotator (VIA): JSON and CSV of versions 1 and 2, and projects of version 3."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....curves.polygon import ellipse
from ....errors import InputError
from ....notes import Notes
from ... import limits
from ...polygons import Shape, from_corners, plain_entries
from ...tables.table import Table

CSV_COLUMN = "regionshapeattributes"
_NO_AREA = {"point": "is a point", "polyline": "is an open line", "line": "is an open line"}
_OWN_NAMES = "source", "frame", "slice"


def _images(document: Mapping[str, Any]) -> list[Any]:
    return list(document.get("_via_img_metadata", document).values())


def _is_version_3(document: Mapping[str, Any]) -> bool:
    return {"project", "file", "metadata"} <= document.keys()


def is_via(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    if "_via_img_metadata" in document or _is_version_3(document):
        return True
    first = next(iter(document.values()), None)
    return isinstance(first, dict) and {"filename", "regions"} <= first.keys()


def _features(attributes: Any) -> dict[str, Any]:
    """Ticked boxes become one text. An attribute called label is a class, as in labelme."""
    given = attributes if isinstance(attributes, dict) else {}
    ticked = {
        name: ", ".join(option for option, is_ticked in value.items() if is_ticked)
        for name, value in given.items()
        if isinstance(value, dict)
    }
    names = {"label": "class"} | {name: f"input_{name}" for name in _OWN_NAMES}
    entries = plain_entries(given | ticked).items()
    return {names.get(name, name): value for name, value in entries if value != ""}


def _ring(drawn: Mapping[str, Any]) -> np.ndarray | None:
    kind = drawn["name"]
    if kind in ("polygon", "polyline"):
        xy = np.array([drawn["all_points_x"], drawn["all_points_y"]], float).T
        if kind == "polygon":
            return xy
        # Many draw outlines with the polyline, and end near where they began.
        steps = np.hypot(*np.diff(xy, axis=0).T)
        return xy if len(xy) > 4 and np.hypot(*(xy[-1] - xy[0])) <= steps.max() else None
    if kind == "rect":
        corner, size = np.array(
            [[drawn["x"], drawn["y"]], [drawn["width"], drawn["height"]]], float
        )
        return corner + size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    if kind in ("circle", "ellipse"):
        radii = [drawn["r"]] * 2 if kind == "circle" else [drawn["rx"], drawn["ry"]]
        cosine, sine = np.cos(float(drawn.get("theta", 0))), np.sin(float(drawn.get("theta", 0)))
        axes = np.array(radii, float)[:, None] * [[cosine, sine], [-sine, cosine]]
        return ellipse(np.array([drawn["cx"], drawn["cy"]], float), *axes)
    return None


def _shape(drawn: Mapping[str, Any], image: Any, *attributes: Any) -> Shape:
    row = {name: value for each in attributes for name, value in _features(each).items()}
    row["source"] = str(image)
    ring = _ring(drawn)
    if ring is None:
        return Shape([], row, _NO_AREA.get(drawn["name"], "is of a kind that VIA does not have"))
    return Shape([from_corners(ring)], row)


def _as_version_2(code: int, *numbers: float) -> dict[str, Any]:
    """Version 3 has a list of numbers, of which the first says what kind of shape it is."""
    if code in (6, 7):
        name = "polygon" if code == 7 else "polyline"
        return {"name": name, "all_points_x": numbers[::2], "all_points_y": numbers[1::2]}
    name, *fields = {
        1: ["point"],
        2: ["rect", "x", "y", "width", "height"],
        3: ["circle", "cx", "cy", "r"],
        4: ["ellipse", "cx", "cy", "rx", "ry"],
        5: ["line"],
    }.get(code, ["point"])  # the others are extreme points of a box or a circle
    return {"name": name, **dict(zip(fields, numbers, strict=False))}


def _shapes_of_version_3(project: Mapping[str, Any]) -> list[Shape]:
    shapes = []
    for region in project["metadata"].values():
        if not region.get("xy"):
            continue
        if region.get("z"):
            raise InputError("Its regions were drawn on a video. Annotate the frames as images.")
        file = project["view"][str(region["vid"])]["fid_list"][0]
        attributes = {}
        for number, value in region.get("av", {}).items():
            attribute = project["attribute"][number]
            attributes[attribute["aname"]] = (attribute.get("options") or {}).get(value, value)
        image = project["file"][str(file)]["fname"]
        shapes.append(_shape(_as_version_2(*region["xy"]), image, attributes))
    return shapes


def shapes_of(document: Mapping[str, Any], notes: Notes) -> list[Shape]:
    """Each image is a source."""
    if _is_version_3(document):
        return _shapes_of_version_3(document)
    shapes = []
    for image in _images(document):
        regions, of_file = image["regions"], image.get("file_attributes")
        for region in regions.values() if isinstance(regions, dict) else regions:
            drawn, attributes = region["shape_attributes"], region.get("region_attributes")
            shapes.append(_shape(drawn, image["filename"], of_file, attributes))
    return shapes


def shapes_of_table(table: Table) -> list[Shape]:
    """A row a region, with JSON in its fields. An image without regions has a row too."""
    image, drawn = table.named("filename"), table.named(CSV_COLUMN)
    others = [
        at for at in map(table.find, ("fileattributes", "regionattributes")) if at is not None
    ]
    shapes = []
    for line, fields in (record for record in table.records if record[1]):
        texts = [fields[at] or "{}" for at in (drawn, *others)]
        depth = max(text.count("{") + text.count("[") for text in texts)
        limits.check(depth, 10 * limits.NESTING, f"brackets on line {line}", "Export it again.")
        try:
            region, *attributes = map(json.loads, texts)
        except json.JSONDecodeError:
            raise InputError(
                f"The attributes on line {line} are not valid JSON. Export the annotations from "
                "VIA again."
            ) from None
        if region:
            shapes.append(_shape(region, fields[image], *attributes))
    return shapes
