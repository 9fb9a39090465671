"""A real viewer with the plugin installed, driven as a user would."""

import gc
import os
import sys

import napari
import numpy as np
import pytest
from npe2 import PluginManager
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication, QFileDialog, QOpenGLWidget

from napari_elastic_shapes.plugin.docks import open_widget
from napari_elastic_shapes.plugin.layers import camera_of, canvas_of
from napari_elastic_shapes.plugin.links.image_link import BELOW
from napari_elastic_shapes.plugin.workspace import Workspace
from napari_elastic_shapes.study.storage.own_file import OwnFile
from napari_elastic_shapes.study.storage.recovery import RecoveryCopy
from napari_elastic_shapes.study.study import Study

from helpers import cell_image

PLUGIN = "napari-elastic-shapes"
LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


class App:
    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot = viewer, qtbot
        self.workspace = Workspace.of(viewer)
        self.study = self.workspace.study
        self.widgets = []

    def open(self, name):
        widget = open_widget(self.viewer, name)
        if not any(widget is each for each in self.widgets):
            self.widgets.append(widget)
        return widget

    def close(self, widget):
        self.widgets = [each for each in self.widgets if each is not widget]
        self.viewer.window.remove_dock_widget(widget.native)

    def settle(self):
        def idle():
            return self.workspace.settled and not any(w.busy for w in self.workspace.widgets)

        for _ in range(2):
            self.qtbot.wait(10)
            self.qtbot.waitUntil(idle, timeout=120_000)

    def press(self, button, settle=True):
        self.qtbot.mouseClick(button.native, LEFT)
        if settle:
            self.settle()

    def run(self, name, **values):
        widget = self.open(name)
        widget.update(values)
        self.press(widget.run_button)
        return widget

    def click_item(self, view, row, column=0):
        index = view.model().index(row, column)
        view.scrollTo(index)
        self.qtbot.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())
        self.settle()

    @property
    def canvas(self):
        return self.viewer.window._qt_window.findChild(QOpenGLWidget)

    @property
    def camera(self):
        return camera_of(self.viewer)

    def draw(self):
        if canvas_of(self.viewer) is not None:  # unless the test has closed the window
            self.canvas.grabFramebuffer()

    def keep_drawing(self):
        """For a test of what the canvas goes through."""
        self.canvas.setUpdatesEnabled(True)

    def drag(self, *points, modifier=Qt.KeyboardModifier.NoModifier):
        """Press at the first point of the world, move through the rest, and release."""
        self.qtbot.wait(30)
        self.draw()  # which tells the canvas where the camera is
        canvas, camera = self.canvas, self.camera
        middle = np.array([canvas.height(), canvas.width()]) / 2
        places = [middle + (np.array(p) - camera.center[-2:]) * camera.zoom for p in points]
        events = [
            (QEvent.Type.MouseMove, places[0], NONE, NONE),
            (QEvent.Type.MouseButtonPress, places[0], LEFT, LEFT),
            *((QEvent.Type.MouseMove, place, NONE, LEFT) for place in places[1:]),
            (QEvent.Type.MouseButtonRelease, places[-1], LEFT, NONE),
        ]
        for kind, (y, x), button, held in events:
            at = QPointF(x, y)
            event = QMouseEvent(kind, at, at, button, held, modifier)
            QApplication.sendEvent(canvas, event)
            self.qtbot.wait(20)
        self.settle()

    def key(self, keys, modifier=Qt.KeyboardModifier.NoModifier, on=None):
        window = self.viewer.window._qt_window
        window.activateWindow()
        self.qtbot.waitUntil(window.isActiveWindow)
        self.qtbot.keyClick(on or self.canvas, keys, modifier)
        self.settle()

    def save_with(self, button, path, monkeypatch):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
        self.press(button)
        return path

    def resume(self, path):
        self.viewer.open(path, plugin=PLUGIN)
        self.settle()
        self.open("Curate outlines")
        self.settle()

    def decisions(self):
        table = self.study.table
        return dict(table[table["decision"] != ""][["id", "decision"]].values)

    def selected(self):
        return [self.study.cell(key).label for key in self.study.selection]


@pytest.fixture(scope="session")
def _display():
    """Without one, Qt would abort the whole run."""
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no display: install xvfb")


class SharedViewer:
    """Making a viewer takes as long as most tests, so one serves many."""

    def __init__(self):
        self.viewer = None

    def open(self, qtbot):
        if self.viewer is None:
            PluginManager.instance().discover()
            self.viewer = napari.Viewer(show=True)
        gc.freeze()  # napari collects garbage at each removal of a layer
        self.viewer.window.resize(1366, 768)
        app = App(self.viewer, qtbot)
        app.workspace.saver._copy = RecoveryCopy()  # each test has a recovery folder of its own
        # Drawing in software takes most of a test's time, so the canvas is drawn only at its end.
        if not app.canvas.isVisible():  # older napari shows a welcome page in its place
            app.draw()
        qtbot.waitUntil(app.canvas.isValid)
        app.canvas.setUpdatesEnabled(False)
        return app

    def empty(self, app):
        viewer, workspace = self.viewer, app.workspace
        workspace.catch_up()
        app.study._file = OwnFile(revision=app.study.revision)  # so that no work is set aside
        workspace.open(Study())
        viewer.layers.clear()
        app.settle()
        workspace.saver.postpone()
        workspace.messages, workspace.images.chosen = [], BELOW
        viewer.dims.ndisplay, viewer.theme = 2, "dark"
        viewer.dims.order = sorted(viewer.dims.order)
        app.camera.update({"center": (0, 0, 0), "zoom": 1, "mouse_pan": True})
        app.qtbot.wait(1)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert not [*viewer.layers, *workspace.study.sources, *viewer.window.dock_widgets]

    def close(self):
        viewer, self.viewer = self.viewer, None
        if viewer is not None:
            viewer.close()


@pytest.fixture(scope="session")
def _shared_viewer(_display, qapp):
    shared = SharedViewer()
    with pytest.MonkeyPatch.context() as patch:
        # As in napari's own fixture: that thread would only slow the tests.
        patch.setattr("napari._qt.threads.status_checker.StatusChecker.start", lambda *_: None)
        yield shared
        shared.close()


@pytest.fixture
def app(_shared_viewer, qtbot, request):
    """A test that needs the plugin's first moment in a window, or its last, is a `new_viewer`."""
    is_own, failures = "new_viewer" in request.keywords, request.session.testsfailed
    if is_own:
        _shared_viewer.close()
    app = _shared_viewer.open(qtbot)
    yield app
    is_clean = False
    try:
        app.workspace.cancel()
        app.draw()
        for widget in [each for each in app.workspace.widgets if each.host is None]:
            app.close(widget)
            widget.native.deleteLater()
        if not is_own and request.session.testsfailed == failures:
            _shared_viewer.empty(app)
            is_clean = True
    finally:
        if not is_clean:
            _shared_viewer.close()


@pytest.fixture
def cells(app, rng):
    """A Labels layer of 12 cells, 60 pixels apart in rows of 6."""
    return app.viewer.add_labels(cell_image(rng), name="cells")


@pytest.fixture
def curate(app, cells):
    """The "Curate outlines" widget listing `cells` by shape, with a table beside it."""
    app.run("Distance matrix")
    return app.run("Curate outlines", mode="unusual shapes first")
