"""The part of "Curate outlines" that splits, joins and redraws cells."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...errors import InputError
from ...outlines.label_image import Place
from ...study.curating import suggesting
from ...study.edits import hand_repairs
from ...study.edits.repairs import cells_made_by
from ...study.model.source import Source
from ...study.model.steps import Step
from .cells_widget import CellsWidget
from .controls import stacked, text_label
from .keys import Keys

CUT, REDRAW = "Cut", "Redraw"
INSTRUCTIONS = {
    CUT: "Drag a line through the whole cell. Esc cancels.",
    REDRAW: "Drag from the outline, along the true edge, back to it. Esc cancels.",
}


class RepairPanel:
    def __init__(self, widget: CellsWidget, keys: Keys, go_on: Callable[[], None]) -> None:
        """`go_on` goes to the next cell."""
        self._widget, self._go_on = widget, go_on
        self._workspace, self._study = widget.workspace, widget.study
        self._preview, self._stroke_tool = widget.workspace.preview, widget.workspace.stroke_tool
        self.text = text_label()
        self.text.setMinimumHeight(2 * self.text.fontMetrics().height())
        entries: list[tuple[str, str, str, Callable[[], None]]] = [
            ("Y", "Accept", "Make the repair that is drawn, and go to the next cell.", self.accept),
            ("O", "Other", "Draw the next best repair of this cell.", self.show_other),
            ("H", CUT, "Cut a cell in two with one stroke.", partial(self.await_stroke, CUT)),
            ("W", REDRAW, "Redraw a stretch of outline.", partial(self.await_stroke, REDRAW)),
            ("G", "Join", "Join the selected cells. Shift+click selects more.", self.join),
        ]
        self.buttons = {entry[1]: keys.button(*entry) for entry in entries}
        self._escape = keys.bind("Escape", self._stroke_tool.end)
        accept, other, *by_hand = self.buttons.values()
        self.suggestion_row = stacked(self.text, accept, other, across=True)
        self.suggestion_row.layout().setStretchFactor(self.text, 1)
        self.hand_row = stacked(*by_hand, across=True)
        widget.listen(self._preview.changed, self._show)
        widget.listen(self._stroke_tool.changed, self._show)
        self._show()

    def _describe(self) -> str:
        suggestion, suggestions = self._preview.shown, self._preview.suggestions
        if self._stroke_tool.purpose:
            return INSTRUCTIONS[self._stroke_tool.purpose]
        if len(self._study.selection) > 1:
            return f"{len(self._study.selection)} cells are selected."
        if suggestions == [] and not self._study.selection:
            return "No repair: no cut frees a whole cell."
        if suggestions == []:
            return "No repair: it is too small to cut, and touches no other."
        if suggestion is None or suggestions is None:
            return "Looking for a repair…" if self._preview.runner.busy else ""
        what = f"Split into {len(suggestion.outlines)}"
        if suggestion.kind == "join":
            what = f"Join {len(suggestion.ids)} cells"
        belief = "sure" if suggestion.confident else "likely" if suggestion.gain > 0 else "doubtful"
        return f"{what}: {belief} ({self._preview.position + 1} of {len(suggestions)})"

    def _show(self) -> None:
        self.text.setText(self._describe())
        self._escape.setEnabled(bool(self._stroke_tool.purpose))  # at other times it is napari's

    def make(self, step: Step, then_select: Sequence[int] | None = None) -> None:
        self._study.perform(step)
        whole = list(filter(self._study.document.is_listed, then_select or ()))
        if then_select is not None:
            self._study.select(whole or then_select)
        remark = " All parts still touch the border." if then_select and not whole else ""
        self._workspace.say(f"Done: {step.description}.{remark}", warn=False)

    def _shown_suggestion(self) -> suggesting.Suggestion:
        self._workspace.catch_up()
        if suggestion := self._preview.shown:
            return suggestion
        if len(self._study.under_review) != 1:
            raise InputError("Select one cell: press N, or click it in the list or the image.")
        if self._preview.settled and self._preview.suggestions == []:
            if not self._study.selection:
                raise InputError("No cut frees a whole cell. Press Cut to draw one, or Exclude.")
            raise InputError(
                "This object is too small to cut, and touches no other. Keep it, exclude it, or "
                "redraw its outline."
            )
        if self._preview.settled and self._workspace.queue_keeper.settled:
            raise InputError("No repair is drawn. Set List to the likely errors, and Rank cells.")
        raise InputError("No repair is drawn yet. Wait for it, and press again.")

    def accept(self, through_time: bool = False) -> None:
        suggestion = self._shown_suggestion()
        following = self._preview.following if through_time else []
        if following is None:
            raise InputError(
                "The following frames are still being checked. Wait a moment, and press again."
            )
        if self._widget.is_at_selection():
            self.make(suggesting.accept(self._study.document, suggestion, following))
            self._go_on()

    def show_other(self) -> None:
        self._shown_suggestion()
        self._preview.show_next()

    def await_stroke(self, purpose: str) -> None:
        if self._stroke_tool.purpose == purpose:
            self._stroke_tool.end()
            return
        if not self._workspace.views.compared:
            raise InputError("There are no cells yet. Press Rank cells first.")
        self._widget.show_summary()
        self._stroke_tool.begin(purpose, partial(self._on_stroke, purpose))

    def _on_stroke(self, purpose: str, source: Source, place: Place, stroke: np.ndarray) -> None:
        def repair() -> None:
            document, selection = self._study.document, self._study.under_review
            self._workspace.catch_up()
            self._workspace.messages = []
            key = hand_repairs.cell_meant_by(
                document, source, place, stroke, purpose == CUT, selection
            )
            if purpose == CUT:
                step = hand_repairs.cut(document, key, stroke)
                self.make(step, cells_made_by(step))
            else:
                self.make(hand_repairs.redraw(document, key, stroke), [key])

        self._widget.guarded(repair)

    def join(self) -> None:
        self._workspace.catch_up()
        if len(self._study.selection) < 2 or self._widget.is_at_selection():
            step = hand_repairs.join(self._study.document, self._study.selection)
            self.make(step, cells_made_by(step))
