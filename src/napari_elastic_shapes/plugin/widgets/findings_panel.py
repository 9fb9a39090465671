"""The tab of "Shape analysis" that shows how the groups differ."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from qtpy.QtWidgets import QWidget

from ...analysis.differences import MOST_SIDE_BY_SIDE, Differences
from ...analysis.effects import name_of
from ...report.contents import shown_trends
from ...report.effect_charts import draw_doses, draw_measure, draw_overlays, draw_shares
from ...report.findings import capitalised, describe_effect, describe_trend, share_lines
from ...report.plates import draw_plates, wells_of
from ...study.derived.analysis import Analysis
from .base import StudyWidget
from .chart import Chart
from .controls import choice, stacked, text_label

OVERLAY_CAPTION = "Dots mark where the average outlines differ significantly."


class FindingsPanel:
    def __init__(self, widget: StudyWidget, answer: QWidget) -> None:
        self._views: dict[str, Callable[[], None]] = {}
        self.chart = Chart(
            widget,
            "Dots are cells, and markers are the means of replicates. A line joins the means "
            "of one block.",
        )
        self.chart.setMinimumHeight(150)
        self.caption = text_label()
        self.view = choice(
            "", "Choose what to plot: a finding, or any other measure.", self._titles
        )
        self.view.changed.connect(self._draw)
        self.native: QWidget = stacked(answer, self.view, self.chart, self.caption)
        self.native.layout().setStretchFactor(self.chart, 1)

    def _titles(self, _: Any) -> list[str]:
        return list(self._views)

    def _draw(self, *_: Any) -> None:
        if self.view.value in self._views:
            self._views[self.view.value]()

    def _show(self, caption: str, draw: Callable[..., Any], *arguments: Any) -> None:
        self.caption.setText(caption)
        self.chart.show_drawing(draw, *arguments)

    def _show_measure(self, differences: Differences, row: int, groups: list[Any]) -> None:
        claim, figures = describe_effect(differences, row)
        measure = differences.effects["measure"][row]
        is_told = row in differences.findings.index  # by the answer above
        caption = figures if is_told and len(groups) == 2 else f"{claim} {figures}"
        self._show(caption, draw_measure, differences, measure, groups)

    def _list_findings(self, differences: Differences, group: str) -> None:
        records = differences.data.records
        for row in shown_trends(differences).itertuples():
            self._views[f"Against {group}: {records[row.measure].words}"] = partial(
                self._show,
                describe_trend(differences, row),
                draw_doses,
                differences,
                row.measure,
                group,
            )
        for row in differences.findings.itertuples():
            pair = f"{name_of(row.group)} against {name_of(row.reference)}"
            self._views[f"{pair}: {records[row.measure].words}"] = partial(
                self._show_measure, differences, row.Index, [row.reference, row.group]
            )

    def _list_shapes(self, analysis: Analysis, differences: Differences) -> None:
        if overlays := analysis.survey.overlays:
            self._views["Where the outlines differ"] = partial(
                self._show, OVERLAY_CAPTION, draw_overlays, differences, overlays, 2
            )
        design = [name for name in (analysis.design.replicate, analysis.design.group) if name]
        wells = wells_of(differences, analysis.table, design)
        if wells is not None:
            self._views["Plate map"] = partial(self._show, "", draw_plates, wells)

    def _list_measures(self, differences: Differences) -> None:
        effects, records = differences.effects, differences.data.records
        groups = differences.shown_groups[:MOST_SIDE_BY_SIDE]
        shown = effects[effects["group"].isin(groups) & effects["reference"].isin(groups)]
        likeliest = shown.sort_values("p_value").drop_duplicates("measure")
        rows = dict(zip(likeliest["measure"], likeliest.index, strict=True))
        for measure in filter(rows.__contains__, records):
            self._views[f"{capitalised(records[measure])}: {records[measure].meaning}"] = partial(
                self._show_measure, differences, rows[measure], groups
            )

    def show(
        self,
        differences: Differences | None = None,
        shares: Mapping[str, Differences] | None = None,
        group: str = "",
        analysis: Analysis | None = None,
    ) -> None:
        """Until the whole `analysis` is there, it shows what the measures' tests alone give."""
        chosen = self.view.value if analysis else None  # the user may have gone on meanwhile
        self._views = {}
        self.chart.clear()
        self.caption.setText("Choose the column of conditions under Group by. Then press Analyse.")
        if differences is not None:
            self.caption.setText("No group differs from the control.")
            self._list_findings(differences, group)
            if analysis is not None:
                self._list_shapes(analysis, differences)
            for column, each in (shares or {}).items():
                caption = " ".join(share_lines(each)[:2]) or "No share was shown to differ."
                self._views[f"The share of each {column}"] = partial(
                    self._show, caption, draw_shares, each, differences
                )
            self._list_measures(differences)
        with self.view.changed.blocked():
            self.view.reset_choices()
            self.view.native.setCurrentIndex(
                list(self._views).index(chosen) if chosen in self._views else 0
            )
        self._draw()
