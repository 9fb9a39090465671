"""Files of release 0.1.0 keep working.

That release recorded tests/data/release_0.1.0 from a synthetic image. Never make it again.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_elastic_shapes as es

from helpers import read_exactly

RELEASE = Path(__file__).parent.parent / "data" / "release_0.1.0"
LABELS = tifffile.imread(RELEASE / "labels.tif")
SPACING = (0.5, 0.25)


@pytest.mark.parametrize("name", ["outlines.zip", "outlines.geojson", "outlines.csv"])
def test_exported_outlines_open_whole(name):
    read, expected = es.read_outlines(RELEASE / name), es.extract_outlines(LABELS, SPACING)
    pd.testing.assert_frame_equal(read.table[list(expected.table)], expected.table)
    for one, other in zip(read, expected, strict=True):
        assert es.distance(one, other) < 1e-3
        np.testing.assert_allclose(one.mean(axis=0), other.mean(axis=0))


def test_a_half_finished_matrix_resumes_and_a_finished_one_stays(command):
    expected = read_exactly(RELEASE / "matrix.csv", index_col=0)
    shutil.copytree(RELEASE / "matrix.zarr", "d.zarr")
    outlines = es.extract_outlines(LABELS, SPACING)
    stored = es.distance_matrix(outlines, output="d.zarr")
    assert stored.attrs["names"] == list(expected)
    assert (stored[:] == expected.to_numpy()).all()

    Path("d.zarr/c/0/0").unlink()
    assert command("matrix", RELEASE / "labels.tif", "--spacing", *SPACING, "-o", "d.zarr")[0] == 0
    np.testing.assert_allclose(stored[:], expected, rtol=0.03)
