"""Going from cell to cell of the list in "Curate outlines"."""

from collections.abc import Callable, Collection
from functools import partial

from qtpy.QtCore import QModelIndex

from ...study.model.steps import Step
from .base import StudyWidget
from .queue_view import QueueView


class QueueWalk:
    """Keeps the list's current row, the study's selection and the view on one cell."""

    def __init__(self, widget: StudyWidget, queue: QueueView, picked: Callable[[], None]) -> None:
        """`picked` is called when the selection changes by any means but this list."""
        self._widget, self._queue, self._picked = widget, queue, picked
        self._workspace, self._study = widget.workspace, widget.study
        self._stepping = False
        self.behind: set[int] = set()  # the cells above the current one, when it was reached
        queue.selectionModel().currentRowChanged.connect(self._on_row)
        queue.clicked.connect(self._on_row)
        widget.listen(self._study.events.selection, self._on_selection)
        widget.listen(self._workspace.replayed, self._on_replayed)

    def _on_selection(self) -> None:
        if not self._stepping:
            self._picked()
            self.mark_selection(scroll=True)
            self._remember_place()

    def _remember_place(self) -> None:
        row = self._queue.currentIndex().row()
        self.behind = set(self._queue.cells.keys[: max(row, 0)])

    def mark_selection(self, scroll: bool) -> None:
        was_stepping, self._stepping = self._stepping, True
        listed, selection = self._queue.cells, self._study.under_review
        self._queue.setAutoScroll(scroll or was_stepping)
        if selection and selection[0] in listed.listed:
            self._queue.setCurrentIndex(listed.index(listed.keys.index(selection[0]), 0))
        else:
            self._queue.selectionModel().clear()
        self._queue.setAutoScroll(True)
        self._stepping = was_stepping

    def _on_row(self, index: QModelIndex) -> None:
        if index.isValid() and not self._stepping:
            self._widget.guarded(partial(self._visit, self._queue.cells.keys[index.row()]))

    def _visit(self, key: int) -> None:
        """Select a cell and centre it, without making it the one that others are compared to."""
        if not self._study.document.can_be_reviewed(key):
            return
        self._stepping = True
        try:
            self._study.select([key])
            self.mark_selection(scroll=True)
        finally:
            self._stepping = False
        self._remember_place()
        self._workspace.picker.go_to(key)

    def _on_replayed(self, step: Step) -> None:
        keys = [key for change in step.changes.values() for key in change.cells]
        keys = list(filter(self._study.document.can_be_reviewed, keys))
        if step.aspect == "decisions" or len(keys) == 1:
            for key in keys[:1]:
                self._visit(key)

    def step(self, by: int) -> None:
        """From where the current cell stood when it was reached: a fix may have moved it since."""
        current = self._study.under_review[:1]
        others = [key for key in self._queue.cells.keys if key not in current]
        if by > 0:
            ahead = [key for key in others if key not in self.behind]
        else:
            ahead = [key for key in reversed(others) if key in self.behind]
        if ahead:
            self._visit(ahead[0])

    def go_on(self, behind: Collection[int] = ()) -> bool:
        """To the worst undecided cell, if there is one; by choice not `behind` nor selected."""
        study = self._study
        present = filter(study.document.can_be_reviewed, self._queue.cells.keys)
        chosen = None
        for key in (key for key in present if not study.cell(key).decision):
            if key not in behind and key not in study.under_review:
                chosen = key
                break
            chosen = chosen or key
        if chosen is not None:
            self._visit(chosen)
        return chosen is not None
