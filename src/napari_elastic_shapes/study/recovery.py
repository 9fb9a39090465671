"""Copies of unsaved work, and finding those that a crash left behind."""

import os
import re
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zipfile import BadZipFile

import platformdirs
import psutil

from ..io.archive import read_comment
from ..progress import Progress
from .state import StudyState
from .study_file import SUFFIX, saving_job

FOLDER_VARIABLE = "ELASTIC_SHAPES_RECOVERY"
CLOCK_SLACK = 2  # seconds by which two readings of when a process started may differ
_NAME = re.compile(r"(?P<process>\d+)-(?P<started>\d+)-\w+")


def recovery_folder() -> Path:
    usual = platformdirs.user_data_path("napari-elastic-shapes", appauthor=False) / "recovery"
    return Path(os.environ.get(FOLDER_VARIABLE) or usual)


def _own_name() -> str:
    started = int(psutil.Process().create_time())
    return f"{os.getpid()}-{started}-{secrets.token_hex(4)}{SUFFIX}"


def _is_in_use(path: Path) -> bool:
    """Whether the process that wrote it is still running. Its number alone may have been reused."""
    name = _NAME.fullmatch(path.stem)
    if name is None:
        return False
    try:
        process = psutil.Process(int(name["process"]))
        same = abs(process.create_time() - int(name["started"])) < CLOCK_SLACK
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


@dataclass(frozen=True)
class AbandonedWork:
    path: Path
    title: str
    time: datetime


def abandoned_work() -> list[AbandonedWork]:
    """The copies that no running program looks after, latest first."""
    found = []
    for path in recovery_folder().glob(f"[!.]*{SUFFIX}"):
        if _is_in_use(path):
            continue
        try:
            time = datetime.fromtimestamp(path.stat().st_mtime)
        except OSError:  # another window has just taken it
            continue
        try:
            title = read_comment(path)
        except (OSError, BadZipFile):  # restoring it will say what is wrong
            title = path.name
        found.append(AbandonedWork(path, title, time))
    return sorted(found, key=lambda work: work.time, reverse=True)


class RecoveryCopy:
    """One study's copy. Of the jobs that write or remove it, the latest to be made wins."""

    def __init__(self) -> None:
        self.path = recovery_folder() / _own_name()
        self._lock = threading.Lock()
        self._latest = 0

    def _job(self, work: Callable[[Progress], None]) -> Callable[[Progress], None]:
        self._latest += 1
        number = self._latest

        def unless_overtaken(progress: Progress) -> None:
            with self._lock:
                if number == self._latest:
                    work(progress)

        return unless_overtaken

    def writing_job(self, study: StudyState) -> Callable[[Progress], None]:
        save = saving_job(study, self.path, for_recovery=True)

        def work(progress: Progress) -> None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            save(progress)

        return self._job(work)

    def remove(self) -> None:
        self._latest += 1
        with self._lock:
            self.path.unlink(missing_ok=True)

    def abandon(self) -> None:
        """Leave the copy to be offered back, although this process lives on."""
        self._latest += 1
        with self._lock:
            if self.path.exists():
                self.path.replace(self.path.with_name(f"left-{secrets.token_hex(4)}{SUFFIX}"))

    def adopt(self, work: AbandonedWork) -> None:
        """Look after a copy that has been restored."""
        self._latest += 1
        with self._lock:
            work.path.replace(self.path)
