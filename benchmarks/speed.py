"""The engine's speed, each figure against its yardstick in the same run."""

import sys

import baselines
import numpy as np
from fdasrsf.curve_functions import elastic_distance_curve

import napari_elastic_shapes as es

import common


def a_pair(outlines, repeats=1, **keywords):
    took = common.seconds(lambda: es.distance_matrix(outlines, **keywords), repeats)
    return took / (len(outlines) * (len(outlines) - 1) / 2)


def against_fdasrsf(outlines, pairs):
    """Seconds a pair: theirs, ours in a matrix and ours alone, taking turns."""
    theirs, ours, alone = [], [], []
    for k, (i, j) in enumerate(pairs[:200:10]):
        a, b = outlines[i].T.copy(), outlines[j].T.copy()
        theirs.append(common.seconds(lambda a=a, b=b: elastic_distance_curve(a, b, closed=1)))
        ours.append(a_pair(outlines[k % 5 :: 5], n_points=None, workers=1))
        alone.append(common.seconds(lambda a=a, b=b: es.distance(a.T, b.T), 3))
    return np.mean(theirs), np.mean(ours), np.mean(alone)


def compared(what, slow, fast, unit, scale):
    common.row(
        what, f"{slow * scale:,.4g} {unit}", f"{fast * scale:,.4g} {unit}", f"{slow / fast:,.1f}"
    )


def main():
    common.describe_machine()
    outlines, pairs, _ = common.reference()
    cells = common.osteosarcoma()[0]
    for metric in "elastic", "rigid":
        es.distance_matrix(cells[:3], metric=metric)
    common.heading("Speed", "What", "First", "Second", "Ratio")
    theirs, in_matrix, alone = against_fdasrsf(outlines, pairs)
    compared("One call: fdasrsf, then `distance`", theirs, alone, "ms", 1e3)
    compared("fdasrsf's call, then a pair in our matrix, one thread", theirs, in_matrix, "ms", 1e3)
    if "--headline" in sys.argv:
        return

    one, two = (common.seconds(lambda n=n: es.distance_matrix(cells, workers=n), 2) for n in (1, 2))
    compared("650 cells: one thread, then two", one, two, "s", 1)
    rigid = common.seconds(lambda: es.distance_matrix(cells, metric="rigid", workers=2), 2)
    compared("650 cells: elastic, then rigid", two, rigid, "s", 1)
    large, small = (a_pair(cells[::10], 3, n_points=n, workers=1) for n in (1024, 128))
    compared("A pair: 1,024 nodes, then 128", large, small, "ms", 1e3)

    a = es.match(cells[0], cells[0], n_points=4096).a
    a, b = a - a.mean(axis=0), common.turned(np.roll(a - a.mean(axis=0), 1024, axis=0), np.pi / 3)
    shift, angle = baselines.kabsch_at_every_start(a, b)
    loop = common.seconds(lambda: baselines.kabsch_at_every_start(a, b), 3)
    for count, name in (None, "as given"), (4096, "resampled too"):
        fit = es.align(a, b, n_points=count)
        assert abs(fit.start * 4096 - shift) < 0.5
        assert abs(fit.rotation - angle) < 1e-6
        took = common.seconds(lambda count=count: es.align(a, b, n_points=count), 20)
        compared(f"4,096 nodes: O(N²) loop, then `align`, {name}", loop, took, "ms", 1e3)


if __name__ == "__main__":
    main()
