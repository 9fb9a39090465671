"""NumPy's zip of arrays. An array of Python objects is a pickle, and is never loaded."""

import zipfile
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ...errors import InputError, NoOutlines, NotLabels, some_of
from ...outlines.findings import Findings
from ...progress import Progress, silent
from .. import limits
from ..finding import is_named_as_mask
from ..polygons import Reading
from .image_files import Opened
from .label_files import findings_of, holds_outlines, outlines_in

SUFFIX = ".npz"
SMALLEST_SIDE = 5  # of an image. A narrower array is a table
LABEL_WORDS = "y", "label", "mask", "seg"  # DeepCell calls the labels y, and the image X


def _header(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> tuple[tuple[int, ...], np.dtype]:
    with archive.open(entry) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
    if not dtype.hasobject and prod(shape) * dtype.itemsize > entry.file_size:
        raise ValueError(f"{entry.filename} ends early")
    return shape, dtype


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as stream:
        return npy.read_array(stream, allow_pickle=False)


def _shapes(archive: zipfile.ZipFile) -> tuple[dict[str, tuple[int, ...]], list[str]]:
    """Of the arrays of numbers that have rows and columns; and the names of the pickles."""
    entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
    limits.check(len(entries), limits.ARRAYS, "arrays")
    unzipped = sum(entry.file_size for entry in entries)
    limits.check(unzipped, limits.NPZ_BYTES, "bytes when unzipped", "Save it as NPY or TIFF.")
    shapes, pickles = {}, []
    for entry in entries:
        name, (shape, dtype) = entry.filename.removesuffix(".npy"), _header(archive, entry)
        if dtype.hasobject:
            pickles.append(name)
        elif dtype.kind in "biuf" and len(shape) > 1 and 0 not in shape:
            shapes[name] = shape
    return shapes, pickles


def _is_image(shape: tuple[int, ...]) -> bool:
    plane = shape[-3:-1] if len(shape) > 2 and shape[-1] < SMALLEST_SIDE else shape[-2:]
    return min(plane) >= SMALLEST_SIDE


def _is_named_as_labels(name: str) -> bool:
    return is_named_as_mask(f"a_{name}") or name.casefold() in LABEL_WORDS


def _labels(
    archive: zipfile.ZipFile, names: list[str], reading: Reading, progress: Progress
) -> Findings:
    """The first of these arrays that is no photograph."""
    errors = []
    for name in names:
        try:
            findings = findings_of(Opened(_array(archive, name)), reading, progress)
        except NotLabels as error:
            errors.append(error)
            continue
        if others := [each for each in names if each != name]:
            findings.notes.warn(
                "chosen_labels",
                f"Its array {name!r} was read, but not {some_of(list(map(repr, others)))}. To "
                f"choose, give channel={others[0]}.",
            )
        return findings
    raise errors[0]


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    how = reading.how
    with zipfile.ZipFile(path) as archive:
        shapes, pickles = _shapes(archive)
        if how.channel in shapes:
            shapes = {how.channel: shapes[how.channel]}
            reading = replace(reading, how=replace(how, channel=""))
        elif how.channel and not how.channel.isdecimal():
            raise InputError(f"It has no array {how.channel!r}. Choose from {', '.join(shapes)}.")
        if how.kind in ("auto", "outlines") and not how.axes and shapes:
            are_pairs = all(shape[-1] == 2 and len(shape) <= 3 for shape in shapes.values())
            arrays = [_array(archive, name) for name in shapes] if are_pairs else []
            if arrays and (how.kind == "outlines" or all(map(holds_outlines, arrays))):
                findings = outlines_in(arrays, reading)
                if findings.outlined or how.kind == "outlines":  # or else they are tables
                    return findings
        images = [name for name, shape in shapes.items() if _is_image(shape)]
        if not images and pickles:
            raise InputError(
                f"Its array {pickles[0]!r} is a pickle, and opening one can run any code. Save the "
                "labels as a plain array of whole numbers."
            )
        if not images:
            raise NoOutlines("None of its arrays is an image. Save the labels in it as one.")
        images.sort(key=lambda name: not _is_named_as_labels(name))
        images = [name for name in images if name != how.nucleus_channel] or images
        findings = _labels(archive, images, reading, progress)
    if pickles:
        findings.notes.remark("pickles", f"Pickles, which were not opened: {some_of(pickles)}.")
    return findings
