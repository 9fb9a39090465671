"""The folder of a stored matrix: whether it is ours to replace."""

import json
import re
from pathlib import Path

import numpy as np

KIND = "elastic-shapes matrix"
CHECKSUM_BYTES = 4
SIDE_BY_SIZE = {8 * side**2 + CHECKSUM_BYTES: side for side in (64, 256, 512)}
OWN_ENTRY = re.compile(r"zarr\.json|c(/\d+(/\d+(\.\w+\.partial)?)?)?|(.*/)?\.DS_Store")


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


def foreign_files(folder: Path) -> list[str]:
    """Those in it that are no part of a matrix."""
    names = (entry.relative_to(folder).as_posix() for entry in sorted(folder.rglob("*")))
    return [name for name in names if not OWN_ENTRY.fullmatch(name)]


def is_damaged_store(path: Path) -> bool:
    """Whether a folder that cannot be opened holds the remains of our matrix, and nothing else."""
    if not path.is_dir() or foreign_files(path):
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
