"""What a study was read from and how, which is all that is needed to read it again."""

import glob
import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, SerializationInfo

from ...disk.versions import files_of, size_and_time
from ...io.finding import PathLike, listed_paths
from ...io.saved.archive import StoredNote, StoredPath, stored_path
from ...outlines.outline import checked_spacing
from ...settings import FileReading


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    for file in files_of(path):
        with file.open("rb") as stream:
            while chunk := stream.read(2**20):
                digest.update(chunk)
    return digest.hexdigest()


@lru_cache(maxsize=2**16)
def _remembered_digest(path: Path, status: tuple[int, int]) -> str:
    """Copying a folder changes every file's time, and each answer asks about all of them."""
    return _digest(path)


@dataclass(frozen=True)
class Fingerprint:
    """What a file was like. Two are equal if the content was."""

    size: int = field(compare=False)
    modified: int = field(compare=False)
    sha256: str

    @classmethod
    def of(cls, path: Path) -> "Fingerprint":
        return cls(*size_and_time(path), _digest(path))

    def differs_from(self, path: Path) -> bool:
        """False also if the file is gone, as the study has all that it needs of it."""
        with suppress(OSError):
            status = size_and_time(path)
            if status != (self.size, self.modified):
                return _remembered_digest(path, status) != self.sha256
        return False


class Input(NamedTuple):
    """A file, a folder or a glob pattern, which means the same from any working directory."""

    given: str
    path: StoredPath  # absolute: the part before any wildcard
    pattern: str = ""

    @classmethod
    def of(cls, name: PathLike, folder: Path = Path()) -> "Input":
        parts = Path(name).expanduser().parts
        plain = len(parts)
        if not folder.joinpath(*parts).exists():
            plain = next((at for at, part in enumerate(parts) if glob.has_magic(part)), plain)
        path = folder.joinpath(*parts[:plain]).absolute()
        path = path.resolve() if ".." in path.parts else path  # the folder before it may go
        return cls(os.fspath(name), path, "/".join(parts[plain:]))

    @property
    def name(self) -> str:
        """As `find_files` takes it."""
        return f"{glob.escape(str(self.path))}/{self.pattern}" if self.pattern else str(self.path)


def _stored_input(given: Input, info: SerializationInfo) -> list[object]:
    """Older releases of pydantic do not look inside a named tuple as they write it."""
    return [given.given, stored_path(given.path, info), given.pattern]


StoredInput = Annotated[Input, PlainSerializer(_stored_input)]


@dataclass(frozen=True)
class Origin:
    """The arguments of `Study.open`. It has no inputs if the study was made of arrays or layers."""

    inputs: tuple[StoredInput, ...] = ()
    metadata: StoredInput | None = None
    images: tuple[StoredInput, ...] = ()
    spacing: tuple[float, ...] | None = None
    encoding: str | None = None
    how: FileReading = field(default_factory=FileReading)
    follows_time: bool = False
    guesses_time: bool = False
    other_files: tuple[StoredPath, ...] = ()  # which were read too, or could not be
    study: str = ""  # the saved study that was opened, as it was named
    nuclei: tuple[StoredInput, ...] = ()

    @classmethod
    def of(
        cls,
        names: Iterable[PathLike],
        metadata: PathLike | None = None,
        images: PathLike | Iterable[PathLike] | None = None,
        spacing: ArrayLike | None = None,
        encoding: str | None = None,
        how: FileReading | None = None,
        nuclei: PathLike | Iterable[PathLike] | None = None,
    ) -> "Origin":
        if spacing is not None:
            checked_spacing(spacing, np.size(spacing))
        return cls(
            tuple(map(Input.of, names)),
            None if metadata is None else Input.of(metadata),
            () if images is None else tuple(map(Input.of, listed_paths(images))),
            None if spacing is None else tuple(np.atleast_1d(spacing).astype(float).tolist()),
            encoding,
            how or FileReading(),
            nuclei=() if nuclei is None else tuple(map(Input.of, listed_paths(nuclei))),
        )

    def as_given(self) -> dict[str, object]:
        """For the record beside a result."""
        given: dict[str, object] = {}
        if self.inputs:
            given["inputs"] = [each.given for each in self.inputs]
            given["metadata"] = self.metadata and self.metadata.given
        for name, inputs in ("images", self.images), ("nuclei", self.nuclei):
            if inputs:
                given[name] = [each.given for each in inputs]
        if chosen := {k: v for k, v in asdict(self.how).items() if v != getattr(FileReading, k)}:
            given["reading"] = chosen
        return given | {"study": self.study} if self.study else given


@dataclass(frozen=True)
class Filling:
    """Conditions or tracks that were filled in by a rule, which a reload follows again."""

    rule: Literal["folders", "pattern", "table", "tracks"]
    columns: tuple[str, ...] = ()  # of the folders
    pattern: str = ""
    table: StoredPath | None = None
    encoding: str | None = None
    how: FileReading = field(default_factory=FileReading)
    notes: tuple[StoredNote, ...] = field(default=(), compare=False)  # about the table
