"""The layers that users open themselves: making sources of them, and knowing them again."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
from napari.layers import Labels, Layer, Shapes

from ...io.images.files import interval_in
from ...outlines.extract import MASK_NOTE, scan_image
from ...outlines.findings import Scan
from ...outlines.label_image import LabelImage, Place
from ...progress import Progress
from ...study.edits import sources as edits
from ...study.edits.following import describe_differences, follow, resembles
from ...study.edits.labels import take_labels
from ...study.model.cell import Cell
from ...study.model.cells import Cells
from ...study.model.source import Source, cells_of, fill
from ..layers import (
    file_of,
    insert_layer,
    is_input,
    linear_part,
    placement,
    stored_placement,
    unit_of,
)
from ..polygons import load_drawing_kernels
from ..session import Session
from .labels_link import LayerReading, full_resolution, is_read_by_tiles, read_planes
from .shape_rows import cells_of_layer, recognise_rows
from .slide_layers import labels_data
from .source_view import SourceView
from .views import Views


def _numbered(data: Any) -> Any:
    """The objects of a binary mask, numbered and linked; None if `data` is no such mask."""
    image = LabelImage(data)
    if is_read_by_tiles(data) or not image.is_mask():  # a slide is numbered as it is scanned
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
    def __init__(self, session: Session, views: Views) -> None:
        self._session, self._study, self._views = session, session.study, views

    def _without_labels(self) -> list[Source]:
        """The sources whose Labels layers have been closed, or not opened yet."""
        views = self._views
        return [
            source
            for source in self._study.sources
            if source.placement is not None and source.has_labels
            if source not in views or views[source].labels is None
        ]

    def could_be_awaited(self, layer: Layer) -> list[Source]:
        """The sources that this could be the labels of, by name and then by work."""
        if not (isinstance(layer, Labels) and is_input(layer)) or self._views.holding(layer):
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
        session = self._session
        if view := self._views.holding(layer):
            return view.source
        if layer not in session.viewer.layers:
            return None
        awaited = self.could_be_awaited(layer)
        source = next((each for each in awaited if resembles(each, reading.scan)), None)
        if source is None and only_if_known:
            return None
        if source is not None and not self._takes_labels(source, layer, reading):
            return source
        file = file_of(layer)
        if reading.scan.was_mask:
            shape, dtype = reading.scan.shape, reading.scan.dtype
            numbered = labels_data(Source("", Cells(cells_of(reading.scan)), shape, dtype))
        if numbered is not None:  # numbers must outlast edits, so they get a layer of their own
            mask, layer = layer, Labels(numbered, name=f"{layer.name} numbered", **placement(layer))
            insert_layer(session.viewer, layer, above=mask)
            self._views.numbered_masks[mask] = layer
            session.say(MASK_NOTE)
        if source is None:
            source = self._add(layer, cells_of(reading.scan), file, reading.scan)
        view = self._views.of(source)
        view.link_labels(layer, reading.checksums)
        assert view.labels is not None
        view.labels.check_soon()  # the user may have painted while it was being read
        return source

    def _add(
        self, layer: Layer, cells: list[Cell], file: Path | None, scan: Scan | None = None
    ) -> Source:
        source = Source(
            layer.name,
            Cells(cells),
            shape=scan.shape if scan else (),
            dtype=scan.dtype if scan else "",
            linear=linear_part(layer),
            unit=unit_of(layer),
            placement=stored_placement(layer),
            layer_file=file,
            interval=interval_in(file) if scan else None,
        )
        self._study.perform(edits.add(self._study.document, source))
        return source

    def _takes_labels(self, source: Source, layer: Labels, reading: LayerReading) -> bool:
        """Let a source follow labels that it resembles, unless that would undo its paint."""
        following = follow(source, reading.scan, painted=False)
        differences = describe_differences(following)
        if differences and source.painted:
            self.restore(source)
            self._session.say(
                f"The layer {layer.name} differs from the labels that you painted "
                f"({differences}), so your painted labels were put back in the layer "
                f"{self._views.of(source).layer.name}."
            )
            return False
        if differences:
            self._session.say(f"The labels differ from when they were saved ({differences}).")
        self._study.perform(take_labels(source, reading.scan, painted=False))
        return True

    def link_shapes(self, layer: Shapes, only_if_known: bool = False) -> Source | None:
        views = self._views
        for source in self._study.sources:
            if source.placement is None or (source in views and views[source].outlines):
                continue
            keys = recognise_rows(layer, source)
            if sum(key is not None for key in keys) > len(keys) / 2:
                self._views.of(source).adopt_outlines(layer)
                return source
        if only_if_known:
            return None
        source = self._add(layer, cells_of_layer(layer), file_of(layer))
        self._views.of(source).link_outlines(layer, list(source.cells))
        return source

    def restore(self, source: Source) -> SourceView:
        """Give a source the layers that it lacks."""
        view = self._views.of(source)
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
        del self._views[source]
        if view.is_field:
            return
        if not source.worked_on:
            study.perform(edits.remove(study.document, source))
            return
        others = (other for other in study.compared if other is not source)
        study.perform(edits.compare(study.document, others))
        self._session.say(
            f"Your work on {source.name} is still in the study. Add the layer again to "
            "go on, or click its name in the Experiment widget.",
            warn=False,
        )
