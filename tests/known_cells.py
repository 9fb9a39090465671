"""Six synthetic cells whose pixels and polygons are known, and ways to write them."""

import json
import warnings

import numpy as np
import pytest
from skimage.draw import polygon

import napari_elastic_shapes as es

from helpers import polar

SHAPE = (110, 165)


def polygons(seed=0):
    """Rows and columns. Each is larger than the one before, so its area tells which it is."""
    rng = np.random.default_rng(seed)
    rings = []
    for index in range(6):
        radius, arms, phase = 11 + 1.7 * index, 2 + index % 3, rng.uniform(0, 7)
        ring = polar(lambda t, r=radius, k=arms, p=phase: r * (1 + 0.15 * np.cos(k * t + p)), 40)
        rings.append((ring + 55 * (np.array(divmod(index, 3)) + 0.5)).round(2))
    return rings


def labels(seed=0):
    image = np.zeros(SHAPE, np.uint8)
    for label, ring in enumerate(polygons(seed), start=1):
        image[polygon(*ring.T, SHAPE)] = label
    return image


def area_of(ring):
    rows, columns = ring.T
    return abs(rows @ np.roll(columns, 1) - columns @ np.roll(rows, 1)) / 2


PIXEL_AREAS = np.bincount(labels().ravel())[1:].tolist()
POLYGON_AREAS = [area_of(ring) for ring in polygons()]


def read(path, **keywords):
    """The outlines. Tests that use this check the notes, which hold every warning."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return es.read_outlines(path, **keywords)


def said(outlines):
    return " ".join(outlines.notes)


def assert_are_the_cells(table, areas=PIXEL_AREAS, rel=0.005):
    assert sorted(table["area"]) == pytest.approx(sorted(areas), rel=rel)


def xy(ring):
    """As ImageJ, QuPath, COCO and labelme count."""
    return (ring[:, ::-1] + 0.5).tolist()


def feature(ring, **properties):
    geometry = {"type": "Polygon", "coordinates": [xy(ring) + xy(ring)[:1]]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def write_json(path, document):
    path.write_text(json.dumps(document))
    return path


def vertex_lines(rings, line):
    """`line` makes the text of a vertex from its outline's position, x and y."""
    return "".join(f"{line(at, x, y)}\n" for at, ring in enumerate(rings) for y, x in ring.tolist())
