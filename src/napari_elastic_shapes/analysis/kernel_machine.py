"""Kernel ridge regression onto classes, tuned by leaving out each example in turn.

The kernel is exp(-distance). Leaving one out has a closed form, so tuning needs no folds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..progress import Progress, silent
from .sampling import stratified_sample

MOST_TUNED, MOST_CENTRES = 1000, 2000
FEWEST_TO_TUNE = 20  # with fewer examples, tuning follows chance
FEWEST_TO_WEIGH = 100
SHARPNESSES = 0.3, 0.1, 1.0, 3.0  # of the kernel. The first of each is the default
RIDGES = 0.1, 0.003, 0.01, 0.03, 0.3, 1.0, 3.0
STEEPNESSES = np.geomspace(2, 40, 30)  # from scores to probabilities
LEAST_SPREAD, MOST_DEVIATIONS = 0.005, 5
ROWS_AT_ONCE = 2000
LEARNING = "Learning the classes"


def _kernel(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    squares = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * points @ centres.T
    return np.exp(-np.sqrt(np.maximum(squares, 0)))


def _softmax(scores: np.ndarray) -> np.ndarray:
    powers = np.exp(scores - scores.max(axis=1, keepdims=True))
    return powers / powers.sum(axis=1, keepdims=True)


def _batches(count: int) -> Iterator[slice]:
    return (slice(start, start + ROWS_AT_ONCE) for start in range(0, count, ROWS_AT_ONCE))


@dataclass(frozen=True, eq=False)
class KernelMachine:
    origin: np.ndarray  # (columns,)
    limits: np.ndarray  # (columns,): how far from the origin a value can count
    scales: np.ndarray  # (columns,)
    centres: np.ndarray  # (centres, columns), moved and scaled by those
    coefficients: np.ndarray  # (centres, classes)
    offsets: np.ndarray  # (classes,)

    def probabilities(self, rows: np.ndarray) -> np.ndarray:
        scores = np.empty((len(rows), len(self.offsets)))
        for batch in _batches(len(rows)):
            points = np.clip(rows[batch] - self.origin, -self.limits, self.limits) * self.scales
            scores[batch] = _kernel(points, self.centres) @ self.coefficients + self.offsets
        return _softmax(scores)


def _left_out_errors(
    kernel: np.ndarray, targets: np.ndarray, weights: np.ndarray, ridges: Sequence[float]
) -> Iterator[np.ndarray]:
    """For each ridge, what a fit without each example would miss of its target."""
    roots = np.sqrt(weights)[:, None]
    values, vectors = np.linalg.eigh(roots * kernel * roots.T)
    projected = vectors.T @ (roots * targets)
    for ridge in ridges:
        inverse = 1 / (np.maximum(values, 0) + ridge)
        yield vectors @ (inverse[:, None] * projected) / (vectors**2 @ inverse)[:, None] / roots


def _steepness(scores: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> float:
    """That which makes the classes likeliest. As in Platt's scaling, none is taken as certain."""
    doubt = 1 / (len(codes) + 2)
    truth = (1 - doubt) * np.eye(scores.shape[1])[codes] + doubt / scores.shape[1]
    losses = [
        -weights @ (truth * np.log(_softmax(each * scores) + 1e-300)).sum(axis=1)
        for each in STEEPNESSES
    ]
    return float(STEEPNESSES[np.argmin(losses)])


def _coefficients(
    points: np.ndarray,
    centres: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    ridge: float,
    progress: Progress,
) -> np.ndarray:
    among = _kernel(centres, centres)
    if len(centres) == len(points):
        return np.linalg.solve(among + np.diag(ridge / weights), targets)
    # Every example still counts, but only through its likeness to the centres.
    normal = ridge * (among + 1e-6 * np.eye(len(among)))
    right = np.zeros((len(centres), targets.shape[1]))
    for batch in _batches(len(points)):
        progress(LEARNING, batch.start, len(points))
        roots = np.sqrt(weights[batch])[:, None]
        kernel = roots * _kernel(points[batch], centres)
        normal += kernel.T @ kernel
        right += kernel.T @ (roots * targets[batch])
    return np.linalg.solve(normal, right)


def fit_machine(
    rows: np.ndarray,
    codes: np.ndarray,
    weightings: Sequence[np.ndarray],
    balanced: bool,
    seed: int,
    progress: Progress = silent,
) -> KernelMachine:
    """Fit the classes `codes`, from 0. A weighting gives each column its share of a distance."""
    counts = np.bincount(codes)
    weights = (len(codes) / len(counts) / counts)[codes] if balanced else np.ones(len(codes))
    truth = np.eye(len(counts))[codes]
    priors = weights @ truth / weights.sum()
    targets = truth - priors
    origin, spreads = rows.mean(axis=0), rows.std(axis=0)
    # Or a column in which a few examples happen to agree would put every new cell far from all.
    spreads = np.maximum(spreads, LEAST_SPREAD)
    limits = MOST_DEVIATIONS * spreads
    centred = np.clip(rows - origin, -limits, limits)

    tuned = stratified_sample(len(rows), MOST_TUNED, [codes], seed)
    can_tune = len(rows) >= FEWEST_TO_TUNE
    ridges = RIDGES if can_tune else RIDGES[:1]
    trials = []
    for weighting in weightings if len(rows) >= FEWEST_TO_WEIGH else weightings[:1]:
        for sharpness in SHARPNESSES if can_tune else SHARPNESSES[:1]:
            progress(LEARNING, 0, 0)
            # Two rows then lie about `sharpness` apart.
            scales = sharpness / spreads * np.sqrt(weighting / weighting.sum() / 2)
            points = centred[tuned] * scales
            found = _left_out_errors(
                _kernel(points, points), targets[tuned], weights[tuned], ridges
            )
            for ridge, errors in zip(ridges, found, strict=True):
                trials.append((weights[tuned] @ (errors**2).sum(axis=1), scales, ridge, errors))
    _, scales, ridge, errors = min(trials, key=lambda trial: trial[0])
    steepness = _steepness(truth[tuned] - errors, codes[tuned], weights[tuned])

    points = centred * scales
    centres = points[stratified_sample(len(rows), MOST_CENTRES, [codes], seed)]
    coefficients = _coefficients(points, centres, targets, weights, ridge, progress)
    return KernelMachine(
        origin, limits, scales, centres, steepness * coefficients, steepness * priors
    )
