"""The review queue: a study's evidence, weighed by its decisions."""

from dataclasses import dataclass, field

import numpy as np

from ..curation.reasons import reasons_for
from ..curation.suspicion import RIGHT, UNKNOWN, WRONG, evenly_chosen, suspicion_of
from ..outlines.outline import Outline
from .cell import EXCLUDE, KEEP
from .review import Review
from .state import StudyState

VERDICTS = {KEEP: RIGHT, EXCLUDE: WRONG}
EXAMPLES = 30  # of kept cells, and as many of the unsuspected
RECENT = 20


@dataclass(frozen=True)
class Ranking:
    scores: dict[int, float] = field(default_factory=dict)  # of undecided cells, the worst first
    reasons: dict[int, str] = field(default_factory=dict)
    examples: list[Outline] = field(default_factory=list)  # of normal cells


def _example_rows(verdicts: np.ndarray, scores: np.ndarray, doubt_in_crowd: float) -> np.ndarray:
    """Kept cells alone would mislead, as the queue offers the oddest of the right ones first."""
    kept = evenly_chosen(np.flatnonzero(verdicts == RIGHT), EXAMPLES)
    undecided = np.flatnonzero(verdicts == UNKNOWN)
    if doubt_in_crowd > 0.3 or not len(undecided):
        return kept
    unsuspected = undecided[scores[undecided] <= min(np.median(scores[undecided]), 0.5)]
    return np.append(kept, evenly_chosen(unsuspected, EXAMPLES))


def ranking_of(study: StudyState) -> Ranking:
    """By the study's latest review. A cell that has changed since then is left out."""
    review: Review | None = study.review
    if review is None or not review.cells:
        return Ranking()
    current = study.listing.outlines
    keys = list(review.cells)
    verdicts = np.full(len(review.outlines), WRONG)
    waiting = []
    for row, (key, outline) in enumerate(review.cells.items()):
        verdicts[row] = UNKNOWN
        if current.get(key) is outline:
            verdicts[row] = VERDICTS.get(study.cell(key).decision, UNKNOWN)
            if verdicts[row] == UNKNOWN:
                waiting.append(row)

    suspicion = suspicion_of(review.deviations, review.sources, verdicts)
    examples = _example_rows(verdicts, suspicion.scores, suspicion.doubt_in_crowd)
    usual = examples if len(examples) else np.arange(len(keys))
    reasons = reasons_for(review.evidence, review.deviations, suspicion, usual)
    scores = suspicion.scores.copy()
    for row in waiting if study.disputed else ():
        if how := study.disputed.get(review.outlines[row]):
            reasons[row] = how
            scores[row] += 1
    rows = np.array(waiting, int)
    rows = rows[np.argsort(-scores[rows], kind="stable")]
    ordered = [keys[row] for row in rows]
    return Ranking(
        dict(zip(ordered, scores[rows].tolist(), strict=True)),
        dict(zip(ordered, reasons[rows].tolist(), strict=True)),
        [review.outlines[row] for row in examples],
    )


def describe_recent(study: StudyState) -> str:
    verdicts = study.history.recent_verdicts(RECENT)
    if len(verdicts) < 2:
        return ""
    text = f"{sum(verdicts)} of the last {len(verdicts)} cells needed action."
    if len(verdicts) == RECENT and sum(verdicts) <= 1:
        text += " This is a good place to stop."
    return text
