"""One study for each viewer, and all the parts that tie it to the viewer's layers."""

import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from napari.layers import Labels, Layer, Shapes
from psygnal import Signal

from ..errors import InputError
from ..study.derived.results import Job
from ..study.edits import sources as edits
from ..study.model.source import Source
from ..study.model.steps import Step
from ..study.study import Study
from .keepers import DistanceKeeper, IntensityKeeper, QueueKeeper
from .layers import make_canvas_current, remove_layer
from .line_widths import LineWidths
from .links.arrivals import Arrivals
from .links.crowds import Crowds
from .links.fields import Fields
from .links.image_link import ImageLink
from .links.nuclei_layer import NucleiLayer
from .links.own_layers import OwnLayers
from .links.source_view import SourceView
from .links.time_slider import TimeSlider
from .links.track_layer import TrackLayer
from .links.views import Views
from .pictures.result_layers import remove_results
from .saver import Saver
from .session import Session
from .tools.picker import Picker
from .tools.repair_preview import RepairPreview
from .tools.stroke import StrokeTool

EXPERIMENT = "experiment"  # in place of a layer: the study's files


class Workspace(Session):
    """It puts the parts together for the widgets. No part knows of it."""

    layers_changed = Signal()
    opened = Signal()  # another study has taken the place of the last
    _all: ClassVar[dict[int, "Workspace"]] = {}

    @classmethod
    def of(cls, viewer: Any) -> "Workspace":
        viewer = getattr(viewer, "__wrapped__", viewer)  # widgets are handed a proxy
        if id(viewer) not in cls._all:
            cls._all[id(viewer)] = cls(viewer)
            weakref.finalize(viewer, cls._all.pop, id(viewer))
        return cls._all[id(viewer)]

    def __init__(self, viewer: Any) -> None:
        super().__init__(viewer)
        views = self.views = Views(self)
        self.distance_keeper = DistanceKeeper(self.study, self._is_reading)
        self.queue_keeper = QueueKeeper(self.study, self._is_reading, self._is_urgent)
        self.intensity_keeper = IntensityKeeper(self.study, self._is_reading)
        self.fields, self.own_layers = Fields(self, views), OwnLayers(self, views)
        self.images = ImageLink(self, views)
        self.arrivals = Arrivals(self, views, self.fields, self.own_layers, self.images, self.open)
        self.nuclei = NucleiLayer(self, self.fields)
        self.line_widths = LineWidths(self)
        self.crowds = Crowds(self, views)
        self.slider = TimeSlider(self, self.fields)
        self.track_layer = TrackLayer(self, views, self.fields)
        self.picker = Picker(self, views, self.fields.changed, self.show)
        self.preview = RepairPreview(self, views, self.fields.changed, self.queue_keeper)
        self.stroke_tool = StrokeTool(self, views, self.preview)
        self.saver = Saver(self, views, self.resume, self.cancel)
        self.catch_up, self.draw_outlines = views.catch_up, views.draw_outlines
        self.is_awaited = lambda: self.preview.goes_first
        self._when_ready: list[Callable[[], None]] = []
        self._keepers = self.distance_keeper, self.queue_keeper, self.intensity_keeper
        self.runners = [self.opening, views.reading, *(keeper.runner for keeper in self._keepers)]
        self.runners += [self.preview.runner, self.saver.runner]
        for runner in (*self.runners, self.fields.loading):
            runner.failed.connect(self._on_failed)
        for keeper in self._keepers:
            self.opening.changed.connect(keeper.check_soon)
            views.reading.changed.connect(keeper.check_soon)
        self.replayed.connect(self._show_replayed)
        viewer.layers.events.removing.connect(self._on_removing)
        viewer.layers.events.removed.connect(self._on_listed)
        viewer.layers.events.inserted.connect(self._on_inserted)
        for layer in viewer.layers:  # napari 0.6 has no event for the renaming of any layer
            layer.events.name.connect(self._on_listed)

    @property
    def settled(self) -> bool:
        """Whether nothing is running or waiting to run."""
        running = any(runner.busy for runner in (*self.runners, self.fields.loading))
        links = self.views, self.arrivals, self.images, self.nuclei, self.slider, self.track_layer
        parts = *links, *self._keepers, self.preview, self.picker, self.line_widths, self.crowds
        return all(part.settled for part in parts) and not running

    def _is_urgent(self) -> bool:
        return self.preview.goes_first or self.distance_keeper.goes_first

    def _is_reading(self) -> bool:
        return self.opening.busy or self.views.reading.busy

    def lead_layer(self) -> Layer:
        """The layer beside which results are drawn."""
        views = self.views.compared or list(self.views.values())
        return (views[0] if views else self.show(self.study.compared[0])).layer

    def _on_failed(self, error: Exception) -> None:
        self._when_ready.clear()
        self.failed.emit(error)

    def cancel(self) -> None:
        self._when_ready.clear()
        self.opening.cancel()
        for keeper in self._keepers:
            keeper.cancel()
        self.preview.cancel()

    def show(self, source: Source) -> SourceView:
        """Make sure that a source is on show."""
        if source.placement is None:
            return self.fields.show(source)
        return self.own_layers.restore(source)

    def use(self, layers: Sequence[Layer | str], then: Callable[[], None]) -> None:
        """Make these layers the ones compared, and call `then` once their outlines are known."""
        if not layers:
            raise InputError("There is no Labels or Shapes layer. Open or draw one first.")
        self.messages = []
        jobs = [self._reading_job(layer) for layer in layers]
        self._when_ready.append(then)
        self.opening.start(
            lambda progress: [job and job(progress) for job in jobs], partial(self._on_read, layers)
        )

    def _reading_job(self, layer: Layer | str) -> Job[Callable[[], Any]] | None:
        """What must be read before a layer's cells are known. Its result takes the reading in."""
        view = None if isinstance(layer, str) else self.views.holding(layer)
        if view is not None:
            return view.labels.reading_job(whole=True) if view.labels else None
        if isinstance(layer, Shapes):
            self.own_layers.link_shapes(layer)
        return self.own_layers.reading_job(layer) if isinstance(layer, Labels) else None

    def _sources_of(self, layer: Layer | str, linked: Source | None) -> list[Source]:
        view = None if isinstance(layer, str) else self.views.holding(layer)
        if layer == EXPERIMENT or (view is not None and view.is_field):
            fields = self.fields.sources
            return [source for source in self.study.compared if source in fields] or fields
        source = view.source if view else linked
        return [] if source is None else [source]

    def _on_read(self, layers: Sequence[Layer | str], finishers: list[Any]) -> None:
        sources = []
        for layer, finish in zip(layers, finishers, strict=True):
            sources += self._sources_of(layer, finish() if finish else None)
        self.catch_up()
        self.study.perform(edits.compare(self.study.document, sources))
        self.images.apply()
        if sources and not self.views.compared:
            self.show(sources[0])
        waiting, self._when_ready = self._when_ready, []
        for then in waiting:
            then()

    def _show_replayed(self, step: Step) -> None:
        if step.size and self.views.keys().isdisjoint(step.changes):
            self.show(next(iter(step.changes)))

    def resume(self, study: Study, messages: Sequence[str]) -> None:
        """Open a study with the widgets that go on with it."""
        self.open(study, messages)
        self.arrivals.open_widgets()

    def open(
        self,
        study: Study,
        messages: Sequence[str] = (),
        outlines: Mapping[Source, Shapes] | None = None,
    ) -> None:
        """Put another study in place of this one. `outlines` are layers that show its sources."""
        self.messages = []
        if self.study.unsaved:
            messages = [
                *messages,
                "The last study was not saved, so it is kept for you to restore.",
            ]
        self.saver.set_aside()
        self.cancel()
        self.fields.close()
        for view in list(self.views.values()):
            ours = view.outlines.layer if view.outlines and view.source.has_labels else None
            view.close()
            remove_layer(self.viewer, ours)
        self.views.clear()
        remove_results(self.viewer)
        self.colouring.paint("", {})
        self.images.channels = []
        self.study.take_over(study)
        self.arrivals.show_study(outlines or {})
        for message in messages:
            self.say(message)
        self.opened.emit()
        self.viewer.fit_to_view()

    def _on_listed(self, event: Any) -> None:
        self.layers_changed.emit()

    def _on_inserted(self, event: Any) -> None:
        event.value.events.name.connect(self._on_listed)
        self.layers_changed.emit()

    def _on_removing(self, event: Any) -> None:
        make_canvas_current(self.viewer)
        layer = self.viewer.layers[event.index]
        layer.events.name.disconnect(self._on_listed)
        view = next((view for view in self.views.values() if view.holds(layer)), None)
        if view is not None:
            try:
                self.catch_up()
            except InputError as error:
                self.failed.emit(error)
            self.own_layers.release(view, layer)
            if not self.study.compared:
                for keeper in self._keepers:
                    keeper.runner.cancel()
