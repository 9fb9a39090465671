"""Where in the cells a channel's signal lies: the average cell, and the signal along an edge."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ...analysis.average_cell import (
    ALL,
    AverageCell,
    RunningMean,
    Template,
    profile_of,
)
from ...analysis.design import MOST_GROUPS, per_outline
from ...analysis.effects import name_of
from ...errors import InputError
from ...measures.intensity import MEAN, PROFILE
from ...measures.probing import along_the_edge, values_at
from ...notes import Note
from ...progress import Progress
from ...settings import Comparison
from ..model import tables
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.raw_image import Reader
from .intensities import Measured
from .probes import Probed, probes_of
from .results import Derived, Job, Work


def edge_signal_job(document: Document, keys: Iterable[int], reader: Reader) -> Job[pd.DataFrame]:
    """It gives a row for each point of each of these cells that has an image."""
    found, width = ChannelMap.of(document), document.measuring.edge_width
    cells = probes_of(document, {key: document.outline(key) for key in keys}, found)
    if not cells:
        problem = next(iter(found.problems.values()), "Give images= the raw images.")
        raise InputError(f"There is no image to measure along the outline. {problem}")
    names = {cell.key: document.name(cell.key) for cell in cells}

    def rows(progress: Progress) -> Iterator[pd.DataFrame]:
        for done, cell in enumerate(cells):
            progress("Measuring along the outlines", done, len(cells))
            points, values = along_the_edge(*cell.window(reader), cell.outline, width)
            steps = np.linalg.norm(np.diff(points, axis=0) @ cell.outline.linear.T, axis=1)
            own = {"id": names[cell.key], "position": np.append(0, np.cumsum(steps))}
            own |= {"y": points[:, 0], "x": points[:, 1]}
            signals = {
                signal_column(name): each for name, each in zip(cell.channels, values, strict=True)
            }
            yield pd.DataFrame(own | signals)

    return lambda progress: pd.concat(rows(progress), ignore_index=True)


def signal_column(channel: str) -> str:
    return f"{channel}_signal" if channel in ("id", "position", "y", "x") else channel


def _text(table: pd.DataFrame, column: str) -> pd.Series:
    values = per_outline(table[tables.find_column(table, column)], column, len(table))
    return values.map(name_of, na_action="ignore").set_axis(table.index)


def _units(
    document: Document, table: pd.DataFrame, groups: pd.Series, replicate: str
) -> tuple[str, pd.Series]:
    """What counts the same, and that of each cell. Without replicates, those are the images."""
    design = document.design
    columns = [replicate] if replicate else list(filter(None, [design.replicate, design.block]))
    if not columns and "replicate" in table and table["replicate"].notna().all():
        columns = ["replicate"]
    if columns:
        parts = pd.concat([_text(table, column) for column in columns], axis=1).dropna()
        return columns[0], parts.apply(tuple, axis=1, result_type="reduce").reindex(table.index)
    moments = document.moments(table.index)
    images = pd.Series([moment.movie for moment in moments], table.index)
    if images.groupby(groups).nunique().max() > 1:
        return "image", images
    if len(tracks := {moment.track for moment in moments}) < len(moments):
        numbers = {track: number for number, track in enumerate(sorted(tracks))}
        return "track", pd.Series([numbers[moment.track] for moment in moments], table.index)
    return "cell", table.index.to_series()


@dataclass(frozen=True)
class Averaged(Derived[list[AverageCell]]):
    """One for each of some channels."""

    channels: tuple[str, ...]
    group: str
    replicate: str  # as it was asked for
    is_relative: bool
    among: tuple[int, ...] | None  # keys, if it is not of all cells that count
    cells: tuple[Probed, ...]
    groups: tuple[str, ...]
    units: tuple[object, ...]
    unit: str
    control: str
    left_out: int
    comparison: Comparison
    measured: Measured

    @classmethod
    def of(
        cls,
        document: Document,
        channels: Sequence[str],
        group: str = "",
        replicate: str = "",
        is_relative: bool = False,
        among: tuple[int, ...] | None = None,
    ) -> Self:
        found, outlines = ChannelMap.of(document), document.counted_shapes()
        channels = tuple(found.checked(name, document.compared) for name in channels)
        if among is not None:
            outlines = {key: outlines[key] for key in among if key in outlines}
        table = tables.cell_table(document, outlines)
        groups = _text(table, group) if group else pd.Series(ALL, table.index)
        if groups.nunique() > MOST_GROUPS:
            raise InputError(
                f"The column {group!r} has {groups.nunique():,} values, which are too many for a "
                f"picture each. Group by one with up to {MOST_GROUPS}."
            )
        unit, units = _units(document, table, groups, replicate)
        known = groups.index[groups.notna() & units.notna()]
        cells = probes_of(document, {key: outlines[key] for key in known}, found)
        cells = [cell for cell in cells if set(channels) & set(cell.channels)]
        if not cells:
            raise InputError(
                "There is no cell to average: no included cell has both an image and a group."
            )
        keys = [cell.key for cell in cells]
        return cls(
            *(channels, group, replicate, is_relative, among),
            cells=tuple(cells),
            groups=tuple(groups[keys]),
            units=tuple(units[keys]),
            unit=unit,
            control=document.design.control,
            left_out=len(outlines) - len(cells),
            comparison=document.comparison,
            measured=Measured.of(document),
        )

    def now(self, document: Document) -> Self:
        return self.of(
            document, self.channels, self.group, self.replicate, self.is_relative, self.among
        )

    def _by_group(
        self, template: Template, scales: pd.DataFrame, work: Work
    ) -> dict[str, np.ndarray]:
        """(channels, pixels) for each group. A cell whose scale is NaN has not been measured."""
        by_unit: dict[tuple[str, object], RunningMean] = defaultdict(RunningMean)
        reader = Reader()
        rows = zip(self.cells, self.groups, self.units, scales.to_numpy(), strict=True)
        for done, (cell, group, unit, scale) in enumerate(rows):
            work.progress("Averaging the cells", done, len(self.cells))
            if np.isnan(scale).all():
                continue
            window, pixels = cell.window(reader)
            own = [
                cell.channels.index(name) if name in cell.channels else 0 for name in self.channels
            ]
            values = values_at(window[own], pixels, template.points_in(cell.outline))
            by_unit[group, None if self.unit == "cell" else unit].add(values / scale[:, None])

        by_group: dict[str, RunningMean] = defaultdict(RunningMean)
        for (group, _), mean in by_unit.items():
            by_group[group].add(mean.value())
        return {group: by_group[group].value() for group in sorted(by_group)}

    def compute(self, work: Work) -> list[AverageCell]:
        intensities = work.value(self.measured)
        table = intensities.table.reindex([cell.key for cell in self.cells]).reset_index(drop=True)
        means = table[[MEAN.of_channels(name).name for name in self.channels]]
        scales = means.where(means > 0) if self.is_relative else means * 0 + 1
        outlines = [cell.outline for cell in self.cells]
        template = Template(outlines, self.comparison, work.workers, work.progress)
        by_group = self._by_group(template, scales, work)
        if not by_group:
            raise InputError(" ".join(["No cell could be averaged.", *intensities.notes]))

        averages, groups = [], pd.Series(self.groups)
        for at, channel in enumerate(self.channels):
            scale = scales.iloc[:, at]
            rings = table[[ring.of_channels(channel).name for ring in PROFILE]].div(scale, axis=0)
            profile = profile_of(rings, groups, pd.Series(self.units))
            profile.insert(0, "channel", channel)
            notes = list(intensities.notes)
            if left_out := self.left_out + int(scale.isna().sum()):
                text = "Cells that lack an image, a group or a replicate, and were left out"
                notes.append(Note("not_averaged", text, tally=left_out))
            if self.unit == "cell" and len({cell.place for cell in self.cells}) > 1:
                text = "Each frame of a cell counts as a cell, so the intervals are too narrow."
                notes.append(Note("frames_as_cells", text))
            averages.append(
                AverageCell(
                    channel=channel,
                    outline=template.outline,
                    images={group: template.image_of(each[at]) for group, each in by_group.items()},
                    reference=self.control if self.control in by_group else next(iter(by_group)),
                    profile=profile,
                    cells=dict(sorted(Counter(groups[scale.notna()]).items())),
                    unit=self.unit,
                    is_relative=self.is_relative,
                    pixel_size=template.pixel_size,
                    notes=notes,
                )
            )
        return averages
