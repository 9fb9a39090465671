"""The one way that a TIFF is opened."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def open_tiff(path: Path, **options: Any) -> Iterator[Any]:
    import tifffile

    with tifffile.TiffFile(path, **options) as tiff:
        len(tiff.pages)  # only this notices pages that lead back to each other. All else would hang
        yield tiff
