"""Saving over a file only if it is still what the study knows."""

import hashlib
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...disk.locks import locked
from ...errors import InputError
from ...notes import Notes

Stamp = str
NO_FILE: Stamp = ""
PATIENCE_SECONDS = 30  # another save holds the lock only while it renames its file


def stamp_of(path: Path) -> Stamp:
    """By content, as two saves can have one size and, on some drives, one time."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [(each.filename, each.file_size, each.CRC) for each in archive.infolist()]
        return hashlib.sha256(repr(members).encode()).hexdigest()
    except zipfile.BadZipFile:
        return f"{path.stat().st_size} bytes at {path.stat().st_mtime_ns}"
    except OSError:
        return "unreadable" if path.is_file() else NO_FILE


class Guard:
    """Lets a written file take its place only if that still has the `expected` stamp.

    None accepts any. Afterwards, `written` is the new file's stamp.
    """

    def __init__(self, path: Path, expected: Stamp | None) -> None:
        self._path, self._expected = path, expected
        self.written, self.notes = NO_FILE, Notes()
        self._check(f"{path} exists. Choose another name, or pass force=True.")

    def _check(self, if_new: str = "") -> None:
        if self._expected is None or stamp_of(self._path) in (self._expected, NO_FILE):
            return
        if if_new and self._expected == NO_FILE:
            raise InputError(if_new)
        raise InputError(
            f"Something else has changed {self._path} since this study was opened or saved, so it "
            "was left as it is. Your work is still open: save it under another name. You can "
            "also choose to overwrite the file (Save as… in napari, force=True in Python)."
        )

    @contextmanager
    def __call__(self, scratch: Path) -> Iterator[None]:
        self.written = stamp_of(scratch)
        with locked(self._path, self.notes, PATIENCE_SECONDS):
            self._check()
            yield
