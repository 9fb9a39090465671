"""`distance_matrix`: in memory or on disk, on threads or on a cluster."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..curves.polygon import clean, to_points
from ..errors import InputError
from ..notes import Notes, warn_of
from ..outlines.collection import Outlines, names_of
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison
from ..workers.cluster import connected
from ..workers.threads import worker_count
from .cost import check_memory
from .in_memory import check_units, cross_matrix, listed, prepare_all, square_matrix
from .store import fill_store
from .tiles import Tile, computed, spans, tile_side, upper_tiles

OTHERS = "Outline {} of others"


def _checked(outlines: Sequence[ArrayLike], name: str = "Outline {}") -> list[np.ndarray]:
    """Tiles would meet a bad outline late, and not know its number."""
    return [to_points(clean(outline, name.format(k))) for k, outline in enumerate(outlines)]


def _on_threads(
    rows: Sequence[ArrayLike],
    columns: Sequence[ArrayLike] | None,
    settings: Comparison,
    workers: int | None,
    progress: Progress,
) -> np.ndarray:
    prepared = prepare_all(rows, settings, progress)
    if columns is None:
        return square_matrix(CurveSet(prepared, settings), workers, progress)
    curves = CurveSet(prepared + prepare_all(columns, settings, progress, OTHERS), settings)
    row_positions, column_positions = np.split(np.arange(len(curves)), [len(rows)])
    return cross_matrix(curves, row_positions, column_positions, workers, progress, estimate=True)


def _square_on_cluster(
    rows: Sequence[ArrayLike], settings: Comparison, client: Any, progress: Progress
) -> np.ndarray:
    outlines = _checked(rows)
    matrix = np.empty((len(rows), len(rows)))
    tiles = list(upper_tiles(len(rows), tile_side(len(rows))))
    for tile, values in computed(outlines, tiles, settings, None, client, progress, matrix.nbytes):
        matrix[tile.place] = values
        matrix[tile.mirrored.place] = values.T
    return matrix


def _cross_on_cluster(
    rows: Sequence[ArrayLike],
    columns: Sequence[ArrayLike],
    settings: Comparison,
    client: Any,
    progress: Progress,
) -> np.ndarray:
    outlines = _checked(rows) + _checked(columns, OTHERS)
    matrix = np.empty((len(rows), len(columns)))
    side = tile_side(max(matrix.shape))
    first_column = len(rows)  # among `outlines`, which is what tiles count in
    tiles = [
        Tile(row_span, column_span)
        for row_span in spans(0, len(rows), side)
        for column_span in spans(first_column, len(outlines), side)
    ]
    for tile, values in computed(outlines, tiles, settings, None, client, progress, matrix.nbytes):
        own_columns = slice(tile.columns.start - first_column, tile.columns.stop - first_column)
        matrix[tile.place[0], own_columns] = values
    return matrix


def matrix_in_memory(
    rows: Sequence[ArrayLike],
    columns: Sequence[ArrayLike] | None,
    settings: Comparison,
    workers: int | None,
    client: Any,
    progress: Progress = silent,
) -> np.ndarray:
    check_memory(len(rows), len(rows if columns is None else columns))
    if client is None:
        return _on_threads(rows, columns, settings, workers, progress)
    if columns is None:
        return _square_on_cluster(rows, settings, client, progress)
    return _cross_on_cluster(rows, columns, settings, client, progress)


@public
def distance_matrix(
    outlines: Iterable[ArrayLike],
    others: Iterable[ArrayLike] | None = None,
    metric: str = Comparison.metric,
    workers: int | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    progress: ProgressOption = None,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> Any:
    """Measure the shape distances between all outlines, or from each to each of `others`.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        The rows of the matrix.
    others : Outlines or list of (n, 2) array_like, optional
        The columns, if they are not `outlines` too.
    {metric}
    {workers}
    output : str or path, optional
        A .zarr folder to hold a square matrix in place of memory. Called again after a crash or
        a cancellation, the function computes only what is missing.
    {scheduler}
    {progress}
    {Comparison}

    Returns
    -------
    matrix : (len(outlines), len(others)) ndarray
        Every entry is what `distance` gives for that pair, to the bit. Without `others` it is
        square and symmetric. With `output` it is a read-only Zarr array.

    See Also
    --------
    nearest_neighbors : For collections whose matrix would be too large.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> es.distance_matrix([square, 2 * square, square * [1, 3]], n_points=None).round(2)
    array([[0.  , 0.  , 0.26],
           [0.  , 0.  , 0.26],
           [0.26, 0.26, 0.  ]])
    """
    settings = Comparison(
        metric=metric,
        n_points=n_points,
        interpolation=interpolation,
        smoothing=smoothing,
        rotation=rotation,
        reflection=reflection,
        size_weight=size_weight,
        search=search,
    )
    check_units(outlines, settings)
    rows = listed(outlines)
    worker_count(workers)  # refuses a bad number before any work
    if output is not None and others is not None:
        raise InputError("Only a square matrix can go to disk. Leave out others or output.")
    with reporting(progress) as report, connected(scheduler) as client:
        if output is None:
            columns = None if others is None else listed(others)
            return matrix_in_memory(rows, columns, settings, workers, client, report)
        if isinstance(outlines, Outlines):
            names = names_of(outlines.table)
        else:
            names = [str(number) for number in range(1, len(rows) + 1)]
        notes = Notes()
        stored = fill_store(
            Path(output), _checked(rows), names, settings, workers, client, report, notes
        )
    warn_of(notes, stacklevel=3)
    return stored
