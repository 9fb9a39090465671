"""numba's cache of compiled kernels, which may be unwritable, full or damaged."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from ..progress import warn

REMEDY = "Set NUMBA_CACHE_DIR to a writable folder with free space."
SEAL = b"\nelastic-shapes CRC-32 "

_said: set[str] = set()


def _say_once(trouble: str, message: str) -> None:
    if trouble not in _said:
        _said.add(trouble)
        warn(message)


def _say_not_kept(cause: object) -> None:
    _say_once(
        "not kept",
        f"Compiled code cannot be kept ({cause}), so each run compiles it again. {REMEDY}",
    )


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)


def _seal(file: Path) -> None:
    """Append a checksum, which unpickling ignores: damaged machine code would crash Python."""
    with suppress(OSError), file.open("rb+") as stream:
        content = stream.read()
        if SEAL not in content:
            stream.write(SEAL + _checksum(content))


def _check_seal(file: Path) -> None:
    with suppress(FileNotFoundError):  # another process may have discarded it
        content, seal, checksum = file.read_bytes().rpartition(SEAL)
        if seal and checksum != _checksum(content):
            raise ValueError(f"{file} fails its checksum.")


class _ForgivingCache:
    """Stands before one kernel's cache, so that trouble there costs only a compilation."""

    def __init__(self, cache: Any, name: str, has_folder: bool) -> None:
        self._cache = cache
        self._name = name
        self._has_folder = has_folder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    @property
    def is_empty(self) -> bool:
        """Whether it has a folder, and nothing there yet."""
        return self._has_folder and not self._files(".nbi")

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        if not self._has_folder:
            _say_not_kept("no folder for it is writable")
        try:
            for file in self._files(".nbc"):
                _check_seal(file)
            return self._cache.load_overload(*arguments, **keywords)
        except Exception:  # unpickling damaged bytes can raise anything
            _say_once(
                "damaged", "The cache of compiled code is damaged, so the code is compiled again."
            )
            self._discard()
            return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        # numba writes its index before the code, and reuses the names of outdated files. A process
        # that is stopped between the two would leave an index that points at the outdated code.
        with suppress(Exception):
            if not self._cache._cache_file._load_index():
                self._discard()
        try:
            self._cache.save_overload(*arguments, **keywords)
        except Exception as error:
            _say_not_kept(error)
            self._discard()  # numba writes its index first, which may now point at other code
        for file in self._files(".nbc"):
            _seal(file)

    def _files(self, suffix: str) -> list[Path]:
        """This kernel's index (.nbi) or code (.nbc). None, should numba name them otherwise."""
        try:
            return list(Path(self._cache.cache_path).glob(f"*.{self._name}-*{suffix}"))
        except (AttributeError, OSError, TypeError):
            return []

    def _discard(self) -> None:
        """Delete this kernel's files, which works on a full disk too."""
        for file in self._files(".nbi") + self._files(".nbc"):
            with suppress(OSError):
                file.unlink()


def cached_if_possible(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit` with a cache on disk. Trouble with it is told when a kernel is first needed."""
    dispatcher: Any
    try:
        dispatcher = numba.njit(function, cache=True, **options)
        has_folder = True
    except (OSError, RuntimeError):
        dispatcher = numba.njit(function, **options)
        has_folder = False
    # This is private to numba, and absent under NUMBA_DISABLE_JIT.
    cache = getattr(dispatcher, "_cache", None)
    if hasattr(cache, "load_overload") and hasattr(cache, "save_overload"):
        with suppress(AttributeError):
            dispatcher._cache = _ForgivingCache(cache, function.__qualname__, has_folder)
    return dispatcher
