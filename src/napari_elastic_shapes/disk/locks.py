"""Keeping other programs from a file or a folder while it is written."""

import errno
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import InputError
from ..notes import Notes

NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP
LONGEST_NAME = 200  # bytes


def _lock_file(target: Path) -> Path:
    """Beside the target, so that it outlasts a replacement and never becomes part of a format."""
    name = os.fsencode(target.name)
    short = target.name if len(name) <= LONGEST_NAME else hashlib.sha256(name).hexdigest()
    return target.with_name(f".{short}.lock")


@contextmanager
def locked(path: Path, notes: Notes, patience: float = 0) -> Iterator[None]:
    """Wait up to `patience` seconds for `path`. The system unlocks it if this process is killed.

    On a drive without locks the work goes on, and a warning is added to `notes`.
    """
    target = path.resolve()
    if not os.access(target.parent, os.W_OK):
        # Nobody can replace it there, and runs that resume a matrix write the same values.
        yield
        return
    # filelock's own stand-in for a lock would outlive a killed process.
    lock = FileLock(_lock_file(target), mode=0o666, fallback_to_soft=False)
    try:
        lock.acquire(timeout=patience)
    except Timeout:
        raise InputError(
            f"Another run is writing {path}. Wait for it to end, stop it, or name another output."
        ) from None
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        notes.warn(
            "no_locks",
            f"The drive of {path} has no file locks, so it was written without one. Do not let "
            "two programs write it at the same time.",
        )
    try:
        yield
    finally:
        # Deleted while it is held, or the next run could lock a file that is about to go.
        with suppress(OSError):
            _lock_file(target).unlink()
        lock.release()
