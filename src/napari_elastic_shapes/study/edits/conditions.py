"""Saying which source is which condition: by hand, or from folders, a pattern or a table."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePosixPath

from ...errors import InputError, some_of
from ...io.batch import time_lapse
from ...io.formats import challenge, trackmate
from ...io.metadata.joining import Joined, join_metadata
from ...io.metadata.name_patterns import columns_from
from ...io.polygons import Reading, plain_value
from ...notes import Note
from ...outlines.findings import Found
from ...outlines.tracks import MOVIE
from ..model.document import Document
from ..model.origin import Filling
from ..model.source import OWN_COLUMNS, Row, Source, Value
from ..model.steps import Change, DocumentFields, SourceFields, Step, differing
from . import track_files
from .tracks import compared_movies

USUAL_COLUMNS = ("condition", "replicate", "block")
RESERVED = OWN_COLUMNS | {"id", "decision"}

Values = Mapping[Source, Mapping[str, object]]


def _spelt_as_known(document: Document, name: str, given: object) -> Value:
    """A typed "1" must be the same replicate as the number 1 from a table. A blank is None."""
    value = (given.strip() or None) if isinstance(given, str) else plain_value(given)
    known = (source.conditions.get(name) for source in document.sources)
    return next((each for each in known if each is not None and str(each) == str(value)), value)


def _conditions(document: Document, values: Values, typed: bool) -> dict[Source, SourceFields]:
    spellings: dict[tuple[str, str], Value] = {}
    fields: dict[Source, SourceFields] = {}
    for source, given in values.items():
        conditions = dict(source.conditions)
        for name, value in given.items():
            if name in RESERVED:
                raise InputError(
                    f"{name!r} is one of the study's own columns. Choose another name."
                )
            if (name, repr(value)) not in spellings:
                spellings[name, repr(value)] = _spelt_as_known(document, name, value)
            conditions[name] = spellings[name, repr(value)]
        names = source.typed_conditions
        names = names.union(given) if typed else names.difference(given)
        fields[source] = {"conditions": conditions, "typed_conditions": names}
    return fields


def _step(description: str, fields: Mapping[Source, SourceFields]) -> Step:
    changes = {source: Change(fields=differing(source, own)) for source, own in fields.items()}
    return Step(description, {source: each for source, each in changes.items() if each})


def set_conditions(document: Document, values: Values) -> Step:
    """Set some columns of some sources by hand. A blank clears a value."""
    return _step("Set conditions", _conditions(document, values, typed=True))


def _by_rule(document: Document, values: Values, why_not: str) -> Step:
    step = _step("Set conditions", _conditions(document, values, typed=False))
    lacking = [source.name for source in document.sources if source not in values]
    text = f"These {why_not}, and were left as they were: {some_of(lacking)}."
    return replace(step, warnings=[Note("outside_rule", text)] if lacking else [])


def _from_folders(document: Document, columns: tuple[str, ...]) -> Step:
    """The first column is each file's top folder, and so on down."""
    values = {
        source: dict(zip(columns, folders, strict=False))
        for source in document.sources
        if (folders := PurePosixPath(source.name).parent.parts)
    }
    if not values:
        raise InputError(
            "The files are all in one folder. Take conditions from a pattern or a metadata file, "
            "or type them."
        )
    return _by_rule(document, values, "are in no subfolder")


def _from_pattern(document: Document, pattern: str) -> Step:
    columns = columns_from(pattern, [source.name for source in document.sources])
    values = {document.source(name): own for name, own in columns.items()}
    return _by_rule(document, values, "do not fit the pattern")


def _filled(known: Row, given: Row) -> dict[str, Value]:
    """What the table leaves blank stays as it was."""
    return {**known, **{k: known.get(k) if value is None else value for k, value in given.items()}}


def _named(row: Row) -> set[str]:
    return {name for name, value in row.items() if value is not None}


def _without(row: Row, names: set[str]) -> Row:
    return {name: value for name, value in row.items() if name not in names}


def _of_frames_or_cells(source: Source, joined: Joined, rows: Mapping[int, Row]) -> SourceFields:
    """A value for the whole file would hide those of its frames, and those the cells' own."""
    names = set(joined.columns)
    fields: SourceFields = {
        "conditions": _without(source.conditions, names),
        "typed_conditions": source.typed_conditions - names,
    }
    frames = dict(source.frame_conditions)
    if joined.by_frame is not None:
        for frame, given in joined.by_frame.get(source.name, {}).items():
            frames[frame] = _filled(frames.get(frame, {}), given)
        return fields | {"frame_conditions": frames}
    features, typed = dict(source.features), dict(source.typed_features)
    for key, cell in source.cells.items():
        features[key] = _filled(features.get(key, {}), rows[key])
        # A reload joins the table to the file's objects, among which a new cell is not.
        is_in_file = any(each.label == cell.label for each in cell.read_as)
        own = typed.pop(key, frozenset())
        if own := own - _named(rows[key]) if is_in_file else own | _named(rows[key]):
            typed[key] = own
    frames = {frame: _without(row, names) for frame, row in frames.items()}
    return fields | {"features": features, "typed_features": typed, "frame_conditions": frames}


def _joined(document: Document, filling: Filling) -> tuple[Joined, dict[int, Row]]:
    """Also each cell's values, by key."""
    assert filling.table is not None
    objects = {}
    for source in document.sources:
        outlines = document.listing.by_source[source]
        for key, cell in source.cells.items():
            row = {**source.features.get(key, {}), **source.identity(cell.place)}
            row |= {"source": source.name, "label": cell.label}
            objects[key] = Found(row, outlines.get(key), numbered_here=source.numbered_here)
    joined = join_metadata(
        filling.table,
        {source.name: source.path for source in document.sources},
        list(objects.values()),
        RESERVED,
        Reading(encoding=filling.encoding, how=filling.how),
        {source.name for source in document.sources if not source.stack()},
    )
    return joined, dict(zip(objects, joined.by_object, strict=True))


def _from_tracks(document: Document, filling: Filling) -> Step:
    path = filling.table
    assert path is not None
    if path.suffix.lower() == trackmate.SUFFIX:
        return track_files.step_of(document, path, *track_files.of_trackmate(document, path))
    if challenge.is_track_list(path):
        return track_files.step_of(document, path, *track_files.of_challenge(document, path))
    compared_movies(document)
    return track_files.step_of(
        document, path, *track_files.of_table(path, *_joined(document, filling))
    )


def _from_table(document: Document, filling: Filling) -> Step:
    joined, rows = _joined(document, filling)
    if not joined.by_source:
        fields = {each: _of_frames_or_cells(each, joined, rows) for each in document.sources}
        description = "Join metadata"
    else:
        values = {
            source: {
                name: value
                for name, value in joined.by_source[source.name].items()
                if value is not None or name not in source.conditions
            }
            for source in document.sources
        }
        fields, description = _conditions(document, values, typed=False), "Set conditions"
    for name, series in time_lapse.series_names(joined.frames).items():
        own = fields[document.source(name)]
        own["conditions"] = {**own["conditions"], MOVIE: series}
        own["first_frame"] = joined.frames[name]
    return replace(_step(description, fields), warnings=joined.notes)


def fill(document: Document, filling: Filling) -> Step:
    """Fill in conditions by a rule, which the study remembers for files that come later."""
    if filling.rule in ("table", "tracks"):
        step = (_from_table if filling.rule == "table" else _from_tracks)(document, filling)
        filling = replace(filling, notes=tuple(step.warnings))
    elif filling.rule == "pattern":
        step = _from_pattern(document, filling.pattern)
    else:
        step = _from_folders(document, filling.columns)
    fillings = (*(other for other in document.fillings if other != filling), filling)
    # Where no value changes, there is nothing that a user would expect to undo.
    description = step.description if step else ""
    return replace(step, description=description, fields=DocumentFields(fillings=fillings))
