"""A range of a measure: two fields, and a slider between them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from magicgui.widgets import LineEdit
from qtpy.QtCore import Qt
from superqt import QRangeSlider
from superqt.utils import signals_blocked

from ...errors import InputError
from .controls import stacked

STEPS = 200  # of the slider, which moves through the cells in order, so that outliers take no room


def _limit(field: LineEdit, unset: float) -> float:
    try:
        limit = float(field.value) if field.value.strip() else unset
    except ValueError:
        limit = np.nan
    if np.isnan(limit):
        raise InputError(f"{field.value!r} is not a number. Write it like 12.5, or leave it empty.")
    return limit


class RangeChoice:
    def __init__(
        self, values: Callable[[], pd.Series], changed: Callable[[], None], tooltip: str
    ) -> None:
        """`values` gives the measure of each cell."""
        self._values = values
        self.low = LineEdit(tooltip="The low end of the range. Empty is no limit.")
        self.high = LineEdit(tooltip="The high end of the range. Empty is no limit.")
        for field, hint in (self.low, "from"), (self.high, "to"):
            field.native.setPlaceholderText(hint)
            field.max_width = 70
            field.changed.connect(lambda: changed())
        self.slider = QRangeSlider(Qt.Orientation.Horizontal)
        self.slider.setToolTip(tooltip)
        self.slider.setRange(0, STEPS)
        self.slider.setValue((0, STEPS))
        self.slider.valueChanged.connect(self._on_slider)
        self.native = stacked(self.low, self.slider, self.high, across=True)

    def reset(self) -> None:
        with signals_blocked(self.slider):  # the new column may hold text
            self.slider.setValue((0, STEPS))
        self.low.value = self.high.value = ""

    def _on_slider(self, ends: tuple[int, int]) -> None:
        if len(values := self._values().dropna()):
            limits = values.quantile(np.divide(ends, STEPS))
            for field, end, limit in zip((self.low, self.high), ends, limits, strict=True):
                field.value = "" if end in (0, STEPS) else f"{limit:.4g}"

    def within(self) -> pd.Series:
        """Whether each cell that has a value is in the range."""
        low, high = _limit(self.low, -np.inf), _limit(self.high, np.inf)
        if low > high:
            raise InputError(f"The range from {low:g} to {high:g} is empty. Swap its ends.")
        values = self._values().dropna()
        if len(values) and not self.slider.isSliderDown():  # the limits were typed
            ends = (values < low).mean(), (values <= high).mean()
            with signals_blocked(self.slider):
                self.slider.setValue(tuple(round(STEPS * end) for end in ends))
        return values.between(low, high)

    @property
    def is_set(self) -> bool:
        return bool(self.low.value.strip() or self.high.value.strip())
