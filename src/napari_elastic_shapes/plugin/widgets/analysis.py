"""The "Shape analysis" widget."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QPlainTextEdit, QSizePolicy, QTabWidget

from ...advice import with_controls
from ...analysis.survey_result import Survey
from ...errors import InputError, some_of
from ...io.saved import model_file
from ...io.tables.results import write_cell_table
from ...notes import once, warnings_among
from ...outlines.outline import FLAGS
from ...pairwise.neighbor_search import EXACT_UP_TO
from ...progress import Progress
from ...report.charts import colours_of, draw_changes, draw_clusters
from ...report.contents import map_colouring
from ...report.sentences import describe_answer, describe_findings, describe_groups, leading_lines
from ...settings import Grouping, options
from ...study.derived.analysis import Analysed, Analysis, ModelApplied, analysis_of, describer
from ...study.derived.changes import Changes, Followed
from ...study.derived.columns import shown_results
from ...study.derived.motion import has_frames
from ...study.derived.results import Derived, Result, Value
from ...study.derived.tested import Tested, Tests
from ...study.model import tables
from ...study.model.document import Document
from ...study.model.doubts import doubts_of
from ..dialogs import ask_for_file, ask_where_to_save
from ..pictures.analysis import ROLES, means_layer, modes_layer
from ..pictures.result_layers import ResultSquare, mark_outdated, show_result
from .answer import AnswerBox
from .base import OF_OUTLINES
from .cells_widget import CellsWidget
from .chart import SAVE_TOOLTIP, Chart
from .controls import Banner, choice, stacked
from .design_choice import DesignChoice, PlannedChoice
from .findings_panel import FindingsPanel
from .gallery import gallery_button
from .map_panel import MapChart
from .save_buttons import REPORT_TOOLTIP, SaveButtons
from .time.link_offer import LinkOffer

COLOUR_OWNER = "analysis"
MOST_PATHS = 8
BUTTONS: dict[type[Derived[Any]], str] = {
    Analysed: "Analyse",
    ModelApplied: "Apply model",
    Followed: "Follow over time",
}
NOT_FOR_COLOUR = {"id", "label", "decision", "unit", "slice", *FLAGS}


class ShapeAnalysis(CellsWidget):
    action = (
        "Analyse",
        "Say how the groups differ, and find mean shapes, modes, a map and clusters.",
    )
    shown_settings = ("measures", "edge_width", "frames", *options(Grouping), *OF_OUTLINES)
    pictures = ROLES
    long_stages = ("Comparing shapes",)

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self._awaiting_distances = False
        self._shown: Result[Survey] | None = None
        self.analysis: Analysis | None = None
        self.design, self.planned = DesignChoice(self), PlannedChoice(self)
        self.banner, self.answer = Banner(), AnswerBox()
        self.details = QPlainTextEdit(readOnly=True)
        self.findings, self.link_offer = (
            FindingsPanel(self, self.answer),
            LinkOffer(self, self.follow),
        )
        self.map = MapChart(self, self._on_picked)
        self.cluster_chart = Chart(self, "The dendrogram, and each cluster's share of each group.")
        self.time_chart = Chart(self, "Grey: each cell. Blue: the median. Red: the selected cells.")
        self.colouring = choice("", "The column that colours the map and the cells.", self._columns)
        self.files = SaveButtons(self)
        self.buttons = {
            text: self.button(text, tooltip, action)
            for text, tooltip, action in [
                ("Report…", REPORT_TOOLTIP, self.files.ask_report),
                ("Save model…", "Save mean, modes and clusters for later.", self._save_model),
                ("Apply model…", "Give the cells a saved model's clusters.", self._apply_model),
                ("Follow over time", "Measure each tracked cell's change of shape.", self.follow),
                ("Export table…", "Save the changes over time.", self._export_changes),
            ]
        }
        report, *others = self.buttons.values()
        self.tabs = QTabWidget()
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(400)
        for title, page in [
            ("Findings", self.findings.native),
            ("Map", stacked(self.map, self.map.strip, self.colouring)),
            ("Clusters", stacked(self.cluster_chart)),
            ("Details", stacked(self.details, stacked(*others[:2], across=True))),
            ("Time", stacked(self.link_offer, self.time_chart, stacked(*others[2:], across=True))),
        ]:
            self.tabs.addTab(page, title)
            for chart in page.findChildren(Chart):
                page.layout().setStretchFactor(chart, 1)
        self.buttons["Save figure…"] = self.button("Save figure…", SAVE_TOOLTIP, self.save_figure)
        self.buttons["Gallery"] = gallery_button(self, lambda: self.colouring.value)
        exports = stacked(
            self.buttons["Save figure…"], report, self.buttons["Gallery"], across=True
        )
        self.lay_out(
            [*self.design.controls, self.planned.control],
            self.banner,
            exports,
            self.tabs,
            self.files.row("table", "save"),
            stretch=self.tabs,
            paired=self.design.controls,
        )
        self.findings.show()
        self._check_soon = self.timer(0, self._check_currency)
        self.colouring.changed.connect(lambda: self.recolour())
        events = self.study.events
        self.listen(events.distances, self._analyse_when_ready)
        self.listen(events.selection, self._mark_selection)
        for signal in events.cells, events.decisions, events.conditions, events.settings:
            self.listen(signal, self._on_study)
        self._show_soon = self.timer(0, self.guard(self._show_current))
        self.listen(events.conditions, lambda: self._show_soon.start())
        self._show_current()
        self._check_soon.start()

    def outcome(self) -> Analysis | None:
        """As from `Study.analyse`."""
        return self.analysis

    def _columns(self, _: Any) -> list[tuple[str, str]]:
        analysis = self.analysis
        if analysis is None:
            return []
        table = analysis.table
        names = [name for name in table if name not in NOT_FOR_COLOUR and table[name].nunique() > 1]
        first = filter(None, [analysis.design.group, "cluster"])
        return [(f"Colour by {name}", name) for name in dict.fromkeys([*first, *names])]

    def proceed(self) -> None:
        """The findings come first, as they take seconds where the shapes can take minutes."""
        self._awaiting_distances = False
        self.design.check()
        inputs = Analysed.of(self.study.document).tested
        self.runner.start(self.study.results.job(inputs), partial(self._show_tests, inputs))

    def _show_tests(self, inputs: Tested, result: Result[Tests]) -> None:
        self.study.store(result)
        (plan, _, notes), group = result.value, inputs.design.group
        if plan.differences is not None and not self.study.results.is_current(Analysed):
            self.forget_results()
            lines = leading_lines(plan.differences, plan.shares, group)
            notes = once([*doubts_of(self.study.document), *notes, *plan.differences.notes])
            self.answer.show_lines(lines, describe_groups(plan.differences), notes)
            self.answer.setEnabled(True)
            self.findings.show(plan.differences, plan.shares, group)
            self.tabs.setCurrentWidget(self.findings.native)
        self._awaiting_distances = True
        self.workspace.draw_outlines(self._on_drawn)

    @property
    def busy(self) -> bool:
        is_waiting = self._awaiting_distances and not self.workspace.settled
        return super().busy or is_waiting or self.map.strip.thumbnails.busy

    def _on_drawn(self) -> None:
        if self._awaiting_distances and not self.closed:
            if len(self.study.listing.outlines) <= EXACT_UP_TO:
                self.workspace.distance_keeper.watch(self)
            self._analyse_when_ready()

    def cancel(self) -> None:
        self._awaiting_distances = False
        super().cancel()

    def _analyse_when_ready(self) -> None:
        sampling = len(self.study.listing.outlines) > EXACT_UP_TO
        if self._awaiting_distances and (sampling or self.study.distances_are_current()):
            self._awaiting_distances = False
            self.guarded(self._analyse)

    def _analyse(self) -> None:
        inputs = Analysed.of(self.study.document)
        job, describe = self.study.results.job(inputs), describer(self.study.document, inputs)
        layer = self.workspace.lead_layer()
        squares = ResultSquare(layer, 0, 1), ResultSquare(layer, 1, 1)

        def work(progress: Progress) -> tuple[Result[Survey], Analysis, list[Any]]:
            result = job(progress)
            analysis = describe(result.value)
            means = means_layer(analysis, squares[0])
            return result, analysis, [means, modes_layer(result.value.model.modes, squares[1])]

        def done(outcome: tuple[Result[Survey], Analysis, list[Any]]) -> None:
            result, analysis, layers = outcome
            for layer, role in zip(layers, ROLES, strict=True):
                show_result(self.workspace.viewer, layer, role)
            self.workspace.viewer.fit_to_view()
            self.study.store(result)
            self._show(result, analysis)

        self.runner.start(work, done)

    def _show_current(self) -> None:
        """With the columns and the warnings that the study has now."""
        result = self.study.results.latest(Analysed)
        if result and not self.closed and self.study.results.is_current(Analysed):
            self._show(result, analysis_of(self.study.document, result))

    def _show(self, result: Result[Survey], analysis: Analysis) -> None:
        colouring = self.colouring.value if result is self._shown else None
        self._shown, self.analysis = result, analysis
        survey, design = analysis.survey, analysis.design
        with self.colouring.changed.blocked():
            self.colouring.reset_choices()
            self.colouring.value = (
                colouring if colouring in self.colouring.choices else design.group or "cluster"
            )
        self.recolour()
        findings, facts = describe_answer(survey, *design.columns)
        counts = describe_groups(survey.differences) if survey.differences else facts[1:]
        self.answer.show_lines(findings, counts, analysis.notes)
        self.findings.show(survey.differences, survey.tested_shares, design.group, analysis)
        is_bare = survey.differences is None and not warnings_among(analysis.notes)
        if is_bare and self.tabs.currentWidget() is self.findings.native:
            self.tabs.setCurrentIndex(1)
        self.cluster_chart.show_drawing(draw_clusters, survey, False)
        cautions = map(with_controls, analysis.notes)
        self.details.setPlainText(
            "\n".join([*facts, "", *cautions, "", describe_findings(survey)]).strip()
        )
        self._check_currency()
        used = self.workspace.images.used
        remarks = [f"Intensities were measured in the layer {some_of(used, 3)}."] if used else []
        self.status.say(" ".join([*self.workspace.messages, *remarks]))

    def _paint(self, result: Result[Any], values: pd.Series) -> None:
        colours = dict(zip(result.columns.index.tolist(), colours_of(values), strict=True))
        has_images = any(source.image for source in self.study.compared)
        self.workspace.colouring.paint(COLOUR_OWNER, colours, filled=not has_images)

    def recolour(self) -> None:
        analysis = self.analysis
        if self._shown is None or analysis is None or self.colouring.value is None:
            return
        values = analysis.table[self.colouring.value]
        if self.colouring.value == analysis.design.group:
            values = map_colouring(analysis.survey, analysis.design.group)
        self.map.show_map(analysis.survey, values, self._shown.columns.index.to_numpy())
        self._paint(self._shown, values)
        self._mark_selection()

    def forget_results(self) -> None:
        self._awaiting_distances = False
        self._shown = self.analysis = None
        self.workspace.colouring.clear(COLOUR_OWNER)
        self.answer.show_lines([], [], [])
        self.findings.show()
        self.banner.say("")
        self.link_offer.say("")
        self.details.clear()
        self.colouring.reset_choices()
        for chart in self.map, self.cluster_chart, self.time_chart:
            chart.clear()

    def _on_study(self) -> None:
        self._check_soon.start()

    def _check_currency(self) -> None:
        study = self.study
        if self.workspace.viewer is None:
            return
        self.tabs.setTabVisible(self.tabs.count() - 1, has_frames(study.document))
        shown = {Analysed, *(type(result.inputs) for result in shown_results(study.results))}
        outdated = [
            kind
            for kind in BUTTONS
            if kind in shown and study.results.latest(kind) and not study.results.is_current(kind)
        ]
        if self._shown is None and self.answer.plain_text and self.study.results.is_current(Tested):
            outdated = [kind for kind in outdated if kind is not Analysed]  # the rest is on its way
        buttons = " and ".join(BUTTONS[kind] for kind in outdated)
        message = f"Outdated: cells, conditions or settings have changed. Press {buttons}."
        self.banner.say(message if outdated else "")
        self.answer.setEnabled(Analysed not in outdated)
        mark_outdated(self.workspace.viewer, ROLES, Analysed in outdated)

    def _selected_rows(self, result: Result[Any]) -> np.ndarray:
        return np.flatnonzero(result.columns.index.isin(self.study.selection))

    def _paths(self, result: Result[Any]) -> list[np.ndarray]:
        """The rows of each selected cell's track, in order of time."""
        lineage = self.study.document.lineage
        tracks = {
            tuple(lineage.fellows_of(key).values()) for key in self.study.selection[:MOST_PATHS]
        }
        rows = (result.columns.index.get_indexer(keys) for keys in tracks if len(keys) > 1)
        return [own[own >= 0] for own in rows]

    def _mark_selection(self) -> None:
        if self._shown is not None:
            self.map.mark(self._selected_rows(self._shown).tolist(), self._paths(self._shown))
        if changes := self.study.results.latest(Followed):
            table = changes.value.table
            self.time_chart.show_drawing(
                draw_changes, table, table.index[self._selected_rows(changes)]
            )

    def _on_picked(self, rows: np.ndarray) -> None:
        assert self._shown is not None
        self.study.select(self._shown.columns.index[rows].tolist())
        if self.study.selection:
            self.guarded(partial(self.workspace.picker.go_to, self.study.selection[0], False))

    def _current(self, kind: type[Derived[Value]]) -> Value:
        self.workspace.catch_up()
        value = self.study.results.value(kind)
        if value is None or not self.study.results.is_current(kind):
            raise InputError(f"There is no current result to save. Press {BUTTONS[kind]} first.")
        return value

    def save_figure(self) -> None:
        """The plot on show, or else the leading one."""
        charts = [*self.tabs.currentWidget().findChildren(Chart), self.findings.chart, self.map]
        next((chart for chart in charts if not chart.is_empty), self.map).save()

    def export_report(self, folder: Path, force: bool = False) -> None:
        self.files.export_report(folder, force)

    def _save_model(self) -> None:
        model = self._current(Analysed).model
        if path := ask_where_to_save(self.native, f"model{model_file.SUFFIX}", model_file.SUFFIX):
            self.write(path, lambda _: model_file.write_model(model, path, force=True))

    def _start(
        self, inputs_of: Callable[[Document], Derived[Value]], show: Callable[[Result[Value]], None]
    ) -> None:
        """Compute one of the lesser results, which become features of the outlines."""

        def done(result: Result[Value]) -> None:
            self.study.store(result)
            show(result)
            self._check_currency()

        def start() -> None:
            self.workspace.draw_outlines(lambda: None)
            self.runner.start(self.study.results.job(inputs_of(self.study.document)), done)

        self.with_cells(start)

    def _apply_model(self) -> None:
        def show(result: Result[pd.DataFrame]) -> None:
            self._paint(result, result.columns["cluster"])
            self.status.say("The model's clusters and scores are now the outlines' features.")

        if path := ask_for_file(self.native, "Model", f"*{model_file.SUFFIX}"):
            self._start(partial(ModelApplied.of, model=model_file.read_model(path)), show)

    def follow(self) -> None:
        def show(result: Result[Changes]) -> None:
            self._mark_selection()
            self.workspace.say(" ".join(result.value.doubts))

        def start() -> None:
            if self.link_offer.look():
                self.time_chart.clear()
            else:
                self._start(Followed.of, show)

        self.with_cells(start)

    def _export_changes(self) -> None:
        table = self._current(Followed).table
        if path := ask_where_to_save(self.native, "changes.csv", ".csv"):
            provenance = tables.provenance(self.study.document, self.study.comparison)
            self.write(path, lambda _: write_cell_table(path, table, provenance))
