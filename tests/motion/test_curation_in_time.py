"""The neighbouring frames as evidence, and decisions and repairs that carry on."""

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_elastic_shapes as es

from helpers import write_tiff
from movies import LEFT, MERGED, RIGHT, family, neighbours, overlap, shuffled, write_frames


def is_restored(labels, truth, frames=MERGED):
    return all(
        overlap(ours == label, true == label) > 0.9
        for ours, true in zip(labels[frames], truth[frames], strict=True)
        for label in (LEFT, RIGHT)
    )


def test_a_merge_leads_the_queue_and_is_repaired_in_one_step():
    labels, truth = neighbours()
    study = es.Study.from_labels({"m": labels})
    first = study.queue().iloc[0]
    assert first["id"] == "t3_1"
    assert "two cells in an earlier frame" in first["reason"]
    made = study.accept(study.suggestions("t3_1")[0], through_time=True)
    assert sorted(made) == [f"t{frame}_{label}" for frame in (3, 4, 5) for label in (LEFT, RIGHT)]
    assert is_restored(study.labels("m"), truth)
    assert study.table.groupby("track").size().tolist() == [9] * 6
    study.undo()
    assert (study.labels("m") == labels).all()


def test_frame_by_frame_the_parts_get_their_own_numbers_too():
    labels, truth = neighbours()
    study = es.Study.from_labels({"m": labels})
    for frame in 4, 3, 5:
        study.accept(study.suggestions(f"t{frame}_1")[0])
        assert is_restored(study.labels("m"), truth, slice(frame, frame + 1))


def test_a_repair_stops_at_a_cell_that_was_kept():
    labels, truth = neighbours()
    study = es.Study.from_labels({"m": labels})
    study.keep("t5_1")
    study.accept(study.suggestions("t3_1")[0], through_time=True)
    assert is_restored(study.labels("m"), truth, slice(3, 5))
    assert (study.labels("m")[5] == labels[5]).all()


def test_in_a_linked_movie_the_parts_continue_their_tracks(rng):
    labels = shuffled(neighbours()[0], rng)
    study = es.Study.from_labels({"m": labels})
    study.link()
    study.accept(study.suggestions(study.queue()["id"][0])[0], through_time=True)
    table = study.table.assign(x=[points[:, 1].mean() for points in study.outlines])
    assert table.groupby("track").size().tolist() == [9] * 6
    assert table.groupby("track")["x"].agg(np.ptp).max() < 10  # no track changed sides


def test_a_folder_of_frames(tmp_path):
    labels, truth = neighbours()
    study = es.Study.open(write_frames(tmp_path, labels), time_lapse="yes")
    study.accept(study.suggestions(study.queue()["id"][0])[0], through_time=True)
    assert is_restored([study.labels(f"mask{frame:03}.tif") for frame in range(9)], truth)


def test_a_cell_that_falls_apart_is_joined_through_time():
    _, truth = neighbours()
    labels = truth.copy()
    upper = labels[2:4, :92]
    upper[upper == 4] = 20
    study = es.Study.from_labels({"m": labels})
    first = study.queue().iloc[0]
    assert "one cell in the frames before and after" in first["reason"]
    study.accept(study.suggestions("t2_20")[0], through_time=True)
    assert (study.labels("m") == truth).all()


def test_a_division_is_not_suspect():
    movie = np.concatenate(
        [family(), np.pad(neighbours()[1][:8, 60:], [(0, 0), (9, 0), (0, 0)]) * 3], 1
    )
    study, dividing = es.Study.from_labels({"m": movie}), {"t2_3", "t3_3", "t4_4", "t4_5"}
    assert dividing.isdisjoint(study.queue()["id"][:12])
    study.configure(frames="unrelated")
    assert dividing <= set(study.queue()["id"][:12])


def test_the_command_repairs_a_merge(command, tmp_path):
    labels, truth = neighbours()
    write_tiff(tmp_path / "m.tif", labels)
    assert command("repair", "m.tif", "-o", "out")[0] == 0
    assert is_restored(tifffile.imread("out/m.tif"), truth)
    assert pd.read_csv("out/repairs.csv")["frame"].tolist() == [3, 4, 5]


def test_decisions_for_a_track():
    study = es.Study.from_labels({"m": family()})

    def frames(decision):
        table = study.table
        return table[table["decision"] == decision].groupby("track")["frame"].agg(list).to_dict()

    study.keep("t5_2", scope="track")
    study.exclude(["t6_1", "t2_3"], scope="onwards")
    assert frames("keep") == {2: [0, 1, 2, 4, 5, 6, 7]}
    assert frames("exclude") == {1: [6, 7], 3: [2, 3]}
    study.undo()
    assert frames("exclude") == {}
    with pytest.raises(es.InputError, match="scope is 'all'"):
        study.keep("t0_1", scope="all")
