"""The main ways in which shapes vary: principal components in the mean's tangent space."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..curves import srv
from ..curves.polygon import edges, perimeter, to_complex, to_points
from ..curves.prepare import Prepared
from ..errors import InputError
from ..pairwise.in_memory import prepare_all
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison, Grouping
from .mean import mean_of, registered

SHOWN_DEVIATIONS = (-2, -1, 0, 1, 2)
NO_VARIATION = 1e-6


@dataclass(frozen=True, eq=False)
class Modes:
    """Modes of variation about a mean shape. Identical outlines have none.

    Attributes
    ----------
    mean : (n, 2) ndarray
        The mean shape.
    explained : (modes,) ndarray
        Each mode's share of the variance.
    deviations : (modes,) ndarray
        Each mode's standard deviation, in units of elastic distance.
    scores : (outlines, modes) ndarray
        How far each outline lies along each mode, in those units.
    """

    mean: np.ndarray = field(repr=False)
    explained: np.ndarray
    deviations: np.ndarray
    scores: np.ndarray = field(repr=False)
    _directions: np.ndarray = field(repr=False)  # (modes, n) complex, orthonormal
    _centre: np.ndarray = field(repr=False)  # of the tangents; not quite 0, as the mean is closed

    @public
    def shape(self, mode: int, deviations: float) -> np.ndarray:
        """Draw the shape that lies some way along a mode.

        Parameters
        ----------
        mode : int
            The mode, counted from 0.
        deviations : float
            How many standard deviations to go from the mean. It may be negative.

        Returns
        -------
        outline : (n, 2) ndarray
            A closed shape about the origin, with the perimeter of the mean.

        Examples
        --------
        >>> import napari_elastic_shapes as es
        >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
        >>> rectangles = [square * [1, length] for length in (2, 2.5, 3, 3.5, 4)]
        >>> modes = es.shape_modes(rectangles)
        >>> [modes.shape(0, deviations).shape for deviations in (-2, 2)]
        [(100, 2), (100, 2)]
        """
        if not 0 <= mode < len(self.explained):
            raise InputError(f"mode is {mode!r}. There are {len(self.explained)}, counted from 0.")
        return shape_of_scores(
            self, deviations * self.deviations * np.eye(len(self.explained))[mode]
        )


def shape_of_scores(modes: Modes, scores: np.ndarray) -> np.ndarray:
    """The outline that lies this far along each mode."""
    polygon, angle = to_complex(modes.mean), np.linalg.norm(scores)
    tangent = np.sinc(angle / np.pi) * (scores @ modes._directions)
    q = np.cos(angle) * srv.from_steps(edges(polygon)) + tangent
    return to_points(srv.to_polygon(q) * perimeter(polygon))


def tangents_at(
    mean: np.ndarray,
    prepared: Sequence[Prepared],
    settings: Comparison,
    workers: int | None,
    progress: Progress = silent,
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

    tangents, _ = tangents_at(mean, prepared, settings, workers, progress)
    centre = tangents.mean(axis=0)
    if np.abs(tangents - centre).max() < NO_VARIATION:
        return Modes(
            mean=mean,
            explained=np.empty(0),
            deviations=np.empty(0),
            scores=np.empty((len(prepared), 0)),
            _directions=np.empty((0, len(mean)), complex),
            _centre=centre,
        )
    fit = PCA(min(count, len(prepared) - 1, len(centre)), svd_solver="full").fit(tangents)
    varying = fit.explained_variance_ > NO_VARIATION**2
    return Modes(
        mean=mean,
        explained=fit.explained_variance_ratio_[varying],
        deviations=np.sqrt(fit.explained_variance_[varying]),
        scores=fit.transform(tangents)[:, varying],
        _directions=np.ascontiguousarray(fit.components_[varying]).view(complex),
        _centre=centre,
    )


def scores_of(modes: Modes, tangents: np.ndarray) -> np.ndarray:
    return (tangents - modes._centre) @ modes._directions.view(float).T


def project(
    modes: Modes,
    prepared: Sequence[Prepared],
    settings: Comparison,
    workers: int | None,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """Any outlines' scores along the modes, and their distances to the mean."""
    tangents, distances = tangents_at(modes.mean, prepared, settings, workers, progress)
    return scores_of(modes, tangents), distances


@public
def shape_modes(
    outlines: Iterable[ArrayLike],
    n_modes: int = Grouping.n_modes,
    *,
    workers: int | None = None,
    progress: ProgressOption = None,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> Modes:
    """Find the main ways in which outlines vary about their mean shape.

    The modes are principal components in the tangent space at the elastic mean.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        The outlines to describe.
    {n_modes}
    {workers}
    {progress}
    {Comparison}

    Returns
    -------
    modes : Modes
        The `.mean`, each mode's `.explained` share and its `.deviations`, and the outlines'
        `.scores`. Its `.shape` draws a mode. There are fewer modes than outlines, and none if
        the outlines are identical.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> rectangles = [square * [1, length] for length in (2, 2.5, 3, 3.5, 4)]
    >>> modes = es.shape_modes(rectangles, n_modes=2)
    >>> modes.scores.shape
    (5, 2)
    """
    settings = Comparison(
        n_points=n_points,
        interpolation=interpolation,
        smoothing=smoothing,
        rotation=rotation,
        reflection=reflection,
        size_weight=size_weight,
        search=search,
    )
    n_modes = Grouping(n_modes=n_modes).n_modes
    with reporting(progress) as report:
        prepared = prepare_all(outlines, settings, report)
        mean = mean_of(prepared, settings, workers, report)
        return modes_of(mean.outline, prepared, settings, n_modes, workers, report)
