"""How often is a classifier right about cells that it has not seen?"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..notes import Note, Notes
from ..progress import Progress, silent
from .kernel_machine import fit_machine

FOLDS = 5
MOST_OF_THE_GAIN = 0.75  # in accuracy, over always naming the commonest class

Folds = list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Validation:
    """What cross-validation of the examples showed.

    Attributes
    ----------
    confusion : pandas.DataFrame
        How many examples of each class (rows) were taken for each class (columns).
    held_out : str
        The column whose replicates were held out whole; empty if single cells were.
    notes : list of str
        What limits the result, in sentences.
    """

    confusion: pd.DataFrame
    held_out: str
    notes: list[Note]

    @property
    def count(self) -> int:
        return int(self.confusion.to_numpy().sum())

    @property
    def accuracy(self) -> float:
        return float(np.trace(self.confusion) / self.count)

    @property
    def baseline(self) -> float:
        """The accuracy of always naming the commonest class."""
        return float(self.confusion.sum(axis=1).max() / self.count)


def _folds(classes: np.ndarray, units: np.ndarray, seed: int) -> Folds:
    """Each unit goes whole to the fold that has least of its classes."""
    counts = pd.crosstab(units, classes).sample(frac=1, random_state=seed)
    shares = counts / counts.sum()
    held = np.zeros((min(FOLDS, len(counts)), counts.shape[1]))
    fold_of = {}
    largest_first = counts.sum(axis=1).sort_values(ascending=False, kind="stable").index
    for unit, own in zip(largest_first, shares.loc[largest_first].to_numpy(), strict=True):
        fold_of[unit] = np.lexsort([held.sum(axis=1), held @ own])[0]
        held[fold_of[unit]] += own
    folds = pd.Series(units).map(fold_of).to_numpy()
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]


def cross_validated(
    predict: Callable[[np.ndarray, np.ndarray], np.ndarray],
    classes: np.ndarray,
    replicates: pd.Series | None,
    seed: int,
    progress: Progress,
) -> Validation | None:
    """`predict(training rows, test rows)` gives classes. None unless two classes have two."""
    names, counts = np.unique(classes, return_counts=True)
    notes = Notes()
    if (counts > 1).sum() < 2:
        return None
    if (counts == 1).any():
        single = ", ".join(map(str, names[counts == 1]))
        notes.warn("single_example", f"A class with one example cannot be checked: {single}.")
    checked = np.isin(classes, names[counts > 1])
    units, held_out = np.arange(len(classes)), ""
    if replicates is not None:
        spread = replicates[checked].groupby(classes[checked]).nunique()
        if (spread > 1).all():
            units, held_out = pd.factorize(replicates)[0], str(replicates.name)
        else:
            notes.warn(
                "cells_held_out",
                f"All examples of {spread.idxmin()} are from one replicate, so single cells were "
                "held out, and the accuracy is probably too high. Give each class examples from "
                "several replicates.",
            )
    rows, always = np.flatnonzero(checked), np.flatnonzero(~checked)
    predicted = classes.copy()
    folds = _folds(classes[rows], units[rows], seed)
    for done, (training, test) in enumerate(folds):
        progress("Checking the accuracy", done, len(folds))
        predicted[rows[test]] = predict(np.append(rows[training], always), rows[test])
    confusion = pd.crosstab(classes[rows], predicted[rows])
    confusion = confusion.reindex(index=names, columns=names, fill_value=0)
    return Validation(confusion.rename_axis(index="given", columns="predicted"), held_out, notes)


def doubt_of_exposure(
    brightness: np.ndarray,
    classes: np.ndarray,
    replicates: pd.Series | None,
    whole: Validation,
    seed: int,
) -> list[Note]:
    """A warning if each channel's mean alone does most of what the `whole` classifier does."""
    names, codes = np.unique(classes, return_inverse=True)

    def predict(training: np.ndarray, test: np.ndarray) -> np.ndarray:
        weighting = np.ones(brightness.shape[1])
        machine = fit_machine(brightness[training], codes[training], [weighting], False, seed)
        return names[machine.probabilities(brightness[test]).argmax(axis=1)]

    alone = cross_validated(predict, classes, replicates, seed, silent)
    if alone is None:
        return []
    gain = alone.accuracy - alone.baseline
    chance = np.sqrt(alone.baseline * (1 - alone.baseline) / alone.count)
    if gain < max(2 * chance, MOST_OF_THE_GAIN * (whole.accuracy - whole.baseline)):
        return []
    text = (
        f"Brightness alone tells these classes apart, in {alone.accuracy:.0%} of the examples. A "
        "difference in exposure or staining can do that. Check that all classes were imaged alike."
    )
    return [Note("brightness_alone", text)]
