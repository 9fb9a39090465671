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
from ..analysis.shares import classes_last, shares_table
from ..analysis.survey_result import Survey
from ..curves.metrics import METRICS
from ..measures.columns import with_further, with_measures
from ..notes import Note
from ..outlines.outline import Outline
from ..settings import Grouping
from . import sentences, time_section
from .charts import draw_changes, draw_clusters, draw_map
from .effect_charts import draw_doses, draw_measure, draw_overlays, draw_shares
from .fields import FieldView, draw_fields, size_of_fields
from .image_charts import draw_average, size_for
from .paper import drawn
from .plates import draw_plates, plate_grid, wells_of
from .shapes import gallery_figure, means_figure, modes_figure
from .time_section import TimeSection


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
    unit: str = ""  # of length, if the cells share one
    primary: str = ""
    fields: Sequence[FieldView] = ()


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
    text = f"{what} were compared on {units}, {amounts} by their logarithms, by {test}."
    if differences.data.replicated:
        text += (
            " Replicates with under a third of the cells of the largest were weighted by their "
            "precision (DerSimonian and Laird), with Knapp and Hartung's standard error. A finding "
            "had to pass that test, and after correction also a moderated t-test (Smyth 2004, with "
            "two prior degrees of freedom) of the cells' normal scores."
        )
    text += (
        " The p-values were corrected by Benjamini and Hochberg's method over all "
        f"{differences.effects['p_value'].count():,} tests, with an equal weight for each kind of "
        "measure."
    )
    if differences.is_planned:
        text += (
            f" As an exception, the planned measures ({report.primary}) were corrected only for "
            "each other. They had the plain test, with no p-value smaller than the sampling of "
            "cells alone would give."
        )
    if differences.trends is not None:
        text += " Trends were tested likewise, by least squares on the ranks of the doses."
    if report.survey.tested_shares:
        text += (
            " The shares of clusters and classes were tested likewise, and corrected separately."
        )
    if differences.hits is not None:
        text += (
            f" Each group's p-values against {name_of(differences.control)} were combined by "
            "Simes's rule, and hits were called at a false-discovery rate of 5% among the groups."
        )
    return text


def _methods_of_sample(report: Report) -> str:
    text = (
        f"These, and any test of whole outlines, used a random sample of "
        f"{len(report.survey.sample):,} of the {len(report.cells):,} cells."
    )
    if report.survey.landmarks:
        text += (
            f" The sample's distances were estimated from those to {report.survey.landmarks} "
            "landmark cells (after de Silva and Tenenbaum 2004)."
        )
    return f"{text} The other cells joined the nearest medoid, and were mapped by regression."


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
    if len(report.survey.sample) < len(report.cells):
        parts.append(_methods_of_sample(report))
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


def shown_trends(differences: Differences) -> pd.DataFrame:
    """The leading ones or, failing any, the likeliest."""
    if differences.trends is None or len(differences.leading_trends):
        return differences.leading_trends
    return differences.trends.dropna(subset="p_value").nsmallest(1, "p_value")


def _figures_of_differences(report: Report, differences: Differences) -> dict[str, Figure]:
    figures = {}
    for number, row in enumerate(differences.findings.itertuples(), start=1):
        pair = [row.reference, row.group]
        figures[f"finding_{number}"] = drawn((3.2, 3), draw_measure, differences, row.measure, pair)
    for number, row in enumerate(shown_trends(differences).itertuples(), start=1):
        figures[f"dose_{number}"] = drawn(
            (3.2, 3), draw_doses, differences, row.measure, report.group
        )
    for column, shares in report.survey.tested_shares.items():
        size = (3.5, 2.8) if shares.data.means.shape[1] <= 3 else (7.2, 2.8)
        figures[f"{column}_shares"] = drawn(size, draw_shares, shares, differences)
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
        "trends": differences.trends,
    }


def figures_of(report: Report) -> dict[str, Figure]:
    survey, names = report.survey, sentences.short_ids(report.cells["id"])
    clusters = [each for each in survey.typical if each.kind == "cluster"]
    figures = {
        "gallery": gallery_figure(survey, report.cells["outlier_score"].to_numpy(), names),
        "means": means_figure(survey, survey.typical[: -len(clusters)], names, report.unit),
        "map": drawn((9, 7), draw_map, survey, map_colouring(survey, report.group)),
        "cluster_means": means_figure(survey, clusters, names, report.unit),
        "clusters": drawn((9, 3.2), draw_clusters, survey),
    }
    if report.fields:
        figures["fields"] = drawn(size_of_fields(report.fields), draw_fields, report.fields)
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
    cells = classes_last(with_further(with_measures(cells, report.outlines), survey.further))
    if len(survey.sample) < len(cells):
        cells = cells.rename(columns={"in_sample": "input_in_sample"})
        cells["in_sample"] = np.isin(np.arange(len(cells)), survey.sample)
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
        "profiles": pd.concat(each.profile for each in report.averages)
        if report.averages
        else None,
        "skipped": report.skipped,
        **_tables_of_differences(survey.differences),
        "shares": shares_table(survey.tested_shares),
        **(report.time.tables() if report.time else {}),
    }
