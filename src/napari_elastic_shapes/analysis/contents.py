"""What a classifier takes from inside the outline: measures of the nucleus and of the image."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..measures.intensity import MEAN, measures_of_channels
from ..measures.measure import Measure
from ..measures.nucleus import COUNT, NUCLEUS_MEASURES
from ..measures.registry import Records

USES = "shape", "nucleus", "image"


def checked_use(use: Iterable[str] | str) -> tuple[str, ...]:
    """In their usual order. One text is split at its commas."""
    given = [str(each).strip() for each in (use.split(",") if isinstance(use, str) else use)]
    if not given or not set(given) <= set(USES):
        raise InputError(f"use is {use!r}. List one or more of {', '.join(USES)}.")
    return tuple(each for each in USES if each in given)


def records_of(channels: Sequence[str], has_nuclei: bool) -> Records:
    measures: list[Measure[Any]] = list(NUCLEUS_MEASURES) if has_nuclei else []
    measures += measures_of_channels(channels, has_nuclei)
    return {each.name: each for each in measures if each.role != "circumstance"}


@dataclass(frozen=True)
class Needs:
    """The columns that a classifier has besides those of the outline."""

    columns: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    nuclei: bool = False
    knows_none: bool = False  # whether some of its examples were cells without a nucleus

    @classmethod
    def of(cls, channels: Sequence[str], nuclei: bool, has_sizes: bool) -> "Needs":
        records = records_of(channels, nuclei).values()
        columns = tuple(each.name for each in records if has_sizes or not each.length_power)
        return cls(columns, tuple(channels), nuclei, knows_none=True)

    @property
    def _records(self) -> Records:
        return records_of(self.channels, self.nuclei)

    def unknown_columns(self) -> list[str]:
        records = self._records
        return [name for name in self.columns if name not in records]

    @property
    def has_sizes(self) -> bool:
        records = self._records
        return any(records[name].length_power for name in self.columns)

    def ingredients(self) -> list[str]:
        """That of each column."""
        records = self._records
        return ["image" if "channel" in records[name].needs else "nucleus" for name in self.columns]

    def brightness_columns(self) -> list[str]:
        return [MEAN.of_channels(name).name for name in self.channels]

    def are_met(self, table: pd.DataFrame) -> np.ndarray:
        """For each row of a table of measures."""
        table = table.reindex(columns=[COUNT, *self.brightness_columns()])
        met = table[self.brightness_columns()].notna().all(axis=1)
        if self.nuclei:
            met &= table[COUNT] >= (0 if self.knows_none else 1)
        return met.to_numpy()

    def rows(self, table: pd.DataFrame) -> np.ndarray:
        """Amounts and sizes vary by factors, so they go on a scale like the logarithm."""
        records, table = self._records, table.reindex(columns=list(self.columns)).astype(float)
        values = table.to_numpy(copy=True)
        for column, name in enumerate(self.columns):
            if (whole := records[name].relative_to) in table:
                values[:, column] /= table[whole].where(table[whole] > 0).to_numpy()
            elif records[name].length_power:
                values[:, column] = np.log(np.maximum(values[:, column], 1e-300))
            elif records[name].is_amount:
                values[:, column] = np.arcsinh(1000 * values[:, column])
        return values

    def describe(self) -> str:
        """Such as "nuclei and the channels dna, actin"."""
        parts = ["nuclei"] if self.nuclei else []
        if self.channels:
            noun = "channels" if len(self.channels) > 1 else "channel"
            parts.append(f"the {noun} {', '.join(self.channels)}")
        return " and ".join(parts)


NO_NEEDS = Needs()
