"""A compressed TIFF image as a Zarr array, which decodes only the tiles that are asked for."""

from typing import Any

import zarr
from zarr.abc.store import OffsetByteRequest, RangeByteRequest
from zarr.storage import WrapperStore


class _WholeTiles(WrapperStore[Any]):
    """Zarr 3.5 asks for a range of a tile's bytes, but tifffile gives only whole tiles."""

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        whole = await super().get(key, prototype)
        if whole is None or byte_range is None:
            return whole
        if isinstance(byte_range, RangeByteRequest):
            return whole[byte_range.start : byte_range.end]
        if isinstance(byte_range, OffsetByteRequest):
            return whole[byte_range.offset :]
        return whole[max(len(whole) - byte_range.suffix, 0) :]


def as_zarr(series: Any) -> Any:
    return zarr.open(_WholeTiles(series.aszarr(level=0)), mode="r")
