"""The numbers by which a classifier knows an outline. None changes if it is turned or mirrored.

A saved classifier holds such numbers, so a change here needs a new version of its format. A new
measure needs none: it becomes a further column, whose name the classifier keeps.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..curves.curve_set import CurveSet
from ..measures.profile import Smoothed, at_equal_steps
from ..measures.registry import computed, family_of, is_size, outline_measures
from ..outlines.outline import Outline, in_units
from ..pairwise.in_memory import cross_matrix, prepare_all
from ..progress import Progress, silent
from ..settings import Comparison

INGREDIENTS = "profile", "measures", "size", "elastic"
SHARES = 2.0 ** np.arange(7) / 400  # of the perimeter, by which the profile smooths
QUANTILES = 0.02, 0.15, 0.5, 0.85, 0.98
AT_ONCE = 500
LANDMARKS = 32
COMPARISON = Comparison(n_points=50, reflection=True)
WIDTHS = {"profile": (len(SHARES) - 1) * (5 + 2 * len(QUANTILES)), "measures": 7, "size": 4}
FAMILIAR = ["area", "perimeter", "length", "width"]
FAMILIAR += ["elongation", "circularity", "solidity", "convexity"]
IN_PROFILE = "roughness", "concavity", "protrusions"  # families that the profile tells more fully
LOG_AREA = WIDTHS["profile"] + WIDTHS["measures"]  # its column


def _profile(outlines: Sequence[Outline]) -> np.ndarray:
    spectra = np.fft.fft(at_equal_steps(in_units(outlines)))
    scales = [Smoothed(spectra, share) for share in SHARES]
    columns = []
    for (own, smoother), share in zip(pairwise(scales), SHARES[1:], strict=True):
        curvatures = own.curvatures()
        columns += [
            np.log(np.abs(own.turns).sum(axis=1)),
            own.concave_share(),
            np.log(np.maximum(1 - own.perimeters, 0) + 1e-3),
            np.log((curvatures**2 * own.steps).sum(axis=1) / own.perimeters),
            np.sqrt(own.dents()),
            *np.arcsinh(np.quantile(curvatures, QUANTILES, axis=1)),
            *np.arcsinh(5 * np.quantile(own.heights_over(smoother) / share, QUANTILES, axis=1)),
        ]
    return np.transpose(columns)


def _measures_and_size(outlines: Sequence[Outline]) -> np.ndarray:
    values = computed(outlines, FAMILIAR)
    # The loops of a figure of eight can leave it no area.
    values[:, 0] = np.maximum(values[:, 0], 1e-6 * values[:, 1] ** 2)
    values[:, 4:] = np.maximum(values[:, 4:], 1e-6)
    logs = np.log(values)
    area, _, length, width = logs[:, :4].T
    ratios = [length - width, length - area / 2, width - area / 2]
    return np.column_stack([logs[:, 4:], *ratios, logs[:, :4]])


def further_measures() -> list[str]:
    """The measures that the fixed columns do not cover."""
    names = outline_measures()
    return [name for name in names if name not in FAMILIAR and family_of(name) not in IN_PROFILE]


def choose_landmarks(outlines: Sequence[Outline]) -> list[Outline]:
    """As good as random, but the same whatever the order, and nearly so after an edit."""
    by_checksum = {each.checksum(): each for each in outlines}
    return [by_checksum[checksum] for checksum in sorted(by_checksum)[:LANDMARKS]]


def _to_landmarks(
    outlines: Sequence[Outline],
    landmarks: Sequence[np.ndarray],
    workers: int | None,
    progress: Progress,
) -> np.ndarray:
    points = [*landmarks, *(outline.points for outline in outlines)]
    curves = CurveSet(prepare_all(points, COMPARISON), COMPARISON)
    columns = np.arange(len(landmarks))
    distances = cross_matrix(curves, np.arange(len(curves)), columns, workers, progress)
    # A landmark is no nearer to itself than to its neighbour, or no new cell would be like it.
    among = np.where(distances[columns] > 0, distances[columns], np.inf).min(axis=0)
    own = distances[len(landmarks) :]
    return np.where((own == 0) & np.isfinite(among), among, own)


def describe(
    outlines: Sequence[Outline],
    landmarks: Sequence[np.ndarray],
    further: Sequence[str] = (),
    workers: int | None = None,
    progress: Progress = silent,
) -> np.ndarray:
    """A row an outline, with the columns of `ingredient_of_column`."""
    rows = np.empty((len(outlines), len(ingredient_of_column(len(landmarks), further))))
    for start in range(0, len(outlines), AT_ONCE):
        some = outlines[start : start + AT_ONCE]

        def advance(_: str = "", done: int = 0, total: int = 0, start: int = start) -> None:
            within = min(AT_ONCE, len(outlines) - start) * done // max(total, 1)
            progress("Describing cells", start + within, len(outlines))

        advance()
        parts = [_profile(some), _measures_and_size(some)]
        if len(landmarks):
            parts.append(_to_landmarks(some, landmarks, workers, advance))
        rows[start : start + AT_ONCE] = np.hstack([*parts, computed(some, further)])
    return rows


def ingredient_of_column(landmarks: int, further: Sequence[str] = ()) -> np.ndarray:
    fixed = np.repeat(INGREDIENTS, [*WIDTHS.values(), landmarks])
    return np.array([*fixed, *("size" if is_size(name) else "measures" for name in further)])
