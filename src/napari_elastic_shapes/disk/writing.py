"""Writing a file whole or not at all, and never over an input."""

import os
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from ..errors import InputError
from .scratch import scratch_beside

ANY_WRITE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def behind_link(path: Path) -> Path:
    """The file that a write to `path` changes. A symbolic link stays a link."""
    return Path(os.path.realpath(path)) if path.is_symlink() else path


def check_writable(path: Path, force: bool) -> None:
    """Refuse now, before any long work, what could not be written afterwards."""
    folder = behind_link(path).parent
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    if path.exists() and not force:
        raise InputError(f"{path} exists. Choose another name, or pass --force (force=True).")
    # A rename would replace it all the same, and `access` allows an administrator anything.
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & ANY_WRITE):
        raise InputError(f"{path} is read-only. Choose another name, or make it writable.")
    if not folder.is_dir():
        raise InputError(f"The folder {folder} does not exist. Create it first.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"The folder {folder} is read-only. Choose another.")


def _identity(path: Path) -> object:
    """The same for all names of one file: through links, and in any letter case."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to write over any of `inputs`, or into one that is a folder, such as a Zarr image."""
    taken = set(map(_identity, inputs)) - {None}
    for path in outputs:
        if not taken.isdisjoint(map(_identity, [path, *path.resolve().parents])):
            raise InputError(
                f"{path} is one of the inputs, which are never overwritten. Choose another name or "
                "folder."
            )


def _copy_permissions(target: Path, scratch: Path) -> None:
    """As far as the drive has any, and this user may give them."""
    if hasattr(os, "chown"):
        for owner in -1, target.stat().st_uid:
            with suppress(OSError):
                os.chown(scratch, owner, target.stat().st_gid)
    with suppress(OSError):
        shutil.copymode(target, scratch)


@contextmanager
def replacing(
    path: Path,
    force: bool = True,
    guard: Callable[[Path], AbstractContextManager[object]] | None = None,
) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has ended well.

    That last step is taken within `guard(scratch)`, which may refuse it.
    """
    check_writable(path, force)
    target = behind_link(path)
    with scratch_beside(target.with_name(path.name)) as scratch:
        if target.exists():  # what is private stays so while it is written
            scratch.touch(0o600)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        with guard(scratch) if guard else nullcontext():
            if target.exists():
                _copy_permissions(target, scratch)
            scratch.replace(target)
