"""The answer that leads "Shape analysis"."""

from collections.abc import Sequence
from html import escape

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

from ...advice import with_controls
from ...analysis.effects import PATCHY
from ...notes import Level, Note

MOST_GROUPS = 4
CAUTION_COLOUR = "#bd7800"  # which can be read in both themes


class AnswerBox(QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.plain_text = ""
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.hide()

    def show_lines(
        self, findings: Sequence[str], counts: Sequence[str], cautions: Sequence[Note]
    ) -> None:
        """What does not fit here is on the widget's Details tab."""
        self.plain_text = with_controls("\n".join([*findings, *counts, *cautions]))
        self.setVisible(bool(findings))
        parts = [f"<b>{escape(line)}</b>" for line in findings]
        if 0 < len(counts) <= MOST_GROUPS:
            parts.append(escape("; ".join(counts)))
        urgent = [caution for caution in cautions if caution.code != PATCHY]
        urgent.sort(key=lambda caution: caution.level != Level.WARNING)
        if urgent:
            more = f" Details has {len(urgent) - 1} more." if len(urgent) > 1 else ""
            caution = escape(with_controls(urgent[0]))
            parts.append(f'<span style="color: {CAUTION_COLOUR}">{caution}{more}</span>')
        self.setText("<br>".join(parts))
