"""Telling, without reading it, whether a file has changed."""

from contextlib import suppress
from pathlib import Path


def files_of(path: Path) -> list[Path]:
    """A Zarr image is a folder of files."""
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


def size_and_time(path: Path) -> tuple[int, int]:
    statuses = [file.stat() for file in files_of(path)]
    modified = max((status.st_mtime_ns for status in statuses), default=0)
    return sum(status.st_size for status in statuses), modified


def version_of(*paths: Path) -> str:
    """Empty if a file is gone."""
    with suppress(OSError):
        sizes, times = zip(*map(size_and_time, paths), strict=True)
        return f"{sum(sizes)} bytes at {max(times)}"
    return ""


def require_version(expected: str, *paths: Path) -> None:
    """For a worker, which may have no file under the client's path, or another one."""
    if version_of(*paths) != expected:
        raise OSError(f"{paths[0]} is missing there, or is another file.")
