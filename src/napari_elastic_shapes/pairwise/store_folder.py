"""The folder of a stored matrix: who may write to it, and whether it is ours to replace."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from ..errors import InputError

KIND = "elastic-shapes matrix"
CHECKSUM_BYTES = 4
SIDE_BY_SIZE = {8 * side**2 + CHECKSUM_BYTES: side for side in (64, 256, 512)}
OWN_ENTRY = re.compile(r"zarr\.json|c(/\d+(/\d+(\.\w+\.partial)?)?)?|(.*/)?\.DS_Store")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs from `path`. The operating system unlocks it if this one is killed."""
    folder = path.resolve()
    if not os.access(folder.parent, os.W_OK):
        # No run can replace the store here, and runs that resume it write the same values.
        yield
        return
    # Beside the store, so that it outlasts a replacement and never becomes part of the format.
    lock_file = folder.with_name(f".{folder.name}.lock")
    lock = FileLock(lock_file, mode=0o666)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is writing {path}. Wait for it to end, stop it, or name another output."
        ) from None
    try:
        yield
    finally:
        # Deleted while it is held, or the next run could lock a file that is about to go.
        with suppress(OSError):
            lock_file.unlink()
        lock.release()


def _is_diagonal_tile(file: Path) -> bool:
    side = SIDE_BY_SIZE.get(file.stat().st_size)
    if side is None or file.name != file.parent.name:
        return False
    values = np.fromfile(file, "<f8", side**2).reshape(side, side)
    return not np.nan_to_num(values.diagonal()).any() and np.array_equal(
        values, values.T, equal_nan=True
    )


def _describes_other_data(description: bytes) -> bool:
    try:
        return "zarr_format" in json.loads(description) and KIND.encode() not in description
    except (TypeError, ValueError):
        return False


def is_damaged_store(path: Path) -> bool:
    """Whether a folder that cannot be opened holds the remains of our matrix, and nothing else."""
    if not path.is_dir():
        return False
    names = (entry.relative_to(path).as_posix() for entry in path.rglob("*"))
    if not all(OWN_ENTRY.fullmatch(name) for name in names):
        return False
    if any(entry.is_file() for entry in [path / "c", *path.glob("c/[0-9]*")]):
        return False  # the chunks of an array with fewer axes
    description = b""
    if (path / "zarr.json").is_file():
        description = (path / "zarr.json").read_bytes()
    if _describes_other_data(description):
        return False
    if KIND.encode() in description:
        return True
    tiles = [entry for entry in path.glob("c/*/*") if entry.is_file()]
    if not tiles:
        return not description.strip(b"\0")
    # Any Zarr image has files of these names, so their content must tell.
    return any(_is_diagonal_tile(tile) for tile in tiles)
