"""Tables as people save them: with any separator, under a title, in a workbook or as Parquet."""

import csv
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...notes import Notes
from .. import limits
from .spreadsheet import from_text
from .text import Text

DELIMITERS = ",;\t|"
HEADER_WITHIN = 100  # lines

Record = tuple[int, list[str]]  # a line's number and its fields
IsHeader = Callable[[list[str]], bool]


def simplified(name: str) -> str:
    """A column's name without case, unit, spaces or punctuation."""
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", name.casefold())


def assignments(given: str, option: str, roles: Iterable[str]) -> dict[str, str]:
    """The column for each role, from text such as "x=east,y=north"."""
    roles, named = list(roles), {}
    for entry in filter(str.strip, given.split(",")):
        role, _, column = (part.strip() for part in entry.partition("="))
        if role.lower() not in roles or not column:
            raise InputError(
                f"{option} has {entry!r}. Write {roles[0]}=NAME, with any of {', '.join(roles)}."
            )
        named[role.lower()] = column
    return named


@dataclass
class Table:
    """A header, and the records below it, which can be gone through once.

    Each record is as wide as the header, or has no fields if its line is empty.
    """

    header: list[str]
    records: Iterator[Record]
    delimiter: str = ","

    def find(self, *names: str) -> int | None:
        """The column with the first of these simplified names that occurs."""
        own = [simplified(name) for name in self.header]
        for name in names:
            if own.count(name) > 1:
                raise InputError(f"Two columns are called {name!r}. Rename or remove one.")
            if name in own:
                return own.index(name)
        return None

    def named(self, name: str) -> int:
        """The column that the user asks for."""
        column = self.header.index(name) if name in self.header else self.find(simplified(name))
        if column is None:
            raise InputError(f"It has no column {name!r}. Choose from: {', '.join(self.header)}.")
        return column


def _records(lines: Iterable[str], delimiter: str, skipped: int = 0) -> Iterator[Record]:
    source = (line.strip() + "\n" for line in lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        yield reader.line_num + skipped, list(map(str.strip, fields))


def _fitted(records: Iterator[Record], header: list[str], delimiter: str) -> Table:
    width = max(at for at, name in enumerate(header) if name) + 1

    def rows() -> Iterator[Record]:
        previous = None
        for line, fields in records:
            is_comment = fields and fields[0][:1] == "#" and not any(fields[1:])
            if not any(fields) or fields == header or is_comment:
                fields = []
            elif len(fields) != width:
                if any(fields[width:]):
                    raise InputError(
                        f"Line {line} has more fields than the header's {width}. Put quotes round "
                        f"fields that contain {delimiter!r}, or save with another separator."
                    )
                fields = fields[:width] + [""] * (width - len(fields))
            if line - 1 != previous and any(field.count("\n") > 2 for field in fields):
                raise InputError(f"A quotation mark before line {line} is never closed. Remove it.")
            previous = line
            yield line, fields

    return Table([from_text(name) for name in header[:width]], rows(), delimiter)


def find_table(text: Text, is_header: IsHeader) -> Table | None:
    """The table under the first line whose simplified fields pass `is_header`."""
    head = list(islice(text.lines(), HEADER_WITHIN))
    for delimiters in DELIMITERS, " ":  # spaces last, as they also part the words of a title
        for before, line in enumerate(head):
            for delimiter in delimiters if len(line) < csv.field_size_limit() else "":
                header = next(_records([line], delimiter), (0, []))[1]
                if is_header([simplified(name) for name in header]):
                    lines = islice(text.lines(), before + 1, None)
                    return _fitted(_records(lines, delimiter, before + 1), header, delimiter)
    return None


def headless_table(text: Text) -> Table | None:
    """A table whose columns are called 1, 2 and so on."""
    first = next((line for line in text.lines() if line.strip()), "")
    if not first or len(first) >= csv.field_size_limit():
        return None
    delimiter = next((mark for mark in ";\t|," if mark in first), " ")
    width = len(next(_records([first], delimiter))[1])
    table = _fitted(_records(text.lines(), delimiter), ["?"] * width, delimiter)
    table.header = [str(column + 1) for column in range(width)]
    return table


def _field(value: Any) -> str:
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()


def _sheet_records(values: Any, formulas: Any) -> Iterator[Record]:
    merged = {
        place: values.cell(area.min_row, area.min_col)
        for area in values.merged_cells.ranges
        for place in area.cells
    }
    for line, row in enumerate(values.iter_rows(), start=1):
        for cell in row:
            is_formula = formulas.cell(cell.row, cell.column).data_type == "f"
            if is_formula and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"The formula in {cell.coordinate} has no stored result. Open the workbook in "
                    "a spreadsheet program, and save it again."
                )
        yield line, [_field(merged.get((cell.row, cell.column), cell).value) for cell in row]


def workbook_table(path: Path, sheet: str, is_header: IsHeader, notes: Notes) -> Table | None:
    """The table on this sheet, or else on the first visible one that has one."""
    import warnings

    from openpyxl import load_workbook

    with zipfile.ZipFile(path) as archive:
        unzipped = sum(entry.file_size for entry in archive.infolist())
    limits.check(unzipped, limits.WORKBOOK_BYTES, "bytes when unzipped", "Save the sheet as CSV.")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles that it lacks
        values, formulas = (load_workbook(path, data_only=only) for only in (True, False))
    names = [each.title for each in values.worksheets]
    if sheet and sheet not in names:
        raise InputError(f"It has no sheet {sheet!r}. Choose from: {', '.join(names)}.")
    names = [name for name in names if values[name].sheet_state == "visible"]
    for name in [sheet] if sheet else names:
        size = values[name].max_row * values[name].max_column
        limits.check(size, limits.SHEET_CELLS, "cells in a sheet", "Save the sheet as CSV.")
        records = _sheet_records(values[name], formulas[name])
        for _, header in islice(records, HEADER_WITHIN):
            if is_header([simplified(field) for field in header]):
                others = [each for each in names if each != name and values[each].max_row > 1]
                if others and not sheet:
                    notes.warn(
                        "chosen_sheet",
                        f"Its sheet {name!r} was read. For another, give sheet={others[0]}.",
                    )
                return _fitted(records, header, ",")
    return None


def parquet_file(path: Path) -> Any:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow. Install it: pip install pyarrow.") from None

    limits.check(parquet.read_metadata(path).num_rows, limits.PARQUET_ROWS, "rows")
    return parquet.ParquetFile(path)


def parquet_table(path: Path) -> Table:
    with parquet_file(path) as file:
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level")]

    def as_text(column: Any) -> list[str]:
        if column.type.num_fields:
            return [_field(value) for value in column.to_pylist()]
        return column.cast("string").fill_null("").to_pylist()

    def records() -> Iterator[list[str]]:
        with parquet_file(path) as file:
            for batch in file.iter_batches(columns=names):
                yield from map(list, zip(*map(as_text, batch.columns), strict=True))

    return Table(names, enumerate(records(), start=1))
