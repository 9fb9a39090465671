"""OME-Zarr images and plates, versions 0.4 and 0.5. They are read only as far as needed."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, NoOutlines
from ...notes import Notes
from ...outlines.axes import UNKNOWN
from ...outlines.findings import Findings
from ...progress import Progress, silent
from .. import limits
from ..polygons import Reading
from . import calibration
from .image_files import Opened
from .label_files import findings_of

SUFFIX = ".zarr"
_LETTERS = {"time": "T", "channel": "C"}


def _ome(node: Any) -> dict[str, Any]:
    """Version 0.5 puts under "ome" what 0.4 has at the top."""
    attributes = dict(node.attrs)
    return attributes.get("ome", attributes)


def _images(group: Any) -> Iterator[tuple[str, Any, dict[str, str]]]:
    """Each image's name within the store, its group and its well."""
    if "plate" in _ome(group):
        for well in _ome(group)["plate"]["wells"]:
            for name, image, _ in _images(group[well["path"]]):
                yield f"{well['path']}/{name}", image, {"well": well["path"].replace("/", "")}
    elif "well" in _ome(group):
        for field in _ome(group)["well"]["images"]:
            yield field["path"], group[field["path"]], {}
    elif "bioformats2raw.layout" in _ome(group):
        numbers = [name for name in group.group_keys() if name.isdecimal()]
        for name in sorted(numbers, key=int):
            yield name, group[name], {}
    else:
        yield "", group, {}


def _label_groups(image: Any) -> dict[str, Any]:
    """An image's label images by name. It may be a label image itself, or the folder of them."""
    is_folder = "multiscales" not in _ome(image)
    if "image-label" not in _ome(image) and "labels" in image:
        image, is_folder = image["labels"], True
    if is_folder or "labels" in _ome(image):
        # The specification only recommends listing them, and programs that add labels forget to.
        names = dict.fromkeys([*_ome(image).get("labels", ()), *sorted(image.group_keys())])
        there = [name for name in names if name in image]
        return {name: image[name] for name in there if "multiscales" in _ome(image[name])}
    return {"": image} if "multiscales" in _ome(image) else {}


def _letters(axes: list[dict[str, str]]) -> str:
    """Axes may have any names. Their types tell what they are, and those of space come last."""
    names = [axis["name"].upper() for axis in axes]
    letters = [
        _LETTERS.get(axis.get("type", "")) or (name if name in tuple("TCZYX") else UNKNOWN)
        for axis, name in zip(axes, names, strict=True)
    ]
    if not {"Y", "X"} <= set(letters):
        spatial = [at for at, axis in enumerate(axes) if axis.get("type") == "space"]
        for at, letter in zip((spatial or range(len(axes))[-2:])[::-1], "XYZ", strict=False):
            letters[at] = letter
    return "".join(letters)


def _opened(group: Any) -> Opened:
    pyramid = _ome(group)["multiscales"][0]
    finest = pyramid["datasets"][0]
    array = group[finest["path"]]
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in pyramid["axes"]]
    letters = _letters(axes)
    scale = np.ones(len(axes))
    for owner in finest, pyramid:
        for step in owner.get("coordinateTransformations", ()):
            scale *= step.get("scale", 1)
    plane = [letters.index(letter) for letter in "YX"]
    units = [axes[at].get("unit", calibration.NO_UNIT) for at in plane]
    limits.check_image(array.shape[plane[0]] * array.shape[plane[1]])
    time = letters.find("T")
    interval = (
        calibration.seconds_in(scale[time], axes[time].get("unit", "")) if time >= 0 else None
    )
    depth = letters.find("Z")
    z_step = (
        calibration.in_microns(scale[depth], axes[depth].get("unit", "")) if depth >= 0 else None
    )
    size = calibration.pixel_size(scale[plane].tolist(), units)
    return Opened(array, letters, size, interval, z_step=z_step)


def raw_image(path: Path) -> tuple[Opened, tuple[str, ...]]:
    """The finest level of an image, and the names of its channels."""
    import zarr

    root = zarr.open(path, mode="r")
    if isinstance(root, zarr.Array):
        return Opened(root), ()
    images = [image for _, image, _ in _images(root) if "multiscales" in _ome(image)]
    if len(images) != 1:
        raise InputError(f"It holds {len(images)} images. Name the folder of one of them.")
    channels = _ome(images[0]).get("omero", {}).get("channels", ())
    return _opened(images[0]), tuple(str(channel.get("label", "")) for channel in channels)


def _chosen(groups: dict[str, Any], reading: Reading, notes: Notes) -> tuple[Any, Reading]:
    channel = reading.how.channel
    if channel and channel in groups:
        return groups[channel], replace(reading, how=replace(reading.how, channel=""))
    if channel and not channel.isdecimal() and "" not in groups:
        raise InputError(f"It has no labels called {channel!r}. Choose from {', '.join(groups)}.")
    first, *others = [name for name in groups if name != reading.how.nucleus_channel] or groups
    if others:
        notes.warn(
            "chosen_labels",
            f"Its labels {first!r} were read, but not {', '.join(map(repr, others))}. To choose, "
            f"give channel={others[0]}. If those are the cells' nuclei, give "
            f"nucleus_channel={others[0]}.",
        )
    if not channel.isdecimal():
        reading = replace(reading, how=replace(reading.how, channel=""))
    return groups[first], reading


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    import zarr

    root = zarr.open(path, mode="r")
    if isinstance(root, zarr.Array):
        if "comparison" in root.attrs:
            raise NoOutlines("It is a matrix of distances. Give the cells that it was made from.")
        limits.check_image(int(np.prod(root.shape[-2:], dtype=object)))
        return findings_of(Opened(root), reading, progress)

    whole, unlabelled = Findings(), []
    for name, image, conditions in _images(root):
        groups = _label_groups(image)
        if not groups or (name and "" in groups):
            unlabelled.append(name)
            continue
        group, own_reading = _chosen(groups, reading, whole.notes)
        part = whole.parts[name] = findings_of(_opened(group), own_reading, progress)
        part.path, part.conditions = path / group.path, conditions
        if "" not in groups and "multiscales" in _ome(image):
            part.image = path / image.path
    if not whole.parts:
        raise NoOutlines("It holds no labels. Segment it, and save the labels into it.")
    if unlabelled:
        whole.notes.warn("no_labels", f"These images have no labels: {', '.join(unlabelled)}.")
    return whole
