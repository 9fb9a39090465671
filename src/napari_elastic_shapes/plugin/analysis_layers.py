"""An analysis's shapes as layers beside the image."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Shapes

from ..analysis.modes import SHOWN_DEVIATIONS
from ..analysis.survey import Survey
from ..report.shapes import MISSING, colour_of, unit_sized
from .layers import Easel, polygons

ROLES = "typical shapes", "modes"
MOST_MODES_SHOWN = 5


def _layer(
    name: str,
    outlines: Sequence[np.ndarray],
    features: pd.DataFrame,
    colours: Any,
    easel: Easel,
    columns: int,
) -> Shapes:
    placed = easel.gallery([unit_sized(outline) for outline in outlines], columns, fill=0.62)
    size = float(np.ptp(placed[0], axis=0).max())
    text = {"string": "{caption}", "color": "gray", "size": 6, "anchor": "upper_left"}
    return Shapes(
        **polygons(placed),
        name=name,
        features=features,
        text=text,
        face_color=np.array(colours),
        edge_color="gray",
        edge_width=size / 60,
        opacity=1,
        **easel.axes,
    )


def survey_layers(survey: Survey, names: Sequence[str], easels: Sequence[Easel]) -> list[Shapes]:
    """A layer for each of ROLES: mean shapes and the medoid, and shapes along the modes."""
    whole, modes, numbers = survey.typical[0], survey.model.modes, count()
    rows = [("medoid", f"medoid: {names[whole.medoid]}", 1)]
    outlines, colours = [survey.curves.prepared[whole.medoid][0].placed()], [MISSING]
    for each in survey.typical:
        rows.append((each.name, f"{each.kind} mean", len(each.rows)))
        outlines.append(each.outline)
        colours.append(colour_of(next(numbers), True) if each.kind == "cluster" else MISSING)
    features = pd.DataFrame(rows, columns=["caption", "kind", "cells"])
    typical = _layer("Mean shapes", outlines, features, colours, easels[0], 0)

    shown = range(min(len(modes.explained), MOST_MODES_SHOWN))
    steps = [(mode, step) for mode in shown for step in SHOWN_DEVIATIONS]
    if not steps:
        return [typical, Shapes(ndim=2, name="Modes", features={"caption": []}, text="caption")]
    features = pd.DataFrame(
        {
            "mode": mode + 1,
            "deviations": step,
            "explained": modes.explained[mode],
            "caption": f"{step:+d}" if step else f"{modes.explained[mode]:.0%}",
        }
        for mode, step in steps
    )
    shapes = [modes.shape(*step) for step in steps]
    colours = [MISSING if step == 0 else colour_of(0) for _, step in steps]
    return [typical, _layer("Modes", shapes, features, colours, easels[1], len(SHOWN_DEVIATIONS))]
