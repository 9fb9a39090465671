"""The clusters, modes, map and outlier scores of all cells, from a few distances for each.

Every cell is matched to the mean, to the medoids and to a few landmarks. A linear regression,
learnt on the sample, turns that into a place on the sample's map and among its shapes.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared
from ..outlines.lazy_curves import LazyCurves
from ..pairwise.in_memory import cross_matrix
from ..pairwise.threads import COMPARING
from ..progress import Progress
from ..workers.team import shared_out
from ..workers.threads import in_chunks, in_threads
from .embedding import ShapeMap, map_of
from .estimates import Places
from .modes import Modes, scores_of, tangents_at
from .outliers import neighbor_count, scores_from
from .sample_fit import SampleFit

FEW_LANDMARKS = 8
COMPONENTS = 12  # of the tangents at the mean
FEWEST_NEIGHBORS = 6
CELLS_A_TERM = 5  # that the sample must have, for each term of the regression
AT_ONCE = 128


class Placed(NamedTuple):
    """A row for each cell."""

    labels: np.ndarray
    scores: np.ndarray
    map: ShapeMap
    outlier_scores: np.ndarray


def _outlier_scores(
    places: Places, of_sample: Places, sample: np.ndarray, workers: int | None, progress: Progress
) -> np.ndarray:
    """A cell's nearest among all are about as far as so many fewer are in the sample."""
    count = len(places.h)
    wanted = max(round(neighbor_count(count) * len(sample) / count), FEWEST_NEIGHBORS)
    wanted = min(wanted, len(sample) - 1)
    scores = np.empty(count)

    def score(rows: slice) -> int:
        distances = Places(places.x[rows], places.h[rows]).distances_to(of_sample)
        own = np.flatnonzero((sample >= rows.start) & (sample < rows.stop))
        distances[sample[own] - rows.start, own] = np.inf
        scores[rows] = scores_from(np.sort(np.partition(distances, wanted - 1)[:, :wanted]))
        return rows.stop

    for done in in_threads(score, in_chunks(count, AT_ONCE), workers):
        progress("Scoring outliers", done, count)
    return scores


def _described(
    curves: LazyCurves, yardsticks: list[Prepared], modes: Modes, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The terms of the regression for a few cells, and their scores along the modes."""
    cells = curves[:]
    together = CurveSet([*yardsticks, *cells], curves.settings)
    columns, own = np.split(np.arange(len(together)), [len(yardsticks)])
    distances = cross_matrix(together, own, columns, 1)
    tangents, to_mean = tangents_at(modes.mean, cells, curves.settings, 1)
    terms = [distances**2, to_mean**2, tangents @ axes.T, np.ones(len(cells))]
    return np.column_stack(terms), scores_of(modes, tangents)


def placed(prepared: LazyCurves, fit: SampleFit, workers: int | None, progress: Progress) -> Placed:
    """`prepared` is asked for a few cells at a time, so that it need not hold them all."""
    modes, settings, sample = fit.model.modes, fit.model._settings, fit.sample
    medoids, spare = fit.clusters.medoids, len(sample) // CELLS_A_TERM
    known = np.append(medoids, fit.landmarks[: min(FEW_LANDMARKS, spare // 2)])
    yardsticks = [prepared[row] for row in sample[known]]
    some = tangents_at(modes.mean, [prepared[row] for row in sample[::4]], settings, workers)[0]
    axes = np.linalg.svd(some - some.mean(axis=0), full_matrices=False)[2]
    axes = axes[: min(COMPONENTS, spare // 2)]

    terms = np.empty((len(prepared), len(known) + len(axes) + 2))
    scores, chunks = np.empty((len(prepared), len(modes.explained))), in_chunks(len(terms), AT_ONCE)
    describe = partial(_described, yardsticks=yardsticks, modes=modes, axes=axes)
    tasks = (LazyCurves(prepared.outlines[rows], settings) for rows in chunks)
    for rows, found in zip(chunks, shared_out(describe, tasks, progress, workers), strict=True):
        terms[rows], scores[rows] = found
        progress(f"{COMPARING} with the sample", rows.stop, len(terms))
    labels = terms[:, : len(medoids)].argmin(axis=1) + 1
    labels[sample] = fit.clusters.labels

    to_landmarks = fit.matrix[:, fit.landmarks]
    of_sample = Places.of(to_landmarks, fit.landmarks)
    shape_map = map_of(fit.matrix, np.arange(len(sample)))
    taught = np.setdiff1d(np.arange(len(sample)), known)  # a distance of 0 follows no rule
    wanted = np.column_stack([shape_map.coordinates, of_sample.h, of_sample.x])
    found = terms @ np.linalg.lstsq(terms[sample[taught]], wanted[taught], rcond=1e-9)[0]
    found[sample] = wanted
    places = Places(found[:, 3:], found[:, 2])
    outlier_scores = _outlier_scores(places, of_sample, sample, workers, progress)
    return Placed(
        labels, scores, replace(shape_map, coordinates=found[:, :2].copy()), outlier_scores
    )
