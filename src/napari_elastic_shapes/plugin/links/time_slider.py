"""A slider for a time-lapse that is one file a frame.

Each file is a field of its own, whose layers have no axis of time. So a hidden layer gives the
viewer that axis, and moving along it puts another field on show.
"""

from typing import Any

from napari.layers import Points

from ...outlines.tracks import MOVIE
from ...study.model.lineage import Movie
from ...study.model.source import Source
from ..jobs import Soon
from ..layers import placement_in_time, reslicing
from ..pictures.result_layers import remove_results, result_layer, show_result
from ..session import Session
from .fields import Fields

ROLE = "time slider"
QUIET_MILLISECONDS = 60  # so that dragging the slider skips the frames between


class TimeSlider:
    def __init__(self, session: Session, fields: Fields) -> None:
        self._session, self._fields = session, fields
        self._frames = range(0)  # of the slider, if there is one
        self._follow_soon = Soon(QUIET_MILLISECONDS, self._follow_slider)
        self._look_soon = Soon(0, self._follow_field)
        fields.changed.connect(self._follow_field)
        for signal in session.study.events.conditions, session.study.events.cells:
            signal.connect(self._on_study)
        session.viewer.dims.events.point.connect(self._on_slider)

    @property
    def settled(self) -> bool:
        return not (self._follow_soon.pending or self._look_soon.pending)

    def _movie(self) -> Movie | None:
        source = self._fields.shown
        if source is None or MOVIE not in source.conditions:
            return None
        movies = self._session.study.document.lineage.movies_of([source])
        return next((movie for movie in movies if len(movie.sources) > 1), None)

    def _on_study(self) -> None:
        self._look_soon.start()

    def _on_slider(self, _: Any) -> None:
        if self._frames:
            self._follow_soon.start()

    def _follow_field(self) -> None:
        viewer, movie, source = self._session.viewer, self._movie(), self._fields.shown
        if viewer is None:
            return
        if movie is None or source is None:
            self._frames = range(0)
            remove_results(viewer, [ROLE])
            return
        if movie.frames != self._frames or result_layer(viewer, ROLE) is None:
            self._frames = frames = movie.frames
            where = placement_in_time(source, frames.step)
            ends = [[frame / frames.step, 0, 0] for frame in (frames[0], frames[-1])]
            show_result(viewer, Points(ends, name="frames", size=0, **where), ROLE, hidden=True)
        elif self._follow_soon.pending:  # the user is moving it
            return
        with reslicing():
            viewer.dims.set_point(viewer.dims.ndim - 3, _frame_of(source))
        self._follow_soon.stop()

    def _follow_slider(self) -> None:
        viewer, movie = self._session.viewer, self._movie()
        if viewer is None or movie is None or viewer.dims.ndim < 3:
            return
        frame = viewer.dims.point[-3]
        nearest = min(movie.sources, key=lambda source: abs(_frame_of(source) - frame))
        if nearest is not self._fields.shown:
            self._fields.show(nearest)


def _frame_of(source: Source) -> int:
    return source.identity(next(iter(source.cells.places), ()))["frame"]
