"""Giving each source its raw images and its nuclei, which are found by their names."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import InputError, some_of
from ...io.batch.reading import read_batch
from ...io.batch.time_lapse import series_and_number
from ...io.finding import is_named_as_mask, short_names, without_extension
from ...io.formats.coordinates import IN_MICRONS
from ...io.images.files import scenes_of
from ...io.images.pairing import not_among, pair_by_name, pair_images, with_shared_folders
from ...io.polygons import Reading
from ...notes import Level, Note, Notes, warnings_among, with_code
from ...outlines.findings import Findings
from ...outlines.outline import UNSCALED, with_pixel_size
from ...progress import Progress
from ...settings import Extraction, FileReading
from ..edits.sources import set_images, set_nuclei
from ..model.cell import Cell
from ..model.channels import (
    NO_IMAGE,
    lacking_images,
    underlay_of,
)
from ..model.document import Document
from ..model.nuclei import Nuclei
from ..model.origin import Fingerprint, Input
from ..model.raw_image import Part, RawImage
from ..model.source import Source, cells_of
from ..model.steps import Step

MOST_CHANNEL_FILES = 8  # that are taken for one mask's channels although they are not named like it
PAIRED, OF_NUCLEI = "paired_channels", "reading_nuclei"  # codes of notes

Scene = tuple[Path, int]  # a file, and the number of an image in it


def not_masks(masks: Collection[Path], others: Collection[Path]) -> set[Path]:
    """Those of the files that were given as images or nuclei that are not to be read as cells."""
    alike = [
        path for path in masks if path.suffix.lower() in {each.suffix.lower() for each in others}
    ]
    left_out = not_among(alike, others)
    shared = {path.resolve() for path in alike} & {path.resolve() for path in others}
    if len(shared) == len(alike) == len(others) and any(is_named_as_mask(p.name) for p in shared):
        return {path for path in shared if not is_named_as_mask(path.name)}
    return left_out


def _with_notes(
    step: Step, document: Document, codes: Collection[str], new: Sequence[Note]
) -> Step:
    notes = [note for note in document.notes if note.code not in codes]
    return replace(step, fields={"notes": (*notes, *new)})


def _as_frames(source: Source, files: Mapping[str, Path]) -> RawImage | None:
    """If by their names these are a file for each frame of a stack, in each channel."""
    series: dict[str, dict[int, Path]] = defaultdict(dict)
    for name, path in files.items():
        pattern, number = series_and_number(name, any_number=False) or (name, 0)
        series[pattern][number] = path
    frames = source.stack()[:1]
    if frames in ((), (1,)) or any((len(own),) != frames for own in series.values()):
        return None
    names = {pattern: re.sub(r"[a-z]*\*", "", without_extension(pattern)) for pattern in series}
    return RawImage(
        tuple(
            Part.of_frames(
                [own[number] for number in sorted(own)],
                names[pattern].strip("-_ ") if len(series) > 1 else "",
            )
            for pattern, own in series.items()
        )
    )


def image_of(source: Source, scenes: Mapping[str, Scene]) -> RawImage:
    """Of images by the names of their channels, or of their frames."""
    parts = (Part.of_file(path, name, scene) for name, (path, scene) in scenes.items())
    files = {name: path for name, (path, _) in scenes.items()}
    return _as_frames(source, files) or RawImage(tuple(parts))


def _candidates(paths: Sequence[Path]) -> dict[str, Scene]:
    """Each image, by a name that a mask of it could have."""
    candidates = {}
    for name, path in zip(short_names(paths), paths, strict=True):
        for number, scene in enumerate(scenes_of(path)):
            own = f"{without_extension(name)}_{scene}{path.suffix}" if scene else name
            candidates[own] = path, number
    return candidates


def _for_one_mask(
    source: Source, candidates: Mapping[str, Scene], images: Mapping[Path, bool]
) -> dict[str, Scene]:
    """If the user named its image, its channels or its frames, the names need not be alike."""
    if _as_frames(source, {name: path for name, (path, _) in candidates.items()}):
        return dict(candidates)
    if len(candidates) == 1:
        return {"": next(iter(candidates.values()))}
    if len(candidates) == len(images) <= MOST_CHANNEL_FILES and not any(images.values()):
        return {without_extension(name): each for name, each in candidates.items()}
    return {}


def _names(document: Document, files: Mapping[str, Path]) -> tuple[dict[str, str], dict[str, str]]:
    """By the names to pair them by, the short ones of the sources and of some other files."""
    masks = {source.name: source.path for source in document.sources}
    return with_shared_folders(masks, files), with_shared_folders(files, masks)


def attach_images(document: Document, images: Mapping[Path, bool]) -> Step:
    """`images` is from `find_images`. One that does not fit its mask is an InputError."""
    read = [source.path for source in document.sources]
    read += [source.nuclei.path for source in document.sources if source.nuclei]
    taken = {path.resolve() for path in read if path is not None}
    candidates = _candidates([path for path in images if path.resolve() not in taken])
    masks, others = _names(document, {name: path for name, (path, _) in candidates.items()})
    paired = {
        masks[mask]: {channel: candidates[others[name]] for channel, name in own.items()}
        for mask, own in pair_images(masks, others).items()
    }
    if len(document.sources) == 1 and not paired:
        paired = {document.sources[0].name: _for_one_mask(document.sources[0], candidates, images)}

    chosen: dict[Source, RawImage] = {}
    for source in document.sources:
        if paired.get(source.name):
            image = image_of(source, paired[source.name])
            if all(part.header for part in image.parts):  # or else a note says that it is damaged
                underlay_of(replace(source, image=image), len(document.channels))
            chosen[source] = image

    notes = Notes()
    if lacking := [each.name for each in document.sources if not (each.image or each in chosen)]:
        notes.append(lacking_images(lacking))
    used = {each for own in paired.values() for each in own.values()}
    if unused := [name for name, each in candidates.items() if each not in used]:
        text = f"These raw images were paired with no mask: {some_of(unused)}."
        notes.append(Note(PAIRED, text, Level.WARNING if lacking else Level.CHOICE))
    for source, image in chosen.items():
        if len(image.parts) > 1:
            notes.offer(
                PAIRED,
                f"Files of channels were paired as {source.name} is with {image.describe()}.",
            )
            break
    return _with_notes(set_images(chosen), document, {NO_IMAGE, PAIRED}, notes)


def nuclei_for(source: Source, findings: Findings, name: str) -> Nuclei:
    """`name` is what they were read from. They get the pixel size of their cells."""
    scan, stack = findings.scan, source.stack()
    if scan is not None and source.has_labels:
        if scan.shape != source.shape:
            raise InputError(
                f"The nuclei in {name} have shape {scan.shape}, and the cells in {source.name} "
                f"{source.shape}. Give nuclei that were segmented in the same image."
            )
        objects = cells_of(scan)
    else:
        objects = []
        for found in findings.objects:
            if found.row.get("source", source.name) != source.name and findings.path is None:
                continue
            place = tuple(
                int(found.row.get(axis) or 0) for axis in ("frame", "slice")[: len(stack)]
            )
            if len(source.cells.places) == 1 and not source.has_labels and not any(place):
                (place,) = source.cells.places  # one file of a time-lapse
            region = found.region if scan is not None else None
            polygon = None if region else found.outline
            if polygon and source.unit and with_code(findings.notes, IN_MICRONS):
                polygon = with_pixel_size(polygon, source.linear)
            polygon = polygon and polygon.transformed(UNSCALED)
            objects.append(Cell(place, found.row["label"], region, polygon))
    path = findings.path and Input.of(findings.path).path
    if path is None or path == source.path:
        return Nuclei(objects)
    return Nuclei(objects, path, Fingerprint.of(path))


def attach_nuclei(
    document: Document, paths: Sequence[Path], reading: Reading, progress: Progress
) -> Step:
    """Read the files of nuclei, and give each source those of its name."""
    own = reading.how
    how = FileReading(
        channel=own.nucleus_channel,
        volume=own.volume,
        columns=own.columns,
        link="no",
        time_lapse="no",
    )
    whole = Extraction(min_area=reading.extraction.min_area, keep_border=True)
    batch = read_batch(paths, Reading(None, whole, reading.encoding, how), progress=progress)
    files = {file.name: file for file in batch.files}
    masks, others = _names(document, {name: file.path for name, file in files.items()})
    paired = {masks[a]: others[b] for a, b in pair_by_name(masks, others, loosely=True).items()}
    if len(document.sources) == len(files) == 1:
        paired = {document.sources[0].name: batch.files[0].name}
    if not paired:
        raise InputError(
            f"No file of nuclei is named like any of the cells: {batch.files[0].name} against "
            f"{document.sources[0].name}, for example. Give both files of a field one name, in two "
            "folders or with endings such as _cells and _nuclei."
        )

    chosen = {}
    for name, other in paired.items():
        source, file = document.source(name), files[other]
        chosen[source] = nuclei_for(source, replace(file.findings, path=file.path), str(file.path))
    doubts = [*warnings_among(batch.notes), *batch.failures.values()]
    notes = [Note(OF_NUCLEI, f"Of the nuclei: {text}") for text in doubts]
    if unused := [name for name in files if name not in paired.values()]:
        text = f"These files of nuclei are named like no file of cells: {some_of(unused)}."
        notes.append(Note(OF_NUCLEI, text, Level.CHOICE))
    return _with_notes(set_nuclei(chosen), document, {OF_NUCLEI}, notes)
