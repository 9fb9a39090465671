"""Text without a header: Cellpose's outlines, IMOD's points, and blocks of "x y" lines."""

import re
from itertools import islice

import numpy as np

from ...errors import InputError, NoOutlines, OutlineError
from ...notes import Notes
from .. import limits
from ..polygons import Shape
from ..tables.fields import is_number, numbers
from ..tables.table import HEADER_WITHIN, Table, headless_table
from ..tables.text import Text
from .rings import round_chain

FIELDS_AT_ONCE = 100_000  # as text, a number takes ten times the memory
IMOD_HEADERS = {4: ["contour", "x", "y", "z"], 5: ["object", "contour", "x", "y", "z"]}
LEAP = 2.5  # times the usual step
_CELLPOSE_LINE = re.compile(r"\d+(?:\s*[,;\t]\s*\d+)*+[,;\s]*", re.A)


def is_cellpose(text: Text, file_name: str) -> bool:
    first = next((line.strip() for line in text.lines() if line.strip()), "")
    named = file_name.lower().endswith("_cp_outlines.txt")
    return named or (_CELLPOSE_LINE.fullmatch(first) is not None and first.count(",") >= 5)


def _cellpose_shape(label: int, fields: list[str]) -> Shape:
    if not fields:
        return Shape([], {"label": label})
    centres = np.array(fields, np.int32).reshape(-1, 2)[:, ::-1].astype(float)
    height, width = np.ptp(centres, axis=0) + 1
    limits.check(int(height * width), limits.OUTLINE_PIXELS, "pixels in one outline's box")
    try:
        edges = round_chain(centres)
    except OutlineError as error:
        return Shape([], {"label": label}, error.reason)
    return Shape([centres if edges is None else edges], {"label": label}, traced=edges is not None)


def cellpose_shapes(text: Text) -> list[Shape]:
    """A line a cell: x, y, x, y, ... of its outermost pixels. The line's number is its label."""
    shapes = []
    last_with_points = 0
    for label, line in enumerate(text.lines(), start=1):
        content = line.strip()
        limits.check(content.count(",") // 2, limits.VERTICES, "vertices in one outline")
        fields = re.findall(r"\d+", content)
        if (content and not _CELLPOSE_LINE.fullmatch(content)) or len(fields) % 2:
            raise InputError(
                f"Line {label} is not whole numbers in pairs, so the file is cut short or was "
                "changed. Export it from Cellpose again."
            )
        if fields:
            shapes += [_cellpose_shape(empty, []) for empty in range(last_with_points + 1, label)]
            shapes.append(_cellpose_shape(label, fields))
            last_with_points = label
    return shapes


def imod_table(text: Text, notes: Notes) -> Table | None:
    """The table that model2point writes, if the text begins like one."""
    table = headless_table(text)
    if table is None or len(table.header) not in IMOD_HEADERS:
        return None
    header = IMOD_HEADERS[len(table.header)]
    rows = [_fields(line.strip())[0] for line in islice(filter(str.strip, text.lines()), 3)]
    if len(rows) < 3 or not all(len(row) == len(header) for row in rows):
        return None
    ids_and_z = {(*row[:-3], row[-1]) for row in rows}
    is_one_contour = len(ids_and_z) == 1 and all(field.isdecimal() for field in rows[0][:-3])
    if not is_one_contour or not all(is_number(field) for row in rows for field in row):
        return None
    table.header = header
    notes.offer(
        "imod",
        f"It has no header, and was read as IMOD's {', '.join(header)}. If that is wrong, give "
        "columns=id=1,x=2,y=3 with your own column numbers.",
    )
    return table if "object" in header else _with_objects(table, notes)


def _ring_starts(points: np.ndarray) -> list[int]:
    """Where a run of points, having come round to its start, leaps away to begin anew."""
    steps = np.hypot(*np.diff(points, axis=0).T)
    travelled, starts = np.append(0, np.cumsum(steps)), [0]
    for last in np.flatnonzero(steps > LEAP * np.median(steps)) if len(steps) > 5 else ():
        first = starts[-1]
        if last - first >= 2 and len(points) - last > 3:
            closing = np.hypot(*(points[last] - points[first]))
            if closing < min(steps[last], (travelled[last] - travelled[first]) / 3):
                starts.append(int(last) + 1)
    return starts


def _with_objects(table: Table, notes: Notes) -> Table:
    """Each object numbers its contours from 1, and `model2point -contour` omits the objects."""
    records = [record for record in table.records if record[1]]
    lines = np.repeat([line for line, _ in records], 4).tolist()
    fields = [field for _, row in records for field in row]
    contours, x, y, z = numbers(fields, lines, table.delimiter).reshape(-1, 4).T
    begins = np.append(True, np.diff(contours) < 0)
    runs = np.flatnonzero(np.append(True, (np.diff(contours) != 0) | (np.diff(z) != 0)))
    begins[runs[1:]] |= contours[runs[1:]] == contours[runs[1:] - 1]
    for start, points in zip(runs, np.split(np.stack([x, y], 1), runs[1:]), strict=True):
        begins[[start + at for at in _ring_starts(points)[1:]]] = True
    if begins.sum() == 1:
        return Table(table.header, iter(records), table.delimiter)
    notes.warn(
        "imod_objects",
        "Its contours' numbers start again, or an outline closes and another follows under the "
        "same number. Each was taken for a new object. To be sure, export the model with "
        "model2point -object.",
    )
    objects = map(str, np.cumsum(begins).tolist())
    rows = ((line, [own, *row]) for own, (line, row) in zip(objects, records, strict=True))
    return Table(IMOD_HEADERS[5], rows, table.delimiter)


def _fields(content: str) -> tuple[list[str], str]:
    delimiter = next((mark for mark in ";\t|" if mark in content), " ")
    if delimiter == " " and re.search(r",\s|^[^\s,]*(,[^\s,]*)+$", content):
        delimiter = ","
    fields = content.split() if delimiter == " " else content.split(delimiter)
    return [field for field in (field.strip().strip('"') for field in fields) if field], delimiter


def block_shapes(text: Text) -> list[Shape]:
    """One x and y a line, and an empty line between outlines, perhaps under a title."""
    fields: list[str] = []
    lines: list[int] = []
    values: list[np.ndarray] = []
    starts, count, delimiter = [], 0, " "
    for number, content in enumerate(text.lines(), start=1):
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
            raise InputError(
                f"Line {number} is not one x and one y. Correct the line, or remove it."
            )
        elif number > HEADER_WITHIN or (len(own) > 2 and all(map(is_number, own))):
            break
    if not count:
        raise NoOutlines(
            "It has no header with x and y, nor lines of two numbers. Put a header such as id,x,y "
            "above the coordinates, or give columns=id=1,x=2,y=3 with your own column numbers."
        )
    points = np.concatenate([*values, numbers(fields, lines, delimiter)]).reshape(-1, 2)[:, ::-1]
    blocks = [block for block in np.split(points, starts) if len(block)]
    if max(map(len, blocks)) < 3:
        raise InputError(
            "Empty lines cut the points into groups of fewer than 3. Put empty lines only between "
            "outlines."
        )
    return [Shape([block], {}) for block in blocks]
