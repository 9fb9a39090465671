"""Noticing that a study's files have changed, and reading them again."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError, some_of
from ..io.finding import find_files
from ..io.polygons import Reading
from ..io.read_files import read_file
from ..outlines.findings import Findings, Scan
from ..progress import Progress, silent
from ..settings import FileReading
from .source import Source
from .state import StudyState


def _files_of(path: Path) -> list[Path]:
    """A Zarr image is a folder of files."""
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


def _size_and_time(path: Path) -> dict[str, int]:
    statuses = [file.stat() for file in _files_of(path)]
    return {
        "size": sum(status.st_size for status in statuses),
        "modified": max((status.st_mtime_ns for status in statuses), default=0),
    }


def fingerprint_of(path: Path) -> dict[str, Any]:
    status, digest = _size_and_time(path), hashlib.sha256()
    for file in _files_of(path):
        with file.open("rb") as stream:
            while chunk := stream.read(2**20):
                digest.update(chunk)
    return status | {"sha256": digest.hexdigest()}


def changed_on_disk(sources: Iterable[Source]) -> list[Source]:
    """The label images whose files are still there, and are not what was read."""
    changed = []
    for source in sources:
        if source.path is None or not source.has_labels:
            continue
        try:
            untouched = _size_and_time(source.path).items() <= source.fingerprint.items()
            if (
                not untouched
                and fingerprint_of(source.path)["sha256"] != source.fingerprint["sha256"]
            ):
                changed.append(source)
        except OSError:  # the study has all that it needs of a file that is gone
            continue
    return changed


def describe_changed_files(study: StudyState) -> str:
    names = [source.name for source in changed_on_disk(study.sources)]
    if not names:
        return ""
    return (
        f"These files have changed since they were read: {some_of(names)}. The study keeps its own "
        "labels until you reload them (Reload files in napari, study.reload() in Python)."
    )


def describe_new_files(sources: Iterable[Source], origin: Mapping[str, Any]) -> str:
    """Files like the study's own that have come into its folders since it was read."""
    sources = list(sources)
    own = {source.path for source in sources if source.path}
    known = own | {source.image for source in sources if isinstance(source.image, Path)}
    folders = [name for name in origin.get("inputs", ()) if Path(name).is_dir()]
    known |= {folder for path in own for folder in path.parents}  # a Zarr store is a folder
    new = [
        path.name
        for path in find_files(folders, {path.suffix.lower() for path in own})
        if path.absolute() not in known and path.name not in origin.get("passed_over", ())
    ]
    if not new:
        return ""
    return f"These files are not in the study: {some_of(new)}. Open the folder again to add them."


def _scan_of(source: Source, findings: Findings) -> Scan:
    named = (part for name, part in findings.parts.items() if source.name.endswith(f"/{name}"))
    scan = next(named, findings.parts.get("", findings)).scan
    if scan is None:
        raise InputError(f"{source.path} no longer holds {source.name}. Open it as a new study.")
    return scan


def read_again(
    sources: Iterable[Source], origin: Mapping[str, Any], progress: Progress = silent
) -> dict[Source, tuple[Scan, dict[str, Any]]]:
    """What each source's file holds now, read as it was at first, and its fingerprint."""
    reading = Reading(how=FileReading(**origin.get("reading", {})))

    @cache
    def read(path: Path) -> tuple[dict[str, Any], Findings]:
        return fingerprint_of(path), read_file(path, reading)

    sources, scans = list(sources), {}
    for done, source in enumerate(sources):
        progress("Reading files", done, len(sources))
        assert source.path is not None
        fingerprint, findings = read(source.path)
        scans[source] = _scan_of(source, findings), fingerprint
    return scans
