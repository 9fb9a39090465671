"""Distance matrices in memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared, prepare
from ..errors import InputError
from ..progress import Progress, silent
from ..settings import Comparison, takes_comparison
from .threads import in_blocks


def prepare_all(
    outlines: Iterable[ArrayLike],
    settings: Comparison,
    progress: Progress = silent,
    name: str = "Outline {}",
) -> list[Prepared]:
    """Prepare each outline. An error names the first unusable one by its position."""
    single = isinstance(outlines, np.ndarray) and outlines.ndim == 2 and outlines.size
    if single or isinstance(outlines, str) or not isinstance(outlines, Iterable):
        raise InputError(
            "Expected several outlines. Give a list of (n, 2) arrays, or the result of "
            "extract_outlines or read_outlines."
        )
    outlines = list(outlines)
    prepared = []
    for position, outline in enumerate(outlines):
        progress("Preparing outlines", position, len(outlines))
        prepared.append(prepare(outline, settings, name.format(position)))
    return prepared


def fill_rows(
    matrix: np.ndarray,
    curves: CurveSet,
    stale: np.ndarray,
    workers: int | None = None,
    progress: Progress = silent,
) -> None:
    """Compute the rows and columns of a square matrix where `stale` is true, each pair once."""
    order = np.argsort(stale, kind="stable")  # each stale outline meets all those before it
    partners = np.arange(len(order)) * stale[order]
    ends = np.cumsum(partners)

    def work(start: int, stop: int) -> None:
        pairs = np.arange(start, stop)
        later = np.searchsorted(ends, pairs, side="right")
        rows, columns = order[later], order[pairs - ends[later] + partners[later]]
        matrix[rows, columns] = matrix[columns, rows] = curves.distances(rows, columns)

    np.fill_diagonal(matrix, 0)
    in_blocks(curves, work, int(partners.sum()), workers, progress)


def square_matrix(
    curves: CurveSet, workers: int | None = None, progress: Progress = silent
) -> np.ndarray:
    matrix = np.empty((len(curves), len(curves)))
    fill_rows(matrix, curves, np.ones(len(curves), bool), workers, progress)
    return matrix


def cross_matrix(
    curves: CurveSet,
    rows: np.ndarray,
    columns: np.ndarray,
    workers: int | None = None,
    progress: Progress = silent,
) -> np.ndarray:
    """The distance from each of the outlines `rows` to each of the outlines `columns`."""
    matrix = np.empty((len(rows), len(columns)))

    def work(start: int, stop: int) -> None:
        row, column = np.divmod(np.arange(start, stop), len(columns))
        matrix[row, column] = curves.distances(rows[row], columns[column])

    in_blocks(curves, work, matrix.size, workers, progress)
    return matrix


@takes_comparison
def distance_matrix(
    outlines: Iterable[ArrayLike],
    others: Iterable[ArrayLike] | None = None,
    metric: str = "elastic",
    workers: int | None = None,
    **keywords: Any,
) -> np.ndarray:
    """Shape distances between all outlines, or from each outline to each of `others`.

    Every entry is what `distance` gives for that pair, to the bit.

    Args:
        outlines: `Outlines`, or a list of (n, 2) arrays. They are the rows.
        others: The columns, if they are not `outlines` too.
        metric: "elastic" or "rigid".
        workers: Threads to use; by default one a core.
    """
    settings = Comparison(metric=metric, **keywords)
    rows = prepare_all(outlines, settings)
    if others is None:
        return square_matrix(CurveSet(rows, settings), workers)
    curves = CurveSet(rows + prepare_all(others, settings, name="Outline {} of others"), settings)
    return cross_matrix(curves, np.arange(len(rows)), np.arange(len(rows), len(curves)), workers)
