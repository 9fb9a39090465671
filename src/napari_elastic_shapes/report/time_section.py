"""What a report says of cells through time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from ..analysis.time_course import ALL
from ..io.saved.report_files import MOST_LAGS
from ..measures.track import track_records
from ..motion.edge import CURVATURE, VELOCITY, EdgeMotion
from ..motion.lags import LagCorrelation
from .paper import drawn
from .sentences import counted
from .time_charts import MOST_PANELS, draw_kymographs, draw_lags, draw_paths, draw_time_course

METHODS = (
    "Each track counted once in the tests. The edge was followed by least displacement, or by "
    "elastic matching where it had moved far, and its velocity is the area that a stretch of edge "
    "swept, over that stretch's length and the time. Correlations between velocity and signal were "
    "found for each track, and their intervals are over tracks."
)


def kymographs_figure(motion: EdgeMotion) -> Figure:
    names = [VELOCITY, CURVATURE, *motion.channels[:MOST_LAGS]]
    return drawn((8, 0.6 + 1.7 * len(names)), draw_kymographs, motion, names)


def lags_table(lags: Sequence[Mapping[str, LagCorrelation]]) -> pd.DataFrame:
    """Of each pair of values, by group."""
    parts = [
        pd.DataFrame({"group": group, "first": each.first, "second": each.second, **each.table})
        for by_group in lags
        for group, each in by_group.items()
    ]
    return pd.concat(parts, ignore_index=True)


def describe_lags(by_group: Mapping[str, LagCorrelation]) -> list[str]:
    return [str(each) if group == ALL else f"{group}: {each}" for group, each in by_group.items()]


def describe_tracks(tracks: pd.DataFrame) -> str:
    """Of a table as `Study.tracks`."""
    mothers = tracks[tracks["parent"] > 0].groupby(["source", "parent"]).size()
    divisions = counted(int((mothers > 1).sum()), "division")
    length = "length" if len(tracks) == 1 else "median length"
    return (
        f"{counted(len(tracks), 'track')} and {divisions}. "
        f"The {length} is {tracks['frames'].median():g} frames."
    )


@dataclass
class TimeSection:
    tracks: pd.DataFrame  # as `Study.tracks`
    groups: pd.Series  # of each track
    centres: pd.DataFrame  # x and y, indexed by track
    unit: str
    courses: Mapping[str, pd.DataFrame]  # by the measure's title
    example: tuple[str, EdgeMotion] | None  # the longest track's first cell, and its edge
    lags: Sequence[Mapping[str, LagCorrelation]]  # for each channel, by group

    @property
    def sentence(self) -> str:
        return describe_tracks(self.tracks)

    def medians(self) -> pd.DataFrame:
        """A row a measure, and a column a group."""
        time_unit = self.tracks["time_unit"].iloc[0]
        records = track_records(time_unit)
        table = self.tracks[list(records)].groupby(self.groups).median().T
        about = pd.DataFrame(
            [(each.words, each.unit(self.unit), each.meaning) for each in records.values()],
            list(records),
            ["measure", "unit", "meaning"],
        )
        about.loc["duration", "unit"] = time_unit
        return pd.concat([about[["measure", "unit"]], table, about["meaning"]], axis=1)

    def lag_sentences(self, number: int) -> list[str]:
        return describe_lags(self.lags[number])

    def figures(self) -> dict[str, Figure]:
        figures = {}
        if panels := min(self.groups.nunique(), MOST_PANELS):
            size = 0.6 + 3.2 * panels, 3.8
            figures["paths"] = drawn(size, draw_paths, self.centres, self.groups, self.unit)
        for number, (title, course) in enumerate(self.courses.items(), start=1):
            figures[f"time_course_{number}"] = drawn((3.6, 3), draw_time_course, course, title)
        if self.example is not None:
            figures["kymographs"] = kymographs_figure(self.example[1])
        for number, by_group in enumerate(self.lags, start=1):
            figures[f"edge_lags_{number}"] = drawn((5, 3.4), draw_lags, by_group)
        return figures

    def tables(self) -> dict[str, pd.DataFrame | None]:
        courses = [each.assign(measure=each.attrs["measure"]) for each in self.courses.values()]
        return {
            "track_measures": self.tracks,
            "time_course": pd.concat(courses) if courses else None,
            "edge_lags": lags_table(self.lags) if self.lags else None,
        }
