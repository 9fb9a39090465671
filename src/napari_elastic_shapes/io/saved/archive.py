"""The container of this package's own formats: a zip of JSON and NPY, never a pickle."""

import json
import math
import os
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager
from importlib.metadata import version
from pathlib import Path
from typing import IO, Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    ValidationError,
    ValidationInfo,
)

from ...disk.writing import behind_link, replacing
from ...errors import InputError
from ...notes import Level, Note

MANIFEST = "manifest.json"
MOST_MANIFEST_BYTES = 2**30  # about four million cells
MOST_ARRAY_BYTES = 2**35

Content = TypeVar("Content", bound=BaseModel)


class _BothWays(BaseModel):
    """So that a file can be moved with the files that it names, or without them."""

    absolute: str
    relative: str


def stored_path(path: Path, info: SerializationInfo) -> dict[str, str]:
    assert info.context is not None
    try:
        relative = Path(os.path.relpath(path, info.context["folder"]))
    except ValueError:  # on another drive
        relative = path
    return {"absolute": path.as_posix(), "relative": relative.as_posix()}


def _found_path(stored: object, info: ValidationInfo) -> Path:
    if isinstance(stored, Path):
        return stored
    assert info.context is not None
    ways = _BothWays.model_validate(stored)
    beside = Path(os.path.normpath(info.context["folder"] / ways.relative))
    return beside if beside.exists() else Path(ways.absolute)


class _NoteRecord(BaseModel):
    code: str
    level: Level
    text: str


def _stored_note(note: Note) -> dict[str, str]:
    return {"code": note.code, "level": note.level.value, "text": str(note)}


def _found_note(stored: object) -> Note:
    if isinstance(stored, Note):
        return stored
    record = _NoteRecord.model_validate(stored)
    return Note(record.code, record.text, record.level)


StoredPath = Annotated[Path, PlainValidator(_found_path), PlainSerializer(stored_path)]
StoredNote = Annotated[Note, PlainValidator(_found_note), PlainSerializer(_stored_note)]


def home_of(path: Path) -> dict[str, Path]:
    """The context in which an archive's paths are relative: its folder, and not that of a link."""
    return {"folder": behind_link(path).absolute().parent}


def checked(kind: type[Content], manifest: object, path: Path | None = None) -> Content:
    """The manifest of the archive at `path`, as a typed record. Only paths in it need that."""
    try:
        return kind.model_validate(manifest, context=path and home_of(path))
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def made_by() -> dict[str, str]:
    return {"software": "napari-elastic-shapes", "version": version("napari-elastic-shapes")}


class JsonItems(list[str]):
    """A long list whose items are JSON already, which takes a tenth of the memory."""


def _json_of(manifest: Mapping[str, Any]) -> Iterator[str]:
    for position, (name, value) in enumerate(manifest.items()):
        yield f"{', ' if position else '{'}{json.dumps(name)}: "
        if isinstance(value, JsonItems):
            yield "["
            for start in range(0, len(value), 1000):
                yield ("," if start else "") + ",".join(value[start : start + 1000])
            yield "]"
        else:
            yield json.dumps(value)
    yield "}"


def write_entries(
    target: Path | IO[bytes],
    manifest: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    compressed: Collection[str] = (),
    comment: str = "",
) -> None:
    """A value of the manifest may be `JsonItems`."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.comment = comment.encode()[:1000]
        with archive.open(MANIFEST, "w", force_zip64=True) as member:
            for text in _json_of(manifest):
                member.write(text.encode())
        if archive.getinfo(MANIFEST).file_size > MOST_MANIFEST_BYTES:
            raise InputError("There are too many cells for one file. Save them as several studies.")
        for name, array in arrays.items():
            entry = f"{name}.npy" if name in compressed else zipfile.ZipInfo(f"{name}.npy")
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, (1, 0), allow_pickle=False)


def write_archive(
    path: Path,
    kind: str,
    format_version: int,
    content: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    force: bool = True,
    compressed: Collection[str] = (),
    comment: str = "",
    guard: Callable[[Path], AbstractContextManager[object]] | None = None,
) -> None:
    manifest = {"format": kind, "format_version": format_version, **made_by(), **content}
    with replacing(path, force, guard) as scratch:
        write_entries(scratch, manifest, arrays, compressed, comment)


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
    path: Path | IO[bytes], kind: str, newest: int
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
