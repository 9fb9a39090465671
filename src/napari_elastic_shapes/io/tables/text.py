"""Text files as people save them, in any encoding, read a part at a time."""

import codecs
import gzip
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from ...errors import InputError
from ...notes import Notes
from .. import limits

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
BYTES_AT_ONCE = 2**20
_LINE_END = re.compile(r"\r\r\n|\r\n?")


def _shown_encoding(head: bytes, given: str | None) -> str | None:
    encoding = next((name for mark, name in MARKS.items() if head.startswith(mark)), given)
    if encoding is None and head.count(0) > len(head) // 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return encoding


class Text:
    """Text with plain line ends. `notes` says if its code page had to be assumed."""

    def __init__(self, opener: Callable[[], IO[bytes]], encoding: str | None = None) -> None:
        self._open = opener
        self.notes = Notes()
        with opener() as stream:
            head = stream.read(2000)
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("It is a workbook or an archive, not text. Save the sheet as CSV.")
        encoding = _shown_encoding(head, encoding)
        self._encoding, self._errors = encoding or "utf-8", "strict"
        try:
            line = self._first_undecodable_line()
        except LookupError:
            raise InputError(
                f"{encoding!r} is not an encoding. Try cp1252, cp1250 or utf-8."
            ) from None
        if line and encoding is not None:
            raise InputError(f"Line {line} is not {encoding}. Save the file as UTF-8.")
        if line:
            self._encoding, self._errors = "cp1252", "replace"
            self.notes.warn(
                "encoding",
                f"Line {line} is not UTF-8, so the file was read as Western Windows text (cp1252). "
                "If names look wrong, save it as UTF-8.",
            )

    @classmethod
    def of_file(cls, path: Path, encoding: str | None = None) -> "Text":
        limits.check(path.stat().st_size, limits.TEXT_BYTES, "bytes")
        with path.open("rb") as stream:
            is_gzip = stream.read(2) == b"\x1f\x8b"
        if is_gzip:
            return cls(lambda: io.BufferedReader(gzip.GzipFile(path)), encoding)
        return cls(lambda: path.open("rb"), encoding)

    @classmethod
    def of_bytes(cls, content: bytes) -> "Text":
        return cls(lambda: io.BytesIO(content))

    def _chunks(self) -> Iterator[bytes]:
        """The last is empty."""
        total = 0
        with self._open() as stream:
            while chunk := stream.read(BYTES_AT_ONCE):
                total += len(chunk)
                limits.check(total, limits.TEXT_BYTES, "bytes or more when unzipped")
                yield chunk
        yield b""

    def _first_undecodable_line(self) -> int | None:
        decoder, line = codecs.getincrementaldecoder(self._encoding)(), 1
        for chunk in self._chunks():
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                return line + error.object.count(b"\n", 0, error.start)
            line += chunk.count(b"\n")
        return None

    def _parts(self) -> Iterator[str]:
        decoder, held = codecs.getincrementaldecoder(self._encoding)(self._errors), ""
        for chunk in self._chunks():
            part = held + decoder.decode(chunk, final=not chunk)
            # A line end may go on in the next part, and old programs end a file with Ctrl-Z.
            whole = max(len(part.rstrip("\r\x1a")), len(part) - 8) if chunk else len(part)
            part, held = part[:whole], part[whole:]
            part = _LINE_END.sub("\n", part).replace("\ufeff", "")
            yield part if chunk else part.rstrip("\x1a")

    def lines(self) -> Iterator[str]:
        """Each line with its end."""
        unfinished: list[str] = []
        for part in self._parts():
            *ended, rest = part.split("\n")
            if ended:
                ended[0] = "".join(unfinished) + ended[0]
                unfinished = []
            yield from (line + "\n" for line in ended)
            unfinished.append(rest)
        if last := "".join(unfinished):
            yield last

    def whole(self) -> str:
        return "".join(self._parts())
