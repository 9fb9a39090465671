"""Writing CSV that a spreadsheet shows as it was meant."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import numpy as np

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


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
