"""Kernel ridge regression onto classes, tuned by leaving out each example in turn.

The kernel is exp(-distance). Leaving one out has a closed form, so tuning needs no folds. There is
a fit for each of a few weightings of the columns, and they vote by how well they did.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..progress import Progress, silent
from .sampling import stratified_sample

MOST_TUNED, MOST_CENTRES = 1000, 2000
FEWEST_TO_TUNE = 20  # with fewer examples, tuning follows chance
VOTE_SHRINKAGE = 5  # how strongly the votes are drawn towards being equal, in squared errors
GAMMA_GRID = 0.3, 0.1, 1.0, 3.0  # the kernel is exp(-gamma * distance). The first is the default
RIDGE_GRID = 0.1, 0.003, 0.01, 0.03, 0.3, 1.0, 3.0
INVERSE_TEMPERATURES = np.geomspace(2, 40, 30)  # from scores to probabilities
LEAST_SPREAD, MOST_DEVIATIONS = 0.005, 5
ROWS_AT_ONCE = 2000
LEARNING = "Learning the classes"


def _kernel(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    squares = (points**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * points @ centres.T
    return np.exp(-np.sqrt(np.maximum(squares, 0)))


def _softmax(scores: np.ndarray) -> np.ndarray:
    powers = np.exp(scores - scores.max(axis=1, keepdims=True))
    return powers / powers.sum(axis=1, keepdims=True)


def _centred(rows: np.ndarray, origin: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """A value that is missing counts as the usual one."""
    return np.clip(np.nan_to_num(rows - origin), -limits, limits)


def _batches(count: int) -> Iterator[slice]:
    return (slice(start, start + ROWS_AT_ONCE) for start in range(0, count, ROWS_AT_ONCE))


@dataclass(frozen=True, eq=False)
class KernelMachine:
    origin: np.ndarray  # (columns,)
    limits: np.ndarray  # (columns,): how far from the origin a value can count
    scales: np.ndarray  # (fits, columns)
    centres: np.ndarray  # (centres, columns), from the origin
    coefficients: np.ndarray  # (fits, centres, classes)
    offsets: np.ndarray  # (classes,)

    def probabilities(self, rows: np.ndarray) -> np.ndarray:
        scores = np.tile(self.offsets, (len(rows), 1))
        for batch in _batches(len(rows)):
            points = _centred(rows[batch], self.origin, self.limits)
            for scales, coefficients in zip(self.scales, self.coefficients, strict=True):
                scores[batch] += _kernel(points * scales, self.centres * scales) @ coefficients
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


def _tuned(
    points: np.ndarray, targets: np.ndarray, weights: np.ndarray, progress: Progress
) -> tuple[float, float, np.ndarray]:
    """The best gamma and ridge, and their `_left_out_errors`."""
    choices = None if len(points) >= FEWEST_TO_TUNE else 1
    kernel, ridges, trials = _kernel(points, points), RIDGE_GRID[:choices], []
    for gamma in GAMMA_GRID[:choices]:
        progress(LEARNING, 0, 0)
        found = _left_out_errors(kernel**gamma, targets, weights, ridges)
        trials += [(gamma, *each) for each in zip(ridges, found, strict=True)]
    return min(trials, key=lambda trial: weights @ (trial[2] ** 2).sum(axis=1))


def _votes(errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The fits' shares that leave least of their (fits, examples, classes) errors."""
    from scipy.optimize import nnls

    count = len(errors)
    shrinkage = min(VOTE_SHRINKAGE, len(weights) / 8)  # or a few examples could never outvote it
    weighed = (errors * np.sqrt(weights)[:, None]).reshape(count, -1).T
    # Scaled to a sum of 1, this solution is the best of those that have it.
    system = np.vstack([weighed, shrinkage**0.5 * np.eye(count), np.ones(count)])
    shares = nnls(system, np.append(np.zeros(len(system) - 1), 1))[0]
    return shares / shares.sum()


def _inverse_temperature(scores: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> float:
    """That which makes the classes likeliest. As in Platt's scaling, none is taken as certain."""
    doubt = 1 / (len(codes) + 2)
    truth = (1 - doubt) * np.eye(scores.shape[1])[codes] + doubt / scores.shape[1]
    losses = [
        -weights @ (truth * np.log(_softmax(each * scores) + 1e-300)).sum(axis=1)
        for each in INVERSE_TEMPERATURES
    ]
    return float(INVERSE_TEMPERATURES[np.argmin(losses)])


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


def separating_shares(rows: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """For each column, the share of its variance that lies between classes, less that by chance."""
    known = np.ma.masked_invalid(rows)
    centred, counts = (known - known.mean(axis=0)).filled(0), np.bincount(codes)
    sums = np.eye(len(counts))[codes].T @ centred
    between, total = (sums**2 / counts[:, None]).sum(axis=0), (centred**2).sum(axis=0)
    return np.maximum(between / np.maximum(total, 1e-12) - (len(counts) - 1) / len(codes), 0)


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
    known = np.ma.masked_invalid(rows)
    origin, spreads = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
    # Or a column in which a few examples happen to agree would put every new cell far from all.
    spreads = np.maximum(spreads, LEAST_SPREAD)
    limits = MOST_DEVIATIONS * spreads
    centred = _centred(rows, origin, limits)

    tuned = stratified_sample(len(rows), MOST_TUNED, [codes], seed)
    # Two rows then lie about 1 apart.
    scales = np.array([np.sqrt(each / each.sum() / 2) / spreads for each in weightings])
    fits = [
        _tuned(centred[tuned] * each, targets[tuned], weights[tuned], progress) for each in scales
    ]
    gammas, ridges, errors = (np.array(each) for each in zip(*fits, strict=True))
    scales *= gammas[:, None]
    votes = _votes(errors, weights[tuned])
    left_out_scores = truth[tuned] - np.tensordot(votes, errors, 1)
    inverse_temperature = _inverse_temperature(left_out_scores, codes[tuned], weights[tuned])

    centres = centred[stratified_sample(len(rows), MOST_CENTRES, [codes], seed)]
    voting = votes > 0
    coefficients = [
        vote * _coefficients(centred * own, centres * own, targets, weights, ridge, progress)
        for vote, own, ridge in zip(votes[voting], scales[voting], ridges[voting], strict=True)
    ]
    return KernelMachine(
        origin,
        limits,
        scales[voting],
        centres,
        inverse_temperature * np.array(coefficients),
        inverse_temperature * priors,
    )
