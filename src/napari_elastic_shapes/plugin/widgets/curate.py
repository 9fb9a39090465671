"""The "Curate outlines" widget."""

from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QModelIndex
from qtpy.QtGui import QKeySequence, QShortcut

from ...errors import InputError
from ...pairwise.neighbor_search import EXACT_UP_TO
from ..state.cells import Key
from ..state.study import EXCLUDE, KEEP
from ..state.tables import REPAINTED, column_of, flags_of
from .base import StudyWidget
from .colour_bar import ColourBar
from .controls import choice, stacked
from .keeping import Keeping
from .queue_view import QueueView
from .similar import Similarity

UNUSUAL, SIMILAR = "unusual shapes first", "similar to a cell"
PAINTER = "curation"


class CurateOutlines(StudyWidget):
    action = "Rank cells", "Rank the cells by how unusual their shape is, and keep that current."
    shows_distances = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.mode = choice(
            "List",
            "Review the most unusual shapes, or click a cell to find those like it.",
            (UNUSUAL, SIMILAR),
        )
        self.bar = ColourBar("The colours of the outlines in the image.")
        self.queue = QueueView(self.study)
        self.similarity = Similarity(self, self._on_query)
        self.keeping = Keeping(self)
        self._stepping = False
        actions = {
            "K": ("Keep", "Keep this cell and go to the next.", partial(self.decide, KEEP)),
            "J": ("Exclude", "Leave this cell out of all results.", partial(self.decide, EXCLUDE)),
            "U": ("Undo", "Take back a decision or hand edit.", partial(self._go, self.study.undo)),
            "Shift+U": ("Redo", "Make it again.", partial(self._go, self.study.redo)),
            "N": ("Next", "Go down the list. Shift+N goes up.", partial(self.step, 1)),
        }
        self.buttons = {
            text: self.button(text + f" ({key})" * (key in "KJ"), f"{tip} Key: {key}", action)
            for key, (text, tip, action) in actions.items()
        }
        # These keys work from the canvas too, and napari's own tools use none of them.
        keys = {key: action for key, (_, _, action) in actions.items()}
        for key, action in (keys | {"Shift+N": partial(self.step, -1)}).items():
            QShortcut(QKeySequence(key), self.native).activated.connect(
                partial(self.guarded, action)
            )
        deciding = stacked(*self.buttons.values(), across=True)
        editing = stacked(self.similarity.button, *self.keeping.edit_buttons, across=True)
        saving = stacked(*self.keeping.file_buttons, across=True)
        self.lay_out(
            [self.mode], self.bar, self.queue, deciding, editing, saving, stretch=self.queue
        )

        self.mode.changed.connect(self._on_mode)
        self.queue.selectionModel().currentRowChanged.connect(self._on_row)
        self.queue.clicked.connect(self._on_row)
        self.listen(self.study.distances_changed, self._show)
        self.listen(self.study.decisions_changed, self._show)
        self.listen(self.study.cells_changed, self._on_cells)
        self.listen(self.study.selection_changed, self._on_selection)
        self._show()

    def proceed(self) -> None:
        # Drawing first: beside a thread that holds the GIL it would stall the window.
        for binding in self.workspace.active:
            binding.draw_outlines(self.workspace.viewer, self._rank)

    def _rank(self) -> None:
        if self.closed:
            return
        self.workspace.watch(self)
        self._show(repaint=True)
        self.queue.setFocus()

    def on_closed(self) -> None:
        if self.study.painter == PAINTER:
            self.study.paint("", {})

    def _on_mode(self) -> None:
        if self.mode.value == SIMILAR and self.study.selection:
            self.similarity.ask_for(self.study.selection[0])
        self._show(repaint=True)
        self.queue.scrollToTop()

    def _on_query(self) -> None:
        with self.mode.changed.blocked():
            self.mode.value = SIMILAR
        self._show(repaint=True)
        self.queue.scrollToTop()

    def _on_cells(self) -> None:
        self.queue.viewport().update()
        self.show_summary()

    def show_summary(self, extra: str = "") -> None:
        study = self.study
        edited = [cell for key, cell in study.edits.items() if cell and key in study.cells]
        clashes = [study.names[c.key] for c in edited if REPAINTED in flags_of(study, c)]
        if clashes:
            extra += f" Hand-edited outlines were kept over new paint: {', '.join(clashes)}."
        elif self.mode.value == SIMILAR and not self.queue.cells.values:
            extra += " Click a cell in the image, or draw a shape."
        if self.mode.value == UNUSUAL and study.distances and study.distances.matrix is None:
            extra += f" With over {EXACT_UP_TO:,} cells, the scores are approximate."
        super().show_summary(extra.strip())

    def _show(self, repaint: bool = False) -> None:
        study = self.study
        scores = study.outlier_scores()
        columns = {"outlier_score": column_of(list(scores), list(scores.values()))}
        if self.mode.value == UNUSUAL:
            heading, title, values, sign = "Score", "Unusualness", scores, -1
        else:
            heading, (title, values), sign = "Distance", self.similarity.distances(), 1
        values = dict(sorted(values.items(), key=lambda item: sign * item[1]))
        shades = self.bar.colours(title, np.array(list(values.values())))
        colours = dict(zip(values, shades, strict=True))
        self.queue.cells.show(heading, values, colours)
        self._mark_selection(scroll=False)
        if study.distances is not None:
            study.annotate(columns)
        if not self.closed and (repaint or study.painter in ("", PAINTER)):
            study.paint(PAINTER, colours)
        self.show_summary()

    def _on_selection(self) -> None:
        if self._stepping:
            return
        if self.mode.value == SIMILAR and self.study.selection:
            self.similarity.ask_for(self.study.selection[0])
        self._mark_selection(scroll=True)

    def _mark_selection(self, scroll: bool) -> None:
        before, self._stepping = self._stepping, True
        keys, selection = self.queue.cells.keys, self.study.selection
        self.queue.setAutoScroll(scroll or before)
        if selection and selection[0] in keys:
            self.queue.setCurrentIndex(self.queue.cells.index(keys.index(selection[0]), 0))
        else:
            self.queue.selectionModel().clear()
        self.queue.setAutoScroll(True)
        self._stepping = before

    def _on_row(self, index: QModelIndex) -> None:
        if index.isValid() and not self._stepping:
            self._visit(self.queue.cells.keys[index.row()])

    def _visit(self, key: Key) -> None:
        """Select a cell and centre it, without making it the one that others are compared to."""
        if key in self.study.cells:
            self._stepping = True
            self.study.select([key])
            self._mark_selection(scroll=True)
            self._stepping = False
            self.workspace.picker.go_to(key)

    def _go(self, replay: Any) -> None:
        for key in replay()[:1]:
            self._visit(key)

    def step(self, by: int) -> None:
        keys = self.queue.cells.keys
        if keys:
            row = self.queue.currentIndex().row() + by if self.study.selection else 0
            self._visit(keys[min(max(row, 0), len(keys) - 1)])

    def decide(self, decision: str) -> None:
        study, keys = self.study, self.queue.cells.keys
        if not study.selection:
            raise InputError("No cell is selected. Click one in the list or in the image.")
        row = self.queue.currentIndex().row()
        study.change(decisions=dict.fromkeys(study.selection, decision))
        ahead = (key for key in keys[row + 1 :] + keys[: max(row, 0)] if key not in study.decisions)
        if (key := next(ahead, None)) is not None:
            self._visit(key)
