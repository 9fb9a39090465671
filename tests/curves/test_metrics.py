"""One entry in the table of metrics is all that a new one needs."""

import numpy as np
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.fit import distance_from
from napari_elastic_shapes.curves.metrics import METRICS, Metric, register
from napari_elastic_shapes.curves.prepare import prepare
from napari_elastic_shapes.pairwise.align_all import align_all
from napari_elastic_shapes.settings import Comparison, options

from helpers import SQUARE, blob

SIDES = np.array([[1, 1], [2, 6], [5, 1], [3, 4]])
RECTANGLES = [SQUARE * sides + 10 * k for k, sides in enumerate(SIDES)]
PERIMETERS = 2 * SIDES.sum(axis=1)
ROUNDNESS = SIDES.prod(axis=1) / PERIMETERS**2
GAPS = abs(ROUNDNESS[:, None] - ROUNDNESS)


def roundness_energy(a, b):
    return (a.roundness - b.roundness) ** 2


def roundness_energies(curves, first, second):
    return np.array([roundness_energy(a, b) for a, b in curves.pairs(first, second)])


def centred_on(reference, other, settings):
    a, b = reference[0], other[0]
    points = b.placed() - b.placed().mean(axis=0) + a.placed().mean(axis=0)
    return points, distance_from(roundness_energy(a, b), a, b, settings)


TOY = Metric(
    name="roundness",
    energies=roundness_energies,
    align=centred_on,
    seconds_a_pair=lambda nodes, settings: 0.01,
    methods="Shapes were compared by their area at unit perimeter",
)


@pytest.fixture
def toy():
    register(TOY)
    yield
    del METRICS[TOY.name]


def test_distances_come_from_the_entry(toy):
    assert es.distance(*RECTANGLES[:2], metric="roundness") == pytest.approx(1 / 16 - 12 / 256)
    np.testing.assert_allclose(es.distance_matrix(RECTANGLES, metric="roundness"), GAPS)
    across = es.distance_matrix(RECTANGLES[:1], RECTANGLES[1:], metric="roundness")
    np.testing.assert_allclose(across, GAPS[:1, 1:])


def test_size_and_mirror_images_come_free(toy):
    found = es.distance_matrix(RECTANGLES, metric="roundness", size_weight=0.01, reflection=True)
    log_ratios = np.log(PERIMETERS[:, None] / PERIMETERS)
    np.testing.assert_allclose(found, np.hypot(GAPS, 0.01 * log_ratios))


def test_alignment_comes_from_the_entry(toy):
    settings = Comparison(metric="roundness", n_points=None)
    prepared = [prepare(rectangle, settings) for rectangle in RECTANGLES]
    outlines, distances = align_all(prepared[0], prepared, settings)
    np.testing.assert_allclose(distances, GAPS[0])
    for outline, sides in zip(outlines, SIDES, strict=True):
        np.testing.assert_allclose(outline, (SQUARE - 0.5) * sides + 0.5, atol=1e-12)


def test_the_setting_follows_the_table(request):
    option = options(Comparison)["metric"]
    assert "roundness" not in option.choices
    with pytest.raises(es.InputError, match="one of 'elastic', 'rigid'"):
        Comparison(metric="roundness")
    request.getfixturevalue("toy")
    assert option.choices[-1] == "roundness"
    with pytest.raises(es.InputError, match=r"one of 'elastic', 'rigid'.*'roundness'"):
        Comparison(metric="area")


def test_a_name_is_registered_once(toy):
    with pytest.raises(ValueError, match="already a metric named 'roundness'"):
        register(TOY)


@pytest.mark.parametrize("name", METRICS)
def test_every_metric_aligns_at_the_distance_that_it_measures(name, rng):
    keywords = {"metric": name, "reflection": True, "size_weight": 0.2}
    settings = Comparison(**keywords)
    shapes = [blob(rng) for _ in range(5)]
    prepared = [prepare(shape, settings) for shape in shapes]
    distances = align_all(prepared[2], prepared, settings)[1]
    np.testing.assert_allclose(distances, es.distance_matrix(shapes, **keywords)[2], atol=1e-7)
