"""A plain model of a curated label image, for tests of random actions.

Each cell has a slot of a grid to itself, so the model knows a cell without its number.
"""

import numpy as np
from skimage.draw import polygon2mask

import napari_elastic_shapes as es

from helpers import blob, label_image

SLOTS, SIDE = 6, 60


def centre_of(slot):
    return np.array([SIDE / 2, SIDE * (slot + 0.5)])


def patch_of(slot):
    return np.s_[0:SIDE, SIDE * slot : SIDE * (slot + 1)]


class PlainSource:
    def __init__(self, rng):
        self.labels = label_image([blob(rng, roughness=0.1) for _ in range(SLOTS - 1)], radius=11)
        self.decisions, self.edits, self.deleted = {}, {}, set()

    def number(self, slot):
        """0 if the slot has no cell."""
        return 0 if slot in self.deleted else int(self.labels[patch_of(slot)].max())

    def is_empty(self, slot):
        return not self.labels[patch_of(slot)].any()

    def can_grow(self, slot):
        return self.number(slot) and not self.labels[patch_of(slot)][29, -5]

    def growth(self, slot, rng):
        """A stroke from the cell's middle, which reaches further right than it does."""
        reach = np.flatnonzero(self.labels[patch_of(slot)][29]).max() + rng.integers(2, 5)
        return np.s_[28:32, SIDE * slot + 30 : SIDE * slot + min(reach, SIDE - 4)]

    def erase(self, slot):
        self.labels[patch_of(slot)] = 0
        self.decisions.pop(slot, None)

    def new_cell(self, slot):
        """It takes the lowest free number, which an erased cell may have had."""
        label = min(set(range(1, 40)) - set(self.labels.ravel().tolist()))
        where = np.s_[22:38, SIDE * slot + 20 : SIDE * slot + 37]
        self.labels[where] = label
        return where, label

    def renumber(self, rng):
        numbers = np.unique(self.labels)[1:]
        lookup = np.zeros(40, self.labels.dtype)
        while (lookup[numbers] == 0).any() or (lookup[numbers] == numbers).all():
            lookup[numbers] = rng.permutation(8)[: len(numbers)] + 1
        self.labels = lookup[self.labels]

    def cells(self):
        """Label, decision and outline of each, in order."""
        cells = []
        for slot in range(SLOTS):
            if label := self.number(slot):
                traced = es.extract_outlines(2 * (self.labels == label))[0]
                cells.append((label, self.decisions.get(slot, ""), self.edits.get(slot, traced)))
        return sorted(cells, key=lambda cell: cell[0])

    def with_edits(self):
        labels = self.labels.copy()
        for slot in {*self.deleted, *self.edits}:
            labels[patch_of(slot)] = 0
        for slot in self.edits.keys() - self.deleted:
            labels[polygon2mask(labels.shape, self.edits[slot])] = self.number(slot)
        return labels
