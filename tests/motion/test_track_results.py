"""Tracks as results: their table, their tests, the report and the commands."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import tifffile
from scipy import stats

import napari_elastic_shapes as es

from helpers import circle, ellipse, write_cells, write_tiff
from movies import FAMILY, family, lineage, shuffled, write_frames


def study_of(path, tracks, interval):
    """`tracks` has each one's outlines and conditions."""
    cells = [
        (points, {"frame": frame, "label": label, **conditions})
        for label, (outlines, conditions) in enumerate(tracks, start=1)
        for frame, points in enumerate(outlines)
    ]
    study = es.Study.open(write_cells(path / "c.csv", cells), interval=interval)
    study.configure(n_points=30)
    return study


def test_the_measures_of_known_tracks(tmp_path):
    disc = 10 * circle()
    stretching = [10 * ellipse(1 + frame / 10) + 600 for frame in range(4)]
    outlines = [
        [disc + np.multiply([3, 4], frame) for frame in range(5)],
        [disc + 200 + place for place in ([0, 0], [6, 0], [6, 8])],
        [disc * np.exp(0.05 * frame) + 400 for frame in range(4)],
        stretching,
    ]
    study = study_of(tmp_path, [(each, {"drug": "a"}) for each in outlines], interval=10)
    straight, turning, growing, changing = (row for _, row in study.tracks.iterrows())
    assert straight[["duration", "speed", "persistence"]].tolist() == pytest.approx([40, 0.5, 1])
    lens = 200 * np.arccos(0.25) - 2.5 * 375**0.5  # where two such discs overlap
    swept = straight[["area_protruded", "area_retracted"]].tolist()
    assert swept == pytest.approx([4 * (100 * np.pi - lens)] * 2, rel=0.001)
    assert turning[["speed", "persistence"]].tolist() == pytest.approx([0.7, 10 / 14])
    areas = shapely.area(shapely.polygons(outlines[2]))
    assert growing[
        ["growth", "area_protruded", "area_retracted", "area"]
    ].tolist() == pytest.approx([0.01, areas[-1] - areas[0], 0, areas.mean()], abs=1e-6)
    steps = np.diag(es.distance_matrix(stretching, n_points=30), 1)
    assert changing["shape_change"] == pytest.approx(steps.sum() / 30)
    assert straight["shape_change"] < 1e-3 * changing["shape_change"]
    assert (straight["drug"], straight["time_unit"]) == ("a", "s")


def test_without_an_interval_time_is_in_frames():
    study = es.Study.from_labels({"m": family()})
    study.exclude("t6_1", scope="onwards")
    walker = study.tracks.iloc[0]
    assert walker[["duration", "speed"]].tolist() == pytest.approx([5, 5])
    assert walker["time_unit"] == "frame"


def test_a_studys_edge_has_no_velocity_at_gaps_births_and_the_border(tmp_path):
    movie = family()
    movie[6, :40, 45:50] = 1  # reaches the border
    movie[movie == 4] = 3  # the mother goes on beside her daughter
    study = es.Study.from_labels({"m": movie})
    (tmp_path / "res_track.txt").write_text("1 0 7 0\n2 0 7 0\n3 0 7 0\n5 4 7 3\n")
    study.read_tracks(tmp_path / "res_track.txt")
    study.exclude("t6_5")
    for cell, empty, why in [
        ("t0_1", [6, 7], "touches the image's border"),
        ("t0_2", [3, 4], "missing"),
        ("t0_3", [4], "the cell divides"),
        ("t4_5", [6, 7], "excluded"),
    ]:
        with pytest.warns(UserWarning, match=why):
            motion = study.edge_motion(cell)
        assert motion.frames[1:][np.isnan(motion.velocity).all(axis=1)].tolist() == empty


@pytest.fixture
def four_a_group(tmp_path, rng):
    """Nothing sets the groups apart but chance, and each cell is much the same in all frames."""
    tracks = []
    for cell, radius in enumerate([10, 13, 11, 16, 12, 15, 17, 14]):
        outlines = [
            radius * rng.normal(1, 0.003) * ellipse(1.2 + cell % 3 / 10, 40) + 90 * cell
            for _ in range(10)
        ]
        tracks.append((outlines, {"drug": "ab"[cell // 4]}))
    return study_of(tmp_path, tracks, interval=60)


@pytest.mark.parametrize("role", [None, "block", "replicate"])
def test_a_test_counts_a_track_once(four_a_group, role):
    analysis = four_a_group.analyse("drug", **({role: "frame"} if role else {}))
    assert (f"'frame' was not used as the {role}" in str(analysis)) == bool(role)
    means = four_a_group.table.groupby(["drug", "track"])["area"].mean()
    expected = stats.ttest_ind(np.log(means["a"]), np.log(means["b"]), equal_var=False)
    effects = analysis.effects.set_index("measure")
    assert effects["p_value"]["area"] == pytest.approx(expected.pvalue, rel=0.1)
    assert analysis.test.p_value >= 2 / 70  # of the ways to choose 4 from 8


def test_tracks_of_one_frame_do_not_keep_speed_from_being_tested(tmp_path, rng):
    tracks = [
        (
            [
                10 * circle(40) + [90 * cell, frame * speed * rng.normal(1, 0.02)]
                for frame in range(4)
            ][:frames],
            {"drug": speed},
        )
        for cell, (speed, frames) in enumerate(product([1, 10], [1, 4, 4, 4, 4]))
    ]
    analysis = study_of(tmp_path, tracks, interval=1).analyse("drug")
    assert re.search(r"(9|10)\.\d-fold faster", str(analysis))
    assert "too short for some measures of motion, and are not in those tests: 2" in str(analysis)


def test_a_movie_without_tracks_gets_a_caution(rng):
    study = es.Study.from_labels({name: shuffled(family(), rng) for name in "ab"})
    assert "link the cells first" in str(study.analyse("source"))


def test_a_measure_against_time(four_a_group):
    course = four_a_group.time_course("area", "drug").set_index(["group", "time"])
    areas = four_a_group.table.query("drug == 'b' and frame == 3")["area"]
    expected = [areas.mean(), *stats.ttest_1samp(areas, 0).confidence_interval()]
    assert course.loc[("b", 180), ["mean", "low", "high"]].tolist() == pytest.approx(expected)
    with pytest.raises(es.InputError, match="holds no numbers"):
        four_a_group.time_course("drug")


def test_the_report_finds_faster_cells(tmp_path, rng):
    tracks = [
        (
            [10 * ellipse(1.3, 40) + [90 * cell, frame * speed] for frame in range(6)],
            {"drug": drug},
        )
        for cell, (drug, speed) in enumerate(
            (drug, mean * rng.normal(1, 0.02))
            for drug, mean in [("control", 2), ("treated", 3)] * 6
        )
    ]
    study_of(tmp_path, tracks, interval=2).report(tmp_path / "out", "drug")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert re.search(r"treated cells are (4[6-9]|5[0-4])% faster", page)
    assert "12 tracks and 0 divisions. The median length is 6 frames." in page
    speeds = pd.read_csv(tmp_path / "out/track_measures.csv").groupby("drug")["speed"].mean()
    assert speeds.tolist() == pytest.approx([1, 1.5], rel=0.03)
    assert {"paths.svg", "kymographs.svg"} <= {path.name for path in (tmp_path / "out").iterdir()}


def test_the_track_command(command, rng, tmp_path):
    labels = shuffled(family(), rng)
    write_tiff(tmp_path / "m.tif", labels, 0.5)
    assert "are not tracks" in "".join(command("inspect", "m.tif")[1:])
    status, _, said = command("track", "m.tif", "--interval", "2min", "-o", "out")
    assert (status, "5 tracks" in said, "1 division" in said) == (0, True, True)
    assert pd.read_csv("out/tracks.csv")["speed"].max() == pytest.approx(2.5 / 120)
    assert lineage(pd.read_csv("out/links.csv"), labels, family()) == FAMILY
    outlines = sum(len(np.unique(plane)) - 1 for plane in labels)
    assert f"Read {outlines} outlines from 1 source." in said
    assert "5 tracks in 8 frames, 2 min apart" in command("inspect", "out/tracked.elshapes")[1]

    status, _, said = command("track", "m.tif", "--tracks", "out/links.csv", "-o", "again")
    assert (status, "have tracks already" in said) == (0, True)
    assert Path("again/links.csv").read_text() == Path("out/links.csv").read_text()
    assert command("track", "m.tif", "--tracks", "out/links.csv", "-o", "out", "--force")[0] == 2
    assert command("track", "out/challenge", "-o", "third")[0] == 0
    assert (tifffile.imread("m.tif") == labels).all()


@pytest.mark.parametrize(
    ("flag", "remedy"),
    [("--interval 30 min", "--interval 30min"), ("--spacing 500 500 nm", "without a unit")],
)
def test_a_unit_after_a_space_is_not_taken_for_a_file(command, tmp_path, flag, remedy):
    write_tiff(tmp_path / "m.tif", family())
    status, _, said = command("track", "m.tif", *flag.split(), "-o", "out")
    assert (status, remedy in said, Path("out").exists()) == (2, True, False)


def test_a_folder_may_be_named_like_a_unit(command, tmp_path):
    (tmp_path / "h").mkdir()
    write_tiff(tmp_path / "h/m.tif", family())
    assert command("track", "h", "--interval", "30", "-o", "out")[0] == 0


def test_the_motion_command_on_a_folder_of_frames(command, tmp_path):
    write_frames(tmp_path / "frames", family())
    arguments = "motion", "frames", "--time-lapse", "yes", "--interval", "2", "-o", "out"
    status, _, said = command(*arguments)
    assert (status, "Steps with no velocity" in said) == (0, True)
    walker = pd.read_csv("out/edge.csv").query("track == 1 and frame == 4")
    front = walker.loc[walker["velocity"].idxmax()]
    assert front["velocity"] == pytest.approx(2.5, rel=0.15)
    assert (front["y"] > 32, front["x"] > 41) == (True, True)
    assert Path("out/kymographs.png").read_bytes().startswith(b"\x89PNG")


def test_the_motion_command_asks_for_tracks(command, rng, tmp_path):
    write_tiff(tmp_path / "m.tif", shuffled(family(), rng))
    status, _, said = command("motion", "m.tif", "-o", "out")
    assert (status, "elastic-shapes track" in said, Path("out").exists()) == (2, True, False)
