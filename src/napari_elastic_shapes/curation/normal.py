"""What this experiment's right cells look like, and how badly another shape fits in."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..outlines.outline import Outline, sizes_of
from ..pairwise.threads import pair_distances
from .quick_shapes import coarse_curves

LEAST_SPREADS = np.array([0.15, 0.08, 0.05])  # of the log sizes; a few cells can agree by luck
LEAST_SHAPE_SPREAD = 0.2  # of the log distance
LEAST_DISTANCE = 0.02
LEAST_USUAL_DISTANCE = 0.1  # the flat face that a cut leaves makes about this much
COMPARED = 8  # of the examples, which are chosen by their compactness
NEAREST = 3
CALIBRATING = 12


def log_sizes(area: np.ndarray, perimeter: np.ndarray) -> np.ndarray:
    """(..., 3) logarithms of area, width and compactness."""
    area = np.maximum(area, 1e-9 * perimeter**2)
    return np.log(np.stack([area, 2 * area / perimeter, perimeter**2 / area], axis=-1))


def _log_sizes_of(outlines: Sequence[Outline]) -> np.ndarray:
    return log_sizes(*sizes_of(outlines).T)


def centre_and_spread(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along the first axis, the median and a standard deviation that outliers do not sway."""
    centre = np.median(values, axis=0)
    return centre, 1.48 * np.median(np.abs(values - centre), axis=0)


class NormalCells:
    """Costs are near 0 for a shape like the examples, and rise slowly, so that none drowns another.

    Attributes
    ----------
    area, width : float
        Of a typical example, in physical units. The width is twice the area over the perimeter.
    """

    def __init__(self, examples: Sequence[Outline]) -> None:
        self.examples = list(examples)
        self._sizes = _log_sizes_of(examples)
        self._centre, spread = centre_and_spread(self._sizes)
        self._spread = np.maximum(spread, LEAST_SPREADS)
        self.area, self.width = np.exp(self._centre[:2]).tolist()

    def size_costs(self, area: np.ndarray, perimeter: np.ndarray) -> np.ndarray:
        """(..., 3) costs of area, width and compactness."""
        deviations = (log_sizes(area, perimeter) - self._centre) / self._spread
        return np.log1p(deviations**2 / 2)

    def _log_distances(self, outlines: Sequence[Outline], skipped: int = 0) -> np.ndarray:
        """The mean elastic distance of each outline to its nearest examples."""
        gaps = np.abs(_log_sizes_of(outlines)[:, 2:] - self._sizes[:, 2])
        chosen = np.argsort(gaps, axis=1, kind="stable")[:, : COMPARED + skipped]
        rows = np.repeat(np.arange(len(outlines)), chosen.shape[1]) + len(self.examples)
        distances = pair_distances(coarse_curves([*self.examples, *outlines]), rows, chosen.ravel())
        nearest = np.sort(distances.reshape(chosen.shape))[:, skipped : NEAREST + skipped]
        return np.log(np.maximum(nearest.mean(axis=1), LEAST_DISTANCE))

    @cached_property
    def _usual_log_distance(self) -> tuple[float, float]:
        step = -(-len(self.examples) // CALIBRATING)
        centre, spread = centre_and_spread(self._log_distances(self.examples[::step], skipped=1))
        return max(float(centre), np.log(LEAST_USUAL_DISTANCE)), max(
            float(spread), LEAST_SHAPE_SPREAD
        )

    def shape_costs(self, outlines: Sequence[Outline]) -> np.ndarray:
        """How much further each outline is from the examples than they are from each other."""
        if len(self.examples) < 2:
            return np.zeros(len(outlines))
        centre, spread = self._usual_log_distance
        return np.logaddexp(0, (self._log_distances(outlines) - centre) / spread)
