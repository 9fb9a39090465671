"""The time that intensities and the average cell take, and the memory that a slide takes."""

import resource
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import tifffile
import zarr
from scipy import ndimage
from skimage.measure import regionprops_table

import napari_elastic_shapes as es
from napari_elastic_shapes.measures.signal import Field, Signal

import common

SIDE, TILE = 40_000, 512
BASIC = ["intensity_mean", "intensity_std", "intensity_max", "intensity_median"]


def real_fields():
    """Labels, and their image three times over with other noise."""
    rng = np.random.default_rng(0)
    folder = common.data("cells_with_images", "fibroblasts")
    fibroblasts = [
        (tifffile.imread(path), tifffile.imread(folder / "images" / path.name))
        for path in sorted((folder / "cells").iterdir())
    ]
    labels, image = (
        tifffile.imread(common.data("stardist", f"{k}2d.tif")) for k in ("mask", "img")
    )
    for name, fields in ("nuclei", [(labels, image)] * 4), ("fibroblasts", fibroblasts):
        yield name, [(own, rng.poisson([each] * 3).astype(np.uint16)) for own, each in fields]


def study_of(fields):
    labels, images = (dict(enumerate(each)) for each in zip(*fields, strict=True))
    return es.Study.from_labels(labels, images, keep_border=True, min_area=1)


def basic_measures(study, fields):
    """The study's own code, for the measures that scikit-image has too."""
    for source, (labels, image) in zip(study.sources, fields, strict=True):
        cells = [cell.region.pixels for cell in source.cells.values()]
        box = tuple(slice(0, size) for size in labels.shape)
        signal = Signal(Field(image, box, cells, [image.dtype] * 3), cells, [], source.linear, 3)
        signal.mean, signal.total, signal.deviation, signal.quantile(1), signal.quantile(0.5)


def show(name, seconds, baseline, count):
    print(f"  {name:30}{1e6 * seconds / count:8.0f}  ({seconds / baseline:.2f} times)")


def speeds(name, fields):
    study = study_of(fields)
    outlines, count = list(study.outlines), len(study.outlines)
    fresh = [study_of(fields) for _ in range(6)]
    for each in fresh:
        each.outlines  # noqa: B018
    last = [(labels, np.moveaxis(image, 0, -1).copy()) for labels, image in fields]

    theirs = common.seconds(lambda: [regionprops_table(*each, BASIC) for each in last], 5)
    ours = common.seconds(lambda: basic_measures(study, fields), 5)
    measured = fresh[-3:]
    everything = common.seconds(lambda: fresh.pop().intensities(), 3)
    match = common.seconds(lambda: [es.match(outlines[0], each) for each in outlines], 5)
    average = common.seconds(lambda: fresh.pop().average_cell(workers=1), 3)
    averaging = common.seconds(lambda: measured.pop().average_cell(workers=1), 3)
    print(f"{count} {name}, 3 channels, µs a cell:")
    show("regionprops_table, 12 columns", theirs, theirs, count)
    show("the same measures", ours, theirs, count)
    show(f"all {study.intensities().table.shape[1]} columns", everything, theirs, count)
    show("es.match", match, match, count)
    show("average_cell, once measured", averaging, match, count)
    show("average_cell, from scratch", average, match, count)


def spots():
    """Synthetic cells, from the tests."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from stained_cells import bent_cell

    print("The height that a spot keeps, in %, with the elastic matching and with a rigid fit:")
    for degrees, sigma in product([(-60, 60), (10, 150), (-130, 130)], [4, 2]):
        rng = np.random.default_rng(0)
        labels, images = zip(*(bent_cell(rng, *degrees, sigma) for _ in range(20)), strict=True)
        study = es.Study.from_labels(dict(enumerate(labels)), dict(enumerate(images)))
        average = study.average_cell()
        grid = np.argwhere(np.isfinite(average.images["all"]))
        fits = (es.align(each, average.outline * average.pixel_size) for each in study.outlines)
        rigid = [
            ndimage.map_coordinates(image, fit.apply(grid * average.pixel_size).T, order=1, cval=10)
            for image, fit in zip(images, fits, strict=True)
        ]
        heights = np.nanmax(average.images["all"]) - 10, np.mean(rigid, axis=0).max() - 10
        print("  bent by {} to {} degrees, σ {}: {:.0f}, {:.0f}".format(*degrees, sigma, *heights))


def write_slides(folder):
    """Synthetic: the real nuclei's field at 20 places, most of them across the edges of tiles."""
    labels, image = (
        tifffile.imread(common.data("stardist", f"{k}2d.tif")) for k in ("mask", "img")
    )
    corners = [(1800 + 2048 * k, 38_500 - 1900 * k) for k in range(18)] + [
        (50, 50),
        (39_400, 39_400),
    ]
    for name, kind in ("cells", np.uint32), ("image", np.uint16):
        array = zarr.create_array(
            folder / f"{name}.zarr", shape=(SIDE, SIDE), chunks=(1024, 1024), dtype=kind
        )
        for number, (top, left) in enumerate(corners):
            patch = np.where(labels, labels + 1000 * number, 0) if name == "cells" else image
            array[top : top + 512, left : left + 512] = patch

        def tiles(array=array):
            for top in range(0, SIDE, TILE):
                band = array[top : top + TILE]
                yield from (band[:, left : left + TILE] for left in range(0, SIDE, TILE))

        tifffile.imwrite(
            folder / f"{name}.tif",
            tiles(),
            shape=array.shape,
            dtype=kind,
            tile=(TILE, TILE),
            compression="zlib",
        )


def open_slide(folder, kind):
    """In a process of its own."""
    start = time.perf_counter()
    if kind == "dask":
        import dask.array

        labels, image = (dask.array.from_zarr(folder / f"{k}.zarr") for k in ("cells", "image"))
        study = es.Study.from_labels({"a": labels}, {"a": image})
    else:
        study = es.Study.open(folder / f"cells.{kind}", images=folder / f"image.{kind}")
    count = study.table["intensity_mean"].count()
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"  {kind}: {count:,} cells in {seconds:.0f} s and {peak / 1024:.0f} MB")


def slides():
    print(f"A slide of {SIDE:,} × {SIDE:,} pixels, opened and measured:")
    with tempfile.TemporaryDirectory() as folder:
        for kind in "write", "zarr", "tif", "dask":
            subprocess.run([sys.executable, __file__, folder, kind], check=True)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        slides()
        for name, fields in real_fields():
            speeds(name, fields)
        spots()
    elif sys.argv[2] == "write":
        write_slides(Path(sys.argv[1]))
    else:
        open_slide(Path(sys.argv[1]), sys.argv[2])
