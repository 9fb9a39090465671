"""Seeded property tests of what docs/reference/python.md promises."""

import numpy as np
import pytest

import napari_elastic_shapes as es

import reference
from helpers import SQUARE, blob, circle, disguised, ellipse, polar, star

KEYWORDS = [
    {},
    {"n_points": None},
    {"n_points": 20},
    {"n_points": 301, "smoothing": 0},
    {"interpolation": "cubic"},
    {"rotation": False},
    {"reflection": True, "size_weight": 0.5},
    {"rotation": False, "reflection": True},
    {"search": "local"},
    {"search": "local", "rotation": False, "n_points": None},
]
SYMMETRIC = [
    circle(),
    circle(37),
    SQUARE,
    SQUARE * [1, 3],
    ellipse(2),
    star(3),
    star(7),
    star(40, 0.05, 400),
    polar(lambda angles: 1 + 0.8 * np.cos(angles)),
    polar(lambda angles: 1 + 0.3 * np.cos(3 * angles) - 0.05 * np.cos(2 * angles)),
]


@pytest.mark.parametrize("metric", ["elastic", "rigid"])
@pytest.mark.parametrize("keywords", KEYWORDS, ids=str)
def test_same_bits_alone_swapped_and_in_any_matrix(rng, keywords, metric):
    shapes = [blob(rng, count) for count in (150, 150, 90, 33)] + [SQUARE, circle()]
    shapes.append(shapes[0])
    keywords = keywords | {"metric": metric}
    alone = np.array([[es.distance(a, b, **keywords) for b in shapes] for a in shapes])
    assert (alone == alone.T).all()
    assert (alone.diagonal() == 0).all()
    for workers in (1, 2, 5):
        assert (es.distance_matrix(shapes, workers=workers, **keywords) == alone).all()
    assert (es.distance_matrix(shapes[4:1:-1], shapes, **keywords) == alone[4:1:-1]).all()


@pytest.mark.parametrize("keywords", [*KEYWORDS, {"search": "exhaustive", "n_points": 32}], ids=str)
def test_distance_is_the_energy_of_the_matching(rng, keywords):
    rotation = keywords.get("rotation", True)
    for _ in range(6):
        a, b = blob(rng, rng.integers(5, 120)), disguised(blob(rng, 80), rng)
        found = es.match(a, b, **keywords)
        lengths = [np.hypot(*(p - np.roll(p, 1, 0)).T).sum() for p in (a, b)]
        size = keywords.get("size_weight", 0) * np.log(lengths[0] / lengths[1])
        expected = np.hypot(reference.matching_distance(found, rotation), size)
        assert found.distance == pytest.approx(expected, abs=1e-7)
        assert found.distance == es.distance(a, b, **keywords)
        overlap = reference.matching_overlap(found.a, found.b, found.matching)
        turn = overlap.conjugate() / abs(overlap) if rotation else 1
        assert np.exp(1j * found.rotation) == pytest.approx(turn, abs=1e-6)


@pytest.mark.parametrize("metric", ["elastic", "rigid"])
@pytest.mark.parametrize("keywords", KEYWORDS, ids=str)
def test_pose_start_direction_and_repeats_do_not_matter(rng, keywords, metric):
    keywords = keywords | {"size_weight": 0, "metric": metric}
    turn = keywords.get("rotation", True)
    for shape in [*SYMMETRIC, *(blob(rng) for _ in range(10))]:
        other, copy = blob(rng), disguised(shape, rng, turn)
        assert es.distance(shape, copy, **keywords) < 1e-3
        moved = es.distance(copy, disguised(other, rng, turn), **keywords)
        assert moved == pytest.approx(es.distance(shape, other, **keywords), abs=1e-3)


def test_inputs_are_not_modified(rng):
    a, b = blob(rng), blob(rng)[::-1]
    before = a.copy(), b.copy()
    for keywords in KEYWORDS:
        es.align(a, b, **keywords).apply(b)
        es.match(a, b, **keywords)
        es.distance_matrix([a, b], **keywords)
    assert (a == before[0]).all()
    assert (b == before[1]).all()


def test_reflection_finds_the_mirror_image_and_never_hurts(rng):
    for _ in range(10):
        a, b = blob(rng), blob(rng)
        mirror = disguised(a * [1, -1], rng)
        assert es.distance(a, mirror) > 0.05
        for one, other in (a, mirror), (mirror, a):
            found = es.match(one, other, reflection=True)
            assert found.reflected
            assert found.distance < 1e-3
        assert es.distance(a, b, reflection=True) <= es.distance(a, b)
