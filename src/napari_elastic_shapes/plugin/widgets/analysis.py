"""The "Shape analysis" widget."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QMessageBox, QPlainTextEdit, QSizePolicy, QTabWidget

from ...errors import InputError
from ...io import model_file
from ...io.results import write_cell_table
from ...outlines.outline import FLAGS
from ...pairwise.neighbor_search import EXACT_UP_TO
from ...progress import Progress
from ...report.charts import colours_of, draw_changes, draw_clusters
from ...report.contents import map_colouring
from ...report.page import PAGE, check_folder, taken_files
from ...report.sentences import describe_answer, describe_findings
from ...settings import Grouping, options
from ...study import pipeline, results, tables
from ...study.pipeline import Analysis
from ...study.results import ANALYSIS, CHANGES, MODEL, Result
from ..dialogs import ask_for_file, ask_for_folder, ask_where_to_save
from ..pictures.analysis import ROLES, means_layer, modes_layer
from ..pictures.result_layers import ResultSquare, mark_outdated, show_result
from .answer import AnswerBox
from .base import USUAL_SETTINGS
from .cells_widget import CellsWidget
from .chart import Chart, MapChart
from .controls import Banner, choice, stacked
from .design_choice import DesignChoice
from .findings_panel import FindingsPanel
from .save_buttons import SaveButtons

COLOUR_OWNER = "analysis"
NOT_FOR_COLOUR = {"id", "label", "decision", "unit", "slice", *FLAGS}


class ShapeAnalysis(CellsWidget):
    action = (
        "Analyse",
        "Say how the groups differ, and find mean shapes, modes, a map and clusters.",
    )
    shown_settings = (*options(Grouping), *USUAL_SETTINGS)
    pictures = ROLES

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._awaiting_distances = False
        self._shown: Result | None = None
        self.design = DesignChoice(self)
        self.banner, self.answer = Banner(), AnswerBox()
        self.details = QPlainTextEdit(readOnly=True)
        self.findings = FindingsPanel()
        self.map = MapChart(self._on_picked)
        self.cluster_chart = Chart("The dendrogram, and each cluster's share of each group.")
        self.time_chart = Chart("Grey: each cell. Red: the median. Green: the selected cells.")
        self.colouring = choice("", "The column that colours the map and the cells.", self._columns)
        self.files = SaveButtons(self)
        self.buttons = {
            text: self.button(text, tooltip, action)
            for text, tooltip, action in [
                ("Report…", "Write the report, with its figures and tables.", self._ask_report),
                ("Save model…", "Save mean, modes and clusters for later.", self._save_model),
                ("Apply model…", "Give the cells a saved model's clusters.", self._apply_model),
                ("Follow over time", "Measure each tracked cell's change of shape.", self.follow),
                ("Export table…", "Save the changes over time.", self._export_changes),
            ]
        }
        report, *others = self.buttons.values()
        self.tabs = QTabWidget()
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(285)
        for title, page in [
            ("Findings", self.findings.native),
            ("Map", stacked(self.map, self.colouring)),
            ("Clusters", self.cluster_chart),
            ("Details", stacked(self.details, stacked(*others[:2], across=True))),
            ("Time", stacked(self.time_chart, stacked(*others[2:], across=True))),
        ]:
            self.tabs.addTab(page, title)
        exports = stacked(report, self.files.table, self.files.save, across=True)
        self.lay_out(
            self.design.controls, self.banner, self.answer, exports, self.tabs, stretch=self.tabs
        )
        self.findings.show(None)
        self._check_soon = self.timer(0, self._check_currency)
        self.colouring.changed.connect(lambda: self._recolour())
        events = self.study.events
        self.listen(events.distances, self._analyse_when_ready)
        self.listen(events.selection, self._mark_selection)
        for signal in events.cells, events.decisions, events.conditions, events.settings:
            self.listen(signal, self._on_study)
        if ANALYSIS in self.study.results:
            self._show(self.study.results[ANALYSIS])

    @property
    def analysis(self) -> Analysis | None:
        return None if self._shown is None else self._shown.value

    def outcome(self) -> Analysis | None:
        """As from `Study.analyse`."""
        return self.analysis

    def _columns(self, _: Any) -> list[tuple[str, str]]:
        analysis = getattr(self, "analysis", None)
        if analysis is None:
            return []
        table = analysis.table
        names = [name for name in table if name not in NOT_FOR_COLOUR and table[name].nunique() > 1]
        first = filter(None, [analysis.design.group, "cluster"])
        return [(f"Colour by {name}", name) for name in dict.fromkeys([*first, *names])]

    def proceed(self) -> None:
        self._awaiting_distances = False
        self.design.check()
        self.workspace.draw_outlines(self._on_drawn)

    def _on_drawn(self) -> None:
        if not self.closed:
            self._awaiting_distances = True
            if len(self.study.listing.outlines) <= EXACT_UP_TO:
                self.workspace.comparing.watch(self)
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
        job, layer = pipeline.analysis_job(self.study), self.workspace.lead_layer()
        squares = ResultSquare(layer, 0, 1), ResultSquare(layer, 1, 1)

        def work(progress: Progress) -> tuple[Result, list[Any]]:
            result = job(progress)
            means = means_layer(result.value, squares[0])
            return result, [means, modes_layer(result.value.model.modes, squares[1])]

        def done(outcome: tuple[Result, list[Any]]) -> None:
            result, layers = outcome
            for layer, role in zip(layers, ROLES, strict=True):
                show_result(self.workspace.viewer, layer, role)
            self.workspace.viewer.fit_to_view()
            results.store(self.study, result)
            self._show(result)

        self.runner.start(work, done)

    def _show(self, result: Result) -> None:
        self._shown, analysis = result, result.value
        survey, design = analysis.survey, analysis.design
        with self.colouring.changed.blocked():
            self.colouring.reset_choices()
            self.colouring.value = design.group or "cluster"
        self.workspace.colouring.fill(True)
        self._recolour()
        findings, facts = describe_answer(survey, *design.columns)
        self.answer.show_lines(findings, facts, survey.notes)
        self.findings.show(analysis)
        if survey.differences is None and self.tabs.currentWidget() is self.findings.native:
            self.tabs.setCurrentIndex(1)
        self.cluster_chart.show_drawing(draw_clusters, survey, False)
        self.details.setPlainText("\n".join([*facts, "", describe_findings(survey)]).strip())
        self._check_currency()
        self.status.say(" ".join(self.workspace.messages))

    def _paint(self, result: Result, values: pd.Series) -> None:
        colours = dict(zip(result.basis.keys, colours_of(values), strict=True))
        self.workspace.colouring.paint(COLOUR_OWNER, colours)

    def _recolour(self) -> None:
        if self._shown is None or self.colouring.value is None:
            return
        analysis = self._shown.value
        values = analysis.table[self.colouring.value]
        if self.colouring.value == analysis.design.group:
            values = map_colouring(analysis.survey, analysis.design.group)
        self.map.show_map(analysis.survey, values)
        self._paint(self._shown, values)
        self._mark_selection()

    def forget_results(self) -> None:
        self._awaiting_distances = False
        self._shown = None
        self.workspace.colouring.clear(COLOUR_OWNER)
        self.answer.show_lines([], [], [])
        self.findings.show(None)
        self.banner.say("")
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
        outdated = {kind for kind in study.results if not results.is_current(study, kind)}
        outdated &= {ANALYSIS, *(result.kind for result in results.shown_results(study))}
        outdated.discard(results.CLASSES)  # which has its own widget
        again = {ANALYSIS: "Analyse", MODEL: "Apply model", CHANGES: "Follow over time"}
        buttons = " and ".join(text for kind, text in again.items() if kind in outdated)
        message = f"Outdated: cells, conditions or settings have changed. Press {buttons}."
        self.banner.say(message if outdated else "")
        self.answer.setEnabled(ANALYSIS not in outdated)
        mark_outdated(self.workspace.viewer, ROLES, ANALYSIS in outdated)

    def _selected_rows(self, result: Result) -> list[int]:
        chosen = set(self.study.selection)
        return [row for row, key in enumerate(result.basis.keys) if key in chosen]

    def _mark_selection(self) -> None:
        if self._shown is not None:
            self.map.mark(self._selected_rows(self._shown))
        if changes := self.study.results.get(CHANGES):
            self.time_chart.show_drawing(draw_changes, changes.value, self._selected_rows(changes))

    def _on_picked(self, rows: np.ndarray) -> None:
        assert self._shown is not None
        self.study.select(self._shown.basis.keys[row] for row in rows)
        if self.study.selection:
            self.guarded(partial(self.workspace.picker.go_to, self.study.selection[0], False))

    def _current(self, kind: str, remedy: str) -> Any:
        self.workspace.catch_up()
        if not results.is_current(self.study, kind):
            raise InputError(f"There is no current result to save. Press {remedy} first.")
        return self.study.results[kind].value

    def _ask_report(self) -> None:
        self._current(ANALYSIS, "Analyse")
        folder = ask_for_folder(self.native, "A folder for the report")
        if folder is None:
            return
        if taken_files(folder):
            question = "That folder has files of a report's names. Replace them?"
            answer = QMessageBox.question(self.native, "Report", question)
            if answer != QMessageBox.StandardButton.Yes:
                return
        self.export_report(folder, force=True)

    def export_report(self, folder: Path, force: bool = False) -> None:
        job = pipeline.report_job(self.study, folder, results.is_current(self.study, CHANGES))
        check_folder(folder, force)
        self.write(job, f"Wrote {folder / PAGE}, with its figures and tables beside it.")

    def _save_model(self) -> None:
        model = self._current(ANALYSIS, "Analyse").model
        if path := ask_where_to_save(self.native, f"model{model_file.SUFFIX}", model_file.SUFFIX):
            self.write(lambda _: model_file.write_model(model, path, force=True), f"Wrote {path}.")

    def _start(self, make_job: Any, show: Any) -> None:
        """Compute one of the lesser results, which become features of the outlines."""

        def done(result: Result) -> None:
            results.store(self.study, result)
            show(result)
            self._check_currency()

        def start() -> None:
            self.workspace.draw_outlines(lambda: None)
            self.runner.start(make_job(self.study), done)

        self.with_cells(start)

    def _apply_model(self) -> None:
        def show(result: Result) -> None:
            self._paint(result, result.columns["cluster"])
            self.status.say("The model's clusters and scores are now the outlines' features.")

        if path := ask_for_file(self.native, "Model", f"*{model_file.SUFFIX}"):
            self._start(partial(pipeline.model_job, model=model_file.read_model(path)), show)

    def follow(self) -> None:
        def show(result: Result) -> None:
            self._mark_selection()
            self.workspace.say(" ".join(result.value.attrs[pipeline.DOUBTS]))

        self._start(pipeline.changes_job, show)

    def _export_changes(self) -> None:
        table = self._current(CHANGES, "Follow over time")
        if path := ask_where_to_save(self.native, "changes.csv", ".csv"):
            provenance = tables.provenance(self.study, self.study.comparison)
            self.write(lambda _: write_cell_table(path, table, provenance), f"Wrote {path}.")
