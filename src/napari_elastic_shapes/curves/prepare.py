"""From an outline as given to the polygon that is compared."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..settings import Comparison
from .kernels.memory import block
from .kernels.resample import resample
from .polygon import clean, mirrored, to_points

SPLINE_SAMPLES = 16  # for each node
BYTES_A_VERTEX, BYTES_A_SMOOTHING = 80, 1024  # that resampling takes, besides those for the nodes


@dataclass(frozen=True, eq=False)
class Curve:
    """A counter-clockwise polygon, with the way back to the outline that it came from."""

    nodes: np.ndarray  # complex; about the origin, and of about unit perimeter
    centre: complex
    perimeter: float  # of the outline as given
    start: float  # where searches begin, in node units
    source: np.ndarray  # each node's share of the way round from the outline's first vertex
    backwards: bool  # whether the outline was given clockwise
    roundness: float  # the same in any pose, so it can decide which of a pair goes first

    def placed(self) -> np.ndarray:
        """(n, 2) nodes in the outline's own frame."""
        return to_points(self.nodes * self.perimeter + self.centre)


# An outline's curve and, where reflection is allowed, that of its mirror image.
Prepared = tuple[Curve, ...]


def _spline(polygon: np.ndarray, arc: np.ndarray, samples: int) -> np.ndarray:
    """The periodic cubic spline through the vertices, as a fine polygon."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(arc, to_points(np.append(polygon, polygon[0])), bc_type="periodic")
    pieces = math.ceil(samples / len(polygon))
    points = spline(arc[:-1, None] + np.diff(arc)[:, None] * np.arange(pieces) / pieces)
    return clean(points.reshape(-1, 2))


def _resampled(polygon: np.ndarray, count: int | None, settings: Comparison) -> Curve:
    size = count or len(polygon)
    nodes, source = np.empty(size, complex), np.empty(size)
    smoothing = float(settings.smoothing)
    memory = block(count or 0, BYTES_A_VERTEX * len(polygon) + int(BYTES_A_SMOOTHING * smoothing))
    centre, perimeter, area, start = resample(
        polygon, count is None, smoothing, not settings.rotation, nodes, source, memory
    )
    return Curve(nodes, centre, perimeter, start % size, source, area < 0, abs(area))


def _curve(polygon: np.ndarray, settings: Comparison) -> Curve:
    count = settings.n_points
    if count is None or settings.interpolation != "cubic":
        return _resampled(polygon, count, settings)
    given = _resampled(polygon, None, settings)
    spline = _spline(given.nodes, np.append(given.source, 1), SPLINE_SAMPLES * count)
    curve = _resampled(spline, count, settings)
    nodes = curve.nodes * curve.perimeter + curve.centre
    return replace(given, nodes=nodes, start=0.0, source=curve.source)


def prepare(outline: ArrayLike, settings: Comparison, name: str = "The outline") -> Prepared:
    """Clean, orient, smooth and resample an outline. Errors call it `name`."""
    polygon = clean(outline, name)
    forms = [polygon, mirrored(polygon)] if settings.reflection else [polygon]
    return tuple(_curve(form, settings) for form in forms)
