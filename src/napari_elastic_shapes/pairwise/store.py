"""A matrix on disk, as a Zarr array that a later run can finish.

docs/reference/formats.md describes it.

A tile that was never written reads as NaN, and one that a crash damaged fails its checksum.
"""

import hashlib
import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..disk.locks import locked
from ..disk.scratch import scratch_beside
from ..errors import InputError, some_of
from ..notes import Notes
from ..progress import Progress
from ..settings import Comparison
from ..workers.cluster import PACKAGE
from .cost import check_disk
from .store_folder import KIND, foreign_files, is_damaged_store
from .tiles import Tile, computed, spans, tile_side, upper_tiles

VERSION = 1
ATTRIBUTES = "comparison", "outlines", "names"
CACHED_TILES = 64
SAMPLED_TILES = 8  # along each side of the miniature
SAMPLED_ROWS = 32  # of each of those tiles
CHECKING = "Checking what is done"


def _fingerprint(outlines: Sequence[np.ndarray]) -> str:
    digest = hashlib.sha256()
    for outline in outlines:
        digest.update(len(outline).to_bytes(8, "little"))
        # Coarser than float64, whose last bits differ from one computer to the next.
        digest.update((outline - outline[0]).astype("<f4").tobytes())
    return digest.hexdigest()


class DamagedStore(InputError):
    """One of our matrices, whose metadata is damaged or missing."""


def open_store(path: Path, mode: Any = "r") -> Any:
    import zarr

    try:
        array = zarr.open_array(path, mode=mode)
        attributes = dict(array.attrs)
    except Exception:  # zarr has many errors for what is no array
        attributes = {}
    if attributes.get("format") == KIND and isinstance(attributes.get("format_version"), int):
        if attributes["format_version"] != VERSION:
            raise InputError(f"{path} is from a newer release. Upgrade {PACKAGE}.")
        if all(name in attributes for name in ATTRIBUTES):
            return array
    if is_damaged_store(path):
        raise DamagedStore(
            f"{path} is damaged: its zarr.json is missing or unreadable. Name another, or compute "
            "it again with `elastic-shapes matrix --force`."
        )
    raise InputError(f"{path} is not a matrix of elastic-shapes, or is damaged. Name another.")


def _create(path: Path, count: int, attributes: Mapping[str, Any]) -> None:
    import zarr
    from zarr.codecs import Crc32cCodec

    with scratch_beside(path) as scratch:
        zarr.create_array(
            scratch,
            shape=(count, count),
            chunks=(tile_side(count),) * 2,
            dtype="float64",
            fill_value=np.nan,
            compressors=Crc32cCodec(),
            attributes=dict(attributes),
        )
        with (scratch / "zarr.json").open("rb+") as description:
            os.fsync(description.fileno())
        scratch.replace(path)


def _read_tile(array: Any, tile: Tile) -> np.ndarray:
    """NaN where a tile is missing or damaged."""
    try:
        return array[tile.place]
    except ValueError:
        return np.full((len(tile.rows), len(tile.columns)), np.nan)


def _write_tile(array: Any, path: Path, tile: Tile, values: np.ndarray) -> None:
    for part, content in {tile: values, tile.mirrored: values.T}.items():
        # Zarr reads a tile at the edge before writing it, which fails if it is damaged.
        row, column = (span.start // array.chunks[0] for span in part)
        (path / "c" / str(row) / str(column)).unlink(missing_ok=True)
        array[part.place] = content


def _missing_tiles(array: Any, path: Path, progress: Progress) -> list[Tile]:
    tiles = list(upper_tiles(array.shape[0], array.chunks[0]))
    if not (path / "c").exists():  # where Zarr puts the first tile that is written
        return tiles
    missing = []
    for done, tile in enumerate(tiles):
        progress(CHECKING, done, len(tiles))
        if any(np.isnan(_read_tile(array, part)).any() for part in {tile, tile.mirrored}):
            missing.append(tile)
    progress(CHECKING, len(tiles), len(tiles))
    return missing


def _can_resume(path: Path, identity: Mapping[str, Any], force: bool) -> bool:
    """False for a store that `force` may replace. Anything else that is in the way is refused."""
    try:
        stored = open_store(path).attrs
    except DamagedStore:
        if force:
            return False
        raise
    differing = [name for name in identity if stored[name] != identity[name]]
    if differing and not force:
        what = "settings" if differing[0] == "comparison" else "outlines"
        raise InputError(
            f"{path} was begun with other {what}, so it cannot be resumed. Use the same {what} "
            "(its zarr.json lists them), name another output, or pass --force to start again."
        )
    return not differing


def fill_store(
    path: Path,
    outlines: Sequence[np.ndarray],
    names: Sequence[str],
    settings: Comparison,
    workers: int | None,
    client: Any,
    progress: Progress,
    notes: Notes,
    provenance: Mapping[str, Any] | None = None,
    force: bool = False,
) -> Any:
    """Compute the tiles that `path` lacks, and return it as a read-only Zarr array.

    `provenance` is the provenance to record in a new store. `force` replaces one of other outlines
    or settings, or with damaged metadata.
    """
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it first.")
    count = len(outlines)
    identity = {
        "comparison": asdict(settings),
        "outlines": _fingerprint(outlines),
        "names": list(names),
    }
    folder = path.resolve()  # a link to the store stays a link
    with locked(path, notes):
        if not (path.exists() and _can_resume(path, identity, force)):
            if not os.access(folder.parent, os.W_OK):
                raise InputError(f"The folder {folder.parent} is read-only. Choose another.")
            if folder.exists():
                if others := foreign_files(folder):
                    raise InputError(
                        f"{path} also holds {some_of(others)}, which would be lost with it. Move "
                        "those out, or name another folder."
                    )
                shutil.rmtree(folder)
            check_disk(path, 8 * count**2)
            header = {"format": KIND, "format_version": VERSION, "version": version(PACKAGE)}
            _create(folder, count, {**(provenance or {}), **header, **identity})

        array = open_store(path, "r+")
        for leftover in path.glob("c/*/*.partial"):
            leftover.unlink(missing_ok=True)
        missing = _missing_tiles(array, path, progress)
        check_disk(path, 16 * sum(tile.pairs for tile in missing))
        for tile, values in computed(outlines, missing, settings, workers, client, progress):
            _write_tile(array, path, tile, values)
        return open_store(path)


class StoredMatrix:
    """Reads entries of a stored matrix a tile at a time, and remembers the last few."""

    def __init__(self, path: Path) -> None:
        array = open_store(path)
        self.names: list[str] = array.attrs["names"]
        self._side = array.chunks[0]
        parts = spans(0, len(self.names), self._side)
        self._tile = lru_cache(CACHED_TILES)(
            lambda i, j: _read_tile(array, Tile(parts[i], parts[j]))
        )
        # An overview of every n-th row would read the whole disk, so it samples a few tiles.
        chosen = np.unique(np.linspace(0, len(parts) - 1, SAMPLED_TILES).astype(int))
        step = max(self._side // SAMPLED_ROWS, 1)
        self.miniature = np.block(
            [[self._tile(i, j)[::step, ::step] for j in chosen] for i in chosen]
        )

    def __getitem__(self, index: tuple[int, Any]) -> Any:
        """One row's entry, or entries, in some columns."""
        tile_row, row = divmod(index[0], self._side)
        tile_columns, columns = np.divmod(index[1], self._side)
        if np.ndim(columns) == 0:
            return self._tile(int(tile_row), int(tile_columns))[row, columns]
        values = np.empty(len(columns))
        for tile_column in np.unique(tile_columns):
            inside = tile_columns == tile_column
            values[inside] = self._tile(int(tile_row), int(tile_column))[row, columns[inside]]
        return values
