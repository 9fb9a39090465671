import numpy as np
import pytest

import napari_elastic_shapes as es

import reference
from helpers import blob, polar, turned


def test_agrees_with_kabsch_at_every_start(rng):
    for count in (64, 101, 128) * 3:
        a, b = blob(rng, count), blob(rng, count)
        error, shift, angle = reference.kabsch_at_every_start(a, b)
        found = es.align(a, b, n_points=None)
        assert 0.97 * error < found.error <= error + 1e-12
        assert abs(np.angle(np.exp(1j * (found.rotation - angle)))) < 2 * np.pi / count
        lengths = np.append(0, np.cumsum(np.hypot(*(np.roll(b, -1, 0) - b).T)))
        start = np.interp(found.start, lengths / lengths[-1], np.arange(count + 1))
        assert abs((start - shift + count / 2) % count - count / 2) <= 1


@pytest.mark.parametrize("n_points", [None, 100])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("mirror", [1, -1])
def test_recovers_a_known_motion(rng, n_points, direction, mirror):
    for _ in range(4):
        a = blob(rng)[::direction]
        b = turned(np.roll(a, 40, axis=0), np.pi / 3) * [2.5, 2.5 * mirror] + [40, -7]
        found = es.align(a, b, n_points=n_points, reflection=True)
        lengths = np.hypot(*(np.roll(b, -1, 0) - b).T)
        assert found.reflected == (mirror == -1)
        assert found.rotation == pytest.approx(-np.pi / 3, abs=1e-6)
        assert found.start == pytest.approx(lengths[:40].sum() / lengths.sum(), abs=1e-6)
        assert found.error < 1e-7
        np.testing.assert_allclose(found.apply(b), np.roll(a, 40, axis=0), atol=1e-6)


def test_start_is_refined_between_nodes():
    def radius(angles):
        return 1 + 0.3 * np.cos(2 * angles) + 0.1 * np.sin(3 * angles)

    a, b = polar(radius, 64), polar(lambda angles: radius(angles + np.pi / 64), 64)
    assert es.align(a, b, n_points=None).error < reference.kabsch_at_every_start(a, b)[0] / 100


def test_error_is_the_rigid_distance(rng):
    a, b = blob(rng), blob(rng)
    assert es.align(a, b, size_weight=1).error == es.distance(a, b, metric="rigid", size_weight=1)
