"""Outlines in text files, of whichever layout."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..outlines.collection import Outlines
from ..outlines.findings import Findings
from ..progress import Progress, silent
from . import coordinates, plain_outlines
from .polygons import Reading, collect
from .text import decode, find_table, read_text

SNIFFED_BYTES = 2**18


def _findings(text: str, file_name: str, reading: Reading) -> Findings:
    if plain_outlines.is_cellpose(text, file_name):
        return collect(plain_outlines.cellpose_shapes(text), reading)
    table = find_table(text, coordinates.is_header)
    notes: list[str] = []
    shapes = coordinates.shapes_of(table, notes) if table else plain_outlines.block_shapes(text)
    findings = collect(shapes, reading)
    findings.notes += notes
    return findings


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    text, notes = read_text(path, reading.encoding)
    findings = _findings(text, path.name, reading)
    findings.notes += notes
    return findings


def holds_outlines(path: Path) -> bool:
    """Whether its beginning is surely outlines. napari's own CSV is left to napari."""
    with path.open("rb") as stream:
        head = stream.read(SNIFFED_BYTES)
    text = decode(head)[0]
    if len(head) == SNIFFED_BYTES:
        text = text.rpartition("\n")[0]
    if find_table(text, coordinates.is_napari_header):
        return False
    table = find_table(text, coordinates.is_header)
    if table is not None and table.find(*coordinates.ID_NAMES) is None:
        return False  # as likely a table of points
    if plain_outlines.is_cellpose(text, path.name):
        return path.name.lower().endswith("_outlines.txt")
    fewest = 2 if table is None else 1  # one block of numbers could be anything
    return len(_findings(text, path.name, Reading()).outlined) >= fewest


def write(outlines: Outlines, path: Path, provenance: Mapping[str, Any]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        coordinates.write(outlines, stream, "\t" if path.suffix.lower() == ".tsv" else ",")
