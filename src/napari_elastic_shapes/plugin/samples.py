"""File > Open Sample."""

from typing import Any

import pandas as pd
import tifffile
from scipy import ndimage

from ..io.samples import sample_path
from .polygons import OUTLINE_COLOUR

LayerData = tuple[Any, dict[str, Any], str]


def synthetic_cells() -> list[LayerData]:
    image, labels = (tifffile.imread(sample_path(f"cells_{k}.tif")) for k in ("image", "labels"))
    truth = pd.read_csv(sample_path("cells_truth.csv"), keep_default_na=False)
    features = truth.rename(columns={"label": "index"})
    return [
        (image, {"name": "synthetic image"}, "image"),
        (labels, {"name": "synthetic cells", "features": features, "opacity": 0.35}, "labels"),
    ]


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
