"""How close each search comes to the best matching known."""

import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import napari_elastic_shapes as es

import common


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
    """Four kinds of shape, for against_release.py."""
    return {
        "osteosarcoma": common.osteosarcoma()[0],
        "MPEG-7": [common.outline_of(mask) for mask in common.mpeg7()[0][1::2]],
        "nuclei": common.extracted("neubias_labels", "xy_16bit_labels__nuclei.tif")
        + common.extracted("stardist", "mask2d.tif"),
        "bacteria": common.extracted("timelapse", "trpL_150310-11_mask.tif"),
    }


def drawn_pairs(outlines):
    """400 random pairs and 100 near ones, none identical, from a seed that tuning did not use."""
    rng = np.random.default_rng(1221)
    rigid = es.distance_matrix(outlines, metric="rigid")
    rigid[rigid < 1e-6] = np.inf
    near = rng.choice(len(outlines), 100, replace=False)
    unlike = rng.choice(np.argwhere(np.isfinite(rigid)), 400)
    return np.vstack([unlike, np.column_stack([near, rigid[near].argmin(axis=1)])])


if __name__ == "__main__":
    common.describe_machine()
    on_reference_pairs()
