"""Compiling the search ahead of need, in another process.

In this one it would hold the GIL and numba's lock, and so the window and every small kernel.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from numba.core import event

from ...progress import CHECK_SECONDS, checkpoint
from .search import search_pairs

PACKAGE = __name__.partition(".")[0]
SCRIPT = f"import {PACKAGE} as es; es.distance([[0, 0], [0, 1], [1, 0]], [[0, 0], [0, 2], [1, 0]])"
LONGEST_SECONDS = 300

_compiling: threading.Thread | None = None


def _compile() -> None:
    """Whatever goes wrong, the search is then compiled here as usual, with any message."""
    with suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(
            [sys.executable, "-P", "-c", SCRIPT],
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
