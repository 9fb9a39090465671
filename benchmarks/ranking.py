"""Does the review queue find segmentation errors? Planted ones, among real nuclei."""

from functools import partial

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


def by_shape(labels, **keywords):
    outlines = es.extract_outlines(labels)
    scores = es.outlier_scores(es.distance_matrix(outlines, **keywords))
    return outlines.table["label"], scores


def by_queue(labels, image=None):
    queue = es.Study.from_labels({"a": labels}, {"a": image}).queue()
    return queue["label"], queue["score"]


def planted_errors():
    original = tifffile.imread(common.data("stardist", "mask2d.tif"))
    image = tifffile.imread(common.data("stardist", "img2d.tif"))
    orders = {
        "shape alone": by_shape,
        "shape alone, rigid": partial(by_shape, metric="rigid"),
        "queue without the image": by_queue,
        "queue": partial(by_queue, image=image),
    }
    common.heading("ROC area over 30 seeds", "Order", "Mean", "Lowest", "Merged only", "Cut only")
    for name, order in orders.items():
        areas = []
        for seed in range(100, 130):
            labels, merged, halves = spoil(original, np.random.default_rng(seed))
            numbers, scores = order(labels)
            kinds = [numbers.isin(k) for k in (merged + halves, merged, halves)]
            areas.append([roc_auc_score(k[k | ~kinds[0]], scores[k | ~kinds[0]]) for k in kinds])
        mean = np.mean(areas, axis=0)
        figures = mean[0], np.min(areas, axis=0)[0], *mean[1:]
        common.row(name, *(f"{figure:.3f}" for figure in figures))


def mostly_wrong():
    """The bacteria of one frame. All but six are cut across, so most objects are halves."""
    original = tifffile.imread(common.data("timelapse", "trpL_150310-11_mask.tif"))
    original = max(original, key=lambda frame: len(es.extract_outlines(frame)))
    cells, areas = es.extract_outlines(original).table["label"], []
    for seed in range(10):
        rng, labels, halves = np.random.default_rng(seed), original.astype(int), []
        for label in rng.choice(cells, len(cells) - 6, replace=False):
            pixels = np.argwhere(labels == label)
            centred = pixels - pixels.mean(axis=0)
            along = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
            labels[tuple(pixels[along > 0].T)] = labels.max() + 1
            halves += [label, labels.max()]
        study = es.Study.from_labels({"a": labels})
        whole = study.table.query("label not in @halves")
        scores = [by_shape(labels), by_queue(labels)]
        study.keep(whole["id"].sample(3, random_state=seed))
        queue = study.queue()
        scores.append((queue["label"], queue["score"]))
        areas.append([roc_auc_score(numbers.isin(halves), own) for numbers, own in scores])
    common.heading(
        f"ROC area, with most of {len(cells)} bacteria cut",
        "Shape alone",
        "Queue",
        "After 3 are kept",
    )
    common.row(*(f"{figure:.3f}" for figure in np.mean(areas, axis=0)))


if __name__ == "__main__":
    planted_errors()
    mostly_wrong()
