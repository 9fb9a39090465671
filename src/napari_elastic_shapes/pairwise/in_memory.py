"""Distance matrices in memory."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared, prepare
from ..errors import InputError
from ..outlines.collection import has_mixed_units
from ..progress import Progress, interruptible, silent
from ..settings import Comparison
from .cost import ESTIMATING, check_memory, forecast
from .threads import COMPARING, in_blocks

PREPARING = "Preparing outlines"


def listed(outlines: Iterable[ArrayLike]) -> list[ArrayLike]:
    single = isinstance(outlines, np.ndarray) and outlines.ndim == 2 and outlines.size
    if single or isinstance(outlines, str) or not isinstance(outlines, Iterable):
        raise InputError(
            "Expected several outlines. Give a list of (n, 2) arrays, or the result of "
            "extract_outlines or read_outlines."
        )
    return list(outlines)


def check_units(outlines: object, settings: Comparison) -> None:
    if settings.size_weight and has_mixed_units(outlines):
        raise InputError(
            "The outlines' units differ, but a size weight above 0 compares sizes. Read all with "
            "one spacing."
        )


def prepare_all(
    outlines: Iterable[ArrayLike],
    settings: Comparison,
    progress: Progress = silent,
    name: str = "Outline {}",
) -> list[Prepared]:
    """Prepare each outline. An error names the first unusable one by its position."""
    check_units(outlines, settings)
    outlines = listed(outlines)
    prepared = []
    for position, outline in enumerate(outlines):
        progress(PREPARING, position, len(outlines))
        prepared.append(prepare(outline, settings, name.format(position)))
    progress(PREPARING, len(outlines), len(outlines))
    return prepared


def fill_rows(
    matrix: np.ndarray,
    curves: CurveSet,
    stale: np.ndarray,
    workers: int | None = None,
    progress: Progress = silent,
    estimate: bool = True,
) -> None:
    """Compute the rows and columns of a square matrix where `stale` is true, each pair once."""
    order = np.argsort(stale, kind="stable")  # each stale outline meets all those before it
    partners = np.where(stale[order], np.arange(len(order)), 0)
    ends = np.cumsum(partners)

    def work(start: int, stop: int) -> None:
        pairs = np.arange(start, stop)
        later = np.searchsorted(ends, pairs, side="right")
        rows = order[later]
        columns = order[pairs - ends[later] + partners[later]]
        matrix[rows, columns] = matrix[columns, rows] = curves.distances(rows, columns)

    np.fill_diagonal(matrix, 0)
    total = int(partners.sum())
    stage = COMPARING
    if estimate and progress is not silent:
        with interruptible(lambda: progress(ESTIMATING, 0, 0)):
            stage += forecast(curves, total, workers, matrix.nbytes)
    in_blocks(curves, work, total, workers, progress, stage)


def square_matrix(
    curves: CurveSet, workers: int | None = None, progress: Progress = silent, estimate: bool = True
) -> np.ndarray:
    check_memory(len(curves), len(curves))
    matrix = np.empty((len(curves), len(curves)))
    fill_rows(matrix, curves, np.ones(len(curves), bool), workers, progress, estimate)
    return matrix


def cross_matrix(
    curves: CurveSet,
    rows: np.ndarray,
    columns: np.ndarray,
    workers: int | None = None,
    progress: Progress = silent,
    estimate: bool = False,
) -> np.ndarray:
    """The distance from each of the outlines `rows` to each of the outlines `columns`."""
    matrix = np.empty((len(rows), len(columns)))

    def work(start: int, stop: int) -> None:
        row, column = np.divmod(np.arange(start, stop), len(columns))
        matrix[row, column] = curves.distances(rows[row], columns[column])

    stage = COMPARING
    if estimate and progress is not silent:
        with interruptible(lambda: progress(ESTIMATING, 0, 0)):
            stage += forecast(curves, matrix.size, workers, matrix.nbytes)
    in_blocks(curves, work, matrix.size, workers, progress, stage)
    return matrix
