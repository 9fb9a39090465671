"""The repairs suggested for the selected cell, of which one is drawn on the image."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from psygnal import Signal

from ...study import suggesting
from ...study.cell import Drawing
from ...study.review import image_of
from ...study.source import Source
from ...study.suggesting import Suggestion
from ..jobs import Runner, single_shot
from ..pictures.overlays import clear_overlay, draw_overlay
from ..polygons import drawable

if TYPE_CHECKING:
    from .workspace import Workspace

ROLE = "repair"
LIKELY_COLOUR, UNLIKELY_COLOUR = "#00f0ff", "#d0d0d0"
LINE_ON_SCREEN = 1.8  # pixels: thinner than the selection, which shows beside it


class Previewing:
    changed = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._study = workspace, workspace.study
        self.runner = Runner()
        self.suggestions: list[Suggestion] | None = None  # None until they are known
        self.position = 0
        self._wanted = False
        self._subject: tuple[Any, ...] | None = None  # what the suggestions depend on
        self._look_soon = single_shot(0, self._look)
        events = self._study.events
        for signal in events.selection, events.cells, events.review, workspace.fields.changed:
            signal.connect(self._on_changed)

    @property
    def settled(self) -> bool:
        return not (self._look_soon.isActive() or self.runner.busy)

    @property
    def shown(self) -> Suggestion | None:
        """None also while what is drawn is of the cell that was selected before."""
        if not self.suggestions or self._subject != self._current_subject():
            return None
        return self.suggestions[self.position]

    def want(self, wanted: bool) -> None:
        self._wanted = wanted
        self._look_soon.start()

    def _on_changed(self) -> None:
        if self._wanted:
            self._look_soon.start()

    def _current_subject(self) -> tuple[Any, ...] | None:
        study = self._study
        if not self._wanted or len(study.selection) != 1 or study.review is None:
            return None
        (key,) = study.selection
        source = study.source_of(key)
        if source not in study.review.images or study.review.images[source] is not image_of(source):
            return None
        # A neighbour may have changed too, so any change of the source counts.
        return key, study.listing.by_source[source], id(image_of(source))

    def _look(self) -> None:
        subject = self._current_subject()
        if subject != self._subject:
            self._subject, self.suggestions, self.position = subject, None, 0
            self.runner.cancel()
            if subject is not None:
                ranking = self._workspace.reviewing.ranking
                job = suggesting.suggestions_job(self._study, subject[0], ranking)
                self.runner.start(job, self._on_suggested)
        self.draw()

    def _on_suggested(self, suggestions: list[Suggestion]) -> None:
        self.suggestions = suggestions
        self.draw()

    def show_next(self) -> None:
        if self.suggestions:
            self.position = (self.position + 1) % len(self.suggestions)
            self.draw()

    def draw(self) -> None:
        suggestion = self.shown
        if suggestion is None:
            clear_overlay(self._workspace.viewer, ROLE)
        else:
            (key,) = self._study.selection
            shapes = [drawable(each, self._study.cell(key).place) for each in suggestion.outlines]
            colour = LIKELY_COLOUR if suggestion.gain > 0 else UNLIKELY_COLOUR
            self.draw_shapes(self._study.source_of(key), shapes, colour)
        self.changed.emit()

    def draw_shapes(self, source: Source, shapes: Sequence[Drawing], colour: str) -> None:
        viewer, view = self._workspace.viewer, self._workspace.views.get(source)
        clear_overlay(viewer, ROLE)
        if view is not None:
            width = LINE_ON_SCREEN / (viewer.scene.camera.zoom * np.abs(source.linear).max())
            draw_overlay(viewer, ROLE, "Suggested repair", view.layer, shapes, colour, width)
