"""A study saved in one file. docs/formats.md describes the format."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...curves.polygon import clean
from ...io.archive import read_archive, write_archive
from ...io.file_errors import naming_file_in_errors
from ...pairwise.matrix_neighbors import Neighbors
from ...settings import Comparison, Extraction
from .cells import Cell, Key
from .distances import Distances
from .scan import Scan
from .study import EXCLUDE, KEEP, Source, Study

SUFFIX, KIND, VERSION = ".elshapes", "elastic-shapes study", 1


@dataclass(frozen=True, eq=False)
class Saved:
    """All that a file holds, apart from any live study."""

    comparison: Comparison
    extraction: Extraction
    sources: list[Source]
    placements: Mapping[int, dict[str, Any]]  # keywords that put each source's layer in place
    edits: dict[Key, Cell | None]
    decisions: dict[Key, str]
    distances: Distances | None

    def cells_of(self, source: Source) -> list[Cell]:
        cells = sorted((source.scan.cells | self.edits).items())
        return [cell for key, cell in cells if cell and key.source == source.number]


def snapshot(study: Study, placements: Mapping[int, dict[str, Any]]) -> Saved:
    """The study's active part as it is now, safe to write from another thread."""

    def active(entries: dict[Key, Any]) -> dict[Key, Any]:
        return {key: value for key, value in entries.items() if key.source in study.active}

    sources = [replace(study.sources[number]) for number in study.active]
    edits, decisions = active(study.edits), active(study.decisions)
    return Saved(
        study.comparison, study.extraction, sources, placements, edits, decisions, study.distances
    )


def save(saved: Saved, path: Path) -> None:
    numbers = {source.number: position for position, source in enumerate(saved.sources)}
    points: list[np.ndarray] = []
    length = 0

    def named(key: Key) -> list[Any]:
        return [numbers[key.source], key.place, key.label]

    def stored(array: np.ndarray | None) -> list[int] | None:
        nonlocal length
        if array is None:
            return None
        points.append(array[:, -2:])
        length += len(array)
        return [length - len(array), length]

    def described(cell: Cell) -> dict[str, Any]:
        return {
            "key": named(cell.key),
            "outline": stored(cell.pixels),
            "trace": stored(cell.trace),
            "drawn": cell.drawn and [cell.drawn[0], stored(cell.drawn[1])],
            "flags": [flag for flag, is_set in cell.flags.items() if is_set],
            "digest": cell.digest,
        }

    scans = [source.scan for source in saved.sources]
    traced = [cell for scan in scans for cell in scan.cells.values()]
    cells = traced + [cell for cell in saved.edits.values() if cell]
    content = {
        "comparison": asdict(saved.comparison),
        "extraction": asdict(saved.extraction),
        "sources": [
            {
                "name": source.name,
                "linear": source.linear.tolist(),
                "stack": source.stack,
                "shape": source.scan.shape,
                "placement": saved.placements[source.number],
            }
            for source in saved.sources
        ],
        "cells": [described(cell) for cell in cells],
        "deleted": [named(key) for key, cell in saved.edits.items() if cell is None],
        "skipped": [
            [named(key), reason, scan.digests[key]]
            for scan in scans
            for key, reason in scan.skipped.items()
        ],
        "decisions": [[named(key), decision] for key, decision in saved.decisions.items()],
    }
    arrays = {"points": np.concatenate([np.empty((0, 2)), *points])}
    if saved.distances is not None and saved.distances.settings == saved.comparison:
        position = {cell: index for index, cell in enumerate(cells)}
        rows = [row for row, cell in enumerate(saved.distances.cells) if cell in position]
        arrays["rows"] = np.array([position[saved.distances.cells[row]] for row in rows], np.int64)
        if saved.distances.matrix is not None:
            arrays["matrix"] = saved.distances.matrix[np.ix_(rows, rows)]
        else:
            near, places = saved.distances.nearest, np.full(len(saved.distances.cells), -1)
            places[rows] = np.arange(len(rows))
            indices = places[near.indices[rows]]
            arrays["neighbors"] = np.where(indices < 0, places[rows, None], indices)
            arrays["neighbor_distances"] = np.where(indices < 0, np.inf, near.distances[rows])
    write_archive(path, KIND, VERSION, content, arrays)


def _parse(manifest: dict[str, Any], arrays: dict[str, np.ndarray]) -> Saved:
    comparison, extraction = (
        Comparison(**manifest["comparison"]),
        Extraction(**manifest["extraction"]),
    )
    sources = []
    for entry in manifest["sources"]:
        linear = np.array(entry["linear"], float).reshape(2, 2)
        scan = Scan(extraction, tuple(entry["shape"]))
        sources.append(Source(str(entry["name"]), linear, tuple(entry["stack"]), scan))

    def key_of(name: list[Any]) -> Key:
        return Key(sources[name[0]].number, tuple(map(int, name[1])), int(name[2]))

    def points(span: list[int]) -> np.ndarray:
        return arrays["points"][span[0] : span[1]].reshape(span[1] - span[0], 2)

    cells = []
    edits: dict[Key, Cell | None] = {key_of(name): None for name in manifest["deleted"]}
    for entry in manifest["cells"]:
        key, source, drawn = key_of(entry["key"]), sources[entry["key"][0]], entry["drawn"]
        if drawn:
            vertices = points(drawn[1])
            drawn = drawn[0], np.hstack([np.tile(key.place, (len(vertices), 1)), vertices])
        flags, trace = (
            dict.fromkeys(entry["flags"], True),
            entry["trace"] and points(entry["trace"]),
        )
        cell = Cell(
            key, points(entry["outline"]), source.linear, flags, entry["digest"], trace, drawn
        )
        clean(cell.pixels, f"Its cell {key.label}")
        cells.append(cell)
        if drawn:
            edits[key] = cell
        else:
            source.scan.cells[key], source.scan.digests[key] = cell, cell.digest
    for name, reason, digest in manifest["skipped"]:
        scan = sources[name[0]].scan
        scan.skipped[key_of(name)], scan.digests[key_of(name)] = reason, digest

    known = {"keep": KEEP, "exclude": EXCLUDE}
    decisions = {key_of(name): known[decision] for name, decision in manifest["decisions"]}
    distances = None
    if "rows" in arrays:
        compared = tuple(cells[row] for row in arrays["rows"])
        if "matrix" in arrays:
            distances = Distances.of(
                compared, comparison, arrays["matrix"].reshape(2 * [len(compared)])
            )
        else:
            near = Neighbors(arrays["neighbors"], arrays["neighbor_distances"], exact=False)
            distances = Distances(compared, comparison, None, near)
    placements = {
        source.number: entry["placement"]
        for source, entry in zip(sources, manifest["sources"], strict=True)
    }
    return Saved(comparison, extraction, sources, placements, edits, decisions, distances)


def load(path: Path) -> Saved:
    with naming_file_in_errors(path):
        return _parse(*read_archive(path, KIND, VERSION))


def describe_changes(before: Scan, after: Scan) -> str:
    """Which labels differ between two scans of one image, in a sentence."""
    old, new = before.digests, after.digests
    groups = {
        "changed": [key for key in old if key in new and old[key] != new[key]],
        "new": [key for key in new if key not in old],
        "gone": [key for key in old if key not in new],
    }

    def name(key: Key) -> str:
        return "".join(
            f"{axis}{index}_" for axis, index in zip("tz", key.place, strict=False)
        ) + str(key.label)

    parts = [
        f"{kind}: "
        + ", ".join(map(name, keys[:40]))
        + f" and {len(keys) - 40} more" * (len(keys) > 40)
        for kind, keys in groups.items()
        if keys
    ]
    return f"The labels differ from when they were saved ({'; '.join(parts)})." if parts else ""
