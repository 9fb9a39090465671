"""Writing up a study's current analysis."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError
from ...notes import Note
from ...progress import Progress
from ...report.contents import Report
from ...report.page import write_report
from ..derived.analysis import Analysed, analysis_of
from ..derived.changes import Followed
from ..derived.results import Job, Results
from ..model import tables
from ..model.document import Document
from ..model.doubts import notes_of


def report_job(
    document: Document,
    results: Results,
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
    all_objects = tables.all_objects_table(document, result.columns.assign(outlier_score=np.nan))
    rows = pd.Index(document.listing.outlines).get_indexer(keys)  # of `all_objects`
    changes = results.value(Followed) if tracked else None
    notes = [*analysis.notes, *(changes.doubts if changes else ()), *notes_of(document)]
    report = Report(
        title=document.shown_title(),
        survey=analysis.survey,
        grouping=analysis.grouping,
        cells=tables.cell_table(document, keys).reset_index(drop=True),
        outlines=list(document.counted().values()),
        all_objects=all_objects,
        skipped=tables.skipped_table(document),
        provenance=tables.provenance(document, document.comparison),
        group=analysis.design.group or None,
        replicate=analysis.design.replicate or None,
        block=analysis.design.block or None,
        control=analysis.design.control or None,
        changes=changes.table if changes else None,
        notes=list(dict.fromkeys([*notes, *tables.left_out(document)])),
    )
    inputs = document.input_files()

    def work(progress: Progress) -> list[Note]:
        scores = analysis.survey.outlier_scores(analysis.grouping.seed, workers, progress)
        all_objects.loc[rows, "outlier_score"] = scores
        progress("Writing the report", 0, 0)
        whole = replace(report, cells=report.cells.assign(outlier_score=scores))
        return write_report(whole, folder, inputs)

    return work
