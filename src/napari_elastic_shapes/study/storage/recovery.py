"""Copies of unsaved work, and finding those that a crash left behind."""

import os
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zipfile import BadZipFile

import platformdirs

from ...disk.processes import is_running, own_mark
from ...io.saved.archive import read_comment
from ...progress import Progress
from .study_file import SUFFIX

FOLDER_VARIABLE = "ELASTIC_SHAPES_RECOVERY"


def recovery_folder() -> Path:
    usual = platformdirs.user_data_path("napari-elastic-shapes", appauthor=False) / "recovery"
    return Path(os.environ.get(FOLDER_VARIABLE) or usual)


@dataclass(frozen=True)
class AbandonedWork:
    path: Path
    title: str
    time: datetime


def abandoned_work() -> list[AbandonedWork]:
    """The copies that no running program looks after, latest first."""
    found = []
    for path in recovery_folder().glob(f"[!.]*{SUFFIX}"):
        if is_running(path.name):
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
        self.path = recovery_folder() / f"{own_mark()}-{secrets.token_hex(4)}{SUFFIX}"
        self._lock = threading.Lock()
        self._latest = 0

    def writing_job(self, save: Callable[[Progress], None]) -> Callable[[Progress], None]:
        """`save` writes to `path`."""
        self._latest += 1
        number = self._latest

        def unless_overtaken(progress: Progress) -> None:
            with self._lock:
                if number == self._latest:
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                    save(progress)

        return unless_overtaken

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
