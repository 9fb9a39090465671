"""A synthetic experiment whose answer is known: two conditions in three paired repeats.

The treatment elongates the cells, and leaves their area alone. Days differ in the cells' size,
as real repeats do, and each dish differs a little in both.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.draw import polygon

ELONGATIONS = {"control": 1.4, "treated": 1.4 * 1.4}  # long axis ÷ short axis
RADII = {"day1": 24.0, "day2": 28.0, "day3": 21.0}  # in pixels, of a disc of the same area
BETWEEN_DISHES, BETWEEN_CELLS = 0.015, 0.08  # standard deviations of the logarithm of either
SHAPE = (720, 960)
CELLS_A_DISH = 40
GAP_PIXELS = 4


@dataclass(frozen=True)
class Dish:
    condition: str
    day: str
    image: np.ndarray
    labels: np.ndarray

    @property
    def name(self) -> str:
        return f"{self.condition}_{self.day}"


def _outline(rng: np.random.Generator, radius: float, elongation: float) -> np.ndarray:
    """A wavy ellipse round the origin, at a random angle, as rows and columns."""
    angles = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    orders = np.arange(3, 8)[:, None]
    heights = rng.normal(0, 0.16, orders.shape) / orders
    phases = rng.uniform(0, 2 * np.pi, orders.shape)
    radii = radius * np.exp((heights * np.cos(orders * angles + phases)).sum(axis=0))
    stretch = np.sqrt(elongation)
    points = radii * (stretch * np.cos(angles) + 1j * np.sin(angles) / stretch)
    points *= np.exp(1j * rng.uniform(0, 2 * np.pi))
    return np.column_stack([points.real, points.imag])


def scattered_cells(rng: np.random.Generator, radius: float, elongation: float) -> np.ndarray:
    labels = np.zeros(SHAPE, np.uint16)
    for label in range(1, CELLS_A_DISH + 1):
        size_factor, shape_factor = rng.lognormal(0, BETWEEN_CELLS, 2)
        outline = _outline(rng, radius * size_factor, elongation * shape_factor)
        with_gap = outline * (1 + GAP_PIXELS / np.linalg.norm(outline, axis=1, keepdims=True))
        reach = np.abs(with_gap).max(axis=0) + 1
        # A cell keeps its shape while it looks for room, or crowding would favour small ones.
        while True:
            centre = rng.uniform(reach, SHAPE - reach)
            if not labels[polygon(*(with_gap + centre).T)].any():
                break
        labels[polygon(*(outline + centre).T)] = label
    return labels


def _image(rng: np.random.Generator, labels: np.ndarray) -> np.ndarray:
    """As by fluorescence: cells that are brightest where thickest, with blur and shot noise."""
    depth = ndimage.distance_transform_edt(labels > 0)
    brightness = rng.uniform(20, 30, labels.max() + 1)[labels]
    light = ndimage.gaussian_filter(brightness * np.sqrt(depth), 1.2) + 8
    return rng.poisson(light).clip(0, 255).astype(np.uint8)


def make_dishes(seed: int = 0) -> list[Dish]:
    rng = np.random.default_rng(seed)
    dishes = []
    for condition, elongation in ELONGATIONS.items():
        for day, radius in RADII.items():
            size_factor, shape_factor = rng.lognormal(0, BETWEEN_DISHES, 2)
            labels = scattered_cells(rng, radius * size_factor, elongation * shape_factor)
            dishes.append(Dish(condition, day, _image(rng, labels), labels))
    return dishes
