"""Synthetic fields of cells with nuclei and two channels, and a way to write them."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from skimage.draw import disk, polygon

import napari_elastic_shapes as es

from helpers import blob, label_image, polar, turned

NAMES = ["dna", "actin"]


class Stained(NamedTuple):
    cells: np.ndarray
    nuclei: np.ndarray
    image: np.ndarray

    def means(self, channel):
        labels = range(1, self.cells.max() + 1)
        return [self.image[channel][self.cells == label].mean() for label in labels]

    def nucleus_areas(self):
        """By cell."""
        return np.bincount(self.cells[self.nuclei > 0])[1:]

    def study(self, **keywords):
        cells, nuclei, image = ({"a": each} for each in self)
        return es.Study.from_labels(cells, image, nuclei=nuclei, channels=NAMES, **keywords)


def centre(label):
    return (np.array(divmod(label - 1, 6)) + 0.5) * 60


def stained(rng, count=12):
    """Cells 60 pixels apart in rows of 6. The nuclei have other numbers than their cells."""
    cells = label_image([blob(rng, roughness=0.08) for _ in range(count)], radius=18)
    nuclei = np.zeros_like(cells)
    for label, number in enumerate(rng.permutation(count) + 1, start=1):
        nuclei[disk(centre(label) + rng.uniform(-2, 2, 2), rng.uniform(5, 8))] = number
    actin = np.append(0, rng.uniform(100, 300, count))[cells]
    image = rng.poisson(20 + np.stack([400 * (nuclei > 0), actin])).astype(np.uint16)
    return Stained(cells.astype(np.uint16), nuclei.astype(np.uint16), image)


def write(path, pixels, **metadata):
    """`metadata` makes it an ImageJ file."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    options = {"imagej": True, "metadata": metadata} if metadata else {}
    tifffile.imwrite(path, pixels, photometric="minisblack", **options)


def write_fields(rng, cells="cells/{}.tif", images="raw/{}.tif", nuclei="nuclei/{}.tif", count=2):
    """With {channel} in its name, the image has a file for each channel."""
    fields = {f"xy{number + 1}": stained(rng) for number in range(count)}
    for name, field in fields.items():
        write(cells.format(name), field.cells)
        if nuclei:
            write(nuclei.format(name), field.nuclei)
        if images and "{channel}" in images:
            for channel, plane in zip(NAMES, field.image, strict=True):
                write(images.format(name, channel=channel), plane)
        elif images:
            write(images.format(name), field.image, axes="CYX", Labels=NAMES)
    return list(fields.values())


def quietly(function, *arguments, **keywords):
    """For tests that check the notes, which hold every warning."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*arguments, **keywords)


# A tadpole with a forked tail, so that it has one front and one left side.
TADPOLE = polar(lambda t: 1 + 0.5 * np.exp(-(((t - 2.2) / 0.25) ** 2)), 300) * [45, 15]
TADPOLE[:, 1] *= 1 + 0.5 * TADPOLE[:, 0] / 45
SPOT, SIDE = np.array([[24.0, 4.0]]), 150


def bent_cell(rng, least, most, sigma=4):
    """Its labels, and an image with a spot of height 100 at one place. It is bent by degrees."""
    curvature, angle = np.radians(rng.uniform(least, most)) / 90, rng.uniform(0, 7)

    def moved(points):
        radii, along = 1 / curvature - points[:, 1], curvature * points[:, 0]
        bent = np.column_stack([radii * np.sin(along), 1 / curvature - radii * np.cos(along)])
        return turned(bent, angle) + SIDE / 2

    labels = np.zeros((SIDE, SIDE), int)
    labels[polygon(*moved(TADPOLE).T)] = 7
    squares = ((np.indices(labels.shape) - moved(SPOT).reshape(2, 1, 1)) ** 2).sum(axis=0)
    return labels, 10 + 100 * np.exp(-squares / (2 * sigma**2))
