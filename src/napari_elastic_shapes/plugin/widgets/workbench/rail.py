"""The column of steps at the workbench's side."""

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QLabel, QPushButton, QVBoxLayout

from ..answer import CAUTION_COLOUR

WIDTH = 150
PLAIN = "background: transparent;"
BUTTON_STYLE = """
    QPushButton { border-left: 4px solid transparent; border-radius: 0; padding: 0 }
    QPushButton:disabled { border: none; border-left: 4px solid transparent }
    QPushButton:!checked:!hover { background: transparent }
    QPushButton:checked { border-left-color: #0d82dd; background: rgba(13, 130, 221, 25%) }
"""


class StepButton(QPushButton):
    """A step's name, over its state."""

    def __init__(self, name: str, tooltip: str) -> None:
        super().__init__()
        self.setCheckable(True)
        self.setAutoExclusive(True)
        self.setToolTip(tooltip)
        self.setAccessibleName(name)
        self.setStyleSheet(BUTTON_STYLE)
        self.setFixedWidth(WIDTH)
        self.title, self.state = QLabel(name), QLabel()
        self.title.setStyleSheet(f"{PLAIN} font-weight: bold")
        self.state.setWordWrap(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 0, 6)
        layout.setSpacing(0)
        for label in self.title, self.state:
            label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            layout.addWidget(label)

    def show_state(self, text: str, is_warning: bool) -> None:
        self.state.setText(text or " ")
        self.state.setStyleSheet(f"{PLAIN} color: {CAUTION_COLOUR}" if is_warning else PLAIN)
        self.updateGeometry()

    def sizeHint(self) -> QSize:
        """A button would size itself by its own text."""
        return QSize(WIDTH, self.layout().totalHeightForWidth(WIDTH))

    minimumSizeHint = sizeHint
