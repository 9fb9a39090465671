"""The average cell: each cell's image, carried onto the mean shape and averaged.

The elastic matching says where each point of the mean's outline lies on a cell's outline. Mean
value coordinates (Floater 2003) extend that to the inside. They depend on the mean alone, so a
cell costs one matching and one product of matrices.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from skimage.draw import polygon2mask

from ..curves.correspondence import matched_in_place
from ..curves.elastic import match_prepared
from ..curves.polygon import evenly_spaced, signed_area, to_complex, to_points
from ..curves.prepare import prepare
from ..notes import Note
from ..outlines.outline import Outline
from ..pairwise.live_distances import curves_of
from ..progress import Progress
from ..settings import Comparison
from .effects import CONFIDENCE
from .mean import mean_of

ALL = "all"
# The mean only gives the picture its frame, so it is of a third of the cells, within these limits.
FEWEST_FOR_MEAN, MOST_FOR_MEAN = 20, 100
MEAN_ITERATIONS = 8
MOST_NODES = 200
FEWEST_PIXELS, MOST_PIXELS = 1500, 5000  # within the mean
MARGIN = 2


def _mean_value_weights(polygon: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(points, vertices) weights, by which each point is an average of the polygon's vertices."""
    spokes = (polygon - points[:, None]).astype(np.complex64)
    lengths = np.abs(spokes) + np.float32(1e-6)
    turns = spokes.conj() * np.roll(spokes, -1, axis=1)
    sizes = lengths * np.roll(lengths, -1, axis=1)
    half_tangents = turns.imag / np.maximum(sizes + turns.real, 1e-7 * sizes)
    weights = (half_tangents + np.roll(half_tangents, 1, axis=1)) / lengths
    return weights / weights.sum(axis=1, keepdims=True)


class Template:
    """The mean shape of some outlines, on a grid of about as many pixels as they have."""

    def __init__(
        self,
        outlines: Sequence[Outline],
        settings: Comparison,
        workers: int | None,
        progress: Progress,
    ) -> None:
        self._settings = settings
        count = min(max(len(outlines) // 3, FEWEST_FOR_MEAN), MOST_FOR_MEAN)
        sample = sorted(outlines, key=Outline.checksum)[:count]
        prepared = curves_of(sample, settings).prepared
        mean = mean_of(prepared, settings, workers, progress, MEAN_ITERATIONS).outline
        polygon = evenly_spaced(mean, min(len(mean), MOST_NODES))

        areas = [abs(signed_area(to_complex(each.pixels))) for each in sample]
        pixels = np.clip(np.median(areas), FEWEST_PIXELS, MOST_PIXELS)
        self.pixel_size = float(np.sqrt(abs(signed_area(polygon)) / pixels))
        points = to_points(polygon / self.pixel_size)
        points += MARGIN - points.min(axis=0)
        self.inside = polygon2mask(
            tuple(np.ceil(points.max(axis=0)).astype(int) + MARGIN + 1), points
        )

        self._as_given = Comparison(
            n_points=None, rotation=settings.rotation, reflection=settings.reflection
        )
        self._target = prepare(points, self._as_given)
        self.outline = self._target[0].placed()
        self._weights = _mean_value_weights(
            to_complex(self.outline), to_complex(np.argwhere(self.inside))
        )

    def points_in(self, outline: Outline) -> np.ndarray:
        """For each of the mean's pixels, the row and column in this cell's image."""
        found = match_prepared(self._target, outline.prepared(self._settings), self._as_given)
        boundary = matched_in_place(found) @ np.linalg.inv(outline.linear).T
        centre = boundary.mean(axis=0)  # single precision would blur a cell far out on a slide
        return self._weights @ (boundary - centre).astype(np.float32) + centre

    def image_of(self, values: np.ndarray) -> np.ndarray:
        image = np.full(self.inside.shape, np.nan)
        image[self.inside] = values
        return image


class RunningMean:
    """Of arrays of one shape, in which NaN does not count."""

    def __init__(self) -> None:
        self._sums: np.ndarray | float = 0.0
        self._counts: np.ndarray | int = 0

    def add(self, values: np.ndarray) -> None:
        known = ~np.isnan(values)
        self._sums = self._sums + np.where(known, values, 0)
        self._counts = self._counts + known

    def value(self) -> np.ndarray:
        return self._sums / np.where(self._counts, self._counts, np.nan)


def profile_of(rings: pd.DataFrame, groups: pd.Series, units: pd.Series) -> pd.DataFrame:
    """For each group and ring, the mean of the units' means, with its interval.

    `rings` has a row for each cell, and a column for each ring from the edge inwards.
    """
    from scipy import stats

    rings = rings.set_axis(pd.RangeIndex(1, rings.shape[1] + 1, name="ring"), axis=1)
    means = rings.groupby([groups.rename("group"), units.rename("unit")], sort=False).mean()
    long = means.melt(ignore_index=False).reset_index()
    table = long.groupby(["group", "ring"])["value"].agg(["mean", "sem", "count"]).reset_index()
    reach = stats.t.ppf((1 + CONFIDENCE) / 2, table["count"] - 1) * table.pop("sem")
    table = table.assign(low=table["mean"] - reach, high=table["mean"] + reach)
    return table[["group", "ring", "mean", "low", "high"]].assign(replicates=table["count"])


@dataclass(frozen=True, eq=False)
class AverageCell:
    """What `Study.average_cell` finds.

    Attributes
    ----------
    channel : str
    outline : (n, 2) ndarray
        The mean shape, as rows and columns of the images.
    images : dict of ndarray
        Each group's average, or that of "all" cells. It is NaN outside the outline.
    differences : dict of ndarray
        For each group but the `reference`, its average less that of the reference.
    reference : str
        The study's control, or else the first group.
    profile : pandas.DataFrame
        For each `group` and `ring`, from 1 at the edge to 5 at the centre: the `mean`, and `low`
        and `high` of its 95% interval over the `replicates`.
    cells : dict of int
        How many each group has.
    unit : str
        What counts the same in an average: the column of replicates, "image" or "cell".
    is_relative : bool
        Whether each cell was divided by its own mean first.
    pixel_size : float
        The width of a pixel of the images, in the study's unit of length.
    notes : list of str
        What limits the result, in sentences.
    """

    channel: str
    outline: np.ndarray = field(repr=False)
    images: Mapping[str, np.ndarray] = field(repr=False)
    reference: str
    profile: pd.DataFrame = field(repr=False)
    cells: Mapping[str, int]
    unit: str
    is_relative: bool
    pixel_size: float
    notes: Sequence[Note] = field(default=(), repr=False)

    @property
    def differences(self) -> dict[str, np.ndarray]:
        others = (name for name in self.images if name != self.reference)
        return {name: self.images[name] - self.images[self.reference] for name in others}
