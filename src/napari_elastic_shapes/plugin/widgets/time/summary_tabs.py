"""What all tracks together show: which signal leads, and any measure against time."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from ....errors import InputError
from ....measures.registry import MEASURES, measures_of, record_of
from ....motion.edge import CURVATURE, VELOCITY, EdgeMotion
from ....motion.lags import LagCorrelation
from ....outlines.tracks import Track
from ....progress import Progress
from ....report.time_charts import draw_lags, draw_time_course
from ....report.time_section import describe_lags
from ....study.derived import track_tables
from ....study.derived.motion import Moved, require_tracks
from ....study.derived.results import Result
from ....study.model.doubts import length_unit_of
from ....study.model.timing import intervals_of
from ..cells_widget import CellsWidget
from ..chart import Chart
from ..controls import choice, stacked, text_label


class LagTab:
    def __init__(self, widget: CellsWidget, channels: Any) -> None:
        self._widget, self._study = widget, widget.study
        self._runner = widget.new_runner()
        self._asked: tuple[Any, ...] = ()
        self.found: dict[str, LagCorrelation] = {}
        tooltip = "One of the two values at the edge that are correlated."
        self.first = choice("", tooltip, lambda own: [VELOCITY, CURVATURE, *channels(own)])
        self.second = choice("", tooltip, lambda own: [*channels(own), CURVATURE, VELOCITY])
        self.chart = Chart(
            widget, "The mean correlation at each lag, with its 95% interval over tracks."
        )
        self.caption = text_label()
        self.page = stacked(stacked(self.first, self.second, across=True), self.chart, self.caption)
        self.page.layout().setStretchFactor(self.chart, 1)

    def clear(self, caption: str) -> None:
        self._runner.cancel()
        self._asked, self.found = (), {}
        self.chart.clear()
        self.caption.setText(caption)

    def update(self) -> None:
        document = self._study.document
        require_tracks(document)
        inputs, pair = Moved.of(document), (self.first.value, self.second.value)
        groups = track_tables.groups_of(document, inputs.courses, document.design.group)
        if (inputs, pair, groups) == self._asked:
            return
        self.clear("Correlating…")
        self._asked, job = (inputs, pair, groups), self._study.results.job(inputs)

        def work(progress: Progress) -> tuple[Result[Mapping[Track, EdgeMotion]], Any]:
            result = job(progress)
            try:
                return result, track_tables.lags_by_group(result.value, groups, *pair)
            except InputError as error:
                return result, str(error)

        self._runner.start(work, self._show)

    def _show(self, outcome: tuple[Result[Any], dict[str, LagCorrelation] | str]) -> None:
        result, found = outcome
        self._study.store(result)
        if isinstance(found, str):
            self.caption.setText(found)
            return
        self.found = found
        self.chart.show_drawing(draw_lags, found)
        self.caption.setText("\n".join(describe_lags(found)[:3]))


class CourseTab:
    def __init__(self, widget: CellsWidget) -> None:
        self._widget, self._study = widget, widget.study
        self._runner = widget.new_runner()
        self._names = ["area"]
        self.course: pd.DataFrame | None = None
        self.measure = choice("", "The measure to plot against time.", lambda _: self._names)
        self.chart = Chart(
            widget, "The mean at each time, with its 95% interval. Red: the selected cell."
        )
        self.caption = text_label()
        self.page = stacked(self.measure, self.chart, self.caption)
        self.page.layout().setStretchFactor(self.chart, 1)

    def clear(self, caption: str) -> None:
        self._runner.cancel()
        self.course = None
        self.chart.clear()
        self.caption.setText(caption)

    def update(self) -> None:
        outlines = list(self._study.document.counted().values())
        self._runner.start(
            partial(measures_of, outlines), lambda _: self._widget.with_measures(self._show)
        )

    def _selected(self, values: pd.Series) -> list[pd.Series]:
        document = self._study.document
        lineage, tracks = document.lineage, []
        intervals, _ = intervals_of(lineage.movies_of(document.compared))
        for key in (key for key in self._study.selection[:10] if key in lineage.number_of):
            frames, keys = zip(*lineage.fellows_of(key).items(), strict=True)
            times = pd.Index(frames) * intervals[lineage.movie_of[key]]
            tracks.append(values.reindex(keys).set_axis(times))
        return tracks

    def _show(self, further: pd.DataFrame) -> None:
        document = self._study.document
        cells = track_tables.measured_cells(document, further)
        self._names = track_tables.measures_in(cells)
        with self.measure.changed.blocked():
            self.measure.reset_choices()
        name = self.measure.value
        self.course = track_tables.time_course(document, cells, name, document.design.group)
        records = {**MEASURES, **self._study.known_intensities().records}
        title = record_of(name, records).label(length_unit_of(document))
        self.chart.show_drawing(draw_time_course, self.course, title, self._selected(cells[name]))
        over = "replicates" if "replicates" in self.course else "the cells of that time"
        self.caption.setText(f"The band is the mean's 95% interval over {over}.")
