"""Naming the file when reading it fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, OutlineError
from ..progress import Cancelled


@contextmanager
def naming_file_in_errors(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading `path` into an InputError that names it."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name.")
    try:
        yield
    except OutlineError as error:
        raise InputError(f"Cannot read {path}. {error}") from None
    except InputError as error:
        raise type(error)(f"Cannot read {path}. {error}") from None
    except (Cancelled, MemoryError):
        raise
    except PermissionError:
        raise InputError(f"Cannot read {path}. Permission was denied.") from None
    except Exception as error:  # each decoder has errors of its own
        raise InputError(
            f"Cannot read {path}. It is damaged, cut short or not what its name says "
            f"({error or type(error).__name__}). Export or copy it again."
        ) from error
