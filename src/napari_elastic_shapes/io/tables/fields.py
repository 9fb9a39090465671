"""The fields of a table as numbers, truth values or text, with either decimal mark."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np

from ...errors import InputError, some_of
from ...notes import Note, Notes
from .spreadsheet import from_text

MISSING = ("", "na", "n/a", "#n/a", "nan", "null")
MOST_NAMES = 200
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field.replace("\N{MINUS SIGN}", "-")) is not None


def plain_numbers(fields: Sequence[str], delimiter: str) -> np.ndarray | None:
    """The quick way, for fields that leave no doubt; None for any others."""
    if delimiter in ";\t" and all(_GROUPED.fullmatch(field) for field in fields if "." in field):
        return None
    if _NOT_PLAIN.search("".join(fields)):
        return None
    try:
        return np.array(fields, float)
    except ValueError:
        return None


def numbers(fields: Sequence[str], lines: Sequence[int], delimiter: str) -> np.ndarray:
    """Fields that share one decimal mark. A mark that could group thousands is refused."""

    def refuse(at: int, cause: str) -> InputError:
        return InputError(
            f"Line {lines[at]} has {fields[at]!r}, {cause}. Write plain numbers, with one decimal "
            "mark throughout and no thousands separator."
        )

    for at, field in enumerate(fields):
        if not is_number(field):
            raise refuse(at, "which is not a number")
    marked = [[at for at, field in enumerate(fields) if mark in field] for mark in ".,"]
    if all(marked):
        raise refuse(min(marked, key=len)[0], "but other numbers have the other decimal mark")
    values = np.array([float(f.replace(",", ".").replace("\N{MINUS SIGN}", "-")) for f in fields])
    with_mark = marked[0] or marked[1]
    if with_mark and all(_GROUPED.fullmatch(fields[at]) for at in with_mark):
        # Thousands show as a jump, from 999 to 1.000; a comma is also suspect without semicolons.
        plain = np.abs(np.delete(values, with_mark))
        jumps = len(plain) and plain.max() > 10 * np.abs(values[with_mark]).min()
        if (marked[1] and delimiter != ";") or (jumps and delimiter in ";\t"):
            raise refuse(with_mark[0], "which may be a decimal or a number in the thousands")
    return values


def _same_numbers(numbers_of: Mapping[str, Any]) -> list[tuple[float, list[str]]]:
    """Each number that is spelled in several ways, with those."""
    spellings: dict[float, list[str]] = {}
    for field, value in numbers_of.items():
        if isinstance(value, float):
            spellings.setdefault(value, []).append(field)
    return [(value, own) for value, own in spellings.items() if len(own) > 1]


def typed(fields: Sequence[str], delimiter: str) -> list[object]:
    """A column as numbers or truth values if all of it is, and else as text. None is missing."""
    present = [field for field in fields if field.lower() not in MISSING]
    values: Sequence[object]
    if present and {field.lower() for field in present} <= {"true", "false"}:
        values = [field.lower() == "true" for field in present]
    elif any(re.match(r"0\d|\d+[eE]\d+$", field) for field in present):  # wells and codes
        return [from_text(field) or None for field in fields]
    elif all(re.fullmatch(r"-?\d{1,20}", field) for field in present):
        values = [int(field) for field in present]
    else:
        try:
            values = numbers(present, range(len(present)), delimiter).tolist()
        except InputError:
            return [from_text(field) or None for field in fields]
    known = dict(zip(present, values, strict=True))
    # Clones or sub-lines, such as 1.1 and 1.10. Among many values, it is measurements that meet.
    if len(known) <= MOST_NAMES and any(value % 1 for value, _ in _same_numbers(known)):
        return [None if field.lower() in MISSING else field for field in fields]
    return [known.get(field) for field in fields]


def _describe_spellings(name: str, fields: Sequence[str], values: Sequence[object]) -> list[Note]:
    spelled = {
        field: float(field.replace(",", ".")) for field in set(fields) if _NUMBER.fullmatch(field)
    }
    same = [sorted(own) for _, own in _same_numbers(spelled)]
    if not same:
        return []
    some = some_of(sorted(map(" and ".join, same)), 3)
    if any(isinstance(value, str) for value in values):
        text = (
            f"Column {name!r} was kept as text, so that {some} stay apart. If they are one "
            "number, write them in the same way."
        )
    else:
        text = (
            f"In column {name!r}, {some} were read as one number. If they are names, add a letter."
        )
    return [Note("spellings", text)]


def describe_doubts(name: str, fields: Sequence[str], values: Sequence[object]) -> list[Note]:
    """What may surprise the user about the `values` that `typed` has made of a column."""
    if spellings := _describe_spellings(name, fields, values):
        return spellings
    texts = list(dict.fromkeys(value for value in values if isinstance(value, str)))
    notes = Notes()
    if len({" ".join(normalize("NFKC", text).casefold().split()) for text in texts}) < len(texts):
        notes.warn(
            "similar_values",
            f"Column {name!r} has values that differ only in case or spaces. They count as "
            "different values.",
        )
    others = [text for text in texts if not is_number(text)]
    if texts and all(re.fullmatch(r"-?[1-9][\d.,\s]*|0([.,]\d+)?", text) for text in texts):
        notes.warn(
            "ambiguous_numbers",
            f"Column {name!r} was kept as text: its numbers' marks are ambiguous.",
        )
    elif 0 < len(others) <= len(texts) / 2:
        notes.remark(
            "text_column", f"Column {name!r} was kept as text, as {others[0]!r} is not a number."
        )
    return notes
