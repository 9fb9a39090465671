"""`read_outlines` and `write_outlines`: any supported format, one file or many."""

import glob
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..curves.polygon import clean, to_points
from ..errors import InputError
from ..outlines.collection import Findings, Outline, Outlines, items_of, settings_of
from ..progress import Progress, silent
from ..settings import Extraction, takes_extraction
from . import coordinates, geojson, imagej, label_files, plain_outlines
from .atomic import check_writable, replacing
from .file_errors import naming_file_in_errors
from .metadata import join_metadata
from .polygons import NoOutlines, Reading, collect
from .results import check_result, provenance, write_sidecar
from .spreadsheet import csv_file
from .text import find_table, read_text

PathLike = str | os.PathLike[str]
TABLES = {".csv": ",", ".tsv": "\t"}
WRITERS = {".zip": imagej.write, ".geojson": geojson.write, ".json": geojson.write}


def read_coordinates(text: str, file_name: str, reading: Reading) -> Findings:
    if plain_outlines.is_cellpose(text, file_name):
        return collect(plain_outlines.cellpose_shapes(text), reading)
    table = find_table(text, coordinates.is_header)
    notes: list[str] = []
    shapes = coordinates.shapes_of(table, notes) if table else plain_outlines.block_shapes(text)
    found = collect(shapes, reading)
    found.notes += notes
    return found


def _read_text_file(path: Path, reading: Reading) -> Findings:
    text, notes = read_text(path, reading.encoding)
    found = read_coordinates(text, path.name, reading)
    found.notes += notes
    return found


READERS = dict.fromkeys([".csv", ".tsv", ".txt"], _read_text_file)
READERS |= dict.fromkeys([".roi", ".zip"], imagej.read)
READERS |= dict.fromkeys([".geojson", ".json"], geojson.read)
SUFFIXES = (*label_files.SUFFIXES, *READERS)


def _read_file(path: Path, reading: Reading, progress: Progress) -> Findings:
    suffix = path.suffix.lower()
    with naming_file_in_errors(path):
        if suffix in label_files.SUFFIXES:
            return label_files.read_labels(path, reading.spacing, reading.extraction, progress)
        if suffix not in READERS:
            raise NoOutlines(f"Its kind is unknown. Give one of {', '.join(SUFFIXES)}.")
        return READERS[suffix](path, reading)


def _expand(names: Iterable[PathLike]) -> dict[Path, bool]:
    """Each file once, and whether it was merely found in a folder."""
    files: dict[Path, bool] = {}
    for name in (os.fspath(each) for each in names):
        paths = [Path(name).expanduser()]
        if not paths[0].exists() and glob.has_magic(name):
            paths = sorted(map(Path, glob.glob(str(paths[0]), recursive=True)))  # noqa: PTH207
            if not paths:
                raise InputError(f"No file matches {name}. Check the pattern.")
        for path in paths:
            if not path.is_dir():
                files[path] = False
                continue
            for found in sorted(path.rglob("*")):
                hidden = any(part.startswith(".") for part in found.relative_to(path).parts)
                if found.suffix.lower() in SUFFIXES and found.is_file() and not hidden:
                    files.setdefault(found, True)
    return dict({path.absolute(): (path, found) for path, found in files.items()}.values())


def read_files(
    names: Iterable[PathLike],
    reading: Reading,
    metadata: PathLike | None = None,
    progress: Progress = silent,
) -> tuple[Outlines, list[str]]:
    """The outlines of all readable files, and the error of each other one."""
    names = list(names)
    files = _expand(names)
    if metadata is not None:
        files = {path: v for path, v in files.items() if path.resolve() != Path(metadata).resolve()}
    if not files:
        where = ", ".join(map(str, names)) or "an empty list"
        raise InputError(f"There is no {', '.join(SUFFIXES)} file in {where}.")
    paths = [Path(os.path.normpath(path.absolute())) for path in files]
    root = os.path.commonpath([path.parent for path in paths])
    everything, failures, strangers = Findings(), [], []
    for done, (path, in_folder) in enumerate(files.items()):
        source = paths[done].relative_to(root).as_posix()

        def overall(*_: Any, done: int = done) -> None:
            progress("Reading files", done, len(files))

        overall()
        try:
            found = _read_file(path, reading, overall if len(files) > 1 else progress)
        except InputError as error:
            if in_folder and isinstance(error, NoOutlines):
                strangers.append(source)
            else:
                failures.append(str(error))
                everything.skipped.append(
                    {"label": None, "frame": None, "source": source, "reason": str(error)}
                )
            continue
        for outline in found.outlines:
            # Outlines that were exported together remember their first files.
            inner = outline.row.get("source")
            own = source if inner is None else inner if len(files) == 1 else f"{source}/{inner}"
            everything.outlines.append(replace(outline, row=outline.row | {"source": str(own)}))
        everything.skipped += [row | {"source": source} for row in found.skipped]
        everything.notes += [f"{source}: {note}" for note in found.notes]
    if len(failures) + len(strangers) == len(files):
        raise InputError("\n".join(failures) or f"None of {', '.join(strangers)} holds outlines.")
    if strangers:
        everything.notes.append(f"Passed over, as they hold no outlines: {', '.join(strangers)}.")
    if len({outline.row.get("unit") for outline in everything.outlines}) > 1:
        everything.notes.append(
            "The files' units differ, so sizes are not comparable. Give spacing."
        )

    everything.settings = {"spacing": reading.spacing, **asdict(reading.extraction)}
    outlines = Outlines(everything)
    if not outlines:
        outlines.table["source"] = ""
    elif metadata is not None:
        outlines.table, notes = join_metadata(outlines.table, Path(metadata), reading.encoding)
        outlines.notes += notes
    return outlines, failures


@takes_extraction
def read_outlines(
    path: PathLike | Iterable[PathLike],
    *,
    spacing: Any = None,
    metadata: PathLike | None = None,
    encoding: str | None = None,
    **keywords: Any,
) -> Outlines:
    """Read label images, ImageJ ROIs, GeoJSON or coordinate files as one collection.

    The table's `source` column names each outline's file. Among several files, an unreadable
    one gives a warning and a row of `.skipped`; alone, it raises InputError.

    Args:
        path: A file, a folder, a glob pattern, or a list of these.
        spacing: (row, column) size of a pixel, in place of any that the files give.
        metadata: A table whose columns are joined by `file`, by `label`, or by both.
        encoding: Of text files that are not UTF-8 or UTF-16, such as "cp1250".
    """
    names = [path] if isinstance(path, str | os.PathLike) else path
    reading = Reading(spacing, Extraction(**keywords), encoding)
    outlines, failures = read_files(names, reading, metadata)
    for message in [*failures, *outlines.notes]:
        warnings.warn(message, stacklevel=3)
    return outlines


def check_outline_file(path: Path, force: bool) -> None:
    if path.suffix.lower() not in (*WRITERS, *TABLES):
        raise InputError(f"{path} is no kind of outline file. End it in .zip, .geojson or .csv.")
    (check_result if path.suffix.lower() in TABLES else check_writable)(path, force)


def write_with(outlines: Outlines, path: Path, force: bool, made: Mapping[str, Any]) -> None:
    check_outline_file(path, force)
    if len(outlines.table) != len(items_of(outlines)):
        raise InputError("The table has lost or gained rows. Take a subset with outlines[mask].")
    suffix = path.suffix.lower()
    if suffix in TABLES:
        with csv_file(path, force) as stream:
            coordinates.write(outlines, stream, TABLES[suffix])
        write_sidecar(path, made)
    else:
        with replacing(path, force) as scratch:
            WRITERS[suffix](outlines, scratch, made)


def write_outlines(
    outlines: Outlines | Iterable[Any], path: PathLike, *, force: bool = False
) -> None:
    """Write outlines with their labels and features; the file appears whole or not at all.

    Args:
        outlines: `Outlines`, or a list of (n, 2) arrays, which are labelled from 1.
        path: Ends in .zip (ImageJ ROIs), .geojson (QuPath), .csv or .tsv. The first two are in
            pixels, and an outline from a label image follows the edges of its pixels there.
        force: Overwrite the file if it exists.
    """
    if not isinstance(outlines, Outlines):
        points = (to_points(clean(each, f"Outline {at}")) for at, each in enumerate(outlines))
        items = [Outline(each, {"label": at + 1, "frame": 0}) for at, each in enumerate(points)]
        outlines = Outlines(Findings(items))
    write_with(outlines, Path(path), force, provenance(settings_of(outlines)))
