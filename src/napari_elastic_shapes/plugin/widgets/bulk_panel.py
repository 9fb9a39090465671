"""The part of "Curate outlines" that acts on many cells at once."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ...errors import InputError
from ...report.sentences import counted
from ...study.curating import ranges, suggesting
from ...study.curating.ranking import Ranking
from ...study.derived.further import further_columns
from ...study.edits import cells as edits
from ...study.model.cell import EXCLUDE
from .cells_widget import CellsWidget
from .controls import choice, folded, stacked
from .range_choice import RangeChoice

COLOUR_OWNER = "range"
CAUGHT, SPARED = np.array([1.0, 0.2, 0.2, 1.0]), np.array([0.35, 0.6, 0.9, 1.0])
OUTSIDE, WITHIN = "outside", "within"


class BulkPanel:
    def __init__(self, widget: CellsWidget, recolour: Callable[[], None]) -> None:
        """`recolour` brings back the colours that the preview covers."""
        self._widget, self._recolour = widget, recolour
        self._workspace, self._study = widget.workspace, widget.study
        self._table = pd.DataFrame()
        self.runner = widget.new_runner()
        self.column = choice("", "The measure to go by.", lambda _: list(self._table))
        self.side = choice("", "Which cells are excluded.", (OUTSIDE, WITHIN))
        tooltip = "Drag the ends. The cells that would be excluded turn red."
        self.range = RangeChoice(self._values, self._on_range, tooltip)
        self.low, self.high, self.slider = self.range.low, self.range.high, self.range.slider
        self.exclude = widget.button(
            "Exclude", "Exclude the red cells. Those that you have kept stay.", self._exclude
        )
        self.repair = widget.button(
            "Accept all sure repairs",
            "Make every split and join that is safe without a look. One Undo takes them all back.",
            self._find_repairs,
        )
        self.fold = folded(
            "Many cells at once",
            "Exclude by the range of a measure, or make all sure repairs.",
            stacked(self.column, self.side, across=True),
            self.range,
            stacked(self.exclude, self.repair, across=True),
        )
        self._measure_soon = widget.timer(0, self._measure)
        self._preview_soon = widget.timer(0, widget.guard(self._preview))
        self.fold.toggled.connect(self._on_study)
        self.column.changed.connect(self._reset_range)
        self.side.changed.connect(self._on_range)
        events = self._study.events
        for signal in widget.workspace.queue_keeper.changed, events.conditions, events.results:
            widget.listen(signal, self._on_study)

    @property
    def busy(self) -> bool:
        return self._measure_soon.pending or self._preview_soon.pending

    def _on_study(self, *_: object) -> None:
        if self.fold.isExpanded() or self._workspace.colouring.owner == COLOUR_OWNER:
            self._measure_soon.start()

    def _on_range(self) -> None:
        self._preview_soon.start()

    def _measure(self) -> None:
        if self.fold.isExpanded():
            study, ranking = self._study, self._workspace.queue_keeper.ranking
            self._workspace.intensity_keeper.watch(self)  # they join the list when they are known
            further = further_columns(
                study.document, study.listing.outlines, study.known_intensities()
            )
            self._table = ranges.numeric_columns(study.document, study.results, ranking, further)
            self.column.reset_choices()
        else:
            self._workspace.intensity_keeper.unwatch(self)
        self._preview_soon.start()

    def _values(self) -> pd.Series:
        return self._table.get(self.column.value, pd.Series(dtype=float))

    def _reset_range(self) -> None:
        self.range.reset()
        self._preview_soon.start()

    def _caught(self) -> list[int]:
        """The undecided cells that the range would exclude."""
        if not self.range.is_set:
            return []
        within = self.range.within()
        keys = within.index[within == (self.side.value == WITHIN)]
        return [
            key
            for key in keys
            if self._study.document.counts(key) and not self._study.cell(key).decision
        ]

    def _preview(self) -> None:
        colouring, caught = self._workspace.colouring, []
        try:
            caught = self._caught() if self.fold.isExpanded() else []
            if self._widget.status.is_error:
                self._widget.show_summary()
        finally:
            self.exclude.text = f"Exclude {counted(len(caught), 'cell')}" if caught else "Exclude"
            if caught:
                colours = dict.fromkeys(self._study.document.counted(), SPARED)
                colouring.paint(
                    COLOUR_OWNER, colours | dict.fromkeys(caught, CAUGHT), colouring.filled
                )
            elif colouring.owner == COLOUR_OWNER:
                colouring.clear(COLOUR_OWNER)
                self._recolour()

    def _exclude(self) -> None:
        self._workspace.catch_up()
        self._measure()
        caught = self._caught()
        if not caught:
            raise InputError("No undecided cell would be excluded. Drag the ends of the range.")
        self._study.perform(edits.decide(self._study.document, caught, EXCLUDE))
        self._reset_range()
        self._workspace.say(f"Excluded {counted(len(caught), 'cell')}.", warn=False)

    def _find_repairs(self) -> None:
        self._workspace.catch_up()
        keeper = self._workspace.queue_keeper
        if not keeper.is_watched:
            raise InputError("The cells have not been ranked yet. Press Rank cells first.")
        if not keeper.settled or self._study.review is None:
            raise InputError(
                "The cells are still being ranked. Press again when the ranking has finished."
            )
        job = suggesting.confident_job(self._study.document, self._study.review, keeper.ranking)
        self.runner.start(job, partial(self._make_repairs, keeper.ranking))

    def _make_repairs(self, ranking: Ranking, found: list[suggesting.Suggestion]) -> None:
        self._workspace.catch_up()
        step, changes = suggesting.accept_all(self._study.document, found)
        self._study.perform(step)
        self._workspace.messages = []
        self._workspace.say(suggesting.describe_repairs(changes, ranking), warn=False)

    def forget(self) -> None:
        self.runner.cancel()
        self._reset_range()
        self._workspace.colouring.clear(COLOUR_OWNER)
