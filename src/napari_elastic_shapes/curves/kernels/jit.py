"""The one way that kernels are compiled."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ...progress import Cancelled, Progress

COMPILING = "Compiling for this computer (first use only, about 20 s)"

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]


def _compiled(function: Function, **options: Any) -> Function:
    # numba's cache misses a change to a callee in another file, so name it after them all.
    function.__qualname__ += f"_{_DIGEST}"
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(function, **options)
    # Otherwise each constant passed from another kernel compiles the whole callee anew.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile `function` on first use: serial, cached on disk, and free of the GIL.

    Never `parallel=True`: napari runs such a kernel on the GUI thread, and a second one
    aborts the process under numba's fallback threading layer.
    """
    return _compiled(function)


def inline(function: Function) -> Function:
    """A kernel for hot loops, which allocates nothing and counts no references.

    Only kernels may call it: it has no entry from Python.
    """
    return _compiled(function, no_cpython_wrapper=True, forceinline=True, _nrt=False)


class _Announcer(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith(__package__):
            with suppress(Cancelled):  # a compiler that is interrupted starts from scratch
                self._progress(COMPILING, 0, 0)

    def on_end(self, happening: Any) -> None:
        pass


def announce_compiling(progress: Progress) -> AbstractContextManager[Any]:
    """Within this context, tell `progress` whenever a kernel is not in the cache."""
    return event.install_listener("numba:compile", _Announcer(progress))
