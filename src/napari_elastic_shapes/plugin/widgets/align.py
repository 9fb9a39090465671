"""The "Align outlines" widget."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from napari.layers import Points, Shapes

from ...errors import InputError
from ...pairwise.align_all import align_all
from ...progress import Progress
from ...settings import Comparison
from ..layers import FIRST_COLOUR, Easel, polygons, show_result
from ..state.distances import curves_of
from .base import OPTIONS, StudyWidget
from .controls import cell_field, choice, control_for

OVERLAID, GALLERY = "overlaid", "gallery"


class AlignOutlines(StudyWidget):
    action = "Align", "Turn and scale every outline onto the chosen cell, beside the image."
    shown_settings = tuple(name for name in OPTIONS if name != "metric")

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.reference = cell_field("Align to", "The cell to align to.", "the first cell")
        self.method = control_for(OPTIONS["metric"], Comparison.metric)
        self.arrangement = choice(
            "Show",
            "On top of each other, or side by side from the most similar to the least.",
            (OVERLAID, GALLERY),
        )
        self.lay_out([self.reference, self.method, self.arrangement])
        self.listen(self.study.selection_changed, self._on_selection)
        self._on_selection()

    def _on_selection(self) -> None:
        if self.study.selection:
            self.reference.value = self.study.names[self.study.selection[0]]

    def proceed(self) -> None:
        study, cells = self.study, self.study.included()
        if not cells:
            raise InputError("Every cell is excluded. Keep at least one.")
        name = self.reference.value.strip()
        reference = study.cells[study.find(name)] if name else cells[0]
        settings = replace(study.comparison, metric=self.method.value)
        easel = Easel(self.workspace.active[0].layer, 1, 0)
        features = study.identities(cell.key for cell in cells)
        gallery = self.arrangement.value == GALLERY
        title = f"Aligned to {study.names[reference.key]}"

        def work(progress: Progress) -> tuple[Shapes, Points]:
            prepared = curves_of(cells, settings, progress).prepared
            outlines, distances = align_all(
                reference.prepared(settings), prepared, settings, None, progress
            )
            order = np.argsort(distances, kind="stable")
            if gallery:
                outlines = easel.gallery([outlines[k] for k in order])
            else:
                order = order[::-1]  # the chosen cell on top
                scale, shift = easel.overlay(outlines)
                outlines = [outlines[k] * scale + shift for k in order]
            size = float(np.ptp(outlines[0], axis=0).max())
            colours = colormaps["spring"](distances[order] / (distances.max() or 1))
            colours[:, 3] = 1 if gallery else 0.5
            chosen = np.array([cells[k] is reference for k in order])
            colours[chosen] = (0.2, 0.76, 1, 1)
            width = size / (16 if gallery else 250)
            shapes = Shapes(
                **polygons(outlines),
                name=title,
                features=features.assign(distance=distances).iloc[order].reset_index(drop=True),
                face_color="transparent",
                edge_color=colours,
                edge_width=(width * (1 + chosen * (0.5 if gallery else 3))).tolist(),
                opacity=1,
                **easel.axes,
            )
            starts = np.array([outline[0] for outline in outlines])
            dots = {
                "size": size / (4 if gallery else 45),
                "face_color": FIRST_COLOUR,
                "border_width": 0,
            }
            return shapes, Points(starts, name="Start points", **dots, **easel.axes)

        self.runner.start(work, self._show)

    def _show(self, layers: tuple[Shapes, Points]) -> None:
        viewer = self.workspace.viewer
        show_result(viewer, layers[0], "aligned")
        show_result(viewer, layers[1], "start points")
        viewer.fit_to_view()
        self.show_summary(
            "The chosen cell is blue; others run from pink (alike) to yellow. "
            "Green dots mark where they start."
        )
