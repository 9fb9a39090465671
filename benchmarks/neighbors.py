"""How many of the 10 nearest `nearest_neighbors` finds, against exact rows for a sample."""

import warnings

import numpy as np

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.curve_set import CurveSet

import common

SAMPLED = 100
measured, original = [], CurveSet.distances


def counting(self, rows, columns):
    measured.append(len(rows))
    return original(self, rows, columns)


CurveSet.distances = counting
warnings.simplefilter("ignore")
cells = list(es.read_outlines(common.data("osteosarcoma", "cells.txt")))
hela = list(es.read_outlines(common.data("timelapse", "Fluo_Hela_02_ERR_SEG.tif")))
silhouettes = [common.outline_of(mask) for mask in common.mpeg7()[0]]
mixed = cells + silhouettes + list(es.read_outlines(common.data("imagej_roisets")))
common.heading("The 10 nearest", "Outlines", "Number", "Recall", "Distances an outline", "Seconds")
for name, outlines in {
    "osteosarcoma": cells,
    "HeLa nuclei": hela,
    "osteosarcoma, MPEG-7 and ROI sets": mixed,
}.items():
    found = []
    measured.clear()
    took = common.seconds(lambda o=outlines, found=found: found.append(es.nearest_neighbors(o, 10)))
    cost = sum(measured) / len(outlines)
    rows = np.random.default_rng(1).choice(len(outlines), SAMPLED, replace=False)
    exact = es.distance_matrix([outlines[row] for row in rows], outlines)
    exact[np.arange(SAMPLED), rows] = np.inf
    recall = (found[0].distances[rows] <= np.sort(exact, axis=1)[:, 9:10]).mean()
    common.row(name, f"{len(outlines):,}", f"{recall:.3f}", f"{cost:.0f}", f"{took:.0f}")
