"""A synthetic epithelium, whose cells are the Voronoi regions of a jittered grid."""

import numpy as np
from scipy.spatial import KDTree
from skimage.morphology import skeletonize
from skimage.segmentation import find_boundaries


def tissue(seed=0, shape=(170, 230), step=32):
    rng = np.random.default_rng(seed)
    grid = np.mgrid[step / 2 : shape[0] + step : step, step / 2 : shape[1] + step : step]
    centres = grid.reshape(2, -1).T
    centres = centres + rng.uniform(-0.25, 0.25, centres.shape) * step
    pixels = np.indices(shape).reshape(2, -1).T
    return KDTree(centres).query(pixels)[1].reshape(shape).astype(np.int32) + 1


def border_labels(labels, margin=3):
    inner = np.zeros(labels.shape, bool)
    inner[margin:-margin, margin:-margin] = True
    return np.unique(labels[~inner])


def clear_tissue(seed=0):
    """One in which no cell comes close to the border without touching it."""
    for attempt in range(100):
        labels = tissue(100 * seed + attempt)
        if len(border_labels(labels, 1)) == len(border_labels(labels, 4)):
            return labels
    raise AssertionError


def inner_areas(labels):
    inner = np.setdiff1d(labels, [0, *border_labels(labels)])
    return np.bincount(labels.ravel())[inner].tolist()


def island(labels):
    return np.where(np.isin(labels, border_labels(labels)), 0, labels)


def skeleton(labels, framed=False):
    thick = np.pad(find_boundaries(labels, mode="thick"), 4, mode="edge")
    line = skeletonize(thick)[4:-4, 4:-4]
    return np.pad(line[1:-1, 1:-1], 1, constant_values=True) if framed else line
