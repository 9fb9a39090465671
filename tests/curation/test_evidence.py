import numpy as np
import pytest
from scipy.spatial import ConvexHull

from napari_elastic_shapes.curation import evidence
from napari_elastic_shapes.curation.picture import Picture
from napari_elastic_shapes.curves.polygon import evenly_spaced, to_points
from napari_elastic_shapes.outlines.outline import Outline

from helpers import SQUARE, blob


def test_an_l_has_the_hollow_and_the_notch_of_its_missing_corner():
    corners = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], float)
    found = dict(zip(evidence.SHAPE, evidence.shape_evidence([Outline(corners)])[0], strict=True))
    assert found["hollows"] == pytest.approx(1 - 3 / 3.5)
    assert found["notch"] == pytest.approx(np.sqrt(0.5 / 3))
    assert found["corner"] == pytest.approx(np.pi / 2)


def test_notches_agree_with_qhull(rng):
    outlines = [Outline(20 * blob(rng, 60, 0.5)) for _ in range(5)]
    notches = evidence.shape_evidence(outlines)[:, evidence.SHAPE.index("notch")]
    for outline, notch in zip(outlines, notches, strict=True):
        points = to_points(evenly_spaced(outline.points, 2 * evidence.NODES))
        sides = ConvexHull(points).equations
        depth = -(points @ sides[:, :2].T + sides[:, 2]).max(axis=1).min()
        assert notch == pytest.approx(depth / np.sqrt(outline.sizes["area"]))


def test_an_outline_whose_nodes_lie_on_a_line_has_finite_evidence():
    needle = np.array([[0, 0], [99.99, 0], [100, 1e-6], [100.01, 0], [300, 0]])
    assert np.isfinite(evidence.shape_evidence([Outline(needle)])).all()


def test_an_objects_evidence_does_not_depend_on_those_measured_with_it(rng):
    outlines = [Outline(8 * blob(rng) + 40) for _ in range(3)] + [Outline(20.0 * SQUARE + 30)]
    neighbours = [[], [Outline(SQUARE * [40, 80])], [], [Outline(SQUARE * [30, 80] + (50, 0))]]
    picture = Picture(rng.uniform(size=(1, 80, 80)), 0, 1, 0.0, 1.0)
    together = evidence.surroundings_evidence(outlines, neighbours, picture)
    for row, outline, near in zip(together, outlines, neighbours, strict=True):
        np.testing.assert_allclose(
            row, evidence.surroundings_evidence([outline], [near], picture)[0]
        )
    assert together[0, 0] == 0
    assert together[3, 0] == pytest.approx(0.25, abs=0.03)  # one side of the square
