"""Messages and progress, all on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..advice import with_flags
from ..curves.kernels.jit import announce_compiling
from ..progress import Progress, print_above_bar, reporting

LONG_STAGE = 50_000  # steps, above which a log gets a line for each tenth


def say(message: str) -> None:
    if message:
        print_above_bar(with_flags(message))


def _log_lines() -> Progress:
    logged_tenths: dict[str, int] = {}

    def report(stage: str, done: int, total: int) -> None:
        tenths = 10 * done // total if total > LONG_STAGE else 0
        if logged_tenths.get(stage) != tenths:
            logged_tenths[stage] = tenths
            say(f"{stage}: {10 * tenths}%" if tenths else f"{stage}...")

    return report


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. In a log, a line for each stage and each tenth of a long one."""
    progress = True if sys.stderr.isatty() else _log_lines()
    with reporting(progress) as report, announce_compiling(report):
        yield report
