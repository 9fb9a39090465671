"""Small pictures of cells. Their raw images are read in the background."""

from weakref import WeakKeyDictionary

import numpy as np
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF
from qtpy.QtWidgets import QWidget

from ...outlines.outline import Outline
from ...study.curating.crops import SIDE, Crop, crops_job
from ...study.model.raw_image import RawImage
from ...study.study import Study
from ..jobs import Runner, Soon
from .colour_bar import picture

THUMBNAIL = SIDE // 2  # on screen
MOST_VERTICES = 100
MOST_KEPT = 2000
MOST_AT_ONCE = 30


def _drawn(pixmap: QPixmap, points: np.ndarray, pen: QPen, fill: QColor) -> QPixmap:
    points = points[:: max(len(points) // MOST_VERTICES, 1)]
    painter = QPainter(pixmap)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(pen)
    painter.setBrush(fill)
    painter.drawPolygon(QPolygonF([QPointF(column, row) for row, column in points.tolist()]))
    painter.end()
    return pixmap


def silhouette(points: np.ndarray, colour: QColor) -> QPixmap:
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    points = points * (SIDE / 2 - 3) / np.abs(points).max() + SIDE / 2
    pixmap = QPixmap(SIDE, SIDE)
    pixmap.fill(Qt.GlobalColor.transparent)
    return _drawn(pixmap, points, QPen(QColor("gray"), 2), colour)


def _on_image(crop: Crop, colour: QColor) -> QPixmap:
    rgba = np.dstack([crop.grey, crop.grey, crop.grey, np.full_like(crop.grey, 255)])
    pixmap = QPixmap.fromImage(picture(rgba))
    return _drawn(pixmap, crop.points, QPen(colour, 2), QColor(Qt.GlobalColor.transparent))


class Thumbnails:
    def __init__(self, study: Study, viewport: QWidget) -> None:
        """`viewport` is drawn again when images have been read."""
        self._study, self._viewport = study, viewport
        self._crops: WeakKeyDictionary[Outline, tuple[RawImage | None, Crop | None]] = (
            WeakKeyDictionary()
        )
        self._wanted: dict[int, None] = {}
        self._runner = Runner()
        self._fetch_soon = Soon(30, self._fetch)
        self._fetch_soon.setParent(viewport)
        viewport.destroyed.connect(self._runner.cancel)

    @property
    def busy(self) -> bool:
        return self._runner.busy or self._fetch_soon.pending

    def of(self, key: int, colour: QColor) -> QPixmap:
        """The outline on its image; alone while that is read, or if there is none."""
        outline, image = self._study.document.outline(key), self._study.source_of(key).image
        if image is not None:
            known_image, crop = self._crops.get(outline, (None, None))
            if known_image != image:
                self._wanted[key] = None
                self._fetch_soon.start()
            elif crop is not None:
                return _on_image(crop, colour)
        return silhouette(outline.points, colour)

    def _fetch(self) -> None:
        document = self._study.document
        if self._runner.busy:
            return
        keys = list(filter(document.can_be_reviewed, self._wanted))[-MOST_AT_ONCE:]
        self._wanted = {}
        images = {document.outline(key): document.source_of(key).image for key in keys}

        def take(crops: dict[Outline, Crop | None]) -> None:
            if len(self._crops) > MOST_KEPT:
                self._crops.clear()
            self._crops.update({each: (images[each], crop) for each, crop in crops.items()})
            self._viewport.update()

        self._runner.start(crops_job(document, keys), take)
