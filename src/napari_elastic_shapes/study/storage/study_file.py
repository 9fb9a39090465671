"""A study saved in one file. docs/reference/formats.md describes the format."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, BaseModel, Field, NonNegativeInt, PositiveFloat

from ...disk.writing import spare_inputs
from ...errors import InputError
from ...io.batch.read_files import STUDY_SUFFIX as SUFFIX
from ...io.file_errors import naming_file_in_errors
from ...io.saved.archive import (
    JsonItems,
    StoredNote,
    StoredPath,
    checked,
    home_of,
    made_by,
    read_archive,
    write_archive,
)
from ...io.saved.outline_records import COMPRESSED, Arrays, RecordWriter
from ...measures.registry import measures_kept
from ...outlines.outline import Outline
from ...pairwise.live_distances import Distances
from ...pairwise.matrix_neighbors import Neighbors
from ...progress import Progress, silent
from ...settings import Comparison, Extraction, Following, Grouping, Linking, Measuring
from ..derived.results import Job
from ..model.cell import Cell, Imprint
from ..model.cells import Cells
from ..model.document import SETTINGS, Design, Document
from ..model.origin import Filling, Fingerprint, Origin
from ..model.source import Row, Source, Value
from . import version_1, version_2
from .cell_records import CellRecord, cell_of, record_of
from .companion_records import (
    NucleiRecord,
    PartRecord,
    image_of,
    nuclei_of,
    nuclei_record,
    part_records,
)
from .saved_measures import measure_arrays, restore_measures
from .stamps import Guard, Stamp, stamp_of

KIND, VERSION = "elastic-shapes study", 3
OF_DOCUMENT = (
    *SETTINGS,
    *("title", "origin", "fillings", "notes", "failures", "column_order", "class_order"),
    "channels",
)
OF_SOURCE = (
    *("name", "shape", "dtype", "unit", "conditions", "frame_conditions", "scale_is_given"),
    *("path", "fingerprint", "placement", "layer_file", "has_all_pixels", "painted"),
    *("first_frame", "interval", "given_interval", "is_linked", "numbered_here", "notes"),
    *("leading", "z_step"),
)


class SourceRecord(BaseModel):
    name: str
    shape: tuple[int, ...]
    dtype: Annotated[str, AfterValidator(lambda name: name and np.dtype(name).name)]
    linear: tuple[tuple[float, float], tuple[float, float]]
    unit: str = ""
    image: StoredPath | None = None  # in place of `parts`, before there could be several
    parts: list[PartRecord] = []
    nuclei: NucleiRecord | None = None
    conditions: dict[str, Value] = {}
    frame_conditions: dict[int, dict[str, Value]] = {}
    typed_conditions: list[str] = []
    scale_is_given: bool = False
    path: StoredPath | None = None
    fingerprint: Fingerprint | None = None
    erased: list[Imprint] | None = None  # with the cells' own, these are `Source.as_read`
    placement: dict[str, list[object]] | None = None
    layer_file: StoredPath | None = None
    has_all_pixels: bool = True
    painted: bool = False
    first_frame: int = 0
    interval: PositiveFloat | None = None
    given_interval: PositiveFloat | None = None
    is_linked: bool = False
    leading: Annotated[str, Field(pattern="^[TZCQ]*$")] = ""
    z_step: PositiveFloat | None = None
    numbered_here: bool = False
    notes: tuple[StoredNote, ...] = ()


class Manifest(BaseModel):
    extraction: Extraction
    comparison: Comparison
    grouping: Grouping
    design: Design
    measuring: Measuring = Measuring()
    linking: Linking = Linking()
    following: Following = Following()
    channels: tuple[str, ...] = ()
    title: str
    origin: Origin
    fillings: tuple[Filling, ...] = ()
    notes: tuple[StoredNote, ...]
    failures: dict[str, str]
    column_order: tuple[str, ...]
    class_order: tuple[str, ...] = ()
    compared: list[NonNegativeInt]
    sources: list[SourceRecord]
    cells: list[Any]  # each a `CellRecord`. They are checked one by one, to spare the memory
    shape_measures: list[str] = []  # the columns of that array
    measured: dict[str, tuple[NonNegativeInt, NonNegativeInt]] = {}  # the shape of each table
    stands_in_for: Path | None = None  # in a recovery copy: the study's own file,
    stamp: Stamp | None = None  # and what that was like


class Loaded(NamedTuple):
    document: Document
    distances: Distances | None
    measured: dict[str, np.ndarray]  # as in `Intensities.by_digest`
    stamp: Stamp  # of the file that was read
    stands_in_for: tuple[Path, Stamp | None] | None


def _distance_arrays(distances: Distances, keys: Sequence[int]) -> dict[str, np.ndarray]:
    position = {key: index for index, key in enumerate(keys)}
    distances = distances.restricted_to([key for key in distances.outlines if key in position])
    arrays = {
        "rows": np.array([position[key] for key in distances.outlines], np.int64),
        "checksums": np.array([each.checksum() for each in distances.outlines.values()], np.int64),
    }
    if distances.matrix is not None:
        return arrays | {"matrix": distances.matrix}
    nearest = distances.nearest
    return arrays | {"neighbors": nearest.indices, "neighbor_distances": nearest.distances}


def _source_record(
    source: Source, index: int, writer: RecordWriter, arrays: dict[str, np.ndarray]
) -> SourceRecord:
    own = {each for cell in source.cells.values() for each in cell.read_as}
    return SourceRecord(
        linear=source.linear.tolist(),
        parts=part_records(source.image, index, arrays),
        nuclei=None if source.nuclei is None else nuclei_record(source.nuclei, index, writer),
        typed_conditions=sorted(source.typed_conditions),
        erased=None if source.as_read is None else sorted(source.as_read - own),
        **{name: getattr(source, name) for name in OF_SOURCE},
    )


def saving_job(
    document: Document,
    path: Path,
    distances: Distances | None = None,
    guard: Guard | None = None,
    stands_in_for: tuple[Path, Stamp | None] | None = None,
    measured: Mapping[str, np.ndarray] | None = None,
) -> Job[None]:
    """A job that writes the document as it is now."""
    spare_inputs([path], document.input_files())
    sources = [
        replace(source, cells=Cells(source.cells.values()), features=dict(source.features))
        for source in document.sources
    ]
    position = {source: index for index, source in enumerate(document.sources)}
    manifest = Manifest(
        compared=[position[source] for source in document.compared],
        sources=[],
        cells=[],
        **{name: getattr(document, name) for name in OF_DOCUMENT},
    )
    manifest.stands_in_for, manifest.stamp = stands_in_for or (None, None)
    outlines = document.listing.outlines if document.disputed else {}
    disputed = {key: document.disputed.get(outline, "") for key, outline in outlines.items()}
    title = document.shown_title()
    if distances is not None and distances.settings != document.comparison:
        distances = None

    def work(progress: Progress) -> None:
        writer, records, described = RecordWriter(), {}, []
        arrays: dict[str, np.ndarray] = {}
        for index, source in enumerate(sources):
            progress("Saving the study", index, len(sources))
            described.append(_source_record(source, index, writer, arrays))
            for key, cell in source.cells.items():
                record = record_of(cell, index, writer)
                record.features = dict(source.features.get(key, {})) or None
                record.typed = tuple(sorted(source.typed_features.get(key, ())))
                record.disputed = disputed.get(key, "")
                records[key] = json.dumps(
                    record.model_dump(exclude_defaults=True), separators=(",", ":")
                )
        keys = sorted(records)  # the order in which they came
        arrays |= writer.arrays()
        if distances is not None:
            arrays |= _distance_arrays(distances, keys)
        if measured:
            manifest.measured = {digest: values.shape for digest, values in measured.items()}
            arrays["measured"] = np.concatenate([values.ravel() for values in measured.values()])
        manifest.shape_measures = measures_kept()
        arrays |= measure_arrays(sources, manifest.extraction)
        manifest.sources = described
        content = manifest.model_dump(mode="json", context=home_of(path))
        content["cells"] = JsonItems(records[key] for key in keys)
        write_archive(path, KIND, VERSION, content, arrays, True, COMPRESSED, title, guard)

    return work


class _Loading(NamedTuple):
    """What the records of one source's cells hold."""

    cells: list[Cell]
    features: dict[int, Row]
    typed: dict[int, frozenset[str]]


def _source(record: SourceRecord, loading: _Loading, index: int, arrays: Arrays) -> Source:
    parts = record.parts
    if f"image_{index}" in arrays:
        parts = [PartRecord(version=f"image_{index}", array=f"image_{index}")]
    elif record.image is not None:
        parts = [PartRecord(path=record.image)]
    own = [each for cell in loading.cells for each in cell.read_as]
    return Source(
        cells=Cells(loading.cells),
        linear=np.array(record.linear),
        image=image_of(parts, arrays),
        nuclei=None if record.nuclei is None else nuclei_of(record.nuclei, arrays),
        features=loading.features,
        typed_features=loading.typed,
        typed_conditions=frozenset(record.typed_conditions),
        as_read=None if record.erased is None else frozenset([*own, *record.erased]),
        worked_on=True,
        **{name: getattr(record, name) for name in OF_SOURCE},
    )


def _document(manifest: Manifest, arrays: Arrays, progress: Progress) -> tuple[Document, list[int]]:
    """Also the key of the cell of each of the file's records."""
    by_source = [_Loading([], {}, {}) for _ in manifest.sources]
    keys, disputed = [], {}
    for done, stored in enumerate(manifest.cells):
        progress("Opening the study", done, len(manifest.cells))
        record, manifest.cells[done] = checked(CellRecord, stored), None
        cell, loading = cell_of(record, arrays), by_source[record.source]
        loading.cells.append(cell)
        if record.features:
            loading.features[cell.key] = record.features
        if record.typed:
            loading.typed[cell.key] = frozenset(record.typed)
        keys.append(cell.key)
        if record.disputed:
            disputed[cell.key] = record.disputed
    sources = tuple(
        _source(record, by_source[index], index, arrays)
        for index, record in enumerate(manifest.sources)
    )
    document = Document(
        sources=sources,
        # None is compared if all its layers had been closed.
        compared=tuple(sources[index] for index in manifest.compared) or sources,
        **{name: getattr(manifest, name) for name in OF_DOCUMENT},
    )
    return replace(document, disputed={document.outline(k): v for k, v in disputed.items()}), keys


def _stored_distances(document: Document, keys: Sequence[int], arrays: Arrays) -> Distances | None:
    """The file's distances, as far as they are of the outlines that the study has."""
    if "rows" not in arrays:
        return None
    last_record = {key: record for record, key in enumerate(keys)}
    try:
        shapes = document.shapes(
            {key: document.outline(key) for key in keys if document.has_outline(key)}
        )
    except InputError:  # there are no nuclei to compare
        return None
    placeholder = Outline(np.empty((0, 2)))
    outlines, valid = {}, []
    for row, record in enumerate(arrays["rows"].tolist()):
        key = keys[record]
        is_valid = key in shapes and last_record[key] == record
        if is_valid and "checksums" in arrays:
            is_valid = shapes[key].checksum() == arrays["checksums"][row]
        if is_valid:
            outlines[key] = shapes[key]
            valid.append(key)
        else:
            outlines[-row - 1] = placeholder
    if "matrix" in arrays:
        matrix = arrays["matrix"].reshape(len(outlines), len(outlines))
        distances = Distances.of(outlines, document.comparison, matrix)
    else:
        nearest = Neighbors(arrays["neighbors"], arrays["neighbor_distances"], exact=False)
        distances = Distances(outlines, document.comparison, None, nearest)
    return distances.restricted_to(valid)


def _stored_intensities(manifest: Manifest, arrays: Arrays) -> dict[str, np.ndarray]:
    measured, start = {}, 0
    for digest, (rows, columns) in manifest.measured.items():
        measured[digest] = arrays["measured"][start : start + rows * columns].reshape(rows, columns)
        start += rows * columns
    return measured


def load(path: Path, progress: Progress = silent) -> Loaded:
    """A file of any format version."""
    with naming_file_in_errors(path):
        stamp = stamp_of(path)  # first, so that a save in between is not taken for what was read
        content, arrays = read_archive(path, KIND, VERSION)
        stands_in_for, measured = None, {}
        if content["format_version"] == 1:
            document, keys = version_1.migrate(content, arrays)
        else:
            if content["format_version"] == 2:
                version_2.migrate(content, path)
            manifest = checked(Manifest, content, path)
            del content["cells"]
            document, keys = _document(manifest, arrays, progress)
            is_of_this_release = content.get("version") == made_by()["version"]
            if is_of_this_release and manifest.shape_measures == measures_kept():
                restore_measures(document.sources, document.extraction, arrays)
            measured = _stored_intensities(manifest, arrays)
            if manifest.stands_in_for is not None:
                stands_in_for = manifest.stands_in_for, manifest.stamp
        distances = _stored_distances(document, keys, arrays)
        return Loaded(document, distances, measured, stamp, stands_in_for)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() != SUFFIX:
        raise InputError(f"{path} would not be recognised as a study. End it in {SUFFIX}.")
