"""The motion of one edge, against motions that are known and against QuimP."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pandas as pd
import pytest
import shapely

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.kernels.in_order import nearest_in_order

from helpers import blob, circle, ellipse, polar, star, turned
from movies import family

MATCHINGS = "auto", "nearest", "elastic"
DISC = circle(400)


def angles_of(points, centre=0):
    return np.arctan2(*(points - centre).T[::-1])


def test_the_kernel_finds_the_best_of_all_orders(rng):
    for _ in range(20):
        points, curve = (rng.normal(size=(count, 2)) @ [1, 1j] for count in (5, 8))
        totals = np.empty((5, 8))
        nearest_in_order(points, curve, totals)
        orders = [[0, *rest] for rest in combinations_with_replacement(range(8), 4)]
        best = min(orders, key=lambda order: (np.abs(points - curve[order]) ** 2).sum())
        assert totals[:, 0].tolist() == best


@pytest.mark.parametrize("matching", MATCHINGS)
def test_a_disc_that_grows_and_shrinks(matching):
    motion = es.edge_motion([20 * DISC, 23 * DISC, 22 * DISC], interval=4, matching=matching)
    np.testing.assert_allclose(motion.velocity, np.outer([0.75, -0.25], np.ones(100)), rtol=0.01)
    np.testing.assert_allclose(1 / motion.curvature.mean(axis=1), [20, 23, 22], rtol=0.001)


@pytest.mark.parametrize("matching", MATCHINGS)
@pytest.mark.parametrize("step", [0.5, 2])
def test_a_disc_that_glides(matching, step):
    motion = es.edge_motion([30 * DISC, 30 * DISC + [step, 0]], matching=matching)
    expected = step * np.cos(angles_of(motion.points[1], [step, 0]))
    np.testing.assert_allclose(motion.velocity[0], expected, atol=0.05 * step)


def test_a_protrusion_is_where_it_grew():
    def bump(angles):
        return 2 * np.exp(-(((angles - 2) / 0.3) ** 2))

    motion = es.edge_motion([40 * DISC, polar(lambda angles: 40 + bump(angles), 400)])
    expected = bump(angles_of(motion.points[1]) % (2 * np.pi))
    np.testing.assert_allclose(motion.velocity[0], expected, atol=0.1)


@pytest.mark.parametrize("matching", MATCHINGS)
def test_velocities_add_up_to_the_change_in_area_and_points_keep_their_order(rng, matching):
    for _ in range(15):
        start = 30 * blob(rng)
        end = (start + 5 * blob(rng) + rng.normal(0, 3, 2))[:: rng.choice([1, -1])]
        motion = es.edge_motion([start, end], interval=3, matching=matching, nodes=64)
        before, after = shapely.Polygon(start), shapely.Polygon(end)
        perimeter = (before.length + after.length) / 2
        assert motion.velocity.mean() * 3 * perimeter == pytest.approx(after.area - before.area)
        assert motion.swept.sum() == pytest.approx(after.area - before.area)
        places = before.exterior.project(shapely.points(motion.origins[0]), normalized=True)
        steps = np.diff(places, append=places[0]) % 1
        assert steps.min() > 0
        assert steps.sum() == pytest.approx(1)  # once round, so no two have crossed


def test_the_first_vertex_and_the_direction_do_not_matter(rng):
    outlines = [30 * blob(rng, roughness=0.05) for _ in range(3)]
    others = [np.roll(each, 17 * at, axis=0)[::-1] for at, each in enumerate(outlines)]
    np.testing.assert_allclose(
        es.edge_motion(others).velocity, es.edge_motion(outlines).velocity, atol=1e-9
    )


def test_the_parts_of_a_cell_that_moves_far_are_followed():
    cell = 20 * star(3)
    errors = {}
    for matching in "auto", "nearest":
        motion = es.edge_motion([cell, np.add(cell, [9, 12])], matching=matching)
        errors[matching] = np.linalg.norm(motion.points[1] - [9, 12] - motion.origins[0], axis=1)
    assert errors["auto"].max() < 1 < 5 < errors["nearest"].mean()


def test_a_column_stays_with_its_arm_when_another_arm_becomes_the_top():
    outlines = [turned(30 * star(4), np.pi / 4 + 0.02 * (-1) ** frame) for frame in range(6)]
    motion = es.edge_motion(outlines)
    assert np.linalg.norm(np.diff(motion.points, axis=0), axis=2).max() < 3


def test_physical_units():
    pixels = [radius * DISC / [0.5, 0.25] + 100 for radius in (10, 11)]
    labels = np.array(
        [shapely.contains_xy(shapely.Polygon(each), *np.indices((200, 200))) for each in pixels]
    )
    outlines = es.extract_outlines(labels.astype(int), (0.5, 0.25))
    assert es.edge_motion(outlines, interval=10).velocity.mean() == pytest.approx(0.1, rel=0.03)


def test_the_signal_is_taken_at_the_chosen_depth():
    rows, columns = np.indices((100, 100)) - 50.0
    images = np.array([[np.hypot(rows, columns), columns]] * 2)
    outlines = [50 + 30 * DISC, 50 + 32 * DISC]
    for depth, error in (0, 0.25), (6, 0.05):  # at the very edge, outer pixels are left out
        motion = es.edge_motion(outlines, images, depth=depth, edge_width=2, channels=["r", "x"])
        radii = np.array([[30], [32]]) - depth - 1
        np.testing.assert_allclose(motion.values("r"), radii * np.ones(100), atol=error)
        across = (motion.points[..., 1] - 50) * radii / [[30], [32]]
        np.testing.assert_allclose(motion.values("x"), across, atol=2 * error)
    assert list(motion.table) == [
        "frame",
        "node",
        "y",
        "x",
        "velocity",
        "curvature",
        "r",
        "x_signal",
    ]


@pytest.mark.parametrize(
    ("odd", "empty", "reason"),
    [
        (None, [2, 3], "frames 3, 4, as the cell is missing"),
        (40 + 9 * ellipse(1.3), [2, 3], "frames 3, 4, as the area jumps"),
        ([10, 40] + 20 * DISC, [2, 3], "frames 3, 4, as the cell touches the image's border"),
    ],
)
def test_what_is_no_motion_gives_no_velocity(odd, empty, reason):
    outlines = [40 + (20 + frame / 10) * DISC for frame in range(9)]
    outlines[3] = odd
    with pytest.warns(UserWarning, match=reason):
        motion = es.edge_motion(outlines, np.ones((9, 80, 80)))
    assert np.isnan(motion.velocity[empty]).all()
    np.testing.assert_allclose(np.delete(motion.velocity, empty, axis=0), 0.1, rtol=0.01)


@pytest.mark.parametrize(
    ("outlines", "options", "message"),
    [
        (DISC, {}, "This is one outline"),
        ([DISC, None], {}, "two frames or more, and has 1"),
        ([DISC, DISC], {"images": np.ones((3, 9, 9))}, "3 images for 2 frames"),
        ([DISC, DISC], {"interval": 0}, "interval is 0"),
        ([DISC, DISC], {"matching": "best"}, "matching is 'best'"),
        ([DISC, DISC], {"images": np.ones((2, 2, 9, 9)), "channels": ["a"]}, "2 channels"),
    ],
)
def test_bad_input(outlines, options, message):
    with pytest.raises(es.InputError, match=message):
        es.edge_motion(outlines, **options)


def test_several_cells_are_refused():
    with pytest.raises(es.InputError, match="outlines of several cells"):
        es.edge_motion(es.extract_outlines(family()))


@pytest.mark.filterwarnings("ignore:The velocity is empty")
def test_agreement_with_quimp(data):
    correlations = []
    for _, cell in pd.read_csv(data / "moving_cells/dictyostelium.csv.gz").groupby("track"):
        frames = [frame for _, frame in cell.groupby("frame")][:30]
        motion = es.edge_motion([frame[["y", "x"]].to_numpy() for frame in frames])
        ours, theirs = [], []
        for row, (_, frame) in enumerate(pairwise(frames)):
            ways = motion.points[row + 1, :, None] - frame[["y", "x"]].to_numpy()
            ours += list(motion.velocity[row])
            theirs += list(frame["quimp_speed"].iloc[np.hypot(*ways.T).argmin(axis=0)])
        correlations.append(pd.Series(ours).corr(pd.Series(theirs)))
    assert len(correlations) == 22
    assert np.median(correlations) >= 0.95
