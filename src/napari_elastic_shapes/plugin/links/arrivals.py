"""Layers that arrive in the viewer: those of a saved study, and those that come back."""

import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from napari.layers import Layer, Shapes
from napari.utils.notifications import show_info

from ...study.derived.motion import has_tracks
from ...study.edits.sources import compare
from ...study.model.source import Source
from ...study.study import Study
from ..docks import WORKBENCH, is_open, open_widget
from ..jobs import Soon
from ..layers import is_input, main_window
from ..session import Session
from .fields import Fields
from .image_link import ImageLink
from .own_layers import OwnLayers
from .source_view import outlines_name
from .views import Views

ARRIVING = "elastic_shapes_saved"  # metadata: (study, source, messages), until it is taken up
RETRY_MILLISECONDS = 40
NO_IMAGE = "This study names no image file: open the raw image again to judge the cells by it."

Opener = Callable[[Study, Sequence[str], Mapping[Source, Shapes]], None]


class Arrivals:
    def __init__(
        self,
        session: Session,
        views: Views,
        fields: Fields,
        own_layers: OwnLayers,
        images: ImageLink,
        open_study: Opener,
    ) -> None:
        self._session, self._study, self._views = session, session.study, views
        self._fields, self._own_layers, self._images = fields, own_layers, images
        self._open_study = open_study
        self._added: weakref.WeakSet[Layer] = weakref.WeakSet(session.viewer.layers)
        self._look_soon = Soon(0, self.look)
        self._fit_soon = Soon(0, lambda: session.viewer and session.viewer.fit_to_view())
        session.viewer.layers.events.inserted.connect(self._on_inserted)
        self._look_soon.start()

    @property
    def settled(self) -> bool:
        return not self._look_soon.pending

    def _on_inserted(self, event: Any) -> None:
        self._added.add(event.value)
        self._look_soon.start(0)

    def look(self) -> None:
        if self._session.viewer is None or self.take_up_study():
            return
        if self._session.opening.busy:
            self._look_soon.start(RETRY_MILLISECONDS)
        else:
            self._link_known_layers(lambda: None)

    def take_up_study(self) -> bool:
        """Open the study whose layers File > Open has added, and say whether there was one."""
        layers = [layer for layer in self._session.viewer.layers if ARRIVING in layer.metadata]
        if not layers:
            return False
        arrivals = {layer: layer.metadata.pop(ARRIVING) for layer in layers}
        study, _, messages = arrivals[layers[-1]]
        outlines = {source: layer for layer, (own, source, _) in arrivals.items() if own is study}
        if len(outlines) < len(layers):
            show_info("A window holds one study at a time, so only the last was resumed.")
        self._open_study(study, messages, outlines)
        self.open_widgets()
        return True

    def _link_known_layers(self, then: Callable[[], None]) -> None:
        """Give new layers to the sources that they are recognised as."""
        session, own_layers = self._session, self._own_layers
        added = [layer for layer in session.viewer.layers if layer in self._added]
        self._added.clear()
        found, jobs = [], []
        for layer in filter(is_input, added):
            if isinstance(layer, Shapes) and self._views.holding(layer) is None:
                found.append(own_layers.link_shapes(layer, only_if_known=True))
            elif own_layers.could_be_awaited(layer):
                jobs.append(own_layers.reading_job(layer, only_if_known=True))

        def finish(finishers: list[Callable[[], Source | None]]) -> None:
            sources = [source for source in found + [link() for link in finishers] if source]
            if sources and not self._study.compared:
                self._study.perform(compare(self._study.document, sources))
            then()

        if jobs:
            session.opening.start(lambda progress: [job(progress) for job in jobs], finish)
        else:
            finish([])

    def show_study(self, outlines: Mapping[Source, Shapes]) -> None:
        """Give a study that has just been opened its layers. Some may be open already."""
        session, fields = self._session, self._fields
        for source, layer in outlines.items():
            layer.name = outlines_name(source)  # which a layer of the last study may have had
            if source.placement is None:
                fields.show(source, layer)
            else:
                self._views.of(source).adopt_outlines(layer)
        if fields.sources and fields.shown is None:
            compared = [source for source in self._study.compared if source.placement is None]
            fields.show((compared or fields.sources)[0])
        self._added.update(session.viewer.layers)
        self._link_known_layers(self._restore_layers)

    def _restore_layers(self) -> None:
        for source in self._study.sources:
            if source.placement is not None:
                self._images.reopen(self._own_layers.restore(source))
            if not source.has_all_pixels:
                self._session.say("Resumed. Open the labels to go on painting.", warn=False)
        own = [source for source in self._study.sources if source.placement is not None]
        if own and not (self._images.layers() or any(source.image for source in own)):
            self._session.say(NO_IMAGE, warn=False)

    def open_widgets(self) -> None:
        """Those with which to go on with a resumed study."""
        viewer = self._session.viewer
        if main_window(viewer) is None:
            return
        study, document = self._study, self._study.document
        cells = (cell for source in study.compared for cell in source.cells.values())
        is_curated = study.distances is not None or any(c.decision or c.repair for c in cells)
        names = ["Experiment"] if self._fields.sources else []
        names.append("Curate outlines")
        if not is_curated and has_tracks(document) and not document.frames_are_depths:
            names.append("Follow cells")
        elif not is_curated and study.design.group:
            names.append("Shape analysis")
            if document.channels:  # whoever has named them will want to measure them
                names.append("Measure cells")
        # Whoever works in the separate widgets stays in them.
        if self._session.widgets and not is_open(viewer, WORKBENCH):
            last = [open_widget(viewer, name) for name in names][-1]
        else:
            last = open_widget(viewer, WORKBENCH).show_widget(names[-1])
        if is_curated:
            last.proceed()
        self._fit_soon.start()  # once the docks have taken their room
