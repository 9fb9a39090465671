"""Images with too many cells for a Shapes layer: the outlines in view, or a dot for each cell."""

from typing import Any

import numpy as np
from napari.layers import Image
from napari.utils.colormaps.standardize_color import transform_color

from ...outlines.label_image import Place
from ...study.model.cell import EXCLUDE
from ...study.model.source import Source
from ..jobs import Soon, mouse_is_down
from ..layers import camera_of, canvas_of, linear_part
from ..pictures.dots import dots_picture
from ..pictures.result_layers import remove_results, result_layer, show_result
from ..polygons import OUTLINE_COLOUR
from ..session import Session
from .outline_link import GREY_EDGE
from .shape_rows import is_crowded
from .source_view import SourceView
from .views import Views

MOST_IN_VIEW = 600  # outlines
QUIET_MILLISECONDS = 120
USUAL_CANVAS = 600, 800  # pixels, for a viewer without a window
NEWS = (
    "{name} has {count:,} cells, so its Shapes layer holds only those in view. Zoom in to see "
    "their outlines. To write them all, save that layer as “Outlines with features”."
)


def _role(source: Source) -> str:
    return f"dots {id(source)}"


class Crowds:
    def __init__(self, session: Session, views: Views) -> None:
        self._session, self._study, self._views = session, session.study, views
        self._dots: dict[Source, Place] = {}  # the plane, if its dots are up to date
        self._are_far: dict[Source, bool] = {}
        self._follow_soon = Soon(QUIET_MILLISECONDS, self._follow)
        viewer, events = session.viewer, self._study.events
        camera, layers = camera_of(viewer).events, viewer.layers.events
        for event in camera.center, camera.zoom, viewer.dims.events.point, layers.inserted:
            event.connect(self._on_view)
        layers.removed.connect(self._on_view)
        for signal in events.cells, events.decisions, session.colouring.changed:
            signal.connect(self._on_cells)

    @property
    def settled(self) -> bool:
        return not self._follow_soon.pending

    def _crowded(self) -> list[SourceView]:
        return [view for view in self._views.values() if view.outlines and is_crowded(view.source)]

    def _on_view(self, *_: Any) -> None:
        if self._are_far or self._crowded():
            self._follow_soon.start()

    def _on_cells(self) -> None:
        self._dots.clear()
        self._on_view()

    def _view_of(self, view: SourceView) -> tuple[Place, np.ndarray]:
        """The plane on show, and the box of its pixels that the canvas covers."""
        viewer, layer = self._session.viewer, view.layer
        camera, canvas = camera_of(viewer), canvas_of(viewer)
        size = np.array(USUAL_CANVAS if canvas is None else (canvas.height(), canvas.width()))
        corners = np.tile(viewer.dims.point, (4, 1))
        signs = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        corners[:, viewer.dims.displayed[-2:]] = camera.center[-2:] + signs * size / camera.zoom / 2
        own = np.array([layer.world_to_data(corner) for corner in corners])
        place = tuple(round(float(index)) for index in own[0, :-2])
        return place, np.array([own[:, -2:].min(axis=0), own[:, -2:].max(axis=0)])

    def _draw_dots(self, view: SourceView, place: Place) -> None:
        source, layer, colours = view.source, view.layer, self._session.colouring.colours
        located = self._study.listing.located(source)
        rows = located.rows[place]
        faces = np.repeat(transform_color(OUTLINE_COLOUR), len(rows), axis=0)
        for row, key in enumerate(located.keys[rows].tolist()):
            if source.cells.decisions.get(key) == EXCLUDE:
                faces[row] = GREY_EDGE
            elif key in colours:
                faces[row] = colours[key]
        corners = located.boxes[rows] @ linear_part(layer).T
        corners += layer.data_to_world(np.zeros(layer.ndim))[-2:]
        picture, origin, step = dots_picture(corners, faces)
        dots = Image(
            picture,
            name=f"{source.name} from afar",
            rgb=True,
            scale=(step, step),
            translate=origin,
            units=layer.units[-2:],
            axis_labels=layer.axis_labels[-2:],
            interpolation2d="linear",
        )
        show_result(self._session.viewer, dots, _role(source))
        self._dots[source] = place

    def _follow(self) -> None:
        viewer = self._session.viewer
        if viewer is None:
            return
        if mouse_is_down():
            self._follow_soon.start()
            return
        crowded = {view.source: view for view in self._crowded()}
        for source in self._are_far.keys() - crowded.keys():
            remove_results(viewer, [_role(source)])
            del self._are_far[source]
            self._dots.pop(source, None)
        for source, view in crowded.items():
            assert view.outlines is not None
            if source not in self._are_far:
                count = len(self._study.listing.by_source[source])
                self._session.say(NEWS.format(name=source.name, count=count), warn=False)
            place, box = self._view_of(view)
            keys = self._study.listing.located(source).within(place, box)
            is_far, dots = len(keys) > MOST_IN_VIEW, result_layer(viewer, _role(source))
            if is_far and self._dots.get(source) != place:
                self._draw_dots(view, place)
            elif dots is not None and is_far != self._are_far.get(source):
                dots.visible = is_far
            self._are_far[source] = is_far
            if not view.outlines.layer.mode.startswith("add_"):  # which would end the new shape
                view.outlines.show_in_view([] if is_far else keys)
