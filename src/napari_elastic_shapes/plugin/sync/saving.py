"""Not losing work: saving, a recovery copy in the background, and a question before closing."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psygnal import Signal
from qtpy.QtCore import QEvent, QObject
from qtpy.QtWidgets import QMessageBox

from ...errors import InputError
from ...progress import Progress, silent
from ...study import study_file
from ...study.recovery import AbandonedWork, RecoveryCopy, abandoned_work
from ...study.study import Study
from ..dialogs import ask_where_to_save
from ..jobs import Runner, explain, single_shot
from ..layers import canvas_of, main_window
from ..polygons import load_drawing_kernels

if TYPE_CHECKING:
    from .workspace import Workspace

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


class Saving:
    offers_changed = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._study = workspace, workspace.study
        self.runner, self.copying = Runner(), Runner()
        self.offers = abandoned_work()
        self._copy = RecoveryCopy()
        self._discarded_revision: int | None = None
        self._closed = False
        self._copy_soon = single_shot(COPY_MILLISECONDS, self._write_copy)
        self._study.events.saved.connect(self._on_changed)
        self.copying.failed.connect(self._on_copy_failed)
        if (window := main_window(workspace.viewer)) is not None:
            _CloseWatcher(window, self._may_close, self._on_closed)

    @property
    def copy_is_current(self) -> bool:
        return not (self._copy_soon.isActive() or self.copying.busy)

    def _on_changed(self) -> None:
        viewer, unsaved = self._workspace.viewer, self._study.unsaved
        if self._closed or viewer is None:
            return
        title = viewer.title.removesuffix(UNSAVED_TITLE)
        viewer.title = title + UNSAVED_TITLE if unsaved else title
        if not self._copy_soon.isActive():
            self._copy_soon.start()

    def _write_copy(self) -> None:
        if self.copying.busy or not self._workspace.labels_are_read:
            self._copy_soon.start()
            return
        if not self._study.unsaved:
            self._copy.remove()
            return
        started = time.monotonic()

        def rest(_: None) -> None:
            took = 1000 * (time.monotonic() - started)
            self._copy_soon.setInterval(round(max(COPY_MILLISECONDS, REST_FACTOR * took)))

        self.copying.start(self._copy.writing_job(self._study), rest)

    def _on_copy_failed(self, error: Exception) -> None:
        self._workspace.say(
            f"No recovery copy could be written, so save your work. {explain(error)}"
        )

    def usual_path(self) -> Path | None:
        """The study's file, unless the user has gone on to data that has nothing to do with it."""
        study = self._study
        if study.path is None or (
            study.compared and study.saved_sources.isdisjoint(study.compared)
        ):
            return None
        study.check_own_file(study.path)
        return study.path

    def ask_for_path(self, parent: Any) -> Path | None:
        study = self._study
        if not study.sources:
            raise InputError(
                "There is nothing to save yet. Open an experiment, or rank some cells."
            )
        name = str(study.path or f"{Path(study.shown_title()).stem}{study_file.SUFFIX}")
        return ask_where_to_save(parent, name, study_file.SUFFIX)

    def save(self, path: Path) -> None:
        """In the background. The study counts as saved once the file is whole."""
        if self.runner.busy:
            raise InputError("The study is still being saved. Try again in a moment.")
        self._workspace.catch_up(whole=True)
        job, revision = study_file.saving_job(self._study, path), self._study.revision
        history = self._study.history

        def done(_: None) -> None:
            if self._study.history is history:  # and no other study has been opened since
                self._study.mark_saved(path.absolute(), revision)
            self._workspace.messages = []
            self._workspace.say(f"Saved {path}.", warn=False)

        self.runner.start(job, done)

    def set_aside(self) -> None:
        """Leave any unsaved work where it will be offered back."""
        self._workspace.catch_up()
        self._copy_soon.stop()
        if self._study.unsaved:
            self._copy.writing_job(self._study)(silent)
            self._copy.abandon()
        else:
            self._copy.remove()
        self._look_for_offers()

    def _look_for_offers(self) -> None:
        self.offers = abandoned_work()
        self.offers_changed.emit()

    def restore(self, work: AbandonedWork) -> None:
        def load(progress: Progress) -> Study:
            study = Study()
            study_file.load_into(study, work.path, progress, is_recovery=True)
            load_drawing_kernels()
            return study

        def show(study: Study) -> None:
            self._workspace.open(study, ["Your work is back. It is not saved yet."])
            self._copy.adopt(work)
            self._look_for_offers()
            self._workspace.arrivals.open_widgets()

        self._workspace.opening.start(load, show)

    def discard(self, work: AbandonedWork) -> None:
        work.path.unlink(missing_ok=True)
        self._look_for_offers()

    def postpone(self) -> None:
        self.offers = []
        self.offers_changed.emit()

    def _may_close(self) -> bool:
        viewer = self._workspace.viewer
        canvas = None if viewer is None else canvas_of(viewer)
        if canvas is None or not canvas.isVisible():  # a script has taken the viewer apart already
            return True
        window = main_window(viewer)
        with suppress(InputError):  # labels that cannot be read are no work of the study
            self._workspace.catch_up()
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
            path = self.usual_path() or self.ask_for_path(window)
            if path is not None:
                self._workspace.catch_up(whole=True)
                self._study.save(path, force=True)
        except Exception as error:
            self._workspace.failed.emit(error)
            QMessageBox.critical(window, "Not saved", explain(error))
        return not self._study.unsaved

    def _on_closed(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._copy_soon.stop()
        self._workspace.cancel()
        if self._discarded_revision == self._study.revision:
            self._copy.remove()
            return
        try:
            self.set_aside()
        except (OSError, InputError) as error:
            self._on_copy_failed(error)
