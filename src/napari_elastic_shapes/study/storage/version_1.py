"""Opening studies of format version 1, which held outlines and no label images.

A traced outline encloses exactly its object's pixels, bar holes and loose pieces. That is enough
to recognise each cell when its labels are opened again.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...curves.polygon import clean
from ...outlines.outline import Outline
from ...outlines.region import Region, pixels_within
from ...settings import Comparison, Extraction
from ..model.cell import EXCLUDE, KEEP, Cell, Drawing
from ..model.cells import Cells
from ..model.document import Document
from ..model.source import Source, unused_name


def _source(entry: dict[str, Any], cells: list[Cell], earlier: list[Source]) -> Source:
    shape = tuple(map(int, entry["shape"]))
    # That version remembered decisions on, and deletions of, labels that were long gone.
    own = Cells(cell for cell in cells if cell.region or cell.polygon or cell.problem)
    return Source(
        unused_name(str(entry["name"]), (source.name for source in earlier)),
        own,
        shape,
        dtype=("uint64" if own.highest_label() >= 2**32 else "uint32") if shape else "",
        linear=np.array(entry["linear"], float).reshape(2, 2),
        placement=entry["placement"],
        has_all_pixels=not shape,
        worked_on=True,
    )


def migrate(manifest: dict[str, Any], arrays: dict[str, np.ndarray]) -> tuple[Document, list[int]]:
    """Also returns the key of the cell of each of the file's records."""
    extraction = Extraction(**manifest["extraction"])
    smoothing = extraction.pixel_smoothing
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
            region = Region(pixels_within(trace), trace, flags, (outline,))
            cells[identity] = replace(cell, region=region)
            digests[identity] = record["digest"]
        keys.append(cell.key)
    for identity in map(identity_of, manifest["deleted"]):
        cells[identity] = replace(cells[identity], deleted=True)
    for name, decision in manifest["decisions"]:
        identity = identity_of(name)
        known = {"keep": KEEP, "exclude": EXCLUDE}[decision]
        cells[identity] = replace(cells[identity], decision=known)

    by_source: list[list[Cell]] = [[] for _ in manifest["sources"]]
    for (position, _, _), cell in cells.items():
        by_source[position].append(cell)
    sources: list[Source] = []
    for entry, own in zip(manifest["sources"], by_source, strict=True):
        sources.append(_source(entry, own, sources))
    comparison = Comparison(**manifest["comparison"])
    return Document("", tuple(sources), tuple(sources), extraction, comparison), keys
