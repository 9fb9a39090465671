"""Making a document of files or of arrays. Opening and reloading both read through `read`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, some_of
from ...io.batch.raw_images import check_fits, find_images, pair_images
from ...io.batch.read_files import ReadFile
from ...io.batch.reading import Batch, read_batch
from ...io.formats.calibration import UNIT
from ...io.polygons import Reading, plain_value
from ...notes import Note
from ...outlines import pieces
from ...outlines.extract import MASK_NOTE, scan_image
from ...outlines.findings import Found, Scan, measured_row
from ...outlines.label_image import LabelImage
from ...outlines.outline import UNSCALED, Outline, checked_spacing
from ...progress import Progress, silent
from ...settings import Extraction
from ..edits.sources import set_images
from ..model.cell import Cell
from ..model.cells import Cells
from ..model.document import Document
from ..model.origin import Fingerprint, Input, Origin
from ..model.raw_image import RawImage
from ..model.source import OWN_COLUMNS, Row, Source, cells_of, unused_name
from ..model.steps import Step


def _features(found: Found, leave_out: Collection[str]) -> Row:
    row = found.row.items()
    return {k: plain_value(v) for k, v in row if k not in OWN_COLUMNS and k not in leave_out}


def _with_pixel_size(outline: Outline, linear: np.ndarray) -> Outline:
    """The same points, among the pixels of an image with this map."""
    if np.array_equal(outline.linear, linear):
        return outline
    pixels = np.linalg.solve(linear, outline.points.T).T
    return replace(outline, pixels=pixels, linear=linear, trace=None)


def _source(
    name: str, cells: Mapping[Cell, Found], linear: np.ndarray, unit: str, batch: Batch
) -> Source:
    frames = batch.frame_conditions.get(name, {})
    elsewhere = {*next(iter(frames.values()), ()), *(["unit"] if unit else [])}
    rows = {cell.key: _features(found, elsewhere) for cell, found in cells.items()}
    imprints = {cell: cell.imprint() for cell in cells}
    return Source(
        name,
        Cells(replace(cell, read_as=(imprint,)) for cell, imprint in imprints.items()),
        linear=linear,
        unit=unit,
        features={key: row for key, row in rows.items() if row},
        frame_conditions=frames,
        conditions=batch.conditions.get(name, {}),
        as_read=frozenset(imprints.values()),
    )


def _label_source(file: ReadFile, scan: Scan, batch: Batch) -> Source:
    cells = dict(zip(cells_of(scan), file.findings.objects, strict=True))
    linear = np.diag(file.findings.settings["spacing"])
    source = _source(file.name, cells, linear, file.findings.unit, batch)
    return replace(source, shape=scan.shape, dtype=scan.dtype, first_frame=file.first_frame)


def _polygon_sources(file: ReadFile, batch: Batch, origin: Origin) -> list[Source]:
    """One source, or one for each file that the outlines were first read from."""
    objects = file.findings.objects
    axes = []
    if any("slice" in found.row for found in objects):
        axes = ["frame", "slice"]
    elif any(found.row["frame"] for found in objects):
        axes = ["frame"]
    outlined = reversed(file.findings.outlined)
    linears = {found.row["source"]: found.outline.linear for found in outlined if found.outline}
    by_source: dict[str, dict[Cell, Found]] = defaultdict(dict)
    for row, found in enumerate(objects):
        name = found.row["source"]
        place = tuple(int(found.row.get(axis) or 0) for axis in axes)
        polygon = found.outline and _with_pixel_size(found.outline, linears[name])
        cell = Cell(place, found.row["label"], polygon=polygon, problem=found.reason, row=row)
        by_source[name][cell] = found
    sources = []
    for name, cells in by_source.items():
        units = {found.row.get("unit") for found in cells.values() if found.outline}
        unit = UNIT if units == {UNIT} and origin.spacing is None else ""
        sources.append(_source(name, cells, linears.get(name, UNSCALED), unit, batch))
    return sources or [Source(file.name)]


def attach_images(document: Document, images: Sequence[Path]) -> Step:
    """Give each source its raw image among these."""
    masks = {source.name: source.path or Path(source.name) for source in document.sources}
    paired = pair_images(masks, images)
    if len(masks) == len(images) == 1:  # named by the user, so no guess
        ((name, mask),) = masks.items()
        paired = {name: images[0]} if images[0].resolve() != mask.resolve() else {}
    step = set_images({document.source(name): RawImage.of_file(paired[name]) for name in paired})
    lacking = [each.name for each in document.sources if not (each.image or each.name in paired)]
    text = (
        f"No one image is named like {some_of(lacking)}. Give an image its mask's name, with or "
        "without an ending such as _masks."
    )
    notes = [note for note in document.notes if note.code != "no_image"]
    notes += [Note("no_image", text)] if lacking else []
    return replace(step, fields={"notes": tuple(notes)})


def _name_of(given: Input) -> str:
    """As the user wrote it while that still means the same, so that messages are in their words."""
    return given.given if Input.of(given.given) == given else given.name


def read(
    origin: Origin, extraction: Extraction, progress: Progress = silent, gone: Collection[Path] = ()
) -> Document:
    """A new document of files, folders and patterns."""
    images = find_images(list(map(_name_of, origin.images))) if origin.images else []
    reading = Reading(origin.spacing, extraction, origin.encoding, origin.how, origin.follows_time)
    metadata = origin.metadata and _name_of(origin.metadata)
    batch = read_batch(
        map(_name_of, origin.inputs), reading, metadata or None, progress, images, gone
    )
    sources: list[Source] = []
    columns: dict[str, None] = {}
    fingerprint = cache(Fingerprint.of)  # a file may hold many images
    for file in batch.files:
        scan, path = file.findings.scan, Input.of(file.path).path
        image = RawImage.of_file(batch.images[file.name]) if file.name in batch.images else None
        numbered_here = any(found.numbered_here for found in file.findings.objects)
        sources += [
            replace(
                each,
                path=path,
                fingerprint=fingerprint(path),
                image=image,
                numbered_here=numbered_here,
            )
            for each in (
                [_label_source(file, scan, batch)]
                if scan
                else _polygon_sources(file, batch, origin)
            )
        ]
        for found in {tuple(found.row): found for found in file.findings.outlined}.values():
            assert found.outline is not None
            columns |= dict.fromkeys(measured_row(found.row, found.outline))
    document = Document(
        title=some_of([Path(each.given).name or each.given for each in origin.inputs], 3),
        sources=tuple(sources),
        compared=tuple(sources),
        extraction=extraction,
        origin=replace(origin, other_files=tuple(map(Path.absolute, batch.other_files))),
        notes=tuple(batch.notes),
        failures=batch.failures,
        column_order=tuple(columns),
    )
    if images:
        replace(attach_images(document, images), is_work=False).apply(document)
    return document


def scan_labels(
    labels: Any, name: str, earlier: Source | None = None, progress: Progress = silent
) -> Scan:
    """Trace a label image, sparing the objects that `earlier` has already."""
    try:
        image = LabelImage(labels)
        if not image.ragged:
            is_like = earlier is not None and earlier.shape == image.shape
            return scan_image(image, earlier.regions() if earlier and is_like else None, progress)
    except InputError as error:
        raise InputError(f"Cannot use the labels of {name}. {error}") from None
    raise InputError(f"The frames of {name} differ in size. Make each a source of its own.")


def notes_on(scan: Scan, name: str) -> list[Note]:
    """About labels that were given as an array."""
    if scan.was_mask:
        return [MASK_NOTE.about(name)]
    text = (
        "Separate cells share a value, as in a class mask, and only the largest of each value was "
        "outlined. Number them first, with skimage.measure.label."
    )
    are_classes = pieces.are_cells(scan, repeats_are_likely=False)
    return [Note("class_mask", text).about(name)] if are_classes else []


def of_arrays(
    labels: Mapping[str, Any],
    images: Mapping[str, Any],
    spacing: Any,
    extraction: Extraction,
    progress: Progress = silent,
) -> Document:
    """A new document of label images by name."""
    if not isinstance(labels, Mapping) or not isinstance(images, Mapping):
        raise InputError('Give the arrays by name, such as {"well A1": labels}.')
    for name in images.keys() - labels.keys():
        raise InputError(f"There is an image called {name!r}, but no labels of that name.")
    sources: dict[str, Source] = {}
    for done, (name, array) in enumerate(labels.items()):
        progress("Extracting outlines", done, len(labels))
        scan = scan_labels(array, name, progress=progress if len(labels) == 1 else silent)
        image = images.get(name)
        if image is not None:
            image = image if hasattr(image, "shape") else np.asarray(image)
            check_fits(image.shape, scan.shape, name)
        own_name = unused_name(str(name), sources)
        sources[own_name] = Source(
            own_name,
            Cells(cells_of(scan)),
            scan.shape,
            scan.dtype,
            np.diag(checked_spacing(spacing, len(scan.shape))),
            image=None if image is None else RawImage.of_array(image),
            notes=tuple(notes_on(scan, name)),
        )
    progress("Extracting outlines", len(labels), len(labels))
    return Document("", tuple(sources.values()), tuple(sources.values()), extraction)
