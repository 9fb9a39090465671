"""A study saved in one file. docs/formats.md describes the format."""

import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.archive import read_archive, write_archive
from ..io.file_errors import naming_file_in_errors
from ..io.read_files import STUDY_SUFFIX as SUFFIX
from ..outlines.outline import Outline
from ..pairwise.live_distances import Distances
from ..pairwise.matrix_neighbors import Neighbors
from ..progress import Progress, silent
from . import version_1
from .cell_records import ARRAYS, RecordWriter, cell_of
from .source import Source
from .state import SETTINGS, StudyState

KIND, VERSION = "elastic-shapes study", 2
PLAIN_ATTRIBUTES = (
    "unit",
    "conditions",
    "fingerprint",
    "placement",
    "has_all_pixels",
    "painted",
    "first_frame",
    "numbered_here",
)


def _stored_path(path: Path | None, folder: Path) -> dict[str, str] | None:
    """Both ways, so that the study can be moved with its files or without them."""
    if path is None:
        return None
    try:
        relative = Path(os.path.relpath(path, folder))
    except ValueError:  # on another drive
        relative = path
    return {"absolute": path.as_posix(), "relative": relative.as_posix()}


def _found_path(stored: dict[str, str] | None, folder: Path) -> Path | None:
    if stored is None:
        return None
    beside = Path(os.path.normpath(folder / stored["relative"]))
    return beside if beside.exists() else Path(stored["absolute"])


def _distance_arrays(distances: Distances, keys: Sequence[int]) -> dict[str, np.ndarray]:
    position = {key: index for index, key in enumerate(keys)}
    distances = distances.restricted_to([key for key in distances.outlines if key in position])
    arrays = {
        "rows": np.array([position[key] for key in distances.outlines], np.int64),
        "checksums": np.array([each.checksum() for each in distances.outlines.values()], np.int64),
    }
    if distances.matrix is not None:
        return arrays | {"matrix": distances.matrix}
    nearest = distances.nearest
    return arrays | {"neighbors": nearest.indices, "neighbor_distances": nearest.distances}


def saving_job(
    study: StudyState, path: Path, for_recovery: bool = False
) -> Callable[[Progress], None]:
    """A job that writes the study as it is now. A recovery file does without the distances."""
    study.catch_up()
    folder = path.absolute().parent
    sources = [
        replace(source, cells=dict(source.cells), features=dict(source.features))
        for source in study.sources
    ]
    position = {source: index for index, source in enumerate(study.sources)}
    content = {name: asdict(getattr(study, name)) for name in SETTINGS} | {
        "title": study.title,
        "compared": [position[source] for source in study.compared],
        "notes": list(study.notes),
        "failures": study.failures,
        "origin": study.origin,
        "column_order": study.column_order,
        "class_order": list(study.class_order),
        "stands_in_for": str(study.path) if for_recovery and study.path else None,
    }
    title = study.shown_title()
    distances = study.distances
    if for_recovery or (distances is not None and distances.settings != study.comparison):
        distances = None

    def work(progress: Progress) -> None:
        writer = RecordWriter()
        entries, records, arrays = [], {}, {}
        for index, source in enumerate(sources):
            progress("Saving the study", index, len(sources))
            entry = {name: getattr(source, name) for name in PLAIN_ATTRIBUTES}
            entry |= {"name": source.name, "shape": source.shape, "dtype": source.dtype}
            entry |= {"linear": source.linear.tolist(), "path": _stored_path(source.path, folder)}
            if isinstance(source.image, Path):
                entry["image"] = _stored_path(source.image, folder)
            elif source.image is not None:
                arrays[f"image_{index}"] = np.asarray(source.image)
            entries.append(entry)
            for key, cell in source.cells.items():
                records[key] = writer.record(cell) | {"source": index}
                if source.features.get(key):
                    records[key]["features"] = source.features[key]
        keys = sorted(records)  # the order in which they came
        arrays |= writer.arrays()
        if distances is not None:
            arrays |= _distance_arrays(distances, keys)
        whole = content | {"sources": entries, "cells": [records[key] for key in keys]}
        compressed = ARRAYS.keys() - {"points"}
        write_archive(path, KIND, VERSION, whole, arrays, compressed=compressed, comment=title)

    return work


def _parse(
    study: StudyState,
    manifest: dict[str, Any],
    arrays: dict[str, np.ndarray],
    folder: Path,
    progress: Progress,
) -> list[int]:
    """Fill an empty study. Returns the key of the cell of each of the file's records."""
    for name in SETTINGS:
        setattr(study, name, type(getattr(study, name))(**manifest[name]))
    for name in "title", "notes", "failures", "origin", "column_order":
        setattr(study, name, manifest[name])
    study.class_order = list(map(str, manifest.get("class_order", ())))
    for index, entry in enumerate(manifest["sources"]):
        source = Source(
            str(entry["name"]),
            tuple(map(int, entry["shape"])),
            entry["dtype"] and np.dtype(entry["dtype"]).name,
            np.array(entry["linear"], float).reshape(2, 2),
            path=_found_path(entry["path"], folder),
            image=arrays.get(f"image_{index}", _found_path(entry.get("image"), folder)),
            **{name: entry[name] for name in PLAIN_ATTRIBUTES if name in entry},
        )
        study.sources.append(source)
    study.compared = [study.sources[index] for index in manifest["compared"]]
    study.compared = study.compared or list(study.sources)  # if all its layers had been closed
    keys = []
    for done, record in enumerate(manifest["cells"]):
        progress("Opening the study", done, len(manifest["cells"]))
        cell, source = cell_of(record, arrays), study.sources[record["source"]]
        source.cells[cell.key] = cell
        if "features" in record:
            source.features[cell.key] = dict(record["features"])
        keys.append(cell.key)
    return keys


def _stored_distances(
    study: StudyState, keys: Sequence[int], arrays: dict[str, np.ndarray]
) -> Distances | None:
    """The file's distances, as far as they are of the outlines that the study has."""
    if "rows" not in arrays:
        return None
    current = {key: each for own in study.listing.by_source.values() for key, each in own.items()}
    last_record = {key: record for record, key in enumerate(keys)}
    placeholder = Outline(np.empty((0, 2)))
    outlines, valid = {}, []
    for row, record in enumerate(arrays["rows"].tolist()):
        key = keys[record]
        is_valid = key in current and last_record[key] == record
        if is_valid and "checksums" in arrays:
            is_valid = current[key].checksum() == arrays["checksums"][row]
        if is_valid:
            outlines[key] = current[key]
            valid.append(key)
        else:
            outlines[-row - 1] = placeholder
    if "matrix" in arrays:
        matrix = arrays["matrix"].reshape(len(outlines), len(outlines))
        distances = Distances.of(outlines, study.comparison, matrix)
    else:
        nearest = Neighbors(arrays["neighbors"], arrays["neighbor_distances"], exact=False)
        distances = Distances(outlines, study.comparison, None, nearest)
    return distances.restricted_to(valid)


def load_into(
    study: StudyState, path: Path, progress: Progress = silent, is_recovery: bool = False
) -> None:
    """Fill an empty study from a file of any format version."""
    with naming_file_in_errors(path):
        manifest, arrays = read_archive(path, KIND, VERSION)
        if manifest["format_version"] == 1:
            keys = version_1.migrate(study, manifest, arrays)
        else:
            keys = _parse(study, manifest, arrays, path.absolute().parent, progress)
        study.refresh()
        study.distances = _stored_distances(study, keys, arrays)
    for source in study.sources:
        source.worked_on = True
    if not is_recovery:
        study.mark_saved(path.absolute(), study.revision)
        return
    if manifest["stands_in_for"]:
        study.mark_saved(Path(manifest["stands_in_for"]), study.revision)
    study.mark_changed()


def check_suffix(path: Path) -> None:
    if path.suffix.lower() != SUFFIX:
        raise InputError(f"{path} would not be known as a study. End it in {SUFFIX}.")
