"""A matrix in tiles, each computed from its own outlines: on threads, or on a Dask cluster."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..progress import Progress, silent
from ..settings import Comparison
from .cost import forecast
from .in_memory import cross_matrix, prepare_all, square_matrix
from .threads import COMPARING

PACKAGE = "napari-elastic-shapes"
CONNECT_SECONDS = 10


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
        count = len(self.rows)
        return count * (count - 1) // 2 if self.rows == self.columns else count * len(self.columns)


def tile_side(count: int) -> int:
    """Small enough to share out and to lose little in a crash; large enough to be few."""
    return 64 if count <= 1024 else 256 if count <= 8192 else 512


def spans(start: int, stop: int, side: int) -> list[range]:
    return [range(first, min(first + side, stop)) for first in range(start, stop, side)]


def upper_tiles(count: int, side: int) -> Iterator[Tile]:
    parts = spans(0, count, side)
    return (Tile(rows, columns) for at, rows in enumerate(parts) for columns in parts[at:])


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


def _remote_tile(expected: str, *job: Any) -> np.ndarray:
    if version(PACKAGE) != expected:
        raise InputError(f"A worker has {PACKAGE} {version(PACKAGE)}. Install {expected} on all.")
    return compute_tile(*job)


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A `distributed.Client` as it is, or one for an address; None stays None."""
    if scheduler is None or hasattr(scheduler, "submit"):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Dask's scheduler needs this package's [cluster] extra. Install it."
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one there."
        ) from None
    with client:
        yield client


def _threads_of(client: Any) -> int:
    return max(sum(client.nthreads().values()), 1)


def _on_cluster(
    client: Any, jobs: Iterator[tuple[Tile, tuple[Any, ...]]]
) -> Iterator[tuple[Tile, np.ndarray]]:
    """Each task carries its own outlines, so Dask can run it again if a worker dies."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    running: dict[Any, Tile] = {}
    finished, expected = as_completed(loop=client.loop), version(PACKAGE)
    try:
        while True:
            for tile, job in islice(jobs, max(3 * _threads_of(client) - len(running), 0)):
                future = client.submit(_remote_tile, expected, *job, pure=False)
                running[future] = tile
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future), future.result()
    except (KilledWorker, CancelledError, OSError) as error:
        raise InputError(f"The cluster failed ({error}). See its logs, and run again.") from None
    finally:
        for future in running:
            future.release()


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
    total, done, stage = sum(tile.pairs for tile in tiles), 0, COMPARING
    if not tiles:
        return
    if progress is not silent:
        some = CurveSet(prepare_all(outlines[:: max(len(outlines) // 200, 1)], settings), settings)
        start = time.perf_counter()  # only now, with the kernels loaded
        prepare_all(outlines[:20], settings)
        each = (time.perf_counter() - start) / len(outlines[:20])
        threads = workers if client is None else _threads_of(client)
        side = len(tiles[0].rows)
        preparing = 2 * side * len(tiles) * each / (1 if client is None else threads or 1)
        stage += forecast(some, total, threads, memory + 64 * side**2, preparing)

    def job(tile: Tile) -> tuple[Any, ...]:
        columns = [] if tile.rows == tile.columns else list(outlines[tile.place[1]])
        return list(outlines[tile.place[0]]), columns, settings

    def within(_: str, part: int, __: int) -> None:
        progress(stage, done + part, total)

    results: Iterable[tuple[Tile, np.ndarray]]
    if client is None:
        results = ((tile, compute_tile(*job(tile), workers, within)) for tile in tiles)  # type: ignore[call-arg]
    else:
        results = _on_cluster(client, ((tile, job(tile)) for tile in tiles))
    progress(stage, 0, total)
    for tile, values in results:
        yield tile, values
        done += tile.pairs
        progress(stage, done, total)
