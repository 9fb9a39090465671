"""Joining a table of conditions to outlines: by file, folder or well, and by label and frame."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ...errors import InputError, some_of
from ...notes import Note, Notes
from ...outlines.collection import EMPTY_TABLE, IDENTITY, NAME_PARTS
from ...outlines.findings import Found
from ..file_errors import naming_file_in_errors
from ..polygons import Reading, whole_number
from ..tables.spreadsheet import from_text
from ..tables.table import simplified
from .matching import Match, SourceIndex, names_plate
from .sheet import PLATE_NAMES, Sheet, read_sheet, typed_columns, value_columns

NAMES_OF_OBJECTS = "name", "feature_id", "id", "cell"

Key = tuple[Any, ...]


@dataclass
class Joined:
    """The columns of a table of conditions, for each source and for each object."""

    by_source: dict[str, dict[str, Any]]  # if its rows describe whole files
    by_object: list[dict[str, Any]]
    notes: Notes
    columns: list[str]
    by_frame: dict[str, dict[int, dict[str, Any]]] | None  # by source, if they describe frames
    frames: dict[str, int] = field(default_factory=dict)  # of sources that are one frame each


def _listed(lines: Collection[int]) -> str:
    return some_of([str(line) for line in sorted(lines)], 12)


def _matches(sheet: Sheet, paths: Mapping[str, Path | None], own_keys: list[str]) -> list[Match]:
    """The sources that each row could mean."""
    index = SourceIndex(paths)
    file, folder, well = map(sheet.key, ("file", "folder", "well"))
    if file is not None:
        by_file, names = cache(index.by_file), sheet.column(file)
        folders = [] if folder is None else sheet.column(folder)
        words = {word for each in set(folders) for word in re.split(r"[/\\]", each)}
        if any(index.by_folder(word).fit for word in words):
            names = [f"{each}/{name}" for each, name in zip(folders, names, strict=True)]
        return list(map(by_file, names))
    columns = [
        list(map(cache(look_up), sheet.column(column)))
        for column, look_up in [(folder, index.by_folder), (well, index.by_well)]
        if column is not None
    ]
    columns = [matches for matches in columns if any(match.fit for match in matches)]
    if not columns:
        everything = Match(dict.fromkeys(paths, (0, 0)), True)
        is_shared = not {*map(simplified, own_keys)}.isdisjoint(map(simplified, sheet.table.header))
        names_cells = is_shared or sheet.key("label") is not None
        return [everything if names_cells else Match({})] * len(sheet.rows)
    return [
        Match({source: fit for source, fit in row[0].fit.items() if source in row[-1].fit})
        for row in zip(*columns, strict=True)
    ]


def _narrowed(
    matches: list[Match], values: Sequence[str], agrees: Callable[[str, str], bool]
) -> list[Match] | None:
    """The matches whose source agrees with the row's value; None if the value tells nothing."""
    agrees = cache(agrees)
    sources = {source for match in matches for source in match.fit}
    if not any(agrees(source, value) for value in set(values) for source in sources):
        return None
    return [
        Match({name: fit for name, fit in match.fit.items() if agrees(name, value)}, match.files)
        if value
        else match
        for match, value in zip(matches, values, strict=True)
    ]


def _with_what_is_known(
    sheet: Sheet, matches: list[Match], known: Mapping[str, Mapping[str, Any]]
) -> tuple[list[Match], set[int]]:
    """Keep each row from files of another plate, or whose name says otherwise than the row.

    Also returns the columns that say only what is known.
    """
    known_names = {name for values in known.values() for name in values}
    repeating = set()
    for column, header in enumerate(sheet.table.header):
        name, narrowed = header.casefold(), None

        def is_same(source: str, value: str, name: str = name) -> bool:
            own = str(known.get(source, {}).get(name, value))
            return own.casefold().lstrip("0") == value.casefold().lstrip("0")

        if name in known_names and column in map(sheet.key, ("folder", "well")):
            repeating.add(column)
        elif name in known_names:
            narrowed = _narrowed(matches, sheet.column(column), is_same)
            repeating |= {column} if narrowed else set()
        if narrowed is None and simplified(header) in PLATE_NAMES:
            narrowed = _narrowed(matches, sheet.column(column), names_plate)
        matches = narrowed or matches
    return matches, repeating


def _best_sources(matches: Sequence[Match]) -> list[list[str] | None]:
    """A source goes to the rows that name it best. None is for a row that names several files."""
    distinct = {id(match): match for match in matches}.values()
    best: dict[str, tuple[int, int]] = {}
    for match in distinct:
        if not (match.files and len(match.fit) > 1):
            best |= {source: max(fit, best.get(source, fit)) for source, fit in match.fit.items()}
    return [
        None
        if match.files and len(match.fit) > 1
        else [source for source, fit in match.fit.items() if fit == best[source]]
        for match in matches
    ]


def _comparable(value: Any) -> int | str:
    number = whole_number(value)
    return str(value) if number is None else number


def _own_keys(objects: Sequence[Found]) -> list[str]:
    """The properties that the files give their cells, and that tell those of a plane apart."""
    rows = [found.row for found in objects if found.outline]

    def is_key(name: str) -> bool:
        values = [row.get(name) for row in rows]
        if not all(isinstance(each, str) or whole_number(each) is not None for each in values):
            return False
        places = ((*map(row.get, NAME_PARTS), _comparable(row[name])) for row in rows)
        return len(set(places)) == len(rows)

    names = [name for name in (rows[0] if rows else ()) if name not in (*IDENTITY, *EMPTY_TABLE)]
    return list(filter(is_key, names))


def _shared_key(
    sheet: Sheet, sources: Sequence[list[str] | None], objects: Sequence[Found], own_keys: list[str]
) -> tuple[int, str] | None:
    """A column that the cells have too, and whose values are theirs."""
    label = sheet.key("label")
    columns = [] if label is None else [label]
    rows_a_source = Counter(source for each in sources for source in each or ())
    if label is None and not sheet.given and max(rows_a_source.values(), default=0) > 1:
        others = map(sheet.key, ("file", "folder", "well", "frame"))
        columns = sorted(set(range(len(sheet.table.header))) - set(others))
    if "label" in sheet.given:  # then it may also be one that many cells share, such as a clone
        own_keys = [
            name for name in {k: 0 for each in objects for k in each.row} if name not in IDENTITY
        ]
    names = {simplified(name): name for name in own_keys}
    for column in columns:
        if name := names.get(simplified(sheet.table.header[column])):
            theirs = {_comparable(found.row.get(name)) for found in objects}
            if not theirs.isdisjoint(map(_comparable, sheet.column(column))):
                return column, name
    return None


def _label_key(
    sheet: Sheet, sources: Sequence[list[str] | None], objects: Sequence[Found], notes: Notes
) -> tuple[int, str] | None:
    """The column that names single cells, and the column of theirs that it is to equal."""
    column = sheet.key("label")
    if column is None:
        return None
    values, header = sheet.column(column), sheet.table.header[column]
    for name in NAMES_OF_OBJECTS:
        own = {str(found.row[name]) for found in objects if name in found.row}
        if any(whole_number(value) is None for value in own.intersection(values)):
            return column, name
    has_other_key = any(sheet.key(role) is not None for role in ("file", "folder", "well"))
    if "label" in sheet.given or not has_other_key:
        return column, "label"
    numbered = [whole_number(value) is not None for value in values]
    if simplified(header) in ("label", "objectnumber"):
        return (column, "label") if any(numbered) else None
    if not all(numbered):
        return None  # such as a cell line
    rows_a_source = Counter(source for each in sources for source in each or ())
    if simplified(header) == "id" and max(rows_a_source.values(), default=0) == 1:
        notes.offer(
            "sample_ids",
            f"Each file has one row, so {header!r} was taken for a sample's id. If it is a "
            f"cell's label, give join_by=label={header}.",
        )
        return None
    return column, "label"


def _frames_of_files(
    sheet: Sheet, sources: Sequence[list[str] | None], one_plane: Collection[str]
) -> dict[str, int]:
    """If the table gives each file its frame, and does not tell frames within a file apart."""
    column = sheet.key("frame")
    if column is None:
        return {}
    frames = defaultdict(set)
    for named, value in zip(sources, sheet.column(column), strict=True):
        for source in named or ():
            frames[source].add(whole_number(value))
    if not all(source in one_plane and len(each) == 1 for source, each in frames.items()):
        return {}
    single = {source: frame for source, (frame,) in frames.items() if frame is not None}
    return single if len(set(single.values())) > 1 else {}


def _about_lines(lines: Collection[int], matched: str) -> str:
    if len(lines) == 1:
        return f"Line {_listed(lines)} matches {matched}."
    return f"Lines {_listed(lines)} match {matched}."


def _describe_join(
    sheet: Sheet,
    sources: Sequence[list[str] | None],
    rows_of: Mapping[Key, list[int]],
    lacking: Sequence[Found],
) -> list[Note]:
    used = {row for rows in rows_of.values() for row in rows}
    vague = {row for row, named in enumerate(sources) if named is None}
    twice = {row for rows in rows_of.values() if len(rows) > 1 for row in rows}
    notes = Notes(
        Note("unmatched_rows", _about_lines([sheet.lines[row] for row in rows], what))
        for rows, what in [
            (set(range(len(sources))) - used - vague, "no outline"),
            (vague, "several files, so none got the values: add the folder to the name"),
            (twice, "the same outlines; values on which they disagree were left empty"),
        ]
        if rows
    )
    if lacking:
        files = some_of(list(dict.fromkeys(found.row["source"] for found in lacking)))
        notes.warn("lacking_rows", f"{len(lacking)} outlines have no row. They are in {files}.")
    with_rows = {key[0] for key in rows_of}
    unused = {name for row, named in enumerate(sources) if row not in used for name in named or ()}
    if unused & with_rows & {found.row["source"] for found in lacking}:
        notes.warn(
            "other_numbering",
            "Some files have both rows without a cell and cells without a row. If the table "
            "numbers its cells or frames differently from the files, the rows that did match are "
            "wrong. Frames count from 0.",
        )
    return notes


def _why_nothing_matches(sources: Sequence[list[str] | None], example: str) -> str:
    if any(sources):
        return "No row matches an outline. Its files are there, so check the labels and frames."
    why = "Its rows name several files" if None in sources else "No row matches an outline"
    return f"{why}. Name files as in {example!r}, or give join_by=file=NAME for another column."


def join_metadata(
    path: Path,
    paths: Mapping[str, Path | None],
    objects: Sequence[Found],
    taken: Collection[str],
    reading: Reading,
    one_plane: Collection[str] = (),
    conditions: Mapping[str, Mapping[str, Any]] | None = None,
) -> Joined:
    """Match a table's rows to sources, which are given with their `paths`, and to their objects.

    Its columns are named in lower case, after `metadata_` if the name is `taken`. It may give
    the frame of each source that has only `one_plane`. It must not contradict the `conditions`
    that the sources' names have given.
    """
    notes = Notes()
    with naming_file_in_errors(path):
        own_keys = _own_keys(objects)
        sheet = read_sheet(path, reading, notes, own_keys)
        conditions = conditions or {}
        matches, repeating = _with_what_is_known(
            sheet, _matches(sheet, paths, own_keys), conditions
        )
        sources = _best_sources(matches)
        taken = {*taken, *(name for values in conditions.values() for name in values)}
        keys: dict[str, int] = {}  # the table's column for each of the objects'
        label_key = _shared_key(sheet, sources, objects, own_keys)
        if label_key := label_key or _label_key(sheet, sources, objects, notes):
            keys[label_key[1]] = label_key[0]
        frames, frame = _frames_of_files(sheet, sources, one_plane), sheet.key("frame")
        if frame is not None and not frames:
            keys["frame"] = frame
        names = value_columns(sheet, {sheet.key("file"), frame, *keys.values(), *repeating}, notes)

        def comparable(name: str, value: Any) -> Any:
            return whole_number(value) if name in ("label", "frame") else _comparable(value)

        object_keys = [
            (found.row["source"], *(comparable(name, found.row.get(name)) for name in keys))
            for found in objects
        ]
        known = set(object_keys) if keys else {(source,) for source in paths}
        all_rows: dict[Key, list[int]] = defaultdict(list)
        for row, named in enumerate(sources):
            own = [comparable(name, from_text(sheet.rows[row][at])) for name, at in keys.items()]
            for key in ((source, *own) for source in named or ()):
                if key in known or "frame" in keys:  # a cell may yet be drawn in an empty frame
                    all_rows[key].append(row)
        rows_of = {key: rows for key, rows in all_rows.items() if key in known}
        if objects and not rows_of:
            raise InputError(_why_nothing_matches(sources, next(iter(paths))))

    has_row = [key in rows_of for key in object_keys]
    lacking = [
        found for found, has in zip(objects, has_row, strict=True) if found.outline and not has
    ]
    notes += _describe_join(sheet, sources, rows_of, lacking)
    if "label" in keys and any(
        found.numbered_here for found, has in zip(objects, has_row, strict=True) if has
    ):
        notes.warn(
            "numbered_here",
            "It was joined by label, but the files give these cells no numbers. The cells were "
            "numbered from 1 in the order found, so check that the table counts them in the same "
            "way.",
        )
    columns = {
        f"metadata_{name}" if name in taken else name: column
        for name, column in typed_columns(sheet, names, reading.how, notes).items()
    }

    def values_of(key: Key) -> dict[str, Any]:
        values = {}
        for name, column in columns.items():
            given = {column[row] for row in all_rows.get(key, ())}
            values[name] = given.pop() if len(given) == 1 else None
        return values

    notes = Notes(note.about(path.name) for note in notes)
    by_frame: dict[str, dict[int, dict[str, Any]]] | None = None
    if list(keys) == ["frame"]:
        by_frame = {source: {} for source in paths}
        for source, at in dict.fromkeys([*all_rows, *object_keys]):
            if at is not None:
                by_frame[source][at] = values_of((source, at))
    by_source = {} if keys else {source: values_of((source,)) for source in paths}
    by_object = [values_of(key) if keys else {} for key in object_keys]
    return Joined(by_source, by_object, notes, list(columns), by_frame, frames)
