"""`read_outlines` and `write_outlines`: any supported format, one file or many."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..disk.writing import check_writable, replacing, spare_inputs
from ..errors import InputError
from ..measures.columns import measured
from ..notes import Note, warn_of
from ..outlines.collection import IDENTITY, Outlines, records_of, settings_of
from ..outlines.findings import Findings, Found
from ..progress import ProgressOption, reporting
from ..public import public
from ..settings import Extraction, FileReading
from .batch.batch import Batch
from .batch.reading import read_batch
from .finding import PathLike, listed_paths
from .formats.registry import Format, format_to_write
from .polygons import Reading
from .tables.results import check_result, provenance_of, write_sidecar


def failure_rows(failures: Mapping[str, str]) -> list[Found]:
    """Unreadable files, as rows of a table of what was skipped."""
    return [
        Found({"label": None, "frame": None, "source": name}, reason=error)
        for name, error in failures.items()
    ]


def failure_notes(failures: Mapping[str, str]) -> list[Note]:
    return [Note("unreadable", error) for error in failures.values()]


def outlines_of(batch: Batch, reading: Reading) -> Outlines:
    findings = Findings(notes=batch.notes)
    findings.settings = {"spacing": reading.spacing, **asdict(reading.extraction)}
    folders = batch.folders()
    for found in (found for file in batch.files for found in file.findings.objects):
        row, source = found.row, found.row["source"]
        if found.outline is None:
            found.row = {name: value for name, value in row.items() if name in (*IDENTITY, "name")}
        else:
            row |= batch.conditions.get(source, {})
            row.setdefault("folder", folders[source])
        findings.objects.append(found)
    findings.objects += failure_rows(batch.failures)
    outlines = Outlines(findings)
    if not outlines:
        outlines.table[["source", "folder"]] = ""
    return outlines


@public
def read_outlines(
    path: PathLike | Iterable[PathLike],
    *,
    spacing: Any = None,
    metadata: PathLike | None = None,
    encoding: str | None = None,
    pixel_smoothing: float = Extraction.pixel_smoothing,
    min_area: int = Extraction.min_area,
    keep_border: bool = Extraction.keep_border,
    progress: ProgressOption = None,
    **file_reading: Any,
) -> Outlines:
    """Read label images, ImageJ ROIs, GeoJSON or coordinate files as one collection.

    Whatever was assumed or left out is in its `.notes`, and whatever is doubtful gives a warning.

    Parameters
    ----------
    path : path or list of paths
        A file, a folder, a glob pattern, or a list of these.
    spacing : float or (float, float), optional
        The height and width of a pixel, in place of any that the files give.
    metadata : path, optional
        A table (CSV or .xlsx) whose columns are joined by `file`, `folder`, `well` or `label`.
    encoding : str, optional
        Of text files that are not UTF-8 or UTF-16, such as "cp1250".
    {Extraction}
    {progress}
    {FileReading}

    Returns
    -------
    Outlines
        The table's `source` column names each outline's file. Among several files, an
        unreadable one gives a warning and a row of `.skipped`; alone, it raises InputError.

    Examples
    --------
    >>> from napari_elastic_shapes.io.samples import sample_path
    >>> read_outlines(sample_path("cells_labels.tif"))
    <Outlines: 65 outlines, 5 skipped>
    """
    extraction = Extraction(
        pixel_smoothing=pixel_smoothing, min_area=min_area, keep_border=keep_border
    )
    reading = Reading(spacing, extraction, encoding, FileReading(**file_reading))
    with reporting(progress) as report:
        batch = read_batch(listed_paths(path), reading, metadata, report)
    warn_of([*failure_notes(batch.failures), *batch.notes], stacklevel=3)
    outlines = outlines_of(batch, reading)
    read = [*(file.path for file in batch.files), *batch.image_files(), *batch.other_files]
    outlines._inputs = [Path(each).absolute() for each in (*read, metadata) if each is not None]
    return outlines


def check_outline_file(path: Path, force: bool) -> Format:
    """The format that `path` asks for. Refuse now what could not be written later."""
    file_format = format_to_write(path)
    if file_format is None:
        raise InputError(f"{path} is not a kind of outline file. End it in .zip, .geojson or .csv.")
    if file_format.has_sidecar:
        check_result(path, force)
    else:
        check_writable(path, force)
    return file_format


def write_outline_file(
    outlines: Outlines, path: Path, force: bool, provenance: Mapping[str, Any]
) -> None:
    spare_inputs([path], outlines._inputs)
    file_format = check_outline_file(path, force)
    assert file_format.write is not None
    records_of(outlines)  # refuses a table that has lost or gained rows
    with replacing(path, force) as scratch:
        file_format.write(measured(outlines), scratch, provenance)
    if file_format.has_sidecar:
        write_sidecar(path, provenance)


def write_outlines(
    outlines: Outlines | Iterable[ArrayLike], path: PathLike, *, force: bool = False
) -> None:
    """Write outlines with labels, features and measures. The file appears whole or not at all.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        Plain arrays are labelled from 1.
    path : path
        Ends in .zip (ImageJ ROIs), .geojson (QuPath), .csv or .tsv. The first two are in
        pixels, and an outline from a label image follows the edges of its pixels there.
    force : bool
        Overwrite the file if it exists.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_outlines([[[0, 0], [0, 4], [3, 0]]], f"{folder}/cells.geojson")
    ...     read_outlines(folder).table["area"].tolist()
    [6.0]
    """
    if not isinstance(outlines, Outlines):
        outlines = Outlines(outlines)
    write_outline_file(outlines, Path(path), force, provenance_of(settings_of(outlines)))
