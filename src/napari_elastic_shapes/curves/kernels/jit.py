"""The one way that kernels are compiled."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ...progress import Cancelled, Progress
from ..kernel_cache import cached_if_possible

COMPILING = "Compiling for this computer (first use only, up to a minute)"
COMPILING_BRIEFLY = "Compiling for this computer (first use only, a few seconds)"
SMALL_KERNELS = "drawing", "flat", "pixels", "staircase"  # the modules that measure no distance
IS_PLAIN = bool(getattr(numba.config, "DISABLE_JIT", False))  # kernels then run as Python

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]


def _without_constants(types: Any) -> tuple[Any, ...]:
    return tuple(map(numba.types.unliteral, types))


def _ignore_constants(dispatcher: Any) -> None:
    """Otherwise each constant passed from another kernel compiles the whole callee anew.

    This is the only private part of numba's compiler that is replaced, as it saves a quarter of
    the time to compile. If it fails in any way, numba is asked as if it were not there.
    """
    with suppress(AttributeError):
        template = dispatcher.get_call_template

        def template_for_types(*arguments: Any, **keywords: Any) -> Any:
            with suppress(Exception):
                return template(_without_constants(arguments[0]), *arguments[1:], **keywords)
            return template(*arguments, **keywords)

        dispatcher.get_call_template = template_for_types


def kernel(function: Function) -> Function:
    """Compile `function` on first use: serial, cached on disk, and free of the GIL.

    Never `parallel=True`: napari runs such a kernel on the GUI thread, and a second one
    aborts the process under numba's fallback threading layer.
    """
    # numba's cache misses a change to a callee in another file, so name it after them all.
    function.__qualname__ += f"_{_DIGEST}"
    dispatcher = cached_if_possible(function, nogil=True, error_model="numpy")
    _ignore_constants(dispatcher)
    return cast(Function, dispatcher)


def in_python(function: Function) -> Function:
    """The source of a kernel that takes no pointers, for Python to call."""
    return getattr(function, "py_func", function)


class _Announcer(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, happening: Any) -> None:
        try:
            package, _, module = happening.data["dispatcher"].py_func.__module__.rpartition(".")
        except (AttributeError, KeyError, TypeError):  # numba describes its events differently
            return
        if package == __package__ and module != "grid":  # whose kernels serve both kinds
            with suppress(Cancelled):  # a compiler that is interrupted starts from scratch
                self._progress(COMPILING_BRIEFLY if module in SMALL_KERNELS else COMPILING, 0, 0)

    def on_end(self, happening: Any) -> None:
        pass


def announce_compiling(progress: Progress) -> AbstractContextManager[Any]:
    """Within this context, tell `progress` whenever a kernel is not in the cache."""
    return event.install_listener("numba:compile", _Announcer(progress))
