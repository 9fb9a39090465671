"""Text without a header: Cellpose's outlines, and blocks of "x y" lines."""

import re

import numpy as np
from skimage.draw import line, polygon

from ..errors import InputError, OutlineError
from ..outlines import traces
from ..outlines.region import Pixels, Region
from . import limits
from .polygons import NoOutlines, Shape
from .text import HEADER_WITHIN, is_number, lines_of, numbers

FIELDS_AT_ONCE = 100_000  # as text, a number takes ten times the memory
_CELLPOSE_LINE = re.compile(r"\d+(?:\s*[,;\t]\s*\d+)*+[,;\s]*", re.A)


def is_cellpose(text: str, file_name: str) -> bool:
    first = next((line.strip() for line in lines_of(text) if line.strip()), "")
    named = file_name.lower().endswith("_cp_outlines.txt")
    return named or (_CELLPOSE_LINE.fullmatch(first) is not None and first.count(",") >= 5)


def _pixels_outline(centres: np.ndarray) -> np.ndarray:
    """The outline round the pixels that a chain of pixel centres encloses and passes through."""
    corner = centres.min(axis=0)
    local, size = centres - corner, np.ptp(centres, axis=0) + 1
    limits.check(int(size[0]) * int(size[1]), limits.OUTLINE_PIXELS, "pixels in one outline's box")
    mask = np.zeros(size, bool)
    mask[polygon(local[:, 0], local[:, 1], mask.shape)] = True
    for start, end in zip(local.tolist(), np.roll(local, -1, axis=0).tolist(), strict=True):
        mask[line(*start, *end)] = True
    region = Region.traced(Pixels.of(0, 0, mask), mask.shape)
    if region.enclosed_area < 3:
        raise OutlineError("It", "covers fewer than 3 pixels", "")
    return traces.corners_of(region.trace) + corner


def cellpose_shapes(text: str) -> list[Shape]:
    """A line a cell: x, y, x, y, ... of its outermost pixels. The line's number is its label."""
    shapes = []
    for label, content in enumerate(text.rstrip().split("\n"), start=1):
        content = content.strip()
        fields = re.findall(r"\d+", content)
        if (content and not _CELLPOSE_LINE.fullmatch(content)) or len(fields) % 2:
            raise InputError(
                f"Line {label} is not whole numbers in pairs, so the file is cut short or was "
                "changed. Export it from Cellpose again."
            )
        limits.check(len(fields) // 2, limits.VERTICES, "vertices in one outline", "Simplify it.")
        shape = Shape([], {"label": label}, traced=True)
        try:
            if fields:
                shape.rings = [_pixels_outline(np.array(fields, np.int32).reshape(-1, 2)[:, ::-1])]
        except OutlineError as error:
            shape.problem = error.reason
        shapes.append(shape)
    return shapes


def _fields(content: str) -> tuple[list[str], str]:
    delimiter = next((mark for mark in ";\t|" if mark in content), " ")
    if delimiter == " " and re.search(r",\s|^[^\s,]*(,[^\s,]*)+$", content):
        delimiter = ","
    fields = content.split() if delimiter == " " else content.split(delimiter)
    return [field for field in (field.strip().strip('"') for field in fields) if field], delimiter


def block_shapes(text: str) -> list[Shape]:
    """One x and y a line, and an empty line between outlines, perhaps under a title."""
    fields: list[str] = []
    lines: list[int] = []
    values: list[np.ndarray] = []
    starts, count, delimiter = [], 0, " "
    for number, content in enumerate(lines_of(text), start=1):
        own, mark = _fields(content.strip())
        if not own or own[0].startswith("#"):
            starts.append(count)
        elif len(own) == 2 and (count or all(map(is_number, own))):
            if len(fields) >= FIELDS_AT_ONCE:
                values.append(numbers(fields, lines, delimiter))
                fields, lines = [], []
            count, delimiter = count + 1, mark
            fields += own
            lines += [number, number]
        elif count:
            raise InputError(f"Line {number} is not one x and one y. Mend or remove it.")
        elif number > HEADER_WITHIN or (len(own) > 2 and all(map(is_number, own))):
            break
    if not count:
        raise NoOutlines(
            "It has no header with x and y, nor lines of two numbers. Put a header such as "
            "id,x,y above the coordinates."
        )
    points = np.concatenate([*values, numbers(fields, lines, delimiter)]).reshape(-1, 2)[:, ::-1]
    blocks = [block for block in np.split(points, starts) if len(block)]
    if max(map(len, blocks)) < 3:
        raise InputError("Empty lines leave no outline 3 points. Put them only between outlines.")
    return [Shape([block], {}) for block in blocks]
