"""Cells as ellipses, which is all that linking needs to know of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Bodies(NamedTuple):
    """The moments of some cells, each as an area that is filled evenly."""

    areas: np.ndarray  # (n,)
    centres: np.ndarray  # (n, 2)
    spreads: np.ndarray  # (n, 2, 2) covariances

    @classmethod
    def of(cls, outlines: Sequence[np.ndarray]) -> "Bodies":
        """From (n, 2) polygons, by sums over the triangles that fan out from a first vertex."""
        if not len(outlines):
            return cls(np.zeros(0), np.zeros((0, 2)), np.zeros((0, 2, 2)))
        lengths = np.array([len(points) for points in outlines])
        starts = np.cumsum(lengths) - lengths
        points = np.concatenate(outlines).astype(float)
        origins = points[starts]
        here = points - np.repeat(origins, lengths, axis=0)
        ahead = np.roll(here, -1, axis=0)  # each polygon's first vertex is now 0, which closes it
        both = here + ahead
        triangles = (here[:, 0] * ahead[:, 1] - here[:, 1] * ahead[:, 0]) / 2
        areas, swept = (np.add.reduceat(each, starts) for each in (triangles, np.abs(triangles)))
        weights = triangles / np.repeat(np.where(areas == 0, swept, areas), lengths)
        centres = np.add.reduceat(weights[:, None] * both / 3, starts)
        squares = (_outer(here) + _outer(ahead) + _outer(both)) / 12
        spreads = np.add.reduceat(weights[:, None, None] * squares, starts) - _outer(centres)
        # A polygon that crosses itself can have any moments. It counts as a disc at its middle.
        is_odd = (np.linalg.eigvalsh(spreads)[:, 0] <= 0) | (np.abs(areas) < 1e-6 * swept)
        areas = np.where(is_odd, swept, np.abs(areas))
        centres[is_odd] = (np.add.reduceat(here, starts) / lengths[:, None])[is_odd]
        spreads[is_odd] = areas[is_odd, None, None] / (4 * np.pi) * np.eye(2)
        return cls(areas, centres + origins, spreads)

    @classmethod
    def joined(cls, *several: "Bodies") -> "Bodies":
        return cls(*map(np.concatenate, zip(*several, strict=True)))

    @property
    def radii(self) -> np.ndarray:
        """Of discs of the same areas."""
        return np.sqrt(self.areas / np.pi)

    def at(self, rows: np.ndarray | Sequence[int]) -> "Bodies":
        return Bodies(self.areas[rows], self.centres[rows], self.spreads[rows])

    def shifted(self, by: np.ndarray) -> "Bodies":
        return self._replace(centres=self.centres + by)

    def with_each(self, others: "Bodies") -> "Bodies":
        """Each cell and its counterpart, as one body."""
        areas = self.areas + others.areas
        share = (self.areas / areas)[:, None]
        apart = (share * (1 - share))[..., None] * _outer(self.centres - others.centres)
        spreads = share[..., None] * self.spreads + (1 - share[..., None]) * others.spreads
        return Bodies(areas, share * self.centres + (1 - share) * others.centres, spreads + apart)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * vectors[:, None, :]
