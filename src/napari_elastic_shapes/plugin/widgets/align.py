"""The "Align outlines" widget."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import CheckBox
from matplotlib import colormaps
from napari.layers import Points, Shapes

from ...errors import InputError
from ...measures.registry import measures_of
from ...outlines.collection import IDENTITY
from ...progress import Progress
from ...study.derived.alignment import Aligned, Alignment
from ...study.derived.results import Result
from ...study.model import tables
from ..pictures.result_layers import (
    ResultSquare,
    mark_outdated,
    remove_results,
    result_layer,
    show_result,
)
from ..polygons import FIRST_COLOUR, as_keywords, drawable
from .cells_widget import CellsWidget
from .controls import Banner, cell_field, choice

OVERLAID, GALLERY = "overlaid", "gallery"
ALIGNED, STARTS = "aligned", "start points"
REFERENCE_COLOUR = (0.2, 0.76, 1, 1)


@dataclass(frozen=True)
class _Pictures:
    result: Result[Alignment]
    outlines: Shapes
    starts: Points
    remark: str


def _layers(
    outlines: list[np.ndarray],
    features: pd.DataFrame,
    reference: int,
    square: ResultSquare,
    as_gallery: bool,
) -> tuple[Shapes, Points]:
    distances = features["distance"].to_numpy()
    order = np.argsort(distances, kind="stable")
    if as_gallery:
        placed = square.gallery([outlines[row] for row in order])
    else:
        order = order[::-1]  # the chosen cell on top
        scale, shift = square.overlay(outlines)
        placed = [outlines[row] * scale + shift for row in order]
    size = float(np.ptp(placed[0], axis=0).max())
    colours = colormaps["spring"](distances[order] / (distances.max() or 1))
    colours[:, 3] = 1 if as_gallery else 0.5
    colours[order == reference] = REFERENCE_COLOUR
    widths = np.full(len(order), size / 16 if as_gallery else size / 250)
    widths[order == reference] *= 1.5 if as_gallery else 4
    shapes = Shapes(
        **as_keywords([drawable(outline) for outline in placed]),
        name=f"Aligned to {features['id'][reference]}",
        features=features.iloc[order].reset_index(drop=True),
        face_color="transparent",
        edge_color=colours,
        edge_width=widths.tolist(),
        opacity=1,
        **square.axes,
    )
    starts = Points(
        np.array([outline[0] for outline in placed]),
        name="Start points",
        size=size / 4 if as_gallery else size / 45,
        face_color=FIRST_COLOUR,
        border_width=0,
        **square.axes,
    )
    return shapes, starts


class AlignOutlines(CellsWidget):
    action = "Align", "Turn and scale every outline onto the chosen cell, beside the image."
    upfront_settings = ("metric",)
    pictures = ALIGNED, STARTS

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.banner = Banner()
        self._shown_for: tuple[str, list[str]] | None = None
        self._remark = ""
        self._check_soon = self.timer(0, self._check_currency)
        tooltip = "The cell to align to. Left empty, it is the most typical cell."
        controls = [
            cell_field("reference", "Align to", tooltip, "the medoid"),
            choice(
                "Show",
                "On top of each other, or side by side from the most similar to the least.",
                (OVERLAID, GALLERY),
                "arrangement",
            ),
            CheckBox(
                name="start_points",
                text="Mark start points",
                tooltip="Add a layer with the point at which each outline's matching starts.",
            ),
        ]
        self.lay_out(controls, self.banner)
        events = self.study.events
        self.listen(events.selection, self._on_selection)
        for signal in events.cells, events.decisions, events.settings, self.reference.changed:
            self.listen(signal, self._on_study)

    def _on_selection(self) -> None:
        """Only while it is in view: a click elsewhere is no choice of reference."""
        if self.study.selection and not self.native.visibleRegion().isEmpty():
            self.reference.value = self.study.listing.names[self.study.selection[0]]

    def _wording(self) -> tuple[str, list[str]]:
        """What the picture shows besides the result: the chosen name, and all the cells' names."""
        return self.reference.value.strip(), self.study.ids

    def proceed(self) -> None:
        study, wording = self.study, self._wording()
        if not wording[1]:
            raise InputError("Every cell is excluded. Keep at least one.")
        reference = self.counted_key(wording[0]) if wording[0] else None
        has_matrix = study.distances is not None and study.distances.matrix is not None
        inputs = Aligned.of(study.document, reference, has_matrix and study.distances_are_current())
        job, square = study.results.job(inputs), ResultSquare(self.workspace.lead_layer(), 1, 0)
        cells = tables.cell_table(study.document, inputs.cells.keys).reset_index(drop=True)
        cells = cells[[column for column in ("id", *IDENTITY) if column in cells]]
        as_gallery = self.arrangement.value == GALLERY

        def work(progress: Progress) -> _Pictures:
            result = job(progress)
            row, how, outlines, gaps = result.value
            name = cells["id"][row]
            remark = f"Cell {name} ({how}) is blue; others run from pink (alike) to yellow."
            features = cells.assign(distance=gaps).join(
                measures_of(inputs.cells.outlines, progress)
            )
            return _Pictures(result, *_layers(outlines, features, row, square, as_gallery), remark)

        self.runner.start(work, lambda pictures: self._show(wording, pictures))

    def _show(self, wording: tuple[str, list[str]], pictures: _Pictures) -> None:
        viewer = self.workspace.viewer
        self.study.store(pictures.result)
        self._shown_for, self._remark = wording, pictures.remark
        show_result(viewer, pictures.outlines, ALIGNED)
        if self.start_points.value:
            show_result(viewer, pictures.starts, STARTS)
        else:
            remove_results(viewer, [STARTS])
        viewer.fit_to_view()
        self._check_currency()
        self.show_summary()

    def outcome(self) -> Shapes:
        """The layer of aligned outlines."""
        return result_layer(self.workspace.viewer, ALIGNED)

    def remarks(self) -> list[str]:
        return [self._remark]

    def forget_results(self) -> None:
        self._shown_for, self._remark = None, ""
        self.reference.value = ""
        self.banner.say("")

    def _on_study(self, *_: Any) -> None:
        self._check_soon.start()

    def _check_currency(self) -> None:
        if self._shown_for is None or self.workspace.viewer is None:
            return
        outdated = not self.study.results.is_current(Aligned) or self._shown_for != self._wording()
        self.banner.say(
            "Outdated: cells or settings have changed. Press Align." if outdated else ""
        )
        mark_outdated(self.workspace.viewer, self.pictures, outdated)
