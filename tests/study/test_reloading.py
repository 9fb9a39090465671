"""A reload gives what a fresh open gives, plus the user's work."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from skimage.draw import polygon

import napari_elastic_shapes as es

from helpers import SQUARE, blob, write_tiff

SLOTS, SIDE = 8, 40
WORKED_ON = range(5)  # the segmenter changes only the other slots, but renumbers all
BOX = np.array([[-6, -8], [-6, 8], [6, 8], [6, -8]])


def centre(slot):
    return np.array([SIDE / 2, (slot + 0.5) * SIDE])


class Files:
    """Synthetic masks or ROIs with a table, of which a segmenter and its user change parts."""

    def __init__(self, rng, folder, kind, table_by):
        self.rng, self.folder, self.kind, self.table_by = rng, folder, kind, table_by
        self.frames = 2 if table_by == "frame" else 1
        self.shapes, self.pixel_size = {}, 0.5
        (folder / "masks").mkdir()
        for name in "a_1", "b_1":
            self.add(name)
        self.write()

    def add(self, name):
        self.shapes[name] = {slot: 9 * blob(self.rng, 40, 0.08) for slot in range(SLOTS - 1)}

    def change(self):
        for shapes in list(self.shapes.values()):
            slot = self.rng.integers(max(WORKED_ON) + 1, SLOTS)
            shapes[slot] = 9 * blob(self.rng, 40, 0.08)
            if self.rng.random() < 0.4:
                del shapes[slot]
        self.pixel_size = self.rng.choice([0.25, 0.5])
        if self.rng.random() < 0.6:
            self.add(f"{self.rng.choice(list('ab'))}_{len(self.shapes)}")
        self.write()

    def name(self, field):
        return f"{field}.zip" if self.kind == "rois" else f"{field}.tif"

    def write(self):
        rows = []
        for field, shapes in self.shapes.items():
            path, order = (
                self.folder / "masks" / self.name(field),
                self.rng.permutation(len(shapes)),
            )
            outlines = [shapes[slot] + centre(slot) for slot in np.array(list(shapes))[order]]
            labels = np.zeros((self.frames, SIDE, (SLOTS + 1) * SIDE), np.uint16)
            for number, points in enumerate(outlines, start=1):
                value = 1 + number % 2 if self.kind == "classes" else number
                labels[:, *polygon(*points.T)] = value
            if self.kind == "rois":
                es.write_outlines(outlines, path, force=True)
            else:
                write_tiff(path, labels.squeeze(), self.pixel_size)
            keys = {"file": [{}], "frame": [{"frame": 0}, {"frame": 1}]}
            keys["label"] = [{"label": number + 1} for number in range(len(outlines))]
            for key in keys[self.table_by]:
                rows.append({"file": path.name, **key, "dose": int(self.rng.integers(9))})
        pd.DataFrame(rows).to_csv(self.folder / "table.csv", index=False)

    def open(self):
        kind = {"kind": "classes"} if self.kind == "classes" else {}
        return es.Study.open(self.folder / "masks", metadata=self.folder / "table.csv", **kind)


def cell_at(study, source, slot):
    """By where it lies in the last frame, as its number changes."""
    near = [
        (study.cell(key).place, study.listing.names[key])
        for key, outline in study.listing.by_source[study.document.source(source)].items()
        if np.linalg.norm(outline.pixels.mean(axis=0) - centre(slot)) < 5
    ]
    return max(near)[1]


def work_on(study, source, slot, action, plane):
    cell, middle = cell_at(study, source, slot), centre(slot)
    if action in ("keep", "exclude", "delete"):
        getattr(study, action)(cell)
    elif action == "mark":
        study.mark(cell, "odd")
    elif action == "edit":
        study.edit(cell, BOX + middle)
    elif action == "cut":
        study.cut(cell, middle + np.array([[-19, 1], [19, 2]]))
    elif action == "draw":
        study.draw(source, BOX / 3 + centre(SLOTS) + [6 * slot - 12, 0], plane=plane)
    elif action == "paint":
        row, column = middle.astype(int)
        where = np.s_[..., row - 1 : row + 2, column : column + 16]
        study.paint(source, (*plane, *where), study.cell(study.document.find(cell)).label)


def described(study):
    """All but the numbers that the user's new cells got, which follow the highest at the time."""
    table = study.table
    cells = [study.cell(study.document.find(name)) for name in table["id"]]
    by_hand = [not cell.read_as or cell.label != cell.read_as[0].label for cell in cells]
    if "track" in table:
        assert table["track"].equals(table["label"])
        del table["track"]
    table.loc[by_hand, ["id", "label"]] = "new", 0
    places = [str(study.document.outline(cell.key).box.round(3).tolist()) for cell in cells]
    table = table.assign(place=places, new=by_hand)
    new = table[table["new"]].sort_values(["source", "place"])
    return pd.concat([table[~table["new"]], new], ignore_index=True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("kind", "table_by"),
    [
        ("labels", "file"),
        ("labels", "frame"),
        ("labels", "label"),
        ("classes", "file"),
        ("rois", "file"),
        ("rois", "label"),
    ],
)
@pytest.mark.filterwarnings("ignore:table.csv. It was joined by label")
def test_a_reload_is_a_fresh_open_plus_the_work(tmp_path, kind, table_by, seed):
    rng = np.random.default_rng(seed)
    files = Files(rng, tmp_path, kind, table_by)
    actions = ["keep", "exclude", "delete", "mark", "edit", "cut", "draw"]
    actions += [] if kind == "rois" else ["paint"]
    plane = (1,) if files.frames > 1 else ()
    work = [(files.name(f), slot, rng.choice(actions)) for f in files.shapes for slot in WORKED_ON]

    def worked(study):
        study.conditions_from_pattern("{drug}_{dish}.*")
        study.set_conditions(files.name("a_1"), dish="mended", remark="dim")
        for each in work:
            work_on(study, *each, plane)
        return study

    study = worked(files.open())
    for turn in range(3):
        if turn == 1:
            study.save(tmp_path / "s.elshapes")
            study = es.Study.open(tmp_path / "s.elshapes")
        before = described(study)
        files.change()
        assert study.reload()
        fresh = worked(files.open())
        pd.testing.assert_frame_equal(described(study), described(fresh))
        assert (study.notes, study.reload()) == (fresh.notes, [])
        assert study.undo().startswith("Reload")
        pd.testing.assert_frame_equal(described(study), before)
        study.redo()


@pytest.fixture
def masks(tmp_path):
    """Three cells of 600 pixels in one file, of which the first two touch."""
    labels = np.zeros((50, 120), np.uint16)
    labels[10:40, 10:30], labels[10:40, 30:50], labels[10:40, 80:100] = 1, 2, 3
    (tmp_path / "masks").mkdir()
    write_tiff(tmp_path / "masks/a.tif", labels)
    return labels


def test_a_new_pixel_size_counts_unless_the_user_gave_one(tmp_path, masks):
    study, given = es.Study.open(tmp_path / "masks"), es.Study.open(tmp_path / "masks", spacing=2)
    study.save(tmp_path / "s.elshapes")
    given_later = es.Study.open(tmp_path / "s.elshapes", spacing=2)
    for name, own in ("a", masks), ("b", masks[:, ::-1]):
        write_tiff(tmp_path / f"masks/{name}.tif", own, 0.5)
    for each, area in (study, 150), (given, 2400), (given_later, 2400):
        each.reload()
        assert each.table["area"].tolist() == pytest.approx([area] * 6, rel=1e-3)


@pytest.mark.parametrize("how", ["join", "paint"])
@pytest.mark.parametrize("changed", [1, 2])
def test_both_cells_of_a_join_come_back_if_either_changes(tmp_path, masks, how, changed):
    study = es.Study.open(tmp_path / "masks")
    study.join([1, 2]) if how == "join" else study.paint("a.tif", masks == 2, 1)
    study.paint("a.tif", np.s_[40:45, 80:100], 3)
    masks[10:20][masks[10:20] == changed] = 0
    write_tiff(tmp_path / "masks/a.tif", masks)
    with pytest.warns(UserWarning, match="set aside"):
        study.reload()
    masks[40:45, 80:100] = 3
    assert (study.labels("a.tif") == masks).all()


def test_paint_gives_way_to_a_new_object(tmp_path, masks):
    study = es.Study.open(tmp_path / "masks")
    study.paint("a.tif", np.s_[20:25, 100:110], 3)
    masks[15:35, 105:115] = 4
    write_tiff(tmp_path / "masks/a.tif", masks)
    with pytest.warns(UserWarning, match="paint was set aside"):
        study.reload()
    assert (study.labels("a.tif") == masks).all()


def test_work_follows_a_polygon_that_changes_a_little(tmp_path):
    path, squares = tmp_path / "cells.zip", [20 * SQUARE + [5, 30 * at] for at in range(3)]
    es.write_outlines(squares, path)
    study = es.Study.open(path)
    study.keep(1), study.delete(2), study.exclude(3)
    es.write_outlines([squares[2] * [3, 1], squares[1] + 1, squares[0] + 1], path, force=True)
    with pytest.warns(UserWarning, match=r"3 \(excluded\), so that work was set aside"):
        assert study.reload() == ["cells.zip"]
    found = study.table[["label", "decision", "area"]].values.tolist()
    assert found == [[1, "", 1200], [3, "keep", 400]]


def test_a_lost_table_or_a_damaged_file_loses_nothing(tmp_path, masks):
    write_tiff(tmp_path / "masks/b.tif", masks[::-1, ::-1])
    (tmp_path / "t.csv").write_text("file,drug\na.tif,x\nb.tif,y\n")
    study = es.Study.open(tmp_path / "masks", metadata=tmp_path / "t.csv")
    before = study.table
    (tmp_path / "t.csv").unlink()
    (tmp_path / "masks/b.tif").write_bytes(b"II*\0")
    with pytest.warns(UserWarning, match="t.csv does not exist|Cannot read .*b.tif") as said:
        assert study.reload() == []
    assert len(said) == 2
    pd.testing.assert_frame_equal(study.table, before)


def test_labels_from_an_array_stay_while_the_file_does(tmp_path, masks):
    study = es.Study.open(tmp_path / "masks")
    other = np.pad(7 * masks * (masks < 3), 4)
    study.set_labels("a.tif", other)
    assert study.reload() == []
    assert (study.labels("a.tif") == other).all()


def test_a_drawn_cell_joins_no_track_that_comes_later(tmp_path, masks):
    for name in "t0", "t1":
        write_tiff(tmp_path / f"masks/{name}.tif", masks + (masks == 3) * (name == "t1"))
    study = es.Study.open(tmp_path / "masks/t*.tif", time_lapse="yes")
    assert study.draw("t0.tif", BOX + np.array([20, 65])) == "t0.tif/t0_5"
    write_tiff(tmp_path / "masks/t1.tif", masks + 2 * (masks == 3))
    study.reload()
    assert study.table["label"].tolist() == [1, 2, 3, 6, 1, 2, 5]


def test_a_drawn_cell_gets_its_frames_conditions(tmp_path, masks):
    write_tiff(tmp_path / "movie.tif", np.array([masks, masks, 0 * masks]))
    (tmp_path / "t.csv").write_text("frame,file,drug\n0,movie,none\n1,movie,on\n2,movie,off\n")
    with pytest.warns(UserWarning, match="Line 4 matches no outline"):
        at_once = es.Study.open(tmp_path / "movie.tif", metadata=tmp_path / "t.csv")
    later = es.Study.open(tmp_path / "movie.tif")
    with pytest.warns(UserWarning, match="Line 4 matches no outline"):
        later.conditions_from_table(tmp_path / "t.csv")
    for study in at_once, later:
        ids = [study.draw("movie.tif", BOX + np.array([20, 65]), plane=at) for at in (1, 2)]
        assert study.table.set_index("id")["drug"][ids].tolist() == ["on", "off"]


@pytest.mark.parametrize("name", ["masks", "masks/*.tif", "../first [1]/masks"])
def test_a_relative_path_works_from_anywhere(tmp_path, masks, monkeypatch, name):
    home = tmp_path / "first [1]"
    (home / "raw").mkdir(parents=True)
    shutil.move(tmp_path / "masks", home)
    tifffile.imwrite(home / "raw/a.tif", np.arange(masks.size).reshape(masks.shape) / 7)
    (home / "t.csv").write_text("file,drug\na.tif,x\n")
    monkeypatch.chdir(home)
    study = es.Study.open(name, metadata="t.csv", images="raw")
    study.save("s.elshapes")
    monkeypatch.chdir(tmp_path)
    moved = Path(shutil.copytree(home, tmp_path / "second"))
    for each, folder in (study, home), (es.Study.open(moved / "s.elshapes"), moved):
        write_tiff(folder / "masks/b.tif", masks * (masks < 3))
        shutil.copy(folder / "raw/a.tif", folder / "raw/b.tif")
        (folder / "t.csv").write_text(f"file,drug\na.tif,x\nb.tif,{folder.name}\n")
        assert each.reload() == ["b.tif"]
        assert each.conditions["drug"].tolist() == ["x", folder.name]
        assert each.conditions["image_file"][1] == str(folder / "raw/b.tif")


def test_a_renamed_file_or_a_missing_folder_is_told(tmp_path, masks):
    write_tiff(tmp_path / "masks/b.tif", masks[:, ::-1])
    study = es.Study.open(tmp_path / "masks")
    (tmp_path / "masks/b.tif").rename(tmp_path / "masks/c.tif")
    with pytest.warns(UserWarning, match="b.tif is gone, and c.tif is new"):
        study.reload()
    assert len(study.table) == 9
    shutil.rmtree(tmp_path / "masks")
    with pytest.warns(UserWarning, match="masks"):
        assert study.reload() == []
    assert len(study.table) == 9
