"""The raw images that masks were made from: finding each mask's image, and reading it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..file_errors import naming_file_in_errors
from ..finding import PathLike, field_name, find_files, listed_paths, short_names

SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp", ".npy")


def find_images(images: PathLike | Sequence[PathLike]) -> list[Path]:
    paths = list(find_files(listed_paths(images), SUFFIXES))
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name.")
    if not paths:
        raise InputError(f"There is no {', '.join(SUFFIXES)} file in {images}.")
    return paths


def pair_images(masks: Mapping[str, Path], images: Sequence[Path]) -> dict[str, Path]:
    """The image of each mask that has exactly one: by folders and name, or else by name alone."""
    own = {path.resolve() for path in masks.values()}
    images = [path for path in images if path.resolve() not in own]
    image_names = short_names(images) if images else []
    paired: dict[str, Path] = {}
    for parts in slice(None), slice(-1, None):
        masks_named, images_named = defaultdict(list), defaultdict(list)
        for name in masks:
            masks_named[field_name(name)[parts]].append(name)
        for name, path in zip(image_names, images, strict=True):
            images_named[field_name(name)[parts]].append(path)
        for field, names in masks_named.items():
            if len(names) == len(images_named[field]) == 1:
                paired.setdefault(names[0], images_named[field][0])
    return paired


def read_image(path: Path) -> np.ndarray:
    with naming_file_in_errors(path):
        if path.suffix.lower() == ".npy":
            return np.load(path, mmap_mode="r", allow_pickle=False)
        if path.suffix.lower() in (".tif", ".tiff"):
            import tifffile

            return tifffile.imread(path)
        from PIL import Image

        with Image.open(path) as image:
            return np.asarray(image)


def fits(image_shape: tuple[int, ...], labels_shape: tuple[int, ...]) -> bool:
    """Whether an image can be of these labels. Channels may come first or last."""
    plane = tuple(labels_shape[-2:])
    return not plane or plane in (tuple(image_shape[-2:]), tuple(image_shape[-3:-1]))


def check_fits(image_shape: tuple[int, ...], labels_shape: tuple[int, ...], name: str) -> None:
    if not fits(image_shape, labels_shape):
        raise InputError(
            f"The image of {name} has shape {tuple(image_shape)}, and its labels "
            f"{tuple(labels_shape)}. Give the image that was segmented."
        )
