"""Loops over many pairs, so that a thread gives up the GIL for a whole block of work."""

import numpy as np

from .jit import kernel
from .search import global_warp


@kernel
def global_energies(
    nodes: np.ndarray,
    bounds: np.ndarray,
    starts: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    rotation: bool,
) -> np.ndarray:
    """The energy of each pair. Polygon k is `nodes[bounds[k]:bounds[k + 1]]`."""
    energies = np.empty(len(first))
    for k in range(len(first)):
        i, j = first[k], second[k]
        a, b = nodes[bounds[i] : bounds[i + 1]], nodes[bounds[j] : bounds[j + 1]]
        energies[k] = global_warp(a, starts[i], b, starts[j], rotation).energy
    return energies
