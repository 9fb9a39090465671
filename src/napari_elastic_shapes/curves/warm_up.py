"""Load or compile the kernels before work begins, and say so when compiling."""

from typing import Any

import numpy as np
from numba.core import event

from ..progress import Progress
from ..settings import Comparison
from .curve_set import CurveSet
from .prepare import prepare

COMPILING = "Compiling the shape engine for this computer (first use only, about 20 s)"


class _Announcer(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith(__package__):
            self._progress(COMPILING, 0, 0)

    def on_end(self, happening: Any) -> None:
        pass


def warm_up(settings: Comparison, progress: Progress) -> None:
    """Compare two small shapes the way that `settings` asks."""
    quick = Comparison(n_points=16, metric=settings.metric)
    square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    with event.install_listener("numba:compile", _Announcer(progress)):
        curves = CurveSet([prepare(square, quick), prepare(square * [1, 2], quick)], quick)
        curves.distances(np.array([0]), np.array([1]))
