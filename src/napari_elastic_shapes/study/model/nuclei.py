"""The nuclei of a source, and which cell holds each. Their numbers play no part in that."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...curation.containment import Areas
from ...outlines.label_image import Place
from ...outlines.outline import Outline
from ...outlines.region import Region
from ...settings import Extraction
from .cell import Cell
from .origin import Fingerprint


def _geometry(cell: Cell) -> Outline | Region | None:
    return None if cell.problem else cell.polygon or cell.region


def _boundary(geometry: Outline | Region) -> np.ndarray:
    return geometry.trace.astype(float) if isinstance(geometry, Region) else geometry.unsmoothed


def area_in_pixels(nucleus: Cell) -> float:
    """Of all its pieces."""
    if nucleus.polygon is not None:
        return nucleus.polygon.sizes["area"]
    assert nucleus.region is not None
    region = nucleus.region
    return region.pixels.area() if region.flags.get("fragmented") else region.enclosed_area


class _Plane:
    """It remembers what each cell covers, so after an edit only the new cells are looked at."""

    def __init__(self, nuclei: Sequence[Cell]) -> None:
        self.nuclei = nuclei
        self._areas = Areas([_boundary(each) for each in map(_geometry, nuclei) if each])
        self._covered: WeakKeyDictionary[Outline | Region, dict[int, float]] = WeakKeyDictionary()

    def holders(self, cells: Mapping[int, Outline | Region]) -> dict[int, int]:
        """By the position of each nucleus that is in a cell, the key of that cell."""
        new = [each for each in cells.values() if each not in self._covered]
        if new:
            covered = self._areas.covered_by(Areas(list(map(_boundary, new))))
            self._covered.update(zip(new, covered, strict=True))
        best: dict[int, tuple[float, int]] = {}
        for key, geometry in cells.items():
            for nucleus, share in self._covered[geometry].items():
                if nucleus not in best or share > best[nucleus][0]:
                    best[nucleus] = share, key
        return {nucleus: key for nucleus, (_, key) in best.items()}


class Pairing(NamedTuple):
    held: Mapping[int, tuple[Cell, ...]]  # by the key of their cell, the largest first
    without_cell: tuple[Cell, ...]


class Nuclei:
    """They never change. Each is a `Cell` that has a region or a polygon, in pixels."""

    def __init__(
        self,
        objects: Iterable[Cell],
        path: Path | None = None,
        fingerprint: Fingerprint | None = None,
    ) -> None:
        """`path` is their file, if that is not the one of their cells."""
        self.objects = tuple(each for each in objects if _geometry(each))
        self.path, self.fingerprint = path, fingerprint

    def describe(self) -> str:
        where = "" if self.path is None else f" in {self.path.parent.name}/{self.path.name}"
        return f"{len(self.objects):,}{where}"

    def is_like(self, other: "Nuclei | None") -> bool:
        return (
            other is not None
            and (self.path, self.fingerprint) == (other.path, other.fingerprint)
            and list(map(Cell.imprint, self.objects)) == list(map(Cell.imprint, other.objects))
        )

    @cached_property
    def _planes(self) -> dict[Place, _Plane]:
        by_place = defaultdict(list)
        for nucleus in sorted(self.objects, key=area_in_pixels, reverse=True):
            by_place[nucleus.place].append(nucleus)
        return {place: _Plane(nuclei) for place, nuclei in by_place.items()}

    def paired_with(self, cells: Iterable[Cell], settings: Extraction) -> Pairing:
        """Skipped cells hold their nuclei too. Specks are no nuclei."""
        by_place: dict[Place, dict[int, Outline | Region]] = defaultdict(dict)
        for cell in cells:
            if not cell.deleted and (geometry := _geometry(cell)):
                by_place[cell.place][cell.key] = geometry

        held: dict[int | None, list[Cell]] = defaultdict(list)
        for place, plane in self._planes.items():
            holders = plane.holders(by_place[place])
            for position, nucleus in enumerate(plane.nuclei):
                if nucleus.region is None or nucleus.region.enclosed_area >= settings.min_area:
                    held[holders.get(position)].append(nucleus)
        return Pairing(
            {key: tuple(own) for key, own in held.items() if key is not None}, tuple(held[None])
        )
