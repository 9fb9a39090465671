"""Kinds of shape."""

import numpy as np


def tree_order(matrix: np.ndarray) -> np.ndarray:
    """The rows in the order of a dendrogram's leaves."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    if len(matrix) < 3:
        return np.arange(len(matrix))
    return hierarchy.leaves_list(hierarchy.linkage(squareform(matrix, checks=False), "ward"))
