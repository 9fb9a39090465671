"""Decisions, examples and outlines."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from ...errors import InputError
from ..model.cell import EXCLUDE, KEEP, UNDECIDED, Cell
from ..model.document import Document
from ..model.source import Source
from ..model.steps import Aspect, Change, Step

VERBS = {KEEP: "Keep", EXCLUDE: "Exclude", UNDECIDED: "Clear the decision on"}


def _named(document: Document, keys: Collection[int]) -> str:
    if len(keys) != 1:
        return f"{len(keys)} cells"
    (key,) = keys
    return (
        document.name(key) if document.has_outline(key) or document.is_cut_off(key) else "a shape"
    )


def _step(
    document: Document, words: str, cells: Mapping[int, Cell | None], aspect: Aspect = "cells"
) -> Step:
    grouped: dict[Source, dict[int, Cell | None]] = defaultdict(dict)
    for key, cell in cells.items():
        grouped[document.source_of(key)][key] = cell
    return Step(words, {source: Change(own) for source, own in grouped.items()}, aspect=aspect)


def _found_wrong(cell: Cell) -> bool | None:
    if not cell.decision or cell.repair:  # a repair has counted already
        return None
    return cell.decision == EXCLUDE or cell.painted or bool(cell.region and cell.drawing)


def decide(document: Document, keys: Collection[int], decision: str) -> Step:
    cells = {key: replace(document.cell(key), decision=decision) for key in keys}
    step = _step(document, f"{VERBS[decision]} {_named(document, keys)}", cells, "decisions")
    return replace(step, found_wrong=_found_wrong(*cells.values()) if len(cells) == 1 else None)


def set_examples(document: Document, keys: Collection[int], name: str) -> Step:
    """Make these cells examples of a class; of none, if its name is empty."""
    if all(document.cell(key).example == name for key in keys):
        return Step()
    cells = {key: replace(document.cell(key), example=name) for key in keys}
    named = _named(document, keys)
    words = f"Mark {named} as {name}" if name else f"Unmark {named}"
    return _step(document, words, cells, "examples")


def delete(document: Document, keys: Collection[int]) -> Step:
    cells = {key: document.cell(key).without_outline() for key in keys}
    return _step(document, f"Delete {_named(document, keys)}", cells)


def change_outlines(document: Document, source: Source, cells: Mapping[int, Cell | None]) -> Step:
    """Draw, move and delete outlines of one source."""
    verb = "Edit"
    if all(cell is None or cell.deleted for cell in cells.values()):
        verb = "Delete"
    elif not any(key in source.cells for key in cells):
        verb = "Draw"
    return Step(f"{verb} {_named(document, cells)}", {source: Change(cells)})


def revert(document: Document, keys: Collection[int]) -> Step:
    edited = [cell for cell in map(document.cell, keys) if cell.region and cell.drawing]
    if not edited:
        raise InputError("Choose a cell of the labels whose outline was edited by hand.")
    cells = {cell.key: cell.retraced(cell.region) for cell in edited}
    return _step(document, f"Revert {_named(document, cells)}", cells)
