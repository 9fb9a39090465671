"""Background work, one job at a time, whose late results are dropped."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from psygnal import Signal
from qtpy import QtCore, QtWidgets
from superqt.utils import QSignalDebouncer, ensure_main_thread

from ..curves.kernels.jit import announce_compiling
from ..errors import InputError, explain_file_error
from ..progress import Cancelled, Progress, interruptible

REPORT_SECONDS = 0.1
LONGEST_PRECEDENCE = 1.0  # seconds for which work that the user waits for holds back other work


def explain(error: BaseException) -> str:
    """An error in words for the user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Compare fewer cells, or use the elastic-shapes command."
    if isinstance(error, OSError):
        return explain_file_error(error)
    logging.getLogger(__name__).error("Unexpected error", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}. Please report it; the log has details."


class Soon(QSignalDebouncer):
    """Makes a call once, a while after it was last asked for."""

    def __init__(self, milliseconds: int, call: Callable[[], object]) -> None:
        super().__init__()
        self.pending, self._call = False, call
        self.setTimeout(milliseconds)
        self.triggered.connect(self._on_triggered)

    def start(self, milliseconds: int | None = None) -> None:
        if milliseconds is not None:
            self.setTimeout(milliseconds)
        self.pending = True
        self.throttle()

    def stop(self) -> None:
        self.pending = False
        self.cancel()

    def _on_triggered(self) -> None:
        self.pending = False
        self._call()


def mouse_is_down() -> bool:
    """Whether the user may be in the middle of a stroke."""
    return QtWidgets.QApplication.mouseButtons() != QtCore.Qt.MouseButton.NoButton


def wait_until(condition: Callable[[], bool]) -> None:
    """Let the window and the background work go on until `condition` holds."""
    loop, timer = QtCore.QEventLoop(), QtCore.QTimer()
    timer.timeout.connect(lambda: loop.quit() if condition() else None)
    timer.start(10)
    loop.exec()
    timer.stop()


class Connections:
    """Slots that are disconnected together."""

    def __init__(self) -> None:
        self._pairs: list[tuple[Any, Callable[..., None]]] = []

    def __bool__(self) -> bool:
        return bool(self._pairs)

    def connect(self, signal: Any, slot: Callable[..., None]) -> None:
        signal.connect(slot)
        self._pairs.append((signal, slot))

    def close(self, *_: Any) -> None:
        while self._pairs:
            signal, slot = self._pairs.pop()
            signal.disconnect(slot)


class Runner:
    """Signals and `done` callbacks arrive on the GUI thread."""

    changed = Signal()
    failed = Signal(Exception)

    def __init__(self) -> None:
        self.progress: tuple[str, int, int] | None = None  # None while idle
        self._job = 0
        self._began = 0.0

    @property
    def busy(self) -> bool:
        return self.progress is not None

    @property
    def has_just_begun(self) -> bool:
        return self.busy and time.monotonic() < self._began + LONGEST_PRECEDENCE

    def start(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        """Run `work` in a thread, in place of any job that is running."""
        self._job += 1
        self._began = time.monotonic()
        job = self._job
        latest = "", 0.0

        @ensure_main_thread
        def post(function: Callable[..., None], *arguments: Any) -> None:
            if job == self._job:
                function(*arguments)

        def stop_if_replaced() -> None:
            if job != self._job:
                raise Cancelled

        def report(stage: str, done: int, total: int) -> None:
            nonlocal latest
            stop_if_replaced()
            if stage != latest[0] or time.monotonic() > latest[1] + REPORT_SECONDS:
                latest = stage, time.monotonic()
                post(self._show, (stage, done, total))

        def run() -> None:
            try:
                with announce_compiling(report), interruptible(stop_if_replaced):
                    post(self._finish, done, work(report))
            except Cancelled:
                pass
            except Exception as error:
                post(self._finish, self.failed.emit, error)

        self._show(("Starting", 0, 0))
        threading.Thread(target=run, name="elastic-shapes job", daemon=True).start()

    def cancel(self) -> None:
        self._job += 1
        self._show(None)

    def _show(self, progress: tuple[str, int, int] | None) -> None:
        self.progress = progress
        self.changed.emit()

    def _finish(self, done: Callable[[Any], None], result: Any) -> None:
        self.progress = None
        try:
            done(result)
        except Exception as error:
            self.failed.emit(error)
        self.changed.emit()
