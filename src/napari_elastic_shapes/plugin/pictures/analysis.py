"""An analysis's shapes as layers beside the image."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Shapes

from ...analysis.modes import SHOWN_DEVIATIONS, Modes
from ...report.colours import MISSING, colour_of
from ...report.shapes import unit_sized
from ...study.derived.analysis import Analysis
from ..polygons import as_keywords, drawable
from .result_layers import ResultSquare

ROLES = "mean shapes", "modes"
MOST_MODES_SHOWN = 5


def _gallery(
    name: str,
    outlines: Sequence[np.ndarray],
    features: pd.DataFrame,
    colours: Any,
    square: ResultSquare,
    columns: int = 0,
) -> Shapes:
    placed = square.gallery([unit_sized(outline) for outline in outlines], columns, fill=0.62)
    size = float(np.ptp(placed[0], axis=0).max())
    return Shapes(
        **as_keywords([drawable(outline) for outline in placed]),
        name=name,
        features=features,
        text={"string": "{caption}", "color": "gray", "size": 6, "anchor": "upper_left"},
        face_color=np.array(colours),
        edge_color=np.array(colours),
        edge_width=size / 60,
        opacity=1,
        **square.axes,
    )


def means_layer(analysis: Analysis, square: ResultSquare) -> Shapes:
    """The medoid and the mean shapes, in the colours of their groups and clusters."""
    survey = analysis.survey
    medoid = survey.typical[0].medoid
    rows = [("medoid", f"medoid: {analysis.table['id'][medoid]}", 1)]
    outlines = [survey.curves.placed(medoid)]
    colours = [MISSING]
    numbers = {"group": count(), "cluster": count()}
    for typical in survey.typical:
        rows.append((typical.name, f"{typical.kind} mean", len(typical.rows)))
        outlines.append(typical.outline)
        if typical.kind in numbers:
            colours.append(colour_of(next(numbers[typical.kind]), typical.kind == "cluster"))
        else:
            colours.append(MISSING)
    features = pd.DataFrame(rows, columns=["caption", "kind", "cells"])
    return _gallery("Mean shapes", outlines, features, colours, square)


def modes_layer(modes: Modes, square: ResultSquare) -> Shapes:
    """A row of shapes along each mode."""
    shown = range(min(len(modes.explained), MOST_MODES_SHOWN))
    steps = [(mode, step) for mode in shown for step in SHOWN_DEVIATIONS]
    if not steps:
        return Shapes(ndim=2, name="Modes", features={"caption": []}, text="caption")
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
    colours = [MISSING if step == 0 else (0.5, 0.5, 0.55, 1.0) for _, step in steps]
    return _gallery("Modes", shapes, features, colours, square, len(SHOWN_DEVIATIONS))
