"""Where the pixels under a source's cells are."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...io.batch.raw_images import read_image


class Array(Protocol):
    """What is needed of an image. NumPy, Dask and Zarr arrays all have it."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: Any, /) -> Any: ...


@dataclass(frozen=True)
class RawImage:
    """A file, an array, or a napari layer's array with the file that it was opened from.

    Two are equal if they have the same pixels, as far as can be told without reading any.
    """

    path: Path | None
    version: int  # when the file was changed, or the array's identity
    array: Array | None = field(default=None, compare=False, repr=False)
    is_layer: bool = False  # then the array is not the study's own, and is not saved

    @classmethod
    def of_file(cls, path: Path) -> "RawImage":
        return cls(path.absolute(), path.stat().st_mtime_ns if path.exists() else 0)

    @classmethod
    def of_array(cls, array: Array) -> "RawImage":
        return cls(None, id(array), array)

    @classmethod
    def of_layer(cls, array: Array, path: Path | None) -> "RawImage":
        return cls(path, id(array), array, is_layer=True)

    def read(self) -> Array:
        if self.array is not None:
            return self.array
        assert self.path is not None
        return read_image(self.path)
