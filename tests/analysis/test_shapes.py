"""Means, modes, models and change over time recover what was planted."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import napari_elastic_shapes as es

from helpers import SQUARE, blob, circle, disguised, ellipse, label_image, polar, star, turned


def lumpy(angles):
    return 1 + 0.3 * np.cos(2 * angles) + 0.15 * np.sin(3 * angles + 1)


@pytest.mark.parametrize(
    "keywords", [{}, {"n_points": None}, {"reflection": True}, {"search": "local"}]
)
def test_the_mean_of_warped_turned_copies_is_that_shape(rng, keywords):
    copies = []
    for k in range(8):
        angles = np.linspace(0, 2 * np.pi, 300, endpoint=False)
        angles = angles + rng.uniform(0, 0.4) * np.sin(angles + k) + k
        copy = (lumpy(angles) * [np.cos(angles), np.sin(angles)]).T
        copies.append(disguised(copy * [1, (-1) ** (k * ("reflection" in keywords))], rng))
    mean = es.mean_shape(copies, **keywords)
    assert mean.converged
    # Polygons of one curve differ by their sampling, and the mean may differ by no more.
    truth = polar(lumpy, 300)
    sampling = es.distance_matrix([truth], copies, **keywords).max()
    as_compared, as_is = es.match(truth, truth, **keywords).a, keywords | {"n_points": None}
    assert es.distance(mean.outline, as_compared, **as_is) < sampling + 1e-3


def test_the_mean_of_two_rectangles_is_a_known_rectangle():
    mean = es.mean_shape([SQUARE * [1, 2], turned(SQUARE * [1, 8], 1)], n_points=None)
    short, long = np.sqrt([1 / 3, 2 / 3]) + np.sqrt([1 / 9, 8 / 9])
    assert es.distance(mean.outline, SQUARE * [1, (long / short) ** 2], n_points=None) < 0.01
    steps = np.roll(mean.outline, 1, axis=0) - mean.outline
    assert np.hypot(*steps.T).sum() == pytest.approx(np.sqrt(6 * 18))


def test_the_mean_is_closed_beats_every_cell_and_ignores_order(rng):
    shapes = [blob(rng) for _ in range(14)]
    mean, order = es.mean_shape(shapes), rng.permutation(14)
    again = es.mean_shape([shapes[k] for k in order], workers=1)
    assert (again.outline == mean.outline).all()
    assert (again.distances == mean.distances[order]).all()
    lengths = np.hypot(*(np.roll(mean.outline, -1, axis=0) - mean.outline).T)
    assert lengths[-1] < 2 * lengths.mean()
    compared = [es.match(shape, shape).a for shape in shapes]
    direct = es.distance_matrix([mean.outline], compared, n_points=None)[0]
    np.testing.assert_allclose(mean.distances, direct, rtol=0.04)
    assert (direct**2).sum() < (es.distance_matrix(shapes) ** 2).sum(axis=1).min()


def test_orientation_is_kept_without_rotation():
    mean = es.mean_shape([ellipse(2), ellipse(3)], rotation=False).outline
    assert np.ptp(mean[:, 0]) > 2 * np.ptp(mean[:, 1])


def test_a_planted_mode_is_the_first(rng):
    def planted(amount):
        return polar(lambda angles: lumpy(angles) + amount * np.cos(2 * angles))

    amounts = rng.normal(0, 0.07, 40)
    modes = es.shape_modes(
        [
            disguised(planted(a) * (0.99 + 0.01 * np.hypot(*blob(rng, 200).T))[:, None], rng)
            for a in amounts
        ]
    )
    correlation = np.corrcoef(amounts, modes.scores[:, 0])[0, 1]
    assert abs(correlation) > 0.99
    assert modes.explained[0] > 0.85
    np.testing.assert_allclose(modes.scores.std(axis=0, ddof=1), modes.deviations)
    tried = np.linspace(-0.3, 0.3, 61)
    for step in -2, -1, 1, 2:
        gaps = es.distance_matrix([modes.shape(0, step)], [planted(amount) for amount in tried])
        expected = amounts.mean() + step * np.sign(correlation) * amounts.std()
        assert tried[gaps.argmin()] == pytest.approx(expected, abs=0.02)


def test_few_and_identical_outlines():
    with pytest.raises(es.InputError, match="no outlines"):
        es.mean_shape([])
    assert es.distance(es.mean_shape([ellipse(2)]).outline, ellipse(2)) < 0.01
    assert es.shape_modes([SQUARE] * 4).scores.shape == (4, 0)
    assert len(es.shape_modes([SQUARE, circle()]).explained) == 1
    with pytest.raises(es.InputError, match="needs 3 cells"):
        es.fit_model([SQUARE, circle()])


def kinds(rng, count):
    return [disguised(star(3 + 2 * (k % 2), rng.uniform(0.25, 0.35)), rng) for k in range(count)]


def test_a_model_is_saved_and_applied(rng, tmp_path):
    shapes = kinds(rng, 11)
    model = es.fit_model(shapes, n_points=64, reflection=True)
    es.write_model(model, tmp_path / "m.elmodel")
    loaded, new = es.read_model(tmp_path / "m.elmodel"), kinds(rng, 6)
    pd.testing.assert_frame_equal(loaded.apply(new), model.apply(new), check_exact=True)
    assert loaded.apply(new)["cluster"].tolist() == [1, 2] * 3
    np.testing.assert_allclose(
        loaded.apply(shapes).filter(like="mode"), model.modes.scores, atol=1e-9
    )
    with pytest.raises(es.InputError, match="exists"):
        es.write_model(model, tmp_path / "m.elmodel")


def test_model_version_1_opens_whole():
    folder = Path(__file__).parent.parent / "data"
    model = es.read_model(folder / "version_1.elmodel")  # fitted to 3 stars of 3 arms, 2 of 5
    table = model.apply([star(5), star(3)])
    assert table["cluster"].tolist() == [2, 1]
    assert table["distance_to_cluster"].max() < 0.05
    np.testing.assert_allclose(table["mode_1"], model.modes.scores[[3, 1], 0], atol=0.02)
    with pytest.raises(es.InputError, match="not 'elastic-shapes model'"):
        es.read_model(folder / "version_1.elshapes")


def test_shape_changes():
    stack = np.stack([label_image([ellipse(1 + t / 4), star(4)]) for t in range(4)])
    stack[2][stack[2] == 2] = 0
    outlines = es.extract_outlines(stack)
    table = es.shape_changes(outlines)
    assert table.index.tolist() == [0, 2, 4, 5, 1, 3, 6]
    matrix = es.distance_matrix(outlines)
    assert table["from_first"].tolist() == [*matrix[0, [0, 2, 4, 5]], 0, 0, 0]
    assert table["from_previous"].dropna().tolist() == [*matrix[[0, 2, 4], [2, 4, 5]], 0, 0]
    assert table["frames_since_previous"].dropna().tolist() == [1, 1, 1, 1, 2]
    with pytest.raises(es.InputError, match="two frames"):
        es.shape_changes(es.extract_outlines(stack[0]))
