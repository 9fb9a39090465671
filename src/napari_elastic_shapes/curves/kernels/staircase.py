"""Smoothing of the pixel staircase along traced outlines."""

import math

import numpy as np

from .jit import kernel


@kernel
def _area(points: np.ndarray, start: int, stop: int) -> float:
    total, before = 0.0, points[stop - 1] - points[start]
    for k in range(start, stop):
        here = points[k] - points[start]
        total, before = total + before.real * here.imag - before.imag * here.real, here
    return total / 2


@kernel
def smooth_traces(
    points: np.ndarray,
    bounds: np.ndarray,
    most: float,
    lengths: np.ndarray,
    normals: np.ndarray,
    smooth: np.ndarray,
) -> None:
    """Smooth the midpoints of regions' pixel edges with a Gaussian along their arc length.

    Smoothing alone shrinks, so each result is then pushed out to the area of its pixels.
    """
    for trace in range(bounds.shape[0] - 1):
        start, stop = bounds[trace], bounds[trace + 1]
        perimeter = 0.0
        for k in range(start, stop):  # `lengths` are of the edge into each point
            edge = points[k] - points[k - 1 if k > start else stop - 1]
            lengths[k] = math.sqrt(edge.real * edge.real + edge.imag * edge.imag)
            perimeter += lengths[k]
        # Or every speck would become a perfect ellipse.
        sigma = most if most < perimeter / 30 else perimeter / 30
        for k in range(start, stop):
            total = lengths[k] + lengths[k + 1 if k + 1 < stop else start]
            down = right = 0.0
            for sense in range(1, -2, -2):
                here, gone = k, 0.0
                while True:
                    there = here + sense
                    there = start if there == stop else stop - 1 if there < start else there
                    gone += lengths[there if sense > 0 else here]
                    if gone > 3.5 * sigma:
                        break
                    weight = lengths[there] + lengths[there + 1 if there + 1 < stop else start]
                    weight *= math.exp(-0.5 * (gone / sigma) * (gone / sigma))
                    offset, here = points[there] - points[k], there
                    total += weight
                    down, right = down + weight * offset.real, right + weight * offset.imag
            smooth[k] = points[k] + complex(down / total, right / total)

        traced = _area(points, start, stop)
        # Midpoints cut half a pixel off the corners in all.
        wanted = traced + (0.5 if traced > 0 else -0.5 if traced < 0 else 0.0)
        for _ in range(2):
            length = 0.0
            for k in range(start, stop):
                chord = smooth[k + 1 if k + 1 < stop else start]
                chord -= smooth[k - 1 if k > start else stop - 1]
                size = math.sqrt(chord.real * chord.real + chord.imag * chord.imag)
                scale = 1 / (size + 1e-9)
                normals[k] = complex(chord.imag * scale, -chord.real * scale)
                length += size / 2
            push = (wanted - _area(smooth, start, stop)) / length
            for k in range(start, stop):
                smooth[k] += complex(push * normals[k].real, push * normals[k].imag)
