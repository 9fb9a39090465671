"""What any widget may offer at its top: work to restore, and a mask to convert."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from napari.layers import Image, Labels
from qtpy.QtWidgets import QMessageBox

from ...errors import some_of
from ...outlines.label_image import checked_plane, looks_like_labels
from ..layers import FIELD, FILE, file_of, insert_layer, is_input, placement, remove_layer
from ..workspace import Workspace
from .controls import Banner, button

MOST_ROWS_LOOKED_AT, MOST_COLUMNS_LOOKED_AT = 512, 4096

Guard = Callable[[Callable[[], None]], Callable[[], None]]


def looks_like_mask(layer: Any) -> bool:
    """Judged by some rows of its middle plane, since this must be quick."""
    if not isinstance(layer, Image) or layer.rgb or FIELD in layer.metadata:
        return False
    data = layer.data[-1] if layer.multiscale else layer.data
    *leading, height, width = data.shape
    left = max((width - MOST_COLUMNS_LOOKED_AT) // 2, 0)
    rows = slice(None, None, max(height // MOST_ROWS_LOOKED_AT, 1))
    columns = slice(left, left + MOST_COLUMNS_LOOKED_AT)
    return looks_like_labels(np.asarray(data[(*(size // 2 for size in leading), rows, columns)]))


def convert_to_labels(viewer: Any, image: Image) -> Labels:
    """Put a Labels layer with the same pixels in an Image layer's place."""
    levels = list(image.data) if image.multiscale else [image.data]
    if levels[0].dtype.kind == "f":
        if isinstance(levels[0], np.ndarray):
            checked_plane(levels[0].reshape(-1, levels[0].shape[-1]))  # no value may be rounded
        levels = [level.astype(np.int64) for level in levels]
    name = image.name
    labels = Labels(levels if image.multiscale else levels[0], name=name, **placement(image))
    labels.metadata[FILE] = file_of(image)
    insert_layer(viewer, labels, above=image)
    remove_layer(viewer, image)
    labels.name = name
    viewer.layers.selection.active = labels
    return labels


class ConvertOffer(Banner):
    def __init__(self, workspace: Workspace, guard: Guard) -> None:
        self.button = button("Convert", "Make it a Labels layer.", guard(self._convert))
        super().__init__(self.button)
        self._workspace = workspace
        self._masks: list[Image] = []
        self._verdicts: WeakKeyDictionary[Any, bool] = WeakKeyDictionary()

    def look(self, *_: Any) -> None:
        """At the selected layers or, while there are no cells to work on, at all."""
        layers = self._workspace.viewer.layers
        has_cells = any(map(is_input, layers)) or self._workspace.fields.sources
        candidates = [layer for layer in layers if layer in layers.selection or not has_cells]
        for layer in candidates:
            if layer not in self._verdicts:
                self._verdicts[layer] = looks_like_mask(layer)
        self._masks = [layer for layer in candidates if self._verdicts[layer]]
        names = some_of([layer.name for layer in self._masks], 2)
        self.say(f"{names}: opened as an image, but looks like a mask." if names else "")

    def _convert(self) -> None:
        for image in list(self._masks):
            convert_to_labels(self._workspace.viewer, image)


class RestoreOffer(Banner):
    def __init__(self, workspace: Workspace, guard: Guard) -> None:
        self._saver = workspace.saver
        self.buttons = {
            text: button(text, tooltip, guard(action))
            for text, tooltip, action in [
                ("Restore", "Open that work in this window.", self._restore),
                (
                    "Later",
                    "Keep the unsaved work, and offer it again next time.",
                    self._saver.postpone,
                ),
                ("Discard", "Delete it for good.", self._discard),
            ]
        }
        super().__init__(*self.buttons.values())

    def look(self) -> None:
        if not self._saver.offers:
            self.say("")
            return
        work, *others = self._saver.offers
        more = f" ({len(others)} more after it)" if others else ""
        self.say(f"Unsaved work on {work.title}, from {work.time:%d %b %H:%M}{more}.")

    def _restore(self) -> None:
        self._saver.restore(self._saver.offers[0])

    def _discard(self) -> None:
        question = "Delete this unsaved work permanently?"
        if QMessageBox.question(self, "Discard", question) == QMessageBox.StandardButton.Yes:
            self._saver.discard(self._saver.offers[0])
