"""What a report consists of: its figures, its tables and its methods."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..analysis.average_cell import AverageCell
from ..analysis.differences import Differences
from ..analysis.effects import name_of
from ..analysis.modes import SHOWN_DEVIATIONS
from ..analysis.survey_result import Survey
from ..curves.metrics import METRICS
from ..measures.columns import with_further, with_measures
from ..notes import Note
from ..outlines.outline import Outline
from ..settings import Grouping
from . import sentences, time_section
from .charts import draw_changes, draw_clusters, draw_map, drawn
from .effect_charts import draw_measure, draw_overlays
from .image_charts import draw_average, size_for
from .plates import draw_plates, plate_grid, wells_of
from .shapes import gallery_figure, means_figure, modes_figure
from .time_section import TimeSection


def shared_unit(cells: pd.DataFrame) -> str:
    """That of all these cells' lengths; empty if it is not known."""
    units = cells["unit"].unique() if "unit" in cells else []
    return units[0] if len(units) == 1 and isinstance(units[0], str) else ""


def map_colouring(survey: Survey, name: str | None) -> pd.Series:
    """By group, or else by cluster."""
    return survey.table()["cluster"] if survey.groups is None else survey.groups.rename(name)


@dataclass
class Report:
    title: str
    survey: Survey
    grouping: Grouping
    cells: pd.DataFrame  # a row for each cell that counts, with its id and outlier_score
    outlines: Sequence[Outline]  # their own, even if those of their nuclei were compared
    all_objects: pd.DataFrame  # excluded, deleted and skipped ones too
    skipped: pd.DataFrame
    provenance: Mapping[str, Any]
    group: str | None = None
    replicate: str | None = None
    block: str | None = None
    control: str | None = None
    changes: pd.DataFrame | None = None
    notes: list[Note] = field(default_factory=list)
    averages: Sequence[AverageCell] = ()
    time: TimeSection | None = None


def _methods_of_measures(report: Report, differences: Differences) -> str:
    units = "the means of tracks" if report.time else "single cells"
    if differences.data.replicated and (report.replicate or report.block):
        units = f"the means of replicates ({report.replicate or report.block})"
    test = "Welch's t-test (Student's where a group had under three)"
    if report.block:
        test = f"least squares with an effect for each {report.block} (for pairs, a paired t-test)"
    what, amounts = "Measures of size and shape", "sizes"
    if any("channel" in each.needs for each in differences.data.records.values()):
        what, amounts = "Measures of size, shape and intensity", "sizes and intensities"
    text = (
        f"{what} were compared on {units}, {amounts} by their logarithms, by "
        f"{test}. All {differences.effects['p_value'].count():,} p-values were adjusted together "
        "by Benjamini and Hochberg's method."
    )
    if differences.hits is not None:
        text += (
            f" Each group's p-values against {name_of(differences.control)} were combined by "
            "Simes's rule, and hits were called at a false-discovery rate of 5% among the groups."
        )
    return text


def methods_of(report: Report) -> str:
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
    if (measuring := provenance.get("measuring")) and measuring["channels"]:
        parts.append(
            f"Intensities ({', '.join(measuring['channels'])}) are raw pixel values. The edge is "
            f"a band of {measuring['edge_width']:g} pixels inside the outline."
        )
    if report.survey.differences is not None:
        parts.append(_methods_of_measures(report, report.survey.differences))
    if report.survey.test is not None:
        replicate = report.replicate or report.block
        units = "whole tracks" if report.time else "single cells"
        units = f"whole replicates ({replicate})" if replicate else units
        if report.block:
            units += f" within each {report.block}"
        parts.append(
            f"Groups ({report.group}) were compared by PERMANOVA for mean shape and PERMDISP for "
            f"spread, with up to {grouping.n_permutations} permutations of {units} (seed "
            f"{grouping.seed}) and Holm's correction for pairs."
        )
    if report.time is not None:
        parts.append(time_section.METHODS)
    return " ".join(parts)


def _figures_of_differences(report: Report, differences: Differences) -> dict[str, Figure]:
    figures, unit = {}, shared_unit(report.cells)
    for number, row in enumerate(differences.findings.itertuples(), start=1):
        pair = [row.reference, row.group]
        figures[f"finding_{number}"] = drawn(
            (3.2, 3), draw_measure, differences, row.measure, pair, unit
        )
    if overlays := report.survey.overlays:
        size = 3 * min(len(overlays), 3) + 0.5, 3 * -(-len(overlays) // 3) + 0.5
        figures["overlays"] = drawn(size, draw_overlays, differences, overlays, 3)
    design = [name for name in (report.replicate, report.group) if name]
    wells = wells_of(differences, report.cells, design)
    if wells is not None:
        rows, columns = plate_grid(wells)
        figures["plates"] = drawn((9, 1 + 6 * rows / columns), draw_plates, wells)
    return figures


def _tables_of_differences(differences: Differences | None) -> dict[str, pd.DataFrame | None]:
    if differences is None:
        return {}
    data = differences.data
    units = data.units if data.blocked else data.units.drop(columns="block")
    return {
        "effects": differences.effects,
        "replicates": units.join(data.means) if data.replicated else None,
        "hits": differences.hits,
    }


def figures_of(report: Report) -> dict[str, Figure]:
    survey, names = report.survey, sentences.short_ids(report.cells["id"])
    clusters = [each for each in survey.typical if each.kind == "cluster"]
    figures = {
        "gallery": gallery_figure(survey, report.cells["outlier_score"].to_numpy(), names),
        "means": means_figure(survey, survey.typical[: -len(clusters)], names),
        "map": drawn((9, 7), draw_map, survey, map_colouring(survey, report.group)),
        "cluster_means": means_figure(survey, clusters, names),
        "clusters": drawn((9, 3.2), draw_clusters, survey),
    }
    if len(survey.model.modes.explained):
        figures["modes"] = modes_figure(survey.model.modes)
    if report.changes is not None:
        figures["changes"] = drawn((8, 5), draw_changes, report.changes)
    if report.time is not None:
        figures |= report.time.figures()
    for number, average in enumerate(report.averages, start=1):
        figures[f"average_{number}"] = drawn(size_for(average), draw_average, average)
    if survey.differences is not None:
        figures |= _figures_of_differences(report, survey.differences)
    return figures


def tables_of(report: Report) -> dict[str, pd.DataFrame | None]:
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
        "cells": with_further(with_measures(cells, report.outlines), survey.further),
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
        "profiles": pd.concat(each.profile for each in report.averages)
        if report.averages
        else None,
        "skipped": report.skipped,
        **_tables_of_differences(survey.differences),
        **(report.time.tables() if report.time else {}),
    }
