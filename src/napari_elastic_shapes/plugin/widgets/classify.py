"""The "Classify cells" widget."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from qtpy.QtWidgets import QSizePolicy, QTabWidget

from ...errors import InputError
from ...io.saved import classifier_file
from ...report.charts import draw_confusion
from ...report.colours import MISSING, colour_of
from ...report.sentences import describe_accuracy
from ...settings import Extraction, options
from ...study.derived import classes
from ...study.derived.classes import (
    Classification,
    Classified,
    Described,
    classification_of,
    keeping_classes,
)
from ...study.derived.results import Result
from ...study.edits import cells as edits
from ...study.model.doubts import doubts_of
from ..dialogs import ask_for_file, ask_where_to_save
from .cells_widget import CellsWidget
from .chart import Chart
from .class_rows import ClassRows
from .controls import stacked, text_label
from .design_choice import DesignChoice
from .gallery import gallery_button
from .keys import Keys
from .queue_view import QueueView
from .queue_walk import QueueWalk
from .save_buttons import SaveButtons
from .use_choice import UseChoice

if TYPE_CHECKING:
    from ...analysis.classifier import ShapeClassifier

COLOUR_OWNER = "classes"
PALENESS = 0.35  # of the cells whose class is a prediction
HOW_TO_BEGIN = (
    "Click a cell, or several with Shift, and press Mark. Mark examples of at least two classes."
)


class ClassifyCells(CellsWidget):
    action = (
        "Classify",
        (
            "Learn from the marked cells, and colour all other cells by their class. The colours "
            "follow your later changes."
        ),
    )
    shown_settings = tuple(options(Extraction))

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self._is_following = False
        self._applied: ShapeClassifier | None = (
            None  # a saved classifier, until the user marks a cell
        )
        self._shown: Result[Classification] | None = None
        self._offered: tuple[int, ...] | None = None  # the cell that was last offered
        self._offer_next = False
        self._started_at: object = None  # what the running job knew
        keys = Keys(self, only_on_show=True)
        self.design = DesignChoice(self, ["replicate"])
        self.use = UseChoice(value=["shape"])
        self.classes = ClassRows(self, keys, self.mark)
        self.queue = QueueView(self.study)
        self.walk = QueueWalk(self, self.queue, lambda: None)
        self.accuracy, self.files = text_label(), SaveButtons(self)
        self.confusion = Chart(
            self,
            "For each class, what its examples were taken for by a classifier that had not seen "
            "them.",
        )
        entries: list[tuple[str, str, Callable[[], None]]] = [
            ("Add class", "Name one more class.", self.classes.add),
            ("Undo", "Take back the last mark.", partial(self.workspace.replay, False)),
            (
                "Least certain",
                "Go to the cell whose class is most in doubt. Marking it helps the classifier "
                "most.",
                self.offer,
            ),
            ("Save classifier…", "Save the classifier, to use it on other images.", self._save),
            ("Apply…", "Classify these cells by a saved classifier.", self._apply),
        ]
        self.buttons = {text: self.button(text, tip, action) for text, tip, action in entries}
        add, undo, offer, save, apply = self.buttons.values()
        unmark = keys.button("0", "Unmark", "Make it no example.", partial(self.mark, ""), False)
        self.buttons |= {"Unmark": unmark, "Gallery": gallery_button(self, lambda: "class")}
        self.tabs = QTabWidget()
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(225)
        self.tabs.addTab(self.queue, "Least certain first")
        self.tabs.addTab(stacked(self.confusion), "Confusion")
        self.lay_out(
            [*self.design.controls, self.use],
            self.classes.native,
            stacked(add, unmark, undo, offer, across=True),
            self.accuracy,
            self.tabs,
            stacked(save, apply, self.buttons["Gallery"], across=True),
            self.files.row("table", "save"),
            stretch=self.tabs,
        )
        self._update_soon = self.timer(0, self.guard(self._update))
        events = self.study.events
        self.listen(events.examples, self._on_examples)
        self.use.changed.connect(lambda: self._on_examples())
        for signal in events.cells, events.decisions, events.conditions, events.settings:
            self.listen(signal, self._on_study)

    @property
    def busy(self) -> bool:
        return super().busy or self._update_soon.pending or self.queue.thumbnails.busy

    def outcome(self) -> Classification | None:
        """As from `Study.classify`."""
        if self._shown is None:
            return None
        return classification_of(self.study.document, self._shown, self.study.further())

    def proceed(self) -> None:
        self._applied = None
        self._follow()

    def _follow(self) -> None:
        def drawn() -> None:
            self._is_following = not self.closed
            self._update_soon.start()

        self.workspace.draw_outlines(drawn)

    def cancel(self) -> None:
        self._is_following = False
        super().cancel()

    def _on_examples(self) -> None:
        if self.status.is_error:
            self.status.say("")
        self._applied = None
        self._on_study()

    def _on_study(self) -> None:
        self._update_soon.start()

    def _update(self) -> None:
        study = self.study
        self.classes.follow_study()
        if not self._is_following or self.workspace.viewer is None:
            return
        if self.runner.busy:  # starting again would lose the cells that it has described
            self._show(self._shown)
            return
        document, inputs = study.document, None
        if not self.use.value and self._applied is None:
            raise InputError("Tick at least one of Shape, Nucleus and Image.")
        if document.counted() and self._applied is not None:
            inputs = Classified.applied(document, self._applied)
        elif len(set(classes.examples(document).values())) > 1:
            inputs = Classified.learnt(document, use=self.use.value)
        self._started_at = self._state()
        if inputs is not None:
            self.runner.start(study.results.job(inputs), self._on_result)
            return
        if study.results.latest(Classified):  # whose examples have been taken back
            study.perform(keeping_classes(document, pd.Series(dtype=object)))
        study.discard(Classified)
        self._show(None)
        self.runner.start(
            study.results.job(Described(tuple(document.counted().values()))), self._store
        )

    def _state(self) -> object:
        return self.study.revision, self.study.compared, self._applied, self.use.value

    def _store(self, result: Result[Any]) -> None:
        """If the study has changed since the job began, another follows."""
        self.study.store(result)
        if self._started_at != self._state():
            self._update_soon.start()

    def _on_result(self, result: Result[Classification]) -> None:
        self._store(result)
        if self._update_soon.pending:
            return
        self._show(result)
        if step := keeping_classes(self.study.document, result.columns["class"]):
            self.study.perform(step)
        if self._offer_next:
            self._offer_next = False
            self.guarded(self.offer)

    def _show(self, result: Result[Classification] | None) -> None:
        self._shown = result
        marked = {} if self._applied is not None else classes.examples(self.study.document)
        names = self.classes.names
        if result is not None:
            names = list(dict.fromkeys([*names, *result.value.classifier.classes_.tolist()]))
        strong = {name: np.array(colour_of(at, of_kind=True)) for at, name in enumerate(names)}
        colours = {key: strong.get(name, np.array(MISSING)) for key, name in marked.items()}
        confidences, notes = {}, {key: f"marked as {name}" for key, name in marked.items()}
        if result is not None:
            pale = {name: colour + PALENESS * (1 - colour) for name, colour in strong.items()}
            others = (
                result.columns.drop(list(marked), errors="ignore")
                .dropna()
                .sort_values("confidence", kind="stable")
            )
            colours |= {key: pale[name] for key, name in others["class"].items()}
            notes |= {key: f"{name}?" for key, name in others["class"].items()}
            listed = self.study.listing.outlines
            confidences = {key: each for key, each in others["confidence"].items() if key in listed}
        self.queue.cells.show("Sure", confidences, colours, notes)
        self.walk.mark_selection(scroll=False)
        if self.workspace.colouring.owner in ("", COLOUR_OWNER) or self.is_on_show:
            self.workspace.colouring.paint(COLOUR_OWNER, colours)
        self._show_accuracy(result.value if result else None)

    def recolour(self) -> None:
        if self._is_following:
            self._show(self._shown)
        elif self.host is not None:  # so that the user can mark a cell at once
            self.run()

    def _show_accuracy(self, found: Classification | None) -> None:
        self.confusion.clear()
        if found is None:
            self.accuracy.setText(HOW_TO_BEGIN)
            return
        counts = found.table["class"].value_counts(sort=False)
        lines = ["; ".join(f"{name}: {count:,}" for name, count in counts.items()) + "."]
        if self._applied is not None:
            lines[0] = f"By the saved classifier: {lines[0]}"
        if found.validation is not None:
            lines.append(describe_accuracy(found.validation))
            self.confusion.show_drawing(draw_confusion, found.validation.confusion)
        self.accuracy.setText(" ".join([*lines, *found.notes, *doubts_of(self.study.document)[:1]]))

    def mark(self, name: str) -> None:
        """Make the selected cells examples of a class; of none, if its name is empty."""
        study = self.study
        self.workspace.catch_up()
        if not self._is_following:
            raise InputError("Press Classify first, and then click a cell.")
        if not study.selection:
            raise InputError("No cell is selected. Click one in the image or in the list.")
        if name and not all(map(study.document.counts, study.selection)):
            raise InputError("An excluded cell cannot be an example. Keep it, or choose another.")
        if self.is_at_selection():
            self._offer_next = bool(name) and study.selection == self._offered
            study.perform(edits.set_examples(study.document, study.selection, name))
            self.show_summary()

    def offer(self) -> None:
        """Go to the least certain cell. Pressed again, it passes on to the next."""
        keys = [key for key in self.queue.cells.values if self.study.document.counts(key)]
        if not keys:
            raise InputError(
                "No cell is in doubt. Mark examples of two classes, and leave some cells unmarked."
            )
        place = 0
        if self._offered and self.study.selection == self._offered and self._offered[0] in keys:
            place = (keys.index(self._offered[0]) + 1) % len(keys)
        self._offered = (keys[place],)
        self.study.select(self._offered)
        self.workspace.picker.go_to(keys[place])

    def _save(self) -> None:
        if self._shown is None or not self.study.results.is_current(Classified):
            raise InputError("There is no current classifier. Mark examples of two classes first.")
        classifier, suffix = self._shown.value.classifier, classifier_file.SUFFIX
        if path := ask_where_to_save(self.native, f"classes{suffix}", suffix):
            write = partial(classifier_file.write_classifier, classifier, path, force=True)
            self.write(path, lambda _: write())

    def _apply(self) -> None:
        if path := ask_for_file(self.native, "Classifier", f"*{classifier_file.SUFFIX}"):
            self._applied = classifier_file.read_classifier(path)
            self.with_cells(self._follow)

    def forget_results(self) -> None:
        self._is_following = False
        self._applied = self._shown = None
        self.workspace.colouring.clear(COLOUR_OWNER)
        self.queue.cells.show("Sure", {}, {}, {})
        self.classes.follow_study()
        self.accuracy.clear()
        self.confusion.clear()
