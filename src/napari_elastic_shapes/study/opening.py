"""Making a study of files or arrays, and noticing when its files have changed."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, some_of
from ..io.batch import Batch, read_batch
from ..io.finding import PathLike
from ..io.polygons import Reading, plain_value
from ..io.raw_images import check_fits, find_images, pair_images
from ..io.read_files import ReadFile
from ..outlines import pieces
from ..outlines.extract import MASK_NOTE, scan_image
from ..outlines.findings import Found, Scan, measured_row
from ..outlines.label_image import LabelImage
from ..outlines.outline import UNSCALED, Outline, checked_spacing
from ..progress import Progress, silent
from ..settings import FileReading
from .cell import Cell
from .reloading import fingerprint_of
from .source import Source
from .state import StudyState
from .tables import OWN_COLUMNS


def _features(found: Found) -> dict[str, Any]:
    return {name: plain_value(v) for name, v in found.row.items() if name not in OWN_COLUMNS}


def _label_source(file: ReadFile, fingerprint: dict[str, Any]) -> Source:
    findings = file.findings
    assert findings.scan is not None
    linear = np.diag(findings.settings["spacing"])
    source = Source.of_scan(file.name, findings.scan, linear, findings.unit)
    source.fingerprint = fingerprint
    source.first_frame = file.first_frame
    for key, found in zip(source.cells, findings.objects, strict=True):
        features = _features(found)
        if findings.unit:
            features.pop("unit", None)
        if features:
            source.features[key] = features
    return source


def _with_pixel_size(outline: Outline, linear: np.ndarray) -> Outline:
    """The same points, among the pixels of an image with this map."""
    if np.array_equal(outline.linear, linear):
        return outline
    pixels = np.linalg.solve(linear, outline.points.T).T
    return replace(outline, pixels=pixels, linear=linear, trace=None)


def _polygon_sources(file: ReadFile) -> list[Source]:
    """One source, or one for each file that the outlines were first read from."""
    objects = file.findings.objects
    axes = []
    if any("slice" in found.row for found in objects):
        axes = ["frame", "slice"]
    elif any(found.row["frame"] for found in objects):
        axes = ["frame"]
    first_outlines = {
        found.row["source"]: found.outline for found in reversed(file.findings.outlined)
    }
    sources: dict[str, Source] = {}
    for found in objects:
        name = found.row["source"]
        if name not in sources:
            first = first_outlines.get(name)
            sources[name] = Source(name, linear=first.linear if first else UNSCALED)
        source = sources[name]
        place = tuple(int(found.row.get(axis) or 0) for axis in axes)
        polygon = found.outline and _with_pixel_size(found.outline, source.linear)
        cell = Cell(place, found.row["label"], polygon=polygon, problem=found.reason)
        source.cells[cell.key] = cell
        source.features[cell.key] = _features(found)
    return list(sources.values()) or [Source(file.name)]


def _take_batch(study: StudyState, batch: Batch) -> None:
    columns: dict[str, None] = {}
    fingerprint = cache(fingerprint_of)  # a file may hold many images
    for file in batch.files:
        if file.findings.scan:
            sources = [_label_source(file, fingerprint(file.path))]
        else:
            sources = _polygon_sources(file)
        numbered_here = any(found.numbered_here for found in file.findings.objects)
        for source in sources:
            source.path = file.path.absolute()
            source.numbered_here = numbered_here
            if file.name in batch.images:
                source.image = batch.images[file.name].absolute()
            source.conditions = batch.conditions.get(source.name, {})
        study.sources += sources
        for found in {tuple(found.row): found for found in file.findings.outlined}.values():
            assert found.outline is not None
            columns |= dict.fromkeys(measured_row(found.row, found.outline))
    study.column_order = list(columns)
    study.compared = list(study.sources)
    study.failures = batch.failures
    study.notes += batch.notes


def attach_images(study: StudyState, images: Sequence[Path]) -> str:
    """Give each source its raw image among these. Returns a warning about those without."""
    masks = {source.name: source.path or Path(source.name) for source in study.sources}
    paired = pair_images(masks, images)
    if len(masks) == len(images) == 1:  # named by the user, so no guess
        ((name, mask),) = masks.items()
        paired = {name: images[0]} if images[0].resolve() != mask.resolve() else {}
    for source in study.sources:
        if source.name in paired:
            source.image = paired[source.name].absolute()
    study.events.conditions.emit()
    study.mark_changed()
    lacking = [source.name for source in study.sources if source.image is None]
    if not lacking:
        return ""
    return (
        f"No one image is named like {some_of(lacking)}. Give an image its mask's name, with or "
        "without an ending such as _masks."
    )


def read_into(
    study: StudyState,
    names: Sequence[PathLike],
    reading: Reading,
    metadata: PathLike | None = None,
    images: PathLike | Sequence[PathLike] | None = None,
    progress: Progress = silent,
) -> None:
    """Fill an empty study from files, folders and patterns."""
    if reading.spacing is not None:
        checked_spacing(reading.spacing, np.size(reading.spacing))
    image_paths = [] if images is None else find_images(images)
    study.extraction = reading.extraction
    batch = read_batch(names, reading, metadata, progress, image_paths)
    _take_batch(study, batch)
    study.title = some_of([Path(name).name or str(name) for name in names], 3)
    study.origin = {"inputs": list(map(str, names)), "metadata": metadata and str(metadata)}
    if chosen := {k: v for k, v in asdict(reading.how).items() if v != getattr(FileReading, k)}:
        study.origin["reading"] = chosen
    if unread := [path.name for path in (*batch.passed_over, *map(Path, batch.failures))]:
        study.origin["passed_over"] = unread
    if image_paths:
        study.note(attach_images(study, image_paths))
    study.refresh()


def checked_labels(labels: Any, name: str) -> LabelImage:
    try:
        image = LabelImage(labels)
    except InputError as error:
        raise InputError(f"Cannot use the labels of {name}. {error}") from None
    if image.ragged:
        raise InputError(f"The frames of {name} differ in size. Make each a source of its own.")
    return image


def scan_labels(
    labels: Any, name: str, earlier: Source | None = None, progress: Progress = silent
) -> Scan:
    """Trace a label image, sparing the objects that `earlier` has already."""
    image = checked_labels(labels, name)
    known = earlier.regions() if earlier is not None and earlier.shape == image.shape else None
    try:
        return scan_image(image, known, progress)
    except InputError as error:
        raise InputError(f"Cannot use the labels of {name}. {error}") from None


def take_arrays(
    study: StudyState,
    labels: Mapping[str, Any],
    images: Mapping[str, Any],
    spacing: Any,
    progress: Progress = silent,
) -> None:
    """Fill an empty study from label images by name."""
    if not isinstance(labels, Mapping) or not isinstance(images, Mapping):
        raise InputError('Give the arrays by name, such as {"well A1": labels}.')
    for name in images.keys() - labels.keys():
        raise InputError(f"There is an image called {name!r}, but no labels of that name.")
    for done, (name, array) in enumerate(labels.items()):
        progress("Extracting outlines", done, len(labels))
        scan = scan_labels(array, name, progress=progress if len(labels) == 1 else silent)
        linear = np.diag(checked_spacing(spacing, len(scan.shape)))
        source = Source.of_scan(study.unused_name(str(name)), scan, linear)
        if images.get(name) is not None:
            image = images[name]
            source.image = image if hasattr(image, "shape") else np.asarray(image)
            check_fits(source.image.shape, source.shape, name)
        if scan.was_mask:
            study.note(f"{name}: {MASK_NOTE}")
        elif pieces.are_cells(scan, repeats_are_likely=False):
            study.note(
                f"{name}: Separate cells share a value, as in a class mask, and only the largest "
                "of each value was outlined. Number them first, with skimage.measure.label."
            )
        study.sources.append(source)
    progress("Extracting outlines", len(labels), len(labels))
    study.compared = list(study.sources)
    study.refresh()
