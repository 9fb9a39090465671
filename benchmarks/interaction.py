"""How the widgets feel, in a real viewer. With no display, run it under xvfb-run.

Time on the GUI thread is split in three: drawing, which is napari's and Qt's and depends on the
graphics card; Python's garbage collector, which stops all threads; and the rest, counted as ours.
"""

import gc
import os
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import napari
import numpy as np
import psutil
import tifffile
from qtpy.QtCore import QEvent, QTimer
from qtpy.QtWidgets import QApplication
from skimage.filters import gaussian, threshold_otsu
from skimage.measure import label

from napari_elastic_shapes.plugin.layers import camera_of, canvas_of
from napari_elastic_shapes.plugin.widgets.curate import UNUSUAL
from napari_elastic_shapes.plugin.workspace import Workspace

import common

LOOKING_SECONDS = 1.5  # at each cell, before a key is pressed


class TimedApplication(QApplication):
    """Records how long each outermost event holds the GUI thread."""

    depth = 0
    collected = 0.0

    def on_collection(self, phase, _):
        if phase == "start":
            self.began = time.perf_counter()
        else:
            self.pauses.append(time.perf_counter() - self.began)
            self.collected += self.pauses[-1]

    def reset(self):
        self.ours, self.drawing, self.pauses = [0.0], [0.0], [0.0]

    def notify(self, receiver, event):
        drawn = event.type() in (QEvent.Type.UpdateRequest, QEvent.Type.Paint, QEvent.Type.Expose)
        start, self.depth = time.perf_counter() - self.collected, self.depth + 1
        try:
            return super().notify(receiver, event)
        finally:
            self.depth -= 1
            if not self.depth:
                held = time.perf_counter() - self.collected - start
                (self.drawing if drawn else self.ours).append(held)


def mosaic(outlines, count, side):
    """A label image of the cells on a grid, each scaled to fit `side` pixels."""
    rng, columns = np.random.default_rng(0), int(np.ceil(np.sqrt(count)))
    labels = np.zeros((columns * side + 2,) * 2, np.uint16)
    for k in range(count):
        outline = common.turned(outlines[k % len(outlines)], rng.uniform(0, 7))
        pixels = np.argwhere(
            common.rasterised(outline * (side - 6) / np.ptp(outline, 0).max(), rng)
        )
        labels[tuple((pixels + np.multiply(divmod(k, columns), side) + 1).T)] = k + 1
    return labels


def until(condition):
    start = time.perf_counter()
    while True:
        QApplication.processEvents()
        if condition():
            return time.perf_counter() - start
        time.sleep(0.002)


def open_viewer(labels):
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    layer = viewer.add_labels(labels)
    names = "Curate outlines", "Distance matrix"
    docks = [viewer.window.add_plugin_dock_widget("napari-elastic-shapes", n) for n in names]
    return viewer, layer, Workspace.of(viewer), *(widget for _, widget in docks)


def with_650(cells):
    viewer, layer, workspace, curate, _ = open_viewer(mosaic(cells, 650, 80))
    curate.mode.value = UNUSUAL
    study, end = workspace.study, time.perf_counter() + 2
    until(lambda: time.perf_counter() > end)
    application.reset()
    QTimer.singleShot(0, curate.run)
    took = until(lambda: workspace.settled and study.distances is not None)
    common.row(f"{len(study.listing.outlines)} cells: full computation", f"{took:.1f}")
    common.row("… longest hold on the GUI thread, ours", f"{max(application.ours):.3f}")
    common.row("… longest drawing", f"{max(application.drawing):.3f}")
    common.row("… longest garbage collection", f"{max(application.pauses):.3f}")

    strokes = []
    for key, outline in list(study.listing.outlines.items())[::65]:
        layer.paint(outline.pixels[0], study.cell(key).label)
        before = study.distances
        strokes.append(until(lambda before=before: study.distances is not before))
        until(lambda: workspace.settled)
    common.row(
        "Stroke to updated table: median, worst", f"{np.median(strokes):.3f}, {max(strokes):.3f}"
    )

    study.configure(reflection=True)
    until(lambda: (workspace.distance_keeper.runner.progress or (0, 0))[1] > 5000)
    start = time.perf_counter()
    curate.cancel()
    until(lambda: not any("elastic-shapes" in each.name for each in threading.enumerate()))
    common.row("Cancel, until every thread has stopped", f"{time.perf_counter() - start:.3f}")
    viewer.close()


def thresholded_nuclei():
    """Real thresholded nuclei on their image, in tiles that differ by a turn and a threshold."""
    image = tifffile.imread(common.data("stardist", "img2d.tif"))
    smooth = gaussian(image.astype(float), 1)
    turns = np.arange(25).reshape(5, 5)
    limits = threshold_otsu(smooth) * np.linspace(0.85, 1.1, 25)
    masks = [[np.pad(np.rot90(smooth > limits[k], k), 2) for k in row] for row in turns]
    images = [[np.pad(np.rot90(image, k), 2) for k in row] for row in turns]
    return label(np.block(masks)), np.block(images)


def ranked(labels, image):
    """A viewer with its queue, and the seconds until that was usable."""
    viewer, _, workspace, curate, _ = open_viewer(labels)
    viewer.add_image(image)
    viewer.layers.move(1, 0)
    start = time.perf_counter()
    curate.run()
    until(lambda: curate.queue.cells.values)
    first = time.perf_counter() - start
    until(lambda: workspace.settled)
    return viewer, curate, first


def with_2000():
    viewer, curate, _ = ranked(*thresholded_nuclei())
    study, previewing = curate.study, curate.workspace.preview
    curate.step(1)
    times = {"Keep or Exclude": [], "Accept": [], "Keep or Exclude, with drawing": []}
    for turn in range(60):
        drawn = turn >= 45
        canvas_of(viewer).setUpdatesEnabled(drawn)
        end = time.perf_counter() + LOOKING_SECONDS
        until(lambda end=end: time.perf_counter() > end)
        until(lambda: previewing.settled)
        accepts = turn % 3 == 0 and not drawn and previewing.shown is not None
        decide = partial(curate.decide, ("keep", "exclude")[turn % 2])
        before = study.selection
        start = time.perf_counter()
        QTimer.singleShot(0, curate.repairs.accept if accepts else decide)
        until(lambda before=before: study.selection != before and previewing.settled)
        kind = list(times)[2 if drawn else int(accepts)]
        times[kind].append(time.perf_counter() - start)
    for kind, seconds in times.items():
        what = f"{kind}: to the next suggestion, median and worst"
        common.row(what, f"{np.median(seconds):.3f}, {max(seconds):.3f}")
    viewer.close()


def with_clumps():
    """A low threshold joins dozens of nuclei. No key waits, so nothing is suggested ahead."""
    image = np.tile(tifffile.imread(common.data("stardist", "img2d.tif")), (2, 2))
    smooth = gaussian(image.astype(float), 1)
    limits = threshold_otsu(smooth) * np.kron([[1, 1], [0.6, 0.7]], np.ones((512, 512)))
    viewer, curate, _ = ranked(label(np.pad(smooth > limits, 2)), np.pad(image, 2))
    study, previewing = curate.study, curate.workspace.preview
    picker = curate.workspace.picker
    canvas_of(viewer).setUpdatesEnabled(False)
    areas = {key: outline.sizes["area"] for key, outline in study.listing.outlines.items()}
    largest, shown, suggested = sorted(areas, key=areas.get)[-8:], [], []
    for key in largest:
        until(lambda: curate.workspace.settled)
        QTimer.singleShot(0, partial(study.select, [key]))
        shown.append(until(lambda key=key: study.selection == (key,) and picker.settled))
        suggested.append(shown[-1] + until(lambda: previewing.settled))
    accepted = []
    for key in filter(study.document.has_outline, largest):
        study.select([key])
        until(lambda: curate.workspace.settled)
        QTimer.singleShot(0, curate.repairs.accept)
        accepted.append(until(lambda key=key: study.selection != (key,) and picker.settled))
    cells = [areas[key] / np.median(list(areas.values())) for key in largest]
    what = f"8 clumps of {min(cells):.0f} to {max(cells):.0f} cells: on show, median and worst"
    for name, seconds in (what, shown), ("… its suggestion", suggested), ("… Accept", accepted):
        common.row(name, f"{np.median(seconds):.3f}, {max(seconds):.3f}")
    viewer.close()


def with_100_000(folder):
    """Synthetic: stretched copies of real nuclei, in one image of 16,384 pixels square."""
    fields = sorted((common.plate(100_000) / "masks").iterdir())[:63]
    planes = [tifffile.imread(path).astype(np.uint32) for path in [*fields, fields[0]]]
    planes = [plane + (plane > 0) * np.uint32(4096 * at) for at, plane in enumerate(planes)]
    slide = np.block([planes[at : at + 8] for at in range(0, 64, 8)])
    tifffile.imwrite(folder / "slide.tif", slide, tile=(512, 512), compression="zstd")
    del planes, slide
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    _, widget = viewer.window.add_plugin_dock_widget("napari-elastic-shapes", "Experiment")
    workspace, camera = widget.workspace, camera_of(viewer)
    widget.masks.value = folder
    QTimer.singleShot(0, widget.run)
    took = until(lambda: workspace.study.sources and workspace.settled)
    outlines = workspace.study.listing.outlines
    common.row(f"Opening one image of {len(outlines):,} cells", f"{took:.1f}")

    def timed(what, actions):
        ours, drawing, whole = [], [], []
        for action in actions:
            application.reset()
            QTimer.singleShot(0, action)
            end = time.perf_counter() + 0.02
            whole.append(until(lambda end=end: time.perf_counter() > end and workspace.settled))
            ours.append(max(application.ours))
            drawing.append(max(application.drawing))
        figures = (f"{np.median(each):.3f}" for each in (ours, drawing, whole))
        common.row(f"{what}: longest hold, longest drawing, until settled", ", ".join(figures))

    def click(key):
        centre = outlines[key].pixels.mean(axis=0)
        workspace.study.select([workspace.picker.cell_at(centre)])

    places = [(0, 4000 + 300 * step, 5000 + 200 * step) for step in range(10)]
    pans = [partial(setattr, camera, "center", place) for place in places]
    timed("… panning from afar", pans)
    camera.zoom = 1
    timed("… panning among outlines", pans)
    timed("… selecting a cell", [partial(click, key) for key in list(outlines)[5000::10_000]])
    return viewer


def with_5000(cells):
    viewer, _, workspace, curate, matrix = open_viewer(mosaic(cells, 5000, 40))
    study = workspace.study
    study.configure(metric="rigid")  # the table is the same, and the wait shorter
    curate.mode.value = UNUSUAL
    matrix.run()
    curate.run()
    until(lambda: workspace.settled and study.distances is not None)
    viewer.window.remove_dock_widget(matrix.native)
    start = time.perf_counter()
    _, matrix = viewer.window.add_plugin_dock_widget("napari-elastic-shapes", "Distance matrix")
    matrix.table.grab()
    size = matrix.table.model().rowCount()
    common.row(f"Opening the table of {size:,} × {size:,}", f"{time.perf_counter() - start:.3f}")

    ours, drawing = [], []
    for key in list(study.listing.outlines)[250::500]:
        until(lambda: workspace.settled)
        application.reset()
        direct = common.seconds(lambda key=key: study.select([key]))
        end = time.perf_counter() + 0.05
        until(lambda end=end: time.perf_counter() > end)
        ours.append(direct + sum(application.ours))
        drawing.append(sum(application.drawing))
    common.row("Selecting a cell, ours: median, worst", f"{np.median(ours):.3f}, {max(ours):.3f}")
    common.row("… drawing after it: median", f"{np.median(drawing):.3f}")
    viewer.close()


def with_500_files(cells, folder):
    """Each is 1,024 pixels square and holds 25 cells."""
    fields = [np.pad(mosaic(cells[25 * k :], 25, 200), 11) for k in range(20)]
    for number in range(500):
        path = folder / ("control", "drug")[number % 2] / f"field{number:03}.tif"
        path.parent.mkdir(exist_ok=True)
        tifffile.imwrite(path, fields[number % 20], compression="zlib")
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    _, widget = viewer.window.add_plugin_dock_widget("napari-elastic-shapes", "Experiment")
    workspace, end = widget.workspace, time.perf_counter() + 2
    until(lambda: time.perf_counter() > end)
    widget.masks.value = folder
    memory = psutil.Process().memory_info().rss
    application.reset()
    QTimer.singleShot(0, widget.run)
    took = until(lambda: workspace.study.sources and workspace.settled)
    grown = psutil.Process().memory_info().rss - memory
    count = len(workspace.study.listing.outlines)
    common.row(f"Opening 500 files with {count:,} cells", f"{took:.1f}")
    common.row("… longest hold on the GUI thread, ours", f"{max(application.ours):.3f}")
    common.row("… longest garbage collection", f"{max(application.pauses):.3f}")
    common.row("… memory gained ÷ their pixels", f"{grown / (500 * fields[0].nbytes):.2f}")
    common.row("… layers", len(viewer.layers))

    switches = []
    for row in range(25, 500, 50):
        start = time.perf_counter()
        widget.table.setCurrentIndex(widget.table.model().index(row, 0))
        switches.append(time.perf_counter() - start)
        until(lambda: workspace.settled)
    worst = max(switches)
    common.row("Going to another field: median, worst", f"{np.median(switches):.3f}, {worst:.3f}")
    application.reset()
    QTimer.singleShot(0, widget.from_folders)
    until(lambda: workspace.study.unsaved and workspace.saver.copy_is_current)
    common.row("Conditions and a recovery copy: longest hold, ours", f"{max(application.ours):.3f}")
    viewer.close()


if __name__ == "__main__":
    scratch = tempfile.TemporaryDirectory()
    os.environ["ELASTIC_SHAPES_RECOVERY"] = str(Path(scratch.name, ".recovery"))
    application = TimedApplication([])
    application.reset()
    gc.callbacks.append(application.on_collection)
    common.describe_machine()
    common.heading("Interaction", "What", "Seconds")
    osteosarcoma = common.osteosarcoma()[0]
    parts = {
        "650": lambda: with_650(osteosarcoma),
        "queue": with_2000,
        "clumps": with_clumps,
        "5000": lambda: with_5000(osteosarcoma),
        "slide": lambda: with_100_000(Path(tempfile.mkdtemp(dir=scratch.name))).close(),
        "files": lambda: with_500_files(osteosarcoma, Path(tempfile.mkdtemp(dir=scratch.name))),
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
