"""Writing CSV that a spreadsheet shows as it was meant."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ...disk.writing import replacing

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_text(field: str) -> str:
    """Undo `as_text`."""
    return field[1:] if field.startswith("'") and _FORMULA.match(field) else field


def write_square(
    stream: TextIO,
    rows: Iterable[np.ndarray],
    names: Sequence[str],
    column_names: Sequence[str] | None = None,
    delimiter: str = ",",
) -> None:
    """A matrix under a header row and beside a first column of names, at full precision."""
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["label", *map(as_text, names if column_names is None else column_names)])
    for name, row in zip(names, rows, strict=True):
        writer.writerow([as_text(name), *row.tolist()])


def write_table(stream: TextIO, table: pd.DataFrame, delimiter: str = ",") -> None:
    safe = table.rename(columns=as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].astype(object).map(as_text)
    safe.to_csv(stream, index=False, sep=delimiter, lineterminator="\n")


@contextmanager
def csv_file(path: Path, force: bool = True) -> Iterator[TextIO]:
    """A stream into a UTF-8 file that appears whole or not at all."""
    with (
        replacing(path, force) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as stream,
    ):
        yield stream
