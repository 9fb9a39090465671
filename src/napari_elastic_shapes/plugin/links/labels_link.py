"""A Labels layer kept in step with a source's pixels, in both directions."""

import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array
import numpy as np
from napari.layers import Image, Labels
from napari.utils.colormaps import CyclicLabelColormap

from ...errors import InputError
from ...io.polygons import plain_value
from ...outlines.extract import scan_image, scan_planes
from ...outlines.findings import Scan
from ...outlines.label_image import LabelImage, Place
from ...outlines.tiles import is_slide
from ...progress import Progress, silent
from ...study.edits.labels import take_labels
from ...study.edits.sources import set_features
from ...study.model.cell import Cell
from ...study.model.source import Source, fill
from ..jobs import Connections
from ..session import Session
from .slide_layers import DrawnLabels, labels_data

NOT_CONDITIONS = ("index", "label", "frame")
PAINTING_MODES = ("paint", "erase", "fill", "polygon")
GREY, CLEAR = (0.6, 0.6, 0.6, 0.3), (0.0, 0.0, 0.0, 0.0)


def full_resolution(layer: Labels | Image) -> Any:
    return layer.data[0] if layer.multiscale else layer.data


@dataclass(frozen=True)
class LayerReading:
    scan: Scan  # of the planes that have changed
    checksums: Mapping[Place, int]


def is_read_by_tiles(data: Any) -> bool:
    return is_slide(data.shape) and not isinstance(data, np.ndarray)


def read_planes(
    data: Any,
    known: Any = None,
    checksums: Mapping[Place, int] | None = None,
    only: Collection[Place] | None = None,
    progress: Progress = silent,
) -> LayerReading:
    """Trace the planes that no longer have these checksums: of all, or of `only` some."""
    image = LabelImage(data)
    if is_read_by_tiles(data):
        return LayerReading(scan_image(image, known, progress), {})
    found = dict(checksums or {})

    def changed_planes() -> Iterator[tuple[Place, np.ndarray]]:
        for place in image.places():
            if only is not None and place not in only:
                continue
            plane = np.array(image.raw(place), order="C")  # a copy, as the user may be painting
            checksum = zlib.crc32(plane.data)
            if found.get(place) != checksum:
                found[place] = checksum
                yield place, plane

    return LayerReading(scan_planes(image.shape, changed_planes(), known, progress), found)


def _same_pixels(cell: Cell, other: Cell | None) -> bool:
    return other is not None and (cell.region, cell.label) == (other.region, other.label)


class LabelsLink:
    """`reading_job` and `pull` take the layer's changes in, and `push` shows the study's."""

    def __init__(
        self,
        session: Session,
        source: Source,
        layer: Labels,
        checksums: Mapping[Place, int],
    ) -> None:
        """The layer must show the source as it is."""
        study, replay = session.study, session.replay
        self.study, self.source, self.layer = study, source, layer
        self._session = session
        self.columns: list[str] = []  # the users' features that this layer supplies
        self._checksums = checksums
        self._shown = dict(source.cells.items())
        self._unread: list[tuple[str, Place]] = []  # events, and the plane on show at each
        self._generation = 0  # rises with each exchange, so that an overtaken reading is dropped
        self._busy = False
        self._may_overwrite = True  # not an array that a script has just put in
        self._own_colormap: Any = None
        self._shade: tuple[float, ...] | None = None
        self._connections = Connections()
        for event in layer.events.data, layer.events.paint, layer.events.set_data:
            self._connections.connect(event, self._on_event)
        self._connections.connect(layer.events.features, self.pull_features)
        self._connections.connect(study.events.cells, self.push)
        # napari's own history would know nothing of decisions and outlines, so ours stands in.
        layer.undo = lambda: replay(False, source)
        layer.redo = lambda: replay(True, source)
        self.pull_features()

    def close(self) -> None:
        self._connections.close()
        self.mute(None)
        del self.layer.undo, self.layer.redo

    @property
    def has_unread(self) -> bool:
        return bool(self._unread)

    @property
    def is_painting(self) -> bool:
        return self.layer.mode in PAINTING_MODES

    @property
    def is_writable(self) -> bool:
        return not (self.layer.multiscale or isinstance(self.layer.data, dask.array.Array))

    def _on_event(self, event: Any) -> None:
        # A script that changes the array fires only set_data. So does every zoom of a pyramid.
        if self._busy or (event.type == "set_data" and self.layer.multiscale):
            return
        if event.type != "set_data":
            self._may_overwrite = event.type == "paint"
        self.check_soon(event.type)

    def check_soon(self, why: str = "set_data") -> None:
        position = self.layer.world_to_data(self._session.viewer.dims.point)
        self._unread.append((why, tuple(round(float(index)) for index in position[:-2])))
        self._session.painted.emit()

    def reading_job(self, whole: bool = False) -> Callable[[Progress], Callable[[], None]]:
        """Work for any thread. It returns what takes its findings in, on the GUI thread."""
        data, events = full_resolution(self.layer), list(self._unread)
        kinds = {kind for kind, _ in events}
        in_memory, is_ours = isinstance(data, np.ndarray), isinstance(data, DrawnLabels)
        painted = "data" not in kinds and ("paint" in kinds or self.is_painting)
        only = None
        if not (whole or "data" in kinds or (in_memory and "paint" in kinds)):
            only = {place for _, place in events}
        known, checksums = self.source.regions(), self._checksums
        if "data" in kinds:
            checksums = {}
            if tuple(data.shape) != self.source.shape:
                known = {}
        generation = self._generation

        def take(reading: LayerReading | Exception) -> None:
            if generation != self._generation or not self._connections:
                return
            self._generation += 1
            del self._unread[: len(events)]
            if isinstance(reading, Exception):
                raise reading
            self._take(reading, painted)

        def work(progress: Progress) -> Callable[[], None]:
            if is_read_by_tiles(data) and (is_ours or kinds.isdisjoint({"data", "paint"})):
                return partial(take, LayerReading(Scan(data.shape, "", {}), {}))
            try:
                reading = read_planes(data, known, checksums, only, progress)
                if only is not None and in_memory and reading.scan.planes:
                    reading = read_planes(data, known, checksums, None, progress)  # others may too
            except InputError as error:
                return partial(take, error)
            return partial(take, reading)

        return work

    def _take(self, reading: LayerReading, painted: bool) -> None:
        self._checksums = reading.checksums
        if reading.scan.planes:
            self._busy = True
            try:
                self.study.perform(take_labels(self.source, reading.scan, painted))
            finally:
                self._busy = False
                self._shown = dict(self.source.cells.items())
            self.pull_features()

    def pull(self, whole: bool = False) -> None:
        """Read any changes now. `whole` also finds those that a script made without an event."""
        whole = whole and isinstance(self.layer.data, np.ndarray)
        if (self._unread or whole) and not self._busy:
            self.reading_job(whole)(silent)()
        self.pull_features()

    def pull_features(self, *_: Any) -> None:
        """napari ties a Labels layer's features to labels by `index`, or else by row number."""
        features = self.layer.features
        earlier = self.columns
        self.columns = [str(name) for name in features if name not in NOT_CONDITIONS]
        if not (earlier or self.columns) or any(kind == "data" for kind, _ in self._unread):
            self.columns = self.columns or earlier
            return
        labels = features.get("index", features.get("label", range(len(features))))
        by_frame = "frame" in features and self.layer.ndim > 2
        names = zip(features["frame"], labels, strict=True) if by_frame else labels
        rows = features.rename(columns=str)[self.columns].to_dict("records")
        row_of = dict(zip(names, rows, strict=False))
        changed = {}
        for key, cell in self.source.cells.items():
            given = row_of.get((cell.place[0], cell.label) if by_frame else cell.label, {})
            known = self.source.features.get(key, {})
            row = {name: value for name, value in known.items() if name not in earlier}
            row |= {name: plain_value(given.get(name)) for name in self.columns}
            if row != known:
                changed[key] = row
        self.study.perform(set_features(self.source, changed))

    def push(self) -> None:
        if self._busy:
            return
        cells, shown = self.source.cells, self._shown
        old = [c for key, c in shown.items() if c.region and not _same_pixels(c, cells.get(key))]
        new = [c for key, c in cells.items() if c.region and not _same_pixels(c, shown.get(key))]
        self._shown = dict(cells.items())
        if not (old or new):
            return
        self._generation += 1
        self._busy = True
        try:
            self._repaint(old, new)
        finally:
            self._busy = False

    def _repaint(self, old: list[Cell], new: list[Cell]) -> None:
        data = full_resolution(self.layer)
        fits = (tuple(data.shape), data.dtype.name) == (self.source.shape, self.source.dtype)
        if fits and isinstance(data, DrawnLabels) and data.source is self.source:
            self.layer.refresh()
            return
        read_only = isinstance(data, np.ndarray) and not data.flags.writeable
        if not (fits and self.is_writable and self._may_overwrite) or read_only:
            if self.layer.multiscale:
                levels = labels_data(self.source)
                self.layer.data = levels if isinstance(levels, list) else [levels]
            else:
                self.layer.data = self.source.pixels()
            self._checksums = {}
            self._may_overwrite = True
            return
        places = {cell.place for cell in old + new}
        for place in places:
            plane = np.asarray(data[(*place, ...)])
            for cell in old:
                if cell.place == place:
                    fill(plane, cell.region, 0)
            for cell in new:
                if cell.place == place:
                    fill(plane, cell.region, cell.label)
            if not isinstance(data, np.ndarray):
                data[(*place, ...)] = plane
        self._checksums = {k: value for k, value in self._checksums.items() if k not in places}
        self.layer.refresh()

    def mute(self, shade: tuple[float, ...] | None) -> None:
        """Show every label in one shade, so that its own colour is not taken for a result."""
        if shade == self._shade:
            return
        self._busy, was_busy = True, self._busy
        try:
            if self._shade is None or len(self.layer.colormap.colors) != 2:  # the user's choice
                self._own_colormap = self.layer.colormap
            self._shade = shade
            self.layer.colormap = (
                CyclicLabelColormap(np.array([CLEAR, shade])) if shade else self._own_colormap
            )
        finally:
            self._busy = was_busy
