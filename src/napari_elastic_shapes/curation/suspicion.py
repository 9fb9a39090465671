"""From evidence and decisions to how suspect each object is.

A fixed weighting of the evidence makes the first guess. A Gaussian process then learns, from the
objects judged so far, where that guess is wrong. It is a function of the decisions alone, and not
of their order, so undo and a saved study give the same queue again.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import solve
from scipy.spatial import KDTree
from scipy.special import expit, ndtri

from .normal import centre_and_spread

RIGHT, UNKNOWN, WRONG = -1, 0, 1

# The weights and variances were chosen on the tuning half of the data of benchmarks/curation.py.
FIRST_GUESS = {
    "odd_area": 2.25,
    "oddness": 1.5,
    "misfit": 0.7,
    "compactness": 0.5,
    "width": -0.7,
    "fragment": 0.5,
    "edge": -0.7,
    "unclaimed": 0.7,
    "middle": -0.4,
    "core": 0.4,
    "sudden": 2.0,
    # These two were set by hand, as that data has no nuclei.
    "extra_nuclei": 8.0,
    "no_nucleus": 1.0,
    # So were these. The neighbouring frames leave little doubt.
    "merged": 4.0,
    "broken": 3.0,
}
TRUST_IN_GUESS = 0.45
VARIANCES = {"all": 0.1, "source": 0.08, "trend": 0.1, "extremes": 0.1, "alike": 0.3, "area": 0.2}

# Evidence that is nearly the same for most cells must not make much of the others.
LEAST_SPREADS = {"contact": 0.2, "seam": 0.12, "weak_edge": 0.1, "sudden": 0.1, "area": 0.03}
LEAST_SPREADS |= {"oddness": 0.02, "compactness": 0.02, "misfit": 0.005}
LEAST_SPREADS |= {"extra_nuclei": 0.2, "no_nucleus": 0.2, "merged": 0.1, "broken": 0.1}
LEAST_SPREAD = 0.003
LOOKS = ["area", "area", "elongation", "width", "compactness", "oddness"]  # area counts twice
MOST_EXAMPLES = 400  # of each kind
ROWS_AT_ONCE = 4096


def _tamed(deviations: np.ndarray) -> np.ndarray:
    """The same up to about 2, and then growing only slowly."""
    return 2 * np.arcsinh(deviations / 2)


def _standardised(values: np.ndarray, least_spread: float) -> np.ndarray:
    known = values[np.isfinite(values)]
    centre, spread = centre_and_spread(known)
    deviations = (values - centre) / max(spread, known.std() / 4, least_spread)
    return _tamed(np.nan_to_num(deviations, posinf=0, neginf=0))


def standardised(evidence: pd.DataFrame) -> pd.DataFrame:
    """Each column in robust standard deviations. What is missing counts as usual."""
    return pd.DataFrame(
        {
            name: _standardised(column.to_numpy(), LEAST_SPREADS.get(name, LEAST_SPREAD))
            for name, column in evidence.items()
            if np.isfinite(column).any()
        }
    )


def first_guess(deviations: pd.DataFrame) -> np.ndarray:
    terms = deviations.assign(
        odd_area=deviations["area"].abs(),
        fragment=deviations["seam"].clip(0) * (-deviations["area"]).clip(0),
    )
    weights = pd.Series(FIRST_GUESS).reindex(terms.columns, fill_value=0.0)
    return _standardised((terms @ weights).to_numpy(), least_spread=1.0)


def doubt_in_crowd(looks: np.ndarray, kept: np.ndarray) -> float:
    """From 0 to 1: whether the kept cells say that the usual object is not a right one.

    They do if they resemble each other and not the crowd. Each usual cell that is kept says no.
    """
    if len(kept) < 3:
        return 0.0
    remoteness = np.linalg.norm(looks, axis=1)
    usual = np.count_nonzero(remoteness[kept] < np.median(remoteness))
    centre = np.median(looks[kept], axis=0)
    scatter = np.median(np.linalg.norm(looks[kept] - centre, axis=1)) + 1e-9
    apart = np.clip(np.linalg.norm(centre) / scatter / 1.5 - 1, 0, 1)
    return float(apart * len(kept) / (len(kept) + 1) * 0.3**usual)


def evenly_chosen(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else rows[np.arange(most) * len(rows) // most]


def _squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T


def _learned(
    deviations: pd.DataFrame, sources: np.ndarray, judged: np.ndarray, surprises: np.ndarray
) -> np.ndarray:
    """The posterior mean of the first guess's error, given its `surprises` at the `judged` rows."""
    values = deviations.to_numpy() / np.sqrt(deviations.shape[1])
    extremes = np.abs(values) - np.abs(values).mean(axis=0)
    trends = np.hstack(
        [VARIANCES["trend"] ** 0.5 * values, VARIANCES["extremes"] ** 0.5 * extremes]
    )
    area = deviations["area"].to_numpy()

    def covariances(rows: np.ndarray | slice) -> np.ndarray:
        return (
            VARIANCES["all"]
            + np.where(sources[rows, None] == sources[judged], VARIANCES["source"], 0)
            + trends[rows] @ trends[judged].T
            + VARIANCES["alike"] * np.exp(-_squared_distances(values[rows], values[judged]))
            + VARIANCES["area"] * np.exp(-((area[rows, None] - area[judged]) ** 2) / 2)
        )

    weights = solve(covariances(judged) + np.eye(len(judged)), surprises, assume_a="pos")
    starts = range(0, len(values), ROWS_AT_ONCE)
    return np.concatenate([covariances(slice(at, at + ROWS_AT_ONCE)) @ weights for at in starts])


@dataclass(frozen=True, eq=False)
class Suspicion:
    scores: np.ndarray  # from 0 to 1
    learned: np.ndarray  # what the decisions added; 2 would turn a sure "right" into "wrong"
    doubt_in_crowd: float


def suspicion_of(deviations: pd.DataFrame, sources: np.ndarray, verdicts: np.ndarray) -> Suspicion:
    """`sources` numbers each object's image, and `verdicts` are RIGHT, UNKNOWN or WRONG."""
    guess = first_guess(deviations)
    kept, wrong = np.flatnonzero(verdicts == RIGHT), np.flatnonzero(verdicts == WRONG)
    looks = deviations[[name for name in LOOKS if name in deviations]].to_numpy()
    doubt = doubt_in_crowd(looks, kept)
    if doubt > 0.01:
        unlike_kept = KDTree(looks[kept]).query(looks)[0]
        ranks = pd.Series(unlike_kept).rank().to_numpy()
        guess = (1 - doubt) * guess + doubt * ndtri((ranks - 0.5) / len(looks))
    guess = TRUST_IN_GUESS * guess

    judged = np.append(evenly_chosen(kept, MOST_EXAMPLES), evenly_chosen(wrong, MOST_EXAMPLES))
    learned = np.zeros(len(guess))
    if len(judged):
        learned = _learned(deviations, sources, judged, verdicts[judged] - guess[judged])
    return Suspicion(expit(2 * (guess + learned)), learned, doubt)
