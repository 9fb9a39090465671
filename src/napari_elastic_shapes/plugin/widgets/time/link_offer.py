"""Linking from a widget, and the offer of it where the cells' numbers are no tracks."""

from collections.abc import Callable

from ....notes import with_code
from ....outlines.tracks import UNTRACKED
from ....report.sentences import counted
from ....study.derived.motion import count_tracks, has_tracks
from ....study.edits.tracks import compared_movies, linking_job
from ....study.model.steps import Step
from ..cells_widget import CellsWidget
from ..controls import Banner

TOOLTIP = "Find each cell's track and parent from the outlines. The labels stay as they are."


class LinkOffer(Banner):
    def __init__(self, widget: CellsWidget, then: Callable[[], None]) -> None:
        """`then` goes on once the cells are linked."""
        self.button = widget.button("Link", TOOLTIP, self.link)
        super().__init__(self.button)
        self._widget, self._then = widget, then
        self._runner = widget.new_runner()
        for signal in widget.study.events.conditions, widget.study.events.cells:
            widget.listen(signal, self._look_again)

    def look(self) -> bool:
        """Make the offer if some compared cells need it, and say whether they do."""
        document = self._widget.study.document
        notes = document.lineage.notes_on(document.lineage.movies_of(document.compared))
        doubt = next(iter(with_code(notes, UNTRACKED)), None)
        self.say(
            ""
            if doubt is None
            else "The cells' numbers are not tracks: a cell gets a new number in each frame. Press "
            "Link to follow the cells by their outlines."
        )
        self.setToolTip(doubt or "")
        return doubt is not None

    def _look_again(self) -> None:
        if self.message.text():
            self.look()

    def link(self) -> None:
        self._widget.with_cells(self._start)

    def _start(self) -> None:
        document = self._widget.study.document
        self._runner.start(linking_job(document, compared_movies(document)), self._take)

    def _take(self, step: Callable[[], Step]) -> None:
        study, workspace = self._widget.study, self._widget.workspace
        workspace.catch_up()
        had_tracks = has_tracks(study.document)
        study.perform(step())
        tracks, divisions = count_tracks(study.document)
        text = f"Linked: {counted(tracks, 'track')} and {counted(divisions, 'division')}."
        if had_tracks:
            text += (
                " They replace the earlier tracks and your corrections. Undo brings the earlier "
                "tracks back."
            )
        workspace.messages = []
        self._then()
        workspace.say(text, warn=False)
