"""How close each search comes to the best matching known."""

import runpy
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import napari_elastic_shapes as es

import common

PAIRS = {"fibroblasts": 1000, "silhouettes": 1000, "nuclei": 250, "bacteria": 250}


def report(name, found, best):
    excess = 100 * (found / best - 1)
    share = 100 * (excess > 3).mean()
    common.row(
        name, len(excess), f"{excess.mean():+.2f}%", f"{share:.1f}%", f"{excess.max():+.2f}%"
    )


def matches(outlines, pairs, **keywords):
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda p: es.match(outlines[p[0]], outlines[p[1]], **keywords), pairs))


def distances(*arguments, **keywords):
    return np.array([found.distance for found in matches(*arguments, **keywords)])


def on_reference_pairs():
    outlines, pairs, best = common.reference()
    score = runpy.run_path(common.data("..", "reference", "score.py"))["matching_distance"]
    common.heading(
        "Excess over the reference values", "Search", "Pairs", "Mean", "Above 3%", "Worst"
    )
    gap = 0
    for search in "global", "exhaustive", "local":
        found = matches(outlines, pairs, n_points=None, search=search)
        gap = max(gap, *(abs(m.distance - score(m.a, m.b, m.matching)) for m in found))
        values = np.array([m.distance for m in found])
        report(search, values, best)
        if search == "global":
            report("global, near pairs only", values[200:], best[200:])
    print(f"\nLargest gap between a distance and the independent score of its matching: {gap:.0e}")


def collections():
    """The search was tuned on none of these: on other nuclei, and the other half of MPEG-7."""
    with warnings.catch_warnings(action="ignore"):  # of duplicates among the bacteria
        bacteria = list(es.read_outlines(common.data("imagej_roisets", "BactUnet")))
        folder = common.data("cells_with_images", "fibroblasts", "cells")
        fibroblasts = list(es.read_outlines(folder, keep_border=True))
    return {
        "fibroblasts": fibroblasts,
        "silhouettes": [common.outline_of(mask) for mask in common.mpeg7()[0][::2]],
        "nuclei": common.extracted("stardist", "mask2d.tif"),
        "bacteria": bacteria[::3],
    }


def yardstick(name, outlines):
    """Random pairs, and their exhaustive distances. Those take minutes, and so are kept."""
    rigid = es.distance_matrix(outlines, metric="rigid")
    unlike = np.argwhere(np.triu(rigid) > 1e-6)
    pairs = np.random.default_rng(1231).permutation(unlike)[: PAIRS[name]]
    path = common.output(f"exhaustive_{name}_{len(pairs)}.npy")
    if not path.exists():
        np.save(path, distances(outlines, pairs, search="exhaustive"))
    return pairs, np.load(path)


def on_fresh_pairs():
    columns = "Shapes", "Pairs", "Mean", "Above 3%", "Worst"
    common.heading("Excess over the exhaustive search", *columns)
    for name, outlines in collections().items():
        pairs, best = yardstick(name, outlines)
        report(name, distances(outlines, pairs), best)


if __name__ == "__main__":
    common.describe_machine()
    on_fresh_pairs()
    on_reference_pairs()
