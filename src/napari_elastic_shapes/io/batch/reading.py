"""Reading files, folders and patterns as one batch, in which every file is accounted for."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from ...errors import InputError, NoOutlines, NotLabels, some_of
from ...notes import Note, Notes
from ...outlines.collection import EMPTY_TABLE, IDENTITY
from ...progress import Progress, silent
from ..finding import (
    PathLike,
    field_name,
    find_files,
    is_named_as_mask,
    is_named_as_picture,
    short_names,
)
from ..formats import challenge, overlays, trackmate
from ..formats.annotations import yolo
from ..formats.registry import format_to_read, readable_suffixes
from ..images.pairing import paired_files
from ..metadata.joining import join_metadata
from ..metadata.name_patterns import columns_from
from ..polygons import Reading
from ..saved.report_files import is_part_of_report
from . import bundles, nested_files, repeats, time_lapse
from .account import gathered
from .batch import (
    LONE_NUCLEI,
    NO_LABELS,
    NO_OUTLINES,
    NUCLEI,
    OF_A_BUNDLE,
    OF_A_SET,
    OWN_RESULTS,
    PICKLES,
    PICTURES,
    REPEATED,
    TRACKS,
    UNKNOWN_KIND,
    Batch,
)
from .each_file import each_read, members_of
from .read_files import name_sources, split
from .series import join_frames, make_series


def _reason_not_to_open(path: Path) -> Note | None:
    is_sidecar = path.suffix == ".json" and path.with_suffix("").suffix in (".csv", ".tsv", ".npy")
    if is_part_of_report(path) or (is_sidecar and path.with_suffix("").exists()):
        return OWN_RESULTS
    if path.suffix == ".npy" and path.with_name(f"{path.name}.json").exists():
        return OWN_RESULTS
    is_other_xml = path.suffix.lower() == trackmate.SUFFIX and not trackmate.is_trackmate(path)
    return None if format_to_read(path) and not is_other_xml else UNKNOWN_KIND


def _read_each(
    batch: Batch, files: dict[Path, bool], reading: Reading, progress: Progress
) -> dict[Path, InputError]:
    """Returns the errors."""
    errors, names = {}, dict(zip(files, short_names(files), strict=True))
    for path, outcome in each_read(list(files), reading, progress).items():
        if isinstance(outcome, InputError):
            errors[path] = outcome
            continue
        batch.files += split(names[path], path, outcome)
        members = members_of(outcome)
        batch.other_files += members
        batch.passed_over |= {member: OF_A_SET for member in members if member in files}
    return errors


def _pass_over_repeats(batch: Batch, found_in_folder: dict[Path, bool]) -> None:
    repeated = dict.fromkeys(repeats.made_from_others(batch.files), OWN_RESULTS)
    repeated = {file: why for file, why in repeated.items() if found_in_folder.get(file.path)}
    repeated |= dict.fromkeys(repeats.pictures_among(batch.files), PICTURES)
    repeated |= dict.fromkeys(repeats.exports_among(batch.files), REPEATED)
    batch.passed_over |= {file.path: why for file, why in repeated.items()}
    batch.files = [file for file in batch.files if file not in repeated]


def _pass_over_tracks(batch: Batch, found_in_folder: dict[Path, bool]) -> None:
    """Beside masks, TrackMate's file would give their cells a second time."""
    tracked = [file for file in batch.files if file.findings.kind == trackmate.KIND]
    if len(tracked) < len(batch.files):
        batch.passed_over |= {file.path: TRACKS for file in tracked if found_in_folder[file.path]}
        batch.files = [file for file in batch.files if file.path not in batch.passed_over]


def _pass_over_images(
    batch: Batch, found_in_folder: dict[Path, bool], errors: dict[Path, InputError]
) -> None:
    """Raw images may read as cells, by their pixels or their overlay, although they are none."""
    theirs = {
        file.findings.image.absolute()
        for file in batch.files
        if file.findings.image and file.findings.kind == yolo.KIND
    }
    with_overlay = {
        file.name: file.path for file in batch.files if file.findings.kind == overlays.KIND
    }
    if with_overlay:
        masks = [file.name for file in batch.files if file.name not in with_overlay]
        paired = paired_files(masks, with_overlay).values()
        theirs |= {path.absolute() for own in paired for path in own.values()}
    for path, in_folder in found_in_folder.items():
        if in_folder and path.absolute() in theirs:
            errors[path] = NotLabels("It is the image of other cells.")
    batch.files = [file for file in batch.files if file.path not in errors]


def _pair_nuclei(batch: Batch) -> None:
    nuclei = nested_files.nuclei_among(batch.files, batch.notes)
    for file, cells in nuclei.items():
        batch.passed_over[file.path] = LONE_NUCLEI if cells is None else NUCLEI
        if cells is not None:
            cells.findings.nuclei = replace(file.findings, path=file.path)
    batch.files = [file for file in batch.files if file not in nuclei]


def _take_nuclei_instead(batch: Batch) -> None:
    for file in batch.files:
        if (nuclei := file.findings.nuclei) is not None:
            file.findings = replace(nuclei, conditions=file.findings.conditions, path=None)


def _sort_errors(batch: Batch, errors: dict[Path, InputError], files: dict[Path, bool]) -> None:
    """Decide which of the files that gave no cells are raw images, of no concern, or failures."""
    photographs = [path for path, error in errors.items() if isinstance(error, NotLabels)]
    photographs += [path for path, why in batch.passed_over.items() if why is PICTURES]
    raw = [
        path
        for path in photographs
        if not is_named_as_mask(path.name) and not is_named_as_picture(path.name)
    ]
    names = dict(zip(files, short_names(files), strict=True))
    batch.images = paired_files([file.name for file in batch.files], {names[p]: p for p in raw})
    paired = set(batch.image_files())
    for path in paired:
        batch.passed_over.pop(path, None)
    fields = {field_name(file.name) for file in batch.files}
    for path, error in errors.items():
        if path in paired:
            continue
        if path.name.lower().endswith("_seg.npy") and field_name(names[path]) in fields:
            batch.passed_over[path] = PICKLES
        elif isinstance(error, NotLabels) and is_named_as_mask(path.name):
            batch.failures[names[path]] = str(error)
        elif isinstance(error, NoOutlines) and files[path]:
            batch.passed_over[path] = NO_LABELS if isinstance(error, NotLabels) else NO_OUTLINES
        else:
            batch.failures[names[path]] = str(error)


def _shorten_names(batch: Batch, files: dict[Path, bool], gone: Collection[Path]) -> None:
    """Name the sources as if the files that gave no cells, and did not fail, were not there."""
    old = dict(zip(files, short_names(files), strict=True))
    others = {*batch.passed_over, *batch.image_files()}
    kept = [*(path for path in files if path not in others), *gone]
    was, now = old[kept[0]], short_names(kept)[0]

    def renamed(name: str) -> str:
        return now[: -len(was)] + name[max(len(was) - len(now), 0) :]

    for file in batch.files:
        file.name = renamed(file.name)
        name_sources(file, alone=len(kept) == 1)
    batch.failures = {renamed(name): error for name, error in batch.failures.items()}
    batch.images = {renamed(name): own for name, own in batch.images.items()}


def _describe_files(batch: Batch) -> list[Note]:
    notes = gathered((file.name, note) for file in batch.files for note in file.findings.notes)
    paths = [*batch.passed_over, *(file.path for file in batch.files)]
    names = dict(zip(paths, short_names(paths), strict=True))
    for why in dict.fromkeys(batch.passed_over.values()):
        some = some_of([names[path] for path, each in batch.passed_over.items() if each == why], 3)
        notes.append(Note(why.code, f"Not read, as {why}: {some}.", why.level))
    if batch.images:
        some = some_of([path.name for path in batch.image_files()], 3)
        notes.remark("paired_images", f"Raw images, which were paired with their masks: {some}.")
    if empty := [file.name for file in batch.files if not file.findings.objects]:
        notes.remark("empty_files", f"These hold no objects: {some_of(empty)}.")
    as_labels = [file.name for file in batch.files if file.findings.kind == "labels"]
    if as_labels and any(file.findings.kind == "class mask" for file in batch.files):
        notes.warn(
            "mixed_kinds",
            f"Some files were read as classes, but these as labels: {some_of(as_labels, 3)}. To "
            "read all alike, give kind=classes or kind=labels.",
        )
    units = {found.row.get("unit") for file in batch.files for found in file.findings.outlined}
    if len(units) > 1:
        notes.warn(
            "mixed_units", "The files' units differ, so sizes are not comparable. Give spacing."
        )
    return notes


def _join_metadata(batch: Batch, metadata: Path, reading: Reading) -> None:
    objects = [found for file in batch.files for found in file.findings.objects]
    paths = {source: file.path for file in batch.files for source in file.sources()}
    paths |= {name: Path(name) for name in batch.failures}
    taken = {*EMPTY_TABLE, *(name for found in objects for name in found.row)}
    one_plane = {file.sources()[0]: file for file in batch.files if time_lapse.is_one_plane(file)}
    joined = join_metadata(
        metadata, paths, objects, taken, reading, one_plane.keys(), batch.conditions
    )
    for found, values in zip(objects, joined.by_object, strict=True):
        found.row |= values
    for source, values in joined.by_source.items():
        batch.add_conditions(source, values)
    batch.frame_conditions = joined.by_frame or {}
    series = time_lapse.series_names(joined.frames)
    for name in dict.fromkeys(series.values()):
        own = {one_plane[each]: at for each, at in joined.frames.items() if series[each] == name}
        make_series(batch, name, own, reading)
    batch.notes += joined.notes


def _take_pattern(batch: Batch, pattern: str) -> None:
    sources = [source for file in batch.files for source in file.sources()]
    columns = columns_from(pattern, sources)
    for source, values in columns.items():
        for name in values.keys() & {*EMPTY_TABLE, *IDENTITY, "id", "decision"}:
            raise InputError(
                f"The pattern's {name!r} is one of the program's own columns. Rename it."
            )
        batch.add_conditions(source, values)
    if lacking := [source for source in sources if source not in columns]:
        batch.notes.warn("outside_pattern", f"These do not fit the pattern: {some_of(lacking)}.")


def read_batch(
    names: Iterable[PathLike],
    reading: Reading,
    metadata: PathLike | None = None,
    progress: Progress = silent,
    leave_out: Collection[Path] = (),
    gone: Collection[Path] = (),
) -> Batch:
    """Read all files that can be read, bar `leave_out`. It is an error if none can.

    They are named as if the files that are `gone` were still among them.
    """
    names, batch = list(names), Batch()
    not_cells = {Path(path).resolve() for path in [*leave_out, metadata] if path is not None}
    files, track_files = {}, []
    found = find_files(names)
    bundled = bundles.others_in_bundles(found)
    for path, in_folder in found.items():
        if path.resolve() in not_cells:
            continue
        if path.name in challenge.TRACK_FILES:
            track_files.append(path)
        elif path in bundled:
            batch.passed_over[path] = OF_A_BUNDLE
        elif in_folder and (why := _reason_not_to_open(path)):
            batch.passed_over[path] = why
        else:
            files[path] = in_folder
    if not files:
        where = ", ".join(map(str, names)) or "an empty list"
        raise InputError(f"There is no {', '.join(readable_suffixes())} file in {where}.")

    errors = _read_each(batch, files, reading, progress)
    if not batch.files:
        serious = [error for error in errors.values() if not isinstance(error, NoOutlines)]
        raise InputError("\n".join(map(str, (serious or list(errors.values()))[:10])))
    _pass_over_tracks(batch, files)
    _pass_over_images(batch, files, errors)
    if reading.how.objects != "all" and len(batch.files) > 1:
        _pass_over_repeats(batch, files)
        _pair_nuclei(batch)
    if reading.how.objects == "nuclei":
        _take_nuclei_instead(batch)
    _sort_errors(batch, errors, files)
    batch.other_files += track_files + [path for path in errors if path not in batch.passed_over]
    _shorten_names(batch, files, gone)
    for file in batch.files:
        if file.findings.conditions:
            batch.add_conditions(file.name, file.findings.conditions)
    join_frames(batch, track_files, reading)
    batch.notes[:0] = _describe_files(batch)
    if reading.how.pattern:
        _take_pattern(batch, reading.how.pattern)
    if metadata is not None and any(file.findings.outlined for file in batch.files):
        _join_metadata(batch, Path(metadata), reading)
    if copies := repeats.copies_among(batch.files):
        some = some_of([" = ".join(each[:3]) for each in copies], 3)
        batch.notes.warn(
            "copies", f"These files hold the same cells, so those cells count twice: {some}."
        )
    batch.notes = Notes(dict.fromkeys(batch.notes))
    return batch
