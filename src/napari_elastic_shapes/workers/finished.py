"""The results of a run's finished tasks, kept on disk until the run has ended well."""

import hashlib
import os
import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import platformdirs

from ..disk.writing import replacing
from ..errors import InputError
from ..progress import warn
from .cluster import PACKAGE

FOLDER_VARIABLE = "ELASTIC_SHAPES_RESUME"
SUFFIX = ".finished"
KEPT_SECONDS = 30 * 24 * 3600  # for a run that is never resumed


class Finished:
    """Bytes by an identity, which must name all that they were computed from."""

    def __init__(self) -> None:
        usual = platformdirs.user_cache_path(PACKAGE, appauthor=False) / "resume"
        self._folder = Path(os.environ.get(FOLDER_VARIABLE) or usual)
        self._version = version(PACKAGE)
        self._used: set[Path] = set()
        self._is_writable = True
        self.has_any = False  # of this run's

    def _path(self, identity: str) -> Path:
        digest = hashlib.sha256(ascii((self._version, identity)).encode()).hexdigest()
        path = self._folder / digest[:2] / f"{digest[2:32]}{SUFFIX}"
        self._used.add(path)
        return path

    def get(self, identity: str) -> bytes | None:
        with suppress(OSError):
            content, self.has_any = self._path(identity).read_bytes(), True
            return content
        return None

    def put(self, identity: str, content: bytes) -> None:
        if not self._is_writable:
            return
        path = self._path(identity)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as scratch:
                scratch.write_bytes(content)
            self.has_any = True
        except (InputError, OSError) as error:
            self._is_writable = False
            warn(
                f"Finished work cannot be kept ({error}), so this run could not be resumed. Set "
                f"{FOLDER_VARIABLE} to a writable folder with free space."
            )

    def clear(self) -> None:
        """Remove what this run has used, and what others left long ago."""
        for path in list(self._folder.glob(f"??/*{SUFFIX}")):
            with suppress(OSError):
                if path in self._used or time.time() > path.stat().st_mtime + KEPT_SECONDS:
                    path.unlink()
                    path.parent.rmdir()  # if that was its last
