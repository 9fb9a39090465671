"""Reading files, folders and patterns as one batch."""

import glob
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..outlines.collection import EMPTY_TABLE
from ..outlines.findings import Findings
from ..progress import Progress, silent
from .file_errors import naming_file_in_errors
from .formats import format_to_read, readable_suffixes
from .metadata import join_metadata
from .polygons import NoOutlines, Reading

PathLike = str | os.PathLike[str]
STUDY_SUFFIX = ".elshapes"
READING = "Reading files"


@dataclass
class ReadFile:
    name: str  # its path from the folder that all the files share
    path: Path
    findings: Findings


@dataclass
class Batch:
    """What some files held. Each object's row names its `source`."""

    files: list[ReadFile] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)  # each unreadable file's error
    conditions: dict[str, dict[str, Any]] = field(default_factory=dict)  # by source
    notes: list[str] = field(default_factory=list)


def listed_paths(path: PathLike | Iterable[PathLike]) -> list[PathLike]:
    return [path] if isinstance(path, str | os.PathLike) else list(path)


def find_files(names: Iterable[PathLike], suffixes: Collection[str]) -> dict[Path, bool]:
    """Each file once, and whether it was merely found in a folder."""
    files: dict[Path, bool] = {}
    for name in [os.fspath(each) for each in names]:
        paths = [Path(name).expanduser()]
        if not paths[0].exists() and glob.has_magic(name):
            paths = sorted(map(Path, glob.glob(str(paths[0]), recursive=True)))  # noqa: PTH207
            if not paths:
                raise InputError(f"No file matches {name}. Check the pattern.")
        for path in paths:
            if not path.is_dir():
                files[path] = False
                continue
            for found in sorted(path.rglob("*")):
                hidden = any(part.startswith(".") for part in found.relative_to(path).parts)
                if found.suffix.lower() in suffixes and found.is_file() and not hidden:
                    files.setdefault(found, True)
    return dict({path.absolute(): (path, found) for path, found in files.items()}.values())


def short_names(paths: Iterable[Path]) -> list[str]:
    """Each path from the deepest folder that holds them all."""
    whole = [Path(os.path.normpath(path.absolute())) for path in paths]
    root = os.path.commonpath([path.parent for path in whole])
    return [path.relative_to(root).as_posix() for path in whole]


def read_file(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    with naming_file_in_errors(path):
        if path.suffix.lower() == STUDY_SUFFIX:
            raise InputError("It is a study. Give it alone, to Study.open or to a command.")
        file_format = format_to_read(path)
        if file_format is None:
            raise NoOutlines(f"Its kind is unknown. Give one of {', '.join(readable_suffixes())}.")
        return file_format.read(path, reading, progress)


def _name_sources(file: ReadFile, alone: bool) -> None:
    for found in file.findings.objects:
        # Outlines that were exported together remember their first files.
        inner = found.row.get("source")
        if inner is None:
            found.row["source"] = file.name
        else:
            found.row["source"] = str(inner) if alone else f"{file.name}/{inner}"


def _join(batch: Batch, metadata: Path, encoding: str | None) -> None:
    objects = [found for file in batch.files for found in file.findings.objects]
    sources: dict[str, None] = {}
    for file in batch.files:
        own = [found.row["source"] for found in file.findings.outlined] or [file.name]
        sources |= dict.fromkeys(own)
    taken = {*EMPTY_TABLE, *(name for found in objects for name in found.row)}
    joined = join_metadata(metadata, list(sources), objects, taken, encoding)
    for found, values in zip(objects, joined.by_object, strict=True):
        found.row |= values
    batch.conditions = joined.by_source
    batch.notes += joined.notes


def read_batch(
    names: Iterable[PathLike],
    reading: Reading,
    metadata: PathLike | None = None,
    progress: Progress = silent,
    leave_out: Collection[Path] = (),
) -> Batch:
    """Read all files that can be read, bar `leave_out`. It is an error if none can."""
    names = list(names)
    files = find_files(names, readable_suffixes())
    not_cells = {Path(path).resolve() for path in [*leave_out, metadata] if path is not None}
    files = {
        path: in_folder for path, in_folder in files.items() if path.resolve() not in not_cells
    }
    if not files:
        where = ", ".join(map(str, names)) or "an empty list"
        raise InputError(f"There is no {', '.join(readable_suffixes())} file in {where}.")

    def report_file(done: int, *_: Any) -> None:
        progress(READING, done, len(files))

    batch = Batch()
    passed_over = []
    for done, (path, name) in enumerate(zip(files, short_names(files), strict=True)):
        report_file(done)
        within = partial(report_file, done) if len(files) > 1 else progress
        try:
            file = ReadFile(name, path, read_file(path, reading, within))
        except InputError as error:
            if files[path] and isinstance(error, NoOutlines):
                passed_over.append(name)
            else:
                batch.failures[name] = str(error)
            continue
        _name_sources(file, alone=len(files) == 1)
        batch.files.append(file)
        batch.notes += [f"{name}: {note}" for note in file.findings.notes]
    report_file(len(files))

    if not batch.files:
        errors = "\n".join(batch.failures.values())
        raise InputError(errors or f"None of {', '.join(passed_over)} holds outlines.")
    if passed_over:
        batch.notes.append(f"Passed over, as they hold no outlines: {', '.join(passed_over)}.")
    units = {found.row.get("unit") for file in batch.files for found in file.findings.outlined}
    if len(units) > 1:
        batch.notes.append("The files' units differ, so sizes are not comparable. Give spacing.")
    if metadata is not None and units:
        _join(batch, Path(metadata), reading.encoding)
    return batch
