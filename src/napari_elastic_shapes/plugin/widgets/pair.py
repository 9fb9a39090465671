"""The "Compare pair" widget."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import Slider
from napari.layers import Shapes
from qtpy.QtWidgets import QAbstractSpinBox

from ...curves.correspondence import b_on_a, matched_points
from ...curves.morph import local_mismatch, morph
from ...curves.pair import Match, match_prepared
from ...errors import InputError
from ..layers import (
    FIRST_COLOUR,
    SECOND_COLOUR,
    Easel,
    drawable,
    polygons,
    result_layer,
    show_result,
)
from ..state.cells import Cell
from .base import OPTIONS, StudyWidget
from .colour_bar import ColourBar
from .controls import cell_field, form, text_label

LINKS = 50


class ComparePair(StudyWidget):
    action = "Compare", "Match two cells elastically, and draw the result beside the image."
    shown_settings = tuple(name for name in OPTIONS if name != "metric")

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.first = cell_field("Cell A", "One cell of the pair.", "the first cell")
        self.second = cell_field("Cell B", "The other cell.", "the second cell")
        self.result = text_label()
        self.match: Match | None = None
        self._shown: tuple[Any, ...] = ()
        self.bar = ColourBar("The band along cell A: how badly each stretch of it matches B.")
        self.slider = Slider(
            label="Morph", max=100, tooltip="Move along the elastic morph from A (0) to B (100)."
        )
        for readout in self.slider.native.findChildren(QAbstractSpinBox):
            readout.setToolTip(self.slider.tooltip)
        self.slider.changed.connect(self._show_morph)
        self._morph = np.empty((0, 0, 2))
        self._morphing = form(self.slider)
        self.lay_out([self.first, self.second], self.result, self.bar, self._morphing)
        self.listen(self.study.selection_changed, self._on_selection)
        for signal in self.study.cells_changed, self.study.settings_changed:
            self.listen(signal, self._follow)
        self.listen(self.study.decisions_changed, self._follow)
        self._on_selection()

    def _on_selection(self) -> None:
        """Two selected cells are the pair; one takes the place of the older of the two."""
        names = [self.study.names[key] for key in self.study.selection[:2]]
        if len(names) == 1 and names[0] not in (self.first.value, self.second.value):
            names = [name for name in (self.first.value, self.second.value, *names) if name][-2:]
        elif len(names) < 2:
            return
        self.first.value, self.second.value = [*names, ""][:2]
        self._follow()

    def _follow(self) -> None:
        if self._shown and self.study.active and not self.closed:
            self.guarded(self._compare)

    def _pair(self) -> tuple[Cell, Cell]:
        study, fields = self.study, (self.first, self.second)
        named = [study.cells[study.find(f.value)] if f.value.strip() else None for f in fields]
        spare = (cell for cell in study.included() if cell not in named)
        a, b = (cell or next(spare, None) for cell in named)
        if a is None or b is None:
            raise InputError("A pair takes two cells, and there is only one. Add or keep another.")
        return a, b

    def proceed(self) -> None:
        self._shown = ()
        self._compare()

    def _compare(self) -> None:
        a, b = self._pair()
        settings = replace(self.study.comparison, metric="elastic")
        if (a, b, settings) != self._shown:
            refit, self._shown = not self._shown, (a, b, settings)
            self.runner.start(
                lambda _: match_prepared(a.prepared(settings), b.prepared(settings), settings),
                partial(self._show, a, b, refit),
            )

    def _show_morph(self) -> None:
        layer = result_layer(self.workspace.viewer, "morph")
        if layer is not None and len(self._morph):
            kind, vertices = drawable(self._morph[self.slider.value])
            width = float(np.ptp(vertices, axis=0).max()) / 150
            layer.data = []
            layer.add(vertices, shape_type=kind, face_color="gray", edge_width=width)

    def _show(self, a: Cell, b: Cell, refit: bool, found: Match) -> None:
        if a.key not in self.study.cells or b.key not in self.study.cells:
            return
        self.match, viewer = found, self.workspace.viewer
        names = self.study.names[a.key], self.study.names[b.key]
        easel = Easel(self.workspace.active[0].layer, 0, 1)
        scale, shift = easel.overlay([found.a, b_on_a(found)])
        width = easel.size / 150
        caption = f"{names[0]} and {names[1]}: {found.distance:.3f}"
        links = np.stack(matched_points(found, LINKS), axis=1) * scale + shift
        links = links[np.abs(links[:, 0] - links[:, 1]).max(axis=1) > width / 10]
        outlines = Shapes(
            **polygons([found.a * scale + shift, b_on_a(found) * scale + shift]),
            name="Compared pair",
            features=self.study.identities([a.key, b.key]).assign(
                distance=found.distance, caption=[caption, ""]
            ),
            text={
                "string": "{caption}",
                "color": "gray",
                "size": 10,
                "anchor": "upper_left",
                "translation": [-5 * width, 0],
            },
            face_color="transparent",
            edge_color=[FIRST_COLOUR, SECOND_COLOUR],
            edge_width=[width / 2, width],
            opacity=1,
            **easel.axes,
        )
        joined = Shapes(
            list(links),
            ndim=2,
            shape_type="line",
            name="Matched points",
            edge_color="gray",
            edge_width=width / 2,
            opacity=1,
            **easel.axes,
        )
        ring = np.vstack([found.a, found.a[:1]]) * scale + shift
        mismatch = np.sqrt(local_mismatch(found) * len(found.a))  # on the distance's own scale
        band = Shapes(
            list(np.stack([ring[:-1], ring[1:]], axis=1)),
            shape_type="line",
            name="Local mismatch",
            features={"mismatch": mismatch},
            edge_color=self.bar.colours("Local mismatch", mismatch),
            edge_width=5 * width,
            opacity=1,
            **easel.axes,
        )
        self._morph = morph(found, 101) * scale + shift
        between = Shapes(ndim=2, name="Morph", opacity=0.45, **easel.axes)
        show_result(viewer, between, "morph")
        self._show_morph()
        show_result(viewer, band, "mismatch")
        show_result(viewer, joined, "matched points")
        show_result(viewer, outlines, "pair")
        if refit:
            viewer.fit_to_view()
        self.status.say("")
        self.result.setText(
            f"Elastic distance {found.distance:.4f} between {names[0]} (green) and {names[1]} "
            f"(blue, {'mirrored and ' * found.reflected}turned {np.degrees(found.rotation):.0f}°)."
        )
