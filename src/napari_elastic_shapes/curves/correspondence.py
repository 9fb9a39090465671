"""What a match says about points along its two outlines."""

import numpy as np

from ..settings import Comparison
from .pair import Match, align_prepared, match_prepared
from .polygon import to_complex, to_points
from .prepare import Prepared
from .slow_searches import correlate_by_fft


def along(polygon: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Points of a closed complex polygon at positions in vertex units."""
    return np.interp(positions, np.arange(len(polygon)), polygon, period=len(polygon))


def b_on_a(found: Match) -> np.ndarray:
    """`found.b`, turned, scaled and moved onto `found.a`."""
    return found.apply(found.b * [1, -1] if found.reflected else found.b)


def matched_points(found: Match, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` points of a from its first node, and the points of `b_on_a` that they match."""
    on_a = np.arange(count) * len(found.a) / count
    first = found.matching[0, 0]
    on_b = np.interp((on_a - first) % len(found.a) + first, *found.matching.T)
    a, b = along(to_complex(found.a), on_a), along(to_complex(b_on_a(found)), on_b)
    return to_points(a), to_points(b)


def _best_shift(a: np.ndarray, b: np.ndarray) -> float:
    """The node of b that meets a's first, where b already lies on a."""
    a = along(a, np.arange(len(b)) * len(a) / len(b))
    return float(correlate_by_fft(a - a.mean(), b - b.mean()).real.argmax())


def aligned(reference: Prepared, other: Prepared, settings: Comparison) -> tuple[np.ndarray, float]:
    """`other` on `reference`, from the point that meets its first node; and their distance."""
    if settings.metric == "elastic":
        found = match_prepared(reference, other, settings)
        points, distance = b_on_a(found), found.distance
        start = np.interp(len(found.a) if found.matching[0, 0] else 0, *found.matching.T)
    else:
        fit = align_prepared(reference, other, settings)
        points, distance = fit.apply(other[0].placed()), fit.error
        points = points[::-1] if fit.reflected else points
        start = _best_shift(to_complex(reference[0].placed()), to_complex(points))
    positions = np.append(start, np.floor(start) + 1 + np.arange(len(points) - (start % 1 == 0)))
    return to_points(along(to_complex(points), positions)), distance
