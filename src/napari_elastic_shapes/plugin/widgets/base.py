"""What every widget has: a layer to work on, the shared settings, progress and errors."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

from magicgui.widgets import Container
from napari.layers import Labels, Layer
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QScrollArea

from ...errors import InputError
from ...progress import Progress
from ...settings import Comparison, Extraction, options
from ..layers import is_input
from ..outline_layer import single_shot
from ..runner import Runner, explain
from ..workspace import Workspace
from .controls import Status, button, choice, control_for, folded, form, native, stacked

OPTIONS = options(Comparison) | options(Extraction)
SEVERAL = "several: those selected in the list"
PATIENCE_MILLISECONDS = 300  # quicker work shows no bar, so the layout stays still


class StudyWidget(Container):
    """A view of the viewer's study. Subclasses say what `run` leads to in `proceed`."""

    action: ClassVar[tuple[str, str]]  # the main button's text and tooltip
    shown_settings: ClassVar[Sequence[str]] = tuple(OPTIONS)
    upfront_settings: ClassVar[Sequence[str]] = ()
    labels_only: ClassVar[bool] = False
    shows_distances: ClassVar[bool] = False

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(labels=False)
        self.workspace = Workspace.of(napari_viewer)
        self.study = self.workspace.study
        self.runner, self.writer = Runner(), Runner()
        kinds = "Labels layer" if self.labels_only else "Labels or Shapes layer"
        self.layer_choice = choice("Layer", f"The {kinds} that holds the cells.", self._layers)
        self.run_button = self.button(*self.action, self.run)
        self.status = Status(self.cancel)
        self.settings = {
            name: control_for(OPTIONS[name], self._value(name)) for name in self.shown_settings
        }
        for name, control in self.settings.items():
            control.changed.connect(partial(self._on_control, name))
        self._runners = self.workspace.tracing, self.workspace.comparing, self.runner, self.writer
        self._patience = single_shot(PATIENCE_MILLISECONDS, self._show_progress)
        self._links: list[tuple[Any, Callable[..., None]]] = []
        self._undocked = False
        self._chosen_for: tuple[int, ...] = ()
        self.listen(self.workspace.layers_changed, self.layer_choice.reset_choices)
        self.listen(self.workspace.failed, self.fail)
        self.listen(self.runner.failed, self.fail)
        self.listen(self.writer.failed, self.fail)
        self.listen(self.study.settings_changed, self._show_settings)
        self.listen(self.study.cells_changed, self._follow_study)
        if self.shows_distances:
            self.listen(self.study.cells_changed, self._warn_if_stale)
            self.listen(self.study.settings_changed, self._warn_if_stale)
        for runner in self._runners:
            self.listen(runner.changed, self._on_runner)
        self.native_parent_changed.connect(self._on_parent)
        self.native.destroyed.connect(partial(_disconnect, self._links))
        self._patience.setParent(self.native)
        self._follow_study()

    def lay_out(
        self, controls: Sequence[Any], *below: Any, stretch: Any = None, rare: Sequence[Any] = ()
    ) -> None:
        """Arrange the widget in a column that scrolls where the window is too low for it."""
        upfront = [self.settings[name] for name in self.upfront_settings]
        shared = [each for name, each in self.settings.items() if name not in self.upfront_settings]
        self._forms = form(self.layer_choice, *controls, *upfront), form(*rare, *shared)
        self.more = folded("Settings", "Settings that are seldom changed.", self._forms[1])
        column = stacked(self._forms[0], self.more, self.run_button, self.status, *below)
        layout = column.layout()
        if stretch is None:
            layout.addStretch()
        else:
            layout.setStretchFactor(native(stretch), 1)
        self.scroller = QScrollArea()
        self.scroller.setWidget(column)
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroller.setMinimumWidth(340)
        self.margins = (4, 2, 4, 2)
        self.native.layout().addWidget(self.scroller)

    def listen(self, signal: Any, slot: Callable[..., None]) -> None:
        """Connect for as long as the widget exists."""
        signal.connect(slot)
        self._links.append((signal, slot))

    def guarded(self, action: Callable[[], None]) -> None:
        """Do something that the user asked for, and show what goes wrong."""
        try:
            action()
        except Exception as error:
            self.fail(explain(error))

    def button(self, text: str, tooltip: str, action: Callable[[], None]) -> Any:
        return button(text, tooltip, partial(self.guarded, action))

    def fail(self, message: str) -> None:
        self.status.say(message, error=True)

    def chosen_layers(self) -> list[Layer]:
        if self.layer_choice.value != SEVERAL:
            return [] if self.layer_choice.value is None else [self.layer_choice.value]
        layers = self.workspace.viewer.layers
        chosen = [layer for layer in layers if layer in layers.selection and is_input(layer)]
        if len(chosen) < 2:
            chosen = [binding.layer for binding in self.workspace.active]
        if len(chosen) < 2:
            raise InputError("Select two or more layers in the layer list, with Ctrl or Cmd held.")
        return chosen

    def run(self) -> None:
        self.status.say("")
        self.workspace.use(self.chosen_layers(), partial(self.guarded, self._on_traced))

    def _on_traced(self) -> None:
        if self.closed:
            return
        if not self.study.cells:
            raise InputError(f"There are {self.study.summary()} Segment or draw some cells first.")
        self.show_summary()
        self.proceed()

    def proceed(self) -> None:
        """Carry on from `run`, now that the study has the chosen layer's outlines."""
        raise NotImplementedError

    def show_summary(self, extra: str = "") -> None:
        summary = self.study.summary() if self.study.active else ""
        if self.shows_distances and self.workspace.left_behind:
            extra += f" These distances are out of date: press {self.action[0]}."
        self.status.say(" ".join(filter(None, [self.workspace.note, summary, extra.strip()])))

    def _warn_if_stale(self) -> None:
        if self.workspace.left_behind:
            self.show_summary()

    def cancel(self) -> None:
        self.runner.cancel()
        self.writer.cancel()
        self.workspace.cancel()
        self.status.say(f"Cancelled. Press {self.action[0]} to start again.")

    def _on_parent(self) -> None:
        self._undocked = self.native.parent() is None
        if self._undocked:
            self.runner.cancel()
            self.workspace.unwatch(self)
            self.on_closed()

    def on_closed(self) -> None:
        """Take back whatever would go stale without the widget."""

    def write(self, work: Callable[[Progress], None], message: str) -> None:
        """Write a file in the background. Only Cancel stops it: other work and closing do not."""
        if self.writer.busy:
            raise InputError("A file is still being written. Wait for it, or cancel it.")
        self.writer.start(work, lambda _: self.status.say(message) if not self.closed else None)

    @property
    def closed(self) -> bool:
        return self._undocked or not self._links

    @property
    def busy(self) -> bool:
        return any(runner.busy for runner in self._runners)

    def _on_runner(self) -> None:
        if not self.busy:
            self._patience.stop()
            self.status.show_progress(None)
        elif self.status.bar.isVisibleTo(self.status):
            self._show_progress()
        elif not self._patience.isActive():
            self._patience.start()

    def _show_progress(self) -> None:
        self.status.show_progress(next((r.progress for r in self._runners if r.busy), None))

    def _value(self, name: str) -> Any:
        return (vars(self.study.comparison) | vars(self.study.extraction))[name]

    def _on_control(self, name: str, value: Any) -> None:
        if self.status.is_error:
            self.status.say("")
        if OPTIONS[name].optional and value < OPTIONS[name].low:
            # Stepping through the gap below the lowest value crosses it.
            value = None if self._value(name) else OPTIONS[name].low
        self.guarded(partial(self.study.configure, **{name: value}))
        self._show_settings()

    def _show_settings(self) -> None:
        for name, control in self.settings.items():
            with control.changed.blocked():
                control.value = self._value(name) or type(control.value)()

    def _layers(self, _: Any) -> list[tuple[str, Any]]:
        layers = list(filter(is_input, getattr(self.workspace.viewer, "layers", ())))
        layers.sort(key=lambda layer: not isinstance(layer, Labels))
        layers = [layer for layer in layers if isinstance(layer, Labels) or not self.labels_only]
        several = [(SEVERAL, SEVERAL)] * (len(layers) > 1 and not self.labels_only)
        return [*((layer.name, layer) for layer in layers), *several]

    def _follow_study(self) -> None:
        """Show the layer that another widget has started on."""
        if self.study.active != self._chosen_for:
            self._chosen_for = self.study.active
            first = next(iter(self.workspace.active), None)
            listed = first is not None and first.layer in self.layer_choice.choices
            if len(self.study.active) > 1 and SEVERAL in self.layer_choice.choices:
                self.layer_choice.value = SEVERAL
            elif first and listed and not first.holds(self.layer_choice.value):
                self.layer_choice.value = first.layer


def _disconnect(links: list[tuple[Any, Callable[..., None]]], *_: Any) -> None:
    while links:
        signal, slot = links.pop()
        signal.disconnect(slot)
