"""Naming the file when reading it fails."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import ClusterError, InputError, OutlineError
from ..progress import Cancelled
from ..workers.team import OnlyForClient

_UNSUPPORTED = re.compile("not supported|unsupported|not implemented|encrypted|requires the", re.I)


def _cause_of(error: Exception) -> str:
    """A file is called damaged only if nothing else explains the error."""
    number = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or number == errno.ENOMEM or "too big" in str(error):
        return (
            "It is too large for the memory that is free. Close other programs, or save it in "
            "parts. An image can also be saved as a tiled TIFF or as OME-Zarr."
        )
    if isinstance(error, PermissionError):
        return "Permission was denied."
    if isinstance(error, OSError) and number not in (None, errno.EINVAL):  # EINVAL: a bad offset
        return f"The system could not open it ({error.strerror}). Check its disk or its server."
    if isinstance(error, NotImplementedError) or _UNSUPPORTED.search(str(error)):
        return (
            f"It is stored in a way that cannot be read ({error}). Save it again with the default "
            "options, or without compression."
        )
    return (
        f"It is damaged, cut short or not what its name says ({error or type(error).__name__}). "
        "Export or copy it again."
    )


@contextmanager
def naming_file_in_errors(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading `path` into an InputError that names it."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name.")
    try:
        yield
    except (Cancelled, ClusterError, OnlyForClient):
        raise
    except OutlineError as error:
        raise InputError(f"Cannot read {path}. {error}") from None
    except InputError as error:
        raise type(error)(f"Cannot read {path}. {error}") from None
    except Exception as error:  # each decoder has errors of its own
        raise InputError(f"Cannot read {path}. {_cause_of(error)}") from error


@contextmanager
def expecting(kind: str) -> Iterator[None]:
    """For a file that is whole, but may not be laid out as its kind requires."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"It looks like {kind}, but does not follow that format ({fault}). Export it again."
        ) from error
