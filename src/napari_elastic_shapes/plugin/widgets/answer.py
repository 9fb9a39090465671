"""The answer that leads "Shape analysis"."""

from collections.abc import Sequence
from html import escape

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

MOST_LINES = 9
CAUTION_COLOUR = "#c98a00"


class AnswerBox(QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.plain_text = ""
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.hide()

    def show_lines(self, lines: Sequence[str], cautions: Sequence[str]) -> None:
        """The last of `lines` is the verdict."""
        self.plain_text = "\n".join([*lines, *cautions])
        self.setVisible(bool(lines))
        if not lines:
            return
        *facts, verdict = lines
        if len(facts) > MOST_LINES:
            facts = [*facts[:MOST_LINES], f"… and {len(facts) - MOST_LINES} more groups"]
        parts = [*map(escape, facts), f"<b>{escape(verdict)}</b>"]
        parts += [f'<span style="color: {CAUTION_COLOUR}">{escape(c)}</span>' for c in cautions]
        self.setText("<br>".join(parts))
