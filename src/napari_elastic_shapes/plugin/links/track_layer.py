"""The tracks of the time-lapse that is on show, as a Tracks layer with their lineage."""

from typing import Any
from weakref import WeakSet

import numpy as np
from napari.layers import Tracks

from ...study.model.cell import EXCLUDE
from ...study.model.document import Document
from ...study.model.lineage import Movie
from ..jobs import Soon
from ..layers import placement_in_time
from ..pictures.result_layers import remove_results, result_layer, show_result
from ..session import Session
from .fields import Fields
from .views import Views

ROLE = "tracks"
QUIET_MILLISECONDS = 150
TAIL = 20  # frames
HUES = "hsv"


def hue_of(numbers: np.ndarray) -> np.ndarray:
    """From 0 to 1. Tracks of consecutive numbers, as sisters have, lie far apart."""
    return numbers * 0.618034 % 1


def tracks_of(document: Document, movies: list[Movie]) -> tuple[np.ndarray, dict[int, list[int]]]:
    """napari's vertices and graph. In several slices, the tracks are numbered on."""
    vertices, graph, offset = [], {}, 0
    for movie in movies:
        firsts: dict[int, int] = {}
        for number, keys in movie.tracks.items():
            for frame, key in keys.items():
                if (cell := document.cell(key)).decision != EXCLUDE:
                    centre = document.outline(key).box.mean(axis=0)
                    vertices.append(
                        [offset + number, frame / movie.frames.step, *cell.place[1:], *centre]
                    )
                    firsts.setdefault(number, frame)
        for child, parent in movie.parents.items():
            if child in firsts and parent in firsts and firsts[parent] < firsts[child]:
                graph[offset + child] = [offset + parent]
        offset += max(movie.tracks, default=0)
    return np.array(vertices, float), graph


class TrackLayer:
    """An experiment's field always has it. A layer of the user's has it while a widget wants it."""

    def __init__(self, session: Session, views: Views, fields: Fields) -> None:
        self._session, self._views, self._fields = session, views, fields
        self._watchers: WeakSet[Any] = WeakSet()
        self._drawn: tuple[Any, ...] = ()
        self._draw_soon = Soon(QUIET_MILLISECONDS, self._draw)
        events = session.study.events
        for signal in fields.changed, events.cells, events.conditions, events.decisions:
            signal.connect(self._on_changed)

    @property
    def settled(self) -> bool:
        return not self._draw_soon.pending

    def watch(self, watcher: Any, wanted: bool = True) -> None:
        (self._watchers.add if wanted else self._watchers.discard)(watcher)
        self._on_changed()

    def _movies(self) -> list[Movie]:
        sources = [self._fields.shown] if self._fields.shown else []
        if self._watchers:
            sources = [view.source for view in self._views.compared][:1] or sources
        document = self._session.study.document
        if not sources or (document.frames_are_depths and not self._watchers):
            return []
        return [movie for movie in document.lineage.movies_of(sources) if movie.tracks]

    def _on_changed(self) -> None:
        if self._drawn or self._movies():
            self._draw_soon.start()

    def _draw(self) -> None:
        viewer, movies = self._session.viewer, self._movies()
        if viewer is None:
            return
        vertices, graph = tracks_of(self._session.study.document, movies)
        if not len(vertices):
            self._drawn = ()
            remove_results(viewer, [ROLE])
            return
        where = placement_in_time(movies[0].sources[0], movies[0].frames.step)
        drawn, shown = (vertices.tobytes(), graph, repr(where)), result_layer(viewer, ROLE)
        # A layer that the user has deleted stays away until the tracks change.
        if drawn != self._drawn:
            self._drawn = drawn
            hues = {"features": {"hue": hue_of(vertices[:, 0])}, "color_by": "hue"}
            style = {"tail_length": TAIL, "blending": "translucent", "colormap": HUES}
            fresh = Tracks(vertices, graph=graph, name="tracks", **hues, **style, **where)
            show_result(viewer, fresh, ROLE, hidden=shown is not None and not shown.visible)
