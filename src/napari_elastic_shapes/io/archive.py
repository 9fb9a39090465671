"""The container of this package's own formats: a zip of JSON and NPY, never a pickle."""

import json
import math
import zipfile
from collections.abc import Collection, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .atomic import replacing

MANIFEST = "manifest.json"
MOST_MANIFEST_BYTES = 2**30
MOST_ARRAY_BYTES = 2**35


def made_by() -> dict[str, str]:
    return {"software": "napari-elastic-shapes", "version": version("napari-elastic-shapes")}


def write_archive(
    path: Path,
    kind: str,
    format_version: int,
    content: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    force: bool = True,
    compressed: Collection[str] = (),
    comment: str = "",
) -> None:
    manifest = {"format": kind, "format_version": format_version, **made_by(), **content}
    with replacing(path, force) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.comment = comment.encode()[:1000]
        archive.writestr(MANIFEST, json.dumps(manifest), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            if name in compressed:
                entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def _array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> np.ndarray:
    with archive.open(entry) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if member.tell() + math.prod(shape) * dtype.itemsize != entry.file_size or dtype.hasobject:
            raise ValueError(f"{entry.filename} is not the array that it claims to be")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


def _manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    too_large = sum(entry.file_size for entry in archive.infolist()) > MOST_ARRAY_BYTES
    if too_large or archive.getinfo(MANIFEST).file_size > MOST_MANIFEST_BYTES:
        raise ValueError("it unzips to more than such a file can hold")
    return json.loads(archive.read(MANIFEST))


def read_comment(path: Path) -> str:
    """What the file says of itself, which takes no unzipping."""
    with zipfile.ZipFile(path) as archive:
        return archive.comment.decode(errors="ignore")


def read_archive(
    path: Path, kind: str, newest: int
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The manifest and the arrays. Call it inside `naming_file_in_errors(path)`."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        manifest = _manifest(archive)
        if manifest["format"] != kind:
            raise InputError(f"It holds {manifest['format']!r}, not {kind!r}. Choose another file.")
        if manifest["format_version"] > newest:
            raise InputError(
                f"It has format version {manifest['format_version']}, from a newer release; this "
                f"one reads up to {newest}. Upgrade napari-elastic-shapes."
            )
        names = {entry.filename[:-4]: entry for entry in entries if entry.filename != MANIFEST}
        return manifest, {name: _array(archive, entry) for name, entry in names.items()}
