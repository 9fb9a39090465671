"""Where along the outline do two groups differ?

Every cell is matched to the mean of all, which knows nothing of the groups, and scaled to one
area. How far it then lies outside the mean, at each of a few places, is tested as a measure is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..curves.correspondence import matched_points
from ..curves.elastic import match_prepared
from ..curves.polygon import signed_area, to_complex
from ..curves.prepare import Prepared, prepare
from ..errors import InputError
from ..progress import Progress
from ..settings import Comparison
from .design import Conditions
from .effects import effects_of
from .groups import LEVEL
from .replicate_means import replicate_means

PLACES = 100
MOST_OVERLAYS = 6


@dataclass(frozen=True, eq=False)
class Overlay:
    group: Any
    reference: Any
    outlines: np.ndarray  # (2, PLACES) complex: the group's average, and the reference's
    signs: np.ndarray  # at each place, 1 or -1 if the group is significantly further out or in


def matched_to(
    mean: np.ndarray, cells: Sequence[Prepared], settings: Comparison, progress: Progress
) -> np.ndarray:
    """(cells, PLACES) complex points, about the origin, of outlines with an area of 1."""
    as_given = Comparison(n_points=None, rotation=settings.rotation, reflection=settings.reflection)
    target = prepare(mean, as_given)
    points = np.empty((len(cells), PLACES), complex)
    for row, cell in enumerate(cells):
        progress("Overlaying the groups", row, len(cells))
        found = match_prepared(target, cell, as_given)
        own = to_complex(matched_points(found, PLACES)[1])
        points[row] = (own - own.mean()) / max(abs(signed_area(own)), 1e-300) ** 0.5
    return points


def overlays_of(points: np.ndarray, conditions: Conditions) -> list[Overlay]:
    """One for each pair of groups, or for those that lie furthest apart if there are many."""
    average = points.mean(axis=0)
    along = np.roll(average, -1) - np.roll(average, 1)
    outwards = np.exp(1j * np.angle(-1j * np.sign(signed_area(average)) * along))
    reach = pd.DataFrame(((points - average) * outwards.conj()).real.round(9))
    data = replicate_means(
        reach, conditions.groups, conditions.replicates, conditions.blocks, tracks=conditions.tracks
    )
    try:
        effects = effects_of(data, conditions.control)
    except InputError:  # a sample with one group, which the survey remarks on
        return []

    of_cells = points
    if conditions.tracks is not None:
        by_track = pd.DataFrame(points).groupby(
            [conditions.groups, conditions.tracks], dropna=False
        )
        of_cells = by_track.transform("mean").to_numpy()

    def average_of(group: Any) -> np.ndarray:
        """Of its replicates' averages, as in the test."""
        units = data.unit_of_cell[data.group_of_cell == group]
        return (
            pd.DataFrame(of_cells[units.index]).groupby(units.to_numpy()).mean().to_numpy().mean(0)
        )

    overlays = []
    for (group, reference), rows in effects.groupby(["group", "reference"], sort=False):
        signs = np.where(rows["p_adjusted"] <= LEVEL, np.sign(rows["effect"]), 0)
        outlines = np.array([average_of(group), average_of(reference)])
        overlays.append(Overlay(group, reference, outlines, signs))
    gaps = [-np.abs(each.outlines[0] - each.outlines[1]).mean() for each in overlays]
    return [overlays[position] for position in sorted(np.argsort(gaps)[:MOST_OVERLAYS])]
