"""What every way of fitting one outline onto another has in common."""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..public import public
from ..settings import Comparison
from .polygon import mirrored, perimeter, to_complex, to_points
from .prepare import Curve, Prepared


def checked_points(points: ArrayLike) -> np.ndarray:
    given = np.asarray(points, float)
    if given.shape[-1:] != (2,):
        raise InputError(f"The points have shape {given.shape}. Give (n, 2) rows and columns.")
    return given


@dataclass(frozen=True, eq=False)
class Fit:
    """The rotation and reflection that carry outline b onto outline a."""

    rotation: float
    reflected: bool
    _curves: tuple[Curve, Curve] = field(repr=False)

    @public
    def apply(self, points: ArrayLike) -> np.ndarray:
        """Carry points from outline b's frame onto outline a's.

        They are mirrored if the fit is reflected, then turned, scaled and moved.

        Parameters
        ----------
        points : (..., 2) array_like
            Rows and columns in b's frame: b itself, or anything in it, such as a nucleus.

        Returns
        -------
        moved : (..., 2) ndarray
            The same points in a's frame.

        Examples
        --------
        >>> import napari_elastic_shapes as es
        >>> triangle = np.array([[1, 1], [5, 1], [1, 4]])
        >>> larger = 2 * triangle + 10
        >>> es.align(triangle, larger).apply(larger).round(2).tolist()
        [[1.0, 1.0], [5.0, 1.0], [1.0, 4.0]]
        """
        given = checked_points(points)
        a, b = self._curves
        nodes_a = a.nodes * a.perimeter
        nodes_b = b.nodes * b.perimeter
        moved = to_complex(given) - b.centre - nodes_b.mean()
        if self.reflected:
            moved = mirrored(moved)
        moved = moved * np.exp(1j * self.rotation) * perimeter(nodes_a) / perimeter(nodes_b)
        return to_points(moved + nodes_a.mean() + a.centre)


def precedence(prepared: Prepared) -> tuple[float, float, bytes]:
    """The lesser of a pair is searched as `a`, which makes d(a, b) and d(b, a) the same sum."""
    return prepared[0].roundness, prepared[0].start, prepared[0].nodes.tobytes()


def with_size(energy: np.ndarray, log_ratio: np.ndarray, settings: Comparison) -> np.ndarray:
    """The distance, from the shapes' energy and the log of their perimeter ratio."""
    return np.sqrt(energy + np.square(settings.size_weight * log_ratio))


def distance_from(energy: float, a: Curve, b: Curve, settings: Comparison) -> float:
    """`with_size` for one pair of curves."""
    log_ratio = math.log(a.perimeter) - math.log(b.perimeter)
    size_term = settings.size_weight * log_ratio
    return math.sqrt(energy + size_term * size_term)


def angle_of(turn: complex, swapped: bool, reflected: bool) -> float:
    """The rotation of b onto a, from the turn that a search found for the pair in its order."""
    # Swapping a pair reverses its turn, and so does mirroring both of its curves.
    if swapped and not reflected:
        turn = turn.conjugate()
    return cmath.phase(turn) + 0.0  # never -0.0
