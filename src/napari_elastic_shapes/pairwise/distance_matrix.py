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
from ..outlines.collection import Outlines, names_of
from ..progress import Progress, silent
from ..settings import Comparison, takes_comparison
from .cost import check_memory
from .in_memory import cross_matrix, listed, prepare_all, square_matrix
from .store import fill_store
from .threads import worker_count
from .tiles import Tile, computed, connected, spans, tile_side, upper_tiles

OTHERS = "Outline {} of others"


def _checked(outlines: Sequence[ArrayLike], name: str = "Outline {}") -> list[np.ndarray]:
    """Tiles would meet a bad outline late, and not know its number."""
    return [to_points(clean(outline, name.format(at))) for at, outline in enumerate(outlines)]


def matrix_in_memory(
    rows: Sequence[ArrayLike],
    columns: Sequence[ArrayLike] | None,
    settings: Comparison,
    workers: int | None,
    client: Any,
    progress: Progress = silent,
) -> np.ndarray:
    count, width = len(rows), len(rows if columns is None else columns)
    check_memory(count, width)
    if client is None:
        prepared = prepare_all(rows, settings, progress)
        if columns is None:
            return square_matrix(CurveSet(prepared, settings), workers, progress)
        curves = CurveSet(prepared + prepare_all(columns, settings, name=OTHERS), settings)
        return cross_matrix(curves, np.arange(count), np.arange(count, count + width), workers)

    side, first = tile_side(max(count, width)), 0 if columns is None else count
    outlines, matrix = _checked(rows) + _checked(columns or (), OTHERS), np.empty((count, width))
    tiles = list(upper_tiles(count, side))
    if columns is not None:
        tiles = [
            Tile(r, c) for r in spans(0, count, side) for c in spans(count, count + width, side)
        ]
    for tile, values in computed(
        outlines, tiles, settings, workers, client, progress, matrix.nbytes
    ):
        matrix[tile.place[0], tile.columns.start - first : tile.columns.stop - first] = values
        if columns is None:
            matrix[tile.mirrored.place] = values.T
    return matrix


@takes_comparison
def distance_matrix(
    outlines: Iterable[ArrayLike],
    others: Iterable[ArrayLike] | None = None,
    metric: str = "elastic",
    workers: int | None = None,
    *,
    output: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    **keywords: Any,
) -> Any:
    """Shape distances between all outlines, or from each outline to each of `others`.

    The result is an ndarray, and every entry is what `distance` gives for that pair, to the bit.

    Args:
        outlines: `Outlines`, or a list of (n, 2) arrays. They are the rows.
        others: The columns, if they are not `outlines` too.
        metric: "elastic" or "rigid".
        workers: Threads to use; by default one a core.
        output: A .zarr folder to hold a square matrix in place of memory. The result is then
            a read-only Zarr array. Called again after a crash, it computes what is missing.
        scheduler: A `distributed.Client`, or its scheduler's address, to compute on.
    """
    settings, rows = Comparison(metric=metric, **keywords), listed(outlines)
    worker_count(workers)
    with connected(scheduler) as client:
        if output is None:
            return matrix_in_memory(
                rows, None if others is None else listed(others), settings, workers, client
            )
        if others is not None:
            raise InputError("Only a square matrix can go to disk. Leave out others or output.")
        numbers = [str(at + 1) for at in range(len(rows))]
        names = names_of(outlines.table) if isinstance(outlines, Outlines) else numbers
        return fill_store(Path(output), _checked(rows), names, settings, workers, client, silent)
