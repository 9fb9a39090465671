"""`elastic-shapes inspect`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from ..advice import with_flags
from ..disk.writing import spare_inputs
from ..errors import some_of
from ..io.batch.batch import Batch
from ..io.batch.read_files import STUDY_SUFFIX, ReadFile
from ..outlines.collection import EMPTY_TABLE, IDENTITY, describe_skipped
from ..outlines.outline import spacing_of
from ..progress import Progress
from ..report.fields import draw_fields, size_of_fields
from ..report.paper import check_figure_file, drawn, write_figure
from ..report.sentences import counted
from ..study.model import tables
from ..study.model.channels import ChannelMap, checked_names, listed_names
from ..study.model.document import Document
from ..study.model.doubts import notes_of
from ..study.model.timing import describe_interval, interval_of
from ..study.storage import opening
from ..study.storage.field_views import some_sources, views_job
from ..study.study import Study
from .console import progress_bar
from .inputs import Inputs, standard_output
from .options import Force, with_settings

MOST_DRAWN = 9
MOST_GROUPS = 12  # a column with more values is named, and not counted out


def _pixel_size(file: ReadFile) -> str:
    findings = file.findings
    spacings = {spacing_of(found.outline.linear) for found in findings.objects if found.outline}
    if len(spacings) > 1:
        return "varies"
    height, width = next(iter(spacings), findings.settings.get("spacing", (1, 1)))
    if (height, width) == (1, 1) and not findings.unit:
        return "-"
    size = f"{height:.5g}" if height == width else f"{height:.5g} x {width:.5g}"
    return f"{size} {findings.unit}".strip()


def _row(file: ReadFile, batch: Batch) -> dict[str, Any]:
    findings, outlined = file.findings, len(file.findings.outlined)
    frames = sorted({found.row["frame"] for found in findings.objects})
    own = {
        "file": file.name,
        "read as": findings.kind,
        "axes": findings.axes.replace("Q", "?") or "-",
        "frames": f"{frames[0]}-{frames[-1]}" if frames[1:] else frames[0] if frames else "-",
        "pixel size": _pixel_size(file),
        "cells": outlined,
        "skipped": len(findings.objects) - outlined,
    }
    sources = file.sources()
    return own | (batch.conditions.get(sources[0], {}) if len(sources) == 1 else {}) | own


def _describe_columns(batch: Batch) -> list[str]:
    """How many cells each condition has."""
    folders = batch.folders()
    rows = [
        {"folder": folders[found.row["source"]]}
        | found.row
        | batch.conditions.get(found.row["source"], {})
        for file in batch.files
        for found in file.findings.outlined
    ]
    cells = pd.DataFrame(rows, dtype=object).drop(
        columns=[*EMPTY_TABLE, *IDENTITY], errors="ignore"
    )
    lines, others = [], []
    for name, values in cells.items():
        counts = pd.Series(values.to_numpy(na_value="missing")).value_counts(sort=False)
        is_measured = len(counts) > 4 and any(isinstance(each, float) for each in counts.index)
        if is_measured or len(counts) > MOST_GROUPS or len(counts) == len(cells) > 1:
            others.append(str(name))
        else:
            lines.append(f"{name}: " + ", ".join(f"{each} ({n:,})" for each, n in counts.items()))
    return [*lines, f"Other columns: {some_of(others, 20)}."] if others else lines


def _with_dashes(table: pd.DataFrame) -> pd.DataFrame:
    """In place of missing values. `fillna` would warn under pandas 2."""
    return pd.DataFrame(np.where(table.isna(), "-", table.astype(object)), columns=table.columns)


def _aligned(rows: list[dict[str, Any]]) -> list[str]:
    table = _with_dashes(pd.DataFrame(rows, dtype=object))
    widths = {name: max(len(name), *values.astype(str).map(len)) for name, values in table.items()}
    lines = [
        "  ".join(
            str(value).ljust(width) for value, width in zip(row, widths.values(), strict=True)
        )
        for row in [list(table), *table.to_numpy()]
    ]
    return [line.rstrip() for line in lines]


def _describe_pairing(document: Document) -> list[str]:
    """Each file's raw images, their channels, and its nuclei."""
    found, rows = ChannelMap.of(document), []
    for source in document.sources:
        row = {"file": source.name}
        if source.image is not None:
            row["image"] = source.image.describe() or "in the study"
            row["channels"] = ", ".join(found.names.get(source, ["?"]))
        if source.nuclei is not None:
            row["nuclei"] = source.nuclei.describe()
        rows.append(row)
    return ["", *_aligned(rows), ""] if max(map(len, rows), default=0) > 1 else []


def _describe(batch: Batch) -> list[str]:
    rows = [_row(file, batch) for file in batch.files]
    cells = sum(len(file.findings.outlined) for file in batch.files)
    objects = [found for file in batch.files for found in file.findings.objects]
    total = f"{counted(cells, 'cell')} in {counted(len(batch.files), 'file')}."
    skipped = describe_skipped(found.reason for found in objects if found.outline is None)
    return [*_aligned(rows), "", f"{total} {skipped}".strip(), *_describe_columns(batch)]


def _is_of_a_movie(file: ReadFile) -> bool:
    return any(found.row["frame"] for found in file.findings.objects)


def _describe_tracks(document: Document) -> list[str]:
    lines = []
    for movie in (movie for movie in document.lineage.movies if movie.tracks and not movie.slice):
        seconds = interval_of(movie.sources)
        interval = f"{describe_interval(seconds)} apart" if seconds else "at an unknown interval"
        frames = f"{len(movie.frames):,} frames, {interval}"
        lines.append(f"{movie.name}: {counted(len(movie.tracks), 'track')} in {frames}.")
    return [] if document.frames_are_depths else lines


def _draw(document: Document, path: Path, progress: Progress) -> str:
    spare_inputs([path], document.input_files())
    views = views_job(document, some_sources(document, MOST_DRAWN))(progress)
    if not views:
        return f"{path} was not written, as there are no objects to draw."
    write_figure(drawn(size_of_fields(views), draw_fields, views), path)
    return f"Wrote {path}, with {len(views)} of {counted(len(document.compared), 'source')}."


@with_settings()
def inspect(
    picture: Annotated[
        Path | None,
        typer.Option(help="Also draw the outlines on some of the images: .png, .svg or .pdf."),
    ] = None,
    force: Force = False,
    *,
    inputs: Inputs,
) -> None:
    """Show how the input would be read, without comparing anything.

    \b
    Examples:
      elastic-shapes inspect masks/ --metadata plate.xlsx
      elastic-shapes inspect masks/ --picture read.png
      elastic-shapes inspect stack.tif --volume section
      elastic-shapes inspect cells/ --images raw/ --nuclei nuclei/
    """
    if picture:
        check_figure_file(picture, force)
    with progress_bar() as progress:
        if inputs.names[0].lower().endswith(STUDY_SUFFIX):
            study = inputs.open(progress)
            document = study.document
            lines = [_with_dashes(tables.conditions_table(study.document)).to_string(index=False)]
            lines += [*_describe_pairing(study.document), *_describe_tracks(study.document)]
        else:
            origin, extraction = inputs.origin(), inputs.reading().extraction
            batch = opening.batch_of(origin, extraction, progress)
            lines, notes = _describe(batch), batch.notes
            has_more = any(each.findings.nuclei or each.findings.image for each in batch.files)
            has_more = has_more or any(len(own) > 1 for own in batch.images.values())
            is_timed = inputs.tracks or inputs.interval or any(map(_is_of_a_movie, batch.files))
            if picture or has_more or is_timed or origin.images or origin.nuclei or inputs.channels:
                channels = listed_names(inputs.channels)
                document = opening.document_of(batch, origin, extraction, progress, channels)
                checked_names(document, channels)
                Study.of_document(document).take_times(inputs.tracks, inputs.interval)
                lines += [*_describe_pairing(document), *_describe_tracks(document)]
                notes = notes_of(document)
            lines.extend(map(with_flags, notes))
            inputs.account_for_failures(batch.failures)
        if picture:
            lines.append(_draw(document, picture, progress))
    print("\n".join(lines), file=standard_output())
    inputs.finish()
