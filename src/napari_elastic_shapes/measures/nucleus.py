"""The measures of a cell's nucleus. To add one, add its record to `NUCLEUS_MEASURES`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..outlines.outline import Outline
from .geometry import Geometry
from .measure import Measure
from .shape import SHAPE_MEASURES

PREFIX, SUBJECT = "nucleus_", "the nucleus"


class Held(NamedTuple):
    """The nuclei in one cell."""

    outlines: tuple[Outline, ...] = ()  # the largest first
    area: float = 0.0  # of all their pieces


class Nucleated:
    """Cells that each hold a nucleus. Of several, the largest stands for all."""

    def __init__(
        self, cells: Sequence[Outline], held: Sequence[Held], shapes: pd.DataFrame
    ) -> None:
        """`shapes` are the measures of those largest nuclei."""
        self.cells, self.nuclei = Geometry(cells), Geometry([each.outlines[0] for each in held])
        self.held, self.shapes = held, shapes


def _shape(name: str, cells: Nucleated) -> ArrayLike:
    return cells.shapes[name].to_numpy()


def _of_nucleus(measure: Measure[Any]) -> Measure[Nucleated]:
    return replace(
        measure,
        name=PREFIX + measure.name,
        family=PREFIX + measure.family,
        meaning=f"of the nucleus: {measure.meaning}",
        title=f"nucleus {measure.words}",
        compute=partial(_shape, measure.name),
        needs=("nucleus",),
        subject=SUBJECT,
    )


def _offset(cells: Nucleated) -> np.ndarray:
    radii = np.sqrt(np.maximum(cells.cells.areas, 1e-300) / np.pi)
    return np.abs(cells.nuclei.centroids - cells.cells.centroids) / radii


def _angle(cells: Nucleated) -> np.ndarray:
    return np.abs(np.angle(np.exp(2j * (cells.nuclei.orientations - cells.cells.orientations)))) / 2


_measure = partial(Measure[Nucleated], needs=("nucleus",), subject=SUBJECT)
COUNT = "nucleus_count"

# fmt: off
NUCLEUS_MEASURES: tuple[Measure[Nucleated], ...] = (
    _measure(
        COUNT, "nucleus count", "how many nuclei it holds", "lower", "higher",
        lambda cells: [len(each.outlines) for each in cells.held],
        title="number of nuclei", subject="the number of nuclei",
    ),
    *map(_of_nucleus, SHAPE_MEASURES),
    _measure(
        "nucleus_share", "nucleus share", "the area of all its nuclei ÷ its own",
        "smaller for the size of the cell", "larger for the size of the cell",
        lambda cells: np.array([each.area for each in cells.held]) / cells.cells.areas,
        title="share of the nucleus", is_amount=True,
    ),
    _measure(
        "nucleus_offset", "nucleus offset", "from its centre to that of the nucleus, in cell radii",
        "nearer the centre", "further off centre", _offset, title="offset of the nucleus",
        measured_in="cell radii",
    ),
    _measure(
        "nucleus_angle", "nucleus angle", "radians between its long axis and that of the nucleus",
        "better aligned with the cell", "less aligned with the cell", _angle,
        title="angle of the nucleus", measured_in="radians",
    ),
)
# fmt: on
