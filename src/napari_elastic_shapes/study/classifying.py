"""The part of `Study` that learns classes of cells from examples."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import InputError
from ..progress import ProgressOption, reporting
from ..public import public
from . import actions, classes, results, tables
from .state import Ids, StudyState

if TYPE_CHECKING:
    from ..analysis.classifier import ShapeClassifier


class Classifying(StudyState):
    def mark(self, id: Ids, name: str) -> None:
        """Make a cell, or a list of cells, an example of the class `name`; "" unmarks it."""
        actions.set_examples(self, self._keys(id), str(name).strip())

    @public
    def classify(
        self,
        classifier: "ShapeClassifier | None" = None,
        *,
        column: str = "",
        workers: int | None = None,
        progress: ProgressOption = None,
    ) -> classes.Classification:
        """Give each cell a class, learnt from the examples that `mark` or napari made.

        Parameters
        ----------
        classifier : ShapeClassifier, optional
            A fitted one to apply instead.
        column : str, optional
            Learn instead from every cell that has a value in this column.
        {workers}
        {progress}

        Returns
        -------
        Classification
            With `.table`, `.classifier` and `.validation`. That holds out whole replicates or,
            if the study names none, whole images.
        """
        self.catch_up()
        if not self.counted():
            raise InputError("There are no cells to classify.")
        if classifier is None:
            job = classes.learning_job(self, column, workers)
        elif column:
            raise InputError("Give a classifier to apply or a column to learn from, not both.")
        else:
            job = classes.applying_job(self, classifier, workers)
        with reporting(progress) as report:
            result = job(report)
        self.described = result.value.described
        results.store(self, result)
        return replace(result.value, table=tables.result_table(self, result.columns))
