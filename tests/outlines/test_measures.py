import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist
from scipy.special import ellipe
from skimage.measure import regionprops_table

import napari_elastic_shapes as es

from helpers import SQUARE, blob, circle, disguised, ellipse, label_image, polar, star

SIZES = ["area", "perimeter", "length", "width"]


def measured(outline):
    return es.measure_outlines([outline]).iloc[0]


def test_closed_forms():
    perimeter = 4 * 3 * ellipe(1 - 1 / 9)
    expected = [3 * np.pi, perimeter, 6, 2, 3, 12 * np.pi**2 / perimeter**2, 1, 1]
    np.testing.assert_allclose(measured(ellipse(3, 2000))[:8], expected, rtol=1e-5)
    corner = measured([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]])
    expected = [3, 8, np.sqrt(8), 2, np.sqrt(15 / 7), 3 * np.pi / 16, 6 / 7, (6 + np.sqrt(2)) / 8]
    np.testing.assert_allclose(corner[:8], expected)
    np.testing.assert_allclose(measured(circle(1000))[8:], 0, atol=1e-6)
    assert measured(SQUARE)[["concavity", "protrusions"]].tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(10))
def test_length_and_width_against_trying_everything(seed):
    rng = np.random.default_rng(seed)
    points = blob(rng, rng.integers(5, 60)) * [rng.uniform(1, 4), 1]
    hull = ConvexHull(points)
    width = np.ptp(points @ hull.equations[:, :2].T, axis=0).min()
    expected = [pdist(points).max(), width]
    np.testing.assert_allclose(measured(points)[["length", "width"]], expected)


def test_it_agrees_with_scikit_image(rng):
    labels = label_image([blob(rng, roughness=0.15) for _ in range(12)], radius=60, cell=260)
    ours = es.measure_outlines(es.extract_outlines(labels, spacing=0.5))
    names = "area", "perimeter_crofton", "feret_diameter_max", "solidity", "eccentricity"
    theirs = regionprops_table(labels, properties=names, spacing=(0.5, 0.5))
    theirs["eccentricity"] = 1 / np.sqrt(1 - theirs["eccentricity"] ** 2)
    own_names = "area", "perimeter", "length", "solidity", "elongation"
    for own, other in zip(own_names, names, strict=True):
        np.testing.assert_allclose(ours[own], theirs[other], rtol=0.02)


def test_only_sizes_depend_on_how_an_outline_is_given(rng):
    for _ in range(5):
        points = blob(rng, 400)
        plain, other = measured(points), measured(disguised(points, rng))
        np.testing.assert_allclose(other.drop(SIZES), plain.drop(SIZES), rtol=0.01, atol=0.01)
        scale = other["length"] / plain["length"]
        np.testing.assert_allclose(other[SIZES] / plain[SIZES], scale ** np.array([2, 1, 1, 1]))


def test_each_scale_sees_its_own_bumps():
    both = measured(polar(lambda t: 1 + 0.35 * np.cos(3 * t) + 0.04 * np.cos(21 * t), 2000))
    assert both[["protrusions_fine", "protrusions", "protrusions_coarse"]].tolist() == [21, 3, 3]
    assert [measured(star(arms))["protrusions"] for arms in (3, 5, 8)] == [3, 5, 8]
    wrinkled = measured(star(36, 0.02, 2000))
    assert wrinkled["roughness_fine"] > 50 * wrinkled["roughness_coarse"]
    deeper = es.measure_outlines([star(7, depth) for depth in (0.05, 0.1, 0.2)])
    assert (deeper[["roughness", "concavity"]].diff()[1:] > 0).all(axis=None)


def test_pixels_are_not_taken_for_shape():
    discs = [label_image([circle(2000)], radius, 300, 1) for radius in (4, 8, 20, 100)]
    found = es.measure_outlines(es.extract_outlines(np.stack(discs), spacing=0.1))
    roughness = found[["roughness_fine", "roughness", "roughness_coarse"]]
    assert roughness.notna().sum(axis=1).tolist() == [0, 1, 2, 3]
    assert roughness.max(axis=None) < 0.003 < 0.05 < measured(star(7, 0.15))["roughness"]
    assert found.filter(like="protrusions").max(axis=None) == 0


def test_odd_input():
    assert es.measure_outlines([]).shape == (0, 17)
    assert np.isfinite(measured([[0, 0], [1, 1], [1, 0], [0, 1]])[:8]).all()  # it crosses itself
    with pytest.raises(es.InputError, match="Outline 1 has fewer than 3"):
        es.measure_outlines([SQUARE, SQUARE[:2]])
