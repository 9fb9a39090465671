"""An image that is read by tiles gives what it gives when it is read whole."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import tifffile
import zarr

import napari_elastic_shapes as es
from napari_elastic_shapes.io.images import channels
from napari_elastic_shapes.outlines import tiles

from stained_cells import NAMES, quietly, stained


@pytest.fixture
def field(rng):
    return stained(rng, 24)


@pytest.fixture
def small_tiles(monkeypatch):
    """From its call on, the field is a slide, on which most cells lie across the edge of a tile."""

    def begin():
        monkeypatch.setattr(tiles, "SLIDE_PIXELS", 10_000)
        monkeypatch.setattr(tiles, "TILE", 80)
        monkeypatch.setattr(channels, "KEPT_SIDE", 48)

    return begin


class Watched:
    """An array that refuses to be read whole."""

    def __init__(self, array):
        self._array, self.shape, self.dtype, self.ndim = array, array.shape, array.dtype, array.ndim

    def __getitem__(self, index):
        assert self._array[index].size < self._array.size / 3
        return self._array[index]


def of_arrays(field, convert):
    return type(field)(*map(convert, field)).study()


def of_files(field, suffix):
    for name, array in field._asdict().items():
        if suffix == "zarr":
            zarr.create_array(f"{name}.zarr", data=array, chunks=(*array.shape[:-2], 64, 64))
        else:
            options = {"tile": (64, 64), "compression": "zlib"} if suffix == "tif" else {}
            tifffile.imwrite(f"{name}.{suffix}", array, photometric="minisblack", **options)
    cells, nuclei, image = (f"{name}.{suffix}" for name in field._fields)
    return es.Study.open(cells, images=image, nuclei=nuclei, channels=NAMES)


@pytest.mark.parametrize(
    ("opened", "how"),
    [
        (of_arrays, Watched),
        (of_arrays, lambda array: dask.array.from_array(array, 70)),
        *((of_files, suffix) for suffix in ("zarr", "tif", "tiff")),
    ],
)
def test_cells_across_the_edges_of_tiles_are_whole(field, small_tiles, opened, how):
    whole = field.study()
    table, edge, average = whole.table, whole.edge_signal(), whole.average_cell().images["all"]
    small_tiles()
    study = opened(field, how)
    same = table.columns.drop(["source", *table.filter(like="background")])
    pd.testing.assert_frame_equal(study.table[same], table[same], check_dtype=False)
    np.testing.assert_allclose(study.table["actin_background"], 20, atol=1)  # that of its tile
    pd.testing.assert_frame_equal(study.edge_signal(), edge)
    np.testing.assert_allclose(study.average_cell().images["all"], average)


def test_the_objects_of_a_mask_are_joined_across_tiles(field, small_tiles):
    mask = np.where(field.cells, 255, 0).astype(np.uint8)
    whole = quietly(es.extract_outlines, mask)
    small_tiles()
    pd.testing.assert_frame_equal(quietly(es.extract_outlines, Watched(mask)).table, whole.table)


def test_a_slide_is_curated_saved_and_exported(field, small_tiles):
    def curated(study):
        study.exclude("2")
        study.cut("8", [[60, 90], [120, 90]])
        return study

    whole = curated(field.study())
    labels, scores = whole.labels("a", keep_excluded=False), whole.queue()["score"]
    small_tiles()
    curated(of_files(field, "tif")).save("s.elshapes")
    study = es.Study.open("s.elshapes")
    study.export_labels("cells.tif", "out.tif")
    np.testing.assert_array_equal(tifffile.imread("out.tif"), labels)
    np.testing.assert_allclose(study.queue()["score"], scores, atol=0.02)
