"""The one history of decisions, paint, outlines and conditions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from .cell import Cell
from .source import Source

MOST_STEPS = 5000
MOST_CELLS = 200_000  # in all steps together: a new segmentation leaves all its cells in one


@dataclass(frozen=True)
class Change:
    """New values in one source."""

    cells: Mapping[int, Cell | None] = field(default_factory=dict)  # by key; None removes one
    attributes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    """One action of the user."""

    description: str  # such as "Exclude 17"
    kind: Literal["decisions", "cells", "conditions", "examples"]
    changes: Mapping[Source, Change]
    found_wrong: bool | None = None  # if it is a person's verdict on one object

    @property
    def size(self) -> int:
        return sum(len(change.cells) for change in self.changes.values())

    def apply(self) -> "Step":
        """Make the changes, and return the step that takes them back."""
        reverse = {}
        for source, change in self.changes.items():
            reverse[source] = Change(
                {key: source.cells.get(key) for key in change.cells},
                {name: getattr(source, name) for name in change.attributes},
            )
            for key, cell in change.cells.items():
                if cell is None:
                    source.cells.pop(key, None)
                else:
                    source.cells[key] = cell
            for name, value in change.attributes.items():
                setattr(source, name, value)
        return replace(self, changes=reverse)

    def within(self, sources: Collection[Source]) -> "Step":
        changes = {source: change for source, change in self.changes.items() if source in sources}
        return replace(self, changes=changes)


def take_latest(steps: list[Step], sources: Collection[Source]) -> Step | None:
    """Remove and return the latest step in these sources. What it did to others stays listed."""
    for position in reversed(range(len(steps))):
        step = steps[position]
        own = step.within(sources)
        if own.changes:
            others = step.within(step.changes.keys() - own.changes.keys())
            steps[position : position + 1] = [others] if others.changes else []
            return own
    return None


class History:
    def __init__(self) -> None:
        self.to_undo: list[Step] = []
        self.to_redo: list[Step] = []

    def record(self, reverse: Step) -> None:
        self.to_undo.append(reverse)
        self.to_redo.clear()
        del self.to_undo[:-MOST_STEPS]
        if reverse.kind == "cells":
            held = sum(step.size for step in self.to_undo)
            while held > MOST_CELLS and len(self.to_undo) > 1:
                held -= self.to_undo.pop(0).size

    def recent_verdicts(self, count: int) -> list[bool]:
        """For the latest objects that were judged one by one, whether each was found wrong."""
        verdicts = [step.found_wrong for step in self.to_undo if step.found_wrong is not None]
        return verdicts[-count:]

    def forget(self, source: Source) -> None:
        for steps in self.to_undo, self.to_redo:
            rest = (step.within(step.changes.keys() - {source}) for step in steps)
            steps[:] = [step for step in rest if step.changes]
