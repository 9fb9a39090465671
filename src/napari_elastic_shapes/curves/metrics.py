"""The table of metrics. To add one, `register` it here: every function, flag and widget follows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..settings import METRIC_TABLE, Comparison
from . import elastic, rigid
from .packed import PackedCurves
from .prepare import Prepared


@dataclass(frozen=True)
class Metric:
    """One way to measure the distance between two outlines.

    Attributes
    ----------
    name : str
        The value of the `metric` setting.
    energies : callable
        ``energies(curves, first, second)`` gives the squared distance by shape alone between
        ``curves.curves[first[k]]`` and ``curves.curves[second[k]]``, for every k. Several threads
        call it at once. The `CurveSet` sees to symmetry, mirror images and size.
    align : callable
        ``align(reference, other, settings)`` gives `other` as (n, 2) points on `reference`,
        starting where it meets the reference's first node; and their whole distance, which
        `fit.distance_from` makes of an energy.
    seconds_a_pair : callable
        ``seconds_a_pair(nodes, settings)`` guesses the time of one energy, for outlines of so
        many nodes. It only sets how often the work reports its progress.
    methods : str
        A sentence for a report's methods, without its full stop, so that settings can follow.
    """

    name: str
    energies: Callable[[PackedCurves, np.ndarray, np.ndarray], np.ndarray]
    align: Callable[[Prepared, Prepared, Comparison], tuple[np.ndarray, float]]
    seconds_a_pair: Callable[[float, Comparison], float]
    methods: str


METRICS: dict[str, Metric] = METRIC_TABLE


def register(metric: Metric) -> None:
    """Offer a metric in this process. A cluster's workers know only those that they register."""
    if metric.name in METRICS:
        raise ValueError(f"There is already a metric named {metric.name!r}. Choose another name.")
    METRICS[metric.name] = metric


register(
    Metric(
        name="elastic",
        energies=elastic.energies,
        align=elastic.aligned,
        seconds_a_pair=elastic.seconds_a_pair,
        methods="Shapes were compared by the L2 distance between their square-root velocities, "
        "minimised over start, rotation and warp (Doğan, Bernal and Hagwood, arXiv:2501.17779)",
    )
)
register(
    Metric(
        name="rigid",
        energies=rigid.energies,
        align=rigid.aligned,
        seconds_a_pair=rigid.seconds_a_pair,
        methods="Shapes were compared by their root mean square gap after rigid alignment",
    )
)
