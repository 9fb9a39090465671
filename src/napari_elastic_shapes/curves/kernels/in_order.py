"""The least displacement that carries points onto a closed curve, and keeps their order."""

import numpy as np

from .jit import kernel


@kernel
def nearest_in_order(points: np.ndarray, curve: np.ndarray, totals: np.ndarray) -> None:
    """Minimise the sum of |points[i] - curve[j[i]]|² over rising j, with j[0] = 0.

    Both are complex, and `curve` ends with its first vertex again. totals[i, j] becomes the least
    sum for the points up to i, with point i at vertex j or before it. Then totals[i, 0] gets j[i].
    """
    count, places = totals.shape
    for place in range(places):
        totals[0, place] = 0.0
    for point in range(1, count):
        here, before, own = points[point], totals[point - 1], totals[point]
        least = np.inf
        for place in range(places):
            way = here - curve[place]
            least = min(least, before[place] + way.real * way.real + way.imag * way.imag)
            own[place] = least
    place = places - 1
    for point in range(count - 1, -1, -1):
        while place > 0 and totals[point, place - 1] <= totals[point, place]:
            place -= 1
        totals[point, 0] = place
