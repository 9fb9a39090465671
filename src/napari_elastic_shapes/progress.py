"""How long work reports its progress, and is stopped."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from .errors import InputError

# Called often with (what is being done, how much is done, out of how much). A total of 0 means
# unknown, and a stage that is repeated counts from 0 again. To stop the work, it raises Cancelled.
Progress = Callable[[str, int, int], None]

# What a public function takes: such a callable, True for a bar, or False or None for nothing.
ProgressOption = Progress | bool | None

BAR_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"


class Cancelled(Exception):
    """The user stopped the work."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def _screen_size() -> tuple[int, int]:
    """Columns and rows. Left to itself, tqdm hides its bar where a terminal reports none."""
    try:
        columns, rows = os.get_terminal_size(sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # a notebook or a file
        columns = rows = 0
    return columns or 80, rows or 24


class _Bar:
    """One line on standard error, which shows the current stage and is erased at the end."""

    def __init__(self) -> None:
        self._line: Any = None
        self._stage = ""
        self._lock = threading.Lock()  # any worker thread may announce that it is compiling

    def report(self, stage: str, done: int, total: int) -> None:
        with self._lock:
            line = self._line
            if line is None or stage != self._stage or total != line.total or done < line.n:
                self._start(stage, done, total)
            else:
                line.update(done - line.n)

    def _start(self, stage: str, done: int, total: int) -> None:
        self.close()
        self._stage = stage
        columns, rows = _screen_size()
        # Text, not tqdm.auto's widget: notebooks redraw it too, and it needs no ipywidgets.
        self._line = tqdm(
            desc=stage,
            initial=done,
            total=total,
            bar_format=BAR_FORMAT if total else "{desc}...",
            file=sys.stderr,
            ncols=columns - 1,
            nrows=rows,
            leave=False,
            miniters=1,
        )

    def close(self) -> None:
        if self._line is not None:
            self._line.close()


def print_above_bar(message: str) -> None:
    """Print a line on standard error without running into a bar that is being drawn there."""
    tqdm.write(message, file=sys.stderr)


@contextmanager
def reporting(progress: ProgressOption) -> Iterator[Progress]:
    """Turn the `progress` keyword of a public function into a callable for the work to use.

    >>> with reporting(print) as report:
    ...     report("Counting cells", 1, 4)
    Counting cells 1 4
    """
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool | np.bool_):
        raise InputError(
            f"progress is {progress!r}. Give True for a bar, a function that takes "
            "(stage, done, total), or None."
        )
    elif progress:
        bar = _Bar()
        try:
            yield bar.report
        finally:
            bar.close()
    else:
        yield silent
