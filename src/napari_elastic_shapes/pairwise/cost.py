"""What a job will cost, said before it starts; and refusing one that cannot fit."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..workers.threads import worker_count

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


def _room_in(group: Path, limit_file: str, used_name: str) -> float:
    """What a control group's limit leaves. Cached files do not count, as they can be dropped."""
    try:
        limit = int((group / limit_file).read_text())
    except (OSError, ValueError):  # it is "max" where there is none
        return np.inf
    used = psutil.Process().memory_info().rss
    with suppress(OSError, ValueError, KeyError):
        counts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        used = max(used, int(counts[used_name]))
    return limit - used


def free_memory(system: Path = Path("/")) -> int:
    """What the machine has free, or less where a container or batch job sets a limit.

    Slurm sets the limit on a parent of the process's own control group, so all are asked.
    """
    rooms = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        for line in (system / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            files = (
                ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")
            )
            own = Path(name.lstrip("/"))
            top = system / "sys/fs/cgroup" / controllers
            rooms += [_room_in(top / group, *files) for group in (own, *own.parents)]
    return max(int(min(rooms)), 0)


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
