import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.curves import slow_searches

import reference
from helpers import SQUARE, blob, ellipse, star, turned


@pytest.mark.parametrize("search", ["global", "local", "exhaustive"])
@pytest.mark.parametrize("ratio", [1.5, 3, 9])
def test_square_against_rectangle_has_a_closed_form(ratio, search):
    # Side meets side, and each pair gains the root of the product of their shares.
    score = (np.sqrt(ratio) + 1) / np.sqrt(2 * (ratio + 1))
    found = es.distance(SQUARE, SQUARE * [1, ratio], n_points=None, search=search)
    assert found == pytest.approx(np.sqrt(2 - 2 * score), abs=2e-4)


def test_beats_the_textbook_programme_at_every_start(rng):
    a, b = blob(rng, 10), blob(rng, 10)
    qa, qb = reference.unit_srv(a), reference.unit_srv(b)
    best = max(
        reference.best_score(qa, np.roll(qb, start) * np.exp(2j * np.pi * step / 12), 2)
        for start in range(10)
        for step in range(12)
    )
    assert es.distance(a, b, n_points=None) <= np.sqrt(2 - 2 * best)


@pytest.mark.parametrize("count", [5, 6, 7])
def test_exhaustive_alone_matches_an_independent_search(rng, count, monkeypatch):
    """It usually includes the default search's result, which is withheld here."""
    monkeypatch.setattr(slow_searches, "global_warp", lambda *_: SimpleNamespace(energy=np.inf))
    a, b = blob(rng, count, 0.6), blob(rng, count + 1, 0.6)
    found = es.distance(a, b, n_points=None, search="exhaustive")
    best = reference.best_distance(a, b)
    assert 0.95 * best < found < 1.002 * best


def test_global_is_close_to_exhaustive_and_better_than_local(rng):
    rows, columns = [blob(rng) for _ in range(4)], [blob(rng) for _ in range(5)]
    best = es.distance_matrix(rows, columns, search="exhaustive")
    excess = es.distance_matrix(rows, columns) / best - 1
    assert excess.mean() < 0.005
    assert (es.distance_matrix(rows, columns, search="local") / best - 1).mean() > excess.mean()


@pytest.mark.parametrize(("count", "limit"), [(64, 0.004), (128, 0.001), (512, 0.001)])
def test_resampling_undoes_a_warp(count, limit):
    script = Path(__file__).parents[2] / "scripts" / "make_sample_data.py"
    curves, t = runpy.run_path(script)["paper_curves"], np.arange(count) / count
    for warped in t + 0.025 * np.sin(4 * np.pi * t), t + 1.6 * t**2 * (t - 1) ** 2:
        for a, b in zip(curves(t).values(), curves(warped + 0.25).values(), strict=True):
            b = turned(b, np.pi / 3)
            assert es.distance(a, b, n_points=count, interpolation="cubic") < limit


@pytest.mark.parametrize(("search", "share"), [("global", 0.35), ("local", 0.5)])
@pytest.mark.parametrize("count", [128, 512])
def test_the_search_finds_a_warp_that_the_nodes_keep(count, search, share):
    fine, t = star(3, 0.2, 4000) * [1, 1.3] @ [1, 1j], np.arange(count) / count
    for warped in t + 0.025 * np.sin(4 * np.pi * t), t + 1.6 * t**2 * (t - 1) ** 2:
        arc = np.append(0, np.cumsum(abs(np.roll(fine, -1) - fine)))
        a, b = (
            np.interp(at * arc[-1], arc[:-1], fine, period=arc[-1]) for at in (t, warped + 0.25)
        )
        a, b = (np.column_stack([each.real, each.imag]) for each in (a, 1j * b))
        qa, qb = reference.unit_srv(a), reference.unit_srv(b)
        unwarped = max(abs(np.vdot(qa, np.roll(qb, shift))) for shift in range(count))
        found = es.distance(a, b, n_points=None, search=search)
        assert found < share * np.sqrt(2 - 2 * unwarped)


def test_orientation_counts_without_rotation():
    upright, lying = ellipse(2), turned(ellipse(2), np.pi / 2)
    assert es.distance(upright, lying) < 1e-3
    assert es.distance(upright, lying, rotation=False) > 0.3
    assert es.match(upright, lying, rotation=False).rotation == 0


def test_size_weight_is_the_log_ratio(rng):
    shape = blob(rng)
    assert es.distance(shape, 3 * shape, size_weight=0.5) == pytest.approx(0.5 * np.log(3))


def test_match_lies_in_the_outlines_own_frames(rng):
    a = blob(rng) * 20 + 300
    b = turned(a, 1.0) * 2
    found = es.match(a, b, n_points=None)
    np.testing.assert_allclose(found.a, a)
    np.testing.assert_allclose(found.b, b)
    np.testing.assert_allclose(found.apply(b), a, atol=1e-6)
    assert found.rotation == pytest.approx(-1.0)


def test_reference_pairs(data):
    with np.load(data.parent / "reference" / "cell_pairs.npz") as stored:
        outlines, pairs, best = stored["outlines"], stored["pairs"], stored["best"]
    matches = [es.match(outlines[i], outlines[j], n_points=None) for i, j in pairs]
    distances = np.array([found.distance for found in matches])
    np.testing.assert_allclose(
        distances, list(map(reference.matching_distance, matches)), atol=1e-6
    )
    excess = distances / best - 1
    assert excess.mean() <= 0.005
    assert excess[200:].mean() <= 0.005
    assert (excess > 0.03).mean() <= 0.01
