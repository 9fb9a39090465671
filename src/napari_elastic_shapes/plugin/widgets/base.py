"""What every widget has: the shared settings as its children, a way to run, progress and errors."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
from magicgui.widgets import Container
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget, QFrame, QScrollArea, QWidget

from ...curves.kernels.ahead import start_compiling
from ...disk.writing import spare_inputs
from ...errors import InputError
from ...io.tables.results import sidecar_of
from ...progress import Progress
from ...settings import Comparison, Extraction, Following, Grouping, Linking, Measuring, options
from ...study.derived.results import Result
from ...study.model import tables
from ..jobs import Connections, Runner, Soon, explain, wait_until
from ..layers import main_window
from ..pictures.result_layers import remove_results
from ..tools.picker import ROLE as SELECTION
from ..workspace import Workspace
from .controls import Status, button, control_for, emphasise, folded, native, side_by_side, stacked
from .offers import RestoreOffer

OPTIONS = options(Grouping) | options(Comparison) | options(Extraction) | options(Measuring)
OPTIONS |= options(Linking) | options(Following)
USUAL_SETTINGS = (*options(Comparison), *options(Extraction))
OF_OUTLINES = ("outlines", *USUAL_SETTINGS)  # for widgets that can compare nuclei too
PATIENCE_MILLISECONDS = 300  # quicker work shows no bar, so the layout stays still


class StudyWidget(Container):
    """A view of the viewer's study, which is its `study`.

    Call it as a function to run it from a script: `widget(n_points=50)` sets the controls, waits
    for the work, and returns the result.
    """

    action: ClassVar[tuple[str, str]]  # the main button's text and tooltip
    shown_settings: ClassVar[Sequence[str]] = USUAL_SETTINGS
    upfront_settings: ClassVar[Sequence[str]] = ()
    pictures: ClassVar[Sequence[str]] = ()  # the roles of the layers that it draws results in
    # If it names any, all the stages of its work share one bar, of which these take the most.
    long_stages: ClassVar[Sequence[str]] = ()
    area: ClassVar[str] = "right"  # of the window, where it is docked

    def __init__(self, napari_viewer: Any, *, host: "StudyWidget | None" = None) -> None:
        """With a `host`, it is a step of that workbench, and has no dock of its own."""
        super().__init__()
        self.host = host
        start_compiling()
        self.workspace = Workspace.of(napari_viewer)
        self.study = self.workspace.study
        self.run_button = self.button(*self.action, self.run)
        emphasise(self.run_button)
        self.status = Status(self.cancel, self.long_stages)
        self.restore_offer = RestoreOffer(self.workspace, self.guard)
        self.banners: list[Any] = [self.restore_offer] if host is None else []
        self.settings = {name: control_for(name, OPTIONS[name]) for name in self.shown_settings}
        self.error: Exception | None = None  # the last, since it was last run
        self._own_runners: list[Runner] = []
        self._connections = Connections()
        self._showing_settings = False
        self._undocked = False
        self.runner, self.writer = self.new_runner(), self.new_runner()
        self.measuring = self.new_runner()
        self._patience = self.timer(PATIENCE_MILLISECONDS, self._show_progress)
        self._tab_soon = self.timer(0, self._join_tabs)
        self._show_settings()
        for name, control in self.settings.items():
            control.changed.connect(partial(self._on_control, name))
        self.listen(self.workspace.failed, self.fail)
        for runner in self.workspace.runners:
            self.listen(runner.changed, self._on_runner)
        self.listen(self.study.events.settings, self._show_settings)
        self.listen(self.workspace.said, self._on_said)
        self.listen(self.workspace.opened, self._on_opened)
        self.listen(self.workspace.saver.offers_changed, self.restore_offer.look)
        self.docked.native_parent_changed.connect(self._on_parent)
        self.native.destroyed.connect(self._connections.close)
        self.workspace.widgets.add(self)

    @property
    def docked(self) -> "StudyWidget":
        """The widget whose dock it is in."""
        return self if self.host is None else self.host

    def adopt(self, controls: Sequence[Any]) -> list[QWidget]:
        """Make the controls children. Each is returned in a row with its label, to be placed."""
        self.extend(controls)
        own_layout = self.native.layout()
        return [own_layout.takeAt(0).widget() for _ in range(own_layout.count())]

    def lay_out(
        self,
        controls: Sequence[Any],
        *below: Any,
        stretch: Any = None,
        seldom: Sequence[Any] = (),
        paired: Sequence[Any] = (),
    ) -> None:
        """Make the controls children, in a column that scrolls where the window is too low.

        Those that are `paired` stand two in a row.
        """
        upfront = [*controls, *(self.settings[name] for name in self.upfront_settings)]
        rare = [each for name, each in self.settings.items() if name not in self.upfront_settings]
        rows = self.adopt([*upfront, *rare, *seldom])
        self.more = folded("Settings", "Settings that are seldom changed.", *rows[len(upfront) :])
        form = rows[: len(upfront)]
        for left in paired[-2::-2]:  # from the last, so that the places of the others stay
            at = upfront.index(left)
            form[at : at + 2] = [side_by_side(*form[at : at + 2])]
        parts = [*self.banners, *form, self.more, self.run_button, self.status]
        column = stacked(*parts, *below)
        if stretch is None:
            column.layout().addStretch()
        else:
            column.layout().setStretchFactor(native(stretch), 1)
        self.scroller = QScrollArea()
        self.scroller.setWidget(column)
        self.scroller.setWidgetResizable(True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroller.setMinimumSize(350, 30)  # docks are stacked until they join as tabs
        self.margins = (4, 2, 4, 2)
        self.native.layout().addWidget(self.scroller)
        self.restore_offer.look()

    def listen(self, signal: Any, slot: Callable[..., None]) -> None:
        """Connect for as long as the widget exists."""
        self._connections.connect(signal, slot)

    def new_runner(self) -> Runner:
        """One whose progress and errors this widget shows, and which its Cancel stops."""
        runner = Runner()
        self._own_runners.append(runner)
        self.listen(runner.failed, self.fail)
        self.listen(runner.changed, self._on_runner)
        return runner

    @property
    def _runners(self) -> list[Runner]:
        return [*self.workspace.runners, *self._own_runners]

    def timer(self, milliseconds: int, call: Callable[[], None]) -> Soon:
        timer = Soon(milliseconds, call)
        timer.setParent(self.native)
        return timer

    def guarded(self, action: Callable[[], None]) -> None:
        """Do something that the user asked for, and show what goes wrong."""
        try:
            action()
        except Exception as error:
            self.fail(error)

    def guard(self, action: Callable[[], None]) -> Callable[[], None]:
        return partial(self.guarded, action)

    def button(self, text: str, tooltip: str, action: Callable[[], None]) -> Any:
        return button(text, tooltip, self.guard(action))

    def fail(self, error: Exception) -> None:
        # A traceback keeps all that its callers held, and bad input needs none.
        self.error = error.with_traceback(None) if isinstance(error, InputError) else error
        self.status.say(explain(error), error=True)

    def run(self) -> None:
        """Start the work, as the main button does."""
        raise NotImplementedError

    def outcome(self) -> Any:
        """The result of the work, once that has ended."""
        raise NotImplementedError

    def __call__(self, **values: Any) -> Any:
        for name in values.keys() - self.asdict().keys():
            raise TypeError(f"There is no control {name!r}. Use {', '.join(self.asdict())}.")
        self.error = None
        for name, value in values.items():
            if name in self.settings:
                is_unset = OPTIONS[name].optional and value in (0, None)
                value = 0 if is_unset else OPTIONS[name].checked(name, value)
            try:
                self.update({name: value})
            except ValueError as error:
                raise InputError(f"{name} cannot be {value!r}. {error}") from None
        if self.error is None:
            self.run()
            wait_until(lambda: self.workspace.settled and not self.busy)
        if self.error is not None:
            raise self.error
        return self.outcome()

    def remarks(self) -> list[str]:
        """What this widget has to add to the study's summary."""
        return []

    def show_summary(self) -> None:
        summary = tables.summary(self.study.document) if self.study.compared else ""
        self.status.say(
            " ".join(filter(None, [*self.workspace.messages, summary, *self.remarks()]))
        )

    def _on_said(self) -> None:
        self.show_summary()

    def _on_opened(self) -> None:
        self.runner.cancel()
        self.forget_results()
        self.show_summary()

    def recolour(self) -> None:
        """Give the cells this widget's colours again, if it has any."""

    def forget_results(self) -> None:
        """Take back whatever is of another study, or would go stale without the widget."""

    def cancel(self) -> None:
        for runner in self._own_runners:
            runner.cancel()
        self.workspace.cancel()
        self.error = InputError("The work was cancelled.")
        self.status.say(f"Cancelled. Press {self.action[0]} to start again.")

    def _on_parent(self) -> None:
        self._undocked = self.docked.native.parent() is None
        if not self._undocked:
            self.workspace.widgets.add(self)
            self._tab_soon.start()
            return
        self.runner.cancel()
        self.workspace.distance_keeper.unwatch(self)
        self.workspace.intensity_keeper.unwatch(self)
        self.workspace.widgets.discard(self)
        self.forget_results()
        if self.workspace.viewer is not None:
            roles = [*self.pictures] if self.workspace.widgets else [*self.pictures, SELECTION]
            remove_results(self.workspace.viewer, roles)

    def _join_tabs(self) -> None:
        """napari would stack the widgets, and leave each too low to use."""
        window, dock = main_window(self.workspace.viewer), self.native.parent()
        if window is None or not isinstance(dock, QDockWidget) or window.tabifiedDockWidgets(dock):
            return
        for widget in self.workspace.widgets:
            other = None if widget.closed else widget.native.parent()
            if other is dock or not isinstance(other, QDockWidget) or other.isFloating():
                continue
            if not other.isHidden() and window.dockWidgetArea(other) == window.dockWidgetArea(dock):
                window.tabifyDockWidget(other, dock)
                dock.show()
                dock.raise_()
                return

    def with_measures(self, then: Callable[[pd.DataFrame], None]) -> None:
        """Measure the images in the background if need be, and go on with `Study.further`."""

        def measured(result: Result[Any]) -> None:
            self.study.store(result)
            self.with_measures(then)  # the cells may have changed meanwhile

        if (inputs := self.study.unmeasured()) is None:
            then(self.study.further())
        else:
            self.measuring.start(self.study.results.job(inputs), measured)

    def write(
        self, path: Path, work: Callable[[Progress], Sequence[str] | None], ending: str = ""
    ) -> None:
        """Write in the background. Only Cancel stops it: other work and closing do not.

        `work` may return warnings.
        """
        if self.writer.busy:
            raise InputError("A file is still being written. Wait for it, or cancel it.")
        spare_inputs([path, sidecar_of(path)], self.study.input_files())

        def done(warnings: Sequence[str] | None) -> None:
            if not self.closed:
                self.status.say(" ".join([f"Wrote {path}{ending}.", *(warnings or ())]))

        self.writer.start(work, done)

    @property
    def closed(self) -> bool:
        return self._undocked or not self._connections

    @property
    def is_on_show(self) -> bool:
        """A dock behind another's tab counts as visible in Qt, but has no region."""
        return not self.native.visibleRegion().isEmpty()

    @property
    def busy(self) -> bool:
        return any(runner.busy for runner in self._runners)

    def _on_runner(self) -> None:
        if not self.busy:
            self._patience.stop()
            self.status.show_progress(None)
        elif self.status.bar.isVisibleTo(self.status):
            self._show_progress()
        elif not self._patience.pending:
            self._patience.start()

    def _show_progress(self) -> None:
        running = (runner.progress for runner in self._runners if runner.busy)
        if (progress := next(running, None)) is not None:
            self.status.show_progress(progress)
        elif self.busy:  # between two jobs, or with work whose end no runner will announce
            self._patience.start()
        else:
            self.status.show_progress(None)

    def _on_control(self, name: str, value: Any) -> None:
        if self._showing_settings:
            return
        if self.status.is_error:
            self.status.say("")
        if OPTIONS[name].optional and value < OPTIONS[name].low:
            # Stepping through the gap below the lowest value crosses it.
            stepped_up = value > 0 and self.study.settings()[name] is None
            value = OPTIONS[name].low if stepped_up else None
        self.guarded(partial(self.study.configure, **{name: value}))
        self._show_settings()

    def _show_settings(self) -> None:
        values = self.study.settings()
        self._showing_settings = True
        for name, control in self.settings.items():
            control.value = 0 if values[name] is None else values[name]
        self._showing_settings = False
