"""labelme's polygons, rectangles, circles and masks."""

import base64
import io
from typing import Any

import numpy as np

from ....curves.polygon import ellipse
from ....errors import InputError
from ....notes import Notes
from ... import limits
from ...polygons import Shape, from_corners, plain_entries, whole_number
from ..rings import round_mask

_NO_AREA = {
    "point": "is a point",
    "points": "is a point",
    "line": "is an open line",
    "linestrip": "is an open line",
}


def is_labelme(document: Any) -> bool:
    return isinstance(document, dict) and isinstance(document.get("shapes"), list)


def _mask(encoded: str) -> np.ndarray:
    from PIL.PngImagePlugin import PngImageFile

    try:
        with PngImageFile(io.BytesIO(base64.b64decode(encoded))) as image:
            limits.check(image.width * image.height, limits.MASK_PIXELS, "pixels in one mask's box")
            return np.asarray(image.convert("L")) > 0
    except (OSError, SyntaxError) as error:
        raise InputError(f"One of its masks is not a PNG ({error}). Save it again.") from None


def _rings(kind: str, drawn: dict[str, Any]) -> list[np.ndarray]:
    xy = np.asarray(drawn["points"], float).reshape(-1, 2)
    if kind == "mask":  # its points are the first and the last pixel of its box
        left, top = map(int, xy.min(axis=0))
        return round_mask(_mask(drawn["mask"]), top, left)
    if kind == "rectangle" and len(xy) == 2:
        (left, top), (right, bottom) = xy
        xy = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    elif kind == "circle":
        xy = ellipse(xy[0], *np.eye(2) * np.hypot(*(xy[1] - xy[0])))
    return [from_corners(xy)]


def shapes_of(document: dict[str, Any], notes: Notes) -> list[Shape]:
    """Polygons of one class and one group are pieces of one object."""
    height, width = document.get("imageHeight"), document.get("imageWidth")
    size = (float(height), float(width)) if height and width else None
    shapes: dict[Any, Shape] = {}
    for position, drawn in enumerate(document["shapes"]):
        kind, group = drawn.get("shape_type") or "polygon", drawn.get("group_id")
        row = plain_entries(drawn.get("flags"))
        row |= {"label": whole_number(group), **plain_entries({"class": drawn["label"]})}
        if kind in _NO_AREA:
            shapes[position] = Shape([], row | {"label": None}, _NO_AREA[kind])
            continue
        key = position if group is None else (drawn["label"], group)
        traced = True if kind == "mask" else None
        shape = shapes.setdefault(key, Shape([], row, traced=traced, image_size=size))
        shape.rings = [*shape.rings, *_rings(kind, drawn)]
    return list(shapes.values())
