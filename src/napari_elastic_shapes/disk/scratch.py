"""Scratch files, which stand beside their target so that one rename puts them in its place."""

import os
import platform
import re
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .processes import is_running, own_mark

PREFIX = ".elastic-shapes-"
ENDING = 24  # characters of the target's name, whose suffix tells a writer the format
FOREIGN_SECONDS = 24 * 3600  # after which another computer's scratch file counts as abandoned
_NAME = re.compile(re.escape(PREFIX) + r"(?P<computer>[0-9a-f]{8})-(?P<mark>\d+-\d+)-.*")


def _computer() -> str:
    return f"{zlib.crc32(platform.node().encode()):08x}"


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _is_abandoned(name: str, target: Path) -> bool:
    own = _NAME.fullmatch(name)
    if own is None:  # releases 0.1 and 0.2 did not say whose it is
        return name[10:] == target.name and re.match(r"\.[0-9a-f]{8}-", name) is not None
    if own["computer"] == _computer():
        return not is_running(own["mark"])
    return time.time() > target.with_name(name).stat().st_mtime + FOREIGN_SECONDS


def _clear_abandoned(target: Path) -> None:
    with suppress(OSError):
        for name in os.listdir(target.parent):  # noqa: PTH208  # paths are slow in a full folder
            with suppress(OSError):  # such as another user's
                if name.startswith(".") and _is_abandoned(name, target):
                    _remove(target.with_name(name))


@contextmanager
def scratch_beside(target: Path) -> Iterator[Path]:
    """A free name for a file or a folder, which is removed afterwards.

    What killed processes have left there is removed too. `tempfile` would not do: its files are
    private, and would stay so on a shared drive.
    """
    _clear_abandoned(target)
    own = f"{_computer()}-{own_mark()}-{secrets.token_hex(4)}"
    scratch = target.with_name(f"{PREFIX}{own}-{target.name[-ENDING:]}")
    try:
        yield scratch
    finally:
        _remove(scratch)
