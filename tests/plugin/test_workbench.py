from xml.etree import ElementTree

import numpy as np
import pytest
from epithelium import clear_tissue, inner_areas, island, skeleton
from qtpy.QtWidgets import QAbstractButton, QFileDialog, QLabel

from napari_elastic_shapes.plugin import jobs
from napari_elastic_shapes.plugin.docks import is_open
from napari_elastic_shapes.plugin.layers import PLUGIN
from napari_elastic_shapes.plugin.widgets.controls import Status
from napari_elastic_shapes.plugin.widgets.workbench.steps import STEPS
from napari_elastic_shapes.study.derived.analysis import Analysed

from helpers import cell_image, write_tiff


def states(bench):
    return {name: each.state.text() for name, each in bench.rail.items() if each.isVisible()}


def go(app, bench, step):
    bench.rail[step].click()
    app.settle()
    return bench.step(step)


@pytest.fixture
def bench(app, plate, monkeypatch):
    """After three actions: the menu, "Open a folder", and the dialog."""
    bench = app.open("Workbench")
    app.settle()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(plate))
    app.press(bench.buttons["Open a folder"])
    return bench


def test_four_more_actions_save_a_figure_of_two_conditions(app, bench, tmp_path, monkeypatch):
    compare = go(app, bench, "Compare")
    app.press(compare.run_button)
    path = app.save_with(compare.buttons["Save figure…"], tmp_path / "figure.svg", monkeypatch)
    texts = {each.text for each in ElementTree.parse(path).findall(".//{*}text")}
    assert {"control", "drug"} <= texts


def test_each_step_says_its_state(app, bench, plate):
    assert states(bench) == {
        "Open": "24 cells in 8 images",
        "Review": "not begun",
        "Compare": "ready to analyse",
        "Classify": "not begun",
        "Export": "table, labels",
    }
    go(app, bench, "Compare")(n_points=30)
    app.settle()
    assert "finding" in states(bench)["Compare"]
    app.study.exclude(app.study.table["id"][:2])
    app.settle()
    assert (states(bench)["Review"], states(bench)["Compare"]) == ("2 excluded", "outdated")

    experiment = go(app, bench, "Open")
    experiment.images.value = plate.parent / "raw"
    app.press(experiment.buttons["Reload files"])
    go(app, bench, "Measure")()
    app.settle()
    assert states(bench)["Measure"] == "1 channel"


def test_findings_come_first_under_one_bar_that_only_rises(app, bench, monkeypatch):
    compare, shares, early = go(app, bench, "Compare"), [], []
    show = Status.show_progress

    def note(status, progress):
        show(status, progress)
        if status is compare.status and progress is not None:
            shares.append(status.bar.value())
            early.append(compare.answer.plain_text and not app.study.results.latest(Analysed))

    monkeypatch.setattr(Status, "show_progress", note)
    # On a fast machine, the work would end before the bar appears or a report gets through.
    compare._patience.setTimeout(0)
    monkeypatch.setattr(jobs, "REPORT_SECONDS", 0)
    app.press(compare.run_button)
    assert any(early)
    assert shares == sorted(shares)
    assert shares[0] < shares[-1]
    app.qtbot.waitUntil(lambda: not compare.status.bar.isVisible())


def test_an_empty_viewer_offers_a_sample(app):
    bench = app.open("Workbench")
    app.settle()
    assert [name for name, each in bench.rail.items() if each.isEnabled()] == ["Open"]
    app.press(bench.buttons["Try a sample"])
    assert states(bench)["Open"] == "240 cells in 6 images"
    assert list(app.viewer.window.dock_widgets) == ["Workbench (Elastic Shapes)"]


def test_a_labels_layer_is_taken_up_at_once(app, cells):
    bench = app.open("Workbench")
    app.settle()
    assert states(bench)["Open"] == "12 cells"
    assert len(go(app, bench, "Review")()) == 12


def test_a_movie_is_counted_in_outlines(app, rng):
    app.viewer.add_labels(np.stack([cell_image(rng)] * 3))
    bench = app.open("Workbench")
    app.settle()
    assert states(bench)["Open"] == "36 outlines"


def test_disagreements_are_reviewed_in_the_workbench_that_is_open(app, cells):
    bench = app.open("Workbench")
    app.settle()
    app.viewer.add_labels(np.where(cells.data == 7, 0, cells.data), name="truth")
    comparing = app.open("Compare segmentations")
    comparing(layer=cells)
    app.press(comparing.review_button)
    assert bench.current == "Review"
    assert bench.step("Review").outcome()["label"].iloc[0] == 7
    assert not is_open(app.viewer, "Curate outlines")


def assert_all_is_in_view(bench):
    parts = [*bench.native.findChildren(QAbstractButton), *bench.native.findChildren(QLabel)]
    shown = [part for part in parts if part.isVisible() and part.text().strip()]
    assert [part.text() for part in shown].count("Save as…") == 1
    for part in shown:
        assert part.visibleRegion().boundingRect() == part.rect(), part.text()
        if isinstance(part, QLabel) and part.wordWrap():
            assert part.height() >= part.heightForWidth(part.width()), part.text()
        else:
            assert part.width() >= part.fontMetrics().horizontalAdvance(part.text()), part.text()


@pytest.mark.new_viewer
def test_nothing_is_clipped_and_there_is_one_save(app):
    bench = app.open("Workbench")
    app.viewer.open_sample(PLUGIN, "crawling_cells")
    app.settle()
    app.study.configure(n_points=30)
    assert list(states(bench)) == list(STEPS)
    for theme in "light", "dark":
        app.viewer.theme = theme
        for name in STEPS:
            step = go(app, bench, name)
            if theme == "light" and name not in ("Open", "Export"):
                app.press(step.run_button)
            assert step.scroller.verticalScrollBar().maximum() == 0, name
            assert_all_is_in_view(bench)
    window = app.viewer.window._qt_window
    assert (window.width(), window.height()) == (1366, 768)


def test_opening_the_same_masks_with_images_keeps_the_work(app, bench, plate):
    app.study.exclude(app.study.table["id"][0])
    experiment = go(app, bench, "Open")
    experiment.images.value = plate.parent / "raw"
    app.press(experiment.run_button)
    assert (states(bench)["Review"], app.study.channels) == ("1 excluded", ["intensity"])
    experiment.masks.value = plate / "drug"
    assert experiment.images.value is None


def test_the_gallery_leaves_the_window_its_height(app, bench):
    app.viewer.layers.selection.active = app.viewer.layers[0]  # labels have the most controls
    app.press(bench.buttons["Gallery"])
    window = app.viewer.window._qt_window
    assert (window.width(), window.height()) == (1366, 768)


def test_the_shares_of_classes_are_plotted(app, bench):
    ids = app.study.table["id"]
    app.study.mark(ids[:3], "three")
    app.study.mark(ids[-3:], "five")
    go(app, bench, "Classify")
    compare = go(app, bench, "Compare")
    compare(n_points=30)
    compare.findings.view.value = "The share of each class"
    assert compare.findings.caption.text().startswith("The share of five cells is 100% in drug")
    go(app, bench, "Classify")
    assert not app.viewer.layers["Mean shapes"].visible
    go(app, bench, "Compare")
    assert app.viewer.layers["Mean shapes"].visible


def test_one_click_chooses_a_reading_for_the_whole_folder(app, bench, plate, tmp_path):
    experiment = bench.step("Open")
    assert not experiment.readings.isVisible()
    folder = tmp_path / "rings"
    folder.mkdir()
    for name in "abc":
        write_tiff(folder / f"{name}.tif", 255 * skeleton(island(clear_tissue())))
    whole = len(inner_areas(clear_tissue()))
    experiment(masks=folder)
    app.settle()
    options = experiment.readings.options
    assert options["First guess"].text() == f"First guess: {whole} cells"
    assert options["Bright objects"].text() == "Bright objects: 1 cell"
    for name, count in ("Bright objects", 3), ("First guess", 3 * whole), ("Bright objects", 3):
        options[name].click()
        app.settle()
        assert (len(app.study.table), options[name].isChecked()) == (count, True)
        assert options[name].isVisible()

    experiment(masks=plate)  # the choice does not pass on to other files
    app.settle()
    assert (len(app.study.table), experiment.readings.isVisible()) == (24, False)
