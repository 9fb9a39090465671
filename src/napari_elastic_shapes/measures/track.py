"""What is measured of a whole track. Times are in seconds, or else in frames."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .measure import Measure, Role


@dataclass(frozen=True, eq=False)
class Paths:
    """Some tracks. Both tables are indexed by track, and are in order of time."""

    tracks: pd.Index
    cells: pd.DataFrame  # time, y, x and area
    steps: pd.DataFrame  # of the edge, where that was measured: time, protruded, retracted, change

    def _first_to_last(self, column: str) -> pd.Series:
        values = self.cells[column].groupby(level=0)
        return (values.last() - values.first()).reindex(self.tracks)

    @cached_property
    def durations(self) -> pd.Series:
        return self._first_to_last("time")

    @cached_property
    def displacements(self) -> pd.Series:
        return np.hypot(self._first_to_last("y"), self._first_to_last("x"))

    @cached_property
    def lengths(self) -> pd.Series:
        ways = self.cells[["y", "x"]].groupby(level=0).diff()
        return np.hypot(ways["y"], ways["x"]).groupby(level=0).sum().reindex(self.tracks)

    def persistence(self) -> pd.Series:
        """One step is always straight, so that takes two."""
        counts = self.cells.groupby(level=0).size().reindex(self.tracks)
        return (self.displacements / self.lengths).where(counts > 2)

    def growth(self) -> pd.Series:
        values = self.cells[["time"]].assign(size=np.log(self.cells["area"]))
        centred = values - values.groupby(level=0).transform("mean")
        sums = centred.mul(centred["time"], axis=0).groupby(level=0).sum()
        return (sums["size"] / sums["time"]).reindex(self.tracks)

    def total(self, column: str) -> pd.Series:
        return self.steps[column].groupby(level=0).sum().reindex(self.tracks)

    def rate(self, column: str) -> pd.Series:
        return self.total(column) / self.total("time")


_OF_TRACK = Measure[Paths]("", "", "", "", "", Paths.growth, needs=("track",))
_DESCRIPTIVE: Role = "descriptive"

# fmt: off
TRACK_MEASURES: tuple[Measure[Paths], ...] = (
    replace(
        _OF_TRACK, name="duration", family="duration", role=_DESCRIPTIVE,
        meaning="the time from its first frame to its last",
        compute=lambda paths: paths.durations,
    ),
    replace(
        _OF_TRACK, name="speed", family="speed", less="slower", more="faster",
        meaning="the length of its centre's path ÷ the duration",
        compute=lambda paths: paths.lengths / paths.durations, length_power=1, per="{time}",
    ),
    replace(
        _OF_TRACK, name="displacement", family="speed", role=_DESCRIPTIVE,
        meaning="the distance from its first place to its last",
        compute=lambda paths: paths.displacements, length_power=1,
    ),
    replace(
        _OF_TRACK, name="persistence", family="persistence",
        less="less persistent", more="more persistent",
        meaning="the displacement ÷ the length of the path; 1 is a straight line",
        compute=Paths.persistence,
    ),
    replace(
        _OF_TRACK, name="growth", family="growth", less="growing slower", more="growing faster",
        meaning="the slope of the area's logarithm over time; 0.01 is 1% in a unit of time",
        compute=Paths.growth, per="{time}",
    ),
    replace(
        _OF_TRACK, name="shape_change", family="shape change", title="rate of shape change",
        less="steadier in shape", more="more changeable in shape",
        meaning="the distances between consecutive outlines, summed, ÷ their time",
        compute=lambda paths: paths.rate("change"), is_amount=True, per="{time}",
    ),
    replace(
        _OF_TRACK, name="area_protruded", family="edge motion", role=_DESCRIPTIVE,
        title="area protruded",
        meaning="the area that it newly covered, summed over its steps",
        compute=lambda paths: paths.total("protruded"), length_power=2,
    ),
    replace(
        _OF_TRACK, name="area_retracted", family="edge motion", role=_DESCRIPTIVE,
        title="area retracted",
        meaning="the area that it left, summed over its steps",
        compute=lambda paths: paths.total("retracted"), length_power=2,
    ),
    replace(
        _OF_TRACK, name="protrusion_rate", family="edge motion", title="protrusion rate",
        less="slower to protrude", more="faster to protrude",
        meaning="the area protruded ÷ its time",
        compute=lambda paths: paths.rate("protruded"), length_power=2, per="{time}",
    ),
    replace(
        _OF_TRACK, name="retraction_rate", family="edge motion", title="retraction rate", rank=1,
        less="slower to retract", more="faster to retract",
        meaning="the area retracted ÷ its time",
        compute=lambda paths: paths.rate("retracted"), length_power=2, per="{time}",
    ),
)
# fmt: on


def track_records(time_unit: str) -> dict[str, Measure[Paths]]:
    return {
        each.name: replace(each, per=each.per.format(time=time_unit)) for each in TRACK_MEASURES
    }


def track_measures_of(paths: Paths) -> pd.DataFrame:
    columns = {each.name: each.compute(paths) for each in TRACK_MEASURES}
    return pd.DataFrame(columns, paths.tracks, dtype=float)
