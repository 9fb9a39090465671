"""Extraction against scikit-image's `regionprops_table`, on synthetic images of many cells."""

import numpy as np
from skimage.measure import regionprops_table

import napari_elastic_shapes as es

import common

SIDE = 32


def image_of(rows, columns):
    rng, (y, x) = np.random.default_rng(0), np.indices((SIDE, SIDE)) - SIDE / 2
    labels = np.zeros((rows, SIDE, columns, SIDE), np.int32)
    for label, (row, column) in enumerate(np.ndindex(rows, columns), start=1):
        edge = rng.uniform(8, 12) + 2 * np.cos(rng.integers(2, 5) * np.arctan2(y, x) + label)
        labels[row, :, column] = label * (np.hypot(y, x) < edge)
    return labels.reshape(rows * SIDE, columns * SIDE)


common.describe_machine()
es.extract_outlines(image_of(2, 2))
common.heading(
    "Extraction", "Cells", "Ours, s", "`regionprops_table`, s", "Ratio", "Ours, µs a cell"
)
for shape in (50, 50), (125, 200):
    image, count = image_of(*shape), np.prod(shape)
    ours = common.seconds(lambda image=image: es.extract_outlines(image), 2)
    theirs = common.seconds(
        lambda image=image: regionprops_table(image, properties=("area", "perimeter")), 2
    )
    common.row(
        f"{count:,}",
        f"{ours:.2f}",
        f"{theirs:.2f}",
        f"{ours / theirs:.2f}",
        f"{ours / count * 1e6:.0f}",
    )
