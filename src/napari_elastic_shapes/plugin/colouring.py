"""The colours that a widget has given to the cells."""

from collections.abc import Mapping

import numpy as np
from psygnal import Signal


class Colouring:
    """One for a viewer. Its layers show it, and the widget that coloured last owns it."""

    changed = Signal()

    def __init__(self) -> None:
        self.owner = ""
        self.colours: Mapping[int, np.ndarray] = {}  # by key
        self.filled = False  # or else only the edges have the colours, and the image shows

    def paint(self, owner: str, colours: Mapping[int, np.ndarray], filled: bool = False) -> None:
        self.owner, self.colours, self.filled = owner, colours, filled
        self.changed.emit()

    def clear(self, owner: str) -> None:
        if self.owner == owner:
            self.paint("", {})
