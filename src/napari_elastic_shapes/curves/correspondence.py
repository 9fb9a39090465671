"""Which points of two outlines belong together."""

import numpy as np

from ..settings import Comparison
from .elastic import Match, b_on_a
from .metrics import METRICS
from .polygon import along, to_complex, to_points
from .prepare import Prepared


def matched_points(found: Match, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` points of a from its first node, and the points of `b_on_a` that they match."""
    on_a = np.arange(count) * len(found.a) / count
    points_a = along(to_complex(found.a), on_a)
    points_b = along(to_complex(b_on_a(found)), found._on_b(on_a))
    return to_points(points_a), to_points(points_b)


def matched_in_place(found: Match) -> np.ndarray:
    """For each vertex of a, the point that it matches, where outline b itself lies."""
    return found._in_place(np.arange(len(found.a)))


def aligned(reference: Prepared, other: Prepared, settings: Comparison) -> tuple[np.ndarray, float]:
    """`other` on `reference`, from the point that meets its first node; and their distance."""
    return METRICS[settings.metric].align(reference, other, settings)
