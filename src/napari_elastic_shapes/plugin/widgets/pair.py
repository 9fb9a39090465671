"""The "Compare pair" widget."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import Slider
from qtpy.QtWidgets import QAbstractSpinBox

from ...curves.pair import Match, match_prepared
from ...errors import InputError
from ...settings import Comparison
from ...study.derived.distances import SAMPLED_PAIRS, usual_distances
from ...study.model.doubts import checked_comparison
from ..layers import changing_shapes
from ..pictures.pair import MORPH_STEPS, PairPicture
from ..pictures.result_layers import ResultSquare, mark_outdated, result_layer, show_result
from .base import USUAL_SETTINGS
from .cells_widget import CellsWidget
from .colour_bar import ColourBar
from .controls import cell_field, text_label

PAIR = "pair"


class ComparePair(CellsWidget):
    action = "Compare", "Match two cells elastically, and draw the result beside the image."
    shown_settings = tuple(name for name in USUAL_SETTINGS if name != "metric")
    pictures = (PAIR,)

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.result, self.rank = text_label(), text_label()
        self._ranking = self.new_runner()
        self._usual: tuple[object, np.ndarray] = None, np.empty(0)  # and what they are of
        self.bar = ColourBar("The band beside cell A: how badly each stretch of it matches B.")
        self.match: Match | None = None
        self._picture: PairPicture | None = None
        self._shown: tuple[Any, ...] = ()  # what the picture is of
        self._keys: dict[str, int] = {}  # the cells that the names in the fields stood for
        slider = Slider(
            name="morph",
            label="Morph",
            max=MORPH_STEPS - 1,
            tooltip="Move along the elastic morph from A (0) to B (100).",
        )
        for readout in slider.native.findChildren(QAbstractSpinBox):
            readout.setToolTip(slider.tooltip)
        fields = [
            cell_field("first", "Cell A", "One cell of the pair.", "the first cell"),
            cell_field("second", "Cell B", "The other cell.", "the second cell"),
        ]
        self.lay_out([*fields, slider], self.result, self.rank, self.bar)
        self._follow_soon = self.timer(0, self._follow)
        slider.changed.connect(self._show_morph)
        events = self.study.events
        self.listen(events.selection, self._on_selection)
        self.listen(events.cells, self._follow_names)
        for signal in events.cells, events.settings, events.decisions:
            self.listen(signal, self._on_study)
        self._on_selection()

    @property
    def busy(self) -> bool:
        return super().busy or self._follow_soon.pending

    def _on_selection(self) -> None:
        """Two selected cells are the pair; one takes the place of the older of the two."""
        selected = {self.study.listing.names[key]: key for key in self.study.selection[:2]}
        names, shown = list(selected), (self.first.value, self.second.value)
        if len(names) == 1 and names[0] not in shown:
            names = [name for name in (*shown, *names) if name][-2:]
        elif len(names) < 2:
            return
        self._keys |= selected
        self.first.value, self.second.value = [*names, ""][:2]
        self._on_study()

    def _follow_names(self) -> None:
        """After a renumbering, the fields still name the same cells."""
        names, keys, self._keys = self.study.listing.names, self._keys, {}
        for field in self.first, self.second:
            key = keys.get(field.value.strip())
            if key is not None:
                field.value = names[key] if key in self.study.listing.outlines else ""
                self._keys[field.value] = key
        self._keys.pop("", None)

    def _on_study(self) -> None:
        self._follow_soon.start()

    def _follow(self) -> None:
        if self._shown and not self.closed:
            self.guarded(self._compare)

    def _pair(self) -> tuple[int, int]:
        names = [field.value.strip() for field in (self.first, self.second)]
        self._keys = {name: self.counted_key(name) for name in names if name}
        spare = (
            key for key in self.study.document.counted_shapes() if key not in self._keys.values()
        )
        a, b = (self._keys.get(name) or next(spare, None) for name in names)
        if a is None or b is None:
            raise InputError("A pair needs two cells, and there is only one. Add or keep another.")
        return a, b

    def proceed(self) -> None:
        self._compare(anew=True)
        if self.study.selection:  # or other cells would bear the pair's colours in the image
            self.study.select(self._pair())

    def _compare(self, anew: bool = False) -> None:
        try:
            keys = self._pair()
        except InputError:
            self._clear_text()
            mark_outdated(self.workspace.viewer, self.pictures, True)
            self._shown = self._shown and (None,)
            raise
        listing = self.study.listing
        shapes = self.study.document.shapes({key: listing.outlines[key] for key in keys})
        a, b = (shapes[key] for key in keys)
        ids = listing.names[keys[0]], listing.names[keys[1]]
        settings = replace(checked_comparison(self.study.document), metric="elastic")
        if anew or (a, b, ids, settings) != self._shown:
            self._shown = a, b, ids, settings
            self.runner.start(
                lambda _: match_prepared(a.prepared(settings), b.prepared(settings), settings),
                partial(self._show, ids, anew),
            )
        self._measure_others(settings)

    def _clear_text(self) -> None:
        self._ranking.cancel()
        self.result.setText("")
        self.rank.setText("")

    def _measure_others(self, settings: Comparison) -> None:
        outlines = list(self.study.document.counted_shapes().values())

        def done(distances: np.ndarray) -> None:
            self._usual = (outlines, settings), distances
            self._show_rank()

        if self._usual[0] != (outlines, settings):
            self._usual = None, np.empty(0)
            self._ranking.start(lambda _: usual_distances(outlines, settings), done)

    def _show_rank(self) -> None:
        others, text = self._usual[1], ""
        if self.match is not None and len(others) > 1:
            share = (others < self.match.distance - 1e-6).mean()
            pairs = f"{len(others):,} {'random ' if len(others) == SAMPLED_PAIRS else ''}pairs"
            text = f"These two cells differ more than {share:.0%} of {pairs} in this study. "
            text += f"The median distance of those pairs is {np.median(others):.3f}."
        self.rank.setText(text)

    def _show_morph(self) -> None:
        layer = result_layer(self.workspace.viewer, PAIR)
        if layer is not None and self._picture is not None:
            with changing_shapes(self.workspace.viewer, layer):
                self._picture.show_morph(layer, self.morph.value)

    def _show(self, ids: tuple[str, str], anew: bool, found: Match) -> None:
        viewer = self.workspace.viewer
        if not self.study.compared:
            return
        self.match = found
        self._picture = PairPicture(found, ResultSquare(self.workspace.lead_layer(), 0, 1))
        colours_of = partial(self.bar.colours, "Local mismatch")
        hidden = not anew and not getattr(result_layer(viewer, PAIR), "visible", False)
        show_result(viewer, self._picture.layer(ids, colours_of, self.morph.value), PAIR, hidden)
        if anew:
            viewer.fit_to_view()
        self.status.say("")
        self._show_rank()
        how = "mirrored and turned" if found.reflected else "turned"
        self.result.setText(
            f"Elastic distance {found.distance:.4f} between {ids[0]} (green) and {ids[1]} "
            f"(blue, {how} {np.degrees(found.rotation):.0f}°)."
        )

    def outcome(self) -> Match | None:
        """As from `match`."""
        return self.match

    def forget_results(self) -> None:
        self.match = self._picture = None
        self._shown, self._keys = (), {}
        self.first.value = self.second.value = ""
        self._clear_text()
        self.bar.hide()
