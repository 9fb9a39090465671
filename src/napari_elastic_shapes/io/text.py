"""Text and tables as people save them: encodings, separators, titles and decimal marks."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import InputError
from . import limits
from .spreadsheet import from_text

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
DELIMITERS = ",;\t|"
HEADER_WITHIN = 100  # lines
MISSING = ("", "na", "n/a", "#n/a", "nan", "null")
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def decode(content: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its code page had to be assumed."""
    notes, head = [], content[:2000]
    encoding = next((name for mark, name in MARKS.items() if head.startswith(mark)), encoding)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is no encoding. Try cp1252, cp1250 or utf-8.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            raise InputError(f"Line {line} is not {encoding}. Save the file as UTF-8.") from None
        text = content.decode("cp1252", "replace")
        notes.append(
            f"Line {line} is not UTF-8, so the file was read as Western Windows text (cp1252). "
            "If names look wrong, give its encoding or save it as UTF-8."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a"), notes


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    limits.check(path.stat().st_size, limits.TEXT_BYTES, "bytes")
    content = path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("It is a workbook or an archive, not text. Save the sheet as CSV.")
    return decode(content, encoding)


def lines_of(text: str) -> Iterator[str]:
    """Each line with its end, without a copy of the whole text."""
    return (found.group() for found in re.finditer(r".*\n|.+", text))


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field.replace("\N{MINUS SIGN}", "-")) is not None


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
    return [known.get(field) for field in fields]


def simplified(name: str) -> str:
    """A column's name without case, unit, spaces or punctuation."""
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", name.casefold())


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    gaps: set[int]  # the rows that follow an empty one

    def find(self, *names: str) -> int | None:
        """The column with the first of these simplified names that occurs."""
        own = [simplified(name) for name in self.header]
        for name in names:
            if own.count(name) > 1:
                raise InputError(f"Two columns are called {name!r}. Rename or remove one.")
            if name in own:
                return own.index(name)
        return None


def _records(text: str, delimiter: str, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    lines = islice(lines_of(text), skip, None)
    source = (line.strip() + "\n" for line in lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    for fields in reader:
        yield reader.line_num + skip, [field.strip() for field in fields]


def find_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first line whose simplified fields pass `is_header`."""
    head = list(islice(lines_of(text), HEADER_WITHIN))
    for delimiters in DELIMITERS, " ":  # spaces last, as they also part the words of a title
        for skip, line in enumerate(head):
            for delimiter in delimiters if len(line) < csv.field_size_limit() else "":
                header = next(_records(line, delimiter), (0, []))[1]
                if is_header([simplified(name) for name in header]):
                    return _table(text, delimiter, skip, header)
    return None


def _table(text: str, delimiter: str, skip: int, header: list[str]) -> Table:
    table = Table([from_text(name) for name in header], [], [], delimiter, set())
    width = max(at for at, name in enumerate(header) if name) + 1
    for line, fields in _records(text, delimiter, skip + 1):
        if not any(fields) or fields == header or (fields[0][:1] == "#" and not any(fields[1:])):
            table.gaps.add(len(table.rows))
            continue
        if any(fields[width:]):
            raise InputError(
                f"Line {line} has more fields than the header's {width}. Put quotes round fields "
                f"that contain {delimiter!r}, or save with another separator."
            )
        if any(field.count("\n") > 2 for field in fields):
            raise InputError(f"A quotation mark before line {line} is never closed. Remove it.")
        table.rows.append(fields[:width] + [""] * (width - len(fields)))
        table.lines.append(line)
    del table.header[width:]
    return table
