"""The mean of 20 cells against fdasrsf's, one thread each. It takes several minutes."""

import numpy as np
from fdasrsf.curve_stats import fdacurve

import napari_elastic_shapes as es

import common

common.describe_machine()
outlines = common.reference()[0]
cells = outlines[np.random.default_rng(0).choice(len(outlines), 20, replace=False)]
es.mean_shape(cells[:3], n_points=None)
results = {}


def ours():
    results["ours"] = es.mean_shape(cells, n_points=None, workers=1).outline


def theirs():
    closed = np.concatenate([cells, cells[:, :1]], axis=1)
    curves = fdacurve(closed.transpose(2, 1, 0).copy(), mode="C", N=101)
    curves.karcher_mean(parallel=False)
    results["fdasrsf"] = curves.beta_mean.T


times = {"ours": common.seconds(ours), "fdasrsf": common.seconds(theirs)}
common.heading("The mean of 20 cells", "Method", "Seconds", "÷ ours", "Sum of squared distances")
for name, mean in results.items():
    squares = es.distance_matrix([mean], cells, n_points=None, search="exhaustive") ** 2
    common.row(
        name, f"{times[name]:.3f}", f"{times[name] / times['ours']:,.0f}", f"{squares.sum():.3f}"
    )
