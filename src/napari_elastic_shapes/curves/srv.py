"""Square-root velocities of closed polygons, and the way back."""

import numpy as np


def from_steps(steps: np.ndarray) -> np.ndarray:
    """The unit-norm SRV of a polygon's complex edges, which may have no length."""
    lengths = np.abs(steps)
    return steps / np.sqrt(np.maximum(lengths * lengths.sum(), 1e-300))


def inner(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.vdot(a, b).real)


def closed(q: np.ndarray) -> np.ndarray:
    """The nearest unit SRV whose edges, q * |q|, add up to nothing: Newton's method."""
    for _ in range(50):
        q = q / np.linalg.norm(q)
        sizes = np.abs(q)
        gap = (q * sizes).sum()
        if abs(gap) < 1e-13:
            break
        directions = q / np.maximum(sizes, 1e-300)
        normals = np.array([sizes + directions * q.real, 1j * sizes + directions * q.imag])
        gram = (normals.conjugate() @ normals.T).real
        q = q - np.linalg.solve(gram, [gap.real, gap.imag]) @ normals
    return q


def to_polygon(q: np.ndarray) -> np.ndarray:
    """The closed polygon of unit perimeter nearest to `q`, centred by arc length."""
    q = closed(q)
    steps = q * np.abs(q)
    polygon = np.cumsum(steps) - steps
    return polygon - centre_of(polygon, steps)


def centre_of(polygon: np.ndarray, steps: np.ndarray) -> complex:
    return complex(np.average(polygon + steps / 2, weights=np.abs(steps)))
