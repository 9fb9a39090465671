"""The layers that stand for one source of the study."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Shapes

from ..progress import Progress
from .layers import OUTLINE_COLOUR, TRANSFORMS, linear_part, move_onto, placement
from .outline_layer import OutlineLayer
from .state.scan import Place, Scan, rescan
from .state.study import Study


class Binding:
    """A Labels layer with its outlines' Shapes layer, or either alone."""

    def __init__(self, study: Study, layer: Layer, repainted: Callable[[], None]) -> None:
        self.study = study
        self.source = study.add_source(layer.name, linear_part(layer))
        self.labels: Labels | None = None
        self.outlines: OutlineLayer | None = None
        self._repainted = repainted
        self._painted: set[Place] | None = None  # planes of a lazy stack; None for any plane
        self._links: list[tuple[Any, Any]] = []
        if isinstance(layer, Labels):
            self.labels = layer
        else:
            self.outlines = OutlineLayer(study, self.source, layer)
        self._follow(layer)

    @property
    def layer(self) -> Layer:
        """The layer whose name and position count."""
        if self.labels is not None:
            return self.labels
        assert self.outlines is not None
        return self.outlines.layer

    def holds(self, layer: Layer) -> bool:
        return layer is self.labels or (self.outlines is not None and layer is self.outlines.layer)

    def _follow(self, layer: Layer | None) -> None:
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._links = []
        if layer is not None:
            self._links = [(getattr(layer.events, name), self._on_moved) for name in TRANSFORMS]
            self._links.append((layer.events.name, self._on_renamed))
        if isinstance(layer, Labels):
            self._links.append((layer.events.data, self._on_replaced))
            self._links.append((layer.events.paint, self._on_painted))
            self._links.append((layer.events.set_data, self._on_redrawn))
        for signal, slot in self._links:
            signal.connect(slot)

    def release(self, layer: Layer) -> bool:
        """Let go of a layer that was removed, and say whether another remains."""
        if layer is self.labels:
            self.labels = None
        elif self.outlines is not None:
            self.outlines.close()
            self.outlines = None
        if self.labels is None and self.outlines and self.outlines.when_drawn:
            return self.release(self.outlines.layer)  # it has not reached the viewer yet
        remains = self.labels is not None or self.outlines is not None
        self._follow(self.layer if remains else None)
        return remains

    def _on_renamed(self, event: Any) -> None:
        self.source.name = self.layer.name
        self.study.refresh()

    def _on_moved(self, event: Any) -> None:
        if self.labels is not None and self.outlines is not None:
            move_onto(self.outlines.layer, self.labels)
        linear = linear_part(self.layer)
        if not np.allclose(linear, self.source.linear, rtol=0, atol=1e-9 * abs(linear).max()):
            self.source.linear = linear
            self.study.refresh()

    def _on_replaced(self, event: Any) -> None:
        self._painted = None
        self._repainted()

    def _on_painted(self, event: Any) -> None:
        self._repainted()

    def _on_redrawn(self, event: Any) -> None:
        # Undo and redo fire nothing else; but so does every zoom of a pyramid.
        if self.labels is not None and not self.labels.multiscale:
            self._repainted()

    def scanner(self, shown: Place | None) -> Callable[[Progress], Scan]:
        """Work that reads the labels again. With `shown`, a lazy stack is read only where the
        user can have painted: that plane, and those that were shown at earlier changes."""
        assert self.labels is not None
        data = self.labels.data[0] if self.labels.multiscale else self.labels.data
        only = None
        if shown is not None and self._painted is not None and not isinstance(data, np.ndarray):
            self._painted.add(shown)
            only = frozenset(self._painted)
        source = self.source
        return partial(
            rescan, source.scan, source.number, data, source.linear, self.study.extraction, only
        )

    def take(self, scan: Scan) -> bool:
        """Adopt a finished scan, and say whether it is news."""
        self._painted = self._painted or set()
        changed, self.source.scan = scan is not self.source.scan, scan
        self.source.stack = scan.shape[:-2]
        return changed

    def draw_outlines(self, viewer: Any, then: Callable[[], None]) -> None:
        """Make sure that the outlines have a layer, and that it is up to date."""
        if self.outlines is None:
            layer = Shapes(
                ndim=self.layer.ndim,
                name=f"{self.layer.name} outlines",
                face_color="transparent",
                edge_color=OUTLINE_COLOUR,
                edge_width=0.8,
                opacity=0.9,
                **placement(self.layer),
            )
            self.outlines = OutlineLayer(self.study, self.source, layer)
            self.outlines.when_drawn.append(partial(viewer.add_layer, layer))
        self.outlines.when_drawn.append(then)
        self.outlines.push()
