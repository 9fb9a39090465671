"""COCO's annotations, the lists of results that models write, and Segment Anything's files."""

from typing import Any

import numpy as np

from ....notes import Notes
from ...polygons import Shape, from_corners, plain_entries, whole_number
from ..rings import united
from . import run_lengths


def is_coco(document: Any) -> bool:
    if isinstance(document, list):
        return bool(document) and isinstance(document[0], dict) and "segmentation" in document[0]
    has_images = isinstance(document, dict) and not document.keys().isdisjoint(("images", "image"))
    return has_images and "annotations" in document


def _shape(segmentation: Any, row: dict[str, Any], image: dict[str, Any]) -> Shape:
    if isinstance(segmentation, dict):
        rings = run_lengths.rings_of(segmentation)
        height, width = map(int, segmentation["size"])
        return Shape(rings, row, traced=True, image_size=(height, width))
    if not segmentation:
        return Shape([], row, "is only a box")
    if not isinstance(segmentation[0], list):  # some tools leave out the outer list
        segmentation = [segmentation]
    polygons = [from_corners(np.reshape(xy, (-1, 2))) for xy in segmentation]
    shape = Shape(united(polygons), row)
    if image.get("height") and image.get("width"):
        shape.image_size = float(image["height"]), float(image["width"])
    return shape


def shapes_of(document: Any, notes: Notes) -> list[Shape]:
    """Each image is a source, and each annotation keeps its id and its category."""
    if isinstance(document, list):
        document = {"annotations": document}
    images = {image["id"]: image for image in document.get("images", ())}
    classes = {each["id"]: each["name"] for each in document.get("categories", ())}
    annotations = document["annotations"]
    # CVAT marks every object that it exports as a mask so.
    only_crowds = all(each.get("iscrowd") for each in annotations if each.get("segmentation"))
    if only_crowds and any(each.get("iscrowd") for each in annotations):
        notes.warn(
            "only_crowds",
            "Every object is marked as a crowd, as in CVAT's export of masks, so each was read as "
            "one cell.",
        )
    shapes = []
    for annotation in annotations:
        image_id, category = annotation.get("image_id"), annotation.get("category_id")
        image = images.get(image_id, {})
        row = plain_entries(annotation.get("attributes")) | plain_entries(
            {"class": classes.get(category, category), "score": annotation.get("score")}
        )
        row["label"] = whole_number(annotation.get("id"))
        if image_id is not None:
            row["source"] = str(image.get("file_name", image_id))
        if annotation.get("iscrowd") and not only_crowds:
            shapes.append(Shape([], row, "is a crowd"))
        else:
            shapes.append(_shape(annotation.get("segmentation"), row, image))
    return shapes
