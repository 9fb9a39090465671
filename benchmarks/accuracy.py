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


def on_other_shapes():
    """200 random pairs and 100 near ones, none of them identical, against the exhaustive search."""
    collections = {
        "osteosarcoma": common.osteosarcoma()[0],
        "MPEG-7": [common.outline_of(mask) for mask in common.mpeg7()[0][1::2]],
        "nuclei": common.extracted("neubias_labels", "xy_16bit_labels__nuclei.tif")
        + common.extracted("stardist", "mask2d.tif"),
        "bacteria": common.extracted("timelapse", "trpL_150310-11_mask.tif"),
    }
    common.heading(
        "Excess of the default over exhaustive", "Shapes", "Pairs", "Mean", "Above 3%", "Worst"
    )
    for name, outlines in collections.items():
        rng = np.random.default_rng(2)
        rigid = es.distance_matrix(outlines, metric="rigid")
        rigid[rigid < 1e-6] = np.inf
        near = rng.choice(len(outlines), 100, replace=False)
        unlike = np.argwhere(np.isfinite(rigid))
        pairs = np.vstack([rng.choice(unlike, 200), np.column_stack([near, rigid[near].argmin(1)])])
        report(name, distances(outlines, pairs), distances(outlines, pairs, search="exhaustive"))


if __name__ == "__main__":
    common.describe_machine()
    on_reference_pairs()
    on_other_shapes()
