import numpy as np
import pytest
from scipy import stats
from skimage.draw import polygon2mask

import napari_elastic_shapes as es

from stained_cells import bent_cell, stained


@pytest.mark.parametrize("degrees", [(-60, 60), (10, 150)])
def test_a_spot_on_bent_and_turned_cells_keeps_its_height(rng, degrees):
    """Cells that are bent much further in opposite ways are matched head to tail."""
    labels, images = zip(*(bent_cell(rng, *degrees) for _ in range(20)), strict=True)
    study = es.Study.from_labels(dict(enumerate(labels)), dict(enumerate(images)))
    average = study.average_cell()
    image = average.images["all"]
    assert 70 < np.nanmax(image) - 10 < 100
    assert np.mean(images, axis=0).max() - 10 < 30  # without any alignment
    assert np.nanmin(image) == pytest.approx(10, abs=0.1)
    assert (np.isfinite(image) != polygon2mask(image.shape, average.outline)).mean() < 0.005


@pytest.fixture
def dishes(rng):
    """Evenly bright cells on a very bright background. The dim dishes have most cells."""
    levels = {"a1": 10, "a2": 20, "a3": 60, "b1": 40, "b2": 50, "b3": 90}
    labels = {name: stained(rng, 12 if name[1] == "1" else 3).cells for name in levels}
    images = {name: np.where(labels[name], level, 999.0) for name, level in levels.items()}
    study = es.Study.from_labels(labels, images, channels=["actin"])
    for name in levels:
        study.set_conditions(name, drug=name[0], dish=name[1], week=name[1] == "3")
    return study


def extremes(image):
    return [np.nanmin(image), np.nanmax(image)]


def test_each_replicate_counts_the_same(dishes):
    dishes.configure(control="b")
    average = dishes.average_cell("actin", group="drug", replicate="dish")
    assert extremes(average.images["a"]) == pytest.approx([30, 30])
    assert extremes(average.differences["a"]) == pytest.approx([-30, -30])
    assert average.cells == {"a": 18, "b": 18}
    profile = average.profile.query("group == 'a'")
    low, high = stats.ttest_1samp([10, 20, 60], 0).confidence_interval()
    np.testing.assert_allclose(profile[["mean", "low", "high"]], [[30, low, high]] * 5)

    by_week = dishes.average_cell("actin", group="drug", replicate="week")
    assert np.nanmedian(by_week.images["a"]) == pytest.approx((12 + 60) / 2)


def test_relative_averages_and_excluded_cells(dishes):
    assert extremes(dishes.average_cell(relative=True).images["all"]) == pytest.approx([1, 1])
    dishes.exclude(dishes.table.query("dish == '3'")["id"])
    assert extremes(dishes.average_cell().images["all"]) == pytest.approx([30, 30])


def test_what_cannot_be_averaged(dishes, field):
    with pytest.raises(es.InputError, match=r"No channel is called 'dna'. Choose from actin"):
        dishes.average_cell("dna")
    with pytest.raises(es.InputError, match=r"no channel. Give images="):
        es.Study.from_labels({"a": field.cells}).average_cell()
