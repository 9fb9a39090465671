from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis import survey
from napari_elastic_shapes.curves.curve_set import CurveSet

from helpers import SQUARE, blob, star


def test_a_few_outlines_are_searched_exactly(rng):
    shapes = [blob(rng) for _ in range(15)]
    matrix, found = es.distance_matrix(shapes), es.nearest_neighbors(shapes, 4)
    assert found.exact
    assert (found.indices == np.argsort(matrix, axis=1)[:, 1:5]).all()
    with pytest.raises(es.InputError, match="only 15 outlines"):
        es.nearest_neighbors(shapes, 15)


def test_many_are_searched_within_the_budget(rng, monkeypatch):
    shapes = [blob(rng, 30) for _ in range(1200)]
    shapes[7] = shapes[3]
    matrix = es.distance_matrix(shapes, metric="rigid")
    sizes, original = [], CurveSet.distances
    monkeypatch.setattr(
        CurveSet, "distances", lambda *given: sizes.append(len(given[1])) or original(*given)
    )
    found = es.nearest_neighbors(shapes, 10, metric="rigid")
    assert sum(sizes) <= 300 * 1200
    assert (found.distances == np.take_along_axis(matrix, found.indices, 1)).all()
    assert (np.diff(found.distances) >= 0).all()
    assert all(len({row, *near}) == 11 for row, near in enumerate(found.indices))
    assert (found.distances <= np.sort(matrix)[:, 10:11]).mean() > 0.9
    assert found.indices[[3, 7], 0].tolist() == [7, 3]


def test_many_identical_outlines():
    found = es.nearest_neighbors([SQUARE] * 600, 3)
    assert (found.distances == 0).all()
    assert (found.indices != np.arange(600)[:, None]).all()


def test_a_large_report_samples_and_says_so(command, rng, monkeypatch):
    monkeypatch.setattr(survey, "EXACT_UP_TO", 40)
    shapes = [star(3 + 2 * (k % 2), count=150) + blob(rng) / 9 for k in range(120)]
    es.write_outlines([*shapes, star(9)], "in.csv")
    groups = ["rare" if k < 2 else "ab"[k % 2] for k in range(121)]
    pd.DataFrame({"label": range(1, 122), "drug": groups}).to_csv("m.csv", index=False)
    flags = "--metadata m.csv --group drug --n-clusters 2 -o out"
    assert command("report", "in.csv", *flags.split())[0] == 0
    page, cells = Path("out/report.html").read_text("utf-8"), pd.read_csv("out/cells.csv")
    assert "results are approximate" in page
    assert "used a random sample of 40 of the 121 cells" in page  # in the methods
    assert cells["in_sample"].sum() == pd.read_csv("out/groups.csv")["cells"].sum() == 40
    assert (np.diff(cells["cluster"][:120]) != 0).all()
    assert cells["outlier_score"].argmax() == 120
    exact = es.shape_map(es.distance_matrix([*shapes, star(9)])).coordinates[:, 0]
    assert abs(np.corrcoef(cells["map_1"], exact)[0, 1]) > 0.99
    assert set(pd.read_csv("out/groups.csv")["group"]) == {"a", "b", "rare"}
