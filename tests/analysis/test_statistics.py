"""Analyses of a matrix, checked on points, where other libraries know the answers."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.cluster import AgglomerativeClustering
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score, calinski_harabasz_score

import napari_elastic_shapes as es

from helpers import blob, disguised, star


def among(points):
    points = np.reshape(points, (len(points), -1))
    return cdist(points, points)


def test_map_is_pca_for_points(rng):
    points = rng.normal(size=(40, 5)) * [5, 3, 1, 1, 1]
    found, pca = es.shape_map(among(points)), PCA(2).fit(points)
    np.testing.assert_allclose(abs(found.coordinates), abs(pca.transform(points)), atol=1e-9)
    assert found.explained == pytest.approx(pca.explained_variance_ratio_.sum())


@pytest.mark.parametrize("method", ["hierarchical", "k-medoids"])
def test_planted_clusters_are_found(rng, method):
    arms = np.repeat([3, 4, 6], [9, 12, 5])
    shapes = [disguised(star(k, count=150) + blob(rng) / 5, rng) for k in arms]
    matrix = es.distance_matrix(shapes)
    found = es.cluster(matrix, method=method)
    assert found.suggested == 3
    assert found.labels.tolist() == np.repeat([2, 1, 3], [9, 12, 5]).tolist()
    assert found.medoids[1] == es.medoid(matrix[:9, :9])


def test_ward_agrees_with_scikit_learn_and_k_medoids_with_brute_force(rng):
    points = rng.normal(size=(18, 2))
    matrix, expected = among(points), AgglomerativeClustering(4).fit_predict(points)
    assert adjusted_rand_score(es.cluster(matrix, 4).labels, expected) == 1
    least = min(matrix[list(rows)].min(axis=0).sum() for rows in combinations(range(18), 3))
    assert matrix[es.cluster(matrix, 3, "k-medoids").medoids].min(axis=0).sum() == pytest.approx(
        least
    )


@pytest.mark.filterwarnings("ignore:The groups differ in spread")
def test_statistics_agree_with_scipy_and_scikit_learn(rng):
    samples = [rng.normal(mean, spread, 20) for mean, spread in [(0, 1), (0.4, 1), (2, 3)]]
    groups = np.repeat(list("abc"), 20)
    found = es.compare_groups(among(np.concatenate(samples)), groups)
    assert found.statistic == pytest.approx(stats.f_oneway(*samples).statistic)
    assert found.spread_statistic == pytest.approx(stats.levene(*samples, center="mean").statistic)
    assert found.pairwise["statistic"][0] == pytest.approx(
        stats.ttest_ind(*samples[:2]).statistic ** 2
    )
    ordered = found.pairwise.sort_values("p_value")
    assert (
        ordered["p_adjusted"].tolist()
        == np.maximum.accumulate(ordered["p_value"] * [3, 2, 1]).tolist()
    )
    points = rng.normal(size=(60, 7))
    found = es.compare_groups(among(points), groups)
    assert found.statistic == pytest.approx(calinski_harabasz_score(points, groups))
    assert found.effect_size == pytest.approx(1 / (1 + 57 / (2 * found.statistic)))


def test_small_tests_are_exact_as_scipy_finds(rng):
    values, dishes = rng.normal(size=(9, 5)) + np.arange(9)[:, None] / 5, np.repeat(np.arange(9), 5)
    means = values.mean(axis=1)
    expected = stats.permutation_test(
        [means[:4], means[4:]], lambda a, b: abs(a.mean() - b.mean()), alternative="greater"
    )
    assert es.compare_groups(among(values.ravel()), dishes < 4, dishes).p_value == pytest.approx(
        expected.pvalue
    )


@pytest.mark.filterwarnings("ignore:The groups differ in spread")
def test_dish_effects_do_not_pass_for_a_treatment(rng):
    whole, single, shuffled = [], [], []
    for seed in range(200):
        dishes = np.repeat(np.arange(10), rng.integers(4, 9, 10))
        matrix = among(rng.normal(size=(10, 3))[dishes] + rng.normal(size=(len(dishes), 3)))
        for results, groups, replicates in [
            (whole, dishes < 5, dishes),
            (single, dishes < 5, None),
            (shuffled, rng.permutation(dishes < 5), None),
        ]:
            found = es.compare_groups(matrix, groups, replicates, seed, n_permutations=99)
            results.append([found.p_value <= 0.05, found.spread_p_value <= 0.05])
    assert np.mean(single, axis=0)[0] > 0.4
    for rates in np.mean(whole, axis=0), np.mean(shuffled, axis=0):
        assert 0.015 <= rates.min() <= rates.max() <= 0.1


@pytest.mark.filterwarnings("ignore:The groups differ in spread", "ignore:There are too few")
def test_spread_holds_its_level_where_distances_are_not_euclidean(rng):
    p_values = []
    for seed in range(300):
        points = rng.normal(size=(60, 1)) ** 3  # many lie at the centre
        matrix = cdist(points, points) ** 1.3
        p_values.append(
            es.compare_groups(
                matrix, np.arange(60) % 3, seed=seed, n_permutations=39
            ).spread_p_value
        )
    assert np.mean(np.array(p_values) <= 0.05) <= 0.085


def test_spread_is_told_apart_from_mean(rng):
    cloud, groups = rng.normal(size=(40, 3)), np.repeat([0, 1], 40)
    cloud -= cloud.mean(axis=0)
    wider, moved = (
        es.compare_groups(among([*cloud, *other]), groups) for other in (3 * cloud, cloud + 1)
    )
    assert (wider.p_value, wider.spread_p_value) == (1, 0.001)
    assert (moved.p_value, moved.spread_p_value) == (0.001, 1)


def test_awkward_designs(rng):
    matrix, groups = among(rng.normal(size=12)), np.repeat(["a", "b"], 6)
    with pytest.warns(UserWarning, match=r"too few replicates.* below 0\.1\."):
        assert es.compare_groups(matrix, groups, np.arange(12) // 2).p_value >= 0.1
    with pytest.warns(UserWarning, match="3 cells lack a group"):
        found = es.compare_groups(
            matrix, pd.Series([None, " ", *groups[2:-1], np.nan], range(5, 17))
        )
    assert found.p_value == es.compare_groups(matrix[2:-1, 2:-1], groups[2:-1]).p_value
    for bad, cause in [
        (["a"] * 12, "1 group"),
        (range(12), "more cells than groups"),
        ("ab", "each of the 12"),
    ]:
        with pytest.raises(es.InputError, match=cause):
            es.compare_groups(matrix, bad)


def test_identical_outlines():
    matrix = np.zeros((8, 8))
    found = es.compare_groups(matrix, [0, 1] * 4)
    assert (found.p_value, found.effect_size, found.spread_p_value) == (1, 0, 1)
    assert (es.shape_map(matrix).coordinates == 0).all()
    assert es.cluster(matrix).labels.tolist() == [1] * 8
    with pytest.raises(es.InputError, match="too few for 2 clusters"):
        es.cluster(matrix, 2)
