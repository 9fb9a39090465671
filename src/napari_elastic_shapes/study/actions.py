"""What a user can do to cells. Each action is one step of the history."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..io import time_lapse
from ..outlines.findings import Scan
from ..outlines.linking import Tracker, renumbered
from .cell import EXCLUDE, KEEP, UNDECIDED, Cell
from .following import Following, describe_set_aside, follow
from .history import Change, Step
from .painting import edits_as_paint
from .source import Source
from .state import StudyState

VERBS = {KEEP: "Keep", EXCLUDE: "Exclude", UNDECIDED: "Clear the decision on"}


def _named(study: StudyState, keys: Collection[int]) -> str:
    if len(keys) == 1:
        return study.listing.names.get(next(iter(keys)), "a shape")
    return f"{len(keys)} cells"


def _by_source(study: StudyState, cells: Mapping[int, Cell | None]) -> dict[Source, Change]:
    grouped: dict[Source, dict[int, Cell | None]] = defaultdict(dict)
    for key, cell in cells.items():
        grouped[study.source_of(key)][key] = cell
    return {source: Change(own) for source, own in grouped.items()}


def _found_wrong(cell: Cell) -> bool | None:
    if not cell.decision or cell.repair:  # a repair has counted already
        return None
    return cell.decision == EXCLUDE or cell.painted or bool(cell.region and cell.drawing)


def decide(study: StudyState, keys: Collection[int], decision: str) -> None:
    if keys:
        cells = {key: replace(study.cell(key), decision=decision) for key in keys}
        description = f"{VERBS[decision]} {_named(study, keys)}"
        verdict = _found_wrong(*cells.values()) if len(cells) == 1 else None
        study.perform(Step(description, "decisions", _by_source(study, cells), verdict))


def set_examples(study: StudyState, keys: Collection[int], name: str) -> None:
    """Make these cells examples of a class; of none, if its name is empty."""
    cells = {key: replace(study.cell(key), example=name) for key in keys}
    if any(study.cell(key).example != name for key in keys):
        named = _named(study, keys)
        description = f"Mark {named} as {name}" if name else f"Unmark {named}"
        study.perform(Step(description, "examples", _by_source(study, cells)))


def without_outline(cell: Cell) -> Cell | None:
    """What is left of a deleted cell: its pixels, if it has any."""
    return replace(cell, deleted=True) if cell.region else None


def delete(study: StudyState, keys: Collection[int]) -> None:
    if keys:
        cells = {key: without_outline(study.cell(key)) for key in keys}
        study.perform(Step(f"Delete {_named(study, keys)}", "cells", _by_source(study, cells)))


def change_outlines(study: StudyState, source: Source, cells: Mapping[int, Cell | None]) -> None:
    """Draw, move and delete outlines of one source."""
    verb = "Edit"
    if all(cell is None or cell.deleted for cell in cells.values()):
        verb = "Delete"
    elif source.cells.keys().isdisjoint(cells):
        verb = "Draw"
    study.perform(Step(f"{verb} {_named(study, cells)}", "cells", {source: Change(cells)}))


def revert(study: StudyState, keys: Collection[int]) -> None:
    edited = [cell for cell in map(study.cell, keys) if cell.region and cell.drawing]
    if not edited:
        raise InputError("Choose a cell of the labels whose outline was edited by hand.")
    cells = {cell.key: cell.retraced(cell.region) for cell in edited}
    study.perform(Step(f"Revert {_named(study, cells)}", "cells", _by_source(study, cells)))


def write_edits(study: StudyState, sources: Collection[Source]) -> None:
    """Make the pixels follow the drawn and deleted outlines."""
    changes = {}
    for source in sources:
        if source.has_labels and (change := edits_as_paint(source, study.extraction)):
            changes[source] = change
    if not changes:
        raise InputError(
            "No outline of a label image has been edited by hand. Move a vertex, or draw or "
            "delete a shape."
        )
    study.perform(Step("Write to labels", "cells", changes))


def take_labels(
    study: StudyState,
    source: Source,
    scan: Scan,
    painted: bool,
    fingerprint: dict[str, Any] | None = None,
) -> Following:
    """Take in painted or new labels, and tell the user of any work that they leave behind."""
    following = follow(source, scan, painted)
    wanted = {"shape": scan.shape, "dtype": scan.dtype, "has_all_pixels": True}
    if fingerprint is not None:
        wanted["fingerprint"] = fingerprint
    attributes = {name: value for name, value in wanted.items() if value != getattr(source, name)}
    if following.changes and painted:
        attributes["painted"] = True
    if following.changes or attributes:
        description = f"Paint in {source.name}" if painted else f"New labels for {source.name}"
        change = Change(following.changes, attributes)
        study.perform(Step(description, "cells", {source: change}), is_work=painted)
        study.note(
            describe_set_aside(source, following), "Undo brings it back, with the old labels."
        )
    return following


def _with_track_numbers(study: StudyState, source: Source, scan: Scan) -> Scan:
    """The objects of a frame that was linked to others, under the numbers that they had."""
    before = {cell.label: cell.region for cell in source.cells.values() if cell.region}
    highest = max(each.free_label() for each in study.sources) - 1
    plane = scan.planes[()]
    numbers = Tracker(before, highest).numbers(plane)
    return replace(scan, planes={(): renumbered(plane, numbers)}, dtype="int32")


def take_files(study: StudyState, scans: Mapping[Source, tuple[Scan, dict[str, Any]]]) -> None:
    """Take in what `reloading.read_again` found."""
    for source, (scan, fingerprint) in scans.items():
        if source.numbered_here and time_lapse.COLUMN in source.conditions and () in scan.planes:
            scan = _with_track_numbers(study, source, scan)
        take_labels(study, source, scan, painted=False, fingerprint=fingerprint)
