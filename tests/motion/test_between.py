"""Outlines between two others, and filling them into a study."""

import numpy as np
import pandas as pd
import pytest
import shapely
import tifffile
from skimage.draw import disk

import napari_elastic_shapes as es

from helpers import blob, circle, ellipse, star, turned, write_cells, write_tiff
from movies import BLINKER, MISSING, WALKER, family, overlap


def shared(first, second):
    first, second = shapely.Polygon(first), shapely.Polygon(second)
    return first.intersection(second).area / first.union(second).area


def bent(angle):
    """A rod, 100 long and 10 wide, along an arc."""
    turns = np.linspace(-angle / 2, angle / 2, 50)
    middle = 100 / angle * np.column_stack([np.sin(turns), 1 - np.cos(turns)])
    return np.array(shapely.LineString(middle).buffer(5).exterior.coords)


@pytest.mark.parametrize(
    ("at", "least"),
    [
        (lambda share: 20 * star(5) + [0, 200 * share], 0.98),
        (lambda share: (100 + 800 * share) ** 0.5 * circle(), 0.98),
        (lambda share: turned(6 * ellipse(6), 1.2 * share) + 70 * share, 0.95),
        (lambda share: bent(0.1 + 2 * share), 0.8),
    ],
    ids=["moves", "grows", "turns", "bends"],
)
def test_known_ways(at, least):
    shares = [0, 0.25, 0.5, 1]
    for share, found in zip(shares, es.interpolate_outlines(at(0), at(1), shares), strict=True):
        assert shared(found, at(share)) > least


def test_any_two_outlines_give_simple_polygons_of_even_area(rng):
    for _ in range(25):
        a, b = (rng.uniform(5, 40) * blob(rng, roughness=0.5) + rng.normal(0, 50, 2) for _ in "ab")
        found = [shapely.Polygon(each) for each in es.interpolate_outlines(a, b[::-1], [0.2, 0.5])]
        assert all(shapely.is_valid(found))
        ends = [shapely.Polygon(each).area for each in (a, b)]
        assert shapely.area(found) == pytest.approx(np.interp([0.2, 0.5], [0, 1], ends))


@pytest.mark.parametrize("fractions", [[1.5], [np.nan], "half", [[0.5]]])
def test_bad_fractions(fractions):
    with pytest.raises(es.InputError, match="list of numbers from 0 to 1"):
        es.interpolate_outlines(circle(), circle(), fractions)


def test_a_real_worm(data):
    with np.load(data / "moving_cells/worm.npz") as stored:
        worm = es.extract_outlines(stored["labels"][:200], kind="labels")
    at = dict(zip(worm.table["frame"], worm, strict=True))
    overlaps = [
        shared(es.interpolate_outlines(at[frame], at[frame + 10], [0.5])[0], at[frame + 5])
        for frame in range(0, 190, 5)
        if {frame, frame + 5, frame + 10} <= at.keys()
    ]
    assert len(overlaps) > 30
    assert np.mean(overlaps) >= 0.75


@pytest.fixture
def sparse():
    """The walker is only in the first and the last frame, where it does not overlap itself."""
    movie = family()
    movie[1:-1][movie[1:-1] == WALKER] = 0
    return movie


def test_filling_is_flagged_saved_and_undone(sparse, tmp_path):
    study = es.Study.open(write_tiff(tmp_path / "m.tif", sparse))
    made = study.fill_between("t7_1", "t0_1")
    assert made == [f"t{frame}_1" for frame in range(1, 7)]
    labels, truth = study.labels("m.tif"), family()
    assert min(map(overlap, labels == WALKER, truth == WALKER)) > 0.93
    assert (labels[sparse > 0] == sparse[sparse > 0]).all()

    study.save(tmp_path / "s.elshapes")
    table = es.Study.open(tmp_path / "s.elshapes").table
    assert sorted(table["id"][table["filled"]]) == made
    with pytest.warns(UserWarning, match="filled in and not measured"):
        assert np.isnan(study.edge_motion("t0_1").velocity).all()
    study.undo()
    assert (study.labels("m.tif") == sparse).all()
    assert "filled" not in study.table


def test_the_flag_reaches_exports(sparse, tmp_path):
    study = es.Study.open(write_tiff(tmp_path / "m.tif", sparse))
    study.fill_between("t0_1", "t7_1")
    for name in "o.geojson", "o.csv":
        es.write_outlines(study.outlines, tmp_path / name)
        assert es.read_outlines(tmp_path / name).table["filled"].sum() == 6
    study.export_tracks(tmp_path / "tracks")
    study.export_labels("m.tif", tmp_path / "new.tif")
    for name in "tracks", "new.tif":
        table = es.Study.open(tmp_path / name).table
        assert table[table["filled"]][["frame", "label"]].values.tolist() == [
            [frame, WALKER] for frame in range(1, 7)
        ]


def test_other_cells_keep_their_pixels(sparse):
    sparse[2][disk((26, 48), 6)] = 7  # takes a bite
    sparse[4][disk((32, 41), 15)] = 8  # leaves no room
    study = es.Study.from_labels({"m": sparse})
    with pytest.warns(UserWarning, match=r"in the way.*not filled: 4 \(cell"):
        made = study.fill_between("t0_1", "t7_1")
    assert made == ["t1_1", "t2_1", "t3_1", "t5_1", "t6_1"]
    assert (study.labels("m")[sparse > 0] == sparse[sparse > 0]).all()


def test_wrong_outlines_between_are_replaced_unless_they_were_kept():
    movie = family()
    for frame in 2, 5:
        movie[frame, : 20 + 3 * frame, :100] = 0  # the upper half is lost
    study = es.Study.from_labels({"m": movie})
    study.keep("t5_1")
    assert "t5_1" not in study.fill_between("t1_1", "t6_1")
    labels = study.labels("m")
    assert (labels[5] == movie[5]).all()
    assert overlap(labels[2] == WALKER, family()[2] == WALKER) > 0.75


def test_two_tracks_become_one(sparse):
    sparse[-1][sparse[-1] == WALKER] = 9
    study = es.Study.from_labels({"m": sparse})
    study.fill_between("t0_1", "t7_9")
    assert study.table.groupby("track").size()[WALKER] == 8
    assert (study.labels("m")[-1] == sparse[-1]).all()


def test_slices_of_one_frame(sparse):
    study = es.Study.from_labels({"m": np.stack([sparse, sparse])})
    assert len(study.fill_between("t1_z0_1", "t1_z7_1")) == 6
    first, second = study.labels("m")
    assert (first == sparse).all()
    assert overlap(second == WALKER, family() == WALKER) > 0.93


def test_polygons(tmp_path):
    cells = [(10 * star(4) + [20, 20 + 10 * t], {"frame": t, "label": 1}) for t in (0, 4)]
    cells.append((4 * circle() + [20, 53], {"frame": 2, "label": 2}))
    study = es.Study.open(write_cells(tmp_path / "c.csv", cells))
    assert len(study.fill_gaps()) == 3
    at = dict(zip(map(tuple, study.table[["frame", "label"]].values), study.outlines, strict=True))
    assert shared(at[1, 1], 10 * star(4) + [20, 30]) > 0.97
    assert shared(at[2, 1], at[2, 2]) < 1e-9


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (("t0_1", "t0_1"), "takes two cells"),
        (("t0_2", "t1_2"), "nothing to fill"),
        (("t0_2", "t7_1"), "seem to be two cells"),
    ],
)
def test_a_wrong_choice(sparse, ids, message):
    with pytest.raises(es.InputError, match=message):
        es.Study.from_labels({"m": sparse}).fill_between(*ids)


def test_the_command(command, sparse, tmp_path):
    write_tiff(tmp_path / "m.tif", sparse)
    status, _, errors = command("fill", "m.tif", "-o", "out")
    assert (status, "Filled in 7 outlines" in errors) == (0, True)
    listed = pd.read_csv("out/filled.csv")
    assert listed["frame"][listed["label"] == BLINKER].tolist() == [MISSING]
    assert overlap(tifffile.imread("out/m.tif") == WALKER, family() == WALKER) > 0.93
    status, _, errors = command("fill", "out/m.tif", "-o", "again")
    assert (status, "nothing to fill" in errors) == (2, True)
