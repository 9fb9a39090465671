"""The slower methods that the paper measures itself against. They are not in the product."""

import numpy as np

from napari_elastic_shapes.curves.kernels.warps import best_in_strip, edge_srv
from napari_elastic_shapes.curves.slow_searches import local_warp


def kabsch(a, b):
    """Algorithm 1: the rotation matrix that turns points b onto points a, and its score."""
    product = a.T @ b
    u, _, vt = np.linalg.svd(product)
    turn = u @ np.diag([1, np.sign(np.linalg.det(u @ vt))]) @ vt
    return turn, np.trace(turn @ product.T)


def kabsch_at_every_start(a, b):
    """The O(N²) loop: (shift in nodes, angle) that fit centred points b to a."""
    fits = [kabsch(a, np.roll(b, -shift, axis=0)) for shift in range(len(b))]
    shift = int(np.argmax([score for _, score in fits]))
    return shift, np.arctan2(fits[shift][0][1, 0], fits[shift][0][0, 0])


def algorithm_2(a, b):
    """The same from one complex cross-correlation, which stands for its twelve real FFTs."""
    overlaps = np.fft.ifft(np.fft.fft(a @ [1, 1j]).conjugate() * np.fft.fft(b @ [1, 1j]))
    shift = int(abs(overlaps).argmax())
    return shift, -np.angle(overlaps[shift])


def correlate_by_loop(a, b):
    return np.array([np.vdot(a, np.roll(b, -shift)) for shift in range(len(a))])


def approach_1(a, b):
    """Every start, its Kabsch rotation, and a warp over the whole grid: O(N³).

    The warp step is the product's, which has pauses, so this is a strong form of it.
    """
    qa, qb, size = edge_srv(a), edge_srv(b), len(a)
    best = 0.0
    for start, plain in enumerate(correlate_by_loop(qa[:size], qb[:size])):
        guide, turn = np.array([[0, start], [size, size + start]]), np.exp(-1j * np.angle(plain))
        best = max(best, (turn * best_in_strip(qa, qb, guide, turn, size, True)[1]).real)
    return np.sqrt(max(2 - 2 * best, 0))


def approach_2_without_fft(a, b):
    return np.sqrt(local_warp(a, 0.0, b, 0.0, True, correlate_by_loop).energy)
