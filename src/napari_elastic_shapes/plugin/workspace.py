"""One study for each viewer, kept current as its layers change."""

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import dask.array
import numpy as np
from napari.layers import Labels, Layer
from psygnal import Signal

from ..errors import InputError
from ..outlines.extract import MASK_NOTE
from ..outlines.label_image import LabelImage, split_mask
from ..progress import Progress
from .binding import Binding
from .layers import placement
from .outline_layer import single_shot
from .picking import Picker
from .runner import Runner
from .state.distances import Distances, updated
from .state.scan import Place, Scan
from .state.study import Study

QUIET_MILLISECONDS = 40  # after the last change to the labels, before they are read


def _numbered(data: Any) -> Any:
    """The objects of a binary mask, numbered in each plane; None if `data` is no such mask."""
    image = LabelImage(data)
    if not image.is_mask():
        return None
    read = dask.delayed(lambda place: split_mask(image.plane(place)))
    planes = [
        dask.array.from_delayed(read(at), image.shape[-2:], np.int32) for at in image.places()
    ]
    stack = dask.array.stack(planes).reshape(image.shape)
    return stack.compute() if isinstance(data, np.ndarray) else stack


class Workspace:
    """Runs the chain labels -> outlines -> distances, again whenever a link is outdated."""

    layers_changed = Signal()
    failed = Signal(str)
    _all: ClassVar[dict[int, "Workspace"]] = {}

    @classmethod
    def of(cls, viewer: Any) -> "Workspace":
        viewer = getattr(viewer, "__wrapped__", viewer)  # widgets are handed a proxy
        if id(viewer) not in cls._all:
            cls._all[id(viewer)] = cls(viewer)
            weakref.finalize(viewer, cls._all.pop, id(viewer))
        return cls._all[id(viewer)]

    def __init__(self, viewer: Any) -> None:
        self._viewer = weakref.ref(viewer)
        self.study = Study()
        self.bindings: dict[int, Binding] = {}
        self.note = ""
        self.tracing, self.comparing = Runner(), Runner()
        self.picker = Picker(self.study, self.bindings, self._viewer)
        self._watchers: weakref.WeakSet[Any] = weakref.WeakSet()
        self._when_traced: list[Callable[[], None]] = []
        self._computing: Any = None  # the sources and settings of the running comparison
        self._extraction = self.study.extraction
        self._trace_soon = single_shot(QUIET_MILLISECONDS, self._trace)
        self._compare_soon = single_shot(0, self._compare)
        self.study.cells_changed.connect(self._on_outdated)
        self.study.settings_changed.connect(self._on_outdated)
        self.tracing.failed.connect(self._on_failed)
        self.comparing.failed.connect(self._on_failed)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.events.inserted.connect(self._on_listed)
        viewer.layers.events.renamed.connect(self._on_listed)

    @property
    def viewer(self) -> Any:
        return self._viewer()

    @property
    def active(self) -> list[Binding]:
        return [self.bindings[number] for number in self.study.active]

    @property
    def settled(self) -> bool:
        """Whether nothing is running or waiting to run."""
        waiting = self._trace_soon.isActive() or self._compare_soon.isActive()
        drawn = all(each.outlines.settled for each in self.bindings.values() if each.outlines)
        return drawn and not (waiting or self.tracing.busy or self.comparing.busy)

    def binding_of(self, layer: Layer) -> Binding | None:
        return next((each for each in self.bindings.values() if each.holds(layer)), None)

    def bind(self, layer: Layer) -> Binding:
        binding = self.binding_of(layer)
        if binding is None:
            binding = Binding(self.study, layer, self._trace_soon.start)
            self.bindings[binding.source.number] = binding
        return binding

    def use(self, layers: Sequence[Layer], then: Callable[[], None]) -> None:
        """Make these layers the ones compared, and call `then` once their outlines are known."""
        if not layers:
            raise InputError("There is no Labels or Shapes layer. Open or draw one first.")
        self.note = ""
        bindings = list(dict.fromkeys(map(self.bind, layers)))
        for binding in bindings:
            if binding.outlines is not None:
                binding.outlines.pull()
        self._when_traced.append(then)
        self.study.activate(binding.source for binding in bindings)
        self._trace(whole=True)

    def watch(self, watcher: Any) -> None:
        """Keep the distances current for as long as `watcher` is interested."""
        self._watchers.add(watcher)
        self._compare_soon.start()

    def unwatch(self, watcher: Any) -> None:
        self._watchers.discard(watcher)
        if not self._watchers:
            self.comparing.cancel()

    def cancel(self) -> None:
        self._when_traced.clear()
        self._watchers.clear()
        self._trace_soon.stop()
        self.tracing.cancel()
        self.comparing.cancel()

    def _on_failed(self, message: str) -> None:
        self.cancel()
        self.failed.emit(message)

    def _on_listed(self, event: Any) -> None:
        self.layers_changed.emit()

    def _on_removed(self, event: Any) -> None:
        binding = self.binding_of(event.value)
        if binding is not None and not binding.release(event.value):
            del self.bindings[binding.source.number]
            if self.study.active == (binding.source.number,):
                self.cancel()
            self.study.remove_source(binding.source)
        self.layers_changed.emit()

    def _on_outdated(self) -> None:
        if self._extraction != self.study.extraction:
            self._extraction = self.study.extraction
            self._trace(whole=True)
        self._compare_soon.start()

    def _shown_plane(self, layer: Layer) -> Place:
        position = layer.world_to_data(self.viewer.dims.point)
        return tuple(round(float(value)) for value in position[:-2])

    def _trace(self, whole: bool = False) -> None:
        if self.tracing.busy and not whole:
            self._trace_soon.start()
            return
        jobs, unseen = {}, {}
        for binding in self.bindings.values():
            traced = bool(binding.source.scan.shape)
            if binding.labels is not None and (traced or binding in self.active):
                jobs[binding] = binding.scanner(
                    None if whole else self._shown_plane(binding.labels)
                )
                if not traced:
                    unseen[binding] = binding.labels.data

        def work(progress: Progress) -> tuple[dict[Binding, Any], dict[Binding, Scan]]:
            masks = {binding: _numbered(data) for binding, data in unseen.items()}
            masks = {binding: data for binding, data in masks.items() if data is not None}
            return masks, {} if masks else {binding: job(progress) for binding, job in jobs.items()}

        self.tracing.start(work, lambda results: self._on_traced(*results))

    def _on_traced(self, masks: dict[Binding, Any], scans: dict[Binding, Scan]) -> None:
        if masks:
            # Numbers must outlast edits, so they get a layer of their own.
            layers = [self._number(binding, masks.get(binding)) for binding in self.active]
            self.use(layers, lambda: None)
            self.note = MASK_NOTE
            return
        if sum(binding.take(scan) for binding, scan in scans.items()):
            self.study.refresh()
        self._compare_soon.start()
        while self._when_traced:
            self._when_traced.pop(0)()

    def _number(self, binding: Binding, data: Any) -> Layer:
        if data is None:
            return binding.layer
        name = f"{binding.layer.name} numbered"
        return self.viewer.add_layer(Labels(data, name=name, **placement(binding.layer)))

    def _compare(self) -> None:
        study = self.study
        wanted = study.active, study.extraction, study.comparison
        if self.comparing.busy and wanted != self._computing:
            self.comparing.cancel()
        # After an edit, a running comparison is let finish: nearly all of it stays valid.
        if self.comparing.busy or self.tracing.busy or not self._watchers:
            return
        if study.active and not study.distances_are_current():
            self._computing = wanted
            work = partial(updated, study.distances, tuple(study.cells.values()), study.comparison)
            self.comparing.start(work, self._on_compared)

    def _on_compared(self, distances: Distances) -> None:
        self._compare_soon.start()
        if distances.settings == self.study.comparison:
            self.study.set_distances(distances)
