"""The Image layers under the field that is on show: one in colour, or one for each channel."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import dask.array
import numpy as np
from napari.layers import Image, Layer

from ...io.images.layout import ANY, COLOURS, Layout
from ...outlines.label_image import Array
from ...outlines.tiles import TILE, is_slide
from ...progress import Progress
from ...study.model.channels import ChannelMap
from ...study.model.raw_image import RawImage, Underlay
from ...study.model.source import Source
from ..jobs import Runner
from ..layers import FIELD, insert_layer, lay_under, remove_layer
from ..session import Session
from .slide_layers import image_pyramid

CHANNEL_COLOURS = "cyan", "magenta", "yellow", "green", "red", "blue", "bop orange", "bop purple"
PERCENTILES = 0.1, 99.9  # of the pixels, which are shown black and white
MOST_SAMPLED = 512  # rows, and columns
Limits = tuple[float, float]


class _Shown(NamedTuple):
    data: Any  # an array, or a pyramid
    is_colour: bool
    limits: Limits = 0, 1
    extremes: Limits = 0, 1

    def with_contrast(self) -> "_Shown":
        """From a sample of its middle plane."""
        data = self.data[-1] if isinstance(self.data, list) else self.data
        *leading, rows, columns = data.shape[: data.ndim - self.is_colour]
        steps = (slice(None, None, -(-side // MOST_SAMPLED)) for side in (rows, columns))
        sample = np.asarray(data[(*(size // 2 for size in leading), *steps)], float)
        sample = sample[np.isfinite(sample)]
        if not len(sample):
            return self
        lowest, low, high, highest = np.percentile(sample, [0, *PERCENTILES, 100]).tolist()
        extremes = min(lowest, 0), highest if highest > lowest else lowest + 1
        if data.dtype == np.uint8:
            extremes = 0, 255
        return self._replace(limits=(low, high) if high > low else extremes, extremes=extremes)

    @property
    def kind(self) -> tuple[bool, bool, int]:
        """What a layer cannot change."""
        is_pyramid = isinstance(self.data, list)
        finest = self.data[0] if is_pyramid else self.data
        return self.is_colour, is_pyramid, finest.ndim - int(self.is_colour)


def _views(image: Array, layout: Layout) -> list[_Shown]:
    """Each channel, or all colours as one, with the axes of the cells' stack before the rows."""
    if not isinstance(image, np.ndarray | dask.array.Array):
        sides = {layout.rows: TILE, layout.rows + 1: TILE}
        chunks = [sides.get(at, 1 if at < layout.rows else -1) for at in range(len(layout.shape))]
        meta = np.empty((0,) * len(chunks), image.dtype)
        image = dask.array.from_array(image, chunks, name=False, meta=meta)
    kept = {layout.rows, layout.rows + 1, *layout.stack}
    is_colour = layout.channels == COLOURS and layout.channel == len(layout.shape) - 1
    views = []
    for channel in [slice(len(COLOURS))] if is_colour else range(len(layout.channels)):
        index: list[Any] = [slice(None) if at in kept else 0 for at in range(len(layout.shape))]
        if layout.channel is not None:
            index[layout.channel] = channel
        views.append(_Shown(image[tuple(index)], is_colour))
    return views


def _read(source: Source, raw: RawImage, progress: Progress) -> list[_Shown]:
    underlay = Underlay.of(raw, source.name, source.stack(), source.shape[-2:], ANY)
    pairs = zip(underlay.read(), underlay.layouts, strict=True)
    shown = [each for pair in pairs for each in _views(*pair)][: len(CHANNEL_COLOURS)]
    if is_slide(underlay.plane_shape):
        shown = [
            each._replace(
                data=image_pyramid(dask.array.asarray(each.data), each.is_colour, progress)
            )
            for each in shown
        ]
    return [each.with_contrast() for each in shown]


class FieldImages:
    """Its layers are used again for the next field, with the user's colours and contrast."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.loading = Runner()
        self._source: Source | None = None
        self._loaded: RawImage | None = None
        self._below: Callable[[], Layer | None] = lambda: None
        self._layers: list[Image] = []
        self._given: list[Limits] = []  # the contrast that each layer last had from us
        self._chosen: dict[int, Limits] = {}  # the user's, by the layer's number
        session.study.events.cells.connect(self._place)  # its pixel size may have changed
        session.study.events.conditions.connect(self._on_conditions)

    def load(self, source: Source | None, below: Callable[[], Layer | None] = lambda: None) -> None:
        """`below` gives the layer of its cells."""
        self.loading.cancel()
        self._note_chosen_contrast()
        if source is None:
            self._chosen = {}
        self._source, self._below = source, below
        self._loaded = source.image if source else None
        if source is None or source.image is None:
            self._keep(0)
            return
        for layer in self._layers:  # never one field's cells on another's image
            if layer.multiscale:
                remove_layer(self._session.viewer, layer)
            else:
                layer.data = np.broadcast_to(np.zeros((), layer.data.dtype), layer.data.shape)
        self.loading.start(partial(_read, source, source.image), self._show)

    def _note_chosen_contrast(self) -> None:
        for number, (layer, given) in enumerate(zip(self._layers, self._given, strict=False)):
            if tuple(layer.contrast_limits) != given:
                self._chosen[number] = tuple(layer.contrast_limits)
        self._given = []

    def _set_contrast(self, channels: list[_Shown]) -> None:
        for number, (layer, shown) in enumerate(zip(self._layers, channels, strict=True)):
            limits = self._chosen.get(number, shown.limits)
            layer.contrast_limits_range = (
                min(*shown.extremes, *limits),
                max(*shown.extremes, *limits),
            )
            layer.contrast_limits = limits
        self._given = [tuple(layer.contrast_limits) for layer in self._layers]

    def _keep(self, count: int) -> None:
        while len(self._layers) > count:
            remove_layer(self._session.viewer, self._layers.pop())

    def _show(self, channels: list[_Shown]) -> None:
        viewer = self._session.viewer
        kinds = [
            (each.rgb, each.multiscale, each.ndim) for each in self._layers if each in viewer.layers
        ]
        if kinds != [each.kind for each in channels]:
            self._keep(0)
        for layer, shown in zip(self._layers, channels, strict=False):
            layer.data = shown.data
        if not self._layers:
            for shown, colour in zip(channels, CHANNEL_COLOURS, strict=False):
                style = {"colormap": colour, "blending": "additive"} if len(channels) > 1 else {}
                is_colour, is_pyramid, _ = shown.kind
                self._layers.append(
                    Image(
                        shown.data,
                        rgb=is_colour,
                        contrast_limits=shown.limits,
                        multiscale=is_pyramid,
                        metadata={FIELD: True},
                        **style,
                    )
                )
        self._set_contrast(channels)
        self._name()
        self._place()
        for layer in self._layers:
            if layer not in viewer.layers:
                insert_layer(viewer, layer, below=self._below())

    def _name(self) -> None:
        if self._source is None:
            return
        names = ["image"]
        if len(self._layers) > 1:
            names = list(ChannelMap.of(self._session.study.document).names.get(self._source, ()))
        names += [f"image {number + 1}" for number in range(len(names), len(self._layers))]
        for layer, name in zip(self._layers, names, strict=False):
            layer.name = f"{self._source.name} {name}"

    def _place(self) -> None:
        if self._source is not None:
            for layer in self._layers:
                lay_under(layer, self._source)

    def _on_conditions(self) -> None:
        """A reload may have brought another image, and its channels may have new names."""
        if self._source is not None and self._source.image != self._loaded:
            self.load(self._source, self._below)
        elif not self.loading.busy:
            self._name()
