"""The size of a pixel and the time between frames, as image files state them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple
from xml.etree import ElementTree

UNIT = "µm"  # to which every known unit is converted
NO_UNIT = "pixel"  # OME's name for lengths whose unit is not known
_SPELLINGS = {
    1e-6: ("pm", "picometer"),
    1e-4: ("å", "angstrom"),
    1e-3: ("nm", "nanometer"),
    1.0: ("µm", "\N{GREEK SMALL LETTER MU}m", "\\u00b5m", "um", "micron", "micrometer"),
    1e3: ("mm", "millimeter"),
    1e4: ("cm", "centimeter"),
    25400.0: ("in", "inch", "inche"),
    1e6: ("m", "meter"),
}
MICRONS = {name: size for size, names in _SPELLINGS.items() for name in names}
_TIME_SPELLINGS = {
    1e-6: ("µs", "\N{GREEK SMALL LETTER MU}s", "us", "microsecond"),
    1e-3: ("ms", "msec", "millisecond"),
    1.0: ("s", "sec", "second"),
    60.0: ("min", "minute"),
    3600.0: ("h", "hr", "hour"),
    86400.0: ("d", "day"),
}
SECONDS = {name: size for size, names in _TIME_SPELLINGS.items() for name in names}
_RESOLUTION_UNITS = {3: "cm", 4: "mm", 5: "µm"}  # 2 is dots per inch
PRINT_DPI = (72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 360, 400, 600, 720, 1200)


class PixelSize(NamedTuple):
    spacing: tuple[float, float] | None = None  # rows, columns
    unit: str = ""


def microns_in(unit: str) -> float | None:
    return MICRONS.get(unit.strip().lower().replace("metre", "meter").removesuffix("s"))


def seconds_in(time: float, unit: str) -> float | None:
    """None unless the time is positive and the unit is known."""
    unit = unit.strip().lower()
    size = SECONDS.get(unit) or SECONDS.get(unit.removesuffix("s"))
    return time * size if size and math.isfinite(time) and time > 0 else None


def pixel_size(sizes: Sequence[float], units: Sequence[str]) -> PixelSize:
    """In µm if the units are known. Otherwise it still tells whether pixels are square."""
    height, width = sizes
    if not all(math.isfinite(size) and size > 0 for size in sizes):
        return PixelSize()
    row_unit, column_unit = map(microns_in, units)
    if row_unit and column_unit:
        return PixelSize((height * row_unit, width * column_unit), UNIT)
    if set(units) == {NO_UNIT}:
        return PixelSize((height, width))
    return PixelSize() if height == width else PixelSize((height / width, 1.0))


def _ome_images(xml: str) -> list[ElementTree.Element]:
    return [each for each in ElementTree.fromstring(xml).iter() if each.tag.endswith("}Pixels")]


def _of_ome(xml: str, series: int) -> PixelSize:
    images = _ome_images(xml)
    if series >= len(images):
        return PixelSize()
    sizes = [float(images[series].get(f"PhysicalSize{axis}", "nan")) for axis in "YX"]
    return pixel_size(sizes, [images[series].get(f"PhysicalSize{axis}Unit", "µm") for axis in "YX"])


def _is_for_printing(dots: Sequence[float], unit: str) -> bool:
    if unit == "inch":
        return max(dots) <= 2 * max(PRINT_DPI)
    per_inch = [each * MICRONS["inch"] / MICRONS[unit] for each in dots]
    return all(any(abs(each / dpi - 1) < 0.015 for dpi in PRINT_DPI) for each in per_inch)


def of_tiff(tiff: Any, series: int) -> PixelSize:
    """Dots per inch are about printing, and are ignored. So are the usual ones in centimetres."""
    if tiff.is_ome:
        return _of_ome(tiff.ome_metadata, series)
    page = tiff.series[series].keyframe
    dots = page.resolution[::-1]
    sizes = [1 / each if each else math.nan for each in dots]
    imagej = tiff.imagej_metadata or {}
    if unit := str(imagej.get("unit", "")):
        units = [str(imagej.get("yunit", unit)), unit]
        # ImageJ takes the print resolution of any picture that it opens for a calibration.
        if unit in ("inch", "cm") and _is_for_printing(dots, unit):
            return PixelSize()
        return pixel_size(sizes, ["" if each == NO_UNIT else each for each in units])
    unit = _RESOLUTION_UNITS.get(page.resolutionunit, "")
    stated = "inch" if page.resolutionunit == 2 else unit
    if stated and _is_for_printing(dots, stated):
        return PixelSize()
    return pixel_size(sizes, [unit, unit])


def in_microns(length: float, unit: str) -> float | None:
    """None unless the length is positive and the unit is known."""
    size = microns_in(unit)
    return length * size if size and math.isfinite(length) and length > 0 else None


def z_step_of_tiff(tiff: Any, series: int) -> float | None:
    """The µm from one slice to the next, if the file says."""
    with suppress(ValueError, IndexError):
        if tiff.is_ome:
            image = _ome_images(tiff.ome_metadata)[series]
            unit = image.get("PhysicalSizeZUnit", UNIT)
            return in_microns(float(image.get("PhysicalSizeZ", 0)), unit)
        imagej = tiff.imagej_metadata or {}
        unit = str(imagej.get("zunit", imagej.get("unit", "")))
        return in_microns(float(imagej.get("spacing", 0)), unit)
    return None


def _ome_interval(image: ElementTree.Element) -> float | None:
    """As it is stated, or else from the times at which the planes were taken."""
    if stated := float(image.get("TimeIncrement", 0)):
        return seconds_in(stated, image.get("TimeIncrementUnit", "s"))
    planes = [each for each in image if each.tag.endswith("}Plane") and "DeltaT" in each.attrib]
    times = {int(each.get("TheT", 0)): float(each.attrib["DeltaT"]) for each in reversed(planes)}
    steps = [(times[b] - times[a]) / (b - a) for a, b in pairwise(sorted(times))]
    return seconds_in(median(steps), planes[0].get("DeltaTUnit", "s")) if steps else None


def interval_of_tiff(tiff: Any, series: int) -> float | None:
    """The seconds from one frame to the next, if the file says."""
    with suppress(ValueError, IndexError):
        if tiff.is_ome:
            return _ome_interval(_ome_images(tiff.ome_metadata)[series])
        imagej = tiff.imagej_metadata or {}
        return seconds_in(float(imagej.get("finterval", 0)), str(imagej.get("tunit", "s")))
    return None
