"""Writing up a study's current analysis."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...analysis.average_cell import AverageCell
from ...errors import InputError
from ...io.saved.report_files import MOST_AVERAGES
from ...notes import Note, once
from ...progress import Progress
from ...report.contents import Report
from ...report.page import write_report
from ..derived.analysis import Analysed, Analysis, analysis_of
from ..derived.averages import Averaged
from ..derived.changes import Followed
from ..derived.results import Job, Results
from ..model import tables
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.doubts import length_unit_of, notes_of
from .field_views import some_sources, views_job
from .time_report import time_section_job

MOST_FIELDS = 4


def _averaging_job(
    document: Document, results: Results, analysis: Analysis, keys: list[int], workers: int | None
) -> Job[tuple[list[AverageCell], list[Note]]]:
    """Of the groups that the report shows, and first of the channels that its findings name."""
    survey, channels = analysis.survey, ChannelMap.of(document).all_names(document.compared)
    if survey.differences is not None:
        records = survey.differences.data.records
        named = [records[name].subject for name in survey.differences.findings["measure"]]
        channels.sort(key=lambda name: name not in named)
    rows = survey.sample
    if survey.groups is not None:
        rows = rows[survey.groups.notna().to_numpy()[rows]]

    def without(error: InputError) -> tuple[list[AverageCell], list[Note]]:
        return [], [Note("no_average", f"The average cell is not shown. {error}")]

    if not channels:
        return lambda _: ([], [])
    try:
        among = tuple(keys[row] for row in rows)
        inputs = Averaged.of(document, channels[:MOST_AVERAGES], analysis.design.group, among=among)
    except InputError as error:
        nothing = without(error)
        return lambda _: nothing
    job = results.job(inputs, workers)

    def work(progress: Progress) -> tuple[list[AverageCell], list[Note]]:
        try:
            return job(progress).value, []
        except InputError as error:  # an image has gone, although its values are known
            return without(error)

    return work


def report_job(
    document: Document,
    results: Results,
    further: pd.DataFrame,
    folder: Path,
    tracked: bool,
    more_notes: Iterable[Note] = (),
    workers: int | None = None,
) -> Job[list[Note]]:
    """If `tracked`, it adds the current changes over time. It returns warnings."""
    result = results.latest(Analysed)
    if result is None or not results.is_current(Analysed):
        raise InputError("There is no current analysis to report. Press Analyse first.")
    analysis, keys = analysis_of(document, result, more_notes), result.columns.index.tolist()
    all_objects = tables.all_objects_table(
        document, result.columns.assign(outlier_score=np.nan), further
    )
    rows = pd.Index(document.listing.outlines).get_indexer(keys)  # of `all_objects`
    changes = results.value(Followed) if tracked else None
    notes = [*analysis.notes, *(changes.doubts if changes else ()), *notes_of(document)]
    report = Report(
        title=document.shown_title(),
        survey=analysis.survey,
        grouping=analysis.grouping,
        cells=tables.cell_table(document, keys).reset_index(drop=True),
        outlines=[document.listing.outlines[key] for key in keys],
        all_objects=all_objects,
        skipped=tables.skipped_table(document),
        provenance=tables.provenance(document, document.comparison),
        group=analysis.design.group or None,
        replicate=analysis.design.replicate or None,
        block=analysis.design.block or None,
        control=analysis.design.control or None,
        changes=changes.table if changes else None,
        notes=once([*notes, *tables.left_out(document)]),
        unit=length_unit_of(document),
        primary=analysis.design.primary,
    )
    inputs = document.input_files()
    average = _averaging_job(document, results, analysis, keys, workers)
    shown = some_sources(document, MOST_FIELDS, analysis.design.group)
    views = views_job(document, shown)
    through_time = time_section_job(document, results, further, analysis, workers)

    def work(progress: Progress) -> list[Note]:
        scores = analysis.survey.outlier_scores
        all_objects.loc[rows, "outlier_score"] = scores
        averages, remarks = average(progress)
        time = through_time(progress)
        progress("Writing the report", 0, 0)
        cells = report.cells.assign(outlier_score=scores)
        notes = once([*report.notes, *remarks])
        whole = replace(report, cells=cells, averages=averages, time=time, notes=notes)
        whole.fields = views(progress)
        return write_report(whole, folder, inputs)

    return work
