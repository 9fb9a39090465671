"""Data, timing and printing for the benchmarks. It pins BLAS to one thread."""

import io
import os
import platform
import sys
import time
import warnings
import zipfile
from pathlib import Path

import llvmlite.binding
import numpy as np
import tifffile
from PIL import Image, ImageDraw
from skimage.segmentation import clear_border
from threadpoolctl import threadpool_limits

import napari_elastic_shapes as es

threadpool_limits(1)  # for the libraries that are loaded; the variables are for any that follow
for _name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
    os.environ[_name] = "1"

ROOT = Path(__file__).resolve().parent.parent


def output(name):
    folder = ROOT / "benchmarks" / "output"
    folder.mkdir(exist_ok=True)
    return folder / name


def data(*parts):
    if not os.environ.get("ELASTIC_SHAPES_DATA"):
        sys.exit("Set ELASTIC_SHAPES_DATA to the public data; docs/development.md lists it.")
    return Path(os.environ["ELASTIC_SHAPES_DATA"], *parts)


def reference():
    with np.load(data("..", "reference", "cell_pairs.npz")) as stored:
        return stored["outlines"], stored["pairs"], stored["best"]


def osteosarcoma():
    """The 650 raw outlines as (row, column), their cell lines and their treatments."""
    blocks = data("osteosarcoma", "cells.txt").read_text().strip().split("\n\n")
    words = [
        data("osteosarcoma", f"{k}.txt").read_text().split() for k in ("cell_lines", "treatments")
    ]
    return [np.loadtxt(io.StringIO(block))[:, ::-1] for block in blocks], *map(np.array, words)


def outline_of(mask, **keywords):
    """Of its largest piece."""
    with warnings.catch_warnings(action="ignore"):
        return es.extract_outlines(np.pad(mask, 1) * np.uint8(2), **keywords)[0]


def mpeg7():
    """The 1,400 silhouettes' masks and classes."""
    with zipfile.ZipFile(data("mpeg7", "png.zip")) as archive:
        names = sorted(name for name in archive.namelist() if name.endswith(".png"))
        masks = [np.array(Image.open(archive.open(name)).convert("L")) > 127 for name in names]
    return masks, np.array([Path(name).stem.rsplit("-", 1)[0].lower() for name in names])


def labelled_shapes(name):
    """A set's masks, their classes, and their groups, or None if these are not known."""
    with np.load(data("labelled_shapes", f"{name}.npz")) as stored:
        shapes, groups = stored["shapes"], stored["groups"]
        pixels = np.split(stored["pixels"], np.cumsum(shapes.prod(axis=1))[:-1])
        masks = [flat.reshape(shape) > 0 for flat, shape in zip(pixels, shapes, strict=True)]
        return masks, stored["classes"], groups if len(set(groups)) > 1 else None


def extracted(*parts):
    return list(es.extract_outlines(tifffile.imread(data(*parts))))


def turned(points, angle):
    return points @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def rasterised(points, rng, zoom=4):
    """The pixels that a polygon covers by half or more, at a random sub-pixel offset."""
    points = points - points.min(axis=0) + 1 + rng.random(2)
    size = np.ceil(points.max(axis=0)).astype(int) + 2
    image = Image.new("L", tuple(size[::-1] * zoom))
    ImageDraw.Draw(image).polygon((points[:, ::-1] * zoom).ravel().tolist(), fill=255)
    return np.array(image.reduce(zoom)) > 127


def seconds(work, repeats=1):
    """The shortest of `repeats` runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory():
    """Of this process so far, in bytes."""
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def describe_machine():
    cpu = os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name()
    print(f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}")


def mosaic(rng, side=4, widening=1.0):
    """Synthetic: side × side copies of 125 real nuclei and their image, each stretched anew."""
    labels, image = (tifffile.imread(data("stardist", f"{k}2d.tif")) for k in ("mask", "img"))
    size = len(labels)
    planes = np.zeros((2, side * size, side * size), np.uint32)
    around = np.indices(labels.shape, np.float32).reshape(2, -1) - size / 2
    for number, (row, column) in enumerate(np.ndindex(side, side)):
        stretch = (np.eye(2) + rng.normal(0, 0.08, (2, 2))) * rng.choice([-1, 1], 2)
        stretch = stretch / widening
        at = tuple(np.clip(stretch.astype("f4") @ around + size / 2, 0, size - 1).astype(int))
        own = clear_border(labels[at].reshape(size, size)).astype(np.uint32)
        tile = planes[:, row * size : (row + 1) * size, column * size : (column + 1) * size]
        tile[0], tile[1] = own + (own > 0) * 256 * number, image[at].reshape(size, size)
    return planes[0].astype(np.min_scalar_type(planes[0].max())), planes[1].astype(np.uint16)


def plate(cells):
    """A folder of such mosaics with at least so many cells, in two conditions on four days.

    In the second condition, the nuclei are 5% longer and wider.
    """
    folder, found = output(f"plate_{cells}"), 0
    if not (folder / "fields.csv").exists():
        rng, rows = np.random.default_rng(0), ["file,group,day"]
        for name in "masks", "images":
            (folder / name).mkdir(parents=True, exist_ok=True)
        while found < cells:
            number = len(rows) - 1
            labels, image = mosaic(rng, 4 if cells > 20_000 else 2, 1 + 0.05 * (number % 2))
            tifffile.imwrite(folder / f"masks/field{number:04}.tif", labels, compression="zstd")
            tifffile.imwrite(folder / f"images/field{number:04}.tif", image)
            rows.append(f"field{number:04},{'ab'[number % 2]},{number // 2 % 4}")
            found += np.count_nonzero(np.bincount(labels.ravel())[1:] >= 10)
        (folder / "fields.csv").write_text("\n".join(rows))
    return folder
