"""Does the number mean something? From raw input, beside simpler methods.

With --settings, the same measures over n_points and smoothing; with --sizes, over cell size.
Naming a method runs that one alone.
"""

import sys

import numpy as np
from pyefd import elliptic_fourier_descriptors
from scipy.spatial.distance import cdist
from scipy.stats import zscore
from skimage.measure import regionprops
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.neighbors import KNeighborsClassifier

import napari_elastic_shapes as es

import common


def fourier(outline):
    closed = np.vstack([outline, outline[:1]])
    x, y = closed.T
    closed = closed if x[:-1] @ y[1:] > x[1:] @ y[:-1] else closed[::-1]
    closed = closed[np.append(True, np.diff(closed, axis=0).any(axis=1))]
    values = elliptic_fourier_descriptors(closed, order=20, normalize=True).ravel()
    return values * np.sign(values[0])  # pyefd leaves a half turn open


def properties(mask):
    region = regionprops(mask.astype(int))[0]
    roundness = 4 * np.pi * region.area / region.perimeter**2
    aspect = region.axis_minor_length / region.axis_major_length
    return region.eccentricity, region.solidity, roundness, aspect, np.log(region.area)


class Shapes:
    """Outlines with their masks, and each method's distances among them."""

    def __init__(self, masks, outlines=None):
        self.masks = masks
        self.outlines = outlines or [common.outline_of(mask) for mask in masks]

    def distances(self, method, rows=None, columns=None, **keywords):
        """A square matrix, or a rectangular one between two lists of positions."""
        everything = np.arange(len(self.masks))
        if method in ("elastic", "rigid"):
            if rows is None:
                return es.distance_matrix(self.outlines, metric=method, **keywords)
            sides = ([self.outlines[k] for k in side] for side in (rows, columns))
            return es.distance_matrix(*sides, metric=method, **keywords)
        rows, columns = (everything if side is None else side for side in (rows, columns))
        if method == "region properties":
            values = zscore([properties(mask) for mask in self.masks])
            values = values if keywords.get("size_weight") else values[:, :4]
            return cdist(values[rows], values[columns])
        # Normalising leaves open which end of the long axis is the start, so try both.
        values = np.array([fourier(outline) for outline in self.outlines])
        ends = [np.ones(80), np.repeat(np.tile([1, -1], 10), 4)]
        sides = [np.ones(80), np.tile([1, -1, -1, 1], 20)][: 1 + keywords.get("reflection", 0)]
        forms = (values[columns] * end * side for end in ends for side in sides)
        return np.min([cdist(values[rows], form) for form in forms], axis=0)


def two_copies(cells, rng):
    angles = rng.uniform(0, 2 * np.pi, 2 * len(cells))
    turned = map(common.turned, cells + cells, angles)
    return Shapes([common.rasterised(outline, rng) for outline in turned])


def repeatability(copies, method, **keywords):
    count = len(copies.masks) // 2
    first = np.arange(count)
    if method in ("elastic", "rigid"):
        same = [copies.distances(method, [k], [k + count], **keywords)[0, 0] for k in first]
    else:
        same = copies.distances(method, first, first + count).diagonal()
    different = copies.distances(method, first[0::6], first[3::6] + count, **keywords)
    return np.median(same) / np.median(different)


def bulls_eye(matrix, classes, queries):
    nearest = np.argsort(matrix, axis=1, kind="stable")[:, :40]
    own = classes if queries is None else classes[queries]
    return 100 * (classes[nearest] == own[:, None]).sum() / (20 * len(own))


def neighbour_accuracy(matrix, classes):
    classifier = KNeighborsClassifier(7, metric="precomputed")
    return cross_val_score(classifier, matrix, classes, cv=LeaveOneOut()).mean()


def by_size(cells, rng):
    common.heading(
        "Repeatability of cells scaled to one diameter (that of a disc of equal area)",
        *("Diameter, px", "osteosarcoma", "nuclei", "nuclei, smoothing=4"),
    )
    nuclei = common.extracted("stardist", "mask2d.tif")
    for diameter in 8, 12, 16, 24, 32, 48, 64, 128:
        ratios = []
        for outlines in cells[::3], nuclei:
            areas = [
                abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
                for x, y in map(np.transpose, outlines)
            ]
            sized = [
                o * diameter / np.sqrt(4 * a / np.pi) for o, a in zip(outlines, areas, strict=True)
            ]
            copies = two_copies(sized, rng)
            ratios.append(repeatability(copies, "elastic"))
        ratios.append(repeatability(copies, "elastic", smoothing=4))
        common.row(diameter, *(f"{ratio:.2f}" for ratio in ratios))


def main():
    common.describe_machine()
    rng = np.random.default_rng(0)
    outlines, lines, treatments = common.osteosarcoma()
    if "--sizes" in sys.argv:
        return by_size(outlines, rng)
    cells = Shapes([common.rasterised(outline, rng) for outline in outlines], outlines)
    copies, (masks, kinds) = two_copies(outlines, rng), common.mpeg7()
    silhouettes, classes = Shapes(masks), np.char.add(lines, treatments)

    runs = [
        (name, name, {}) for name in ("elastic", "rigid", "elliptic Fourier", "region properties")
    ]
    runs = [run for run in runs if run[0] in sys.argv] or runs
    queries = None
    if "--settings" in sys.argv:
        queries = np.arange(0, len(masks), 7)  # enough to compare settings
        grid = [(100, 0), (100, 0.5), (100, 1), (100, 1.5), (100, 2), (64, 1), (128, 1.5)]
        runs = [(f"{n} nodes, {s}", "elastic", {"n_points": n, "smoothing": s}) for n, s in grid]
    common.heading(
        "Meaning", "Method", "Repeatability", "MPEG-7 bull's-eye", "7-NN", "7-NN with size"
    )
    for name, method, keywords in runs:
        mirrored = silhouettes.distances(
            method, queries, range(len(masks)), reflection=True, **keywords
        )
        weight = {"rigid": 0.03}.get(method, 0.5)  # rigid distances are about 17 times smaller
        plain, sized = (
            neighbour_accuracy(cells.distances(method, size_weight=w, **keywords), classes)
            for w in (0, weight)
        )
        common.row(
            name,
            f"{repeatability(copies, method, **keywords):.3f}",
            f"{bulls_eye(mirrored, kinds, queries):.1f}%",
            f"{plain:.3f}",
            "–" if method == "elliptic Fourier" else f"{sized:.3f}",
        )
    return None


if __name__ == "__main__":
    main()
