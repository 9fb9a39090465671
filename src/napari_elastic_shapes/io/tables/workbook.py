"""Tables for Excel: as the sheets of a workbook, or as CSV that it reads as Unicode."""

import codecs
import math
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ...disk.writing import replacing
from ...errors import InputError

SUFFIX = ".xlsx"
MOST_ROWS, MOST_COLUMNS = 2**20 - 1, 2**14  # Excel's own limits
MOST_VALUES = 3_000_000  # of a sheet, which then takes about 15 s
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # in XML


def fits_a_sheet(table: pd.DataFrame) -> bool:
    return len(table) <= MOST_ROWS and table.shape[1] <= MOST_COLUMNS and table.size <= MOST_VALUES


def _write_entry(sheet: Any, row: int, column: int, value: Any) -> None:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        if math.isfinite(value):
            sheet.write_number(row, column, value)
    elif value is not None and value is not pd.NA:
        text = _FORBIDDEN.sub("\N{REPLACEMENT CHARACTER}", str(value))
        if text.startswith("<r>") and text.endswith("</r>"):  # which would pass as markup
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        elif text:
            sheet.write_string(row, column, text)


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """A sheet for each. Text stays text, even if it looks like a formula or an error."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    for table in (table for table in tables.values() if not fits_a_sheet(table)):
        raise InputError(f"A table of {len(table):,} rows is too large for Excel. Save it as .csv.")
    with replacing(path) as scratch, TemporaryDirectory() as folder:
        book = Workbook(scratch, {"constant_memory": True, "tmpdir": folder})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for row, values in enumerate([table.columns, *table.itertuples(index=False)]):
                for column, value in enumerate(values):
                    _write_entry(sheet, row, column, value)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def copy_for_excel(path: Path, copy: Path) -> None:
    """Of a CSV file that has more than ASCII, with the byte-order mark that Excel needs for that.

    The file itself gets none, as many programs would take it for part of the first column's name.
    """
    with path.open("rb") as stream:
        if not all(block.isascii() for block in iter(lambda: stream.read(2**20), b"")):
            stream.seek(0)
            with copy.open("wb") as target:
                target.write(codecs.BOM_UTF8)
                shutil.copyfileobj(stream, target)
