"""The "Workbench" widget."""

from functools import partial
from typing import Any

from napari.layers import Labels, Shapes
from qtpy.QtWidgets import QSizePolicy, QStackedWidget, QWidget

from ....study.study import Study
from ...dialogs import ask_for_folder
from ...layers import PLUGIN, is_input
from ...pictures.result_layers import result_layer
from ..base import StudyWidget
from ..cells_widget import CellsWidget
from ..controls import emphasise, stacked, text_label
from ..gallery import gallery_button
from ..save_buttons import SaveButtons
from .rail import WIDTH, StepButton
from .steps import OUTDATED, STEPS

FIRST = "Open"
SAMPLE = "synthetic_experiment"
QUIET_MILLISECONDS = 60
WELCOME = (
    "Begin with a folder of masks or ROIs. If it has a subfolder for each condition, the "
    "conditions are compared. You can also drag a mask into the window."
)


class Workbench(CellsWidget):
    """Each step is one of the other widgets: `workbench.step("Compare")(group="condition")`."""

    action = "Open a folder", "Read every mask in a folder and its subfolders."
    shown_settings = ()

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.steps: dict[str, StudyWidget] = {}  # each is made when it is first wanted
        self.current = FIRST
        self._is_welcoming = True
        self._hidden: set[str] = set()  # the roles of pictures that wait for their step
        self.files = SaveButtons(self)
        self.rail = {name: StepButton(name, step.purpose) for name, step in STEPS.items()}
        for name, button in self.rail.items():
            button.clicked.connect(self.guard(partial(self.show_step, name)))
        self.buttons = {
            "Open a folder": self.button(*self.action, self._open_folder),
            "Try a sample": self.button("Try a sample", "Open a synthetic experiment.", self._try),
            "Resume…": self.button("Resume…", "Open a saved study.", self._resume),
            "Gallery": gallery_button(self, lambda: None),
        }
        self._layer_rows = stacked(*self.adopt([self.choice.one, self.choice.several]))
        self._pages = QStackedWidget()
        self._welcome = self._make_welcome()
        self._pages.addWidget(self._welcome)
        self._arrange()

        self._show_soon = self.timer(QUIET_MILLISECONDS, self.guard(self._show))
        self._take_soon = self.timer(0, self.guard(self.run))
        self.choice.chosen_by_user.connect(self._take_soon.start)
        for name in self.study.events:
            if name not in ("selection", "noted"):
                self.listen(self.study.events[name], self._on_study)
        self.listen(self.workspace.layers_changed, self._on_study)
        self._on_layers()
        self._show()

    def _make_welcome(self) -> QWidget:
        *starts, _ = self.buttons.values()
        emphasise(starts[0])
        for button in starts[:2]:
            button.min_height = 36
        welcome = stacked(text_label(WELCOME), *starts, self.status)
        welcome.layout().setContentsMargins(4, 6, 4, 0)
        welcome.layout().setSpacing(8)
        welcome.layout().addStretch()
        welcome.setMinimumWidth(358)  # that of a step, so that the dock stays as wide
        return welcome

    def _arrange(self) -> None:
        self._shared = stacked(self.buttons["Gallery"], self.files.save, self.files.save_as)
        rail = stacked(*self.rail.values())
        rail.setFixedWidth(WIDTH)
        rail.layout().setSpacing(0)
        rail.layout().addStretch()
        rail.layout().addWidget(self._shared)
        page = stacked(*self.banners, self._layer_rows, self._pages)
        page.layout().setStretchFactor(self._pages, 1)
        self.margins = (0, 2, 0, 2)
        whole = stacked(rail, page, across=True)
        whole.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.native.layout().addWidget(whole)
        self.choice.several.visible = self.choice.is_several
        self.restore_offer.look()

    @property
    def busy(self) -> bool:
        timers = self._show_soon, self._take_soon, self._look_soon
        is_due = any(each.pending for each in timers)
        return super().busy or is_due or any(step.busy for step in self.steps.values())

    def outcome(self) -> Study:
        return self.study

    def proceed(self) -> None:
        self._show()

    def fail(self, error: Exception) -> None:
        super().fail(error)
        if self.current in self.steps:
            self.steps[self.current].status.say(self.status.message.text(), error=True)

    def step(self, name: str) -> Any:
        """The widget of a step."""
        if name not in self.steps:
            widget = self.steps[name] = STEPS[name].widget(self.workspace.viewer, host=self)
            self._pages.addWidget(widget.native)
            widget.show_summary()
        return self.steps[name]

    def show_step(self, name: str) -> Any:
        """Go to a step, and return its widget."""
        widget, is_other = self.step(name), name != self.current
        self.current, self._is_welcoming = name, self._is_welcoming and not self.study.sources
        if is_other and STEPS[name].colours_cells:
            self.workspace.stroke_tool.end()
            self.workspace.colouring.paint("", {})
            widget.recolour()
            self._show_only_pictures_of(widget)
        self._show()
        return widget

    def _show_only_pictures_of(self, widget: StudyWidget) -> None:
        for step in self.steps.values():
            for role in step.pictures:
                layer = result_layer(self.workspace.viewer, role)
                if layer is not None and step is not widget and layer.visible:
                    layer.visible = False
                    self._hidden.add(role)
                elif layer is not None and step is widget and role in self._hidden:
                    layer.visible = True
        self._hidden -= set(widget.pictures)

    def show_widget(self, widget_name: str) -> Any:
        """Go to the step that is this widget of the Plugins menu."""
        return self.show_step(next(n for n, s in STEPS.items() if s.widget_name == widget_name))

    def _on_study(self, *_: Any) -> None:
        self._show_soon.start()

    def _on_opened(self) -> None:
        super()._on_opened()
        self.current, self._is_welcoming = FIRST, not self.study.sources
        self._on_layers()
        self._show()

    def _look_at_layers(self) -> None:
        """A layer of cells is taken up at once, unless there are cells already."""
        super()._look_at_layers()
        if self.closed or self.study.compared or self.workspace.opening.busy:
            return
        layer = self.choice.one.value
        if isinstance(layer, Labels) or (isinstance(layer, Shapes) and layer.nshapes):
            self._take_soon.start()

    def _show(self) -> None:
        workspace = self.workspace
        if workspace.viewer is None:
            return
        has_cells = bool(self.study.compared)
        applying = [name for name, step in STEPS.items() if step.applies(workspace)]
        if not has_cells or self.current not in applying:
            self.current = FIRST
        for name, button in self.rail.items():
            is_open = name in applying and (has_cells or name == FIRST)
            state = STEPS[name].state(workspace) if is_open else ""
            button.show_state(state, state == OUTDATED)
            button.setVisible(name in applying)
            button.setEnabled(is_open)
        self.rail[self.current].setChecked(True)
        self._shared.setVisible(bool(self.study.sources))
        has_layers = any(map(is_input, workspace.viewer.layers))
        self._layer_rows.setVisible(self.current == FIRST and has_layers)
        is_welcoming = self._is_welcoming and not self.study.sources
        self._pages.setCurrentWidget(
            self._welcome if is_welcoming else self.step(self.current).native
        )

    def _leave_welcome(self) -> Any:
        """For the form, where an error can be mended."""
        self._is_welcoming = False
        return self.show_step(FIRST)

    def _open_folder(self) -> None:
        if folder := ask_for_folder(self.native, "The folder of masks"):
            experiment = self._leave_welcome()
            experiment.masks.value = folder
            experiment.run()

    def _try(self) -> None:
        self.workspace.viewer.open_sample(PLUGIN, SAMPLE)

    def _resume(self) -> None:
        self.step(FIRST).ask_for_study()
