"""One study for each viewer, kept current as its layers change."""

import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import dask.array
import numpy as np
from napari.layers import Labels, Layer
from napari.utils.notifications import show_warning
from psygnal import Signal

from ..errors import InputError
from ..outlines.extract import MASK_NOTE
from ..outlines.label_image import LabelImage, split_mask
from ..progress import Progress
from .binding import Binding
from .layers import PLUGIN, linear_part, load_drawing_kernels, make_canvas_current, placement
from .outline_layer import single_shot
from .picking import Picker
from .resume import SAVED
from .runner import Runner
from .state.distances import Distances, updated
from .state.scan import Place, Scan
from .state.study import Source, Study
from .state.study_file import describe_changes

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
        self._watchers: weakref.WeakKeyDictionary[Any, bool] = weakref.WeakKeyDictionary()
        self._when_traced: list[Callable[[], None]] = []
        self._computing: Any = None  # the sources and settings of the running comparison
        self._extraction = self.study.extraction
        self._trace_soon = single_shot(QUIET_MILLISECONDS, self.trace)
        self._compare_soon = single_shot(0, self._compare)
        self._resume_soon = single_shot(0, self._resume)
        self.study.cells_changed.connect(self._on_outdated)
        self.study.settings_changed.connect(self._on_outdated)
        self.tracing.failed.connect(self._on_failed)
        self.comparing.failed.connect(self._on_failed)
        viewer.layers.events.removing.connect(self._on_removing)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.events.inserted.connect(self._on_listed)
        viewer.layers.events.renamed.connect(self._on_listed)
        self._resume_soon.start()

    @property
    def viewer(self) -> Any:
        return self._viewer()

    @property
    def active(self) -> list[Binding]:
        return [self.bindings[number] for number in self.study.active]

    @property
    def settled(self) -> bool:
        """Whether nothing is running or waiting to run."""
        timers = self._trace_soon, self._compare_soon, self._resume_soon
        waiting = any(timer.isActive() for timer in timers)
        drawn = all(each.outlines.settled for each in self.bindings.values() if each.outlines)
        return drawn and not (waiting or self.tracing.busy or self.comparing.busy)

    @property
    def left_behind(self) -> bool:
        """Whether the distances are out of date, and nothing is going to mend that."""
        study = self.study
        return bool(study.distances and not self._watchers and not study.distances_are_current())

    def binding_of(self, layer: Layer) -> Binding | None:
        return next((each for each in self.bindings.values() if each.holds(layer)), None)

    def _new_binding(self, source: Source) -> Binding:
        self.bindings[source.number] = Binding(self.study, source, self._trace_soon.start)
        return self.bindings[source.number]

    def _waiting_for(self, layer: Layer) -> Binding | None:
        """The resumed outlines that were traced from labels like these, by name if possible."""
        if not isinstance(layer, Labels) or self.binding_of(layer):
            return None
        waiting = [
            each
            for each in self.bindings.values()
            if each.resumed and each.labels is None and each.source.scan.shape == layer.data.shape
        ]
        return min(waiting, key=lambda each: each.source.name != layer.name, default=None)

    def bind(self, layer: Layer) -> Binding:
        binding = self.binding_of(layer)
        if binding is None:
            binding = self._waiting_for(layer)
            binding = binding or self._new_binding(Source(layer.name, linear_part(layer)))
            binding.attach(layer)
        return binding

    def _resume(self) -> None:
        """Take up the saved studies whose layers have arrived, and find their labels."""
        study, layers = self.study, list(getattr(self.viewer, "layers", ()))
        for layer in [each for each in layers if SAVED in each.metadata]:
            saved, source = layer.metadata.pop(SAVED)
            binding = self._new_binding(source)
            binding.resumed = True
            study.edits |= {k: v for k, v in saved.edits.items() if k.source == source.number}
            study.decisions |= saved.decisions
            binding.attach(layer, saved.cells_of(source))
            study.configure(**vars(saved.comparison), **vars(saved.extraction))
            study.activate(each for each in saved.sources if each.number in study.sources)
            study.set_distances(saved.distances)
            self.note = "Resumed. Open the labels to go on painting." * bool(source.scan.shape)
            self.watch(binding)
            self.viewer.window.add_plugin_dock_widget(PLUGIN, "Curate outlines", tabify=True)
        for layer in layers:
            earlier = self.binding_of(layer)
            if earlier is not None and earlier not in self.active and layer is earlier.labels:
                self._hand_over(earlier, layer)
            waiting = self._waiting_for(layer)
            if waiting is not None and waiting.source.name == layer.name:
                waiting.attach(layer)
                self.trace(whole=True)

    def _hand_over(self, earlier: Binding, layer: Layer) -> None:
        """Free labels that were in use before a study of them was resumed."""
        waiting = (each for each in self.active if each.resumed and each.labels is None)
        if any(each.source.name == layer.name for each in waiting):
            self._release(earlier, layer)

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
        self.trace(whole=True)

    def watch(self, watcher: Any, whole: bool = False) -> None:
        """Keep the distances current for as long as `watcher` is interested.

        Very many cells get their full matrix only if some watcher wants it `whole`.
        """
        self._watchers[watcher] = whole
        self._compare_soon.start()

    def unwatch(self, watcher: Any) -> None:
        self._watchers.pop(watcher, None)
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
        self._resume_soon.start()
        self.layers_changed.emit()

    def _on_removing(self, event: Any) -> None:
        make_canvas_current(self.viewer)

    def _on_removed(self, event: Any) -> None:
        if binding := self.binding_of(event.value):
            self._release(binding, event.value)
        self.layers_changed.emit()

    def _release(self, binding: Binding, layer: Layer) -> None:
        self._watchers.pop(binding, None)
        if not binding.release(layer):
            del self.bindings[binding.source.number]
            if self.study.active == (binding.source.number,):
                self.cancel()
            self.study.remove_source(binding.source)

    def _on_outdated(self) -> None:
        if self._extraction != self.study.extraction:
            self._extraction = self.study.extraction
            self.trace(whole=True)
        self._compare_soon.start()

    def _shown_plane(self, layer: Layer) -> Place:
        position = layer.world_to_data(self.viewer.dims.point)
        return tuple(round(float(value)) for value in position[:-2])

    def trace(self, whole: bool = False) -> None:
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
            load_drawing_kernels()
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
        for binding, scan in scans.items():
            if binding.resumed:
                binding.resumed = False
                self.note = describe_changes(binding.source.scan, scan)
                if self.note:
                    show_warning(self.note)
        if sum(binding.take(scan) for binding, scan in scans.items()):
            self.study.refresh()
        self._compare_soon.start()
        waiting, self._when_traced = self._when_traced, []
        for then in waiting:
            then()

    def _number(self, binding: Binding, data: Any) -> Layer:
        if data is None:
            return binding.layer
        name = f"{binding.layer.name} numbered"
        return self.viewer.add_layer(Labels(data, name=name, **placement(binding.layer)))

    def _compare(self) -> None:
        study = self.study
        whole = any(self._watchers.values())
        wanted = study.active, study.extraction, study.comparison
        if self.comparing.busy and wanted != self._computing:
            self.comparing.cancel()
        # After an edit, a running comparison is let finish: nearly all of it stays valid.
        if self.comparing.busy or self.tracing.busy or not self._watchers:
            return
        lacking = whole and study.distances is not None and study.distances.matrix is None
        if study.active and (lacking or not study.distances_are_current()):
            self._computing = wanted
            work = partial(
                updated, study.distances, tuple(study.cells.values()), study.comparison, whole
            )
            self.comparing.start(work, self._on_compared)

    def _on_compared(self, distances: Distances) -> None:
        self._compare_soon.start()
        if distances.settings == self.study.comparison:
            self.study.set_distances(distances)
