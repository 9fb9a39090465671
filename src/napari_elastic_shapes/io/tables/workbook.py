"""Tables for Excel: as the sheets of a workbook, or as CSV that it reads as Unicode."""

import codecs
import math
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...disk.writing import replacing
from ...errors import InputError

SUFFIX = ".xlsx"
MOST_ROWS, MOST_COLUMNS = 2**20 - 1, 2**14  # Excel's own limits
MOST_VALUES = 3_000_000  # of a sheet, which then takes about half a minute
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")  # in XML


def fits_a_sheet(table: pd.DataFrame) -> bool:
    return len(table) <= MOST_ROWS and table.shape[1] <= MOST_COLUMNS and table.size <= MOST_VALUES


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """A sheet for each. Text stays text, even if it looks like a formula or an error."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def entry(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, int | float):
            return value if math.isfinite(value) else None
        if value is None or value is pd.NA:
            return None
        cell = WriteOnlyCell(sheet, _FORBIDDEN.sub("\N{REPLACEMENT CHARACTER}", str(value)))
        cell.data_type = "s"
        return cell

    for table in (table for table in tables.values() if not fits_a_sheet(table)):
        raise InputError(f"A table of {len(table):,} rows is too large for Excel. Save it as .csv.")
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in [table.columns, *table.itertuples(index=False)]:
            sheet.append(list(map(entry, row)))
    with replacing(path) as scratch:
        book.save(scratch)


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
