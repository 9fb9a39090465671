"""A study's tracks as tables, and any measure against time."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...analysis.effects import name_of
from ...analysis.time_course import ALL, course_of
from ...errors import InputError
from ...measures.registry import MEASURES, is_size
from ...measures.track import track_records
from ...motion.edge import EdgeMotion
from ...motion.lags import USUAL_MAX_LAG, LagCorrelation, correlation_of
from ...notes import Note
from ...outlines.outline import FLAGS
from ...outlines.tracks import FILLED, MOVIE, NO_PARENT, PARENT, TRACK, Track
from ..edits.tracks import compared_movies
from ..model import tables
from ..model.document import Document
from ..model.doubts import require_one_unit
from ..model.timing import intervals_of
from .design import NO_MEASURE
from .motion import Course, Tracked, Travels

OF_SINGLE_CELLS = {"id", "source", "label", "frame", "slice", "decision", TRACK, PARENT, MOVIE}


def measured_cells(document: Document, further: pd.DataFrame) -> pd.DataFrame:
    """The cells that count, by key."""
    return tables.add_measures(document, tables.cell_table(document, document.counted()), further)


def measures_in(cells: pd.DataFrame) -> list[str]:
    """The columns of numbers that are worth averaging."""
    numbers = cells.select_dtypes("number")
    places = [name for name, each in MEASURES.items() if each.role == "circumstance"]
    return [name for name in numbers if not (name in places or NO_MEASURE.fullmatch(str(name)))]


def _of_cells(document: Document, inputs: Tracked, cells: pd.DataFrame) -> list[pd.DataFrame]:
    """For each track, the conditions that all its cells share; and the means of their measures."""
    cells = cells.drop(columns=[*OF_SINGLE_CELLS, *FLAGS], errors="ignore")
    by_track = cells.groupby(cells.index.map(inputs.positions()))
    named = [*tables.grouping_columns(document.compared), "unit", "folder"]
    shared = [name for name in cells if name in named and by_track[name].nunique().max() <= 1]
    averaged = [
        name for name in (*measures_in(cells), FILLED) if name in cells.drop(columns=shared)
    ]
    return [each.rename(int) for each in (by_track[shared].first(), by_track[averaged].mean())]


def tracks_table_of(
    document: Document, inputs: Tracked, cells: pd.DataFrame
) -> Callable[[Travels], pd.DataFrame]:
    """What makes the table of tracks, on any thread. `cells` is from `measured_cells`."""
    if not inputs.courses:
        raise InputError(
            "All cells that have a track are excluded. Keep some, or undo their exclusion."
        )
    lineage, rows = document.lineage, []
    for course in inputs.courses:
        keys = list(filter(None, course.keys))
        parent = lineage.movie_of[keys[0]].parents.get(course.track.number, NO_PARENT)
        frames = course.frames[0], course.frames[-1], len(keys)
        rows.append([*course.track, parent, document.name(keys[0]), *frames, inputs.time_unit])
    columns = ["source", "slice", TRACK, PARENT, "first_id", "first_frame", "last_frame", "frames"]
    table = pd.DataFrame(rows, columns=[*columns, "time_unit"])
    if not table["slice"].any():
        del table["slice"]
    renaming = {name: f"input_{name}" for name in [*table, *track_records("")]}
    conditions, means = (
        each.rename(columns=renaming) for each in _of_cells(document, inputs, cells)
    )
    return lambda travels: table.join([conditions, travels.measures, means])


def groups_of(document: Document, courses: Sequence[Course], column: str) -> dict[Track, str]:
    """That of each track's first cell, if it has one; or "all", without a column."""
    tracks = [course.track for course in courses]
    if not column:
        return dict.fromkeys(tracks, ALL)
    cells = tables.cell_table(document, [course.keys[0] or 0 for course in courses])
    values = cells[tables.find_column(cells, column)].set_axis(range(len(tracks))).dropna()
    return {tracks[at]: name_of(value) for at, value in values.items()}


def lags_by_group(
    motions: Mapping[Track, EdgeMotion],
    groups: Mapping[Track, str],
    first: str,
    second: str,
    max_lag: int = USUAL_MAX_LAG,
) -> dict[str, LagCorrelation]:
    """Raises InputError if no group has a track that is long enough."""
    found, problem = {}, InputError("No track has a group. Choose another column.")
    for group in sorted({groups[track] for track in motions if track in groups}):
        own = [motion for track, motion in motions.items() if groups.get(track) == group]
        try:
            found[group] = correlation_of(own, first, second, max_lag)
        except InputError as error:
            problem = error
    if not found:
        raise problem
    return found


def describe_lacking_velocities(motions: Mapping[Track, EdgeMotion]) -> list[Note]:
    if len(motions) == 1:
        return next(iter(motions.values())).notes
    text = "Steps with no velocity, because of a gap, a division, the border or a filled outline"
    count = sum(int(np.isnan(motion.velocity[:, 0]).sum()) for motion in motions.values())
    return [Note("no_velocity", text, tally=count)] if count else []


def edges_table(motions: Mapping[Track, EdgeMotion]) -> pd.DataFrame:
    """`EdgeMotion.table` of each, after its source and track."""
    parts = {tuple(track): motion.table for track, motion in motions.items()}
    table = pd.concat(parts, names=["source", "slice", TRACK, "row"]).droplevel("row")
    if not any(track.slice for track in motions):
        table = table.droplevel("slice")
    return table.rename(
        columns={name: f"{name}_signal" for name in table.index.names}
    ).reset_index()


def time_course(document: Document, cells: pd.DataFrame, measure: str, group: str) -> pd.DataFrame:
    """`cells` is from `measured_cells`. The study's replicates count the same, if it names any."""
    intervals, unit = intervals_of(compared_movies(document))
    column, lineage = tables.find_column(cells, measure), document.lineage
    if cells[column].dtype.kind not in "biuf":
        raise InputError(f"{column!r} holds no numbers. Choose a measure, such as area.")
    if is_size(column):
        require_one_unit(document, f"a plot of {column}")
    cells = cells[cells.index.isin(lineage.movie_of)]
    times = cells["frame"] * [intervals[lineage.movie_of[key]] for key in cells.index]
    groups = pd.Series(ALL, cells.index)
    if group:
        groups = cells[tables.find_column(cells, group)].map(name_of, na_action="ignore")
    named = filter(None, [document.design.replicate, document.design.block])
    units = [cells[tables.find_column(cells, name)] for name in named]
    units = [each for each in units if each.groupby([times, groups]).nunique().max() > 1]
    table = course_of(cells[column].astype(float), times, groups, units)
    table.attrs |= {"measure": column, "time_unit": unit}
    return table
