"""The repairs suggested for the selected cell, of which one is drawn on the image."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from psygnal import Signal, SignalInstance

from ...curation.scenes import neighbours_of
from ...outlines.outline import Outline
from ...study.curating import suggesting
from ...study.curating.suggesting import Suggestion
from ...study.curating.through_time import Repair
from ...study.derived.results import Job
from ...study.model.cell import Drawing
from ...study.model.nuclei import Nuclei
from ...study.model.raw_image import RawImage
from ...study.model.source import Source
from ..jobs import Runner, Soon
from ..keepers import QueueKeeper
from ..links.views import Views
from ..pictures.overlays import clear_overlay, draw_overlay
from ..pictures.result_layers import result_layer
from ..polygons import drawable
from ..session import Session

ROLE = "repair"
LIKELY_COLOUR, UNLIKELY_COLOUR = "#ff4dff", "#d0d0d0"
AHEAD = 5  # cells
AHEAD_MILLISECONDS = 100
LINE_ON_SCREEN = 1.8  # pixels: thinner than the selection, which shows beside it


class Subject(NamedTuple):
    """A cell, and all that its suggestions would not outlive."""

    key: int
    outline: Outline
    neighbours: frozenset[Outline]
    image: RawImage | None
    nuclei: Nuclei | None
    in_time: tuple[bool, ...]  # what the neighbouring frames say of it


class RepairPreview:
    """While the user looks at one cell, suggestions are made for those that may come next."""

    changed = Signal()

    def __init__(
        self, session: Session, views: Views, field_changed: SignalInstance, keeper: QueueKeeper
    ) -> None:
        self._session, self._study, self._views = session, session.study, views
        self._keeper = keeper
        self.runner = Runner()
        self.suggestions: list[Suggestion] | None = None  # None until they are known
        self.position = 0
        self._wanted = False
        self._subject: Subject | None = None
        self._subjects: tuple[Any, dict[int, Subject]] = None, {}  # of one listing
        self._ahead = Runner()  # its errors show when the cell's turn comes
        self._carrying = Runner()
        # The suggestion and the study's revision, and the same repair in the following frames.
        self._carried: tuple[Suggestion | None, int, list[Repair] | None] = None, 0, []
        self._ready: dict[Subject, list[Suggestion]] = {}
        self._look_soon = Soon(0, self._look)
        self._look_ahead_soon = Soon(AHEAD_MILLISECONDS, self._look_ahead)
        events = self._study.events
        for signal in events.selection, events.cells, events.review, events.saved, field_changed:
            signal.connect(self._on_changed)

    @property
    def settled(self) -> bool:
        return not (self._look_soon.pending or self.runner.busy or self._carrying.busy)

    @property
    def goes_first(self) -> bool:
        """Whether the user is waiting for a suggestion, which work on all cells should let pass."""
        return self._look_soon.pending or self.runner.has_just_begun

    @property
    def shown(self) -> Suggestion | None:
        """None also while what is drawn is of the cell that was selected before."""
        if not self.suggestions or self._subject != self._selected_subject():
            return None
        return self.suggestions[self.position]

    @property
    def following(self) -> list[Repair] | None:
        """The shown repair in the following frames that have the same fault; None until known."""
        suggestion = self.shown
        in_movies = self._study.document.lineage.movie_of
        if suggestion is None or not any(key in in_movies for key in self._study.selection):
            return []
        return self._carried[2] if self._carried[:2] == (suggestion, self._study.revision) else None

    def _carry_on(self, suggestion: Suggestion) -> None:
        asked = suggestion, self._study.revision

        def done(following: list[Repair]) -> None:
            self._carried = *asked, following
            self.draw()

        if self._carried[:2] != asked:
            self._carried = *asked, None
            self._carrying.start(suggesting.following_job(self._study.document, suggestion), done)

    def want(self, wanted: bool) -> None:
        self._wanted = wanted
        self._look_soon.start()

    def cancel(self) -> None:
        self._look_ahead_soon.stop()
        self.runner.cancel()
        self._ahead.cancel()
        self._carrying.cancel()
        self._carried = None, 0, []
        if self.suggestions is None:
            self._subject = None

    def _on_changed(self) -> None:
        if self._wanted:
            self._look_soon.start()

    def _subject_of(self, key: int) -> Subject | None:
        """None until the review has this version of the cell, and its image."""
        study, review = self._study, self._study.review
        if review is None or not study.document.can_be_reviewed(key):
            return None
        source, place = study.source_of(key), study.cell(key).place
        outline = study.document.outline(key)
        is_known = (review.cells.get(key) or review.cut_off.get(key)) is outline
        if not is_known or review.image_at((source, place)) != source.image:
            return None
        if self._subjects[0] is not study.listing:
            self._subjects = study.listing, {}
        known = self._subjects[1]
        if key not in known:
            outlines = study.listing.by_source[source]
            around = study.listing.located(source).around(place, outline)
            plane = [outlines[other] for other in around]
            if (source, place) in review.piles:
                plane = []
            (neighbours,) = neighbours_of([outline], plane)
            known[key] = Subject(key, outline, frozenset(neighbours), None, source.nuclei, ())
        kinds = review.happenings.merged, review.happenings.broken, review.happenings.dividing
        in_time = tuple(known[key].outline in each for each in kinds)
        return known[key]._replace(image=source.image, in_time=in_time)

    def _selected_subject(self) -> Subject | None:
        selection = self._study.under_review
        return self._subject_of(selection[0]) if self._wanted and len(selection) == 1 else None

    def _job(self, subject: Subject) -> Job[list[Suggestion]]:
        review, ranking = self._study.review, self._keeper.ranking
        assert review is not None
        return suggesting.suggestions_job(self._study.document, review, subject.key, ranking)

    def _look(self) -> None:
        subject = self._selected_subject()
        if subject != self._subject:
            self.cancel()
            self._subject, self.position = subject, 0
            self.suggestions = self._ready.pop(subject, None) if subject else None
            if subject is not None and self.suggestions is None:
                self.runner.start(self._job(subject), self._on_suggested)
        self._look_ahead_soon.start()
        self.draw()

    def _on_suggested(self, suggestions: list[Suggestion]) -> None:
        self.suggestions = suggestions
        self.draw()

    def _look_ahead(self) -> None:
        if self._subject is None or self._ahead.busy:
            return
        if not (self.settled and self._keeper.settled):
            self._look_ahead_soon.start()
            return
        keys = (key for key in self._keeper.ranking.scores if key != self._subject.key)
        coming = [each for key in islice(keys, AHEAD) if (each := self._subject_of(key))]
        self._ready = {each: self._ready[each] for each in coming if each in self._ready}
        if subject := next((each for each in coming if each not in self._ready), None):
            self._ahead.start(self._job(subject), partial(self._on_ready, subject))

    def _on_ready(self, subject: Subject, suggestions: list[Suggestion]) -> None:
        self._ready[subject] = suggestions
        self._look_ahead()

    def show_next(self) -> None:
        if self.suggestions:
            self.position = (self.position + 1) % len(self.suggestions)
            self.draw()

    def draw(self) -> None:
        suggestion = self.shown
        if suggestion is None:
            clear_overlay(self._session.viewer, ROLE)
        else:
            (key,) = self._study.under_review
            shapes = [drawable(each, self._study.cell(key).place) for each in suggestion.outlines]
            if self.following is None:
                self._carry_on(suggestion)
            for repair in self.following or ():
                cell = self._study.source_of(key).cells.get(next(iter(repair.replaces)))
                shapes += [drawable(each, cell.place) for each in repair.outlines] if cell else []
            colour = LIKELY_COLOUR if suggestion.gain > 0 else UNLIKELY_COLOUR
            self.draw_shapes(self._study.source_of(key), shapes, colour)
        self.changed.emit()

    def make_layer(self, source: Source) -> None:
        if result_layer(self._session.viewer, ROLE) is None:
            self.draw_shapes(source, [], LIKELY_COLOUR)

    def draw_shapes(self, source: Source, shapes: Sequence[Drawing], colour: str) -> None:
        viewer, view = self._session.viewer, self._views.get(source)
        clear_overlay(viewer, ROLE)
        if view is not None:
            draw_overlay(
                viewer, ROLE, "Suggested repair", view.layer, shapes, colour, LINE_ON_SCREEN
            )
