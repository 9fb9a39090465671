"""Joining a table of conditions to outlines, by file name or by file and label."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from unicodedata import normalize

from ..errors import InputError
from ..outlines.findings import Found
from .file_errors import naming_file_in_errors
from .polygons import whole_number
from .spreadsheet import from_text
from .text import Table, find_table, read_text, typed

FILE_NAMES = "file", "filename", "source", "image", "imagename", "path"
LABEL_NAMES = "label", "id", "cell", "cellid"


def _is_header(names: list[str]) -> bool:
    return sum(map(bool, names)) > 1 and not {*FILE_NAMES, *LABEL_NAMES}.isdisjoint(names)


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold().replace("\\", "/")


def _spellings(source: str) -> set[str]:
    """The ways to name a source: with or without its folders and its extension."""
    parts = PurePosixPath(_folded(source)).parts
    paths = [PurePosixPath(*parts[first:]) for first in range(len(parts))]
    bare = [str(path.with_suffix("")) for path in paths]
    return {*map(str, paths), *bare, *(name.removesuffix(".ome") for name in bare)}


def _listed(lines: Collection[int]) -> str:
    shown = ", ".join(map(str, sorted(lines)[:12]))
    return f"{shown} and {len(lines) - 12} more" if len(lines) > 12 else shown


@dataclass
class Joined:
    """The columns of a table of conditions, for each source and for each object."""

    by_source: dict[str, dict[str, Any]]  # if its rows describe whole files
    by_object: list[dict[str, Any]]
    notes: list[str]


def _numbered(table: Table) -> bool:
    """Whether a column such as "cell" holds labels, and not something like a cell line."""
    column = table.find(*LABEL_NAMES)
    return column is not None and all(whole_number(row[column]) is not None for row in table.rows)


def _key_columns(table: Table) -> tuple[int | None, dict[str, int]]:
    """The column of file names, and those of labels and frames."""
    file = table.find(*FILE_NAMES)
    label_names = LABEL_NAMES if file is None or _numbered(table) else LABEL_NAMES[:1]
    columns = {"label": table.find(*label_names), "frame": table.find("frame")}
    return file, {name: column for name, column in columns.items() if column is not None}


def _named_sources(table: Table, file: int | None, sources: Sequence[str]) -> list[set[str]]:
    """The sources that each row could mean."""
    if file is None:
        return [set(sources)] * len(table.rows)
    spelled: dict[str, set[str]] = defaultdict(set)
    for source in sources:
        for spelling in _spellings(source):
            spelled[spelling].add(source)
    named = []
    for row in table.rows:
        parts = _folded(from_text(row[file])).split("/")
        tails = ("/".join(parts[first:]) for first in range(len(parts)))
        named.append(next((spelled[tail] for tail in tails if tail in spelled), set()))
    return named


def _typed_columns(
    table: Table, names: Mapping[int, str], notes: list[str]
) -> dict[str, list[Any]]:
    columns = {}
    for column, name in names.items():
        values = columns[name] = typed([row[column] for row in table.rows], table.delimiter)
        texts = {value for value in values if isinstance(value, str)}
        if len({text.casefold() for text in texts}) < len(texts):
            notes.append(
                f"Column {name!r} has values that differ only in case, and count as different."
            )
        if texts and all(re.fullmatch(r"-?[1-9][\d.,\s]*|0([.,]\d+)?", text) for text in texts):
            notes.append(f"Column {name!r} was kept as text: its numbers' marks are ambiguous.")
    return columns


def join_metadata(
    path: Path,
    sources: Sequence[str],
    objects: Sequence[Found],
    taken: Collection[str],
    encoding: str | None = None,
) -> Joined:
    """Match a table's rows to sources and their objects.

    Its columns are named in lower case, after `metadata_` if the name is `taken`.
    """
    with naming_file_in_errors(path):
        text, notes = read_text(path, encoding)
        table = find_table(text, _is_header)
        if table is None:
            raise InputError("No header has a 'file' or 'label' column beside others. Add one.")
        file, keys = _key_columns(table)
        names = {
            column: name.casefold()
            for column, name in enumerate(table.header)
            if name and column not in (file, *keys.values())
        }
        if len(set(names.values())) < len(names):
            raise InputError("Two of its columns have the same name. Rename one.")

        object_keys = [(found.row["source"], *map(found.row.get, keys)) for found in objects]
        known = set(object_keys) if keys else {(source,) for source in sources}
        rows_of: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        vague, unmatched = [], []
        for row, named in enumerate(_named_sources(table, file, sources)):
            numbers = [whole_number(table.rows[row][column]) for column in keys.values()]
            key = (next(iter(named), None), *numbers)
            if len(named) > 1:
                vague.append(table.lines[row])
            elif key in known:
                rows_of[key].append(row)
            else:
                unmatched.append(table.lines[row])
        if objects and not rows_of:
            why = "Its rows name several files" if vague else "No row matches an outline"
            raise InputError(f"{why}. Name files as in {sources[0]!r}, and check the labels.")

    twice = {table.lines[row] for rows in rows_of.values() if len(rows) > 1 for row in rows}
    for lines, what in [
        (unmatched, "match no outline"),
        (vague, "match several files, and were left out: add the folder to the name"),
        (twice, "match the same outlines; values on which they disagree were left empty"),
    ]:
        if lines:
            notes.append(f"Lines {_listed(lines)} {what}.")
    lacking = sum(
        key not in rows_of and found.outline is not None
        for key, found in zip(object_keys, objects, strict=True)
    )
    if lacking:
        notes.append(f"{lacking} outlines have no row.")
    columns = _typed_columns(table, names, notes)

    def values_of(key: tuple[Any, ...]) -> dict[str, Any]:
        values = {}
        for name, column in columns.items():
            given = {column[row] for row in rows_of.get(key, ())}
            own_name = f"metadata_{name}" if name in taken else name
            values[own_name] = given.pop() if len(given) == 1 else None
        return values

    notes = [f"{path.name}: {note}" for note in notes]
    if keys:
        return Joined({}, [values_of(key) for key in object_keys], notes)
    return Joined({source: values_of((source,)) for source in sources}, [{}] * len(objects), notes)
