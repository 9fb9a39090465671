"""Polygons in COCO and labelme files. Both count (x, y) from the image's corner."""

from typing import Any

import numpy as np

from ...curves.polygon import ellipse
from ..polygons import Shape, from_corners, whole_number

_NO_AREA = {
    "point": "is a point",
    "points": "is a point",
    "line": "is an open line",
    "linestrip": "is an open line",
    "mask": "is a bitmap, not a polygon",
}


def is_coco(document: Any) -> bool:
    return isinstance(document, dict) and {"annotations", "images"} <= document.keys()


def is_labelme(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("shapes"), list)


def _plain(values: Any) -> dict[str, Any]:
    given = values if isinstance(values, dict) else {}
    return {name: value for name, value in given.items() if isinstance(value, str | int | float)}


def coco_shapes(document: dict[str, Any]) -> list[Shape]:
    """Each image is a source, and each annotation keeps its id and its category."""
    images = {image["id"]: image.get("file_name", image["id"]) for image in document["images"]}
    classes = {each["id"]: each["name"] for each in document.get("categories", ())}
    shapes = []
    for annotation in document["annotations"]:
        image, category = annotation["image_id"], annotation.get("category_id")
        row = _plain(annotation.get("attributes")) | {
            "label": whole_number(annotation.get("id")),
            "source": str(images.get(image, image)),
            "class": classes.get(category, category),
        }
        segmentation = annotation.get("segmentation")
        if annotation.get("iscrowd"):
            shapes.append(Shape([], row, "is a crowd"))
        elif isinstance(segmentation, dict):
            shapes.append(Shape([], row, "is a run-length mask, not a polygon"))
        elif segmentation is None or not len(segmentation):
            shapes.append(Shape([], row, "is only a box"))
        else:
            shapes.append(
                Shape([from_corners(np.reshape(xy, (-1, 2))) for xy in segmentation], row)
            )
    return shapes


def _labelme_ring(kind: str, xy: np.ndarray) -> np.ndarray:
    if kind == "rectangle" and len(xy) == 2:
        (left, top), (right, bottom) = xy
        return np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    if kind == "circle":
        return ellipse(xy[0], *np.eye(2) * np.hypot(*(xy[1] - xy[0])))
    return xy


def labelme_shapes(document: dict[str, Any]) -> list[Shape]:
    """Polygons of one class and one group are pieces of one object."""
    shapes: dict[Any, Shape] = {}
    for position, drawn in enumerate(document["shapes"]):
        kind, group = drawn.get("shape_type") or "polygon", drawn.get("group_id")
        row = _plain(drawn.get("flags")) | {"label": whole_number(group), "class": drawn["label"]}
        if kind in _NO_AREA:
            shapes[position] = Shape([], row | {"label": None}, _NO_AREA[kind])
            continue
        key = position if group is None else (drawn["label"], group)
        shape = shapes.setdefault(key, Shape([], row))
        ring = _labelme_ring(kind, np.asarray(drawn["points"], float).reshape(-1, 2))
        shape.rings = [*shape.rings, from_corners(ring)]
    return list(shapes.values())
