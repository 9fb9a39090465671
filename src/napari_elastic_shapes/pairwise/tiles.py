"""A matrix in tiles, each computed from its own outlines: on threads, or on a Dask cluster."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..curves.curve_set import CurveSet
from ..progress import Progress, interruptible, silent
from ..settings import Comparison
from ..workers.cluster import on_cluster, thread_count
from .cost import ESTIMATING, forecast
from .in_memory import cross_matrix, prepare_all, square_matrix
from .threads import COMPARING


class Tile(NamedTuple):
    rows: range
    columns: range

    @property
    def place(self) -> tuple[slice, slice]:
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)

    @property
    def mirrored(self) -> "Tile":
        return Tile(self.columns, self.rows)

    @property
    def pairs(self) -> int:
        if self.rows == self.columns:
            return len(self.rows) * (len(self.rows) - 1) // 2
        return len(self.rows) * len(self.columns)


def tile_side(count: int) -> int:
    """Small enough to share out and to lose little in a crash; large enough to be few."""
    if count <= 1024:
        return 64
    return 256 if count <= 8192 else 512


def spans(start: int, stop: int, side: int) -> list[range]:
    return [range(first, min(first + side, stop)) for first in range(start, stop, side)]


def upper_tiles(count: int, side: int) -> Iterator[Tile]:
    parts = spans(0, count, side)
    return (Tile(rows, columns) for k, rows in enumerate(parts) for columns in parts[k:])


def _outlines_of(
    tile: Tile, outlines: Sequence[np.ndarray]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The `rows` and `columns` for `compute_tile`."""
    rows, columns = tile.place
    if tile.rows == tile.columns:
        return list(outlines[rows]), []
    return list(outlines[rows]), list(outlines[columns])


def compute_tile(
    rows: Sequence[np.ndarray],
    columns: Sequence[np.ndarray],
    settings: Comparison,
    workers: int | None = 1,
    progress: Progress = silent,
) -> np.ndarray:
    """No `columns` means a tile on the diagonal."""
    curves = CurveSet(prepare_all([*rows, *columns], settings), settings)
    if not columns:
        return square_matrix(curves, workers, progress, estimate=False)
    return cross_matrix(
        curves, np.arange(len(rows)), np.arange(len(rows), len(curves)), workers, progress
    )


def _forecast_of_tiles(
    outlines: Sequence[np.ndarray],
    tiles: Sequence[Tile],
    settings: Comparison,
    workers: int | None,
    client: Any,
    memory: float,
) -> str:
    """`forecast`, with the time that the tiles take to prepare their own outlines."""
    sample = outlines[:: max(len(outlines) // 200, 1)]
    curves = CurveSet(prepare_all(sample, settings), settings)
    start = time.perf_counter()  # only now, with the kernels loaded
    timed = prepare_all(outlines[:20], settings)
    seconds_an_outline = (time.perf_counter() - start) / len(timed)
    side = len(tiles[0].rows)
    preparing = 2 * side * len(tiles) * seconds_an_outline
    if client is not None:
        workers = max(thread_count(client), 1)
        preparing /= workers
    pairs = sum(tile.pairs for tile in tiles)
    return forecast(curves, pairs, workers, memory + 64 * side**2, preparing)


def computed(
    outlines: Sequence[np.ndarray],
    tiles: Sequence[Tile],
    settings: Comparison,
    workers: int | None,
    client: Any,
    progress: Progress,
    memory: float = 0,
) -> Iterator[tuple[Tile, np.ndarray]]:
    """Each tile with its values, in any order. `memory` is what the caller holds besides."""
    if not tiles:
        return
    total = sum(tile.pairs for tile in tiles)
    done = 0
    stage = COMPARING
    # Without workers there is nothing to base a forecast on.
    if progress is not silent and (client is None or thread_count(client)):
        with interruptible(lambda: progress(ESTIMATING, 0, 0)):
            stage += _forecast_of_tiles(outlines, tiles, settings, workers, client, memory)

    def within_tile(_stage: str, done_in_tile: int, _total: int) -> None:
        progress(stage, done + done_in_tile, total)

    def on_threads() -> Generator[tuple[Tile, np.ndarray], None, None]:
        for tile in tiles:
            rows, columns = _outlines_of(tile, outlines)
            yield tile, compute_tile(rows, columns, settings, workers, within_tile)

    def job_of(tile: Tile) -> Callable[[], np.ndarray]:
        return partial(compute_tile, *_outlines_of(tile, outlines), settings)

    results = on_threads()
    if client is not None:
        results = on_cluster(client, job_of, tiles, progress, lambda: progress(stage, done, total))
    progress(stage, 0, total)
    with closing(results):  # so that cancelling takes the waiting tiles off the cluster at once
        for tile, values in results:
            yield tile, values
            done += tile.pairs
            progress(stage, done, total)
