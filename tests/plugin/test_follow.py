"""Tracks, kymographs and curation through time, in a viewer."""

import numpy as np
import pandas as pd
import pytest
from napari.layers import Tracks
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QFileDialog

from movies import (
    FAMILY,
    LEFT,
    MERGED,
    RIGHT,
    WALKER,
    family,
    lineage,
    neighbours,
    overlap,
    shuffled,
    write_frames,
)

SHIFT = Qt.KeyboardModifier.ShiftModifier


def click_cell(app, movie, frame, label, modifier=Qt.KeyboardModifier.NoModifier):
    app.viewer.dims.set_point(0, frame)
    app.viewer.fit_to_view()
    app.settle()
    centre = np.argwhere(movie[frame] == label).mean(axis=0)
    app.drag(centre * app.viewer.layers["m"].scale[1:], modifier=modifier)


def tracks_layer(app):
    (layer,) = (layer for layer in app.viewer.layers if isinstance(layer, Tracks))
    return layer


def test_link_is_offered_and_gives_a_tracks_layer_with_lineage(app, rng):
    labels = shuffled(family(), rng)
    layer = app.viewer.add_labels(labels.copy(), name="m")
    widget = app.run("Follow cells")
    assert "not tracks" in widget.offer.message.text()
    app.press(widget.offer.button)
    assert not widget.offer.isVisible()
    assert lineage(app.study.table, labels, family()) == FAMILY
    assert (layer.data == labels).all()
    drawn, truth = tracks_layer(app), family()
    true = {int(track): truth[int(t), round(y), round(x)] for track, t, y, x in drawn.data}
    assert {true[child]: true[parent] for child, (parent,) in drawn.graph.items()} == {4: 3, 5: 3}
    app.press(widget.buttons["Undo"])
    assert "tracks" not in app.viewer.layers


def test_shape_analysis_offers_link_and_not_frames_as_replicates(app, rng):
    app.viewer.add_labels(shuffled(family(), rng), name="m")
    widget = app.run("Shape analysis", n_points=30)
    assert "frame" not in [*widget.replicate.choices, *widget.block.choices]
    app.press(widget.link_offer.button)
    assert app.study.table["track"].nunique() == 5


def test_breaking_and_joining_by_clicks(app):
    movie = family()
    app.viewer.add_labels(movie.copy(), name="m")
    widget = app.run("Follow cells")
    click_cell(app, movie, 5, WALKER)
    app.press(widget.buttons["Break"])
    assert len(set(tracks_layer(app).data[:, 0])) == 6
    click_cell(app, movie, 4, WALKER)
    click_cell(app, movie, 5, WALKER, SHIFT)
    app.press(widget.buttons["Join"])
    click_cell(app, movie, 3, 3)
    for daughter in 4, 5:
        click_cell(app, movie, 4, daughter, SHIFT)
    app.press(widget.buttons["Join"])
    assert lineage(app.study.table, movie, movie) == FAMILY
    assert tracks_layer(app).graph == {4: [3], 5: [3]}


def test_the_caption_follows_a_change_of_parent(app):
    movie = family()
    app.viewer.add_labels(movie, name="m")
    widget = app.run("Follow cells")
    app.study.join_tracks(["t3_3", "t4_4", "t4_5"])
    click_cell(app, movie, 4, 4)
    assert "daughter of 3" in widget.edge.caption.text()
    app.press(widget.buttons["Break"])
    assert "Track 4, frames 4 to 7. " in widget.edge.caption.text()
    app.press(widget.buttons["Undo"])
    assert "daughter of 3" in widget.edge.caption.text()


def test_a_click_on_the_kymograph_goes_to_that_frame_and_place(app):
    movie = family()
    app.viewer.add_labels(movie, name="m", scale=(1, 0.5, 0.5))
    widget = app.run("Follow cells", interval="10 s")
    click_cell(app, movie, 0, WALKER)
    edge = widget.edge
    np.testing.assert_array_equal(edge.motion.velocity, app.study.edge_motion("t0_1").velocity)
    front = edge.motion.velocity[4].argmax()
    assert edge.motion.velocity[4, front] == pytest.approx(0.25, rel=0.15)

    edge.chart.draw()
    x, y = edge.axes[0].transData.transform((50, front + 0.5)) / edge.chart.device_pixel_ratio
    app.qtbot.mouseClick(
        edge.chart, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(edge.chart.height() - y))
    )
    app.settle()
    assert app.viewer.dims.point[0] == 5
    (ring,) = app.viewer.layers["Place on the edge"].data
    assert ring.mean(axis=0) == pytest.approx([5, 35 + 5, 45 + 11], abs=4)  # ahead, and so lower

    coloured = app.viewer.layers["velocity of the edge"]
    rows = np.flatnonzero(coloured.data[:, 0, 0] == 5)
    ahead = (coloured.data[rows, 0, 1:] - [35, 45]) @ [3, 4]
    red, _, blue = coloured.edge_color[rows[[ahead.argmax(), ahead.argmin()]], :3].T
    assert (red > blue).tolist() == [True, False]


def test_the_kymograph_follows_a_change_of_the_cells(app):
    movie = family()
    app.viewer.add_labels(movie, name="m")
    widget = app.run("Follow cells")
    click_cell(app, movie, 0, WALKER)
    app.study.exclude("t4_1")
    app.settle()
    assert np.isnan(widget.edge.motion.velocity[:, 0]).nonzero()[0].tolist() == [3, 4]
    assert "missing, skipped or excluded" in widget.edge.caption.text()
    widget.tabs.setCurrentIndex(2)
    app.settle()
    pd.testing.assert_frame_equal(widget.course.course, app.study.time_course("area"))


def test_a_movie_with_a_cell_that_keeps_still_opens_as_saved(app, tmp_path):
    app.viewer.add_labels(family(), name="m")
    app.viewer.layers["m"].data[:, 110:120, 10:20] = 9
    app.run("Follow cells")
    app.study.save(tmp_path / "s.elshapes")
    app.resume(tmp_path / "s.elshapes")
    app.viewer.layers["m"].refresh()
    app.settle()
    assert not app.study.unsaved


def test_files(app, tmp_path, monkeypatch):
    app.viewer.add_labels(family(), name="m")
    widget = app.run("Follow cells")
    (tmp_path / "t.txt").write_text("1 0 7 0\n2 0 7 0\n3 0 3 0\n4 4 7 3\n5 4 7 3\n")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "t.txt"), ""))
    app.press(widget.buttons["Tracks file…"])
    table = app.save_with(widget.buttons["Table…"], tmp_path / "tracks.csv", monkeypatch)
    assert pd.read_csv(table)["parent"].tolist() == [0, 0, 0, 3, 3]
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "out"))
    app.press(widget.buttons["Masks…"])
    assert "5 4 7 3" in (tmp_path / "out/res_track.txt").read_text()
    assert widget.status.message.text().startswith("Wrote ")


def test_a_folder_of_frames_has_a_slider(app, tmp_path):
    movie = family()
    app.run("Experiment", masks=write_frames(tmp_path / "frames", movie))
    assert app.viewer.dims.nsteps[0] == 8
    app.viewer.dims.set_point(0, 6)
    app.settle()
    (labels,) = (layer for layer in app.viewer.layers if hasattr(layer, "selected_label"))
    assert (np.asarray(labels.data) == movie[6]).all()
    assert len(tracks_layer(app).data) == len(app.study.table)


def test_one_key_repairs_the_following_frames_too(app):
    labels, truth = neighbours()
    layer = app.viewer.add_labels(labels.copy(), name="m")
    widget = app.run("Curate outlines")
    app.click_item(widget.queue, 0)
    assert widget.in_time.buttons["Carry on"].text == "Accept in 3 frames (Shift+Y)"
    preview = app.viewer.layers["Suggested repair"]
    assert sorted(shape[0, 0] for shape in preview.data) == [3, 3, 4, 4, 5, 5]
    app.key(Qt.Key.Key_Y, SHIFT)
    for label in LEFT, RIGHT:
        assert overlap(layer.data[MERGED] == label, truth[MERGED] == label) > 0.9
    app.key(Qt.Key.Key_U)
    assert (layer.data == labels).all()


def test_excluding_from_here_on_and_filling_between(app):
    movie = family()
    movie[1:-1][movie[1:-1] == WALKER] = 0
    layer = app.viewer.add_labels(movie.copy(), name="m")
    widget = app.run("Curate outlines")
    click_cell(app, movie, 0, WALKER)
    click_cell(app, movie, 7, WALKER, SHIFT)
    app.key(Qt.Key.Key_G, SHIFT)
    assert overlap(layer.data == WALKER, family() == WALKER) > 0.93
    widget.in_time.scope.value = "onwards"
    click_cell(app, family(), 6, WALKER)
    app.key(Qt.Key.Key_J)
    assert app.decisions() == {"t6_1": "exclude", "t7_1": "exclude"}
    app.key(Qt.Key.Key_U)
    app.key(Qt.Key.Key_U)
    assert (layer.data == movie).all()


def test_the_sample_says_what_leads(app):
    app.viewer.open_sample("napari-elastic-shapes", "crawling_cells")
    app.settle()
    widget = app.run("Follow cells")
    widget.tabs.setCurrentIndex(1)
    app.settle()
    assert "actin leads by 2 frames, which is 10 s" in widget.lags.caption.text()
