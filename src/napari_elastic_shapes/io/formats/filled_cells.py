"""Which cells of a label image were filled in, as a TIFF's description says."""

import re
from collections.abc import Iterable

from ...outlines.findings import Findings
from ...outlines.label_image import Place
from ...outlines.tracks import FILLED

OPENING = "Filled in between other outlines, and not segmented: "


def _numbers(place: Place, label: int) -> str:
    return "_".join(map(str, (*place, label)))


def describe_filled(cells: Iterable[tuple[Place, int]]) -> str:
    """Each is named by its place in the stack and its label, such as 3_17."""
    names = ", ".join(_numbers(*cell) for cell in cells)
    return names and OPENING + names


def filled_in(description: str) -> frozenset[tuple[int, ...]]:
    """Each cell's place, followed by its label."""
    found = re.search(OPENING + r"([\d_, ]+)", description)
    names = re.findall(r"\d+(?:_\d+)*", found[1]) if found else []
    return frozenset(tuple(map(int, name.split("_"))) for name in names)


def flag_filled(findings: Findings, filled: frozenset[tuple[int, ...]]) -> None:
    """Give the objects the column, if any of them is filled."""
    planes = findings.scan.planes if filled and findings.scan else {}
    regions = {
        region
        for place, own in planes.items()
        for label, region in own.items()
        if (*place, label) in filled
    }
    for found in findings.objects if regions else ():
        found.row[FILLED] = found.region in regions
