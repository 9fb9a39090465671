"""The layers that stand for one source of the study."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array
import numpy as np
from napari.layers import Labels, Layer, Shapes

from ..errors import InputError
from ..progress import Progress
from .layers import OUTLINE_STYLE, TRANSFORMS, linear_part, move_onto, placement
from .outline_layer import OutlineLayer
from .state.cells import Cell, Key
from .state.curated import pixel_changes
from .state.scan import Place, Scan, rescan
from .state.study import ABSENT, Source, Study


class Binding:
    """A Labels layer with its outlines' Shapes layer, or either alone."""

    def __init__(self, study: Study, source: Source, repainted: Callable[[], None]) -> None:
        self.study, self.source = study, source
        study.sources[source.number] = source
        self.labels: Labels | None = None
        self.outlines: OutlineLayer | None = None
        self.resumed = False  # from a file, and its labels have not been read since
        self._repainted = repainted
        self._painted: set[Place] | None = None  # planes of a lazy stack; None for any plane
        self._written: dict[Key, Cell] = {}  # hand edits that went into the labels
        self._links: list[tuple[Any, Any]] = []

    def attach(self, layer: Layer, shown: Sequence[Cell] = ()) -> None:
        if isinstance(layer, Labels):
            self.labels = layer
            self.source.name = layer.name
        else:
            self.outlines = OutlineLayer(self.study, self.source, layer, shown)
        self._follow(self.layer)
        self._on_moved(None)

    def pixels(self) -> Any:
        """The labels at full resolution."""
        assert self.labels is not None
        return self.labels.data[0] if self.labels.multiscale else self.labels.data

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
        data, only = self.pixels(), None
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
        for key, cell in list(self._written.items()):
            if scan.digests.get(key, "") == cell.digest:  # the writing was undone
                self.study.edits.setdefault(key, self._written.pop(key))
                changed = True
        return changed

    def write_back(self) -> int:
        """Paint the hand-edited outlines into the labels, in one step, and count them."""
        assert self.labels is not None
        if self.outlines is not None:
            self.outlines.pull()
        cells = [cell for cell in self.study.cells_of(self.source).values() if cell.drawn]
        if not cells:
            return 0
        if self.labels.multiscale or isinstance(self.labels.data, dask.array.Array):
            raise InputError("These labels cannot be painted on. Use Export labels instead.")
        indices, values = pixel_changes(self.labels.data, cells)
        touched = {*values.tolist(), *np.asarray(self.labels.data[indices]).tolist()}
        self.labels.data_setitem(indices, values)
        digests = self.source.scan.digests
        for cell in cells:
            if cell.key.label in touched:
                self._written[cell.key] = replace(cell, digest=digests.get(cell.key, ""))
        self.study.change(dict.fromkeys((cell.key for cell in cells), ABSENT), undoable=False)
        return len(cells)

    def draw_outlines(self, viewer: Any, then: Callable[[], None]) -> None:
        """Make sure that the outlines have a layer, and that it is up to date."""
        if self.outlines is None:
            layer = Shapes(
                ndim=self.layer.ndim,
                name=f"{self.layer.name} outlines",
                **OUTLINE_STYLE,
                **placement(self.layer),
            )
            self.outlines = OutlineLayer(self.study, self.source, layer)
            self.outlines.when_drawn.append(partial(viewer.add_layer, layer))
        self.outlines.when_drawn.append(then)
        self.outlines.push()
