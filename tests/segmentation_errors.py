"""Synthetic fields of cells with known errors."""

import numpy as np
from scipy import ndimage
from skimage.draw import ellipse

PITCH, COLUMNS, PLACES = 80, 6, 24
PAIR, TRIPLE, HALVED, FAINT = 3, 9, 14, 20  # labels, which are their places counted from 1
OTHER_HALF = 50


def centre_of(label):
    return (np.array(divmod(label - 1, COLUMNS)) + 0.5) * PITCH


def field(rng):
    """(labels with errors, true labels, image)."""
    truth = np.zeros((PLACES // COLUMNS * PITCH, COLUMNS * PITCH), np.uint8)
    offsets = {PAIR: [(0, -10), (0, 10)], TRIPLE: [(-14, -14), (0, 0), (14, 14)]}
    merged_into = np.arange(100, dtype=np.uint8)
    spare = iter(range(30, 40))
    for label in range(1, PLACES + 1):
        for number, offset in enumerate(offsets.get(label, [(0, 0)])):
            own = next(spare) if number else label
            merged_into[own] = label
            radii = rng.uniform(11.5, 12.5), rng.uniform(11, 12)
            truth[ellipse(*(centre_of(label) + offset), *radii, rotation=rng.uniform(0, 3))] = own
    labels = merged_into[truth]
    columns = np.arange(labels.shape[1])
    labels[(labels == HALVED) & (columns >= centre_of(HALVED)[1])] = OTHER_HALF
    brightness = np.where(truth == FAINT, 6.0, 100.0 * (truth > 0))
    image = ndimage.gaussian_filter(brightness, 1) + rng.normal(20, 1.5, truth.shape)
    return labels, truth, image


def best_overlaps(labels, truth):
    """For each object, its highest intersection over union with a true one."""
    overlaps = {}
    for label in np.unique(labels[labels > 0]):
        own = labels == label
        candidates = [truth == other for other in np.unique(truth[own]) if other]
        shares = [(own & other).sum() / (own | other).sum() for other in candidates]
        overlaps[label] = max(shares, default=0)
    return overlaps


ON_BORDER, WHOLE, SPECKS = 60, 61, range(70, 76)


def untidy_field(rng):
    """(labels, true labels). A cell is merged with one on the border, and there is debris."""
    labels, truth, _ = field(rng)
    for label, row in (ON_BORDER, 5), (WHOLE, 26):
        disc = ellipse(row, 2 * PITCH, 12, 12, shape=truth.shape)
        truth[disc], labels[disc] = label, ON_BORDER
    for number, label in enumerate(SPECKS):
        labels[ellipse(2 * PITCH, 60 * (number + 1) + 15, 2.8, 2.8)] = label
    return labels, truth
