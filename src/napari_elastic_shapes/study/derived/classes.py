"""From a study's examples, or a saved classifier, to a class for each of its cells."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from ...analysis.descriptors import INGREDIENTS, choose_landmarks, describe, further_measures
from ...analysis.design import per_outline
from ...analysis.effects import name_of
from ...analysis.validation import Validation, cross_validated
from ...errors import InputError
from ...notes import Note
from ...outlines.outline import Outline
from ...report.sentences import counted, describe_accuracy
from ..model import tables
from ..model.document import Document
from ..model.doubts import doubts_of, require_one_unit, sizes_are_comparable
from .results import Counted, Derived, Result, Work

if TYPE_CHECKING:
    from ...analysis.classifier import ShapeClassifier

TOO_FEW_TO_CHECK = Note(
    "unchecked", "The accuracy is not known: that takes two examples each of two classes."
)


@dataclass(frozen=True, eq=False)
class Descriptors:
    landmarks: Sequence[np.ndarray]
    further: Sequence[str]
    rows: Mapping[Outline, np.ndarray]  # in the order of the outlines


@dataclass(frozen=True)
class Described(Derived[Descriptors]):
    """The slow stage, which needs no example. So a new example costs only a new fit."""

    outlines: tuple[Outline, ...]
    classifier: "ShapeClassifier | None" = None  # whose landmarks and measures are to be used

    def compute(self, work: Work) -> Descriptors:
        if self.classifier is None:
            landmarks = [outline.points for outline in choose_landmarks(self.outlines)]
            further = further_measures()
        else:
            landmarks, further = self.classifier.landmarks_, self.classifier.measures_
        rows: dict[Outline, np.ndarray] = {}
        known = work.earlier(Described)
        if known and known.further == further and len(known.landmarks) == len(landmarks):
            rows = dict(known.rows if all(map(np.array_equal, known.landmarks, landmarks)) else {})
        new = [outline for outline in self.outlines if outline not in rows]
        described = describe(new, landmarks, further, work.workers, work.progress)
        rows.update(zip(new, described, strict=True))
        return Descriptors(landmarks, further, {each: rows[each] for each in self.outlines})


@dataclass(frozen=True, eq=False)
class Classification:
    """What `Study.classify` finds. `print` it for the counts and the accuracy.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each cell that counts, with its `class` and the `confidence` in that. An example
        keeps the class that it was given.
    classifier : ShapeClassifier
        For `write_classifier`.
    validation : Validation or None
        The `.accuracy` and `.confusion` matrix of the examples, if they could be cross-validated.
    notes : list of str
        What limits the result, in sentences.
    """

    table: pd.DataFrame = field(repr=False)
    classifier: "ShapeClassifier"
    validation: Validation | None
    notes: list[Note]

    def __str__(self) -> str:
        counts = self.table["class"].value_counts(sort=False)
        lines = [f"Classed as {name}: {counted(count, 'cell')}" for name, count in counts.items()]
        if self.validation is not None:
            lines.append(describe_accuracy(self.validation))
        return "\n".join([*lines, *self.notes])


def examples(document: Document) -> dict[int, str]:
    """The class that a person gave, for each such cell that counts."""
    return {key: name for key in document.counted() if (name := document.cell(key).example)}


def _given_classes(document: Document, column: str) -> dict[int, str]:
    if not column:
        return examples(document)
    cells = tables.cell_table(document, document.counted())
    values = per_outline(cells[tables.find_column(cells, column)], column, len(cells))
    return values.set_axis(cells.index).dropna().map(name_of).to_dict()


def _replicates(document: Document, keys: Sequence[int]) -> pd.Series | None:
    """What cross-validation holds out whole: the replicates, or else the blocks or the images."""
    cells = tables.cell_table(document, keys)
    if column := document.design.replicate or document.design.block:
        return cells[tables.find_column(cells, column)].astype(object).map(str)
    return cells["source"] if len(document.compared) > 1 else None


def _columns(classifier: "ShapeClassifier", rows: np.ndarray, keys: Sequence[int]) -> pd.DataFrame:
    probabilities = classifier.machine_.probabilities(rows)
    classes = pd.Categorical.from_codes(probabilities.argmax(axis=1), classifier.classes_.tolist())
    return pd.DataFrame({"class": classes, "confidence": probabilities.max(axis=1)}, list(keys))


@dataclass(frozen=True)
class Classified(Derived[Classification]):
    """By a `classifier` that is given, or else by one that learns from the `given` classes."""

    cells: Counted
    classifier: "ShapeClassifier | None" = None
    column: str = ""
    given: tuple[tuple[int, str], ...] = ()  # keys and their classes
    replicates: tuple[str, ...] | None = None  # of those
    replicate_name: str = ""
    has_sizes: bool = True
    seed: int = 0

    @classmethod
    def learnt(cls, document: Document, column: str = "") -> Self:
        """From the study's examples, or from all cells that have a value in `column`."""
        given = _given_classes(document, column)
        if len(set(given.values())) < 2:
            have = f"there are only {next(iter(given.values()))!r}" if given else "there are none"
            raise InputError(f"A classifier needs examples of two classes or more, and {have}.")
        replicates = _replicates(document, list(given))
        return cls(
            Counted.of(document),
            column=column,
            given=tuple(given.items()),
            replicates=None if replicates is None else tuple(replicates),
            replicate_name="" if replicates is None else str(replicates.name),
            has_sizes=sizes_are_comparable(document),
            seed=document.grouping.seed,
        )

    @classmethod
    def applied(cls, document: Document, classifier: "ShapeClassifier") -> Self:
        if not hasattr(classifier, "machine_"):
            raise InputError(
                "Give a ShapeClassifier that has been fitted, as from read_classifier."
            )
        if "size" in classifier.ingredients:
            require_one_unit(document, "this classifier")
        return cls(Counted.of(document), copy(classifier))  # a copy, as it could be fitted again

    def now(self, document: Document) -> Self:
        if self.classifier is None:
            return self.learnt(document, self.column)
        return replace(self.applied(document, self.classifier), classifier=self.classifier)

    def compute(self, work: Work) -> Classification:
        from ...analysis.classifier import ShapeClassifier

        described = work.value(Described(self.cells.outlines, self.classifier))
        rows = np.array([described.rows[outline] for outline in self.cells.outlines])
        if self.classifier is not None:
            columns = _columns(self.classifier, rows, self.cells.keys)
            return Classification(columns, self.classifier, None, self.classifier._mismatch(rows))

        given = dict(self.given)
        own = rows[pd.Index(self.cells.keys).get_indexer(list(given))]
        classes = np.array(list(given.values()))

        def fitted(chosen: np.ndarray | slice) -> ShapeClassifier:
            return ShapeClassifier(
                ingredients=tuple(each for each in INGREDIENTS if self.has_sizes or each != "size"),
                # How many examples were clicked says nothing of how common a class is.
                class_weight=None if self.column else "balanced",
                seed=self.seed,
            )._fit_described(own[chosen], classes[chosen], described.landmarks, work.progress)

        def predict(training: np.ndarray, test: np.ndarray) -> np.ndarray:
            return _columns(fitted(training), own[test], test.tolist())["class"].to_numpy()

        classifier, replicates = fitted(slice(None)), None
        if self.replicates is not None:
            replicates = pd.Series(self.replicates, name=self.replicate_name)
        validation = cross_validated(predict, classes, replicates, self.seed, work.progress)
        columns = _columns(classifier, rows, self.cells.keys)
        columns.loc[list(given), "class"] = classes
        columns.loc[list(given), "confidence"] = 1.0
        notes = validation.notes if validation else [TOO_FEW_TO_CHECK]
        return Classification(columns, classifier, validation, notes)

    def columns(self, value: Classification) -> pd.DataFrame:
        return value.table


def classification_of(document: Document, result: Result[Classification]) -> Classification:
    """A result, beside the names, other columns and warnings that the study has now."""
    table, notes = tables.result_table(document, result.columns), result.value.notes
    return replace(result.value, table=table, notes=[*doubts_of(document), *notes])
