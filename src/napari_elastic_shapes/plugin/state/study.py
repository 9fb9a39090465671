"""The one owner of outlines, edits, decisions, distances and selection."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from psygnal import Signal

from ...errors import InputError
from ...outlines.collection import describe_skipped, names_of
from ...outlines.label_image import plane_identity
from ...settings import Comparison, Extraction
from .cells import Cell, Key
from .distances import Distances
from .scan import Scan

KEEP, EXCLUDE = "keep", "exclude"
ABSENT: Any = object()  # in a change, stands for no entry


@dataclass
class Source:
    """A Labels layer or a Shapes layer, as far as the study is concerned."""

    name: str
    linear: np.ndarray
    stack: tuple[int, ...] = ()  # sizes of the leading axes
    scan: Scan = field(default_factory=Scan)
    unusable: dict[Key, str] = field(default_factory=dict)  # drawn shapes that are no outline
    number: int = field(default_factory=count().__next__)


@dataclass(frozen=True)
class _Change:
    edits: Mapping[Key, Any]
    decisions: Mapping[Key, Any]


def _exchange(entries: dict[Key, Any], wanted: Mapping[Key, Any]) -> dict[Key, Any]:
    """Set or remove entries, and return what would put them back."""
    before = {key: entries.pop(key, ABSENT) for key in wanted}
    entries.update({key: value for key, value in wanted.items() if value is not ABSENT})
    return before


class Study:
    """Views listen to its signals and call its methods, all on one thread."""

    cells_changed = Signal()
    settings_changed = Signal()
    decisions_changed = Signal()
    distances_changed = Signal()
    selection_changed = Signal()
    annotations_changed = Signal()

    def __init__(self) -> None:
        self.comparison = Comparison()
        self.extraction = Extraction()
        self.sources: dict[int, Source] = {}
        self.active: tuple[int, ...] = ()  # the sources being compared
        self.edits: dict[Key, Cell | None] = {}  # by hand, over the scans; None is a deletion
        self.decisions: dict[Key, str] = {}
        self.cells: dict[Key, Cell] = {}  # of the active sources, in order
        self.names: dict[Key, str] = {}
        self.distances: Distances | None = None
        self.selection: tuple[Key, ...] = ()
        self.columns: dict[str, pd.Series] = {}  # results for each cell
        self.colours: dict[Key, np.ndarray] = {}
        self.painter = ""  # whose colours those are
        self._undo: list[_Change] = []
        self._redo: list[_Change] = []

    def remove_source(self, source: Source) -> None:
        del self.sources[source.number]
        self.active = tuple(number for number in self.active if number != source.number)
        self.refresh()
        if not self.active:
            self.set_distances(None)

    def activate(self, sources: Iterable[Source]) -> None:
        self.active = tuple(source.number for source in sources)
        self.refresh()

    def cells_of(self, source: Source) -> dict[Key, Cell]:
        """A source's current cells, in order, measured with its current pixel size."""
        edits = {key: cell for key, cell in self.edits.items() if key.source == source.number}
        cells = {}
        for key, cell in sorted((source.scan.cells | edits).items()):
            if cell is not None and cell.linear is not source.linear:
                cell = replace(cell, linear=source.linear)
                (self.edits if key in edits else source.scan.cells)[key] = cell
            if cell is not None:
                cells[key] = cell
        return cells

    def refresh(self) -> None:
        """Take in changes to the sources."""
        self.cells = {}
        for number in self.active:
            self.cells |= self.cells_of(self.sources[number])
        names = names_of(self.identities(self.cells)) if self.cells else []
        self.names = dict(zip(self.cells, names, strict=True))
        self.cells_changed.emit()
        self.select(self.selection)

    def identities(self, keys: Iterable[Key]) -> pd.DataFrame:
        """Label, frame and, where several layers are compared, source of each key."""
        planes: dict[tuple[int, tuple[int, ...]], dict[str, Any]] = {}
        rows = []
        for key in keys:
            if key[:2] not in planes:
                source = self.sources[key.source]
                named = {"source": source.name} if len(self.active) > 1 else {}
                planes[key[:2]] = plane_identity(key.place, source.stack) | named
            rows.append({"label": key.label} | planes[key[:2]])
        return pd.DataFrame(rows) if rows else pd.DataFrame({"label": [], "frame": []}, dtype=int)

    def configure(self, **values: Any) -> None:
        """Change settings of extraction or comparison, by name."""
        own = {name: values.pop(name) for name in vars(self.extraction) if name in values}
        changed = replace(self.extraction, **own), replace(self.comparison, **values)
        if changed != (self.extraction, self.comparison):
            self.extraction, self.comparison = changed
            self.settings_changed.emit()

    def _apply(self, change: _Change) -> _Change:
        back = _Change(
            _exchange(self.edits, change.edits), _exchange(self.decisions, change.decisions)
        )
        if change.edits:
            self.refresh()
        if change.decisions:
            self.decisions_changed.emit()
        return back

    def change(
        self,
        edits: Mapping[Key, Any] | None = None,
        decisions: Mapping[Key, Any] | None = None,
        undoable: bool = True,
    ) -> None:
        """Edit outlines and decide on cells, as one step. ABSENT removes an entry."""
        back = self._apply(_Change(edits or {}, decisions or {}))
        if undoable and (edits or decisions):
            self._undo.append(back)
            self._redo.clear()

    def _replay(self, steps: list[_Change], opposite: list[_Change]) -> list[Key]:
        if not steps:
            return []
        step = steps.pop()
        opposite.append(self._apply(step))
        return [*step.edits, *step.decisions]

    def undo(self) -> list[Key]:
        """Take back the last edit or decision, and return the cells that it concerned."""
        return self._replay(self._undo, self._redo)

    def redo(self) -> list[Key]:
        return self._replay(self._redo, self._undo)

    def is_included(self, key: Key) -> bool:
        return key in self.cells and self.decisions.get(key) != EXCLUDE

    def included(self) -> tuple[Cell, ...]:
        """The cells that count in results."""
        return tuple(cell for key, cell in self.cells.items() if self.is_included(key))

    def included_rows(self) -> np.ndarray:
        """Their rows in `distances`, as far as it has them."""
        rows = self.distances.rows if self.distances else {}
        return np.array([row for key, row in rows.items() if self.is_included(key)], int)

    def outlier_scores(self) -> dict[Key, float]:
        if self.distances is None:
            return {}
        rows, cells = self.included_rows(), self.distances.cells
        scores = self.distances.outlier_scores(rows).tolist()
        return {cells[row].key: score for row, score in zip(rows, scores, strict=True)}

    def set_distances(self, distances: Distances | None) -> None:
        self.distances = distances
        self.distances_changed.emit()

    def distances_are_current(self) -> bool:
        found = self.distances
        wanted = tuple(self.cells.values()), self.comparison
        return found is not None and (found.cells, found.settings) == wanted

    def select(self, keys: Iterable[Key]) -> None:
        selection = tuple(key for key in dict.fromkeys(keys) if key in self.cells)
        if selection != self.selection:
            self.selection = selection
            self.selection_changed.emit()

    def annotate(self, columns: Mapping[str, pd.Series], drop: Collection[str] = ()) -> None:
        """Set results for each cell, which become features of the outlines."""
        self.columns = {k: v for k, v in self.columns.items() if k not in drop} | dict(columns)
        self.annotations_changed.emit()

    def paint(self, painter: str, colours: dict[Key, np.ndarray]) -> None:
        self.painter, self.colours = painter, colours
        self.annotations_changed.emit()

    def find(self, name: str) -> Key:
        """The included cell that a user has named."""
        for key, own in self.names.items():
            if own == name.strip():
                if not self.is_included(key):
                    raise InputError(f"Cell {own} is excluded. Keep it, or choose another.")
                return key
        example = next(iter(self.names.values()), "1")
        raise InputError(f"No outline is called {name!r}. Click a cell, or type e.g. {example}.")

    def skipped(self) -> pd.DataFrame:
        reasons: dict[Key, str] = {}
        for number in self.active:
            reasons |= self.sources[number].scan.skipped | self.sources[number].unusable
        reasons = {key: reason for key, reason in reasons.items() if key not in self.cells}
        return self.identities(reasons).assign(reason=list(reasons.values()))

    def summary(self) -> str:
        excluded = len(self.cells) - len(self.included())
        counts = f"{len(self.cells)} outlines" + f", {excluded} excluded" * bool(excluded)
        return f"{counts}. {describe_skipped(self.skipped())}".strip()
