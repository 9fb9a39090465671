"""Gathering what a report says of cells through time."""

from contextlib import suppress

import pandas as pd

from ...analysis.design import MOST_GROUPS
from ...errors import InputError
from ...io.saved.report_files import MOST_COURSES, MOST_LAGS
from ...measures.registry import record_of
from ...motion.edge import VELOCITY, channel_names
from ...progress import Progress
from ...report.time_section import TimeSection
from ..derived import track_tables
from ..derived.analysis import Analysis
from ..derived.motion import Moved, Tracked, has_tracks
from ..derived.results import Job, Results
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.doubts import length_unit_of


def _courses(
    document: Document, cells: pd.DataFrame, analysis: Analysis, group: str
) -> dict[str, pd.DataFrame]:
    """Of the measures that the findings name, and then of a few usual ones."""
    differences, courses = analysis.survey.differences, {}
    named = list(differences.findings["measure"]) if differences else []
    usual = ["area", "elongation", "solidity"]
    for name in dict.fromkeys(name for name in [*named, *usual] if name in cells):
        record = record_of(name, differences.data.records) if differences else record_of(name)
        title = record.label(length_unit_of(document))
        with suppress(InputError):  # a size, where the units differ
            courses[title] = track_tables.time_course(document, cells, name, group)
        if len(courses) == MOST_COURSES:
            break
    return courses


def time_section_job(
    document: Document,
    results: Results,
    further: pd.DataFrame,
    analysis: Analysis,
    workers: int | None,
) -> Job[TimeSection | None]:
    if document.frames_are_depths or not has_tracks(document):
        return lambda _: None
    tracked, cells = Tracked.of(document), track_tables.measured_cells(document, further)
    if not any(len(course.frames) > 1 for course in tracked.courses):
        return lambda _: None
    group = analysis.design.group
    group = group if group and cells[group].nunique() <= MOST_GROUPS and group != "frame" else ""
    groups = track_tables.groups_of(document, tracked.courses, group)
    longest = max(tracked.courses, key=lambda course: len(course.frames) - course.keys.count(None))
    channels = channel_names(ChannelMap.of(document).all_names(document.compared)[:MOST_LAGS])
    moved = Moved.of(document, None if channels else (longest.track,))
    courses, name = _courses(document, cells, analysis, group), document.name(longest.keys[0] or 0)
    with_measures = track_tables.tracks_table_of(document, tracked, cells)
    unit = length_unit_of(document)
    tracking, moving = results.job(tracked, workers), results.job(moved, workers)

    def work(progress: Progress) -> TimeSection:
        travels, motions, lags = tracking(progress).value, {}, []
        with suppress(InputError):  # an image has gone, which another note says
            motions = dict(moving(progress).value)
        for channel in channels:
            with suppress(InputError):  # the tracks are too short
                lags.append(track_tables.lags_by_group(motions, groups, VELOCITY, channel))
        return TimeSection(
            tracks=with_measures(travels),
            groups=pd.Series([groups.get(course.track) for course in tracked.courses]),
            centres=travels.cells,
            unit=unit,
            courses=courses,
            example=(name, motions[longest.track]) if longest.track in motions else None,
            lags=lags,
        )

    return work
