"""Small pictures of cells for a list. Their raw images are read in the background."""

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
    pixmap.setDevicePixelRatio(SIDE / THUMBNAIL)
    return pixmap


def _silhouette(outline: Outline, colour: QColor) -> QPixmap:
    points = outline.points - (outline.points.min(axis=0) + outline.points.max(axis=0)) / 2
    points = points * (SIDE / 2 - 3) / np.abs(points).max() + SIDE / 2
    pixmap = QPixmap(SIDE, SIDE)
    pixmap.fill(Qt.GlobalColor.transparent)
    return _drawn(pixmap, points, QPen(QColor("gray"), 2), colour)


def _on_image(crop: Crop, colour: QColor) -> QPixmap:
    rgba = np.dstack([crop.grey, crop.grey, crop.grey, np.full_like(crop.grey, 255)])
    pixmap = QPixmap.fromImage(picture(rgba))
    return _drawn(pixmap, crop.points, QPen(colour, 2.5), QColor(Qt.GlobalColor.transparent))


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

    def _image_of(self, key: int) -> RawImage | None:
        study, review = self._study, self._study.review
        return review.image_at((study.source_of(key), study.cell(key).place)) if review else None

    def of(self, key: int, colour: QColor) -> QPixmap:
        """The outline on its image; alone while that is read, or if there is none."""
        outline, image = self._study.listing.outlines[key], self._image_of(key)
        if image is not None:
            known_image, crop = self._crops.get(outline, (None, None))
            if known_image != image:
                self._wanted[key] = None
                self._fetch_soon.start()
            elif crop is not None:
                return _on_image(crop, colour)
        return _silhouette(outline, colour)

    def _fetch(self) -> None:
        study = self._study
        if self._runner.busy or study.review is None:
            return
        keys = [key for key in self._wanted if key in study.listing.outlines][-MOST_AT_ONCE:]
        self._wanted = {}
        images = {study.listing.outlines[key]: self._image_of(key) for key in keys}

        def take(crops: dict[Outline, Crop | None]) -> None:
            if len(self._crops) > MOST_KEPT:
                self._crops.clear()
            self._crops.update({each: (images[each], crop) for each, crop in crops.items()})
            self._viewport.update()

        self._runner.start(crops_job(study.document, study.review, keys), take)
