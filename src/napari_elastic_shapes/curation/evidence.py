"""What can be measured of an object that tells a right segmentation from a wrong one.

Objects are measured many at a time, a row each, as NumPy's cost for a call outweighs one's work.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from ..curves.polygons import Polygons
from ..outlines.geometry import outward, radii_in_pixels, turning
from ..outlines.outline import Outline, in_pixels, in_units, sizes_of
from .picture import Picture

SHAPE = ("area", "width", "compactness", "elongation", "misfit", "hollows", "notch", "corner")
CONTACT = ("contact", "seam")
IMAGE = (
    *("brightness", "signal", "variation", "contrast", "core", "middle", "lopsided"),
    *("edge", "relative_edge", "weak_edge", "outside", "unclaimed"),
)
NODES = 48


def shape_evidence(outlines: Sequence[Outline]) -> np.ndarray:
    """The values of `SHAPE`. Sizes and ratios are logarithms."""
    area, perimeter = sizes_of(outlines).T
    least_area = 1e-6 * perimeter**2
    area = np.maximum(area, least_area)
    nodes = in_units(outlines).evenly_spaced(2 * NODES)
    even = Polygons.of_rows(nodes)
    (long, short), hulls = even.axes().T, even.hulls(with_depths=True)
    return np.column_stack(
        [
            np.log(area),
            np.log(2 * area / perimeter),
            np.log(perimeter**2 / area),
            np.log(long / short),
            np.log(4 * np.pi * long * short / area),  # against the ellipse with the same moments
            1 - area / np.maximum(hulls.areas, least_area),
            hulls.depths / np.sqrt(area),
            turning(nodes, 4).max(axis=1),
        ]
    )


def probe_reaches(outlines: Sequence[Outline]) -> np.ndarray:
    """How far outside each outline its neighbours are looked for, in pixels."""
    least = [0.0 if each.trace is None else 1.5 for each in outlines]
    return np.maximum(0.2 * radii_in_pixels(outlines), least)


def probe_reach(outline: Outline) -> float:
    return float(probe_reaches([outline])[0])


def _contacts(
    probes: np.ndarray, neighbours: Sequence[Sequence[Outline]]
) -> tuple[np.ndarray, np.ndarray]:
    """`CONTACT` from the first of two rings of probes, and where no one covers the second."""
    contact, is_covered = np.zeros((len(probes), 2)), np.zeros((len(probes), 2 * NODES), bool)
    others = {other: at for at, other in enumerate(dict.fromkeys(chain(*neighbours)))}
    rows = np.repeat(np.arange(len(probes)), list(map(len, neighbours)))
    if others:
        chosen = np.array([others[other] for other in chain(*neighbours)], np.int64)
        inside = in_pixels(list(others)).contain(chosen, probes.reshape(len(probes), -1)[rows])
        touching, starts = np.unique(rows, return_index=True)
        is_covered[touching] = np.logical_or.reduceat(inside, starts)
        contact[touching, 1] = np.maximum.reduceat(inside[:, :NODES].mean(axis=1), starts)
    contact[:, 0] = is_covered[:, :NODES].mean(axis=1)
    return contact, ~is_covered[:, NODES:]


def surroundings_evidence(
    outlines: Sequence[Outline], neighbours: Sequence[Sequence[Outline]], picture: Picture | None
) -> np.ndarray:
    """The values of `CONTACT` and `IMAGE`. The latter are NaN without an image."""
    nodes = in_pixels(outlines).evenly_spaced(NODES)
    reach, radius = probe_reaches(outlines), radii_in_pixels(outlines)
    # Four rings of probes inside each outline, and two outside.
    offsets = np.transpose(
        [-0.75 * radius, -0.45 * radius, -0.15 * radius, -reach, reach, 2 * reach]
    )
    probes = nodes[:, None] + offsets[:, :, None] * outward(nodes)[:, None]
    contact, unclaimed = _contacts(probes[:, 4:], neighbours)
    if picture is None:
        return np.hstack([contact, np.full((len(outlines), len(IMAGE)), np.nan)])
    values = picture.at(probes)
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
