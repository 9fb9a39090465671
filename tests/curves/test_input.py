"""Kinds of outline that break shape tools."""

import inspect

import numpy as np
import pytest

import napari_elastic_shapes as es

import reference
from helpers import SQUARE, blob, circle

both_ways = pytest.mark.parametrize("n_points", [100, None])


@both_ways
@pytest.mark.parametrize(
    "form",
    [
        lambda p: np.vstack([p, p[:1]]),
        lambda p: np.vstack([p[:1], p, p[:1], p[:1] + 1e-13]),
        lambda p: np.repeat(p, 3, axis=0),
        lambda p: p[::-1],
        lambda p: p.tolist(),
        lambda p: p.astype(np.uint16),
        lambda p: p.astype(np.int32)[:, None, :],
        lambda p: np.broadcast_to(p, p.shape),
        lambda p: np.asfortranarray(np.repeat(p, 2, axis=1))[:, ::2],
        lambda p: p + 1e7,
        lambda p: p * 1e-10,
        lambda p: p * 1e150,
    ],
)
def test_other_forms_of_one_outline(rng, form, n_points):
    a, b = np.rint(blob(rng) * 1000 + 5000), blob(rng)
    expected = es.distance(a, b, n_points=n_points)
    assert es.distance(form(a), b, n_points=n_points) == pytest.approx(expected, abs=1e-6)


@both_ways
@pytest.mark.parametrize("metric", ["elastic", "rigid"])
def test_rectangle_by_corners_and_by_400_points(n_points, metric):
    corners = SQUARE * [1, 3]
    dense = np.vstack([np.linspace(corners[k - 1], corners[k], 100, False) for k in range(4)])
    assert es.distance(corners, dense, n_points=n_points, metric=metric) < 1e-3


@pytest.mark.parametrize(
    "keywords",
    [{}, {"n_points": None}, {"smoothing": 0}, {"interpolation": "cubic"}, {"search": "local"}],
)
@pytest.mark.parametrize(
    "odd",
    [
        [[0, 0], [2, 0], [2, 2], [4, 2], [4, 4], [2, 4], [2, 2], [0, 2]],
        [[0, 0], [2, 0], [2, 1], [6, 1], [2, 1], [2, 2], [0, 2]],
        [[0, 0], [2, 2], [2, 0], [0, 2]],
        [[0, 0], [1, 0], [0, 0], [0, 1]],
        [[0, 0], [1e5, 0], [1e5, 1]],
        np.vstack([circle(30), circle(30)]),
    ],
    ids=["vertex twice", "spike", "figure of eight", "no area", "sliver", "two laps"],
)
def test_odd_polygons_have_a_true_distance(rng, odd, keywords):
    found = es.match(odd, blob(rng), **keywords)
    assert 0 < found.distance < np.sqrt(2)
    assert found.distance == pytest.approx(reference.matching_distance(found), abs=1e-6)
    assert np.isfinite(es.align(odd, circle(), **keywords).error)


def test_scribbles_have_a_true_distance(rng):
    for _ in range(60):
        a, b = (rng.normal(size=(rng.integers(3, 200), 2)) ** 3 for _ in range(2))
        rotation = bool(rng.integers(2))
        found = es.match(a, b, n_points=rng.choice([None, 8, 50, 140]), rotation=rotation)
        assert found.distance == pytest.approx(
            reference.matching_distance(found, rotation), abs=1e-6
        )


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (circle().T, "Transpose"),
        (np.zeros((5, 3)), r"shape \(5, 3\)"),
        ([], "fewer than 3 distinct"),
        ([[0, 0], [1, 1], [0, 0], [1, 1]], "fewer than 3 distinct"),
        (np.ones((9, 2)), "fewer than 3 distinct"),
        ([[0, 0], [1, 2], [3, 6], [2, 4]], "on a line"),
        ([[0, 0], [1, np.nan], [3, 1]], "NaN or infinite"),
        ([[0, 0], [1, np.inf], [3, 1]], "NaN or infinite"),
        ([[0, 0], [1], [3, 1]], "real numbers"),
        ([["a", "b"]] * 3, "real numbers"),
    ],
)
def test_errors_name_the_outline_and_the_cause(bad, cause):
    with pytest.raises(ValueError, match=f"Outline b .*{cause}"):
        es.distance(SQUARE, bad)
    with pytest.raises(es.InputError, match=f"Outline 2 .*{cause}"):
        es.distance_matrix([SQUARE, SQUARE, bad])


@pytest.mark.parametrize(
    "keywords",
    [
        {"n_points": 2},
        {"n_points": 50.5},
        {"smoothing": -1},
        {"smoothing": np.nan},
        {"smoothing": 5, "n_points": 8},
        {"rotation": "no"},
        {"search": "fast"},
        {"metric": "euclidean"},
        {"workers": 0},
    ],
    ids=str,
)
def test_bad_settings_are_named(keywords):
    with pytest.raises(es.InputError, match=next(iter(keywords))):
        es.distance_matrix([SQUARE, circle()], **keywords)


def test_keywords_show_in_signatures_and_typos_are_refused():
    assert inspect.signature(es.match).parameters["search"].default == "global"
    with pytest.raises(TypeError, match=r"no keyword 'npoints'.*n_points"):
        es.distance(SQUARE, SQUARE, npoints=50)


@pytest.mark.parametrize("metric", ["elastic", "rigid"])
def test_no_outlines_and_one(metric):
    assert es.distance_matrix([], metric=metric).shape == (0, 0)
    assert es.distance_matrix([SQUARE], metric=metric).tolist() == [[0]]
    assert es.distance_matrix([SQUARE], [], metric=metric).shape == (1, 0)
    with pytest.raises(es.InputError, match="several outlines"):
        es.distance_matrix(SQUARE, metric=metric)
