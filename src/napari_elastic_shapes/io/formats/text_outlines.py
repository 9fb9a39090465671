"""Outlines in text files and tables, of whichever layout."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import NoOutlines
from ...notes import Notes
from ...outlines.collection import Outlines
from ...outlines.findings import Findings
from ...progress import Progress, silent
from ..file_errors import expecting
from ..polygons import Reading, Shape
from ..tables.table import find_table, headless_table
from ..tables.text import Text
from . import columns, coordinates, plain_outlines, tps
from .annotations import via, yolo
from .collecting import collect

SNIFFED_BYTES = 2**18


def _is_via_header(names: list[str]) -> bool:
    return via.CSV_COLUMN in names


def _shapes(
    text: Text, file_name: str, reading: Reading, notes: Notes, progress: Progress
) -> tuple[str, list[Shape]]:
    """What kind of text it is, and its shapes."""
    given = columns.given_columns(reading.how.columns)
    if plain_outlines.is_cellpose(text, file_name) and not given:
        return "Cellpose outlines", plain_outlines.cellpose_shapes(text)
    if tps.is_tps(text):
        return "TPS", tps.shapes_of(text, notes)
    if table := find_table(text, _is_via_header):
        with expecting("VIA"):
            return "VIA", via.shapes_of_table(table)
    if given and all(column.isdecimal() for column in given.values()):
        table = headless_table(text) if {"x", "y"} <= given.keys() else None
    else:
        table = find_table(text, partial(columns.is_header, given=given))
    if table is not None:
        return coordinates.KIND, coordinates.shapes_of(table, given, notes, progress)
    if given:
        raise NoOutlines(f"No line names the columns of {reading.how.columns}. Check their names.")
    if table := plain_outlines.imod_table(text, notes):
        return "IMOD points", coordinates.shapes_of(table, {}, notes, progress)
    return "blocks of x and y", plain_outlines.block_shapes(text)


def _findings(text: Text, path: Path, reading: Reading, progress: Progress) -> Findings:
    notes, image = Notes(text.notes), None
    if not reading.how.columns and yolo.is_yolo(text):
        kind, (shapes, image) = yolo.KIND, yolo.shapes_of(text, path)
    else:
        kind, shapes = _shapes(text, path.name, reading, notes, progress)
    findings = collect(shapes, reading, kind, notes, progress)
    findings.image = image
    return findings


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    return _findings(Text.of_file(path, reading.encoding), path, reading, progress)


def holds_outlines(path: Path) -> bool:
    """Whether its beginning is surely outlines. napari's own CSV is left to napari."""
    with path.open("rb") as stream:
        head = stream.read(SNIFFED_BYTES)
    beginning = Text.of_bytes(head).whole()
    if len(head) == SNIFFED_BYTES:
        beginning = beginning.rpartition("\n")[0]
    text = Text.of_bytes(beginning.encode())
    if find_table(text, columns.is_napari_header):
        return False
    if find_table(text, _is_via_header):
        return True
    if yolo.is_yolo(text):
        return yolo.image_of(path) is not None
    table = find_table(text, columns.is_header)
    if table is not None and table.find(*columns.ID_NAMES) is None:
        return False  # as likely a table of points
    if plain_outlines.is_cellpose(text, path.name):
        return path.name.lower().endswith("_outlines.txt")
    fewest = 2 if table is None else 1  # one block of numbers could be anything
    return len(_findings(text, path, Reading(), silent).outlined) >= fewest


def write(outlines: Outlines, path: Path, provenance: Mapping[str, Any]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        coordinates.write(outlines, stream, "\t" if path.suffix.lower() == ".tsv" else ",")
