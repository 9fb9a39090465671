"""Making a document of files or of arrays. Opening and reloading both read through `read`."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, some_of
from ...io.batch.batch import Batch
from ...io.batch.read_files import ReadFile
from ...io.batch.reading import read_batch
from ...io.finding import find_files
from ...io.formats.calibration import UNIT
from ...io.formats.coordinates import MICRONS_NOTE
from ...io.formats.registry import format_to_read
from ...io.images.files import find_images
from ...io.polygons import Reading, plain_value
from ...notes import Note, warnings_among
from ...outlines import pieces
from ...outlines.extract import MASK_NOTE, scan_image
from ...outlines.findings import Findings, Found, Scan, measured_row
from ...outlines.label_image import LabelImage, plane_identity
from ...outlines.outline import UNSCALED, checked_spacing, with_pixel_size
from ...outlines.plausibility import DOUBTS
from ...progress import Progress, silent
from ...settings import Extraction
from ..model.cell import Cell
from ..model.cells import Cells
from ..model.channels import underlay_of
from ..model.document import Document
from ..model.nuclei import Nuclei
from ..model.origin import Fingerprint, Input, Origin
from ..model.raw_image import Part, RawImage
from ..model.source import OWN_COLUMNS, Row, Source, cells_of, unused_name
from ..model.steps import Step
from . import attaching


def _features(found: Found, leave_out: Collection[str]) -> Row:
    row = found.row.items()
    return {k: plain_value(v) for k, v in row if k not in OWN_COLUMNS and k not in leave_out}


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
    source = replace(source, leading=file.findings.leading, z_step=file.findings.z_step)
    return replace(source, shape=scan.shape, dtype=scan.dtype, first_frame=file.first_frame)


def _images_pixel_size(origin: Origin) -> np.ndarray | None:
    """By which outlines in µm are laid on the raw images, if those agree in it."""
    if not origin.images or origin.spacing is not None:
        return None
    headers = (Part.of_file(path).header for path in _companions(origin)[0])
    sizes = {each.pixel_size for each in headers if each and each.pixel_size}
    return np.diag(sizes.pop()) if len(sizes) == 1 else None


def _polygon_sources(
    file: ReadFile, batch: Batch, origin: Origin, of_image: np.ndarray | None
) -> list[Source]:
    """One source, or one for each file that the outlines were first read from.

    `of_image` is the pixel size of their raw image, if they are in µm.
    """
    objects = file.findings.objects
    axes = []
    if any("slice" in found.row for found in objects):
        axes = ["frame", "slice"]
    elif any(found.row["frame"] for found in objects):
        axes = ["frame"]
    outlined = reversed(file.findings.outlined)
    linears = {found.row["source"]: found.outline.linear for found in outlined if found.outline}
    if of_image is not None:
        linears = dict.fromkeys(linears, of_image)
    by_source: dict[str, dict[Cell, Found]] = defaultdict(dict)
    for row, found in enumerate(objects):
        name = found.row["source"]
        place = tuple(int(found.row.get(axis) or 0) for axis in axes)
        polygon = found.outline and with_pixel_size(found.outline, linears[name])
        cell = Cell(place, found.row["label"], polygon=polygon, problem=found.reason, row=row)
        by_source[name][cell] = found
    sources = []
    for name, cells in by_source.items():
        units = {found.row.get("unit") for found in cells.values() if found.outline}
        is_calibrated = of_image is not None or (units == {UNIT} and origin.spacing is None)
        unit = UNIT if is_calibrated else ""
        sources.append(_source(name, cells, linears.get(name, UNSCALED), unit, batch))
    return sources or [Source(file.name)]


def _name_of(given: Input) -> str:
    """As the user wrote it while that still means the same, so that messages are in their words."""
    return given.given if Input.of(given.given) == given else given.name


def _reading(origin: Origin, extraction: Extraction) -> Reading:
    return Reading(
        origin.spacing,
        extraction,
        origin.encoding,
        origin.how,
        origin.follows_time,
        pairs_channels=True,
        guesses_time=origin.guesses_time,
    )


def _companions(origin: Origin) -> tuple[dict[Path, bool], list[Path]]:
    """The files of raw images, as from `find_images`, and those of nuclei."""
    images = find_images(list(map(_name_of, origin.images))) if origin.images else {}
    found = find_files(map(_name_of, origin.nuclei))
    nuclei = [path for path, in_folder in found.items() if not in_folder or format_to_read(path)]
    if origin.nuclei and not nuclei:
        where = ", ".join(each.given for each in origin.nuclei)
        raise InputError(f"There is no file of nuclei in {where}. Name the folder of their masks.")
    not_nuclei = attaching.not_masks(nuclei, images) if images else set()
    return images, [path for path in nuclei if path.resolve() not in not_nuclei]


def companion_steps(document: Document, origin: Origin, progress: Progress) -> Iterator[Step]:
    """Those that give a document the nuclei and images of an origin. Make each before the next."""
    images, nuclei = _companions(origin)
    masks = {source.path.resolve() for source in document.sources if source.path}
    if nuclei:
        nuclei = [path for path in nuclei if path.resolve() not in masks]
        if not nuclei:
            raise InputError(
                "The nuclei are the same files as the cells. Give their own folder or pattern or, "
                "if they are a channel of the masks, give nucleus_channel= its number."
            )
        yield attaching.attach_nuclei(
            document, nuclei, _reading(origin, document.extraction), progress
        )
    if images:
        yield attaching.attach_images(document, images)


def _raw_image(source: Source, file: ReadFile, batch: Batch) -> RawImage | None:
    """One that lay among the masks."""
    files = batch.images.get(file.name) or (file.findings.image and {"": file.findings.image})
    if not files:
        return None
    return attaching.image_of(source, {name: (path, 0) for name, path in files.items()})


def read(
    origin: Origin,
    extraction: Extraction,
    progress: Progress = silent,
    gone: Collection[Path] = (),
    channels: tuple[str, ...] = (),
) -> Document:
    """A new document of files, folders and patterns."""
    batch = batch_of(origin, extraction, progress, gone)
    return document_of(batch, origin, extraction, progress, channels)


def batch_of(
    origin: Origin, extraction: Extraction, progress: Progress, gone: Collection[Path] = ()
) -> Batch:
    """The files of cells, without those that were given as images or nuclei."""
    names, reading = list(map(_name_of, origin.inputs)), _reading(origin, extraction)
    leave_out: set[Path] = set()
    for others in filter(None, _companions(origin)):
        leave_out |= attaching.not_masks(find_files(names), others)
    if origin.nuclei:  # then that is the channel of their own files
        reading = replace(reading, how=replace(reading.how, nucleus_channel=""))
    metadata = origin.metadata and _name_of(origin.metadata)
    return read_batch(names, reading, metadata or None, progress, leave_out, gone)


def document_of(
    batch: Batch,
    origin: Origin,
    extraction: Extraction,
    progress: Progress,
    channels: tuple[str, ...],
) -> Document:
    sources: list[Source] = []
    columns: dict[str, None] = {}
    fingerprint = cache(Fingerprint.of)  # a file may hold many images
    in_microns = {file for file in batch.files if MICRONS_NOTE in file.findings.notes}
    pixel_size = _images_pixel_size(origin) if in_microns else None
    for file in batch.files:
        scan, path = file.findings.scan, Input.of(file.path).path
        nuclei = file.findings.nuclei
        numbered_here = any(found.numbered_here for found in file.findings.objects)
        is_doubtful = any(note.code in DOUBTS for note in warnings_among(file.findings.notes))
        if scan:
            own = [_label_source(file, scan, batch)]
        else:
            own = _polygon_sources(file, batch, origin, pixel_size if file in in_microns else None)
        for source in own:
            source = replace(
                source,
                path=path,
                fingerprint=fingerprint(path),
                image=_raw_image(source, file, batch),
                numbered_here=numbered_here,
                interval=file.findings.interval,
                is_doubtful=is_doubtful,
            )
            if nuclei is not None:
                source = replace(
                    source, nuclei=attaching.nuclei_for(source, nuclei, str(nuclei.path or path))
                )
            sources.append(source)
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
        channels=channels,
    )
    for step in companion_steps(document, origin, progress):
        step.apply(document)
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
    if scan.strays:
        return [note.about(name) for note in pieces.describe_strays(scan)]
    text = (
        "Separate cells share a value, as in a class mask, and only the largest of each value was "
        "outlined. Number them first, with skimage.measure.label."
    )
    are_classes = pieces.are_cells(scan, repeats_are_likely=False)
    return [Note("class_mask", text).about(name)] if are_classes else []


def _image_of_arrays(image: Any) -> RawImage:
    """One array, or one for each channel by its name."""
    parts = image.items() if isinstance(image, Mapping) else [("", image)]
    return RawImage(
        tuple(
            Part.of_array(array if hasattr(array, "shape") else np.asarray(array), str(name))
            for name, array in parts
        )
    )


def nuclei_of_labels(source: Source, labels: Any, name: str, progress: Progress = silent) -> Nuclei:
    scan = scan_labels(labels, name, progress=progress)
    objects = [
        Found(
            {"label": cell.label, **plane_identity(cell.place, scan.shape[:-2])}, region=cell.region
        )
        for cell in cells_of(scan)
    ]
    return attaching.nuclei_for(source, Findings(objects, scan=scan), name)


def of_arrays(
    labels: Mapping[str, Any],
    images: Mapping[str, Any],
    nuclei: Mapping[str, Any],
    channels: tuple[str, ...],
    spacing: Any,
    extraction: Extraction,
    progress: Progress = silent,
) -> Document:
    """A new document of label images by name."""
    if not all(isinstance(each, Mapping) for each in (labels, images, nuclei)):
        raise InputError('Give the arrays by name, such as {"well A1": labels}.')
    for name in images.keys() - labels.keys():
        raise InputError(f"There is an image called {name!r}, but no labels of that name.")
    for name in nuclei.keys() - labels.keys():
        raise InputError(f"There are nuclei called {name!r}, but no labels of that name.")

    sources: dict[str, Source] = {}
    within = progress if len(labels) == 1 else silent
    for done, (name, array) in enumerate(labels.items()):
        progress("Extracting outlines", done, len(labels))
        scan = scan_labels(array, name, progress=within)
        source = Source(
            unused_name(str(name), sources),
            Cells(cells_of(scan)),
            scan.shape,
            scan.dtype,
            np.diag(checked_spacing(spacing, len(scan.shape))),
            image=None if images.get(name) is None else _image_of_arrays(images[name]),
            notes=tuple(notes_on(scan, name)),
        )
        underlay_of(source, len(channels))  # refuses an image that does not fit
        if nuclei.get(name) is not None:
            own = nuclei_of_labels(source, nuclei[name], f"nuclei[{name!r}]", within)
            source = replace(source, nuclei=own)
        sources[source.name] = source
    progress("Extracting outlines", len(labels), len(labels))
    return Document("", tuple(sources.values()), tuple(sources.values()), extraction)
