"""Compiling kernels ahead of need, in another process, which runs this module.

In this one it would hold the GIL and numba's lock, and so the window and every small kernel.
The other process ends with this one. Otherwise it would still write into the package's folder
while that is upgraded or deleted.
"""

import atexit
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
import psutil
from numba.core import event

from ...disk.processes import is_running, own_mark
from ...progress import CHECK_SECONDS, checkpoint
from . import drawing, flat, pixels, staircase
from .search import search_pairs

LONGEST_SECONDS = 300

_compiler: "subprocess.Popen[bytes] | None" = None


def start_compiling() -> None:
    """Unless it is compiled already, or could not be kept. This returns at once.

    Whatever goes wrong, the kernels are then compiled here as usual, with any message.
    """
    global _compiler
    cache = getattr(search_pairs, "_cache", None)
    has_python = Path(sys.executable).name.lower().startswith("python")
    if _compiler is None and has_python and getattr(cache, "is_empty", False):
        with suppress(OSError, psutil.Error):
            _compiler = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, own_mark()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            atexit.register(_stop, _compiler)


def wait_for_compiler() -> None:
    if _compiler is None or _compiler.poll() is not None:
        return
    deadline = time.monotonic() + LONGEST_SECONDS
    with event.trigger_event("numba:compile", {"dispatcher": search_pairs, "args": ()}):
        while _compiler.poll() is None and time.monotonic() < deadline:
            checkpoint()
            time.sleep(CHECK_SECONDS)
    _stop(_compiler)


def _stop(compiler: "subprocess.Popen[bytes]") -> None:
    """The kernels that it has finished stay in the cache."""
    compiler.kill()
    compiler.wait()


def _end_with(parent: str) -> None:
    """For a parent that is killed, and so cannot stop this process."""
    while is_running(parent):
        time.sleep(CHECK_SECONDS)
    os._exit(0)


def _compile_small_kernels() -> None:
    """For no objects. First come those that a new study needs last, as it compiles the others."""
    bits, none, numbers = np.empty(0, np.uint8), np.empty(0, np.int64), np.empty(0)
    table, nodes, bounds = np.empty((0, 4), np.int64), np.empty(0, complex), np.zeros(1, np.int64)
    rows, floats = np.empty((0, 0), complex), np.empty((0, 0))
    pixels.measure_depths(bits, none, table, numbers, bits, np.empty(0, np.int32), numbers)
    flat.measure_hulls(nodes, bounds, False, nodes, floats)
    flat.mark_inside(nodes, bounds, np.empty((0, 2, 2)), none, rows, np.empty((0, 0), bool))
    pixels.interpolate(floats, numbers, numbers, numbers)
    flat.sample_evenly(nodes, bounds, none, none, numbers, rows)
    pixels.list_pixels(bits, none, table, 0, none)
    pixels.pack_masks(np.empty((0, 0), np.int32), none, table, none, bits)
    pixels.trace_objects(bits, none, table, bits, table, floats)
    staircase.smooth_traces(nodes, bounds, 1.0, numbers, nodes, nodes)
    drawing.load_kernels()


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[sys.argv[1]], daemon=True).start()
    _compile_small_kernels()
    triangle = np.array([[0, 0], [0, 1], [1, 0]])
    import_module(__spec__.name.partition(".")[0]).distance(triangle, triangle * [1, 2])
