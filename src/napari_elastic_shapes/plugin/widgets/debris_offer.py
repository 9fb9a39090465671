"""The offer to decide on all specks at once."""

from collections.abc import Callable
from functools import partial

from ...report.sentences import counted
from ...study.edits import cells as edits
from ...study.model.cell import EXCLUDE, KEEP
from .base import StudyWidget
from .controls import Banner


class DebrisOffer(Banner):
    def __init__(self, widget: StudyWidget, show: Callable[[list[int]], None]) -> None:
        """`show` lets the user look at the specks."""
        self._workspace, self._study = widget.workspace, widget.study
        self._specks: list[int] = []
        entries: list[tuple[str, str, Callable[[], None]]] = [
            ("Exclude all", "Leave the specks out of all results.", partial(self._decide, EXCLUDE)),
            ("Keep all", "They are cells.", partial(self._decide, KEEP)),
            ("Show", "Look at the specks side by side.", lambda: show(self._specks)),
        ]
        self.buttons = {entry[0]: widget.button(*entry) for entry in entries}
        super().__init__(*self.buttons.values())

    def offer(self, specks: list[int]) -> None:
        self._specks = specks
        text = f"{counted(len(specks), 'speck')}, far smaller than the cells: debris?"
        self.say(text if specks else "")

    def _decide(self, decision: str) -> None:
        self._workspace.catch_up()
        specks = list(filter(self._study.document.is_listed, self._specks))
        self._study.perform(edits.decide(self._study.document, specks, decision))
        self._study.select([])  # so that Next begins at the top of the list
        self._workspace.messages = []
        verb = "Excluded" if decision == EXCLUDE else "Kept"
        self._workspace.say(f"{verb} {counted(len(specks), 'speck')}.", warn=False)
