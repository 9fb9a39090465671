"""Joining a table of conditions to outlines, by file name or by file and label."""

import re
from collections import defaultdict
from pathlib import Path, PurePosixPath
from unicodedata import normalize

import pandas as pd

from ..errors import InputError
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


def _listed(lines: list[int]) -> str:
    return ", ".join(map(str, lines[:12])) + f" and {len(lines) - 12} more" * (len(lines) > 12)


def _matches(table: Table, outlines: pd.DataFrame) -> tuple[list[list[int]], list[int], set[int]]:
    """Each row's outlines; the lines that name several files; and the columns used as keys."""
    file = table.find(*FILE_NAMES)
    label = table.find(
        *LABEL_NAMES[:1] if file is not None and not _numbered(table) else LABEL_NAMES
    )
    keys = {
        name: at
        for name, at in [("label", label), ("frame", table.find("frame"))]
        if at is not None
    }
    sources: dict[str, set[str]] = defaultdict(set)
    for source in outlines["source"].unique():
        for spelling in _spellings(source) | {""} if file is None else _spellings(source):
            sources[spelling].add(source)
    groups = outlines.groupby(["source", *keys]).indices
    matches, vague = [], []
    for line, row in zip(table.lines, table.rows, strict=True):
        parts = _folded("" if file is None else from_text(row[file])).split("/")
        tails = ("/".join(parts[first:]) for first in range(len(parts)))
        named = next((sources[tail] for tail in tails if tail in sources), set())
        vague += [line] * (len(named) > 1)
        values = [whole_number(row[at]) for at in keys.values()]
        found = [groups.get((source, *values) if keys else source, []) for source in named]
        matches.append(list(found[0]) if len(found) == 1 else [])
    return matches, vague, {at for at in (file, *keys.values()) if at is not None}


def _numbered(table: Table) -> bool:
    """Whether a column such as "cell" holds labels, and not something like a cell line."""
    column = table.find(*LABEL_NAMES)
    return column is not None and all(whole_number(row[column]) is not None for row in table.rows)


def join_metadata(
    outlines: pd.DataFrame, path: Path, encoding: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The outlines' table with the file's columns, named in lower case, and what to report."""
    with naming_file_in_errors(path):
        text, notes = read_text(path, encoding)
        table = find_table(text, _is_header)
        if table is None:
            raise InputError("No header has a 'file' or 'label' column beside others. Add one.")
        matches, vague, keys = _matches(table, outlines)
        names = {
            at: name.casefold() for at, name in enumerate(table.header) if name and at not in keys
        }
        if len(set(names.values())) < len(names):
            raise InputError("Two of its columns have the same name. Rename one.")
        if len(outlines) and not any(matches):
            why = "Its rows name several files" if vague else "No row matches an outline"
            raise InputError(
                f"{why}. Name files as in {outlines['source'][0]!r}, and check the labels."
            )

    rows: dict[int, list[int]] = defaultdict(list)
    for row, positions in enumerate(matches):
        for position in positions:
            rows[position].append(row)
    twice = {table.lines[row] for found in rows.values() if len(found) > 1 for row in found}
    nothing = {line for line, found in zip(table.lines, matches, strict=True) if not found}
    for lines, what in [
        (nothing - set(vague), "match no outline"),
        (set(vague), "match several files, and were left out: add the folder to the name"),
        (twice, "match the same outlines; values on which they disagree were left empty"),
    ]:
        notes += [f"Lines {_listed(sorted(lines))} {what}."] * bool(lines)
    notes += [f"{len(outlines) - len(rows)} outlines have no row."] * (len(rows) < len(outlines))

    joined = outlines.copy()
    for at, name in names.items():
        values = typed([row[at] for row in table.rows], table.delimiter)
        texts = {value for value in values if isinstance(value, str)}
        if len({text.casefold() for text in texts}) < len(texts):
            notes.append(
                f"Column {name!r} has values that differ only in case, and count as different."
            )
        if texts and all(re.fullmatch(r"-?[1-9][\d.,\s]*|0([.,]\d+)?", text) for text in texts):
            notes.append(f"Column {name!r} was kept as text: its numbers' marks are ambiguous.")
        agreed = (
            {values[row] for row in rows.get(position, ())} for position in range(len(joined))
        )
        column = [each.pop() if len(each) == 1 else None for each in agreed]
        joined[f"metadata_{name}" if name in outlines else name] = pd.Series(column)
    return joined, [f"{path.name}: {note}" for note in notes]
