"""The measures that need more than a cell's outline: its place, its nuclei and its pixels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import pandas as pd

from ...measures.intensity import SATURATED
from ...measures.measure import Measure
from ...measures.nucleus import COUNT, Held
from ...measures.registry import MEASURES, nucleus_measures_of, places_of
from ...notes import Note
from ...outlines.outline import Outline
from ..model.document import Document
from .intensities import Intensities, Measured
from .results import Work


class Further(NamedTuple):
    table: pd.DataFrame  # by key
    records: dict[str, Measure[Any]]
    intensities: Intensities

    def notes(self) -> list[Note]:
        return [*self.intensities.notes, *self.intensities.saturation_notes(self.table.index)]


def _nuclei(document: Document, keys: Sequence[int]) -> tuple[Held | None, ...] | None:
    if not any(source.nuclei for source in document.sources):
        return None
    return tuple(map(document.nuclei_of, keys))


@dataclass(frozen=True)
class Contents:
    """What some cells hold, as an input of a result."""

    keys: tuple[int, ...]
    outlines: tuple[Outline, ...]
    nuclei: tuple[Held | None, ...] | None = None
    measured: Measured | None = None

    @classmethod
    def of(
        cls, document: Document, keys: Iterable[int], nuclei: bool = True, images: bool = True
    ) -> Self:
        keys, by_source = tuple(keys), document.listing.by_source
        outlines = tuple(by_source[document.source_of(key)][key] for key in keys)
        has_images = images and any(source.image for source in document.sources)
        held = _nuclei(document, keys) if nuclei else None
        return cls(keys, outlines, held, Measured.of(document) if has_images else None)

    def further(self, work: Work) -> Further:
        return self.with_intensities(work.value(self.measured) if self.measured else Intensities())

    def with_intensities(self, intensities: Intensities) -> Further:
        table = places_of(self.outlines)
        if self.nuclei is not None:
            table = table.join(nucleus_measures_of(self.outlines, self.nuclei))
        records = {name: MEASURES[name] for name in table} | dict(intensities.records)
        table = table.set_axis(pd.Index(self.keys, int)).join(intensities.table)
        return Further(table, records, intensities)


def as_shown(further: Further) -> pd.DataFrame:
    """Counts as whole numbers and flags as truth values, where no cell lacks them."""
    kinds: dict[str, type] = {COUNT: int} if COUNT in further.table else {}
    kinds |= {
        name: bool for name, each in further.records.items() if each.compute is SATURATED.compute
    }
    return further.table.astype({k: v for k, v in kinds.items() if not further.table[k].hasnans})


def further_columns(
    document: Document, keys: Iterable[int], intensities: Intensities
) -> pd.DataFrame:
    """By key. `intensities` must be current, or empty."""
    return as_shown(Contents.of(document, keys, images=False).with_intensities(intensities))
