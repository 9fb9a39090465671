import numpy as np
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.curves import morph, srv

from helpers import SQUARE, blob, circle, disguised


@pytest.mark.parametrize("keywords", [{}, {"reflection": True}, {"rotation": False}])
def test_runs_evenly_from_one_shape_to_the_other(rng, keywords):
    for _ in range(4):
        a, b = blob(rng), disguised(blob(rng), rng)
        found, shapes = es.match(a, b, **keywords), es.geodesic(a, b, 5, **keywords)
        for shape, t in zip(shapes, np.linspace(0, 1, 5), strict=True):
            for end, share in (found.a, t), (found.b, 1 - t):
                away = es.distance(shape, end, n_points=None, **keywords)
                assert away == pytest.approx(share * found.distance, abs=0.1 * found.distance)
        assert np.linalg.norm(shapes[0, :, None] - found.a, axis=2).min(axis=0).max() < 1e-5


def test_midway_between_rectangles_is_a_known_rectangle():
    middle = es.geodesic(SQUARE * [1, 2], SQUARE * [1, 8], 3, n_points=None)[1]
    short, long = np.sqrt([1 / 3, 2 / 3]) + np.sqrt([1 / 9, 8 / 9])
    assert np.ptp(middle[:, 1]) / np.ptp(middle[:, 0]) == pytest.approx((long / short) ** 2, 5e-3)


def test_every_shape_closes_without_a_jump(rng):
    for _ in range(10):
        shapes = es.geodesic(blob(rng, roughness=0.6), blob(rng, roughness=0.6)) @ [1, 1j]
        lengths = abs(np.roll(shapes, -1, axis=1) - shapes)
        np.testing.assert_allclose(lengths.sum(axis=1), lengths[0].sum(), rtol=1e-9)
    q = srv.closed(np.exp(1j * np.linspace(0, 4, 50)))
    assert abs((q * abs(q)).sum()) < 1e-12


def test_from_a_shape_to_itself():
    shapes = es.geodesic(SQUARE, SQUARE, 3)
    np.testing.assert_allclose(shapes[1], shapes[0], atol=1e-9)
    with pytest.raises(es.InputError, match="n_steps"):
        es.geodesic(SQUARE, SQUARE, 1)


def test_mismatch_adds_up_and_lies_at_the_dent():
    dented = circle()
    dented[45:56] *= 1 - 0.4 * np.hanning(11)[:, None]
    found = es.match(dented, circle())
    mismatch = morph.local_mismatch(found)
    assert mismatch.sum() == pytest.approx(found.distance**2)
    assert np.linalg.norm(found.a[mismatch.argmax()] - dented[50]) < 0.4
