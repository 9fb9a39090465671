"""Limits on what is read, so that a damaged or hostile file is refused quickly."""

from ..errors import InputError

PLANE_PIXELS = 2**32
IMAGE_BYTES = 2**37
OUTLINE_PIXELS = 2**28  # in the box of one object
WORKBOOK_BYTES = 2**26
SHEET_CELLS = 2_000_000
PARQUET_ROWS = 2**27
GEOMETRY_BYTES = 2**25
MASK_PIXELS = 2**26  # in the box of one object that a JSON file holds as a mask
ROI_BYTES = 2**25
TEXT_BYTES = 2**31
UNZIPPED_BYTES = 2**31
XML_BYTES = 2**30
ZIP_ENTRIES = 2_000_000
SET_PLANES = 1_000_000  # in an OME-TIFF set
NPZ_BYTES = 2**32  # its arrays cannot be read in parts
ARRAYS = 100_000  # in an NPZ file
VERTICES = 1_000_000  # in one outline
NESTING = 32


def check(amount: int, limit: int, what: str, remedy: str = "Split it into smaller files.") -> None:
    if amount > limit:
        raise InputError(f"It has {amount:,} {what}, over the limit of {limit:,}. {remedy}")


def check_image(plane_pixels: int, decoded_bytes: int = 0) -> None:
    check(plane_pixels, PLANE_PIXELS, "pixels in a plane")
    check(decoded_bytes, IMAGE_BYTES, "bytes when decoded")
