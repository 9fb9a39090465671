"""The curves of outlines, prepared only when they are asked for."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from ..curves.prepare import Prepared, prepare
from ..settings import Comparison
from .outline import Outline


class LazyCurves(Sequence[Prepared]):
    """An index gives the curve that an outline keeps. A slice gives curves that none keeps.

    A million of those would take more memory than the outlines do.
    """

    def __init__(self, outlines: Sequence[Outline], settings: Comparison) -> None:
        self.outlines, self.settings = outlines, settings

    def __len__(self) -> int:
        return len(self.outlines)

    @overload
    def __getitem__(self, index: int) -> Prepared: ...
    @overload
    def __getitem__(self, index: slice) -> list[Prepared]: ...
    def __getitem__(self, index: Any) -> Prepared | list[Prepared]:
        if isinstance(index, slice):
            return [
                prepare(each.pixels @ each.linear.T, self.settings) for each in self.outlines[index]
            ]
        return self.outlines[index].prepared(self.settings)

    def placed(self, row: int) -> np.ndarray:
        """One outline as it is compared, where it lies."""
        return self[row][0].placed()
