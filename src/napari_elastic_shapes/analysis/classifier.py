"""`ShapeClassifier`. Importing this takes scikit-learn's time, so import it where it is needed."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ..errors import InputError
from ..notes import Note, warn_of
from ..outlines.collection import Outlines, records_of
from ..outlines.outline import Outline
from ..progress import Progress, ProgressOption, reporting, silent
from ..settings import Grouping
from .contents import NO_NEEDS, USES, Needs
from .descriptors import (
    INGREDIENTS,
    LOG_AREA,
    choose_landmarks,
    describe,
    further_measures,
    ingredient_of_column,
)
from .design import per_outline
from .kernel_machine import fit_machine, separating_shares

# The ingredients' shares of the distance, in each of the fits that vote.
WEIGHTINGS = {"profile": 6, "measures": 1, "size": 2}, {"size": 1}, {"elastic": 3, "size": 1}
# With more than the outline, these fits vote too.
WITH_CONTENTS = (
    {"nucleus": 1},
    {"image": 1},
    {"profile": 1, "measures": 0.5, "size": 1, "nucleus": 2.5, "image": 2.5},
)
FEWEST_FOR_SIZE_CHECK = 10
SUSPECT_AREA_RATIO = 2  # beyond the largest or the smallest example


def _records(outlines: Iterable[ArrayLike]) -> list[Outline]:
    return records_of(outlines if isinstance(outlines, Outlines) else Outlines(outlines))


def checked_classes(classes: Any, count: int) -> np.ndarray:
    given = per_outline(classes, "classes", count)
    if given.isna().any():
        raise InputError(
            f"{given.isna().sum()} of the {count} outlines have no class. Fit the classifier to "
            "the other outlines only."
        )
    if given.nunique() < 2:
        have = f"all are {given[0]!r}" if count else "there are none"
        raise InputError(f"A classifier needs examples of two classes or more, and {have}.")
    kind = pd.api.types.infer_dtype(given)
    if kind not in ("string", "integer", "floating", "mixed-integer-float", "boolean"):
        raise InputError("The classes must be all text or all numbers. Convert them with str.")
    return np.array(given.tolist())


class ShapeClassifier(ClassifierMixin, BaseEstimator):
    """Tell kinds of cell apart by their outlines. It is a scikit-learn estimator.

    It weighs the boundary profile, the familiar measures, size, and elastic distances to 32
    landmark outlines, and tunes itself on the examples. Time and memory grow in proportion to
    the number of cells. How a cell is turned or mirrored does not count.

    Parameters
    ----------
    ingredients : sequence of {"profile", "measures", "size", "elastic"}, optional
        What it looks at. Leave out "size" if the pixel size differs among images and is unknown.
    class_weight : None or "balanced", optional
        "balanced" makes each class count the same, however many examples it has.
    seed : int, optional
        For the samples that stand for more than 1,000 examples.
    workers : int, optional
        The number of threads. By default, one for each core.

    Attributes
    ----------
    classes_ : ndarray
        The classes, in the order of the columns of `predict_proba`.
    use_, channels_ : tuple of str
        What it needs of a cell: some of "shape", "nucleus" and "image", and these channels. One
        that needs more than the shape comes from `Study.classify`, and is applied by that.

    See Also
    --------
    write_classifier, read_classifier : Keep it in a file, without pickle.

    Examples
    --------
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> examples = [square * [1, length] for length in (1, 1.2, 5, 6)]
    >>> classifier = ShapeClassifier().fit(examples, ["stout", "stout", "long", "long"])
    >>> classifier.predict([square * [4, 1], 1.1 * square]).tolist()
    ['long', 'stout']
    """

    needs_ = NO_NEEDS  # until it has learnt from nuclei or images

    def __init__(
        self,
        *,
        ingredients: Sequence[str] = INGREDIENTS,
        class_weight: str | None = None,
        seed: int = Grouping.seed,
        workers: int | None = None,
    ) -> None:
        self.ingredients = ingredients
        self.class_weight = class_weight
        self.seed = seed
        self.workers = workers

    def _check_parameters(self) -> None:
        Grouping(seed=self.seed)
        if not len(self.ingredients) or not set(self.ingredients) <= set(INGREDIENTS):
            raise InputError(f"ingredients is {self.ingredients!r}. List some of {INGREDIENTS}.")
        if self.class_weight not in (None, "balanced"):
            raise InputError(f"class_weight is {self.class_weight!r}. Give None or 'balanced'.")

    def fit(
        self, X: Iterable[ArrayLike], y: Any, *, progress: ProgressOption = None
    ) -> "ShapeClassifier":
        """Learn from the outlines `X`, whose classes `y` are text or numbers."""
        self._check_parameters()
        outlines = _records(X)
        classes = checked_classes(y, len(outlines))
        chosen = choose_landmarks(outlines) if "elastic" in self.ingredients else []
        landmarks = [outline.points.copy() for outline in chosen]
        with reporting(progress) as report:
            rows = describe(outlines, landmarks, further_measures(), self.workers, report)
            return self._fit_described(rows, classes, landmarks, report)

    def _fit_described(
        self,
        rows: np.ndarray,
        classes: np.ndarray,
        landmarks: Sequence[np.ndarray],
        progress: Progress = silent,
        needs: Needs = NO_NEEDS,
    ) -> "ShapeClassifier":
        """The last columns of `rows` are those that it `needs`."""
        names, codes = np.unique(classes, return_inverse=True)
        self.measures_ = further_measures()
        self.needs_ = needs
        of_shape = ingredient_of_column(len(landmarks), self.measures_)
        columns = pd.Series([*of_shape, *needs.ingredients()])
        shares = columns.isin([*self.ingredients, *USES]) / columns.map(columns.value_counts())
        fits = (*WEIGHTINGS, *WITH_CONTENTS) if needs.columns else WEIGHTINGS
        weightings = [(shares * columns.map(each).fillna(0)).to_numpy() for each in fits]
        weightings = list({tuple(each > 0): each for each in weightings if each.any()}.values())
        if needs.columns:  # among so many, the few that tell the classes apart would be drowned
            telling = (shares > 0).to_numpy() * separating_shares(rows, codes)
            weightings += [telling] if telling.any() else []
        balanced = self.class_weight == "balanced"
        self.machine_ = fit_machine(rows, codes, weightings, balanced, self.seed, progress)
        self.classes_ = names
        self.landmarks_ = list(landmarks)
        self.area_range_ = np.exp([rows[:, LOG_AREA].min(), rows[:, LOG_AREA].max()])
        return self

    @property
    def use_(self) -> tuple[str, ...]:
        used = self.ingredients, self.needs_.nuclei, self.needs_.channels
        return tuple(compress(USES, used))

    @property
    def channels_(self) -> tuple[str, ...]:
        return self.needs_.channels

    def _mismatch(self, rows: np.ndarray) -> list[Note]:
        """A warning if these cells seem to be measured in other units than the examples."""
        if len(rows) < FEWEST_FOR_SIZE_CHECK or "size" not in self.ingredients:
            return []
        area, (least, most) = np.exp(np.median(rows[:, LOG_AREA])), self.area_range_
        if least / SUSPECT_AREA_RATIO <= area <= most * SUSPECT_AREA_RATIO:
            return []
        text = (
            f"These cells have a median area of {area:,.5g}, but the classifier's examples had "
            f"{least:,.5g} to {most:,.5g}. Check the pixel size: the classes may be wrong."
        )
        return [Note("other_sizes", text)]

    def _probabilities(self, X: Iterable[ArrayLike], progress: ProgressOption) -> np.ndarray:
        check_is_fitted(self)
        if self.needs_.columns:
            raise InputError(
                f"This classifier needs {self.needs_.describe()}, which plain outlines do not "
                "have. Open the cells as a Study that has them, and call its "
                "classify(classifier)."
            )
        with reporting(progress) as report:
            rows = describe(_records(X), self.landmarks_, self.measures_, self.workers, report)
        warn_of(self._mismatch(rows), stacklevel=3)
        return self.machine_.probabilities(rows)

    def predict_proba(
        self, X: Iterable[ArrayLike], *, progress: ProgressOption = None
    ) -> np.ndarray:
        """A row for each outline, with the probability of each of `classes_`."""
        return self._probabilities(X, progress)

    def predict(self, X: Iterable[ArrayLike], *, progress: ProgressOption = None) -> np.ndarray:
        """Each outline's likeliest class."""
        likeliest = self._probabilities(X, progress).argmax(axis=1)
        return self.classes_[likeliest]
