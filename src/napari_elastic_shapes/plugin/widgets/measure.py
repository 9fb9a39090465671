"""The "Measure cells" widget."""

from functools import partial
from typing import Any

import pandas as pd
from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QSizePolicy, QTabWidget

from ...analysis.average_cell import AverageCell
from ...errors import InputError
from ...measures.intensity import MEAN
from ...notes import Level
from ...report.findings import number
from ...report.image_charts import draw_edge_signal, draw_profile, signal_limits
from ...settings import Extraction, options
from ...study.derived.averages import Averaged, edge_signal_job, signal_column
from ...study.derived.results import Result
from ...study.edits.sources import name_channels
from ...study.model.channels import ChannelMap
from ...study.model.doubts import nucleus_notes
from ...study.model.image_doubts import image_notes
from ...study.model.raw_image import Reader
from ..pictures.contents import (
    AVERAGE_ROLES,
    EDGE_SIGNAL,
    average_layers,
    edge_layer,
)
from ..pictures.result_layers import (
    ResultSquare,
    mark_outdated,
    remove_results,
    show_result,
)
from .cells_widget import CellsWidget
from .chart import Chart
from .contents_choice import ContentsChoice
from .controls import (
    channels_field,
    choice,
    stacked,
    text_label,
)
from .design_choice import DesignChoice
from .save_buttons import SaveButtons

MOST_CURVES = 6
HOW_TO_SELECT = "Press Measure, and then click a cell in the image."
HOW_TO_AVERAGE = "Press Average to lay each group's cells on the mean shape."


class MeasureCells(CellsWidget):
    action = (
        "Measure",
        "Measure each cell's nucleus and channels. The measures follow your later edits.",
    )
    shown_settings = ("edge_width", "outlines", *options(Extraction))
    pictures = (EDGE_SIGNAL, *AVERAGE_ROLES)

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self._is_following = False
        self._names: list[str] = []
        self._reader, self._probing = Reader(), self.new_runner()
        self.contents = ContentsChoice(self, self.guard(self.run))
        self.design = DesignChoice(self, ["group", "replicate"])
        self.channel = choice(
            "Show channel", "The channel in the pictures below.", lambda _: self._names, "channel"
        )
        self.relative = CheckBox(
            name="relative",
            text="Each cell ÷ its mean",
            tooltip="Divide each cell by its own mean first, so that only the pattern counts.",
        )
        self.edge_chart = Chart(
            self, "Each channel's mean across the edge band, along the outline."
        )
        self.profile_chart = Chart(
            self, "The mean from the edge to the centre, with its 95% interval."
        )
        self.edge_caption, self.average_caption = text_label(), text_label()
        self.average_button = self.button(
            "Average", "Show each group's average cell, and their difference.", self.average
        )
        self.files = SaveButtons(self)

        self.tabs = QTabWidget()
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(270)
        buttons = stacked(self.relative, self.average_button, across=True)
        for title, chart, page in [
            ("Along the outline", self.edge_chart, stacked(self.edge_chart, self.edge_caption)),
            (
                "Average cell",
                self.profile_chart,
                stacked(buttons, self.profile_chart, self.average_caption),
            ),
        ]:
            chart.setMinimumHeight(140)
            page.layout().setStretchFactor(chart, 1)
            self.tabs.addTab(page, title)
        self.lay_out(
            [
                *self.contents.controls,
                channels_field(" Then press Measure."),
                *self.design.controls,
                self.channel,
            ],
            self.tabs,
            self.files.row("table", "save"),
            stretch=self.tabs,
        )

        self._update_soon = self.timer(0, self.guard(self._update))
        self._list_soon = self.timer(0, self.contents.refresh)
        events = self.study.events
        for signal in events.cells, events.decisions, events.conditions, events.settings:
            self.listen(signal, self._on_study)
        for signal in events.results, events.selection, self.channel.changed:
            self.listen(signal, self._on_study)
        for signal in self.workspace.layers_changed, self.workspace.opened:
            self.listen(signal, self._on_choice)
        self.listen(self.choice.one.changed, self.contents.refresh)
        self.contents.refresh()
        self.forget_results()

    @property
    def busy(self) -> bool:
        timers = self._update_soon, self._list_soon
        return super().busy or self.contents.busy or any(each.pending for each in timers)

    def outcome(self) -> pd.DataFrame:
        """As `Study.table`."""
        return self.study.table

    def _on_choice(self, *_: Any) -> None:
        self._list_soon.start()

    def _on_study(self, *_: Any) -> None:
        self._update_soon.start()

    def proceed(self) -> None:
        self.contents.refresh()
        self.contents.apply(self._follow)

    def _follow(self) -> None:
        self.study.perform(name_channels(self.study.document, self.channels.value.strip()))
        if not any(source.image or source.nuclei for source in self.study.compared):
            raise InputError(
                "These cells have no image and no nuclei. Open those as layers, or give their "
                f"folders in {'the Experiment widget' if self.host is None else 'the Open step'}."
            )
        self._is_following = True
        self.workspace.intensity_keeper.watch(self)
        self.workspace.draw_outlines(self._on_study)

    def cancel(self) -> None:
        self._is_following = False
        super().cancel()

    def remarks(self) -> list[str]:
        if not self._is_following:
            return []
        document, intensities = self.study.document, self.study.known_intensities()
        notes = [*image_notes(document), *intensities.notes, *nucleus_notes(document)]
        notes += intensities.saturation_notes(list(document.counted()))
        measured = [f"Measured in {', '.join(self._names)}."] if intensities.records else []
        return [
            *measured,
            *self.contents.doubts(),
            *(note for note in notes if note.level != Level.REMARK),
        ]

    def _update(self) -> None:
        if self.closed or self.workspace.viewer is None:
            return
        study = self.study
        self._names = ChannelMap.of(study.document).all_names(study.compared)
        self.channel.reset_choices()
        self.channels.native.setPlaceholderText(", ".join(self._names) or "as in the files")
        if study.results.latest(Averaged):
            outdated = not study.results.is_current(Averaged)
            mark_outdated(self.workspace.viewer, AVERAGE_ROLES, outdated)
            if outdated:
                self.profile_chart.clear()
                self.average_caption.setText(
                    "Outdated: the cells or settings have changed. Press Average."
                )
        if self._is_following:
            if not self.status.is_error:
                self.show_summary()
            self._probe()

    # ---- Along the outline ----

    def _clear_edge(self, caption: str) -> None:
        self._probing.cancel()
        self.edge_chart.clear()
        self.edge_caption.setText(caption)
        if self.workspace.viewer is not None:
            remove_results(self.workspace.viewer, [EDGE_SIGNAL])

    def _probe(self) -> None:
        study = self.study
        if not study.selection:
            self._clear_edge("Click a cell in the image.")
            return
        key = study.selection[0]
        try:
            job = edge_signal_job(study.document, [key], self._reader)
        except InputError:
            self._clear_edge(f"{self._describe(key)} It has no image.")
        else:
            self._probing.start(job, partial(self._show_edge, key))

    def _describe(self, key: int) -> str:
        document, table = self.study.document, self.study.known_intensities().table
        parts = [f"Cell {self.study.listing.short_names[key]}"]
        if (held := document.nuclei_of(key)) is not None:
            parts.append("1 nucleus" if len(held.outlines) == 1 else f"{len(held.outlines)} nuclei")
        column = MEAN.of_channels(self.channel.value or "").name
        if key in table.index and column in table and pd.notna(mean := table.loc[key, column]):
            parts.append(f"mean {self.channel.value} {number(mean)}")
        return f"{', '.join(parts)}."

    def _show_edge(self, key: int, signal: pd.DataFrame) -> None:
        if not self.study.document.is_listed(key):
            return
        source, shown = self.study.source_of(key), signal_column(self.channel.value or "")
        columns = sorted(signal.columns[4:], key=lambda name: name != shown)[:MOST_CURVES]
        self.edge_chart.show_drawing(draw_edge_signal, signal, columns, source.unit)
        self.edge_caption.setText(
            f"{self._describe(key)} Its outline is dark blue where {columns[0]} is low, and "
            "yellow where it is high."
        )
        points, values = signal[["y", "x"]].to_numpy(), signal[columns[0]].to_numpy()
        name = f"{columns[0]} along the outline"
        layer = edge_layer(source, self.study.cell(key).place, points, values, name)
        show_result(self.workspace.viewer, layer, EDGE_SIGNAL)

    # ---- The average cell ----

    def average(self) -> None:
        if not self._is_following:
            raise InputError("Press Measure first.")
        self.workspace.catch_up()
        self.design.check()
        group, channel = self.study.design.group, self.channel.value or ""
        inputs = Averaged.of(self.study.document, [channel], group, "", self.relative.value)
        self.runner.start(self.study.results.job(inputs), self._show_average)

    def _show_average(self, result: Result[list[AverageCell]]) -> None:
        viewer, (average,) = self.workspace.viewer, result.value
        self.study.store(result)
        layers = list(average_layers(average, ResultSquare(self.workspace.lead_layer(), 0, 1)))
        for layer, role in zip(layers, AVERAGE_ROLES, strict=False):
            show_result(viewer, layer, role)
        remove_results(viewer, AVERAGE_ROLES[len(layers) :])
        viewer.fit_to_view()

        self.profile_chart.show_drawing(draw_profile, average)
        low, high = map(number, signal_limits(average.images))
        caption = f"The pictures run from {low} (black) to {high} (yellow)."
        if average.differences:
            caption += f" In a difference, red is brighter than {average.reference}."
        caption += f" Each {average.unit} counts the same."
        self.average_caption.setText(" ".join([caption, *average.notes]))

    def forget_results(self) -> None:
        self._is_following, self._reader = False, Reader()
        self.contents.stop()
        self.channels.value = ", ".join(self.study.document.channels)
        self._clear_edge(HOW_TO_SELECT)
        self.profile_chart.clear()
        self.average_caption.setText(HOW_TO_AVERAGE)
        self._update_soon.start()
