"""The kymographs of the selected cell."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ....curves.polygon import ellipse
from ....errors import InputError
from ....motion.edge import CURVATURE, VELOCITY, EdgeMotion
from ....outlines.tracks import Track
from ....report.time_charts import draw_kymographs, times_of
from ....study.derived.motion import Moved
from ....study.derived.results import Result
from ...pictures.motion import EDGE_MOTION, in_pixels, motion_layer
from ...pictures.overlays import clear_overlay, draw_overlay
from ...pictures.result_layers import remove_results, show_result
from ...polygons import drawable
from ..cells_widget import CellsWidget
from ..chart import Chart
from ..controls import choice, stacked, text_label

PLACE = "place on the edge"  # the role of the ring that marks it
RING_COLOUR, NOW_COLOUR = "#ffff00", "#10a040"
ROLES = EDGE_MOTION, PLACE
HOW_TO_SELECT = "Click a cell in the image to see how its edge moves."


class EdgeTab:
    def __init__(self, widget: CellsWidget, channels: Any) -> None:
        """`channels` gives the choices of a drop-down."""
        self._widget, self._study, self._workspace = widget, widget.study, widget.workspace
        self._runner = widget.new_runner()
        self._inputs: Moved | None = None
        self.motion: EdgeMotion | None = None
        self.axes: list[Any] = []
        self._lines: list[Any] = []
        self.channel = choice("Signal", "The channel in the third kymograph.", channels, "channel")
        self.chart = Chart(widget, "Click to go to that frame, and to that place on the edge.")
        self.caption = text_label()
        self.page = stacked(self.chart, self.caption)
        self.page.layout().setStretchFactor(self.chart, 1)
        self.chart.mpl_connect("button_press_event", self._on_click)
        self.channel.changed.connect(self._draw)
        widget.listen(self._workspace.viewer.dims.events.point, self._mark_frame)

    def clear(self, caption: str) -> None:
        self._runner.cancel()
        self._inputs, self.motion, self.axes, self._lines = None, None, [], []
        self.chart.clear()
        self.caption.setText(caption)
        if self._workspace.viewer is not None:
            remove_results(self._workspace.viewer, ROLES)

    def update(self) -> None:
        """Show the selected cell. With none, the last one stays for as long as it counts."""
        document = self._study.document
        shown = filter(None, self._inputs.courses[0].keys) if self._inputs else ()
        key = next(iter(self._study.selection or filter(document.is_listed, shown)), None)
        if key is None:
            self.clear(HOW_TO_SELECT)
            return
        try:
            inputs = Moved.of_cell(document, key)
        except InputError as error:
            self.clear(str(error))
            return
        if inputs != self._inputs:
            self._inputs, self.motion = inputs, None
            self._runner.start(self._study.results.job(inputs), self._show)
        elif self.motion is not None:  # its family may have changed
            self.caption.setText(self._describe(inputs.courses[0].track, self.motion))

    def _describe(self, track: Track, motion: EdgeMotion) -> str:
        lineage = self._study.document.lineage
        movie = next(each for each in lineage.movies if each.track(track.number) == track)
        text = f"Track {track.number}, frames {motion.frames[0]} to {motion.frames[-1]}"
        if parent := movie.parents.get(track.number):
            text += f", daughter of {parent}"
        if daughters := [str(each) for each, own in movie.parents.items() if own == track.number]:
            text += f", mother of {' and '.join(daughters)}"
        return " ".join([f"{text}. Red moves out, and blue moves in.", *motion.notes])

    def _show(self, result: Result[Mapping[Track, EdgeMotion]]) -> None:
        assert self._inputs is not None
        key = self._inputs.courses[0].keys[0] or 0
        if (
            not self._study.document.is_listed(key)
            or self._inputs.now(self._study.document) != self._inputs
        ):
            return  # it has changed meanwhile, and another update is due
        ((track, self.motion),) = result.value.items()
        self._draw()
        self.caption.setText(self._describe(track, self.motion))
        source, depth = self._study.source_of(key), self._study.cell(key).place[1:]
        clear_overlay(self._workspace.viewer, PLACE)
        layer = motion_layer(source, depth, self.motion, VELOCITY)
        show_result(self._workspace.viewer, layer, EDGE_MOTION)

    def _draw(self, *_: Any) -> None:
        if self.motion is not None:
            names = [VELOCITY, CURVATURE]
            names += [self.channel.value] if self.channel.value in self.motion.channels else []
            self.chart.show_drawing(draw_kymographs, self.motion, names, then=self._add_lines)

    def _add_lines(self, axes: Any) -> None:
        assert self.motion is not None
        self.axes, start = axes, times_of(self.motion)[0][0]
        self._lines = [each.axvline(start, color=NOW_COLOUR, lw=1.2) for each in axes]
        self._mark_frame()

    def _mark_frame(self, *_: Any) -> None:
        if self.motion is None or self._inputs is None or not self._lines:
            return
        keys, picker = self._inputs.courses[0].keys, self._workspace.picker
        frame = picker.frame_on_show(keys[0] or 0)
        rows = np.flatnonzero(self.motion.frames == frame)
        for line in self._lines:
            line.set_visible(len(rows) > 0)
            line.set_xdata(
                np.repeat(times_of(self.motion)[0][rows[:1]], 2) if len(rows) else [0, 0]
            )
        self.chart.draw_idle()

    def _on_click(self, event: Any) -> None:
        if self.motion is not None and event.inaxes in self.axes:
            row = int(np.abs(times_of(self.motion)[0] - event.xdata).argmin())
            nodes = self.motion.points.shape[1]
            node = min(int(event.ydata / 100 * nodes), nodes - 1)
            self._widget.guarded(partial(self.go_to, row, node))

    def go_to(self, row: int, node: int) -> None:
        """Show a row's frame, and ring a node there."""
        assert self._inputs is not None
        assert self.motion is not None
        key, viewer = self._inputs.courses[0].keys[row], self._workspace.viewer
        if key is None:
            raise InputError(f"This track has no usable cell in frame {self.motion.frames[row]}.")
        self._study.select([key])
        self._workspace.picker.go_to(key)
        source, outline = self._study.source_of(key), self._study.document.outline(key)
        radius = np.ptp(outline.box, axis=0).max() / 12
        centre = in_pixels(source, self.motion.points[row, node])
        ring = drawable(ellipse(centre, *(radius * np.eye(2)))[::8], self._study.cell(key).place)
        clear_overlay(viewer, PLACE)
        model = self._workspace.views[source].layer
        draw_overlay(viewer, PLACE, "Place on the edge", model, [ring], RING_COLOUR, 3)
