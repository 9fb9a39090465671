import asyncio

import numpy as np
import pytest
import tifffile
from zarr.abc.store import OffsetByteRequest, RangeByteRequest, SuffixByteRequest
from zarr.core.buffer import default_buffer_prototype

from napari_elastic_shapes.io.formats.tiff_store import as_zarr


@pytest.mark.parametrize(
    ("wanted", "part"),
    [
        (None, slice(None)),
        (RangeByteRequest(16, 40), slice(16, 40)),
        (OffsetByteRequest(200), slice(200, None)),
        (SuffixByteRequest(10), slice(-10, None)),
    ],
)
def test_a_part_of_a_compressed_tile_has_the_bytes_of_its_pixels(tmp_path, rng, wanted, part):
    """Only the newest Zarr asks for parts, so the test asks for them itself."""
    pixels = rng.integers(0, 256, (32, 32), np.uint8)
    tifffile.imwrite(tmp_path / "tiles.tif", pixels, tile=(16, 16), compression="zlib")
    with tifffile.TiffFile(tmp_path / "tiles.tif") as file:
        store = as_zarr(file.series[0]).store
        found = asyncio.run(store.get("1.0", default_buffer_prototype(), wanted))
    assert found.to_bytes() == pixels[16:, :16].tobytes()[part]
