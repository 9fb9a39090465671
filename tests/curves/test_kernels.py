import os
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.kernels import drawing, memory, seeds, warps
from napari_elastic_shapes.curves.prepare import prepare
from napari_elastic_shapes.settings import Comparison

import reference
from helpers import SQUARE, blob, star


def two_laps(rng, count):
    return np.tile(reference.unit_srv(blob(rng, count, 0.5)), 2)


@pytest.mark.parametrize(("count", "longest"), [(9, 4), (17, 4), (30, 4), (16, 3), (35, 3)])
def test_whole_grid_agrees_with_textbook_programme(rng, count, longest):
    qa, qb, turn = two_laps(rng, count), two_laps(rng, count), np.exp(0.4j)
    guide = np.array([[3, 5], [3 + count, 5 + count]])
    path, overlap = warps.best_in_strip(qa, qb, guide, turn, count, longest > 3)
    extra = [(4, 5), (5, 6), (6, 7), (1, 6)] * (longest > 3)
    expected = reference.best_score(qa[3 : 3 + count], turn * qb[5 : 5 + count], longest, extra)
    assert (turn * overlap).real == pytest.approx(expected, abs=1e-6)
    assert path[[0, -1]].tolist() == guide.tolist()


def strip_around(guide, reach):
    """Each row's first column and width, from the definition."""
    size = guide[-1, 0]
    crossed = [[] for _ in range(size + 1)]
    for (top, left), (bottom, right) in pairwise(guide):
        crossed[top].append(left)
        crossed[bottom].append(right)
        for row in range(top + 1, bottom):
            crossed[row].append(left + (right - left) * (row - top) // (bottom - top))
    near = [crossed[max(row - reach // 2, 0) : row + reach // 2 + 1] for row in range(size + 1)]
    low = np.array(
        [max(min(min(own) - reach, *rows[0]), 0) for own, rows in zip(crossed, near, strict=True)]
    )
    high = np.array(
        [
            min(max(max(own) + reach, *rows[-1]), size)
            for own, rows in zip(crossed, near, strict=True)
        ]
    )
    widths = 16 * ((high - low) // 16 + 1)
    return np.maximum(low - (widths - (high - low + 1)) // 2, 0), widths


@pytest.mark.parametrize("seed", range(6))
def test_strip_with_long_pauses_agrees_with_textbook_programme(seed):
    rng, count = np.random.default_rng(seed), 60
    qa, qb = two_laps(rng, count), two_laps(rng, count)
    corners = np.sort(rng.choice([0, 5, 30, 31, 55, count], (5, 2)), axis=0)
    guide = np.vstack([[0, 0], corners, [count, count]])
    firsts, widths = strip_around(guide, 4)
    _, overlap = warps.best_in_strip(qa, qb, guide, 1 + 0j, 4, False)
    expected = reference.best_score(
        qa[:count], qb[:count], 3, allowed=lambda i, j: 0 <= j - firsts[i] < widths[i]
    )
    assert overlap.real == pytest.approx(expected, abs=1e-6)


def plain_sweep(qa, qb, offset):
    """One lane in float64: what a path that stays in the band gains in its last lap."""
    size, band = seeds.SIZE, seeds.BAND
    harmonics = np.fft.fft(qa[:size])[1].conj() * np.fft.fft(qb[:size])[1]
    turn = np.exp(-1j * (np.angle(harmonics) + 2 * np.pi * offset / size))
    columns = np.arange(seeds.ROWS + band) + offset - band // 2
    gains = np.real(qa[: seeds.ROWS, None].conj() * turn * qb[columns % size])
    prices = 0.45 / size * np.arange(band)
    scores = np.full((seeds.ROWS + 1, seeds.ROWS + band), -np.inf)
    scores[0, :band] = prices
    for i in range(1, seeds.ROWS + 1):
        for j in range(i, i + band):
            gain = gains[i - 1, j - 1]
            ways = [scores[i - 1, j], scores[i, j - 1], scores[i - 1, j - 1] + gain]
            if j >= 2:
                ways.append(scores[i - 1, j - 2] + (gain + gains[i - 1, j - 2]) / np.sqrt(2))
            if i >= 2:
                ways.append(scores[i - 2, j - 1] + (gain + gains[i - 2, j - 1]) / np.sqrt(2))
            scores[i, j] = max(ways)
    settled, end = (max(scores[i, i : i + band] - prices) for i in (seeds.SETTLE, seeds.ROWS))
    return end - settled


@pytest.mark.parametrize("kind", ["blobs", "copies", "needles"])
def test_the_sweep_in_16_bits_agrees_with_float64(rng, kind):
    """Copies reach the highest scores, and a needle's two long edges the largest steps."""
    assert seeds.ROWS + seeds.BAND <= 2 * seeds.SIZE  # on which the bound on the scores rests
    a, b = blob(rng, seeds.SIZE, 0.5), blob(rng, seeds.SIZE, 0.5)
    if kind == "copies":
        b = a
    if kind == "needles":
        a[5] *= 1e4
        b[9] *= 1e4
    qa, qb = (np.tile(reference.unit_srv(each), 2) for each in (a, b))
    expected = [plain_sweep(qa, qb, offset) for offset in range(seeds.SIZE)]
    np.testing.assert_allclose(warps.sweep(qa, qb), expected, atol=3e-3)


def test_thinning_stays_within_its_tolerance(rng):
    points = blob(rng, 600) @ [40, 40j]
    kept = points[drawing.needed_vertices(points, 0.08)]
    dense = np.linspace(kept, np.roll(kept, -1), 200).ravel()
    assert len(kept) < 200
    assert abs(points[:, None] - dense).min(axis=1).max() < 0.082


def at_equal_steps(points, start, count):
    closed = np.append(points, points[0])
    lengths = np.append(0, np.cumsum(abs(np.diff(closed))))
    return np.interp((start + np.arange(count) / count) % 1, lengths / lengths[-1], closed)


@pytest.mark.parametrize("smoothing", [0, 1.5])
def test_resampling_agrees_with_numpy_and_scipy(rng, smoothing):
    points = blob(rng, 40)
    (curve,) = prepare(points, Comparison(n_points=25, smoothing=smoothing))
    expected = at_equal_steps(points @ [1, 1j], curve.source[0], 8 * 25)
    if smoothing:
        expected = gaussian_filter1d(expected, 8 * smoothing, mode="wrap", radius=49)
        expected = at_equal_steps(expected, 0, 25)
    else:
        expected = expected[::8]
    np.testing.assert_allclose(curve.placed() @ [1, 1j], expected, atol=1e-12)


def awkward_pairs(rng):
    """Few and many vertices, unequal numbers of them, long pauses, and near copies."""
    needle = SQUARE * [1, 400]
    for count in 3, 7, 33, 63, 129, 300, 2100:
        yield blob(rng, count, 0.6), blob(rng, count, 0.6)
        yield star(9, 0.9, count + 4), needle
        yield blob(rng, count, 0.01), blob(rng, count + 1, 0.01)


def test_kernels_stay_within_their_memory(rng, monkeypatch):
    blocks = []

    def guarded_block(nodes, extra_bytes=0):
        size = memory.FIXED_BYTES + memory.BYTES_A_NODE * nodes + extra_bytes
        blocks.append(np.full(2 * size, 0xA5, np.uint8))
        return blocks[-1][:size]

    for module in "kernels.warps", "prepare":
        monkeypatch.setattr(f"napari_elastic_shapes.curves.{module}.block", guarded_block)
    for a, b in awkward_pairs(rng):
        for keywords in {"n_points": None}, {"n_points": 300, "smoothing": 16}, {"n_points": 8}:
            found = es.match(a, b, **keywords)
            assert found.distance == pytest.approx(reference.matching_distance(found), abs=1e-6)
        es.distance(a, b, n_points=None, search="local")
        assert all((block[len(block) // 2 :] == 0xA5).all() for block in blocks)
        blocks.clear()


def test_the_plain_form_agrees_and_no_index_leaves_its_array(rng, tmp_path):
    """Without numba, pointers are arrays that check their bounds."""
    pairs = [(blob(rng, 70, 0.6), SQUARE * [1, 400]), (blob(rng, 33, 0.01), blob(rng, 33, 0.01))]
    np.savez(tmp_path / "pairs.npz", *(outline for pair in pairs for outline in pair))
    script = """
import numpy as np, napari_elastic_shapes as es
a, b, c, d = np.load("pairs.npz").values()
print(es.distance(a, b, n_points=None), es.distance(c, d, n_points=33), es.align(a, b).error)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    compiled = es.distance(*pairs[0], n_points=None), es.distance(*pairs[1], n_points=33)
    np.testing.assert_allclose(
        list(map(float, printed.split())), [*compiled, es.align(*pairs[0]).error], rtol=2e-3
    )
