"""File > Open, for a saved study."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..study.model.doubts import doubts_of
from ..study.model.origin import Origin
from ..study.model.source import Source
from ..study.study import Study
from .layers import placement_of
from .links.arrivals import ARRIVING
from .links.outline_features import ID, with_study_features
from .links.shape_rows import is_crowded, shown_cells
from .links.source_view import outlines_name
from .polygons import OUTLINE_METADATA, OUTLINE_STYLE, as_keywords, shape_of
from .workspace import Workspace

LayerData = tuple[Any, dict[str, Any], str]


def _outlines_layer(study: Study, source: Source, messages: Sequence[str]) -> LayerData:
    outlines = study.listing.by_source[source]
    cells = shown_cells(study, source, list(outlines)[:1] if is_crowded(source) else None)
    keywords = as_keywords([shape_of(cell, outlines.get(key)) for key, cell in cells.items()])
    features = pd.DataFrame({ID: list(cells)}, dtype=int)
    where = placement_of(source)
    keywords |= OUTLINE_STYLE | where
    keywords |= {
        "name": outlines_name(source),
        "ndim": len(where["scale"]),
        "features": with_study_features(features, source, dict(enumerate(cells)), ()),
        "metadata": {ARRIVING: (study, source, messages), **OUTLINE_METADATA},
    }
    return keywords.pop("data"), keywords, "shapes"


def layers_of_study(study: Study, messages: Sequence[str]) -> list[LayerData]:
    """The outlines of each source that was a layer, and of an experiment's first field."""
    import napari

    if (viewer := napari.current_viewer()) is not None:
        Workspace.of(viewer)  # it takes the study up as the layers arrive, and adds the labels
    ordered = dict.fromkeys([*study.compared, *study.sources])
    fields = [source for source in ordered if source.placement is None]
    own = [source for source in study.sources if source.placement is not None]
    return [_outlines_layer(study, source, messages) for source in [*fields[:1], *own]]


def read_study(path: str | list[str]) -> list[LayerData]:
    layers = []
    for name in [path] if isinstance(path, str) else path:
        study, _ = Study.of_origin(Origin.of([name]), {})
        layers += layers_of_study(study, doubts_of(study.document))
    return layers


def study_reader(path: str | list[str]) -> Any:
    return read_study
