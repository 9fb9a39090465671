"""Synthetic shapes and label images for tests."""

import numpy as np
from skimage.draw import polygon

SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


def polar(radius, count=200):
    angles = np.arange(count) * 2 * np.pi / count
    return (radius(angles) * np.array([np.cos(angles), np.sin(angles)])).T


def circle(count=200):
    return polar(np.ones_like, count)


def ellipse(ratio, count=200):
    return circle(count) * [ratio, 1]


def star(arms, depth=0.3, count=240):
    return polar(lambda angles: 1 + depth * np.cos(arms * angles), count)


def blob(rng, count=150, roughness=0.25):
    orders = np.arange(2, 9)[:, None]
    sizes = rng.normal(0, roughness, orders.shape) / orders**0.7
    phases = rng.uniform(0, 2 * np.pi, orders.shape)
    return polar(lambda angles: np.exp((sizes * np.cos(orders * angles + phases)).sum(0)), count)


def turned(points, angle):
    """Turned from the row axis towards the column axis."""
    return points @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def disguised(points, rng, turn=True):
    """The same polygon moved, turned, scaled, restarted, perhaps reversed, with repeats."""
    points = np.roll(points, rng.integers(len(points)), axis=0)[:: rng.choice([1, -1])]
    points = np.repeat(points, rng.integers(1, 3, len(points)), axis=0)
    points = turned(points, rng.uniform(0, 7) * turn)
    return points * rng.uniform(0.1, 50) + rng.normal(0, 100, 2)


def label_image(shapes, radius=14, cell=60, columns=6):
    """The shapes drawn on a grid, labelled from 1."""
    labels = np.zeros((-(-len(shapes) // columns) * cell, columns * cell), np.int32)
    for index, shape in enumerate(shapes):
        centre = (np.array(divmod(index, columns)) + 0.5) * cell
        labels[polygon(*(shape * radius + centre).T, labels.shape)] = index + 1
    return labels


def cell_image(rng, count=12):
    return label_image([blob(rng, roughness=0.12) for _ in range(count)])


def shown_matrix(widget):
    """The numbers and headings in a "Distance matrix" widget's table."""
    entries = widget.table.entries
    names = [entries.names[row] for row in entries.order]
    return entries.matrix[np.ix_(entries.order, entries.order)], names


def write_cells(path, cells):
    """A table of vertices, from (points, columns) for each cell."""
    import pandas as pd

    tables = [
        pd.DataFrame({"id": number, "x": points[:, 1], "y": points[:, 0], **columns})
        for number, (points, columns) in enumerate(cells, start=1)
    ]
    pd.concat(tables).to_csv(path, index=False)
    return path


def paired_repeats(rng, area_ratio=0.8, cells=25):
    """Three days of very different sizes, each with a dish of control and of treated cells."""
    for day, of_day in ("mon", 20), ("tue", 26), ("wed", 33):
        for group, ratio in ("control", 1), ("treated", area_ratio):
            for _ in range(cells):
                size = of_day * (ratio * rng.lognormal(0, 0.03)) ** 0.5
                yield size * blob(rng, 40, 0.06), {"drug": group, "day": day}


def read_exactly(source, **options):
    """A CSV file, without the error in the last digit that older pandas makes by default."""
    import pandas as pd

    if pd.__version__.startswith(("2.", "3.0.")):
        options["float_precision"] = "round_trip"
    return pd.read_csv(source, **options)


def write_tiff(path, labels, pixel_size=None):
    """As ImageJ does, with any leading axis as time, and the pixel size in micrometres."""
    import tifffile

    metadata = {"axes": "TYX"[-labels.ndim :]} | ({"unit": "um"} if pixel_size else {})
    resolution = (1 / pixel_size,) * 2 if pixel_size else None
    labels = labels.astype(np.uint16)
    tifffile.imwrite(path, labels, imagej=True, resolution=resolution, metadata=metadata)
    return path
