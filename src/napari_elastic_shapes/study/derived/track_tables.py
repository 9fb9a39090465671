"""A study's tracks as tables, and any measure against time."""

import pandas as pd

from ...analysis.effects import name_of
from ...analysis.time_course import ALL, course_of
from ...errors import InputError
from ...measures.registry import is_size
from ...outlines.outline import FLAGS
from ...outlines.tracks import MOVIE, NO_PARENT, PARENT, TRACK
from ..edits.tracks import compared_movies
from ..model import tables
from ..model.document import Document
from ..model.doubts import require_one_unit
from ..model.timing import intervals_of
from .design import NO_MEASURE
from .motion import Tracked, Travels

OF_SINGLE_CELLS = {"id", "source", "label", "frame", "slice", "decision", TRACK, PARENT, MOVIE}


def measured_cells(document: Document, further: pd.DataFrame) -> pd.DataFrame:
    """The cells that count, by key."""
    return tables.add_measures(document, tables.cell_table(document, document.counted()), further)


def measures_in(cells: pd.DataFrame) -> list[str]:
    """The columns of numbers that are worth averaging."""
    numbers = cells.select_dtypes("number")
    return [name for name in numbers if not NO_MEASURE.fullmatch(str(name))]


def tracks_table(
    document: Document, inputs: Tracked, travels: Travels, further: pd.DataFrame
) -> pd.DataFrame:
    """A row a track: which it is, its conditions, its own measures and the means of its cells'."""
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
    cells = measured_cells(document, further)
    cells = cells.drop(columns=[*OF_SINGLE_CELLS, *FLAGS], errors="ignore")
    by_track = cells.groupby(cells.index.map(inputs.positions()))
    conditions = tables.grouping_columns(document.compared)
    means = [name for name in measures_in(cells) if name not in conditions]
    own = {}
    for name in cells:
        if name in means or cells[name].dtype == bool:
            own[name] = by_track[name].mean()
        elif by_track[name].nunique().max() <= 1:
            own[name] = by_track[name].first()
        elif name in measures_in(cells):
            own[name] = by_track[name].mean()
    of_cells = pd.DataFrame(own).rename(int)
    table = table.join(travels.measures)
    of_cells = of_cells.rename(columns={name: f"input_{name}" for name in table})
    first = [name for name in of_cells if name not in means]
    return table.drop(columns=travels.measures.columns).join(
        [of_cells[first], travels.measures, of_cells.drop(columns=first)]
    )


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
