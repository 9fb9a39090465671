"""Which objects lie inside which others, as nuclei do in cells."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..outlines.geometry import filled

LEAST_SHARE = 0.5  # of a nucleus, that the cell which holds it covers


class Areas:
    """The areas within some boundaries of one plane."""

    def __init__(self, boundaries: Sequence[np.ndarray]) -> None:
        self.shapes = np.array([filled(points) for points in boundaries], object)
        self.sizes = shapely.area(self.shapes)
        self._tree = shapely.STRtree(self.shapes)

    def covered_by(self, others: "Areas") -> list[dict[int, float]]:
        """For each of the others, which of these it covers at least half of, and by what share."""
        outer, inner = self._tree.query(others.shapes, "intersects")
        overlaps = self.sizes[inner]
        shapely.prepare(others.shapes)
        cut = ~shapely.covers(others.shapes[outer], self.shapes[inner])
        overlaps[cut] = shapely.area(
            shapely.intersection(others.shapes[outer[cut]], self.shapes[inner[cut]])
        )
        shares = overlaps / np.maximum(self.sizes[inner], 1e-300)
        covered: list[dict[int, float]] = [{} for _ in others.shapes]
        for holder, own, share in zip(outer.tolist(), inner.tolist(), shares.tolist(), strict=True):
            if share >= LEAST_SHARE:
                covered[holder][own] = share
        return covered
