"""YOLO's segments. A line is a class, and then x and y as fractions of the image's size."""

import re
import threading
import warnings
from itertools import islice
from pathlib import Path

import numpy as np

from ....errors import InputError, NoOutlines
from ... import limits
from ...polygons import Shape, from_corners
from ...tables.text import Text

CLASS_NAMES = "classes.txt"
KIND = "YOLO"
IMAGE_SUFFIXES = ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".webp"
OVERSHOOT = 0.1  # of the image: by this much a model's polygon may reach past the border
ORIENTATION, SIDEWAYS = 0x0112, (5, 6, 7, 8)  # a photograph's EXIF tag, and its turned values
_CLASS = re.compile(r"\d{1,9}(\.0+)?", re.ASCII)

_quieting = threading.Lock()  # the filters of warnings are global, and files are read on threads


def _numbers(line: str) -> np.ndarray | None:
    fields = line.split()
    if len(fields) < 5 or not _CLASS.fullmatch(fields[0]):
        return None
    limits.check(len(fields) // 2, limits.VERTICES, "vertices in one outline")
    try:
        numbers = np.array([field.replace(",", ".") for field in fields], float)
    except ValueError:
        return None
    fractions = numbers[1:]
    are_fractions = (np.abs(fractions - 0.5) <= 0.5 + OVERSHOOT).all() and (fractions % 1).any()
    return numbers if are_fractions else None


def is_yolo(text: Text) -> bool:
    """A line as short as a box's may also be the first of a table, so then more must agree."""
    lines = [_numbers(line) for line in islice(filter(str.strip, text.lines()), 20)]
    if not lines or lines[0] is None:
        return False
    return len(lines[0]) > 6 or all(line is not None for line in lines)


def image_of(path: Path) -> Path | None:
    """The image of the same name: in `images` in place of `labels`, beside it, or a folder up."""
    folder = path.absolute().parent
    parts, folders = folder.parts, [folder, folder.parent]
    if "labels" in parts:
        at = len(parts) - 1 - parts[::-1].index("labels")
        folders.insert(0, Path(*parts[:at], "images", *parts[at + 1 :]))
    suffixes = [*IMAGE_SUFFIXES, *map(str.upper, IMAGE_SUFFIXES)]
    candidates = (each / f"{path.stem}{suffix}" for each in folders for suffix in suffixes)
    return next(filter(Path.is_file, candidates), None)


def size_of(image: Path) -> tuple[tuple[int, int], bool]:
    """Height and width as YOLO sees them, and whether it sees the image as it is stored."""
    from PIL import Image

    try:
        with _quieting, warnings.catch_warnings(action="ignore"), Image.open(image) as opened:
            orientation = opened.getexif().get(ORIENTATION, 1) if opened.format == "JPEG" else 1
            width, height = opened.size
    except (OSError, Image.DecompressionBombError) as error:
        raise InputError(
            f"It holds YOLO's segments, and the size of their image cannot be read ({error}). "
            "Save the image as PNG."
        ) from None
    return ((width, height) if orientation in SIDEWAYS else (height, width)), orientation <= 1


def _class_names(path: Path) -> list[str]:
    listed = path.with_name(CLASS_NAMES)
    return [line.strip() for line in Text.of_file(listed).lines()] if listed.is_file() else []


def shapes_of(text: Text, path: Path) -> tuple[list[Shape], Path | None]:
    """Also returns the image, unless it is stored turned."""
    lines = {}
    for number, line in enumerate(text.lines(), start=1):
        if line.strip():
            if (numbers := _numbers(line)) is None:
                raise InputError(
                    f"Line {number} is not a class followed by fractions from 0 to 1, as YOLO's "
                    "other lines are. Correct the line, or remove it."
                )
            lines[number] = numbers
    if max(map(len, lines.values())) < 7:
        raise NoOutlines("It holds YOLO's boxes, and no outlines. Use a model that segments.")
    image = image_of(path)
    if image is None:
        raise InputError(
            "It holds YOLO's segments, which are fractions of an image's width and height. Put "
            f"that image, such as {path.stem}.png, beside it, or in a folder 'images' beside "
            "'labels'."
        )
    size, is_upright = size_of(image)
    names, shapes = _class_names(path), []
    for number, numbers in lines.items():
        kind, values = int(numbers[0]), numbers[1:].tolist()
        row = {"label": number, "class": names[kind] if kind < len(names) else kind}
        if len(values) % 2:
            row["score"] = values.pop()
        if len(values) < 6:
            shapes.append(Shape([], row, "is only a box"))
        else:
            xy = np.reshape(values, (-1, 2)) * size[::-1]
            shapes.append(Shape([from_corners(xy)], row, traced=False, image_size=size))
    return shapes, image if is_upright else None
