import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.neighbors import NearestNeighbors

import napari_elastic_shapes as es


@pytest.mark.parametrize(("count", "k", "used"), [(300, None, 30), (21, None, 5), (9, 50, 8)])
def test_agrees_with_scikit_learn(rng, count, k, used):
    points = rng.normal(size=(count, 3))
    points[1] = points[0]
    expected = (
        NearestNeighbors(n_neighbors=used).fit(points).kneighbors()[0][:, used // 2 :].mean(axis=1)
    )
    np.testing.assert_allclose(es.outlier_scores(cdist(points, points), k), expected)


def test_few_outlines_and_bad_matrices():
    assert es.outlier_scores(np.zeros((0, 0))).shape == (0,)
    assert es.outlier_scores([[0]]).tolist() == [0]
    for bad in np.ones((2, 3)), [[0, 1], [2, 0]], [[0, np.nan], [np.nan, 0]], np.ones((2, 2)):
        with pytest.raises(es.InputError, match="The matrix"):
            es.outlier_scores(bad)
