"""A sample as a folder of files."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile

from ..disk.writing import replacing
from ..errors import InputError
from ..io.finding import PathLike
from ..io.samples import sample_path
from ..public import public
from ..settings import Grouping, options
from . import crawling
from .experiment import Dish, make_dishes
from .nuclei import CREDIT, load_nuclei
from .stained import CHANNELS, StainedDish, make_stained_dishes


class Hyperstack(NamedTuple):
    """An image with what ImageJ knows of it."""

    pixels: np.ndarray
    metadata: dict[str, object]
    pixel_size: float | None = None


Files = dict[str, np.ndarray | Hyperstack | str]  # by their paths within the folder


def _cells(seed: int) -> Files:
    return {
        "image.tif": tifffile.imread(sample_path("cells_image.tif")),
        "labels.tif": tifffile.imread(sample_path("cells_labels.tif")),
        "truth.csv": sample_path("cells_truth.csv").read_text("utf-8"),
        "README.md": "Synthetic cells, with four planted segmentation errors.\n",
    }


def _nuclei(seed: int) -> Files:
    nuclei = load_nuclei()
    return {
        "image.tif": nuclei.image,
        "true_labels.tif": nuclei.true_labels,
        "threshold_labels.tif": nuclei.threshold_labels,
        "README.md": f"The image and its true labels are from the {CREDIT}.\n"
        "threshold_labels.tif was made from the image by Otsu's threshold.\n",
    }


def _conditions(dishes: Iterable[Dish | StainedDish]) -> str:
    rows = [f"{dish.name}.tif,{dish.condition},{dish.day}\n" for dish in dishes]
    return "".join(["file,condition,day\n", *rows])


def _experiment(seed: int) -> Files:
    files: Files = {"README.md": f"A synthetic experiment, made from the seed {seed}.\n"}
    dishes = make_dishes(seed)
    for dish in dishes:
        files[f"masks/{dish.name}.tif"] = dish.labels
        files[f"images/{dish.name}.tif"] = dish.image
    files["conditions.csv"] = _conditions(dishes)
    return files


def _stained(seed: int) -> Files:
    files: Files = {"README.md": f"Synthetic stained cells, made from the seed {seed}.\n"}
    dishes = make_stained_dishes(seed)
    for dish in dishes:
        files[f"cells/{dish.name}.tif"] = dish.cells
        files[f"nuclei/{dish.name}.tif"] = dish.nuclei
        names = {"axes": "CYX", "Labels": list(CHANNELS), "mode": "composite"}
        files[f"images/{dish.name}.tif"] = Hyperstack(dish.image, dict(names))
    files["conditions.csv"] = _conditions(dishes)
    return files


def _crawling(seed: int) -> Files:
    movie, size = crawling.make_crawling_cells(seed), crawling.PIXEL_SIZE
    common = {"unit": "um", "finterval": crawling.INTERVAL}
    names = {"Labels": list(crawling.CHANNELS) * len(movie.image), "mode": "composite"}
    return {
        "README.md": f"A synthetic movie of crawling cells, made from the seed {seed}.\n",
        "masks/movie.tif": Hyperstack(movie.labels, {"axes": "TYX", **common}, size),
        "images/movie.tif": Hyperstack(movie.image, {"axes": "TCYX", **common, **names}, size),
    }


SAMPLES: dict[str, Callable[[int], Files]] = {
    "cells": _cells,
    "nuclei": _nuclei,
    "experiment": _experiment,
    "stained": _stained,
    "crawling": _crawling,
}


@public
def write_sample(
    name: str, folder: PathLike | None = None, *, seed: int = 0, force: bool = False
) -> Path:
    """Write a sample's images and labels into a folder, to try the package on.

    Parameters
    ----------
    name : {'cells', 'nuclei', 'experiment', 'stained', 'crawling'}
        `cells` are synthetic, with four planted segmentation errors. `nuclei` are real, with their
        true labels and a threshold's; 1 MB is downloaded on first use. `experiment` is synthetic:
        a treatment elongates the cells by 40%, in three paired repeats. `stained` is synthetic too,
        with nuclei and two channels: a treatment brings actin to the edge. `crawling` is a
        synthetic movie, in which actin rises 2 frames before the edge moves out.
    folder : path, optional
        It is made if need be. By default it has the sample's name.
    seed : int, optional
        Each seed gives another `experiment`, `stained` or `crawling`. The others never change.
    force : bool, optional
        Whether to overwrite files that exist.

    Returns
    -------
    pathlib.Path
        The folder.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     folder = write_sample("cells", scratch)
    ...     print(sorted(file.name for file in folder.glob("*.tif")))
    ['image.tif', 'labels.tif']
    """
    if name not in SAMPLES:
        raise InputError(f"There is no sample {name!r}. Choose from {', '.join(SAMPLES)}.")
    seed = options(Grouping)["seed"].checked("seed", seed)
    folder = Path(name if folder is None else folder).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the sample.")

    files = {folder / within: content for within, content in SAMPLES[name](seed).items()}
    for path in files:
        if path.exists() and not force:
            raise InputError(f"{path} exists. Choose another folder, or pass --force (force=True).")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            if isinstance(content, str):
                scratch.write_text(content, "utf-8")
            elif isinstance(content, Hyperstack):
                tifffile.imwrite(
                    scratch,
                    content.pixels,
                    compression="zlib",
                    imagej=True,
                    metadata=content.metadata,
                    resolution=(1 / content.pixel_size,) * 2 if content.pixel_size else None,
                )
            else:
                tifffile.imwrite(scratch, content, compression="zlib")
    return folder
