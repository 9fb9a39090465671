import numpy as np

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.map_places import nearest_on_map, shape_at

from helpers import ellipse, write_cells


def test_the_shape_in_a_gap_of_the_map_lies_between_its_sides(tmp_path):
    ratios = [*np.linspace(1.3, 1.5, 8), *np.linspace(2.5, 2.7, 8)]
    cells = [(30 * ellipse(ratio) + 200, {}) for ratio in ratios]
    study = es.Study.open(write_cells(tmp_path / "cells.csv", cells))
    study.configure(n_points=40)
    survey = study.analyse().survey
    points = survey.map.coordinates

    def ratio_at(place):
        shape = shape_at(place, points, survey.scores, survey.model.modes)
        short, long = np.sort(np.ptp(shape @ np.linalg.eigh(np.cov(shape.T))[1], axis=0))
        return long / short

    assert abs(ratio_at(points[3]) - ratios[3]) < 0.1
    assert abs(ratio_at(points[12]) - ratios[12]) < 0.15
    assert 1.7 < ratio_at((points[7] + points[8]) / 2) < 2.2
    assert nearest_on_map(points[0], points, 3).tolist() == [0, 1, 2]
