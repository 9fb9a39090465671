"""Finding tracks, and joining and breaking them by hand."""

import numpy as np
import pytest
import tifffile
from skimage.draw import ellipse
from skimage.measure import regionprops

import napari_elastic_shapes as es
from napari_elastic_shapes.motion.bodies import Bodies

from helpers import blob, label_image, write_cells, write_tiff
from movies import (
    BLINKER,
    DAUGHTERS,
    FAMILY,
    LEFT,
    MOTHER,
    RIGHT,
    WALKER,
    family,
    lineage,
    neighbours,
    shuffled,
)


def linked(truth, rng, **settings):
    labels = shuffled(truth, rng)
    study = es.Study.from_labels({"m": labels})
    study.link(**settings)
    assert (study.labels("m") == labels).all()
    return lineage(study.table, labels, truth)


def test_moments_are_those_of_scikit_image(rng):
    shapes = [blob(rng, roughness=0.15)[:: rng.choice([1, -1])] for _ in range(3)]
    bodies = Bodies.of([each * 100 + [200, 200 + 400 * at] for at, each in enumerate(shapes)])
    labels = label_image(shapes, radius=100, cell=400, columns=3)
    both = bodies.at([0]).with_each(bodies.at([1]))
    regions = [*regionprops(labels), *regionprops(np.isin(labels, [1, 2]).astype(int))]
    for region, area, centre, spread in zip(regions, *Bodies.joined(bodies, both), strict=True):
        assert (area, *centre) == pytest.approx((region.area, *region.centroid), rel=0.002)
        np.testing.assert_allclose(spread, np.cov(region.coords.T), atol=0.003 * spread.max())


def test_gaps_and_divisions(rng):
    assert linked(family(), rng) == FAMILY


def test_a_field_that_jumps_further_than_its_cells_are_wide(rng):
    truth = np.zeros((4, 260, 260), np.uint16)
    places = np.indices((4, 4)).reshape(2, -1).T * 45 + 30 + rng.uniform(-9, 9, (16, 2))
    for plane, shift in zip(truth, [(0, 0), (1, 0), (19, 17), (20, 17)], strict=True):
        for label, place in enumerate(places, start=1):
            plane[ellipse(*(place + shift), 8, 9)] = label
    assert linked(truth, rng) == [((label,), [0, 1, 2, 3], ()) for label in range(1, 17)]


def test_the_settings(rng):
    no_gaps = linked(family(), rng, max_gap=0)
    assert [frames for label, frames, _ in no_gaps if label == (BLINKER,)] == [
        [0, 1, 2],
        [4, 5, 6, 7],
    ]
    no_divisions = linked(family(), rng, divisions=False)
    assert (len(no_divisions), {parent for *_, parent in no_divisions}) == (4, {()})
    near = linked(family(), rng, max_distance=4)  # the walker's steps are 5
    assert sum(label == (WALKER,) for label, *_ in near) == 8


def test_cells_that_merge_and_part_are_no_family(rng):
    labels, _ = neighbours()
    found = linked(labels, rng)
    assert found[:2] == [((LEFT,), list(range(9)), ()), ((RIGHT,), [0, 1, 2, 6, 7, 8], ())]


def test_polygons(rng, tmp_path):
    labels = shuffled(family(), rng)
    outlines = es.extract_outlines(labels)
    rows = outlines.table[["frame", "label"]].to_dict("records")
    study = es.Study.open(write_cells(tmp_path / "c.csv", zip(outlines, rows, strict=True)))
    study.link()
    assert lineage(study.table, labels, family()) == FAMILY


def test_links_are_undone_saved_and_kept_when_the_file_is_read_again(rng, tmp_path):
    labels = shuffled(family(), rng)
    study = es.Study.open(write_tiff(tmp_path / "m.tif", labels))
    with pytest.raises(es.InputError, match=r"no tracks.*not tracks.*[Ll]ink"):
        study.edge_motion(study.table["id"][0])
    study.link()
    study.undo()
    assert "track" not in study.table
    study.redo()
    study.save(tmp_path / "s.elshapes")
    labels[0, 110:120, 10:20] = 40
    write_tiff(tmp_path / "m.tif", labels)
    with pytest.warns(UserWarning, match="files have changed"):
        study = es.Study.open(tmp_path / "s.elshapes")
    study.reload()
    table = study.table
    assert lineage(table[table["label"] != 40], labels, family()) == FAMILY
    assert table["track"][table["label"] == 40].isna().all()


def test_breaking_and_joining():
    truth = family()
    study = es.Study.from_labels({"m": truth})

    def now():
        return lineage(study.table, truth, truth)

    study.join_tracks(["t4_5", "t3_3", "t4_4"])
    assert now() == FAMILY
    study.break_track("t5_1")
    assert now()[:2] == [((WALKER,), [0, 1, 2, 3, 4], ()), ((WALKER,), [5, 6, 7], ())]
    study.join_tracks(["t4_1", "t5_1"])
    assert now() == FAMILY
    study.break_track("t2_3")  # the daughters stay with the later part
    parents = study.table.set_index("id")
    assert parents["parent"]["t4_4"] == parents["track"]["t3_3"] != MOTHER
    study.undo()
    study.break_track("t4_4")
    assert [parent for label, _, parent in now() if label[0] in DAUGHTERS] == [(), (MOTHER,)]

    with pytest.warns(UserWarning, match="cut an earlier track at t1_1 and t2_2"):
        study.join_tracks(["t1_1", "t2_2"])
    assert [each[:2] for each in now()[:3]] == [
        ((WALKER,), [2, 3, 4, 5, 6, 7]),
        ((WALKER, BLINKER), [0, 1, 2, 4, 5, 6, 7]),
        ((BLINKER,), [0, 1]),
    ]
    assert (study.labels("m") == truth).all()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda study: study.join_tracks(["t0_1"]), "two cells or three"),
        (lambda study: study.join_tracks(["t0_1", "t0_2"]), "in the same frame"),
        (lambda study: study.join_tracks(["t0_1", "t3_1"]), "in one track already"),
        (lambda study: study.join_tracks(["t3_3", "t4_4", "t5_4"]), "cannot be sisters"),
        (lambda study: study.break_track("t0_1"), "No track leads to"),
        (lambda study: study.link(max_gap=-1), "max_gap is -1"),
    ],
)
def test_a_wrong_choice_changes_nothing(action, message):
    study = es.Study.from_labels({"m": family()})
    before = study.table
    with pytest.raises(es.InputError, match=message):
        action(study)
    assert study.table.equals(before)


def test_one_image_is_no_time_lapse():
    with pytest.raises(es.InputError, match="not a time-lapse"):
        es.Study.from_labels({"m": family()[0]}).link()


def test_each_real_bacterium_comes_from_another(data, rng):
    movie = tifffile.imread(data / "timelapse/trpL_150310-11_mask.tif")
    study = es.Study.from_labels({"m": shuffled(movie, rng)}, keep_border=True)
    study.link()
    born = study.table.sort_values("frame").drop_duplicates("track").query("frame > 0")
    assert born["parent"].value_counts().tolist() == [2] * 15  # from 2 cells to 17
