"""The main ways in which shapes vary: principal components in the mean's tangent space."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves import srv
from ..curves.polygon import edges, perimeter, to_complex, to_points
from ..curves.prepare import Prepared
from ..errors import InputError
from ..pairwise.in_memory import prepare_all
from ..progress import Progress, silent
from ..settings import Comparison, Grouping, takes_comparison
from .mean import mean_of, registered

SHOWN_DEVIATIONS = (-2, -1, 0, 1, 2)
NO_VARIATION = 1e-6


@dataclass(frozen=True, eq=False)
class Modes:
    """Modes of variation about a mean shape. Identical outlines have none.

    Attributes:
        mean: (n, 2) the mean shape.
        explained: Each mode's share of the variance.
        deviations: Each mode's standard deviation, in units of elastic distance.
        scores: (outlines, modes) how far each outline lies along each mode, in those units.
    """

    mean: np.ndarray = field(repr=False)
    explained: np.ndarray
    deviations: np.ndarray
    scores: np.ndarray = field(repr=False)
    _directions: np.ndarray = field(repr=False)  # (modes, n) complex, orthonormal
    _centre: np.ndarray = field(repr=False)  # of the tangents; not quite 0, as the mean is closed

    def shape(self, mode: int, deviations: float) -> np.ndarray:
        """The closed shape so many standard deviations along a mode, counted from 0."""
        if not 0 <= mode < len(self.explained):
            raise InputError(f"mode is {mode!r}. There are {len(self.explained)}, counted from 0.")
        polygon, angle = to_complex(self.mean), deviations * self.deviations[mode]
        q = np.cos(angle) * srv.from_steps(edges(polygon)) + np.sin(angle) * self._directions[mode]
        return to_points(srv.to_polygon(q) * perimeter(polygon))


def _tangents(
    mean: np.ndarray,
    prepared: Sequence[Prepared],
    settings: Comparison,
    workers: int | None,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """Each outline's logarithm at the mean, as real and imaginary parts, and its distance."""
    polygon = to_complex(mean) / perimeter(to_complex(mean))
    shapes, energies = registered(polygon, prepared, settings, workers, progress)
    base = srv.from_steps(edges(polygon))
    cosines = np.clip(1 - energies / 2, -1, 1)[:, None]
    tangents = (shapes - cosines * base) / np.sinc(np.arccos(cosines) / np.pi)
    return tangents.view(float), np.sqrt(energies)


def modes_of(
    mean: np.ndarray,
    prepared: Sequence[Prepared],
    settings: Comparison,
    count: int,
    workers: int | None = None,
    progress: Progress = silent,
) -> Modes:
    from sklearn.decomposition import PCA

    tangents, _ = _tangents(mean, prepared, settings, workers, progress)
    centre = tangents.mean(axis=0)
    if np.abs(tangents - centre).max() < NO_VARIATION:
        none = np.empty((0, len(mean)), complex)
        return Modes(mean, np.empty(0), np.empty(0), np.empty((len(prepared), 0)), none, centre)
    fit = PCA(min(count, len(prepared) - 1, len(centre)), svd_solver="full").fit(tangents)
    real = fit.explained_variance_ > NO_VARIATION**2
    return Modes(
        mean,
        fit.explained_variance_ratio_[real],
        np.sqrt(fit.explained_variance_[real]),
        fit.transform(tangents)[:, real],
        np.ascontiguousarray(fit.components_[real]).view(complex),
        centre,
    )


def project(
    modes: Modes,
    prepared: Sequence[Prepared],
    settings: Comparison,
    workers: int | None,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """Any outlines' scores along the modes, and their distances to the mean."""
    tangents, distances = _tangents(modes.mean, prepared, settings, workers, progress)
    return (tangents - modes._centre) @ modes._directions.view(float).T, distances


@takes_comparison
def shape_modes(
    outlines: Iterable[ArrayLike],
    n_modes: int = Grouping.n_modes,
    *,
    workers: int | None = None,
    **keywords: Any,
) -> Modes:
    """Tangent principal components of outlines at their mean shape, at most `n_modes`."""
    settings, count = Comparison(**keywords), Grouping(n_modes=n_modes).n_modes
    prepared = prepare_all(outlines, settings)
    return modes_of(
        mean_of(prepared, settings, workers).outline, prepared, settings, count, workers
    )
