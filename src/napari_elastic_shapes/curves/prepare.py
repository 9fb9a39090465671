"""From an outline as given to the polygon that is compared."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..settings import Comparison
from .kernels.resample import arc_lengths, low_pass, natural_start, sample
from .polygon import clean, mirrored, signed_area, to_points

SPLINE_SAMPLES = 16  # for each node
FINE_SAMPLES = 1024  # on which to smooth, within 2 to 8 for each node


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


def _curve(polygon: np.ndarray, settings: Comparison) -> Curve:
    centre = complex(polygon.mean())
    extent = float(np.abs(polygon - centre).max())
    nodes = (polygon - centre) / extent
    area = signed_area(nodes)
    if area < 0:
        nodes = np.concatenate([nodes[:1], nodes[:0:-1]])
    arc, length = arc_lengths(nodes)
    nodes /= length
    count = settings.n_points
    if count is not None and settings.interpolation == "cubic":
        nodes = _spline(nodes, arc, SPLINE_SAMPLES * count)
        arc = arc_lengths(nodes)[0]
    start = natural_start(nodes, arc, not settings.rotation)

    if count is None:
        source = arc[:-1]
        start = float(np.interp(start, arc, np.arange(len(arc)))) % len(nodes)
    elif settings.smoothing == 0:
        nodes = sample(nodes, arc, start, count)
        source = start + np.arange(count) / count
        start = 0.0
    else:
        factor = min(max(FINE_SAMPLES // count, 2), 8)
        fine = low_pass(sample(nodes, arc, start, factor * count), factor * settings.smoothing)
        arc = arc_lengths(fine)[0]
        nodes = sample(fine, arc, 0.0, count)
        source = start + np.interp(np.arange(count) / count, arc, np.linspace(0, 1, len(arc)))
        start = 0.0
    return Curve(
        nodes=nodes,
        centre=centre,
        perimeter=extent * length,
        start=start,
        source=source,
        backwards=area < 0,
        roundness=abs(area) / length**2,
    )


def prepare(outline: ArrayLike, settings: Comparison, name: str = "The outline") -> Prepared:
    """Clean, orient, smooth and resample an outline. Errors call it `name`."""
    polygon = clean(outline, name)
    forms = [polygon, mirrored(polygon)] if settings.reflection else [polygon]
    return tuple(_curve(form, settings) for form in forms)
