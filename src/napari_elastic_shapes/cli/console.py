"""Messages and progress, all on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from ..curves.kernels.jit import announce_compiling
from ..progress import Progress


def say(message: str) -> None:
    if message:
        print(message, file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. In a log, a line for each stage and each tenth of a long one."""
    console = Console(stderr=True)
    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn()
    bar = bars.Progress(
        *columns,
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    tasks: dict[str, bars.TaskID] = {}
    logged: dict[str, int] = {}

    def report(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            for task in tasks.values():
                bar.remove_task(task)
            tasks.clear()
            tasks[stage] = bar.add_task(stage, total=total or None)
        bar.update(tasks[stage], completed=done, total=total or None)
        tenths = 10 * done // total if total > 50_000 else 0
        if not console.is_terminal and logged.get(stage) != tenths:
            logged[stage] = tenths
            say(f"{stage}: {10 * tenths}%" if tenths else f"{stage}...")

    with bar, announce_compiling(report):
        yield report
