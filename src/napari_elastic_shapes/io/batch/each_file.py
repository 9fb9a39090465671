"""Reading many files, each by itself: on threads, or on the workers of a cluster."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...disk.versions import require_version, version_of
from ...errors import ClusterError, InputError, NoOutlines
from ...measures.registry import kept_of
from ...outlines.findings import Findings
from ...progress import Progress, checkpoint, interruptible
from ...workers.team import Resuming, current_client, is_on_worker, shared_out
from ...workers.threads import in_threads, reader_count
from ..file_errors import naming_file_in_errors
from ..formats import challenge
from ..formats.annotations import yolo
from ..polygons import Reading
from ..saved import findings_file
from . import nested_objects, overlapping, time_lapse
from .read_files import read_file

READING = "Reading files"

Outcome = Findings | InputError


def _without_nesting(path: Path, reading: Reading, progress: Progress) -> Findings:
    """A file's objects, of which those that lie inside the others are their nuclei."""
    findings = read_file(path, reading, progress)
    if reading.how.objects == "all" or reading.how.nucleus_channel:
        return findings
    parts = list(findings.parts.values()) or [findings]
    planes = None
    if reading.pairs_channels:
        with naming_file_in_errors(path):
            planes = next(filter(None, map(nested_objects.nested_planes, parts)), None)
    if planes is None:
        for part in parts:
            if part.nuclei is None:
                nested_objects.take_out_nuclei(part, reading.extraction)
        return findings

    how = replace(reading.how, channel=str(planes[0]), nucleus_channel=str(planes[1]))
    findings = read_file(path, replace(reading, how=how), progress)
    findings.notes.warn(
        "nested_channels",
        f"The objects of its channel {planes[1]} lie inside those of channel {planes[0]}, so they "
        f"were read as their nuclei. To read one channel alone, give channel={planes[1]}.",
    )
    return findings


def _stoppable(stage: str, done: int, total: int) -> None:
    checkpoint()


def _read_one(path: Path, reading: Reading, progress: Progress = _stoppable) -> Outcome:
    how = reading.how
    is_volume = not how.axes and challenge.is_volume(path)
    if is_volume:
        volume = "section" if how.volume == "planes" else how.volume
        reading = replace(reading, how=replace(how, axes="ZYX", volume=volume))
    try:
        whole = _without_nesting(path, reading, progress)
        for findings in whole.parts.values() or [whole]:
            overlapping.check(findings, how.objects)
            time_lapse.link_polygons(findings, reading)
    except ClusterError:
        raise
    except InputError as error:
        return error.with_traceback(None)
    if is_volume and how.volume == "planes":
        whole.notes.offer(
            "challenge_volume",
            "It is one time of a 3D set of the Cell Tracking Challenge, so each cell was read "
            "where its section is largest. For its shadow along z, give volume=projection.",
        )
    return whole


class _Task(NamedTuple):
    given: Path  # as the user named it
    path: Path  # absolute, as a worker has another working directory
    version: str
    reading: Reading

    def identity(self) -> str:
        return repr((self.path, self.version, self.reading, challenge.is_volume(self.path)))

    def read_and_measure(self) -> Outcome:
        if is_on_worker():
            require_version(self.version, self.path)
        outcome = _read_one(self.path, self.reading)
        if isinstance(outcome, Findings):
            kept_of(outcome.all_outlines())
            return outcome
        if is_on_worker() and not isinstance(outcome, NoOutlines):
            raise outcome  # the fault may be this computer's, such as a lack of memory
        return type(outcome)(str(outcome).replace(str(self.path), str(self.given)))

    def _other_versions(self, findings: Findings) -> list[str]:
        """Of the other files that were read for it."""
        others = members_of(findings)
        if findings.kind == yolo.KIND:
            others += filter(None, [findings.image, self.path.with_name(yolo.CLASS_NAMES)])
        return list(map(version_of, others))

    def encode(self, outcome: Outcome) -> bytes | None:
        if isinstance(outcome, InputError):
            return None
        return findings_file.to_bytes(outcome, self.path.parent, self._other_versions(outcome))

    def decode(self, content: bytes) -> Outcome:
        findings, versions = findings_file.from_bytes(content, self.given.parent)
        if versions != self._other_versions(findings):
            raise InputError(f"A file beside {self.given} changed as it was read. Run again.")
        return findings


def _on_threads(paths: Iterator[Path], reading: Reading) -> Iterator[Outcome]:
    read = partial(_read_one, reading=reading)
    for first in map(read, paths):
        yield first
        # Of a set of files, each thread would read the whole.
        if not (isinstance(first, Findings) and members_of(first)):
            yield from in_threads(read, paths, reader_count(None))


def members_of(findings: Findings) -> list[Path]:
    """The other files that were read as part of this one."""
    return [member for part in findings.parts.values() or [findings] for member in part.members]


def each_read(paths: Sequence[Path], reading: Reading, progress: Progress) -> dict[Path, Outcome]:
    """In order, and without the files that turn out to be part of an earlier one."""
    begun: list[int] = []
    done, members, found = 0, set[Path](), {}

    def wanted() -> Iterator[Path]:
        for position, path in enumerate(paths):
            if path not in members:
                begun.append(position)
                yield path

    if current_client() is not None:
        tasks = (_Task(path, path.absolute(), version_of(path), reading) for path in wanted())
        resuming = Resuming(_Task.identity, _Task.encode, _Task.decode)
        outcomes = shared_out(_Task.read_and_measure, tasks, progress, resuming=resuming)
    elif len(paths) > 1:
        outcomes = _on_threads(wanted(), reading)
    else:
        outcomes = (_read_one(path, reading, progress) for path in wanted())

    def report() -> None:
        if len(paths) > 1 or current_client() is not None:  # one file tells of its own stages
            progress(READING, done, len(paths))

    progress(READING, 0, len(paths))
    with interruptible(report):
        for number, outcome in enumerate(outcomes):
            done = begun[number] + 1
            if (path := paths[done - 1]) not in members:
                found[path] = outcome
                members.update(members_of(outcome) if isinstance(outcome, Findings) else ())
            report()
    progress(READING, len(paths), len(paths))
    return found
