import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from segmentation_errors import HALVED, OTHER_HALF, PAIR, TRIPLE, best_overlaps

import napari_elastic_shapes as es


def test_each_outcome(labels, truth):
    labels[labels == 1] = 0
    labels[2:12, 100:140] = 77
    labels[ndimage.binary_dilation(labels == 2, np.ones((1, 7)))] = 2
    table = es.compare_segmentations(labels, truth, spacing=(1, 2))
    others = table[table["outcome"] != "matched"].fillna(0)
    assert others[["label", "outcome", "parts"]].values.tolist() == [
        [PAIR, "merged", 2],
        [TRIPLE, "merged", 3],
        [HALVED, "split", 2],
        [OTHER_HALF, "split", 2],
        [77, "spurious", 0],
        [0, "missed", 0],
    ]
    assert others["reference"].tolist()[2:] == [HALVED, HALVED, 0, 1]
    assert table.attrs["f1"] == 2 * 20 / (25 + 27)
    distances = table[table["outcome"] == "matched"].set_index("label")["distance"]
    grown, true = (es.extract_outlines((each == 2) * 2, (1, 2))[0] for each in (labels, truth))
    assert distances[2] == es.distance(grown, true) > 0
    assert distances.drop(2).max() < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_overlaps_agree_with_counting_pixels(seed):
    rng = np.random.default_rng(seed)
    seeds = rng.uniform(0, 60, (25, 2))
    grid = np.indices((60, 60)).transpose(1, 2, 0)[:, :, None]
    labels, truth = (
        np.linalg.norm(grid - seeds - rng.normal(0, 2, seeds.shape), axis=-1).argmin(axis=-1)
        for _ in range(2)
    )
    table = es.compare_segmentations(labels, truth, min_overlap=0.5)
    expected = pd.Series(best_overlaps(labels, truth))
    matched = table[table["outcome"] == "matched"].set_index("label")["overlap"]
    assert matched.to_dict() == pytest.approx(expected[expected > 0.5].to_dict())
    assert table.attrs["precision"] == pytest.approx((expected > 0.5).mean())
    backwards = es.compare_segmentations(truth, labels, min_overlap=0.5)
    assert backwards.attrs["recall"] == table.attrs["precision"]


def test_stacks_and_empty_images(labels, truth):
    table = es.compare_segmentations(np.stack([truth, 0 * truth]), np.stack([truth, truth]))
    counts = table.groupby(["frame", "outcome"]).size().to_dict()
    assert counts == {(0, "matched"): 27, (1, "missed"): 27}
    assert es.compare_segmentations(0 * labels, 0 * labels).empty


def test_bad_input(labels):
    with pytest.raises(es.InputError, match="two segmentations of the same image"):
        es.compare_segmentations(labels, labels[1:])
    with pytest.raises(es.InputError, match="Cannot use the reference"):
        es.compare_segmentations(labels, labels + np.linspace(0, 1, labels.shape[1]))
    with pytest.raises(es.InputError, match="min_overlap"):
        es.compare_segmentations(labels, labels, min_overlap=0.2)
