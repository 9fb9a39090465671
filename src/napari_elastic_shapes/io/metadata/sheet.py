"""A table of conditions: its key columns, and the values of the others."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...notes import Notes
from ...settings import FileReading
from ..polygons import Reading
from ..tables.fields import MISSING, describe_doubts, typed
from ..tables.spreadsheet import from_text
from ..tables.table import Table, assignments, find_table, simplified, workbook_table
from ..tables.text import Text

KEY_NAMES = {
    "file": ("file", "filename", "source", "image", "imagename", "path"),
    "folder": ("folder", "directory"),
    "well": ("well", "metadatawell", "wellid", "wellname"),
    "label": ("label", "objectnumber", "id", "cell", "cellid"),
    "frame": ("frame",),
}
# CellProfiler adds the channel's name to these.
BY_CHANNEL = {"file": ("filename", "imagefilename"), "folder": ("pathname", "imagepathname")}
PLATE_NAMES = "plate", "metadataplate", "plateid", "platename", "barcode"


@dataclass
class Sheet:
    table: Table
    rows: list[list[str]]
    lines: list[int]
    given: dict[str, int]  # the key columns that the user named

    def column(self, at: int) -> list[str]:
        return [from_text(row[at]) for row in self.rows]

    def key(self, role: str) -> int | None:
        if role in self.given:
            return self.given[role]
        found = self.table.find(*KEY_NAMES[role])
        if found is None and role in BY_CHANNEL:
            names = enumerate(map(simplified, self.table.header))
            found = next((at for at, name in names if name.startswith(BY_CHANNEL[role])), None)
        # Once the user says what to join by, only the file and the frame are still looked for.
        is_overruled = self.given and (
            role not in ("file", "frame") or self.given.keys() - {"label", "frame"}
        )
        return None if found in self.given.values() or is_overruled else found


def read_sheet(path: Path, reading: Reading, notes: Notes, own_keys: Collection[str]) -> Sheet:
    """`own_keys` are properties of the cells, by which a table may name them too."""
    given = assignments(reading.how.join_by, "join_by", KEY_NAMES)
    usual = {name for role, names in KEY_NAMES.items() if role != "frame" for name in names}
    wanted = {simplified(name) for name in given.values()} or usual | {*map(simplified, own_keys)}

    def is_header(names: list[str]) -> bool:
        has_key = any(name in wanted or name.startswith(BY_CHANNEL["file"]) for name in names)
        return has_key and sum(map(bool, names)) > 1

    if path.suffix.lower() in (".xlsx", ".xlsm"):
        table = workbook_table(path, reading.how.sheet, is_header, notes)
    else:
        text = Text.of_file(path, reading.encoding)
        notes += text.notes
        table = find_table(text, is_header)
    if table is None:
        keys = " or ".join(map(repr, given.values())) or "'file', 'folder', 'well' or 'label'"
        raise InputError(
            f"No header has a {keys} column beside others. Add one, or give join_by=file=NAME."
        )
    records = [record for record in table.records if record[1]]
    columns = {role: table.named(name) for role, name in given.items()}
    return Sheet(table, [row for _, row in records], [line for line, _ in records], columns)


def typed_columns(
    sheet: Sheet, names: Mapping[int, str], how: FileReading, notes: Notes
) -> dict[str, list[Any]]:
    columns = {}
    for column, name in names.items():
        values = typed([row[column] for row in sheet.rows], sheet.table.delimiter)
        texts = {value for value in values if isinstance(value, str)}
        if not how.keep_na and (missing := {text for text in texts if text.lower() in MISSING}):
            values = [None if value in missing else value for value in values]
            notes.offer(
                "read_as_missing",
                f"In {name!r}, {min(missing)} was read as missing. If it is a name, give "
                "keep_na=True.",
            )
        elif how.keep_na and not any(value is not None for value in values):
            values = [field or None for field in sheet.column(column)]
        columns[name] = values
        notes += describe_doubts(name, sheet.column(column), values)
    return columns


def value_columns(sheet: Sheet, keys: Collection[int | None], notes: Notes) -> dict[int, str]:
    names = {}
    for column, name in enumerate(sheet.table.header):
        if name and column not in keys:
            names[column] = name.casefold()
        elif not name and column and any(sheet.column(column)):
            notes.warn("unnamed_column", f"Column {column + 1} has no name, so it was left out.")
    if len(set(names.values())) < len(names):
        raise InputError("Two of its columns have the same name. Rename one.")
    return names
