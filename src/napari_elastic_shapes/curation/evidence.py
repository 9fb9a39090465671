"""What can be measured of an object that tells a right segmentation from a wrong one.

Objects are measured many at a time, a row each, as NumPy's cost for a call outweighs one's work.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ..curves.polygon import evenly_spaced, to_complex, to_points
from ..measures.geometry import axes_of
from ..outlines.geometry import directions, outward, radius_in_pixels, turning
from ..outlines.outline import Outline
from .picture import Picture

SHAPE = ("area", "width", "compactness", "elongation", "misfit", "hollows", "notch", "corner")
CONTACT = ("contact", "seam")
IMAGE = (
    *("brightness", "signal", "variation", "contrast", "core", "middle", "lopsided"),
    *("edge", "relative_edge", "weak_edge", "outside", "unclaimed"),
)
NODES = 48


def _hull_areas_and_depths(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row of nodes, the area of its convex hull and how deep in it any node lies."""
    hulls = shapely.convex_hull(shapely.linestrings(to_points(nodes)))
    depths = np.empty(len(nodes))
    for row, hull in enumerate(hulls):
        corners = to_complex(shapely.get_coordinates(hull))
        sides = directions(np.diff(corners))
        from_sides = ((nodes[row, :, None] - corners[1:]) * sides.conj()).imag
        depths[row] = np.abs(from_sides).min(axis=1).max()
    return shapely.area(hulls), depths


def shape_evidence(outlines: Sequence[Outline]) -> np.ndarray:
    """The values of `SHAPE`. Sizes and ratios are logarithms."""
    perimeter = np.array([each.sizes["perimeter"] for each in outlines])
    least_area = 1e-6 * perimeter**2
    area = np.maximum([each.sizes["area"] for each in outlines], least_area)
    nodes = np.array([evenly_spaced(each.points, 2 * NODES) for each in outlines])
    long, short = np.transpose([axes_of(each) for each in nodes])
    hull_area, depth = _hull_areas_and_depths(nodes)
    return np.column_stack(
        [
            np.log(area),
            np.log(2 * area / perimeter),
            np.log(perimeter**2 / area),
            np.log(long / short),
            np.log(4 * np.pi * long * short / area),  # against the ellipse with the same moments
            1 - area / np.maximum(hull_area, least_area),
            depth / np.sqrt(area),
            turning(nodes, 4).max(axis=1),
        ]
    )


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
    outlines: Sequence[Outline],
    neighbours: Sequence[Sequence[shapely.Geometry]],
    picture: Picture | None,
) -> np.ndarray:
    """The values of `CONTACT` and `IMAGE`. The latter are NaN without an image."""
    nodes = np.array([evenly_spaced(each.pixels, NODES) for each in outlines])
    reach = np.array([probe_reach(each) for each in outlines])
    radius = np.array([radius_in_pixels(each) for each in outlines])
    # Four rings of probes inside each outline, and two outside.
    offsets = np.transpose(
        [-0.75 * radius, -0.45 * radius, -0.15 * radius, -reach, reach, 2 * reach]
    )
    probes = nodes[:, None] + offsets[:, :, None] * outward(nodes)[:, None]
    owners = np.array([_owners(*each) for each in zip(probes[:, 4:], neighbours, strict=True)])
    shares = [np.bincount(each, minlength=2)[1:] / NODES for each in owners[:, 0]]
    contact = [(each.sum(), each.max()) for each in shares]
    if picture is None:
        return np.hstack([contact, np.full((len(outlines), len(IMAGE)), np.nan)])
    values = np.array([picture.near(to_points(each.ravel()))(each) for each in probes])
    unclaimed = owners[:, 1] == 0
    return np.hstack([contact, _image_evidence(values, unclaimed, radius, picture.faintest)])


def _image_evidence(
    values: np.ndarray, unclaimed: np.ndarray, radius: np.ndarray, faintest: float
) -> np.ndarray:
    """`values` is the brightness by (object, ring, node); `unclaimed` is of the last ring."""
    core, middle, rim, within, beyond, further = values.swapaxes(0, 1)
    by_area = 0.15 * core + 0.35 * middle + 0.5 * rim
    mean = np.maximum(by_area.mean(axis=1), faintest)
    around = further.mean(axis=1)
    steps = within - beyond
    return np.column_stack(
        [
            np.log(mean),
            np.log(mean * np.pi * radius**2),
            np.log(values[:, :3].std(axis=(1, 2)) / mean + 0.01),
            (mean - around) / (mean + abs(around)),
            core.mean(axis=1) / mean,
            middle.mean(axis=1) / mean,
            abs(np.fft.rfft(middle)[:, 1]) / NODES / mean,
            np.log(np.abs(steps).mean(axis=1) + faintest / 4),
            steps.mean(axis=1) / mean,
            (steps < 0.1 * mean[:, None]).mean(axis=1),
            np.percentile(further, 85, axis=1) / mean,
            np.where(unclaimed, further, 0).mean(axis=1) / mean,
        ]
    )
