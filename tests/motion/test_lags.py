"""Which of two values at the edge comes first."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, stats

import napari_elastic_shapes as es

from helpers import circle

FRAMES = 40


@pytest.fixture(scope="module")
def still():
    return es.edge_motion([20 * circle()] * FRAMES, interval=2, nodes=16)


def waves(rng, frames=FRAMES):
    """Noise that is alike at nearby times and nodes, as real signals are."""
    return ndimage.gaussian_filter(rng.normal(size=(frames, 16)), (1.5, 3), mode="wrap")


def cell(still, first, second):
    return replace(still, signal=np.stack([first, second], axis=1), channels=("a", "b"))


def lagging(still, rng, lag, sign=1):
    long = waves(rng, FRAMES + 20)
    return cell(still, long[10:-10], sign * long[10 - lag : -10 - lag] + waves(rng) / 2)


@pytest.mark.parametrize(
    ("lag", "sign", "words"),
    [
        (3, 1, "b rises with a .* a leads by 3 frames"),
        (-2, -1, "b falls with a .* b leads by 2 frames"),
        (0, 1, "Neither clearly leads"),
    ],
)
def test_a_known_lag(still, rng, lag, sign, words):
    found = es.lag_correlation([lagging(still, rng, lag, sign) for _ in range(6)], "a", "b")
    assert (found.lag, found.lag_interval, np.sign(found.correlation)) == (lag, (lag, lag), sign)
    assert found.table.set_index("lag")["time"][lag] == 2 * lag
    assert re.search(words, str(found))


def test_the_interval_is_over_cells(still, rng):
    cells = [lagging(still, rng, 0) for _ in range(5)]
    centred = [each.signal - each.signal.mean(axis=0) for each in cells]
    own = [stats.pearsonr(each[:, 0].ravel(), each[:, 1].ravel())[0] for each in centred]
    found = es.lag_correlation(cells, "a", "b").table.set_index("lag").loc[0]
    expected = [np.mean(own), *stats.ttest_1samp(own, 0).confidence_interval(), 5]
    assert found[["correlation", "low", "high", "cells"]].tolist() == pytest.approx(expected)
    alone = es.lag_correlation(cells[0], "a", "b")
    assert alone.table["low"].isna().all()
    assert "one cell gives no interval" in str(alone)


def test_unrelated_signals_are_seldom_called_linked(still, rng):
    claims = [
        es.lag_correlation([cell(still, waves(rng), waves(rng)) for _ in range(5)], "a", "b", 4)
        for _ in range(100)
    ]
    assert sum(each.is_clear for each in claims) <= 9  # as 5% would be, 97 times in 100


def test_a_signal_in_step_with_the_velocity_has_no_lag():
    """A velocity belongs between two frames, which must not show as half a frame's lead."""
    time = np.arange(60)
    outlines = [30 + (20 + 2 * np.sin(t / 2)) * circle() for t in time]
    images = np.cos(time / 2)[:, None, None] * np.ones((60, 60))
    found = es.lag_correlation(es.edge_motion(outlines, images), max_lag=2)
    before, now, after = found.table["correlation"][1:4]
    assert (now, before) == pytest.approx((1, after), abs=0.005)


def test_bad_input(still):
    with pytest.raises(es.InputError, match="no signal"):
        es.lag_correlation(still)
    with pytest.raises(es.InputError, match="nothing called 'actin'"):
        es.lag_correlation(still, second="actin")
    with pytest.raises(es.InputError, match="No cell has a changing"):
        es.lag_correlation(still, second="curvature")


def test_the_lag_between_the_synthetic_channels_of_morphodynamics(data):
    labels, images = (data / f"moving_cells/synthetic_lag_{k}.tif" for k in ("labels", "images"))
    found = es.Study.open(labels, images=images).lag_correlation("channel_2", "channel_3")
    assert (found.lag, found.leader) == (4, "channel_2")


def test_active_rac1_is_high_where_an_amoeba_advances(data):
    labels, images = (data / f"moving_cells/amoeba_{k}.tif" for k in ("labels", "rac1"))
    found = es.Study.open(labels, images=images).lag_correlation()
    assert str(found).startswith("intensity rises with velocity")
