"""The one history of decisions, paint, outlines and conditions."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from .source import Source
from .steps import Step

MOST_STEPS = 5000
MOST_CELLS = 200_000  # in all steps together: a new segmentation leaves all its cells in one


class Steps:
    """A stack, which drops its oldest steps when it has too many."""

    def __init__(self) -> None:
        self._steps: deque[Step] = deque()
        self._size = 0

    def push(self, step: Step) -> None:
        self._steps.append(step)
        self._size += step.size
        while len(self._steps) > (1 if self._size > MOST_CELLS else MOST_STEPS):
            self._size -= self._steps.popleft().size

    def take_latest(self, is_wanted: Callable[[Source], bool]) -> Step | None:
        """Remove and return the latest step in some sources. What it did to others stays.

        A step that also changed the document itself is not divided.
        """
        for back, step in enumerate(reversed(self._steps), start=1):
            own = {source: each for source, each in step.changes.items() if is_wanted(source)}
            if not own:
                continue
            if step.fields or len(own) == len(step.changes):
                del self._steps[-back]
            else:
                others = {s: each for s, each in step.changes.items() if s not in own}
                self._steps[-back], step = replace(step, changes=others), replace(step, changes=own)
            self._size -= step.size
            return step
        return None

    def forget(self, source: Source) -> None:
        steps, self._steps, self._size = self._steps, deque(), 0
        for step in steps:
            if changes := {s: each for s, each in step.changes.items() if s is not source}:
                self.push(replace(step, changes=changes))

    def recent_verdicts(self, count: int) -> list[bool]:
        """For the latest objects that were judged one by one, whether each was found wrong."""
        verdicts = (step.found_wrong for step in reversed(self._steps))
        return list(islice((each for each in verdicts if each is not None), count))


class History:
    def __init__(self) -> None:
        self.to_undo, self.to_redo = Steps(), Steps()

    def record(self, reverse: Step) -> None:
        self.to_undo.push(reverse)
        self.to_redo = Steps()

    def forget(self, source: Source) -> None:
        self.to_undo.forget(source)
        self.to_redo.forget(source)
