"""OME-TIFF that is spread over several files, each of which describes the whole set."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...errors import InputError, some_of
from .. import limits
from ..file_errors import expecting
from .tiff import open_tiff

Page = tuple[Path, int]  # a file, and the number of an image in it


@dataclass(frozen=True)
class SetImage:
    """One image of a set. It is an array whose planes are read as they are sliced.

    Attributes
    ----------
    number : int
        Its place among the images that the set describes.
    pages : dict
        Where each plane is, by its place along the leading axes when those are made one.
    missing : frozenset of Path
        The files that are not there. Their planes read as 0.
    """

    number: int
    shape: tuple[int, ...]
    axes: str
    dtype: np.dtype
    pages: dict[int, Page]
    missing: frozenset[Path]

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(file for file, _ in self.pages.values()))

    def describe_missing(self) -> str:
        names = some_of(sorted(file.name for file in self.missing), 3)
        return f"It is one file of an OME-TIFF set, of which these are not beside it: {names}."

    def _plane(self, position: int) -> np.ndarray:

        if position not in self.pages or self.pages[position][0] in self.missing:
            return np.zeros(self.shape[-2:], self.dtype)
        file, page = self.pages[position]
        try:
            with open_tiff(file, is_ome=False) as tiff:
                if tiff.pages[page].shape == self.shape[-2:]:
                    return tiff.pages[page].asarray()
        except MemoryError:
            raise
        except Exception as error:  # each decoder has errors of its own
            raise InputError(
                f"{file.name}, which is part of its set, is damaged ({error}). Copy it again."
            ) from error
        raise InputError(f"{file.name} has another size than its set says. Export the set again.")

    def __getitem__(self, index: Any) -> np.ndarray:
        given = list(index) if isinstance(index, tuple) else [index]
        at = next((at for at, each in enumerate(given) if each is Ellipsis), len(given))
        given = given[:at] + given[at + 1 :]
        given[at:at] = [slice(None)] * (len(self.shape) - len(given))
        stack = self.shape[:-2]
        positions = np.asarray(np.arange(prod(stack)).reshape(stack)[tuple(given[:-2])])
        planes = np.array([self._plane(each)[tuple(given[-2:])] for each in positions.flat])
        return planes.reshape(*positions.shape, *planes.shape[1:])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)


def _file_of(block: ElementTree.Element, path: Path, own_id: str | None) -> Path:
    """A file is known by its UUID, even if it was renamed. The others must lie beside it."""
    named = block.find("{*}UUID")
    if named is None or (own_id and (named.text or "").strip() == own_id):
        return path
    name = named.get("FileName", "").replace("\\", "/").rpartition("/")[2]
    return path.parent / (name if name.strip(".") else "a file without a name")


def _pages(
    pixels: ElementTree.Element, sizes: dict[str, int], path: Path, own_id: str | None
) -> Iterator[tuple[int, Page]]:
    count = prod(sizes.values())
    listed = 0
    for block in pixels.iterfind("{*}TiffData"):
        place = [int(block.get(f"First{axis}", 0)) for axis in sizes]
        first = int(np.ravel_multi_index(place, tuple(sizes.values())))
        planes = int(block.get("PlaneCount", 1 if "IFD" in block.attrib else count))
        file, page = _file_of(block, path, own_id), int(block.get("IFD", 0))
        for step in range(min(planes, count - first)):
            limits.check(listed := listed + 1, limits.SET_PLANES, "planes in its set")
            yield first + step, (file, page + step)


def images_in(tiff: Any, path: Path) -> list[SetImage]:
    """The images of a set in which this file has a plane. None, if it is a whole by itself."""
    if not tiff.is_ome or "<UUID" not in tiff.ome_metadata.replace("<OME:", "<"):
        return []
    with expecting("OME-TIFF"):
        root, first = ElementTree.fromstring(tiff.ome_metadata), tiff.pages.first
        own_id = root.get("UUID")
        files = {_file_of(block, path, own_id) for block in root.iterfind(".//{*}TiffData")}
        if len(files) < 2 or first.samplesperpixel > 1:
            return []
        images = []
        for number, pixels in enumerate(root.iterfind("{*}Image/{*}Pixels")):
            if all(_file_of(each, path, own_id) != path for each in pixels.iterfind("{*}TiffData")):
                continue
            order = pixels.attrib["DimensionOrder"][:1:-1]  # the slowest first
            sizes = {axis: int(pixels.attrib[f"Size{axis}"]) for axis in order}
            plane = int(pixels.attrib["SizeY"]), int(pixels.attrib["SizeX"])
            limits.check(prod(sizes.values()), limits.SET_PLANES, "planes in its set")
            limits.check_image(prod(plane), prod([*sizes.values(), *plane, first.dtype.itemsize]))
            pages = dict(_pages(pixels, sizes, path, own_id))
            files = {file for file, _ in pages.values()}
            long = {axis: size for axis, size in sizes.items() if size > 1}
            shape, axes = (*long.values(), *plane), "".join(long) + "YX"
            missing = frozenset(file for file in files if not file.is_file())
            images.append(SetImage(number, shape, axes, first.dtype, pages, missing))
        return images
