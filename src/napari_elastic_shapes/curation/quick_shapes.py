"""The coarse elastic distance by which curation judges shapes, whatever a study's settings."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared, prepare
from ..outlines.outline import Outline
from ..progress import Progress, silent
from ..settings import Comparison

COARSE = Comparison(n_points=48)
_prepared: WeakKeyDictionary[Outline, Prepared] = WeakKeyDictionary()


def coarse_curves(outlines: Sequence[Outline], progress: Progress = silent) -> CurveSet:
    for done, outline in enumerate(outlines):
        if outline not in _prepared:
            progress("Preparing outlines", done, len(outlines))
            _prepared[outline] = prepare(outline.points, COARSE)
    return CurveSet([_prepared[outline] for outline in outlines], COARSE)
