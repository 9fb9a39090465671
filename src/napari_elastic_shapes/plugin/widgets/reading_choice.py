"""The possible readings of a doubtful file, as thumbnails. One click chooses for all files."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon, QImage, QPixmap
from qtpy.QtWidgets import QButtonGroup, QGridLayout, QSizePolicy, QToolButton, QWidget

from ...progress import Progress
from ...report.fields import thumbnail
from ...report.sentences import counted
from ...study.model.origin import Origin
from ...study.storage.field_views import PossibleReading, readings_job
from .base import StudyWidget
from .controls import Banner

WIDTH, HEIGHT = 150, 100  # of a thumbnail
STYLE = (
    "QToolButton { border: 2px solid transparent; } QToolButton:checked { border-color: #e69f00; }"
)


def _icon(pixels: np.ndarray) -> QIcon:
    height, width, _ = pixels.shape
    image = QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888)
    return QIcon(QPixmap.fromImage(image.copy()))


class ReadingChoice(Banner):
    """It stays after a choice, so that another can be tried."""

    def __init__(self, widget: StudyWidget, choose: Callable[[Mapping[str, Any]], None]) -> None:
        """`choose` opens the files again with some settings."""
        self._widget, self._choose = widget, choose
        self._runner = widget.new_runner()
        self.keep = widget.button("Keep this reading", "Hide these pictures.", self.withdraw)
        super().__init__(self.keep)
        self.options: dict[str, QToolButton] = {}
        self._group = QButtonGroup(self)
        holder = QWidget()
        self._grid = QGridLayout(holder)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(2)
        self.layout().insertWidget(1, holder)
        self._origins: dict[str, Origin] = {}  # what each option would open
        widget.listen(widget.workspace.opened, self._on_opened)

    def withdraw(self) -> None:
        self._runner.cancel()
        for option in self.options.values():
            self._group.removeButton(option)
            option.hide()
            option.deleteLater()
        self.options, self._origins = {}, {}
        self.say("")

    def _on_opened(self) -> None:
        """Offer the readings of the study's first doubtful file, unless they are on offer."""
        document = self._widget.study.document
        for name, origin in self._origins.items():
            if (origin.inputs, origin.how) == (document.origin.inputs, document.origin.how):
                self.options[name].setChecked(True)
                return
        self.withdraw()
        source = next((each for each in document.sources if each.is_doubtful), None)
        if source is None or len(document.origin.inputs) != 1:
            return
        job = readings_job(document, source)

        def work(progress: Progress) -> list[tuple[PossibleReading, np.ndarray]]:
            return [(each, thumbnail(each.view, 2 * WIDTH, 2 * HEIGHT)) for each in job(progress)]

        self._runner.start(work, self._offer)

    def _offer(self, readings: list[tuple[PossibleReading, np.ndarray]]) -> None:
        if len(readings) < 2:
            return
        origin = self._widget.study.document.origin
        for number, (reading, pixels) in enumerate(readings):
            self._origins[reading.name] = replace(
                origin, how=replace(origin.how, **reading.settings)
            )
            option = self.options[reading.name] = QToolButton()
            option.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            option.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            option.setStyleSheet(STYLE)
            option.setIcon(_icon(pixels))
            option.setIconSize(QSize(WIDTH, HEIGHT))
            option.setText(f"{reading.name}: {counted(reading.view.count, 'cell')}")
            option.setToolTip(
                "Read all the files in this way. The filled shapes will be the cells."
            )
            option.setCheckable(True)
            option.setChecked(not number)
            option.clicked.connect(self._widget.guard(partial(self._choose, reading.settings)))
            self._group.addButton(option)
            self._grid.addWidget(option, *divmod(number, 2))
        name = readings[0][0].view.title
        self.say(f"{name} can be read in several ways. Click the picture with the right outlines.")
