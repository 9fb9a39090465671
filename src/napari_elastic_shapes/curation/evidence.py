"""What can be measured of one object that tells a right segmentation from a wrong one."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import ConvexHull

from ..curves.polygon import evenly_spaced, to_points
from ..outlines.measures import axes_of
from ..outlines.outline import Outline
from .geometry import outward, radius_in_pixels, turning
from .picture import Picture

SHAPE = ("area", "width", "compactness", "elongation", "misfit", "hollows", "notch", "corner")
CONTACT = ("contact", "seam")
IMAGE = (
    *("brightness", "signal", "variation", "contrast", "core", "middle", "lopsided"),
    *("edge", "relative_edge", "weak_edge", "outside", "unclaimed"),
)
NODES = 48


def shape_evidence(outline: Outline) -> list[float]:
    """The values of `SHAPE`. Sizes and ratios are logarithms."""
    perimeter = outline.sizes["perimeter"]
    area = max(outline.sizes["area"], 1e-6 * perimeter**2)
    nodes = evenly_spaced(outline.points, 2 * NODES)
    long, short = axes_of(nodes)
    points = to_points(nodes - nodes.mean())
    hull = ConvexHull(points, qhull_options="QJ")
    depths = -(points @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
    return [
        np.log(area),
        np.log(2 * area / perimeter),
        np.log(perimeter**2 / area),
        np.log(long / short),
        np.log(4 * np.pi * long * short / area),  # against the ellipse with the same moments
        1 - area / hull.volume,
        depths.max() / np.sqrt(area),
        turning(nodes, 4).max(),
    ]


def probe_reach(outline: Outline) -> float:
    """How far outside an outline its neighbours are looked for, in pixels."""
    return max(0.2 * radius_in_pixels(outline), 0.0 if outline.trace is None else 1.5)


def _owners(probes: np.ndarray, neighbours: Sequence[shapely.Geometry]) -> np.ndarray:
    """For each complex point, which neighbour covers it, counted from 1; or 0."""
    owners = np.zeros(probes.shape, int)
    for number, neighbour in enumerate(neighbours, start=1):
        owners[shapely.contains_xy(neighbour, probes.real, probes.imag)] = number
    return owners


def surroundings_evidence(
    outline: Outline, neighbours: Sequence[shapely.Geometry], picture: Picture | None
) -> list[float]:
    """The values of `CONTACT` and `IMAGE`. The latter are NaN without an image."""
    nodes = evenly_spaced(outline.pixels, NODES)
    normals, reach = outward(nodes), probe_reach(outline)
    outside = nodes + np.outer([reach, 2 * reach], normals)
    owners = _owners(outside, neighbours)
    shares = np.bincount(owners[0], minlength=2)[1:] / NODES
    contact = [shares.sum(), shares.max()]
    if picture is None:
        return contact + [np.nan] * len(IMAGE)

    radius = radius_in_pixels(outline)
    inside = nodes - np.outer([0.75 * radius, 0.45 * radius, 0.15 * radius, reach], normals)
    probes = np.vstack([inside, outside])
    values = picture.near(to_points(probes.ravel()))(probes)
    core, middle, _, within, beyond, further = values
    ring_areas = np.array([0.15, 0.35, 0.5])
    mean = max(ring_areas @ values[:3].mean(axis=1), picture.faintest)
    steps = within - beyond
    return [
        *contact,
        np.log(mean),
        np.log(mean * np.pi * radius**2),
        np.log(values[:3].std() / mean + 0.01),
        (mean - further.mean()) / (mean + abs(further.mean())),
        core.mean() / mean,
        middle.mean() / mean,
        abs(np.fft.rfft(middle)[1]) / NODES / mean,
        np.log(np.abs(steps).mean() + picture.faintest / 4),
        steps.mean() / mean,
        (steps < 0.1 * mean).mean(),
        np.percentile(further, 85) / mean,
        np.where(owners[1] == 0, further, 0).mean() / mean,
    ]
