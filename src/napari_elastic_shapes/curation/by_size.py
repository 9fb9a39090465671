"""Objects that their size sets apart: debris, and clumps that the image's border cuts."""

import numpy as np

SPECK = 0.2  # of the usual area
FEWEST_SPECKS = 3  # fewer are as quickly judged one by one
LEAST_CLUMP = 1.25  # of the usual area. Chosen on the tuning half of benchmarks/curation.py
GIANTS = 4


def usual_area(areas: np.ndarray) -> float:
    """The median of the objects that are no specks, however many specks there are.

    Specks have few pixels in all, so they are told by the object that the median pixel lies in.
    The largest objects count as no larger than the next, or a few clumps could decide that.
    """
    ordered = np.sort(areas)
    giants = min(max(GIANTS, len(areas) // 50), len(areas) // 2)
    pixels = np.cumsum(np.minimum(ordered, ordered[-1 - giants]))
    middle = ordered[np.searchsorted(pixels, pixels[-1] / 2)]
    return float(np.median(ordered[ordered >= SPECK * middle]))


def suspicion_on_border(relative_area: float) -> float:
    """From 0 to 1, like the score of any cell. It is 0 if no whole cell is likely to be inside."""
    return 1 - relative_area**-2 if relative_area >= LEAST_CLUMP else 0.0
