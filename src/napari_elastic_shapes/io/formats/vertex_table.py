"""A long table held in a few bytes a field: numbers as arrays, and other columns as codes."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...progress import Progress
from ..tables.fields import MISSING, numbers, plain_numbers
from ..tables.table import Table

FIELDS_AT_ONCE = 60_000  # as text, a number takes ten times the memory


@dataclass
class Coded:
    """A column of text. Row `i` holds `values[codes[i]]`."""

    codes: np.ndarray
    values: list[str]

    def at(self, rows: np.ndarray) -> list[str]:
        return [self.values[code] for code in self.codes[rows].tolist()]


@dataclass
class VertexTable:
    """A table that has been read through.

    Attributes
    ----------
    points : (rows, axes) ndarray
    ranks : ndarray or None
        The column that numbers the vertices.
    coded : dict
        The other columns, bar those that proved to change from row to row.
    gaps : list of int
        The rows that follow an empty line.
    """

    points: np.ndarray
    ranks: np.ndarray | None
    coded: dict[int, Coded]
    lines: np.ndarray
    gaps: list[int] = field(default_factory=list)


def _numbers(columns: Sequence[Sequence[str]], lines: Sequence[int], delimiter: str) -> np.ndarray:
    fields = [each for row in zip(*columns, strict=True) for each in row]
    values = plain_numbers(fields, delimiter)
    if values is None:
        fields = ["nan" if each and each.lower() in MISSING else each for each in fields]
        values = numbers(fields, np.repeat(lines, len(columns)).tolist(), delimiter)
    return values.reshape(-1, len(columns))


def _chunks(table: Table, gaps: list[int]) -> Iterator[tuple[list[list[str]], list[int]]]:
    """Some rows at a time: their columns and their line numbers. It fills `gaps` as it goes."""
    width, count = len(table.header), 0
    # One flat list, as a list for each row would keep Python's garbage collector busy.
    flat: list[str] = []
    lines: list[int] = []
    for line, fields in table.records:
        if not fields:
            if count not in gaps[-1:]:
                gaps.append(count)
            continue
        if len(flat) >= FIELDS_AT_ONCE:
            yield [flat[column::width] for column in range(width)], lines
            flat, lines = [], []
        flat += fields
        lines.append(line)
        count += 1
    if lines:
        yield [flat[column::width] for column in range(width)], lines


def _joined(parts: list[np.ndarray], empty: np.ndarray) -> np.ndarray:
    whole = np.concatenate([empty, *parts])
    parts.clear()
    return whole


def read_through(
    table: Table,
    axes: Sequence[int],
    order: int | None,
    needed: Collection[int | None],
    progress: Progress,
) -> VertexTable:
    """`needed` are the columns to keep however often they change."""
    others = [at for at in range(len(table.header)) if at not in (*axes, order)]
    known: dict[int, dict[str, int]] = {column: {} for column in others}
    codes: dict[int, list[np.ndarray]] = {column: [] for column in others}
    gaps: list[int] = []
    points, ranks, lines, count = [], [], [], 0
    for columns, own_lines in _chunks(table, gaps):
        progress("Reading rows", count, 0)
        count += len(own_lines)
        lines.append(np.array(own_lines, np.uint32))
        points.append(_numbers([columns[axis] for axis in axes], own_lines, table.delimiter))
        if order is not None:
            ranks.append(_numbers([columns[order]], own_lines, table.delimiter)[:, 0])
        for column, seen in list(known.items()):
            own = [seen.setdefault(value, len(seen)) for value in columns[column]]
            codes[column].append(np.array(own, np.min_scalar_type(len(seen))))
            # Unless a column numbers the vertices, an outline's rows lie together.
            if order is None and column not in needed and len(seen) > 1000 + count // 2:
                del known[column], codes[column]
    return VertexTable(
        _joined(points, np.empty((0, len(axes)))),
        None if order is None else _joined(ranks, np.empty(0)),
        {at: Coded(_joined(codes[at], np.empty(0, np.uint8)), list(known[at])) for at in known},
        _joined(lines, np.empty(0, np.uint32)),
        gaps,
    )
