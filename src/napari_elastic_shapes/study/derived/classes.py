"""From a study's examples, or a saved classifier, to a class for each of its cells."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from ...analysis.contents import Needs, checked_use
from ...analysis.descriptors import INGREDIENTS, choose_landmarks, describe, further_measures
from ...analysis.design import per_outline
from ...analysis.effects import name_of
from ...analysis.shares import PREDICTED
from ...analysis.validation import Validation, cross_validated, doubt_of_exposure
from ...errors import InputError, some_of
from ...measures.nucleus import COUNT
from ...notes import Note
from ...outlines.outline import Outline
from ...report.sentences import counted, describe_accuracy
from ..edits.sources import set_features
from ..model import tables
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.doubts import doubts_of, require_one_unit, sizes_are_comparable
from ..model.source import Source
from ..model.steps import Change, Step
from .further import Contents
from .results import Derived, Result, Work

if TYPE_CHECKING:
    from ...analysis.classifier import ShapeClassifier

TOO_FEW_TO_CHECK = Note(
    "unchecked", "The accuracy is not known: at least two classes need two examples each."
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
    elastic: bool = True  # or else a new one needs no landmarks

    def compute(self, work: Work) -> Descriptors:
        if self.classifier is None:
            landmarks = [
                outline.points
                for outline in choose_landmarks(self.outlines if self.elastic else ())
            ]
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
        keeps the class that it was given. A cell that lacks what the classifier needs has none.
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
    """What cross-validation holds out whole: the replicates, or else blocks, images or tracks."""
    cells = tables.cell_table(document, keys)
    if column := document.design.replicate or document.design.block:
        return cells[tables.find_column(cells, column)].astype(object).map(str)
    moments = document.moments(keys)
    tracks = {moment.track for moment in moments}
    if len(tracks) < len(moments) and len({track.movie for track in tracks}) == 1:
        return pd.Series([str(moment.number) for moment in moments], cells.index, name="track")
    return cells["source"] if len(document.compared) > 1 else None


def _columns(classifier: "ShapeClassifier", rows: np.ndarray, keys: Sequence[int]) -> pd.DataFrame:
    probabilities = classifier.machine_.probabilities(rows)
    classes = pd.Categorical.from_codes(probabilities.argmax(axis=1), classifier.classes_.tolist())
    return pd.DataFrame({"class": classes, "confidence": probabilities.max(axis=1)}, list(keys))


def _contents(document: Document, needs: Needs, who: str) -> Contents:
    """Of the cells that count, if their sources have what is needed."""
    if needs.nuclei and not any(source.nuclei for source in document.compared):
        raise InputError(
            f"{who} needs nuclei, and these cells have none. Give nuclei= their masks."
        )
    known = ChannelMap.of(document).all_names(document.compared) if needs.channels else []
    if lacking := [name for name in needs.channels if name not in known]:
        have, remedy = "no image", "Give images= their raw images."
        if known:
            have = some_of(known, 8)
            remedy = "If only the names differ, give channels= the classifier's names."
        raise InputError(
            f"{who} needs {replace(needs, nuclei=False, channels=tuple(lacking)).describe()}, "
            f"and these cells have {have}. {remedy}"
        )
    return Contents.of(document, document.counted(), needs.nuclei, bool(needs.channels))


def _needs_for(document: Document, use: Sequence[str]) -> Needs:
    channels = []
    if "image" in use:
        found = ChannelMap.of(document)
        channels = found.all_names(document.compared)
        found.checked(channels[0] if channels else "", document.compared)
    return Needs.of(channels, "nucleus" in use, sizes_are_comparable(document))


def _require_two(classes: Collection[str], which: str = "") -> None:
    if len(set(classes)) < 2:
        have = f"there are only {next(iter(classes))!r}" if len(classes) else "there are none"
        raise InputError(f"A classifier needs examples of two classes or more{which}, and {have}.")


@dataclass(frozen=True)
class Classified(Derived[Classification]):
    """By a `classifier` that is given, or else by one that learns from the `given` classes."""

    cells: Contents
    needs: Needs
    classifier: "ShapeClassifier | None" = None
    column: str = ""
    use: tuple[str, ...] = ("shape",)
    given: tuple[tuple[int, str], ...] = ()  # keys and their classes
    replicates: tuple[str, ...] | None = None  # of those
    replicate_name: str = ""
    has_sizes: bool = True
    seed: int = 0

    @classmethod
    def learnt(cls, document: Document, column: str = "", use: Iterable[str] = ("shape",)) -> Self:
        """From the study's examples, or from all cells that have a value in `column`."""
        use, given = checked_use(use), _given_classes(document, column)
        _require_two(given.values())
        replicates, needs = _replicates(document, list(given)), _needs_for(document, use)
        return cls(
            _contents(document, needs, "Learning from them"),
            needs,
            column=column,
            use=use,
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
        needs = classifier.needs_
        if "size" in classifier.ingredients or needs.has_sizes:
            require_one_unit(document, "this classifier")
        cells = _contents(document, needs, "This classifier")
        return cls(cells, needs, copy(classifier))  # a copy, as it could be fitted again

    def now(self, document: Document) -> Self:
        if self.classifier is None:
            return self.learnt(document, self.column, self.use)
        return replace(self.applied(document, self.classifier), classifier=self.classifier)

    def _learn(
        self,
        rows: pd.DataFrame,
        measures: pd.DataFrame,
        landmarks: Sequence[np.ndarray],
        work: Work,
    ) -> tuple["ShapeClassifier", Validation | None, list[Note]]:
        """From the examples among `rows`. Both tables are by key."""
        from ...analysis.classifier import ShapeClassifier

        given = pd.Series(dict(self.given))
        is_usable = given.index.isin(rows.index)
        own, classes = rows.loc[given.index[is_usable]].to_numpy(), given[is_usable].to_numpy(str)
        _require_two(classes.tolist(), f" that have {self.needs.describe()}")
        measures = measures.reindex(given.index[is_usable])
        needs = replace(
            self.needs, knows_none=bool(self.needs.nuclei and (measures[COUNT] == 0).any())
        )
        ingredients = [each for each in INGREDIENTS if self.has_sizes or each != "size"]

        def fitted(chosen: np.ndarray | slice) -> ShapeClassifier:
            return ShapeClassifier(
                ingredients=tuple(ingredients) if "shape" in self.use else (),
                # How many examples were clicked says nothing of how common a class is.
                class_weight=None if self.column else "balanced",
                seed=self.seed,
            )._fit_described(own[chosen], classes[chosen], landmarks, work.progress, needs)

        def predict(training: np.ndarray, test: np.ndarray) -> np.ndarray:
            return _columns(fitted(training), own[test], test.tolist())["class"].to_numpy()

        classifier, replicates = fitted(slice(None)), None
        if self.replicates is not None:
            replicates = pd.Series(self.replicates, name=self.replicate_name)[is_usable]
            replicates = replicates.reset_index(drop=True)
        validation = cross_validated(predict, classes, replicates, self.seed, work.progress)
        if validation is None:
            return classifier, None, [TOO_FEW_TO_CHECK]
        notes = list(validation.notes)
        if needs.channels:
            brightness = replace(needs, columns=tuple(needs.brightness_columns())).rows(measures)
            notes += doubt_of_exposure(brightness, classes, replicates, validation, self.seed)
        return classifier, validation, notes

    def compute(self, work: Work) -> Classification:
        keys, outlines = pd.Index(self.cells.keys), self.cells.outlines
        described = work.value(Described(outlines, self.classifier, "shape" in self.use))
        values = np.array([described.rows[outline] for outline in outlines])
        measures, notes = pd.DataFrame(index=keys), []
        if self.needs.columns:
            further = self.cells.further(work)
            measures, notes = further.table, further.notes()
        rows = pd.DataFrame(np.hstack([values, self.needs.rows(measures)]), keys)

        classifier, validation = self.classifier, None
        if classifier is None:
            usable = rows[self.needs.are_met(measures)]
            classifier, validation, doubts = self._learn(
                usable, measures, described.landmarks, work
            )
        else:
            doubts = classifier._mismatch(values)

        rows, needs = rows[classifier.needs_.are_met(measures)], self.needs.describe()
        if not len(rows):
            cause = f"This classifier needs {needs}, and no cell has all of that."
            raise InputError(" ".join([cause, *notes, "Check how the files are paired."]))
        if len(rows) < len(keys):
            text = (
                f"The classifier needs {needs}. Cells that lack some of this, and so got no class"
            )
            notes.append(Note("unclassified", text, tally=len(keys) - len(rows)))

        columns = _columns(classifier, rows.to_numpy(), rows.index.tolist()).reindex(keys)
        given = {key: name for key, name in self.given if name in classifier.classes_}
        columns.loc[list(given), "class"] = list(given.values())
        columns.loc[list(given), "confidence"] = 1.0
        return Classification(columns, classifier, validation, [*doubts, *notes])

    def columns(self, value: Classification) -> pd.DataFrame:
        return value.table


def classification_of(
    document: Document, result: Result[Classification], further: pd.DataFrame
) -> Classification:
    """A result, beside the names, other columns and warnings that the study has now."""
    table, notes = tables.result_table(document, result.columns, further), result.value.notes
    table = table.drop(columns=PREDICTED, errors="ignore")  # which says the same as its class
    return replace(result.value, table=table, notes=[*doubts_of(document), *notes])


def keeping_classes(document: Document, classes: pd.Series) -> Step:
    """Put the latest classes, which are by key, in a column that any analysis can group by."""
    known, changes = classes.dropna().astype(str).to_dict(), dict[Source, Change]()
    for source in document.compared:
        rows = {}
        for key in source.cells:
            row = source.features.get(key, {})
            if row.get(PREDICTED) != known.get(key):
                rows[key] = {name: value for name, value in row.items() if name != PREDICTED}
                rows[key] |= {PREDICTED: known[key]} if key in known else {}
        changes |= set_features(source, rows).changes
    return Step(changes=changes, aspect="conditions", is_work=False, needs_saving=False)
