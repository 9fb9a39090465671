"""Where the pixels under a source's cells are."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from ...disk.versions import version_of
from ...errors import InputError, some_of
from ...io.images.channels import Channels
from ...io.images.files import Header, header_of, read_frames, read_image
from ...io.images.layout import ANY, IF_CHANNELS, ONLY_CHANNEL, Layout, layout_of
from ...outlines.label_image import Array, Place

_PLANE_NAME = re.compile(r"(?:t|z|time|frame|slice)_?\d+")


@dataclass(frozen=True)
class Part:
    """A file, an array, or a napari layer's array with the file that it was opened from.

    Two are equal if they have the same pixels, as far as can be told without reading any.
    """

    path: Path | None
    version: str
    header: Header | None  # None if the file could not be read
    name: str = ""  # for its channels, if it is one of several
    scene: int = 0  # which image of its file
    array: Array | None = field(default=None, compare=False, repr=False)
    is_layer: bool = False  # then the array is not the study's own, and is not saved
    frames: tuple[Path, ...] = ()  # if each frame has a file. The first is also the `path`

    @property
    def files(self) -> tuple[Path, ...]:
        return self.frames or (() if self.path is None else (self.path,))

    @classmethod
    def of_frames(cls, paths: Sequence[Path], name: str = "") -> "Part":
        first, frames = cls.of_file(paths[0], name), tuple(path.absolute() for path in paths)
        header = first.header
        if header is not None:
            axes = header.axes and f"T{header.axes}"
            header = header._replace(shape=(len(paths), *header.shape), axes=axes)
        return replace(first, version=version_of(*frames), header=header, frames=frames)

    @classmethod
    def of_file(cls, path: Path, name: str = "", scene: int = 0) -> "Part":
        header = None
        with suppress(InputError):  # it is raised again for whoever needs the pixels
            header = header_of(path, scene)
        return cls(path.absolute(), version_of(path), header, name, scene)

    @classmethod
    def of_array(
        cls, array: Array, name: str = "", path: Path | None = None, is_layer: bool = False
    ) -> "Part":
        header = Header(tuple(map(int, array.shape)))
        return cls(path, uuid4().hex, header, name, array=array, is_layer=is_layer)

    def read(self) -> Array:
        if self.array is not None:
            return self.array
        if self.path is None:
            raise InputError("Its image was too large to be saved with the study. Give it again.")
        image = read_frames(self.frames) if self.frames else read_image(self.path, self.scene)
        if self.header is None or tuple(image.shape) != self.header.shape:
            raise InputError(f"{self.path} has changed since it was paired. Reload the files.")
        return image


@dataclass(frozen=True)
class RawImage:
    """All the channels of a source, in one part or in several."""

    parts: tuple[Part, ...]

    @property
    def paths(self) -> list[Path]:
        return list(dict.fromkeys(path for part in self.parts for path in part.files))

    def describe(self) -> str:
        """Its files, each with its folder; or nothing if it has none."""
        return some_of([f"{path.parent.name}/{path.name}" for path in self.paths], 8)


class Underlay(NamedTuple):
    """A raw image, with the meaning of its axes for some cells."""

    image: RawImage
    layouts: tuple[Layout, ...]

    @classmethod
    def of(
        cls, image: RawImage, name: str, stack: Place, plane: tuple[int, ...], named: int
    ) -> "Underlay":
        """For the cells of the source `name`. See `layout_of` for the rest."""
        are_planes = all(_PLANE_NAME.fullmatch(part.name) for part in image.parts)
        if are_planes and named not in (ANY, len(image.parts)):
            raise InputError(
                f"The images of {name} are named as frames or slices: {image.describe()}. Save "
                f"them as one stack or as one file for each frame of the cells. {IF_CHANNELS}"
            )
        layouts: list[Layout] = []
        named_in_each = named if len(image.parts) == 1 else min(named, 0)
        for part in image.parts:
            header = part.header
            if header is None:
                part.read()  # for its error
            assert header is not None
            try:
                layout = layout_of(header, stack, plane, named_in_each)
                if layouts and layout.plane_shape != layouts[0].plane_shape:
                    raise InputError("Give channels that all have one size.")
            except InputError as remedy:
                file = f", {part.path}," if part.path else ""
                cells = f"its labels {(*stack, *plane)}"
                if not plane:
                    cells = f"its cells lie in {stack or 'one plane'}"
                raise InputError(
                    f"The image of {name}{file} has shape {header.shape}, and {cells}. {remedy}"
                ) from None
            layouts.append(layout)
        return cls(image, tuple(layouts))

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return self.layouts[0].plane_shape

    @property
    def channels(self) -> tuple[str, ...]:
        """Their own names: from their file, or from its name, or else by number."""
        names: list[str] = []
        for part, layout in zip(self.image.parts, self.layouts, strict=True):
            if part.name and len(layout.channels) == 1:
                names.append(part.name)
            else:
                for number, own in enumerate(layout.channels, start=1):
                    names.append(f"{part.name}_{own or number}" if part.name else own)
        if names == [""]:
            return (ONLY_CHANNEL,)
        if all(names) and len(set(names)) == len(names):
            return tuple(names)
        return tuple(f"channel_{number}" for number in range(1, len(names) + 1))

    def read(self) -> list[Array]:
        return [part.read() for part in self.image.parts]

    def at(self, place: Place, arrays: Iterable[Array]) -> Channels:
        """`arrays` are from `read`, which serves all planes."""
        return Channels(list(zip(arrays, self.layouts, strict=True)), place)


class Reader:
    """Keeps the raw image that was read last, as work goes through one field at a time."""

    def __init__(self) -> None:
        self._read: tuple[RawImage, list[Array]] | None = None
        self._plane: tuple[Underlay, Place, Channels] | None = None

    def at(self, underlay: Underlay, place: Place) -> Channels:
        read, plane = self._read, self._plane  # which another thread may replace
        if plane is None or plane[:2] != (underlay, place):
            if read is None or read[0] != underlay.image:
                read = self._read = underlay.image, underlay.read()
            plane = self._plane = underlay, place, underlay.at(place, read[1])
        return plane[2]
