"""Not losing work: saving, a recovery copy in the background, and a question before closing."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from psygnal import Signal
from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QMessageBox

from ..errors import InputError
from ..notes import Note
from ..progress import Progress, silent
from ..study.derived.results import Job
from ..study.storage import study_file
from ..study.storage.recovery import AbandonedWork, RecoveryCopy, abandoned_work
from ..study.storage.stamps import stamp_of
from ..study.study import Study
from .dialogs import ask_where_to_save
from .jobs import Runner, Soon, explain
from .layers import canvas_of, main_window
from .links.views import Views
from .polygons import load_drawing_kernels
from .session import Session

COPY_MILLISECONDS = 500  # after a change
REST_FACTOR = 5  # a large study's copy waits this many times as long as the last one took
UNSAVED_TITLE = " • unsaved shapes"
Answer = QMessageBox.StandardButton


class _CloseWatcher(QObject):
    """Asks `may_close` when the window is about to close, and tells `closed` once it has."""

    def __init__(
        self, window: Any, may_close: Callable[[], bool], closed: Callable[[], None]
    ) -> None:
        super().__init__(window)
        self._may_close, self._closed = may_close, closed
        self._closing = False
        window.installEventFilter(self)

    def eventFilter(self, window: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Close:
            self._closing = self._may_close()
            if not self._closing:
                event.ignore()
                return True
            if not window.isVisible():
                self._closed()
        elif event.type() == QEvent.Type.Hide and self._closing and not event.spontaneous():
            self._closed()  # only now, as napari's own question could still have stopped it
        return False


class Saver:
    offers_changed = Signal()

    def __init__(
        self,
        session: Session,
        views: Views,
        resume: Callable[[Study, Sequence[str]], None],
        stop_work: Callable[[], None],
    ) -> None:
        self._session, self._study, self._views = session, session.study, views
        self._resume, self._stop_work = resume, stop_work
        self.runner, self.copying = Runner(), Runner()
        self.offers = abandoned_work()
        self._copy = RecoveryCopy()
        self._discarded_revision: int | None = None
        self._closed = False
        self._copy_soon = Soon(COPY_MILLISECONDS, self._write_copy)
        self._study.events.saved.connect(self._on_changed)
        self.copying.failed.connect(self._on_copy_failed)
        if (window := main_window(session.viewer)) is not None:
            _CloseWatcher(window, self._may_close, self._on_closed)

    @property
    def copy_is_current(self) -> bool:
        return not (self._copy_soon.pending or self.copying.busy)

    def _on_changed(self) -> None:
        viewer, unsaved = self._session.viewer, self._study.unsaved
        if self._closed or viewer is None:
            return
        title = viewer.title.removesuffix(UNSAVED_TITLE)
        viewer.title = title + UNSAVED_TITLE if unsaved else title
        if not self._copy_soon.pending:
            self._copy_soon.start()

    def _write_copy(self) -> None:
        if self.copying.busy or not self._views.labels_are_read:
            self._copy_soon.start()
            return
        if not self._study.unsaved:
            self._copy.remove()
            return
        started = time.monotonic()

        def rest(_: None) -> None:
            took = 1000 * (time.monotonic() - started)
            self._copy_soon.setTimeout(round(max(COPY_MILLISECONDS, REST_FACTOR * took)))

        self.copying.start(self._copying_job(), rest)

    def _on_copy_failed(self, error: Exception) -> None:
        self._session.say(f"No recovery copy could be written, so save your work. {explain(error)}")

    def usual_path(self) -> Path | None:
        """The study's file, unless the user has gone on to data that has nothing to do with it."""
        file, compared = self._study.file, self._study.compared
        return None if compared and file.sources.isdisjoint(compared) else file.path

    def ask_for_path(self, parent: Any) -> Path | None:
        study = self._study
        if not study.sources:
            raise InputError(
                "There is nothing to save yet. Open an experiment, or rank some cells."
            )
        name = str(
            study.file.path or f"{Path(study.document.shown_title()).stem}{study_file.SUFFIX}"
        )
        return ask_where_to_save(parent, name, study_file.SUFFIX)

    def _saving_job(self, path: Path, as_asked: bool) -> Job[Callable[[], list[Note]]]:
        """In a dialog, the user has agreed to replace the file as it is now."""
        self._views.catch_up(whole=True)
        expected = stamp_of(path) if as_asked else self._study.file.stamp_of(path)
        return self._study.saving_job(path, expected)

    def save(self, parent: Any, ask: bool = False) -> None:
        """In the background. The study counts as saved once the file is whole."""
        if self.runner.busy:
            raise InputError("The study is still being saved. Try again in a moment.")
        usual = None if ask else self.usual_path()
        path = usual or self.ask_for_path(parent)

        def done(finish: Callable[[], list[Note]]) -> None:
            warnings = finish()
            self._session.messages = []
            self._session.say(f"Saved {path}.", warn=False)
            for warning in warnings:
                self._session.say(warning)

        if path is not None:
            self.runner.start(self._saving_job(path, usual is None), done)

    def _copying_job(self) -> Job[None]:
        """The copy does without the distances, and knows what its study's own file was like."""
        self._views.catch_up()
        file = self._study.file
        own = None if file.path is None else (file.path, file.stamp_of(file.path))
        job = study_file.saving_job(self._study.document, self._copy.path, stands_in_for=own)
        return self._copy.writing_job(job)

    def set_aside(self) -> None:
        """Leave any unsaved work where it will be offered back."""
        self._views.catch_up()
        self._copy_soon.stop()
        if self._study.unsaved:
            self._copying_job()(silent)
            self._copy.abandon()
        else:
            self._copy.remove()
        self._look_for_offers()

    def _look_for_offers(self) -> None:
        self.offers = abandoned_work()
        self.offers_changed.emit()

    def restore(self, work: AbandonedWork) -> None:
        def load(progress: Progress) -> Study:
            study = Study.of_file(work.path, progress, is_recovery=True)
            load_drawing_kernels()
            return study

        def show(study: Study) -> None:
            self._resume(study, ["Your work is back. It is not saved yet."])
            self._copy.adopt(work)
            self._look_for_offers()

        self._session.opening.start(load, show)

    def discard(self, work: AbandonedWork) -> None:
        work.path.unlink(missing_ok=True)
        self._look_for_offers()

    def postpone(self) -> None:
        self.offers = []
        self.offers_changed.emit()

    def _may_close(self) -> bool:
        viewer = self._session.viewer
        canvas = None if viewer is None else canvas_of(viewer)
        if canvas is None or not canvas.isVisible():  # a script has taken the viewer apart already
            return True
        window = main_window(viewer)
        with suppress(InputError):  # labels that cannot be read are no work of the study
            self._views.catch_up()
        if not self._study.unsaved or self._discarded_revision == self._study.revision:
            return True
        answer = QMessageBox.warning(
            window,
            "Unsaved shapes",
            "Your decisions, edits and conditions are not saved. Save them before closing?",
            Answer.Save | Answer.Discard | Answer.Cancel,
            Answer.Save,
        )
        if answer == Answer.Discard:
            self._discarded_revision = self._study.revision
        if answer != Answer.Save:
            return answer == Answer.Discard
        try:
            usual = self.usual_path()
            if path := usual or self.ask_for_path(window):
                self._saving_job(path, usual is None)(silent)()
        except Exception as error:
            self._session.failed.emit(error)
            QMessageBox.critical(window, "Not saved", explain(error))
        return not self._study.unsaved

    def _on_closed(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._copy_soon.stop()
        self._stop_work()
        if self._discarded_revision == self._study.revision:
            self._copy.remove()
            return
        try:
            self.set_aside()
        except (OSError, InputError) as error:
            self._on_copy_failed(error)
