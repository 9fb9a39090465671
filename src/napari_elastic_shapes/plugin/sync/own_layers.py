"""The layers that users open themselves: making sources of them, and knowing them again."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import dask.array
import numpy as np
from napari.layers import Labels, Layer, Shapes

from ...outlines.extract import MASK_NOTE, scan_image
from ...outlines.label_image import LabelImage, Place
from ...progress import Progress
from ...study import actions
from ...study.following import describe_differences, follow, resembles
from ...study.source import Source, fill
from ..layers import insert_layer, is_input, linear_part, placement, stored_placement, unit_of
from ..polygons import load_drawing_kernels
from .labels_link import LayerReading, full_resolution, read_planes
from .shape_rows import cells_of_layer, recognise_rows
from .source_view import SourceView

if TYPE_CHECKING:
    from .workspace import Workspace


def _numbered(data: Any) -> Any:
    """The objects of a binary mask, numbered and linked; None if `data` is no such mask."""
    image = LabelImage(data)
    if not image.is_mask():
        return None
    scan = scan_image(image)

    @dask.delayed
    def read(place: Place) -> np.ndarray:
        plane = np.zeros(image.shape[-2:], np.int32)
        for label, region in scan.planes[place].items():
            fill(plane, region, label)
        return plane

    planes = [
        dask.array.from_delayed(read(place), image.shape[-2:], np.int32) for place in image.places()
    ]
    stack = dask.array.stack(planes).reshape(image.shape)
    return stack.compute() if isinstance(data, np.ndarray) else stack


class OwnLayers:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._study = workspace, workspace.study

    def _view(self, source: Source) -> SourceView:
        return self._workspace.views.setdefault(source, SourceView(self._workspace, source))

    def _without_labels(self) -> list[Source]:
        """The sources whose Labels layers have been closed, or not opened yet."""
        views = self._workspace.views
        return [
            source
            for source in self._study.sources
            if source.placement is not None and source.has_labels
            if source not in views or views[source].labels is None
        ]

    def could_be_awaited(self, layer: Layer) -> list[Source]:
        """The sources that this could be the labels of, by name and then by work."""
        if not (isinstance(layer, Labels) and is_input(layer)) or self._workspace.view_of(layer):
            return []
        shape = tuple(full_resolution(layer).shape)
        sources = [source for source in self._without_labels() if source.shape == shape]
        return sorted(sources, key=lambda source: (source.name != layer.name, not source.worked_on))

    def reading_job(
        self, layer: Labels, only_if_known: bool = False
    ) -> Callable[[Progress], Callable[[], Source | None]]:
        """Work for any thread. It returns what links the layer to a source, on the GUI thread."""
        data = full_resolution(layer)
        awaited = self.could_be_awaited(layer)
        known = {pixels: r for source in awaited for pixels, r in source.regions().items()}

        def work(progress: Progress) -> Callable[[], Source | None]:
            load_drawing_kernels()
            numbered = _numbered(data)
            labels = data if numbered is None else numbered
            reading = read_planes(labels, known, progress=progress)
            return lambda: self._link_labels(layer, numbered, reading, only_if_known)

        return work

    def _link_labels(
        self, layer: Labels, numbered: Any, reading: LayerReading, only_if_known: bool
    ) -> Source | None:
        workspace = self._workspace
        if view := workspace.view_of(layer):
            return view.source
        if layer not in workspace.viewer.layers:
            return None
        awaited = self.could_be_awaited(layer)
        source = next((each for each in awaited if resembles(each, reading.scan)), None)
        if source is None and only_if_known:
            return None
        if source is not None and not self._takes_labels(source, layer, reading):
            return source
        if numbered is not None:  # numbers must outlast edits, so they get a layer of their own
            mask, layer = layer, Labels(numbered, name=f"{layer.name} numbered", **placement(layer))
            insert_layer(workspace.viewer, layer, above=mask)
            workspace.numbered_masks[mask] = layer
            workspace.say(MASK_NOTE)
        if source is None:
            source = Source.of_scan(layer.name, reading.scan, linear_part(layer), unit_of(layer))
            source.placement = stored_placement(layer)
            self._study.add_source(source)
        view = self._view(source)
        view.link_labels(layer, reading.checksums)
        assert view.labels is not None
        view.labels.check_soon()  # the user may have painted while it was being read
        return source

    def _takes_labels(self, source: Source, layer: Labels, reading: LayerReading) -> bool:
        """Let a source follow labels that it resembles, unless that would undo its paint."""
        following = follow(source, reading.scan, painted=False)
        differences = describe_differences(following)
        if differences and source.painted:
            self.restore(source)
            self._workspace.say(
                f"The layer {layer.name} differs from the labels that you painted ({differences}), "
                f"so those are back in the layer {self._view(source).layer.name}."
            )
            return False
        if differences:
            self._workspace.say(f"The labels differ from when they were saved ({differences}).")
        actions.take_labels(self._study, source, reading.scan, painted=False)
        return True

    def link_shapes(self, layer: Shapes, only_if_known: bool = False) -> Source | None:
        views = self._workspace.views
        for source in self._study.sources:
            if source.placement is None or (source in views and views[source].outlines):
                continue
            keys = recognise_rows(layer, source)
            if sum(key is not None for key in keys) > len(keys) / 2:
                self._view(source).adopt_outlines(layer)
                return source
        if only_if_known:
            return None
        cells = cells_of_layer(layer)
        source = Source(layer.name, linear=linear_part(layer), unit=unit_of(layer))
        source.cells = {cell.key: cell for cell in cells}
        source.placement = stored_placement(layer)
        self._study.add_source(source)
        self._view(source).link_outlines(layer, list(source.cells))
        return source

    def restore(self, source: Source) -> SourceView:
        """Give a source the layers that it lacks."""
        view = self._view(source)
        if view.labels is None and source.has_labels and source.has_all_pixels:
            view.add_labels_layer()
        view.draw_outlines()
        return view

    def release(self, view: SourceView, layer: Layer) -> None:
        """A layer is leaving. If it was a source's last, the source stays only for its work."""
        source, study = view.source, self._study
        view.release(layer)
        if view.layers:
            return
        del self._workspace.views[source]
        if view.is_field:
            return
        if not source.worked_on:
            study.remove_source(source)
            return
        study.compare_sources(other for other in study.compared if other is not source)
        self._workspace.say(
            f"Your work on {source.name} is still in the study. Add the layer again to "
            "go on, or click its name in the Experiment widget.",
            warn=False,
        )
