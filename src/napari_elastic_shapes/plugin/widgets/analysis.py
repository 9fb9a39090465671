"""The "Shape analysis" widget."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QFileDialog, QPlainTextEdit, QTabWidget

from ...analysis.dynamics import changes_of
from ...analysis.model import applied
from ...analysis.survey import Survey, survey_of
from ...errors import InputError
from ...io import model_file
from ...io.results import provenance, write_cell_table
from ...pairwise.neighbor_search import EXACT_UP_TO
from ...progress import Progress
from ...report.charts import colours_of, draw_changes, draw_clusters
from ...report.sentences import describe_findings, describe_map
from ...settings import Comparison, Grouping, options
from ..analysis_layers import ROLES, survey_layers
from ..layers import Easel, result_layer, show_result
from ..outline_layer import single_shot
from ..state.cells import Cell
from ..state.distances import curves_of
from ..state.tables import column_of
from .base import StudyWidget
from .chart import Chart, MapChart
from .controls import ask_where_to_save, choice, control_for, stacked, text_label
from .user_columns import NONE, user_columns

PAINTER, OUTDATED = "analysis", " (outdated)"
SURVEYED = re.compile(r"cluster|map_\d|mode_\d+|distance_to_(mean|cluster)|analysis")


@dataclass(frozen=True)
class _Basis:
    """What a result was computed from."""

    cells: tuple[Cell, ...]
    settings: Comparison


class ShapeAnalysis(StudyWidget):
    action = "Analyse", "Find mean shapes, modes, a map and clusters, and compare any groups."

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.survey: Survey | None = None
        self.changes: pd.DataFrame | None = None
        self._bases: dict[str, _Basis] = {}  # of the survey, the features and the changes
        self._table = pd.DataFrame()
        self._awaiting = False
        self.group = choice("Group by", "The feature that holds the conditions.", self._columns)
        self.replicate = choice(
            "Replicate",
            "The feature that holds dishes or images, which tests keep whole.",
            self._columns,
        )
        self.grouping = {
            k: control_for(v, getattr(Grouping, k)) for k, v in options(Grouping).items()
        }
        self.colouring = choice(
            "Colour", "The column that colours the map and the cells.", self._colourings
        )
        self.banner, self.results = text_label(), QPlainTextEdit(readOnly=True)
        self.banner.setStyleSheet("background: #e3a800; color: black; padding: 3px")
        self.banner.hide()
        self.map = MapChart(self._on_picked)
        self.cluster_chart = Chart("The dendrogram, and each cluster's share of each group.")
        self.time_chart = Chart("Grey: each cell. Red: the median. Green: the selected cells.")
        self.buttons = {
            text: self.button(text, tip, action)
            for text, tip, action in [
                ("Follow over time", "Measure each tracked cell's change of shape.", self.follow),
                ("Export table…", "Save the changes over time.", self._export_changes),
                (
                    "Save model…",
                    "Save mean, modes and clusters, for another experiment.",
                    self._save_model,
                ),
                (
                    "Apply model…",
                    "Give these cells a saved model's clusters and scores.",
                    self._open_model,
                ),
            ]
        }
        buttons = list(self.buttons.values())
        self.tabs = QTabWidget()
        for title, page in [
            ("Map", stacked(self.map, self.colouring)),
            ("Clusters", self.cluster_chart),
            ("Results", stacked(self.results, stacked(*buttons[2:], across=True))),
            ("Time", stacked(self.time_chart, stacked(*buttons[:2], across=True))),
        ]:
            self.tabs.addTab(page, title)
        self.lay_out(
            [self.group, self.replicate],
            self.banner,
            self.tabs,
            stretch=self.tabs,
            rare=list(self.grouping.values()),
        )
        self._check_soon = single_shot(0, self._check_currency)
        self._check_soon.setParent(self.native)
        self.colouring.changed.connect(lambda: self._recolour())
        self.layer_choice.changed.connect(lambda: self._list_columns())
        self.listen(self.workspace.layers_changed, self._list_columns)
        self.listen(self.study.distances_changed, self._analyse_when_ready)
        self.listen(self.study.selection_changed, self._mark_selection)
        for signal in (
            self.study.cells_changed,
            self.study.decisions_changed,
            self.study.settings_changed,
        ):
            self.listen(signal, self._on_study)

    def _columns(self, _: Any) -> list[str]:
        try:
            layers = self.chosen_layers()
        except InputError:
            layers = []
        return [NONE, *user_columns(self.workspace, layers, ())]

    def _list_columns(self) -> None:
        self.group.reset_choices()
        self.replicate.reset_choices()

    def _colourings(self, _: Any) -> list[tuple[str, str]]:
        return [(f"Colour by {name}", name) for name in self._table]

    def _now(self) -> _Basis:
        return _Basis(self.study.included(), self.study.comparison)

    def proceed(self) -> None:
        self._awaiting = False
        for binding in self.workspace.active:
            binding.draw_outlines(self.workspace.viewer, self._on_drawn)

    def _on_drawn(self) -> None:
        if not self.closed:
            self._awaiting = True
            if len(self.study.cells) <= EXACT_UP_TO:
                self.workspace.watch(self)
            self._analyse_when_ready()

    def cancel(self) -> None:
        self._awaiting = False
        super().cancel()

    def _analyse_when_ready(self) -> None:
        sampling = len(self.study.cells) > EXACT_UP_TO
        if self._awaiting and (sampling or self.study.distances_are_current()):
            self._awaiting = False
            self.guarded(self._analyse)

    def _analyse(self) -> None:
        study, basis, distances = self.study, self._now(), self.study.distances
        whole = distances.matrix if distances and study.distances_are_current() else None
        rows, layers = study.included_rows(), [each.layer for each in self.workspace.active]
        known = user_columns(self.workspace, layers, [cell.key for cell in basis.cells])
        for size in "area", "perimeter":
            known[size] = [cell.measures[size] for cell in basis.cells]
        values: dict[str, Any] = {name: control.value for name, control in self.grouping.items()}
        values["n_clusters"] = values["n_clusters"] or None
        grouping = Grouping(**values)
        groups, replicates = (known.get(each.value) for each in (self.group, self.replicate))
        names = [study.names[cell.key] for cell in basis.cells]
        easels = [Easel(layers[0], 0, 1), Easel(layers[0], 1, 1)]

        def work(progress: Progress) -> tuple[Survey, list[Any]]:
            curves, points = (
                curves_of(basis.cells, basis.settings, progress),
                [c.points for c in basis.cells],
            )
            matrix = None if whole is None else whole[np.ix_(rows, rows)]
            survey = survey_of(points, curves, grouping, groups, replicates, matrix, None, progress)
            return survey, survey_layers(survey, names, easels)

        self.runner.start(work, lambda result: self._show(basis, known, *result))

    def _show(self, basis: _Basis, known: pd.DataFrame, survey: Survey, layers: list[Any]) -> None:
        self.survey, self._bases["survey"] = survey, basis
        for layer, role in zip(layers, ROLES, strict=True):
            show_result(self.workspace.viewer, layer, role)
        self.workspace.viewer.fit_to_view()
        results = survey.table()
        self._table = results.join(known.drop(columns=list(results), errors="ignore"))
        with self.colouring.changed.blocked():
            self.colouring.reset_choices()
        self._publish(basis, results)
        self._recolour()
        self.cluster_chart.show_drawing(draw_clusters, survey, False)
        self.results.setPlainText(describe_findings(survey))
        approximate = " Approximate: see Results." * (survey.landmarks is not None)
        self.status.say(f"{len(basis.cells)} cells. {describe_map(survey)}{approximate}")

    def _publish(self, basis: _Basis, results: pd.DataFrame) -> None:
        """Make results the outlines' features, in place of the last survey's or model's."""
        keys, self._bases["features"] = [cell.key for cell in basis.cells], basis
        columns = {name: column_of(keys, results[name].array) for name in results}
        self.study.annotate(columns, drop=list(filter(SURVEYED.fullmatch, self.study.columns)))
        self._check_currency()

    def _paint(self, basis: _Basis, values: pd.Series) -> None:
        keys = [cell.key for cell in basis.cells]
        self.study.paint(PAINTER, dict(zip(keys, colours_of(values), strict=True)))

    def _recolour(self) -> None:
        if self.survey is not None and self.colouring.value is not None:
            values = self._table[self.colouring.value]
            self.map.show_map(self.survey, values)
            self._paint(self._bases["survey"], values)
            self._mark_selection()

    def _on_study(self) -> None:
        self._check_soon.start()

    def _check_currency(self) -> None:
        now = self._now()
        outdated = {name for name, basis in self._bases.items() if basis != now}
        self.banner.setText("Outdated: cells or settings have changed since. Run it again.")
        self.banner.setVisible(bool(outdated))
        for role in ROLES:
            if (layer := result_layer(self.workspace.viewer, role)) is not None:
                layer.name = layer.name.removesuffix(OUTDATED) + OUTDATED * ("survey" in outdated)
        if "features" in self._bases:
            state = "outdated" if "features" in outdated else "current"
            self.study.annotate({"analysis": column_of(list(self.study.cells), state)})

    def _rows_selected(self, name: str) -> list[int]:
        chosen, basis = set(self.study.selection), self._bases.get(name)
        return [row for row, cell in enumerate(basis.cells if basis else ()) if cell.key in chosen]

    def _mark_selection(self) -> None:
        self.map.mark(self._rows_selected("survey"))
        if self.changes is not None:
            self.time_chart.show_drawing(draw_changes, self.changes, self._rows_selected("changes"))

    def _on_picked(self, rows: np.ndarray) -> None:
        self.study.select(self._bases["survey"].cells[row].key for row in rows)
        if self.study.selection:
            self.workspace.picker.go_to(self.study.selection[0], centre=False)

    def _with_outlines(self, then: Any) -> None:
        def draw() -> None:
            for binding in self.workspace.active:
                binding.draw_outlines(self.workspace.viewer, lambda: None)
            then()

        self.status.say("")
        self.workspace.use(self.chosen_layers(), partial(self.guarded, draw))

    def follow(self) -> None:
        def start() -> None:
            basis = self._now()
            table = self.study.identities(cell.key for cell in basis.cells)
            self.runner.start(
                lambda progress: changes_of(
                    curves_of(basis.cells, basis.settings, progress), table, None, progress
                ),
                partial(self._show_changes, basis),
            )

        self._with_outlines(start)

    def _show_changes(self, basis: _Basis, changes: pd.DataFrame) -> None:
        self.changes, self._bases["changes"] = changes, basis
        keys = [basis.cells[row].key for row in changes.index]
        self.study.annotate(
            {k: column_of(keys, changes[k].array) for k in ("from_previous", "from_first")}
        )
        self._mark_selection()
        self._check_currency()

    def _export_changes(self) -> None:
        if self.changes is None or self._bases["changes"] != self._now():
            raise InputError("There is no current table. Press Follow over time first.")
        if path := ask_where_to_save(self, "changes.csv", "CSV (*.csv)"):
            table, made = (
                self.changes,
                provenance(vars(self.study.extraction), self.study.comparison),
            )
            self.write(lambda _: write_cell_table(Path(path), table, made), f"Wrote {path}.")

    def _save_model(self) -> None:
        if self.survey is None or self._bases["survey"] != self._now():
            raise InputError("There is no current model. Press Analyse first.")
        model = self.survey.model
        if path := ask_where_to_save(self, f"model{model_file.SUFFIX}", f"*{model_file.SUFFIX}"):
            self.write(lambda _: model_file.write_model(model, path, force=True), f"Wrote {path}.")

    def _open_model(self) -> None:
        if path := QFileDialog.getOpenFileName(self.native, "Model", "", f"*{model_file.SUFFIX}")[
            0
        ]:
            self._with_outlines(partial(self._apply, model_file.read_model(path)))

    def _apply(self, model: Any) -> None:
        basis = self._now()
        own = replace(basis, settings=model._settings)

        def show(results: pd.DataFrame) -> None:
            numbers = range(1, len(model.representatives) + 1)
            results["cluster"] = pd.Categorical(results["cluster"], numbers)
            self._publish(basis, results)
            self._paint(basis, results["cluster"])
            self.status.say("The model's clusters and scores are now the outlines' features.")

        self.runner.start(
            lambda progress: applied(
                model, curves_of(own.cells, own.settings, progress).prepared, None, progress
            ),
            show,
        )
