"""What the widgets that work on a layer's cells have in common."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from ...errors import InputError
from ...study.model import tables
from .base import StudyWidget
from .layer_choice import LayerChoice
from .offers import ConvertOffer


class CellsWidget(StudyWidget):
    """A widget that works on a layer's cells. Subclasses say what `run` leads to in `proceed`."""

    labels_only: ClassVar[bool] = False
    shows_distances: ClassVar[bool] = False

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self.choice: LayerChoice = (
            LayerChoice(self.workspace, self.labels_only) if host is None else host.choice
        )
        self.convert_offer = ConvertOffer(self.workspace, self.guard)
        if host is None:
            self.banners.append(self.convert_offer)
        self._look_soon = self.timer(0, self._look_at_layers)
        self.listen(self.workspace.layers_changed, self.choice.follow_layers)
        self.listen(self.workspace.layers_changed, self._on_layers)
        self.listen(self.workspace.viewer.layers.selection.events.changed, self._on_layers)
        self.listen(self.workspace.opened, self.choice.follow_study)
        self.listen(self.study.events.cells, self.choice.follow_study)
        if self.shows_distances:
            self.listen(self.study.events.cells, self._warn_if_stale)
            self.listen(self.study.events.settings, self._warn_if_stale)

    def lay_out(self, controls: Sequence[Any], *below: Any, **how: Any) -> None:
        layers = [self.choice.one, self.choice.several] if self.host is None else []
        super().lay_out([*layers, *controls], *below, **how)
        self.choice.several.visible = self.choice.is_several
        self.convert_offer.look()

    def _on_layers(self, *_: Any) -> None:
        self._look_soon.start()

    def _look_at_layers(self) -> None:
        if self.workspace.viewer is not None:
            self.choice.follow_selection()
            self.convert_offer.look()

    def with_cells(self, then: Callable[[], None]) -> None:
        """Make the chosen layers the ones compared, and go on once their outlines are known."""
        self.workspace.arrivals.take_up_study()  # if a script has only just opened one
        if self._look_soon.pending:
            self._look_soon.stop()
            self._look_at_layers()

        def check() -> None:
            if self.closed:
                return
            if not self.study.listing.outlines:
                summary = tables.summary(self.study.document)
                raise InputError(f"There are {summary} Segment or draw some cells first.")
            self.show_summary()
            then()

        self.error = None
        self.status.say("")
        self.workspace.use(self.choice.chosen(), self.guard(check))

    def run(self) -> None:
        self.with_cells(self.proceed)

    def proceed(self) -> None:
        """Carry on from `run`, now that the study has the chosen layer's outlines."""
        raise NotImplementedError

    def remarks(self) -> list[str]:
        return self.describe_stale_distances() if self.shows_distances else []

    def describe_stale_distances(self) -> list[str]:
        if self.workspace.distance_keeper.left_behind and self.study.compared:
            return [f"These distances are out of date: press {self.action[0]}."]
        return []

    def _warn_if_stale(self) -> None:
        if self.workspace.distance_keeper.left_behind:
            self.show_summary()

    def is_at_selection(self) -> bool:
        """Whether the selected cell is on show. If not, it is brought back, with a message."""
        self.workspace.messages = []
        key, picker = self.study.under_review[0], self.workspace.picker
        if picker.is_on_show(key):
            return True
        picker.go_to(key)
        self.workspace.say("This is the selected cell. Press again to decide.", warn=False)
        return False

    def counted_key(self, name: str) -> int:
        """The cell that a user has named, which must count."""
        key = self.study.document.find(name)
        if not self.study.document.counts(key):
            raise InputError(f"Cell {name.strip()} is excluded. Keep it, or choose another.")
        if not self.study.document.shapes({key: self.study.document.outline(key)}):
            raise InputError(f"Cell {name.strip()} has no nucleus to compare. Choose another.")
        return key
