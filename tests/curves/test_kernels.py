import importlib
import pkgutil

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from scipy.ndimage import gaussian_filter1d

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.kernels import drawing, resample, strip

import reference
from helpers import blob


def two_laps(rng, count):
    return np.tile(reference.unit_srv(blob(rng, count, 0.5)), 2)


@pytest.mark.parametrize(("count", "longest"), [(9, 4), (17, 4), (30, 4), (16, 3), (35, 3)])
def test_whole_grid_agrees_with_textbook_programme(rng, count, longest):
    qa, qb, turn = two_laps(rng, count), two_laps(rng, count), np.exp(0.4j)
    guide = np.array([[3, 5], [3 + count, 5 + count]])
    path, overlap = strip.best_in_strip(qa, qb, guide, turn, count, longest > 3)
    extra = [(4, 5), (5, 6), (6, 7), (1, 6)] * (longest > 3)
    expected = reference.best_score(qa[3 : 3 + count], turn * qb[5 : 5 + count], longest, extra)
    assert (turn * overlap).real == pytest.approx(expected, abs=1e-6)
    assert path[[0, -1]].tolist() == guide.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_strip_with_long_pauses_agrees_with_textbook_programme(seed):
    rng, count = np.random.default_rng(seed), 60
    qa, qb = two_laps(rng, count), two_laps(rng, count)
    corners = np.sort(rng.choice([0, 5, 30, 31, 55, count], (5, 2)), axis=0)
    guide = np.vstack([[0, 0], corners, [count, count]])
    rows = strip.strip_around(guide, 4)
    _, overlap = strip.best_in_strip(qa, qb, guide, 1 + 0j, 4, False)
    expected = reference.best_score(
        qa[:count], qb[:count], 3, allowed=lambda i, j: 0 <= j - rows[i, 0] < 16 * rows[i, 1]
    )
    assert overlap.real == pytest.approx(expected, abs=1e-6)


def test_python_never_calls_an_inline_kernel():
    """They have no entry from Python, and numba crashes where it might raise."""
    for module in pkgutil.walk_packages(es.__path__, f"{es.__name__}."):
        if ".kernels" not in module.name:
            for name, value in vars(importlib.import_module(module.name)).items():
                if isinstance(value, Dispatcher):
                    assert not value.targetoptions.get("no_cpython_wrapper"), (module.name, name)


def test_thinning_stays_within_its_tolerance(rng):
    points = blob(rng, 600) @ [40, 40j]
    kept = points[drawing.needed_vertices(points, 0.08)]
    dense = np.linspace(kept, np.roll(kept, -1), 200).ravel()
    assert len(kept) < 200
    assert abs(points[:, None] - dense).min(axis=1).max() < 0.082


def test_low_pass_agrees_with_scipy(rng):
    points = blob(rng, 40) @ [1, 1j]
    expected = gaussian_filter1d(points, 12.0, mode="wrap", radius=49)
    np.testing.assert_allclose(resample.low_pass(points, 12.0), expected, atol=1e-12)


def test_sampling_agrees_with_numpy(rng):
    points = blob(rng, 40) @ [1, 1j]
    closed = np.append(points, points[0])
    lengths = np.append(0, np.cumsum(abs(np.diff(closed))))
    expected = np.interp((0.37 + np.arange(25) / 25) % 1, lengths / lengths[-1], closed)
    found = resample.sample(points, resample.arc_lengths(points)[0], 0.37, 25)
    np.testing.assert_allclose(found, expected, atol=1e-12)
