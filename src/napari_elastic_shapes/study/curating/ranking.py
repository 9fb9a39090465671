"""The review queue: a study's evidence, weighed by its decisions."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd

from ...curation.by_size import FEWEST_SPECKS, suspicion_on_border
from ...curation.reasons import CLUMP_ON_BORDER, reasons_for
from ...curation.suspicion import RIGHT, UNKNOWN, WRONG, evenly_chosen, suspicion_of
from ...outlines.outline import Outline
from ..derived.review import Review
from ..model.cell import EXCLUDE, KEEP
from ..model.document import Document
from ..model.history import History

VERDICTS = {KEEP: RIGHT, EXCLUDE: WRONG}
EXAMPLES = 30  # of kept cells, and as many of the unsuspected
RECENT = 20


@dataclass(frozen=True)
class Ranking:
    scores: dict[int, float] = field(default_factory=dict)  # of undecided cells, the worst first
    reasons: dict[int, str] = field(default_factory=dict)
    examples: dict[str, list[Outline]] = field(default_factory=dict)  # of normal cells, by unit
    debris: list[int] = field(default_factory=list)  # the undecided specks, if there are several

    def with_debris_last(self) -> "Ranking":
        debris = set(self.debris)
        order = sorted(self.scores, key=debris.__contains__)
        return replace(self, scores={key: self.scores[key] for key in order})

    def table(self, document: Document) -> pd.DataFrame:
        keys, names = list(self.scores), document.listing.names
        return pd.DataFrame(
            {
                "id": pd.Series([names.get(key) or document.name(key) for key in keys], dtype=str),
                "score": pd.Series(list(self.scores.values()), dtype=float),
                "reason": pd.Series([self.reasons[key] for key in keys], dtype=str),
                "source": pd.Series([document.source_of(key).name for key in keys], dtype=str),
                "label": pd.Series([document.cell(key).label for key in keys], dtype=int),
            }
        )


def _example_rows(verdicts: np.ndarray, scores: np.ndarray, doubt_in_crowd: float) -> np.ndarray:
    """Kept cells alone would mislead, as the queue offers the oddest of the right ones first."""
    kept = evenly_chosen(np.flatnonzero(verdicts == RIGHT), EXAMPLES)
    undecided = np.flatnonzero(verdicts == UNKNOWN)
    if doubt_in_crowd > 0.3 or not len(undecided):
        return kept
    unsuspected = undecided[scores[undecided] <= min(np.median(scores[undecided]), 0.5)]
    return np.append(kept, evenly_chosen(unsuspected, EXAMPLES))


def _clumps_on_border(document: Document, review: Review) -> dict[int, float]:
    scores = {}
    for key, outline in review.cut_off.items():
        if document.is_cut_off(key) and document.outline(key) is outline:
            usual = review.usual_areas.get(document.source_of(key).unit, np.inf)
            score = suspicion_on_border(outline.sizes["area"] / usual)
            if score and not document.cell(key).decision:
                scores[key] = score
    return scores


def ranking_of(document: Document, review: Review | None, border: bool = False) -> Ranking:
    """A cell that has changed since the review is left out."""
    if review is None or not review.cells:
        return Ranking()
    current = document.listing.outlines
    keys = list(review.cells)
    decisions, verdicts = document.decisions(), np.full(len(review.outlines), WRONG)
    verdicts[: len(keys)] = UNKNOWN
    waiting = []
    for row, (key, outline) in enumerate(review.cells.items()):
        if current.get(key) is outline:
            if key in decisions:
                verdicts[row] = VERDICTS[decisions[key]]
            else:
                waiting.append(row)

    suspicion = suspicion_of(review.deviations, review.sources, verdicts)
    specks = list(compress(waiting, review.is_speck[waiting]))
    specks = specks if len(specks) >= FEWEST_SPECKS else []
    without_specks = verdicts.copy()
    without_specks[specks] = WRONG
    examples = _example_rows(without_specks, suspicion.scores, suspicion.doubt_in_crowd)
    usual = examples if len(examples) else np.arange(len(keys))
    reasons = reasons_for(review.evidence, review.deviations, suspicion, usual)
    scores = suspicion.scores.copy()
    for row in waiting if document.disputed else ():
        if how := document.disputed.get(review.outlines[row]):
            reasons[row] = how
            scores[row] += 1
    clumps = _clumps_on_border(document, review) if border else {}
    found = (
        dict(zip((keys[row] for row in waiting), scores[waiting].tolist(), strict=True)) | clumps
    )
    return Ranking(
        dict(sorted(found.items(), key=lambda item: -item[1])),
        {keys[row]: str(reasons[row]) for row in waiting} | dict.fromkeys(clumps, CLUMP_ON_BORDER),
        {
            str(unit): [review.outlines[row] for row in examples if review.units[row] == unit]
            for unit in set(review.units)
        },
        [keys[row] for row in specks],
    )


def describe_recent(history: History) -> str:
    verdicts = history.to_undo.recent_verdicts(RECENT)
    if len(verdicts) < 2:
        return ""
    text = f"{sum(verdicts)} of the last {len(verdicts)} cells needed action."
    if len(verdicts) == RECENT and sum(verdicts) <= 1:
        text += " This is a good place to stop."
    return text
