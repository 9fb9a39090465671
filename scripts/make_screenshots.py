"""Make the screenshots in docs/images, by the tutorials' steps. With no display, use xvfb-run."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import tifffile
from matplotlib.figure import Figure
from skimage.segmentation import expand_labels, find_boundaries

import napari_elastic_shapes as es
from napari_elastic_shapes.io.samples import sample_path
from napari_elastic_shapes.plugin.widgets.curate import SIMILAR
from napari_elastic_shapes.plugin.widgets.matrix import CLUSTERS
from napari_elastic_shapes.report.image_charts import draw_average, size_for

from stage import FOLDER, Stage


def photograph_page(page, picture):
    """With Chromium, which must be on the PATH."""
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    flags += ["--window-size=1050,1000", f"--screenshot={picture}", "--user-data-dir=browser"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    subprocess.run(["chromium", *flags, page.absolute().as_uri()], check=True, capture_output=True)


def compare():
    with Stage("nuclei") as stage:
        stage.run("Extract outlines")
        stage.viewer.fit_to_view()
        stage.shoot("outlines")
        stage.run("Distance matrix", smoothing=4, sorting=CLUSTERS)
        stage.shoot("matrix")
        stage.run("Compare pair", first="159", second="35", morph=50)
        stage.shoot("pair")


def curate():
    with Stage("thresholded_nuclei") as stage:
        layers = {name: stage.viewer.layers[name] for name in ("threshold", "true labels")}
        widget = stage.run_step("Review")
        for button in "Next", "Exclude", "Exclude", "Accept":
            stage.press(widget, button)
        stage.shoot("queue")
        stage.press(widget, "Accept")
        widget.bulk.repair.native.click()
        stage.settle()
        stage.run(
            "Compare segmentations", layer=layers["threshold"], reference=layers["true labels"]
        )
        stage.viewer.fit_to_view()
        stage.shoot("segmentations")


def treatment():
    es.write_sample("experiment")
    with Stage() as stage:
        folders = {"masks": "experiment/masks", "images": "experiment/images"}
        widget = stage.run_step("Open", **folders)
        widget.pattern.value = "{condition}_{day}"
        stage.press(widget, "Pattern")
        for name, folder in folders.items():
            widget[name].line_edit.value = folder  # in place of the absolute path
        stage.shoot("experiment")
        widget = stage.run_step("Compare", block="day")
        stage.shoot("analysis")
        widget.tabs.setCurrentIndex(1)
        stage.press(widget, "Gallery")
        stage.run("Gallery", by="cluster", equal_to=2)
        stage.shoot("gallery")
        stage.study.report("results")
    photograph_page(Path("results/report.html"), FOLDER / "report.png")


def show_average_cell(stage):
    es.write_sample("stained")
    folders = {"masks": "stained/cells", "images": "stained/images", "nuclei": "stained/nuclei"}
    widget = stage.run_step("Open", **folders)
    widget.pattern.value = "{condition}_{day}"
    stage.press(widget, "Pattern")
    widget = stage.run_step("Measure")
    stage.settle()
    widget.channel.value, widget.relative.value = "actin", True
    widget.tabs.setCurrentIndex(1)
    widget.average_button.native.click()


def inside():
    with Stage() as stage:
        show_average_cell(stage)
        stage.shoot("average")
        average = stage.study.average_cell("actin", "condition", "day")
    figure = Figure(size_for(average), layout="constrained")
    draw_average(figure, average)
    figure.savefig(FOLDER / "average_figure.png", dpi=90)


def show_kymographs(stage):
    es.write_sample("crawling")
    stage.run_step("Open", masks="crawling/masks", images="crawling/images")
    widget = stage.run_step("Time")
    stage.select("t0_1")
    stage.settle()
    widget.edge.go_to(38, 94)
    stage.viewer.fit_to_view()


def motion():
    with Stage() as stage:
        show_kymographs(stage)
        stage.shoot("kymograph")


def similar():
    with Stage("cells") as stage:
        widget = stage.run_step("Review")
        stage.study.exclude("1")
        stage.viewer.fit_to_view()
        stage.viewer.theme = "light"
        stage.select("20")
        widget.mode.value = SIMILAR
        stage.shoot("similar")
        stage.viewer.theme = "dark"


def classes():
    with Stage("cells") as stage:
        stage.run_step("Classify")
        truth = pd.read_csv(sample_path("cells_truth.csv"))
        truth = truth[truth["label"].astype(str).isin(stage.study.ids)]
        for population, cells in truth.groupby("population"):
            stage.study.mark(cells["label"][-4:], population)
        stage.viewer.fit_to_view()
        stage.shoot("classify")


def reading():
    labels = tifffile.imread(sample_path("cells_labels.tif"))
    drawn = find_boundaries(expand_labels(labels, 14), mode="inner")
    Path("outlines").mkdir()
    tifffile.imwrite("outlines/field_1.tif", 255 * drawn.astype("uint8"))
    with Stage() as stage:
        widget = stage.run_step("Open", masks=Path("outlines"))
        widget.masks.line_edit.native.setText("outlines")  # and not this computer's whole path
        stage.shoot("reading")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for make in compare, curate, treatment, inside, motion, similar, classes, reading:
            make()
