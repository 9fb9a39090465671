"""Raw images in files: what a file says of its image, and the pixels."""

from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...errors import InputError
from ...outlines.label_image import Array
from ..file_errors import naming_file_in_errors
from ..finding import PathLike, find_files, is_zarr, listed_paths
from ..formats import calibration, image_files, ome_sets, ome_zarr
from ..formats.tiff import open_tiff

MICROSCOPES = (".nd2", ".czi", ".lif")  # which bioio reads
SUFFIXES = (*image_files.SUFFIXES, ome_zarr.SUFFIX, *MICROSCOPES)


class Header(NamedTuple):
    """In `axes`, A is a picture's colours and alpha. All but `shape` may be empty."""

    shape: tuple[int, ...]
    axes: str = ""
    channels: tuple[str, ...] = ()
    further_images: int = 0  # of the same size in the file, which are not read
    pixel_size: tuple[float, float] | None = None  # in µm
    interval: float | None = None  # in seconds


def find_images(images: PathLike | Sequence[PathLike]) -> dict[Path, bool]:
    """Each file, and whether it was merely found in a folder."""
    paths = find_files(listed_paths(images), SUFFIXES)
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name.")
    if not paths:
        where = ", ".join(map(str, listed_paths(images)))
        raise InputError(f"There is no {', '.join(SUFFIXES)} file in {where}.")
    return paths


def _tiff_channels(tiff: Any, count: int) -> tuple[str, ...]:
    if tiff.is_ome:
        nodes = ElementTree.fromstring(tiff.ome_metadata).iter()
        pixels = next((node for node in nodes if node.tag.endswith("}Pixels")), ())
        channels = [node for node in pixels if node.tag.endswith("}Channel")]
        return tuple(node.get("Name") or node.get("Fluor") or "" for node in channels)
    # ImageJ has a label for each plane, and channels change fastest. Only its first line shows.
    labels = (tiff.imagej_metadata or {}).get("Labels", ())
    if isinstance(labels, str) or count == 1:  # one plane's label is mostly the name of a file
        return ()
    return tuple(str(label).partition("\n")[0] for label in labels[:count])


def _in_microns(size: calibration.PixelSize) -> tuple[float, float] | None:
    return size.spacing if size.unit == calibration.UNIT else None


def _tiff_header(path: Path) -> Header:

    with open_tiff(path) as tiff:
        for image in ome_sets.images_in(tiff, path)[:1]:
            size = _in_microns(calibration.of_tiff(tiff, image.number))
            interval = calibration.interval_of_tiff(tiff, image.number)
            return Header(image.shape, image.axes, _tiff_channels(tiff, 0), 0, size, interval)
        first, *others = tiff.series
        axes = image_files.axes_of(first)
        sizes = dict(zip(first.axes, first.shape, strict=True))  # tifffile's own keys have changed
        channels = sizes.get("C", first.shape[0] if len(axes) == 3 else 1)
        further = sum(each.shape == first.shape for each in others)
        size = _in_microns(calibration.of_tiff(tiff, 0))
        names, interval = _tiff_channels(tiff, channels), calibration.interval_of_tiff(tiff, 0)
        return Header(first.shape, axes, names, further, size, interval)


def _picture_header(path: Path) -> Header:
    from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin

    kinds = {".png": PngImagePlugin.PngImageFile, ".bmp": BmpImagePlugin.BmpImageFile}
    # Not Image.open, whose size limit a slide scan exceeds.
    with kinds.get(path.suffix.lower(), JpegImagePlugin.JpegImageFile)(path) as image:
        plane, bands = (image.height, image.width), len(image.getbands())
    return Header(plane, "YX") if bands == 1 else Header((*plane, bands), "YXA")


def _microscope_file(path: Path, scene: int) -> Any:
    if find_spec("bioio") is None or find_spec(f"bioio_{path.suffix.lower()[1:]}") is None:
        raise InputError(
            f"Such files need a package that is missing. Run: pip install bioio "
            f"bioio-{path.suffix.lower()[1:]}. Or save the image as OME-TIFF."
        )
    from bioio import BioImage

    image = BioImage(path)
    image.set_scene(scene)
    return image


def scenes_of(path: Path) -> list[str]:
    """The names of the images in a microscope's file. Any other has one, without a name."""
    if path.suffix.lower() not in MICROSCOPES:
        return [""]
    with naming_file_in_errors(path):
        scenes = _microscope_file(path, 0).scenes
    return list(map(str, scenes)) if len(scenes) > 1 else [""]


def header_of(path: Path, scene: int = 0) -> Header:
    suffix = path.suffix.lower()
    with naming_file_in_errors(path):
        if is_zarr(path):
            opened, channels = ome_zarr.raw_image(path)
            size = _in_microns(opened.pixel_size)
            return Header(opened.pixels.shape, opened.axes, channels, 0, size, opened.interval)
        if suffix in MICROSCOPES:
            image = _microscope_file(path, scene)
            names, (_, height, width) = map(str, image.channel_names), image.physical_pixel_sizes
            size = (height, width) if height and width else None
            return Header(image.shape, image.dims.order, tuple(names), 0, size)
        if suffix == ".npy":
            return Header(image_files.read_npy(path).pixels.shape)
        return _tiff_header(path) if suffix in (".tif", ".tiff") else _picture_header(path)


def read_image(path: Path, scene: int = 0) -> Array:
    """A large or chunked image is read only as far as it is sliced."""
    suffix = path.suffix.lower()
    with naming_file_in_errors(path):
        if is_zarr(path):
            return ome_zarr.raw_image(path)[0].pixels
        if suffix in MICROSCOPES:
            return _microscope_file(path, scene).dask_data
        if suffix in (".tif", ".tiff"):
            with open_tiff(path) as tiff:
                for image in ome_sets.images_in(tiff, path)[:1]:
                    if image.missing:
                        raise InputError(f"{image.describe_missing()} Copy the whole set.")
                    return image
                return image_files.tiff_pixels(tiff, 0)
        if suffix in (".npy", ".png"):
            return (image_files.read_npy if suffix == ".npy" else image_files.read_png)(path).pixels

        from PIL import Image

        with Image.open(path) as picture:
            return np.asarray(picture)


def read_frames(paths: Sequence[Path]) -> Array:
    """The images of several files as one stack, of which a frame is read when it is sliced."""
    import dask.array

    first = read_image(paths[0])

    @dask.delayed
    def frame(path: Path) -> np.ndarray:
        image = np.asarray(read_image(path)[...])
        if (image.shape, image.dtype) != (first.shape, first.dtype):
            raise InputError(f"{path} has another size or type of pixel than {paths[0].name}")
        return image

    return dask.array.stack(
        [dask.array.from_delayed(frame(path), first.shape, first.dtype) for path in paths]
    )


def interval_in(path: Path | None) -> float | None:
    """The seconds between the frames of a file that napari has opened, if the file says."""
    if path is not None and (path.suffix.lower() in (".tif", ".tiff") or is_zarr(path)):
        with suppress(InputError):
            return header_of(path).interval
    return None
