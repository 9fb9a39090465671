"""The measures of size and shape. To add one, add its record to `SHAPE_MEASURES`."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .geometry import COARSE, FINE, MEDIUM, Geometry
from .measure import Measure

BAND = 2.5  # roughness is what a smoothing this many times wider removes
AtScale = Callable[[Geometry, float], np.ndarray]


def _roughness(cells: Geometry, share: float) -> np.ndarray:
    lengths = [cells.smoothed(share, wider).excess_length() for wider in (1, BAND)]
    return np.maximum(lengths[0] / lengths[1] - 1, 0)


def _where_resolved(compute: AtScale, share: float, cells: Geometry) -> np.ndarray:
    values, resolves = np.full(len(cells.outlines), np.nan), cells.resolves(share)
    if resolves.any():
        values[resolves] = compute(cells, share)
    return values


def _of_place(
    name: str, meaning: str, compute: Callable[[Geometry], np.ndarray]
) -> Measure[Geometry]:
    return Measure(name, "place", meaning, "", "", compute, needs=("place",), role="circumstance")


def _at_three_scales(
    family: str, meaning: str, less: str, more: str, compute: AtScale
) -> Iterator[Measure[Geometry]]:
    for scale, share, rank in ("fine", FINE, 2), ("medium", MEDIUM, 0), ("coarse", COARSE, 1):
        name, title = (f"{family}_{scale}", f"{scale} {family}") if rank else (family, family)
        at_scale = partial(_where_resolved, compute, share)
        yield Measure(name, family, meaning.format(scale), less, more, at_scale, 0, rank, title)


# fmt: off
SHAPE_MEASURES: tuple[Measure[Geometry], ...] = (
    Measure(
        "area", "size", "the area within the outline", "smaller", "larger",
        lambda cells: cells.areas, length_power=2,
    ),
    Measure(
        "perimeter", "size", "the length of the outline", "shorter in outline", "longer in outline",
        lambda cells: cells.perimeters, length_power=1,
    ),
    Measure(
        "length", "size", "the longest distance across it", "shorter", "longer",
        lambda cells: cells.hulls.lengths, length_power=1,
    ),
    Measure(
        "width", "size", "the narrowest gap that it could pass through", "narrower", "wider",
        lambda cells: cells.hulls.widths, length_power=1,
    ),
    Measure(
        "elongation", "elongation", "long axis ÷ short axis of the best ellipse; 1 is round",
        "less elongated", "more elongated",
        lambda cells: cells.axes[:, 0] / cells.axes[:, 1],
    ),
    Measure(
        "circularity", "compactness", "4π × area ÷ perimeter²; 1 is a circle",
        "less round", "rounder",
        lambda cells: 4 * np.pi * cells.areas / cells.perimeters**2, rank=1,
    ),
    Measure(
        "solidity", "compactness", "area ÷ that of the convex hull; bays lower it",
        "more deeply indented", "more compact",
        lambda cells: cells.areas / cells.hulls.areas,
    ),
    Measure(
        "convexity", "compactness", "the convex hull's perimeter ÷ its own; wrinkles lower it",
        "more wrinkled", "less wrinkled",
        lambda cells: cells.hulls.perimeters / cells.perimeters, rank=2,
    ),
    *_at_three_scales(
        "roughness", "the share of extra boundary that {} bumps add", "smoother", "rougher",
        _roughness,
    ),
    *_at_three_scales(
        "concavity", "the share of the boundary that curves inwards, at a {} scale",
        "less concave", "more concave",
        lambda cells, share: cells.smoothed(share).concave_share(),
    ),
    *_at_three_scales(
        "protrusions", "the number of {} lobes with dents between them", "less lobed", "more lobed",
        lambda cells, share: cells.smoothed(share).dents(),
    ),
)
PLACE_MEASURES = (
    _of_place(
        "centroid_y", "the row of its centre, in pixels",
        lambda cells: cells.centroids_in_pixels[:, 0],
    ),
    _of_place(
        "centroid_x", "the column of its centre, in pixels",
        lambda cells: cells.centroids_in_pixels[:, 1],
    ),
    _of_place(
        "orientation", "radians from the vertical to its long axis, counter-clockwise",
        lambda cells: cells.orientations,
    ),
)
# fmt: on
