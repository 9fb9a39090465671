"""A cell and its identity."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...curves.prepare import Prepared, prepare
from ...outlines.collection import Outline
from ...settings import Comparison


class Key(NamedTuple):
    """Which cell this is. It outlives edits, and is never a row number."""

    source: int
    place: tuple[int, ...]  # its plane's index along the leading axes
    label: int


@dataclass(frozen=True, eq=False)
class Cell:
    """One version of a cell's outline. An edit makes a new one, so `is` tells what changed."""

    key: Key
    pixels: np.ndarray  # (n, 2), in its layer's data coordinates
    linear: np.ndarray  # (2, 2), from those to physical units
    flags: dict[str, bool] = field(default_factory=dict)
    digest: str = ""  # of the label's pixels when this outline was traced or drawn
    trace: np.ndarray | None = None
    drawn: tuple[str, np.ndarray] | None = None  # shape type and vertices, if made by hand
    _prepared: dict[Comparison, Prepared] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def points(self) -> np.ndarray:
        """The outline in physical units."""
        return self.pixels @ self.linear.T

    @cached_property
    def box(self) -> np.ndarray:
        """Lowest and highest row and column, in pixels."""
        return np.array([self.pixels.min(axis=0), self.pixels.max(axis=0)])

    @cached_property
    def measures(self) -> dict[str, Any]:
        """Area, perimeter and flags."""
        return Outline(self.points, self.flags).measured()

    def prepared(self, settings: Comparison) -> Prepared:
        found = self._prepared.get(settings)
        if found is None:
            found = prepare(self.points, settings, f"Cell {self.key.label}")
            self._prepared.clear()
            self._prepared[settings] = found
        return found
