"""What a large analysis estimates, against the full matrix."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis import sample_fit, survey
from napari_elastic_shapes.analysis.estimates import estimated_matrix

from helpers import blob, write_cells


def test_shared_shape_and_own_detail_are_recovered(rng):
    """Each point has four coordinates in common with the others, and one of its own."""
    points = np.hstack([rng.normal(size=(300, 4)), np.diag(rng.uniform(0.3, 1, 300))])
    points[7] = points[8]
    exact, landmarks = squareform(pdist(points)), np.arange(100, 196)
    found = estimated_matrix(exact[:, landmarks], landmarks)
    assert (found[landmarks] == exact[landmarks]).all()
    assert (found == found.T).all()
    assert found[7, 8] == 0
    assert np.abs(found - exact).mean() < 0.01 * exact.mean()


@pytest.fixture
def study(rng, tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "EXACT_UP_TO", 100)
    monkeypatch.setattr(sample_fit, "LANDMARKS", 40)
    monkeypatch.setattr("napari_elastic_shapes.study.study.EXACT_UP_TO", 100)
    cells = [
        (30 * blob(rng, 60, 0.1) * [1, rng.uniform(1, 2) + 0.3 * (k % 2)], {"drug": "ab"[k % 2]})
        for k in range(160)
    ]
    return es.Study.open(write_cells(tmp_path / "cells.csv", cells))


def test_estimates_agree_with_the_full_matrix_and_are_declared(study):
    estimated = study.analyse("drug")
    assert "was compared with 40 landmark cells" in str(estimated)
    exact, rows = es.distance_matrix(study.outlines), estimated.survey.sample
    places = es.shape_map(exact).coordinates[:, 0]
    assert abs(np.corrcoef(estimated.table["map_1"], places)[0, 1]) > 0.98
    scores = pd.Series(estimated.survey.outlier_scores)
    assert scores.corr(pd.Series(es.outlier_scores(exact)), "spearman") > 0.85

    study.configure(full_matrix=True)
    measured = study.analyse("drug")
    assert "others estimated" not in str(measured)
    assert (measured.survey.matrix == exact[np.ix_(rows, rows)]).all()
    assert estimated.test.effect_size == pytest.approx(measured.test.effect_size, rel=0.1)
