"""A survey as one self-contained page, with its tables and figures beside it."""

import base64
import hashlib
import json
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..advice import explain_keywords
from ..disk.scratch import scratch_beside
from ..disk.writing import check_writable, replacing, spare_inputs
from ..errors import InputError, some_of
from ..io.saved import model_file
from ..io.saved.report_files import FILES, FOR_EXCEL, MODEL, PAGE, SETTINGS, TABLES, WORKBOOK
from ..io.tables.spreadsheet import csv_file, write_table
from ..io.tables.workbook import copy_for_excel, fits_a_sheet, write_workbook
from ..measures.registry import MEASURES, Records
from ..notes import Note
from . import findings, sentences
from .contents import Report, figures_of, methods_of, shown_trends, tables_of
from .pointing import spots_in

SCRIPT = "pointing.js"
PIXELS_PER_INCH = 128  # of a figure on the page
MOST_ROWS = 300  # of a table on the page


def taken_files(folder: Path) -> list[str]:
    """Those that writing a report there could replace."""
    return [name for name in FILES if (folder / name).exists()]


def check_folder(folder: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Make the folder, or refuse before any long work."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the report.")
    spare_inputs([folder / name for name in FILES], inputs)
    taken = taken_files(folder)
    if taken and not force:
        raise InputError(f"{folder / taken[0]} exists. Choose another folder, or pass --force.")
    folder.mkdir(parents=True, exist_ok=True)


def _shown(value: Any) -> Any:
    """A table's entry."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if isinstance(value, float) and 0 < abs(value) < 1e-4:
        return f"{value:.1e}"
    return findings.number(value) if isinstance(value, float) else value


def _records(report: Report) -> Records:
    survey = report.survey
    if survey.differences is not None:
        return survey.differences.data.records
    return {name: MEASURES[name] for name in survey.measures}


def _cells_for_pointing(report: Report, spots: Mapping[str, Any]) -> dict[str, Any]:
    """The whole name of each cell that a figure shows, and its values column by column."""
    rows = np.unique([row for each in spots.values() for row in each["rows"]]).astype(int)
    spots = {
        name: each | {"rows": np.searchsorted(rows, each["rows"]).tolist()}
        for name, each in spots.items()
    }
    columns = []
    for name in dict.fromkeys(filter(None, [report.group, report.replicate, report.block])):
        values = (
            report.cells[name].iloc[rows].astype(object).map(findings.name_of, na_action="ignore")
        )
        columns.append([str(name), [value if pd.notna(value) else None for value in values]])
    columns.append(["cluster", report.survey.labels[rows].tolist()])
    measures, records = report.survey.measures, _records(report)
    if differences := report.survey.differences:
        found = dict.fromkeys(differences.findings["measure"])
        measures = measures.join(differences.data.cells[[n for n in found if n not in measures]])
    for name, values in measures.iloc[rows].items():
        title = records[name].label(report.unit)
        columns.append([title, [None if np.isnan(v) else float(f"{v:.4g}") for v in values]])
    return {"names": report.cells["id"].iloc[rows].tolist(), "columns": columns, "spots": spots}


def _page(
    report: Report,
    figures: Mapping[str, bytes],
    widths: Mapping[str, int],
    spots: Mapping[str, Any],
) -> str:
    import jinja2

    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["cell"] = _shown
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = (files(__package__) / SCRIPT).read_text("utf-8")
    return pages.from_string((files(__package__) / PAGE).read_text("utf-8")).render(
        title=report.title,
        survey=report.survey,
        differences=report.survey.differences,
        sentences=sentences,
        findings=findings,
        records=_records(report),
        averages=report.averages,
        time=report.time,
        unit=report.unit,
        trends=shown_trends(report.survey.differences) if report.survey.differences else [],
        widths=widths,
        most_rows=MOST_ROWS,
        cells=len(report.cells),
        removed=int(report.all_objects["decision"].isin(["exclude", "deleted"]).sum()),
        design=(report.group, report.replicate, report.block),
        skipped=report.skipped,
        notes=report.notes,
        keywords=explain_keywords(report.notes),
        methods=methods_of(report),
        figures={name: base64.b64encode(svg).decode() for name, svg in figures.items()},
        pointing=_cells_for_pointing(report, spots),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _written_earlier(folder: Path) -> set[str]:
    """The files that are still exactly as the last report there left them."""
    try:
        digests = json.loads((folder / SETTINGS).read_bytes())["files"]
        return {name for name in taken_files(folder) if digests.get(name) == _digest(folder / name)}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return set()


def _move_in(scratch: Path, folder: Path) -> list[Note]:
    """A file of an earlier report would be confused with this one's, so it goes. No other does."""
    new, own = taken_files(scratch), _written_earlier(folder)
    for name in new:
        check_writable(folder / name, force=True)
    for name in reversed(new):
        with replacing(folder / name) as target:
            shutil.move(scratch / name, target)
    for name in own.difference(new):
        (folder / name).unlink()
    others = [name for name in taken_files(folder) if name not in new]
    text = f"These files in {folder} are not part of this report, and were left: {some_of(others)}."
    return [Note("left_over", text)] if others else []


def _write_tables(tables: Mapping[str, pd.DataFrame | None], folder: Path) -> list[Note]:
    sheets = {title: tables[title] for title in TABLES if tables.get(title) is not None}
    for title, table in sheets.items():
        with csv_file(folder / f"{title}.csv") as stream:
            write_table(stream, table)
        copy_for_excel(folder / f"{title}.csv", folder / f"{title}{FOR_EXCEL}.csv")
    write_workbook(folder / WORKBOOK, {k: each for k, each in sheets.items() if fits_a_sheet(each)})
    large = [f"{title}.csv" for title, table in sheets.items() if not fits_a_sheet(table)]
    text = f"These tables are too large for {WORKBOOK}, and are only files: {some_of(large)}."
    return [Note("not_in_workbook", text)] if large else []


def write_report(report: Report, folder: Path, inputs: Iterable[Path]) -> list[Note]:
    """Write all files aside, then move them in. Returns warnings."""
    check_folder(folder, True, inputs)
    with scratch_beside(folder / PAGE) as scratch:
        scratch.mkdir()
        drawings, widths, spots = {}, {}, {}
        for title, figure in figures_of(report).items():
            figure.savefig(scratch / f"{title}.svg")
            if found := spots_in(figure):
                spots[title] = found
            drawings[title] = (scratch / f"{title}.svg").read_bytes()
            widths[title] = round(PIXELS_PER_INCH * figure.get_figwidth())
            figure.set_layout_engine("none")  # it is laid out already, and that is the slow part
            figure.savefig(scratch / f"{title}.pdf")
        notes = _write_tables(tables_of(report), scratch)
        model_file.write_model(report.survey.model, scratch / MODEL)
        columns = {"group": report.group, "replicate": report.replicate, "block": report.block}
        columns |= {"control": report.control, "primary": report.primary or None}
        settings = {**report.provenance, "analysis": asdict(report.grouping) | columns}
        (scratch / PAGE).write_text(_page(report, drawings, widths, spots), "utf-8")
        settings["files"] = {name: _digest(scratch / name) for name in taken_files(scratch)}
        (scratch / SETTINGS).write_text(json.dumps(settings, indent=1), "utf-8")
        return [*notes, *_move_in(scratch, folder)]
