"""Compiling kernels ahead of need, in another process, which runs this module.

In this one it would hold the GIL and numba's lock, and so the window and every small kernel.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
from numba.core import event

from ...progress import CHECK_SECONDS, checkpoint
from . import drawing, flat, pixels, staircase
from .search import search_pairs

LONGEST_SECONDS = 300

_compiling: threading.Thread | None = None


def _compile() -> None:
    """Whatever goes wrong, the kernels are then compiled here as usual, with any message."""
    with suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=LONGEST_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


def start_compiling() -> None:
    """Unless it is compiled already, or could not be kept. This returns at once."""
    global _compiling
    cache = getattr(search_pairs, "_cache", None)
    has_python = Path(sys.executable).name.lower().startswith("python")
    if _compiling is None and has_python and getattr(cache, "is_empty", False):
        _compiling = threading.Thread(target=_compile, name="elastic-shapes compiler", daemon=True)
        _compiling.start()


def wait_for_compiler() -> None:
    if _compiling is not None and _compiling.is_alive():
        with event.trigger_event("numba:compile", {"dispatcher": search_pairs, "args": ()}):
            while _compiling.is_alive():
                checkpoint()
                _compiling.join(CHECK_SECONDS)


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
    _compile_small_kernels()
    triangle = np.array([[0, 0], [0, 1], [1, 0]])
    import_module(__spec__.name.partition(".")[0]).distance(triangle, triangle * [1, 2])
