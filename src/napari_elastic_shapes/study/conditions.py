"""Saying which source is which condition: by hand, or from folders, a pattern or a table."""

from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import InputError, some_of
from ..io import time_lapse
from ..io.metadata import join_metadata
from ..io.name_patterns import columns_from
from ..io.polygons import Reading, plain_value
from ..outlines.findings import Found
from .history import Change, Step
from .source import Source
from .state import StudyState
from .tables import OWN_COLUMNS

USUAL_COLUMNS = ("condition", "replicate", "block")
RESERVED = OWN_COLUMNS | {"id", "decision"}


def set_conditions(study: StudyState, values: Mapping[Source, Mapping[str, Any]]) -> None:
    """Set some columns of some sources, as one step. A blank clears a value."""
    # A typed "1" must be the same replicate as the number 1 from a table.
    known = {
        (name, str(value)): value
        for source in study.sources
        for name, value in source.conditions.items()
        if value is not None
    }
    changes = {}
    for source, given in values.items():
        for name in RESERVED & given.keys():
            raise InputError(f"{name!r} is one of the study's own columns. Choose another name.")
        cleaned = {
            name: (value.strip() or None) if isinstance(value, str) else plain_value(value)
            for name, value in given.items()
        }
        cleaned = {name: known.get((name, str(value)), value) for name, value in cleaned.items()}
        conditions = source.conditions | cleaned
        if conditions != source.conditions:
            changes[source] = Change(attributes={"conditions": conditions})
    if changes:
        study.perform(Step("Set conditions", "conditions", changes))


def _describe_lacking(sources: Sequence[Source], why: str) -> str:
    if not sources:
        return ""
    names = some_of([source.name for source in sources])
    return f"These {why}, and were left as they were: {names}."


def fill_from_folders(study: StudyState, columns: Sequence[str] = USUAL_COLUMNS) -> str:
    """Take the first column from each file's top folder, and so on down. Returns any warning."""
    values, lacking = {}, []
    for source in study.sources:
        folders = PurePosixPath(source.name).parent.parts
        if folders:
            values[source] = dict(zip(columns, folders, strict=False))
        else:
            lacking.append(source)
    if not values:
        raise InputError(
            "The files are all in one folder. Take conditions from a pattern or a metadata file, "
            "or type them."
        )
    set_conditions(study, values)
    return _describe_lacking(lacking, "are in no subfolder")


def fill_from_pattern(study: StudyState, pattern: str) -> str:
    """Take columns from the files' names. Returns any warning."""
    columns = columns_from(pattern, [source.name for source in study.sources])
    set_conditions(study, {study.source(name): values for name, values in columns.items()})
    lacking = [source for source in study.sources if source.name not in columns]
    return _describe_lacking(lacking, "do not fit the pattern")


def _set_frames(study: StudyState, frames: Mapping[str, int]) -> None:
    changes = {}
    for name, series in time_lapse.series_names(frames).items():
        source = study.source(name)
        conditions = source.conditions | {time_lapse.COLUMN: series}
        changes[source] = Change(attributes={"first_frame": frames[name], "conditions": conditions})
    study.perform(Step("Set frames", "cells", changes))


def fill_from_table(study: StudyState, path: Path, reading: Reading | None = None) -> list[str]:
    """Join a metadata file, by file or by file and label. Returns what to report."""
    cells, objects = [], []
    for source in study.sources:
        planes, outlines = source.identities(), study.listing.by_source[source]
        for key, cell in source.cells.items():
            row = source.features.get(key, {}) | planes[cell.place]
            row |= {"source": source.name, "label": cell.label}
            cells.append((source, key))
            objects.append(Found(row, outlines.get(key), numbered_here=source.numbered_here))
    paths = {source.name: source.path for source in study.sources}
    one_plane = {source.name for source in study.sources if not source.stack()}
    joined = join_metadata(path, paths, objects, RESERVED, reading or Reading(), one_plane)
    if joined.frames:
        _set_frames(study, joined.frames)

    def filled(known: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
        """What the table leaves blank stays as it was."""
        return {name: known.get(name) if value is None else value for name, value in given.items()}

    if joined.by_source:
        values = {
            source: filled(source.conditions, joined.by_source[source.name])
            for source in study.sources
        }
        set_conditions(study, values)
        return joined.notes
    features = {source: dict(source.features) for source in study.sources}
    for (source, key), given in zip(cells, joined.by_object, strict=True):
        known = source.features.get(key, {})
        features[source][key] = known | filled(known, given)
    changes = {}
    for source, rows in features.items():
        # A value for the whole file would hide those of its cells.
        given_names = joined.by_object[0] if joined.by_object else {}
        conditions = {k: value for k, value in source.conditions.items() if k not in given_names}
        changes[source] = Change(attributes={"features": rows, "conditions": conditions})
    study.perform(Step("Join metadata", "conditions", changes))
    return joined.notes
