"""Writing a study's label images or polygons, with edits and without excluded cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from ...disk.writing import spare_inputs
from ...errors import InputError, some_of
from ...io.formats.filled_cells import describe_filled
from ...io.formats.label_files import write_labels, written_boxes
from ...io.formats.registry import format_to_write
from ...io.outline_files import write_outline_file
from ...notes import Note, Notes
from ...outlines.axes import UNKNOWN
from ...outlines.outline import is_plain_scaling, spacing_of
from ...progress import Progress
from ..derived.results import Job
from ..edits.painting import EditedLabels
from ..model import tables
from ..model.document import Document
from ..model.source import Source
from ..model.timing import interval_of


def exported_name(source_name: str, as_labels: bool = True, read_from: Path | None = None) -> Path:
    """Within the chosen folder, whatever the source is called."""
    parts = [re.sub(r'[<>:"\\|?*]', "_", part) for part in PurePosixPath(source_name).parts]
    *folders, name = [part for part in parts if part.strip("./")] or ["labels"]
    if not as_labels:
        suffix = read_from.suffix if read_from and format_to_write(read_from) else ".geojson"
        name += "" if format_to_write(Path(name)) else suffix
    elif not name.lower().endswith((".tif", ".tiff")):
        name = re.sub(r"\.(png|np[yz])$", "", name, flags=re.IGNORECASE) + ".tif"
    return Path(*folders, name)


def paths_in(
    document: Document, folder: Path, sources: Sequence[Source], force: bool = False
) -> dict[Source, Path]:
    """Where each source would be written."""
    paths = {
        each: folder / exported_name(each.name, each.has_labels, each.path) for each in sources
    }
    spare_inputs(paths.values(), document.input_files())
    for path in paths.values():
        if path.exists() and not force:
            raise InputError(f"{path} exists. Choose an empty folder.")
    if len(set(paths.values())) < len(paths):
        raise InputError("Two sources would get the same file name. Export them one by one.")
    return paths


def _polygons_job(document: Document, source: Source, path: Path) -> Job[list[Note]]:
    outlines, provenance = tables.counted_outlines(document, source), tables.provenance(document)
    notes = Notes()
    if len(outlines.skipped):
        labels = some_of([str(label) for label in outlines.skipped["label"]])
        notes.warn("not_written", f"{path.name} lacks the objects that gave no outline: {labels}.")

    def work(progress: Progress) -> list[Note]:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_outline_file(outlines, path, True, provenance)
        return list(notes)

    return work


def _labels_job(document: Document, source: Source, path: Path) -> Job[list[Note]]:
    edited = EditedLabels(source, document.extraction, keep_excluded=False)
    dtype = edited.dtype
    if dtype.itemsize > 4 and source.cells.highest_label() < 2**32:  # few programs read 64 bits
        dtype = np.dtype(np.uint32)
    linear, unit, notes = source.linear, source.unit, Notes(source.missing_pixels())
    if not is_plain_scaling(linear):
        notes.warn(
            "not_plain",
            f"{source.name} is turned, sheared or mirrored, which a TIFF cannot say. "
            "Only its pixel size was written.",
        )

    interval = interval_of(document.frames_with(source))
    leading, z_step = source.leading, source.z_step
    if (interval or source.is_linked) and "T" not in leading:  # the user has said that it is time
        leading = leading.replace(UNKNOWN, "T", 1)
    cells = map(document.cell, filter(document.is_filled, document.listing.by_source[source]))
    filled = describe_filled((cell.place, cell.label) for cell in cells)

    def work(progress: Progress) -> list[Note]:
        boxes = written_boxes(edited.shape)

        def planes() -> Iterator[np.ndarray]:
            for done, window in enumerate(edited.windows(boxes)):
                progress("Writing labels", done, len(boxes) * int(np.prod(edited.shape[:-2])))
                yield window.astype(dtype, copy=False)

        path.parent.mkdir(parents=True, exist_ok=True)
        spacing = spacing_of(linear)
        write_labels(
            path, planes(), edited.shape, dtype, spacing, unit, interval, filled, leading, z_step
        )
        return [*edited.notes, *notes]

    return work


def export_job(document: Document, paths: Mapping[Source, Path]) -> Job[list[Note]]:
    """It returns warnings."""
    spare_inputs(paths.values(), document.input_files())
    jobs = [
        (_labels_job if source.has_labels else _polygons_job)(document, source, path)
        for source, path in paths.items()
    ]
    return lambda progress: [note for job in jobs for note in job(progress)]
