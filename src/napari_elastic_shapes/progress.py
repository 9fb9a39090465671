"""How long work reports its progress, and is stopped."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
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
CHECK_SECONDS = 0.1

_checks: ContextVar[tuple[Callable[[], None], ...]] = ContextVar("checks", default=())


class Cancelled(Exception):
    """The user stopped the work."""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Let `check` stop this thread's work, by raising Cancelled, in the middle of a long step.

    It is called at a `checkpoint`, at most every CHECK_SECONDS.
    """
    due = time.monotonic() + CHECK_SECONDS

    def check_if_due() -> None:
        nonlocal due
        if time.monotonic() >= due:
            check()
            due = time.monotonic() + CHECK_SECONDS

    token = _checks.set((*_checks.get(), check_if_due))
    try:
        yield
    finally:
        _checks.reset(token)


def checkpoint() -> None:
    """Mark a place where work that reports no progress of its own may be stopped."""
    for check in _checks.get():
        check()


@contextmanager
def keeping_ctrl_c() -> Iterator[None]:
    """numba turns a Ctrl-C that arrives as a kernel returns into a SystemError. Turn it back."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


class OverallProgress:
    """One share for work of many stages, which never falls. Each takes a part of what is left."""

    def __init__(self, long_stages: Sequence[str]) -> None:
        self._long_stages = long_stages
        self.reset()

    def reset(self) -> None:
        self._stage, self._start, self._end, self._share = "", 0.0, 0.0, 0.0

    def share(self, stage: str, done: int, total: int) -> float:
        if stage != self._stage:
            part = 0.6 if stage.startswith(tuple(self._long_stages)) else 0.15
            self._stage, self._start = stage, self._share
            self._end = self._start + part * (1 - self._start)
        reached = self._start + (self._end - self._start) * min(done / max(total, 1), 1)
        self._share = max(self._share, reached)
        return self._share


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


def warn(message: str) -> None:
    """Tell of trouble that the work survives: a plain line on standard error, unless logged.

    Not a Python warning, which a filter could turn into an exception.
    """
    with tqdm.external_write_mode(file=sys.stderr):
        logging.getLogger(__package__).warning(message)


@contextmanager
def reporting(progress: ProgressOption) -> Iterator[Progress]:
    """Turn the `progress` keyword of a public function into a callable for the work to use.

    >>> with reporting(print) as report:
    ...     report("Counting cells", 1, 4)
    Counting cells 1 4
    """
    with keeping_ctrl_c():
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
