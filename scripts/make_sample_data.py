"""Make sample_data/. Everything in it is synthetic, and the same on every run."""

from pathlib import Path

import numpy as np
import pandas as pd
import tifffile
from scipy import ndimage
from skimage.draw import polygon2mask

FOLDER = Path(__file__).parent.parent / "sample_data"
SHAPE = (640, 800)
SEED = 7


def paper_curves(share):
    """The five kinds of curve that the paper names, at shares of a lap. Constants are ours."""
    angle = 2 * np.pi * share
    cos, sin = np.cos(angle), np.sin(angle)
    radii = {
        "super-ellipse": (cos**4 + (sin / 0.7) ** 4) ** -0.25,
        "hippopede": np.sqrt(1 - 0.8 * sin**2),
        "bumps": 0.9 + 0.1 * np.cos(6 * angle),
        "limaçon": 0.6 + 0.4 * cos,
        "clover": 0.75 + 0.25 * np.cos(4 * angle),
    }
    return {name: np.column_stack([radius * sin, radius * cos]) for name, radius in radii.items()}


def cell_outline(rng, population):
    angle = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    orders = np.arange(2, 8)[:, None]
    waves = rng.normal(0, 0.1, orders.shape) / orders
    radius = np.exp((waves * np.cos(orders * angle + rng.uniform(0, 7, orders.shape))).sum(0))
    if population == "round":
        stretch, size = rng.uniform(1, 1.15), rng.uniform(17, 23)
    else:
        stretch, size = rng.uniform(1.35, 1.6), rng.uniform(14, 18)
        for tip in 0, np.pi:
            away = np.angle(np.exp(1j * (angle - tip - rng.normal(0, 0.15))))
            radius += rng.uniform(0.45, 0.8) * np.exp(-((away / 0.35) ** 2))
    points = size * radius * (stretch * np.cos(angle) + 1j * np.sin(angle) / stretch)
    return points * np.exp(1j * rng.uniform(0, 7))


def mask_of(points):
    return polygon2mask(SHAPE, np.column_stack([points.real, points.imag]))


def grow_cells(rng, count=72):
    """True cells, and each one's population. The first four are two touching pairs."""
    cells, populations = np.zeros(SHAPE, np.uint16), {}
    for first, centre in (1, 180 + 250j), (3, 450 + 560j):
        for label, step in (first, 0), (first + 1, 33 * np.exp(1j * first)):
            cells[mask_of(cell_outline(rng, "round") + centre + step) & (cells == 0)] = label
            populations[label] = "round"
    while len(populations) < count:
        population = "round" if len(populations) % 2 else "spindle"
        centre = rng.uniform(15, SHAPE[0] - 15) + 1j * rng.uniform(15, SHAPE[1] - 15)
        mask = mask_of(cell_outline(rng, population) + centre)
        if not cells[ndimage.binary_dilation(mask, iterations=5)].any():
            cells[mask] = len(populations) + 1
            populations[len(populations) + 1] = population
    return cells, populations


def photograph(rng, cells):
    """A fluorescence image: textured cytoplasm, a nucleus, blur and shot noise."""
    light = np.zeros(SHAPE)
    for label in range(1, cells.max() + 1):
        depth = ndimage.distance_transform_edt(cells == label)
        nucleus = depth > 0.55 * depth.max()
        light += rng.uniform(0.7, 1.1) * (55 * np.minimum(depth / 4, 1) ** 0.5 + 60 * nucleus)
    light *= 1 + 0.9 * ndimage.gaussian_filter(rng.normal(size=SHAPE), 1.5)
    return rng.poisson(ndimage.gaussian_filter(light, 1.2) + 8).clip(0, 255).astype(np.uint8)


def plant_errors(cells):
    labels = cells.copy()
    labels[cells == 2], labels[cells == 4] = 1, 3
    errors = {1: "merged", 3: "merged"}
    inner = set(range(5, cells.max())) - set(cells[[0, -1]].flat) - set(cells[:, [0, -1]].flat)
    cut, leaking = [label for label in sorted(inner) if label % 2 == 0][:2]
    rows, columns = np.indices(SHAPE)
    row, column = ndimage.center_of_mass(cells == cut)
    labels[(cells == cut) & (rows - row > 0.4 * (columns - column))] = 0
    row, column = ndimage.center_of_mass(cells == leaking)
    tail = abs(rows - row - 5 * np.sin(columns / 6)) < 3
    labels[tail & (columns > column) & (columns < column + 48) & (cells == 0)] = leaking
    return labels, errors | {cut: "cut", leaking: "leaking"}


def main():
    rng = np.random.default_rng(SEED)
    cells, populations = grow_cells(rng)
    labels, errors = plant_errors(cells)
    tifffile.imwrite(FOLDER / "cells_image.tif", photograph(rng, cells), compression="zlib")
    tifffile.imwrite(FOLDER / "cells_labels.tif", labels, compression="zlib")
    truth = [(k, populations[k], errors.get(k, "")) for k in np.unique(labels)[1:]]
    pd.DataFrame(truth, columns=["label", "population", "planted_error"]).to_csv(
        FOLDER / "cells_truth.csv", index=False
    )
    tables = [
        pd.DataFrame({"id": k + 1, "name": name, "x": 100 * (points[:, 1] + 2.3 * k + 1.2)}).assign(
            y=100 * (points[:, 0] + 1.2)
        )
        for k, (name, points) in enumerate(paper_curves(np.arange(256) / 256).items())
    ]
    pd.concat(tables).round(4).to_csv(FOLDER / "paper_curves.csv", index=False)


if __name__ == "__main__":
    main()
