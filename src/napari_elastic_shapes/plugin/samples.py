"""File > Open Sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import tifffile
from scipy import ndimage

from ..io.samples import sample_path
from ..samples import crawling
from ..samples.experiment import Dish, make_dishes
from ..samples.nuclei import CREDIT, Nuclei, load_nuclei
from ..samples.stained import CHANNELS, StainedDish, make_stained_dishes
from ..study.edits.conditions import set_conditions
from ..study.edits.sources import rescale
from ..study.study import Study
from .polygons import OUTLINE_COLOUR
from .study_reader import LayerData, layers_of_study


def synthetic_cells() -> list[LayerData]:
    image, labels = (tifffile.imread(sample_path(f"cells_{k}.tif")) for k in ("image", "labels"))
    truth = pd.read_csv(sample_path("cells_truth.csv"), keep_default_na=False)
    features = truth.rename(columns={"label": "index"})
    return [
        (image, {"name": "synthetic image"}, "image"),
        (labels, {"name": "synthetic cells", "features": features, "opacity": 0.35}, "labels"),
    ]


def _with_true_labels(nuclei: Nuclei, visible: bool) -> list[LayerData]:
    style = {"name": "true labels", "opacity": 0.35, "visible": visible}
    return [
        (nuclei.image, {"name": "nuclei", "metadata": {"credit": CREDIT}}, "image"),
        (nuclei.true_labels, style, "labels"),
    ]


def real_nuclei() -> list[LayerData]:
    return _with_true_labels(load_nuclei(), visible=True)


def thresholded_nuclei() -> list[LayerData]:
    """The true labels come too, hidden, to judge the repairs by."""
    nuclei = load_nuclei()
    return [
        *_with_true_labels(nuclei, visible=False),
        (nuclei.threshold_labels, {"name": "threshold", "opacity": 0.35}, "labels"),
    ]


def _paired_repeats(study: Study, dishes: Sequence[Dish | StainedDish]) -> list[LayerData]:
    for dish in dishes:
        values = {study.document.source(dish.name): {"condition": dish.condition, "day": dish.day}}
        # Neither work to save, nor a step to undo.
        study.perform(
            replace(set_conditions(study.document, values), description="", is_work=False)
        )
    study.configure(group="condition", block="day")
    return layers_of_study(study, [])


def synthetic_experiment() -> list[LayerData]:
    dishes = make_dishes()
    study = Study.from_labels(
        {dish.name: dish.labels for dish in dishes}, {dish.name: dish.image for dish in dishes}
    )
    return _paired_repeats(study, dishes)


def stained_cells() -> list[LayerData]:
    dishes = make_stained_dishes()
    study = Study.from_labels(
        {dish.name: dish.cells for dish in dishes},
        {dish.name: dish.image for dish in dishes},
        nuclei={dish.name: dish.nuclei for dish in dishes},
        channels=CHANNELS,
    )
    return _paired_repeats(study, dishes)


def crawling_cells() -> list[LayerData]:
    movie = crawling.make_crawling_cells()
    study = Study.from_labels(
        {"crawling cells": movie.labels},
        {"crawling cells": movie.image},
        channels=crawling.CHANNELS,
        interval=crawling.INTERVAL,
    )
    study.perform(rescale(study.sources, crawling.PIXEL_SIZE * np.eye(2), "µm"))
    return layers_of_study(study, [])


def paper_curves() -> list[LayerData]:
    curves = pd.read_csv(sample_path("paper_curves.csv")).groupby(["id", "name"])
    style = {
        "name": "synthetic curves",
        "shape_type": "polygon",
        "features": pd.DataFrame(list(curves.groups), columns=["label", "name"]),
        "text": {"string": "{label}: {name}", "color": "gray", "size": 9},
        "face_color": "transparent",
        "edge_color": OUTLINE_COLOUR,
        "edge_width": 2,
    }
    return [([curve[["y", "x"]].to_numpy() for _, curve in curves], style, "shapes")]


def coins() -> list[LayerData]:
    """scikit-image's photograph of Greek coins (Brooklyn Museum), segmented by watershed."""
    from skimage import data, filters, morphology, segmentation

    image = data.coins()
    seeds = (image < 30) + 2 * (image > 150)
    metal = ndimage.binary_fill_holes(segmentation.watershed(filters.sobel(image), seeds) == 2)
    labels = ndimage.label(ndimage.binary_opening(metal, morphology.disk(4)))[0]
    return [
        (image, {"name": "coins image"}, "image"),
        (labels, {"name": "coins", "opacity": 0.35}, "labels"),
    ]
