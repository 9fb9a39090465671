"""What a job will cost, said before it starts; and refusing one that cannot fit."""

import shutil
import time
from pathlib import Path

import numpy as np
import psutil

from ..curves.curve_set import CurveSet
from ..errors import InputError
from .threads import worker_count

ESTIMATING = "Timing a few pairs"
WORTH_ESTIMATING = 2000  # pairs
TIMING_SECONDS = 0.05
USABLE = 0.8  # of the free memory
ALTERNATIVES = (
    "Write it to disk with `elastic-shapes matrix ... -o d.zarr` (in Python, output='d.zarr'), or "
    "do without it: nearest_neighbors, the report and the curation widget need no full matrix."
)


def in_bytes(count: float) -> str:
    power = min(int(np.log10(max(count, 1e3))) // 3, 5)
    unit = ("B", "kB", "MB", "GB", "TB", "PB")[power]
    return f"{count / 1000**power:.3g} {unit}"


def in_time(seconds: float) -> str:
    for unit, length in ("days", 86400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def seconds_a_pair(curves: CurveSet) -> float:
    """Timed here and now, on one thread, on a few of these very outlines."""
    rng = np.random.default_rng(0)
    count = 1
    curves.distances(np.array([0]), np.array([len(curves) - 1]))  # loads the kernels
    while True:
        start = time.perf_counter()
        curves.distances(*rng.integers(len(curves), size=(2, count)))
        took = time.perf_counter() - start
        if took > TIMING_SECONDS or count > WORTH_ESTIMATING:
            return took / count
        count *= 4


def forecast(
    curves: CurveSet, pairs: int, threads: int | None, memory: float, besides: float = 0
) -> str:
    """Words to follow a stage's name, such as ": about 3 minutes and 200 MB more memory".

    `besides` is the seconds of any other work.
    """
    if pairs < WORTH_ESTIMATING:
        return ""
    seconds = pairs * seconds_a_pair(curves) / worker_count(threads) + besides
    return f": about {in_time(seconds)} and {in_bytes(memory)} more memory"


def free_memory() -> int:
    """What the machine has free, or less where a container or batch job sets a limit."""
    free = psutil.virtual_memory().available
    try:
        group = Path("/proc/self/cgroup").read_text().strip().rpartition("::/")[2]
        limit = int(Path("/sys/fs/cgroup", group, "memory.max").read_text())
    except (OSError, ValueError):
        return free
    return min(free, limit - psutil.Process().memory_info().rss)


def check_memory(rows: int, columns: int) -> None:
    needed = 8 * rows * columns
    if needed > 2**24 and needed > USABLE * free_memory():
        raise InputError(
            f"A matrix of {rows:,} × {columns:,} takes {in_bytes(needed)}, and only "
            f"{in_bytes(free_memory())} of memory is free. {ALTERNATIVES}"
        )


def check_disk(path: Path, needed: int) -> None:
    free = shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"{path} needs {in_bytes(needed)} more, and its disk has {in_bytes(free)} free. Choose "
            "another disk, or do without the full matrix: see nearest_neighbors and the report."
        )
