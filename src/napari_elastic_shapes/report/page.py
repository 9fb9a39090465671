"""A survey as one self-contained page, with its tables and figures beside it."""

import base64
import json
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.modes import SHOWN_DEVIATIONS
from ..analysis.survey import Survey
from ..curves.metrics import METRICS
from ..errors import InputError
from ..io import model_file
from ..io.report_files import FILES, MODEL, PAGE, SETTINGS
from ..io.spreadsheet import csv_file, write_table
from ..settings import Grouping
from . import sentences
from .charts import draw_changes, draw_clusters, draw_map, drawn
from .shapes import gallery_figure, means_figure, modes_figure


@dataclass
class Report:
    title: str
    survey: Survey
    grouping: Grouping
    cells: pd.DataFrame  # a row for each cell that counts, with its id and outlier_score
    all_objects: pd.DataFrame  # excluded, deleted and skipped ones too
    skipped: pd.DataFrame
    provenance: Mapping[str, Any]
    group: str | None = None
    replicate: str | None = None
    changes: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)


def taken_files(folder: Path) -> list[str]:
    """Those that writing a report there would replace or remove."""
    return [name for name in FILES if (folder / name).exists()]


def check_folder(folder: Path, force: bool) -> None:
    """Make the folder, or refuse before any long work."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the report.")
    taken = taken_files(folder)
    if taken and not force:
        raise InputError(f"{folder / taken[0]} exists. Choose another folder, or pass --force.")
    folder.mkdir(parents=True, exist_ok=True)


def _methods(report: Report) -> str:
    settings, grouping, provenance = (
        report.survey.curves.settings,
        report.grouping,
        report.provenance,
    )

    def listed(values: Mapping[str, Any]) -> str:
        return ", ".join(f"{name}={value}" for name, value in values.items())

    parts = [
        f"Outlines were read with {provenance['software']} {provenance['version']}",
        f"({listed(provenance['extraction'])}).",
        METRICS[settings.metric].methods,
        f"with {listed(asdict(settings))}.",
        "Mean shapes are elastic Karcher means, and modes are principal components in the mean's "
        "tangent space. The map is classical multidimensional scaling. Clusters come from "
        + ("partitioning around medoids." if grouping.method == "k-medoids" else "Ward's linkage."),
    ]
    if report.survey.test is not None:
        units = f"whole replicates ({report.replicate})" if report.replicate else "single cells"
        parts.append(
            f"Groups ({report.group}) were compared by PERMANOVA for mean shape and PERMDISP for "
            f"spread, with up to {grouping.n_permutations} permutations of {units} (seed "
            f"{grouping.seed}) and Holm's correction for pairs."
        )
    return " ".join(parts)


def _figures(report: Report) -> dict[str, Figure]:
    survey, names = report.survey, sentences.short_ids(report.cells["id"])
    colouring = (
        report.cells[report.group].astype(object) if report.group else survey.table()["cluster"]
    )
    clusters = [each for each in survey.typical if each.kind == "cluster"]
    figures = {
        "gallery": gallery_figure(survey, report.cells["outlier_score"].to_numpy(), names),
        "means": means_figure(survey, survey.typical[: -len(clusters)], names),
        "map": drawn((9, 7), draw_map, survey, colouring),
        "cluster_means": means_figure(survey, clusters, names),
        "clusters": drawn((9, 3.2), draw_clusters, survey),
    }
    if len(survey.model.modes.explained):
        figures["modes"] = modes_figure(survey.model.modes)
    if report.changes is not None:
        figures["changes"] = drawn((8, 5), draw_changes, report.changes)
    return figures


def _tables(report: Report) -> dict[str, pd.DataFrame | None]:
    survey, modes, results = report.survey, report.survey.model.modes, report.survey.table()
    cells = report.cells.rename(columns={name: f"input_{name}" for name in results}).join(results)
    shapes = [(f"mean ({each.kind}): {each.name}", each.outline) for each in survey.typical]
    numbers = np.arange(len(modes.explained))
    shapes += [
        (f"mode {k + 1} at {s:+d}", modes.shape(int(k), s))
        for k in numbers
        for s in SHOWN_DEVIATIONS
    ]
    test, tests = survey.test, None
    if test is not None:
        overall = {name: getattr(test, name, np.nan) for name in test.pairwise}
        tests = pd.DataFrame(
            [overall | {"group_a": "all groups"}, *test.pairwise.to_dict("records")]
        )
    return {
        "cells": cells,
        "all_cells": report.all_objects,
        "shapes": pd.concat(
            pd.DataFrame({"id": name, "x": p[:, 1], "y": p[:, 0]}) for name, p in shapes
        ),
        "modes": pd.DataFrame(
            {"mode": numbers + 1, "explained": modes.explained, "deviation": modes.deviations}
        ),
        "clusters": survey.shares().add_prefix("share of ").reset_index(),
        "groups": test and test.groups,
        "tests": tests,
        "changes": report.changes,
        "skipped": report.skipped,
    }


def _page(report: Report, figures: Mapping[str, bytes]) -> str:
    import jinja2

    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    pages.filters["cell"] = lambda value: f"{value:.3g}" if isinstance(value, float) else value
    return pages.from_string((files(__package__) / PAGE).read_text("utf-8")).render(
        title=report.title,
        survey=report.survey,
        sentences=sentences,
        cells=len(report.cells),
        removed=int(report.all_objects["decision"].isin(["exclude", "deleted"]).sum()),
        group=report.group,
        replicate=report.replicate,
        skipped=report.skipped,
        notes=report.survey.notes + report.notes,
        methods=_methods(report),
        figures={name: base64.b64encode(svg).decode() for name, svg in figures.items()},
    )


def write_report(report: Report, folder: Path) -> None:
    """Write all files aside, then move them in. Call `check_folder` first."""
    with tempfile.TemporaryDirectory(prefix=".report-", dir=folder) as name:
        scratch, drawings = Path(name), {}
        for title, figure in _figures(report).items():
            with matplotlib.rc_context({"svg.hashsalt": title}):  # the same ids at each run
                figure.savefig(
                    scratch / f"{title}.svg", bbox_inches="tight", dpi=150, metadata={"Date": None}
                )
            drawings[title] = (scratch / f"{title}.svg").read_bytes()
        for title, table in _tables(report).items():
            if table is not None:
                with csv_file(scratch / f"{title}.csv") as stream:
                    write_table(stream, table)
        model_file.write_model(report.survey.model, scratch / MODEL)
        columns = {"group": report.group, "replicate": report.replicate}
        settings = {**report.provenance, "analysis": asdict(report.grouping) | columns}
        (scratch / SETTINGS).write_text(json.dumps(settings, indent=1), "utf-8")
        (scratch / PAGE).write_text(_page(report, drawings), "utf-8")
        for file in reversed(FILES):
            if (scratch / file).exists():
                (scratch / file).replace(folder / file)
            else:  # left by an earlier report, with which it would be confused
                (folder / file).unlink(missing_ok=True)
