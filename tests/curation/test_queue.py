import numpy as np
import pandas as pd
import pytest
import tifffile
from segmentation_errors import FAINT, HALVED, OTHER_HALF, PAIR, TRIPLE
from sklearn.metrics import roc_auc_score

import napari_elastic_shapes as es

from helpers import blob, circle, ellipse, label_image, star

WRONG = {PAIR, TRIPLE, HALVED, OTHER_HALF, FAINT}


def test_errors_come_first_with_their_reasons(study):
    queue = study.queue()
    assert queue["score"].is_monotonic_decreasing
    assert set(queue["id"]) == set(study.table["id"])
    reasons = dict(queue[["label", "reason"]].values[:5])
    assert reasons == {
        PAIR: "probably two cells",
        TRIPLE: "probably several cells",
        HALVED: "fragment",
        OTHER_HALF: "fragment",
        FAINT: "too faint",
    }


@pytest.mark.parametrize(
    "disguise",
    [
        lambda image: 5000 - 3 * image,
        lambda image: np.stack([np.zeros_like(image), image]),
        lambda image: np.dstack([image * 0 + 7, image * 0, image]),
        lambda image: np.where(np.indices(image.shape)[0] < 3, np.nan, image),
    ],
    ids=["dark on bright", "channels first", "channels last", "with gaps"],
)
def test_the_image_counts_in_any_form(made, disguise):
    labels, _, image = made
    queue = es.Study.from_labels({"a": labels}, {"a": disguise(image)}).queue()
    assert set(queue["label"][:5]) == WRONG
    assert FAINT not in es.Study.from_labels({"a": labels}).queue()["label"][:4].tolist()


def test_the_unit_of_length_does_not_count(labels):
    queues = [es.Study.from_labels({"a": labels}, spacing=size).queue() for size in (1, 1e-7)]
    np.testing.assert_allclose(*(q.set_index("id").sort_index()["score"] for q in queues), 0, 0.01)


def test_decisions_teach_it_both_ways(rng):
    """Stars and rods are both unusual. Only the user knows which of them are real."""
    shapes = [blob(rng, roughness=0.04) for _ in range(30)]
    shapes += [star(5, 0.2 + k / 100) for k in range(6)]
    shapes += [ellipse(2 + k / 20) / 1.45 for k in range(6)]
    stars, rods = np.arange(31, 37), np.arange(37, 43)
    for real, wrong in (stars, rods), (rods, stars):
        study = es.Study.from_labels({"a": label_image(shapes)})
        study.keep([1, 2, *real[::2]])
        study.exclude(wrong[::2])
        queue = study.queue()
        assert set(queue["label"][:3]) == set(wrong[1::2])
        assert len(queue) == 34


def test_kept_cells_say_what_is_normal_where_most_are_wrong(rng):
    sizes = np.append(rng.uniform(0.55, 0.7, 30), rng.uniform(1.15, 1.25, 6))
    study = es.Study.from_labels({"a": label_image([ellipse(1.3) * size for size in sizes])})
    assert set(study.queue()["label"][:6]) == set(range(31, 37))
    study.keep([31, 32, 33])
    assert set(study.queue()["label"][-3:]) == {34, 35, 36}


def test_a_sudden_change_counts_in_a_tracked_time_lapse(rng):
    """Label 2 takes, for one frame, a size that others always have."""
    sizes = np.tile(np.linspace(0.8, 1.5, 12), (7, 1))
    sizes[3, 1] = sizes[3, 7]
    frames = [label_image([ellipse(1.2) * size for size in row]) for row in sizes]
    first = es.Study.from_labels({"a": np.stack(frames)}).queue().iloc[0]
    assert (first["id"], first["reason"]) == ("t3_2", "sudden change from its neighbouring frames")
    untracked = [np.append(0, rng.permutation(12) + 1)[frame] for frame in frames]
    reasons = es.Study.from_labels({"a": np.stack(untracked)}).queue()["reason"]
    assert not reasons.str.contains("sudden").any()


def test_the_queue_depends_on_the_state_and_not_on_the_way_there(study, tmp_path):
    start = study.queue()
    study.accept(study.suggestions(PAIR)[0])
    study.keep(1)
    study.queue()
    study.exclude(FAINT)
    worked = study.queue()
    study.save(tmp_path / "a.elshapes")
    reopened = es.Study.open(tmp_path / "a.elshapes").queue()
    pd.testing.assert_frame_equal(reopened, worked, atol=1e-6)
    while study.undo():
        pass
    pd.testing.assert_frame_equal(study.queue(), start)


def test_it_counts_the_cells_that_needed_action(study):
    study.exclude(FAINT)
    parts = study.accept(study.suggestions(PAIR)[0])
    study.keep(parts[0])  # it has counted as a repair
    study.keep(1)
    study.exclude([4, 5, 6])  # not judged one by one
    assert study.needed_action() == (2, 3)
    study.undo()
    study.undo()
    assert study.needed_action() == (2, 2)


def test_disagreements_lead_the_queue(study, labels):
    reference = np.where(labels == 7, 0, labels)
    first = study.queue({"a": reference}).iloc[0]
    assert (first["label"], first["reason"]) == (7, "not in the reference")
    assert study.queue()["label"][0] == 7
    assert study.queue({})["label"][0] in WRONG


@pytest.mark.parametrize("count", [0, 1, 2])
def test_very_few_cells(count):
    labels = label_image([circle(), star(4)])
    study = es.Study.from_labels({"a": labels * (labels <= count)})
    queue = study.queue()
    assert len(queue) == count
    assert queue["score"].between(0, 1).all()
    assert study.accept_confident().empty
    study.keep(queue["id"])
    assert list(study.queue()) == ["id", "score", "reason", "source", "label"]
    assert study.queue().empty


def test_an_image_of_another_size(labels, tmp_path):
    with pytest.raises(es.InputError, match=r"shape \(9, 9\).*image that was segmented"):
        es.Study.from_labels({"a": labels}, {"a": np.ones((9, 9))})
    tifffile.imwrite(tmp_path / "a_masks.tif", labels)
    tifffile.imwrite(tmp_path / "a.tif", np.ones((9, 9)))
    with pytest.raises(es.InputError, match=r"a_masks\.tif.*a\.tif.*image that was segmented"):
        es.Study.open(tmp_path / "a_masks.tif", images=tmp_path / "a.tif")

    # One that merely lies beside its mask was not asked for, so it stops nothing.
    tifffile.imwrite(tmp_path / "a.tif", np.random.default_rng(0).random((9, 9)))
    with pytest.warns(UserWarning, match=r"\(9, 9\).*empty intensities"):
        study = es.Study.open(tmp_path)
    with pytest.warns(UserWarning, match=r"judged without its image.*\(9, 9\)"):
        queue = study.queue()
    assert queue["score"].tolist() == es.Study.from_labels({"a": labels}).queue()["score"].tolist()


def test_real_merged_nuclei(data):
    from skimage.measure import label

    truth = tifffile.imread(data / "stardist" / "mask2d.tif")
    labels = label(truth > 0)
    queue = es.Study.from_labels({"a": labels}).queue()
    merged = [len(np.unique(truth[labels == each])) > 1 for each in queue["label"]]
    assert roc_auc_score(merged, queue["score"]) > 0.93
