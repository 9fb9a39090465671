"""What a survey found, and the tables that follow from it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..notes import Notes
from ..outlines.lazy_curves import LazyCurves
from .clusters import Clusters
from .design import Conditions
from .differences import Differences
from .embedding import ShapeMap
from .groups import GroupComparison
from .model import ShapeModel, mode_columns
from .overlays import Overlay
from .sample_fit import SampleFit
from .traits import traits_of
from .typical import Typical


@dataclass(frozen=True, eq=False)
class Plan:
    measures: pd.DataFrame
    conditions: Conditions
    differences: Differences | None
    groups: pd.Series | None  # in a screen, only those that are shown
    sample: np.ndarray
    shares: dict[str, Differences] = field(default_factory=dict)  # of the cells' classes


@dataclass(frozen=True, eq=False)
class Shapes:
    """What is found without knowing the groups. See `Survey` for the parts."""

    curves: LazyCurves
    fit: SampleFit
    labels: np.ndarray
    scores: np.ndarray
    map: ShapeMap
    outlier_scores: np.ndarray
    of_clusters: list[Typical]


@dataclass(eq=False)
class Survey:
    """All the analyses of one collection."""

    curves: LazyCurves
    sample: np.ndarray  # the cells that `matrix` is of: all, unless there are too many
    matrix: np.ndarray
    landmarks: int  # from how many the matrix was estimated; 0 if it was measured
    outlier_scores: np.ndarray
    model: ShapeModel
    clusters: Clusters  # of the sample
    labels: np.ndarray  # each cell's cluster
    scores: np.ndarray  # each cell's, along the modes
    map: ShapeMap
    typical: list[Typical]
    groups: pd.Series | None  # in a screen, only those that are shown
    measures: pd.DataFrame  # of the outlines that were compared
    test: GroupComparison | None = None
    differences: Differences | None = None
    overlays: list[Overlay] = field(default_factory=list)
    tested_shares: dict[str, Differences] = field(default_factory=dict)  # by "class" and "cluster"
    notes: Notes = field(default_factory=Notes)
    further: pd.DataFrame = field(default_factory=pd.DataFrame)  # place, nuclei and intensities

    def table(self) -> pd.DataFrame:
        """A row a cell: numbers for axes and a category for clusters, as plotters expect."""
        return pd.DataFrame(
            {
                "cluster": pd.Categorical(self.labels),
                "map_1": self.map.coordinates[:, 0],
                "map_2": self.map.coordinates[:, 1],
                **mode_columns(self.scores),
            }
        )

    @cached_property
    def mode_traits(self) -> list[dict[str, float]]:
        return traits_of(self.measures, self.scores)

    @cached_property
    def cluster_traits(self) -> list[dict[str, float]]:
        return traits_of(self.measures, self.labels[:, None] == np.unique(self.labels))

    def shares(self) -> pd.DataFrame:
        """The share of each group's cells (columns) that is in each cluster (rows)."""
        groups = self.groups
        if groups is None or groups.isna().all():
            groups = pd.Series("all cells", range(len(self.labels)))
        known = groups.notna().to_numpy()
        names = groups[known].map(str).to_numpy()
        shares = pd.crosstab(self.labels[known], names, normalize="columns")
        shares = shares.reindex(range(1, self.labels.max() + 1), fill_value=0.0)
        return shares.rename_axis(index="cluster", columns=None)
