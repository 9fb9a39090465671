"""Synthetic stained cells whose answer is known: two conditions in three paired repeats.

The treatment makes actin brighter along the edge, and leaves the cells' shape alone. Days differ
in exposure. In the first dish, one cell has two nuclei, and one cell was missed by the segmenter.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.draw import ellipse
from skimage.measure import regionprops

from .experiment import scattered_cells

CHANNELS = "dna", "actin"
EDGE_RATIOS = {"control": 1.1, "treated": 1.1 * 1.35}  # before the microscope's blur
EXPOSURES = {"day1": 1.0, "day2": 1.5, "day3": 0.7}
RADIUS, ELONGATION = 26.0, 1.5
CORTEX_PIXELS = 3.5
CAMERA_OFFSET = 10


@dataclass(frozen=True)
class StainedDish:
    condition: str
    day: str
    image: np.ndarray  # (channels, rows, columns)
    cells: np.ndarray
    nuclei: np.ndarray  # numbered apart from the cells, as by another segmenter

    @property
    def name(self) -> str:
        return f"{self.condition}_{self.day}"


def _nuclei(rng: np.random.Generator, cells: np.ndarray, one_has_two: bool) -> np.ndarray:
    nuclei = np.zeros_like(cells)
    numbers = iter(rng.permutation(cells.max() + 1) + 1)
    for cell in regionprops(cells):
        along = np.array([np.cos(cell.orientation), np.sin(cell.orientation)])
        shifts = [-0.2, 0.2] if one_has_two and cell.label == 1 else [rng.normal(0, 0.04)]
        radius = 0.18 * cell.equivalent_diameter_area * rng.lognormal(0, 0.05) / len(shifts) ** 0.3
        for shift in shifts:
            row, column = cell.centroid + shift * cell.axis_major_length * along
            angle = cell.orientation + rng.normal(0, 0.3)
            inside = ellipse(row, column, 1.15 * radius, radius / 1.15, cells.shape, angle)
            nuclei[inside] = next(numbers)
    return nuclei


def _image(
    rng: np.random.Generator, cells: np.ndarray, nuclei: np.ndarray, edge_ratio: float
) -> np.ndarray:
    """The light that reaches the camera."""
    in_nuclei = rng.lognormal(np.log(500), 0.15, nuclei.max() + 1)[nuclei]
    dna = np.where(nuclei > 0, in_nuclei, 0) + np.where(cells > 0, 15, 0)
    at_edge = ndimage.distance_transform_edt(cells > 0) <= CORTEX_PIXELS
    ratios = edge_ratio * rng.lognormal(0, 0.06, cells.max() + 1)
    actin = np.where(cells > 0, rng.lognormal(np.log(250), 0.12, cells.max() + 1)[cells], 0)
    actin *= np.where(at_edge, ratios[cells], 1) * np.where(nuclei > 0, 0.75, 1)
    return ndimage.gaussian_filter(np.stack([dna, actin]), (0, 0.6, 0.6))


def make_stained_dishes(seed: int = 0) -> list[StainedDish]:
    rng = np.random.default_rng(seed)
    dishes: list[StainedDish] = []
    for condition, edge_ratio in EDGE_RATIOS.items():
        for day, exposure in EXPOSURES.items():
            cells = scattered_cells(rng, RADIUS, ELONGATION)
            nuclei = _nuclei(rng, cells, one_has_two=not dishes)
            light = exposure * _image(rng, cells, nuclei, edge_ratio) + CAMERA_OFFSET
            if not dishes:
                cells[cells == cells.max()] = 0
            dishes.append(
                StainedDish(condition, day, rng.poisson(light).astype(np.uint16), cells, nuclei)
            )
    return dishes
