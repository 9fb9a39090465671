"""Does the review queue find segmentation errors? Planted ones, among real nuclei."""

import numpy as np
import tifffile
from sklearn.metrics import roc_auc_score

import napari_elastic_shapes as es

import common


def spoil(labels, rng):
    """Merge five touching pairs and cut five cells in half: (labels, merged, halves)."""
    labels = labels.copy()
    inner = set(es.extract_outlines(labels).table["label"])
    sides = [(labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1])]
    pairs = np.vstack([np.column_stack([a[a != b], b[a != b]]) for a, b in sides])
    merged, halves = [], []
    for one, other in rng.permutation(np.unique(np.sort(pairs), axis=0)):
        if len(merged) < 5 and {one, other} <= inner:
            labels[labels == other] = one
            inner -= {one, other}
            merged.append(one)
    assert len(merged) == 5
    for label in rng.choice(sorted(inner), 5, replace=False):
        pixels = np.argwhere(labels == label)
        half = pixels[(pixels - pixels.mean(axis=0)) @ rng.normal(size=2) > 0]
        labels[tuple(half.T)] = labels.max() + 1
        halves += [label, labels.max()]
    return labels, merged, halves


def main():
    original = tifffile.imread(common.data("stardist", "mask2d.tif"))
    common.heading(
        "ROC area over 30 seeds", "Settings", "Mean", "Lowest", "Merged only", "Cut only"
    )
    for keywords in {}, {"metric": "rigid"}:
        areas = []
        for seed in range(100, 130):
            labels, merged, halves = spoil(original, np.random.default_rng(seed))
            outlines = es.extract_outlines(labels)
            scores = es.outlier_scores(es.distance_matrix(outlines, **keywords))
            kinds = [outlines.table["label"].isin(k) for k in (merged + halves, merged, halves)]
            areas.append([roc_auc_score(k[k | ~kinds[0]], scores[k | ~kinds[0]]) for k in kinds])
        mean = np.mean(areas, axis=0)
        figures = mean[0], np.min(areas, axis=0)[0], *mean[1:]
        common.row(keywords or "default", *(f"{figure:.3f}" for figure in figures))


if __name__ == "__main__":
    main()
