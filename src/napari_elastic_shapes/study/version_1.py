"""Opening studies of format version 1, which held outlines and no label images.

A traced outline encloses exactly its object's pixels, bar holes and loose pieces. That is enough
to recognise each cell when its labels are opened again.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..curves.polygon import clean
from ..outlines.outline import Outline
from ..outlines.region import Region, pixels_within
from ..settings import Comparison, Extraction
from .cell import EXCLUDE, KEEP, Cell, Drawing
from .source import Source
from .state import StudyState


def _source(entry: dict[str, Any]) -> Source:
    shape = tuple(map(int, entry["shape"]))
    return Source(
        str(entry["name"]),
        shape,
        dtype="uint32" if shape else "",
        linear=np.array(entry["linear"], float).reshape(2, 2),
        placement=entry["placement"],
        has_all_pixels=not shape,
    )


def migrate(
    study: StudyState, manifest: dict[str, Any], arrays: dict[str, np.ndarray]
) -> list[int]:
    """Fill an empty study. Returns the key of the cell of each of the file's records."""
    study.comparison = Comparison(**manifest["comparison"])
    study.extraction = Extraction(**manifest["extraction"])
    smoothing = study.extraction.pixel_smoothing
    cells: dict[tuple[int, tuple[int, ...], int], Cell] = {}

    def identity_of(name: list[Any]) -> tuple[int, tuple[int, ...], int]:
        identity = int(name[0]), tuple(map(int, name[1])), int(name[2])
        cells.setdefault(identity, Cell(*identity[1:]))
        return identity

    def points(span: list[int]) -> np.ndarray:
        return arrays["points"][span[0] : span[1]].reshape(span[1] - span[0], 2)

    digests = {}
    for name, reason, digest in manifest["skipped"]:
        identity = identity_of(name)
        cells[identity] = replace(cells[identity], problem=str(reason))
        digests[identity] = digest
    keys = []
    for record in manifest["cells"]:  # a hand edit has a second record, after the traced ones
        identity = identity_of(record["key"])
        cell = cells[identity]
        pixels = points(record["outline"])
        clean(pixels, f"Its cell {cell.label}")
        if record["drawn"]:
            kind, span = record["drawn"]
            cells[identity] = replace(
                cell,
                polygon=Outline(pixels),
                drawing=Drawing.in_plane(cell.place, points(span), str(kind)),
                problem="",
                repainted=record["digest"] != digests.get(identity, ""),
            )
        else:
            trace, flags = points(record["trace"]), dict.fromkeys(record["flags"], True)
            outline = Outline(pixels, flags=flags, trace=trace, pixel_smoothing=smoothing)
            region = Region(pixels_within(trace), trace, flags, {smoothing: outline})
            cells[identity] = replace(cell, region=region)
            digests[identity] = record["digest"]
        keys.append(cell.key)
    for identity in map(identity_of, manifest["deleted"]):
        cells[identity] = replace(cells[identity], deleted=True)
    for name, decision in manifest["decisions"]:
        identity = identity_of(name)
        known = {"keep": KEEP, "exclude": EXCLUDE}[decision]
        cells[identity] = replace(cells[identity], decision=known)

    for entry in manifest["sources"]:
        source = _source(entry)
        source.name = study.unused_name(source.name)
        study.sources.append(source)
    for (position, _, _), cell in cells.items():
        source = study.sources[position]
        # That version remembered decisions on, and deletions of, labels that were long gone.
        if cell.region or cell.polygon or cell.problem:
            source.cells[cell.key] = cell
            if source.has_labels and cell.label >= 2**32:
                source.dtype = "uint64"
    study.compared = list(study.sources)
    return keys
