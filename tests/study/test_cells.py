"""Decisions and edits stay with their cells."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage.draw import polygon2mask

import napari_elastic_shapes as es

from helpers import SQUARE, circle, label_image


def decisions(study):
    table = study.table
    return dict(table[table["decision"] != ""][["label", "decision"]].values)


def box(top, left, height, width):
    """The polygon round exactly these pixels."""
    return SQUARE * [height, width] + [top - 0.5, left - 0.5]


def test_the_table_and_the_outlines(labels, rng):
    image = rng.random(labels.shape)
    study = es.Study.from_labels({"a": labels, "b": [labels, labels]}, {"a": image}, spacing=0.5)
    assert list(study.table)[:5] == ["id", "source", "frame", "label", "decision"]
    assert study.table["id"][[0, 12, 35]].tolist() == ["a/t0_1", "b/t0_1", "b/t1_12"]
    study.exclude(["a/2", "b/t1_1"])
    study.keep("a/t0_3")
    expected = es.extract_outlines([labels] * 3, 0.5)
    rest = np.delete(np.arange(36), [1, 24])
    assert study.ids == study.table["id"][rest].tolist()
    assert all((a == b).all() for a, b in zip(study.outlines, expected[rest], strict=True))
    assert study.table["area"].tolist() == expected.table["area"].tolist()
    assert (study.labels("a") == labels).all()
    assert (study.labels("a", keep_excluded=False) == labels * (labels != 2)).all()
    assert study.image("a") is image
    assert study.image("b") is None


def test_what_a_study_gives_out_is_a_copy(study, labels):
    expected = es.distance_matrix(es.extract_outlines(labels))
    labels[:] = 0
    study.outlines[0][:5] += 9
    study.labels("a")[:] = 0
    assert (study.distance_matrix() == expected).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.exclude("77"), "No outline is called '77'"),
        (lambda s: s.exclude(1), "Several cells are called '1'.*a/1 or b/1"),
        (lambda s: s.exclude(["a/1", "a/99"]), "a/99"),
        (lambda s: s.exclude(s.table["area"] > 0), "not truth values"),
        (lambda s: s.labels("c"), "No source is called 'c'.*'a', 'b'"),
        (lambda s: s.set_labels("a", np.linspace(0, 1, 81).reshape(9, 9)), "of a.*probability"),
        (lambda s: s.edit("a/1", [[0, 0], [1, 1]]), "fewer than 3"),
        (lambda s: s.draw("a", SQUARE, plane=2), "plane is 2"),
        (lambda s: s.revert("a/1"), "edited by hand"),
        (lambda s: s.write_edits(), "edited by hand"),
        (lambda s: s.configure(n_points=50, npoints=3), "no setting 'npoints'"),
        (lambda s: s.configure(n_points=50, min_area=0), "min_area is 0"),
        (lambda s: s.set_conditions("a", label=1), "own columns"),
        (lambda s: s.save("study.zip"), r"End it in \.elshapes"),
        (lambda s: es.Study.from_labels([np.eye(3)]), "by name"),
        (lambda s: es.Study.from_labels({"a": np.eye(9)}, {"a": np.eye(5)}), "image of a"),
        (lambda s: es.Study.from_labels({"a": np.eye(9)}, {"b": np.eye(9)}), "no labels"),
    ],
)
def test_bad_calls_are_named_and_change_nothing(labels, call, message):
    study = es.Study.from_labels({"a": labels, "b": labels})
    table, settings = study.table, study.settings()
    with pytest.raises(es.InputError, match=message):
        call(study)
    assert study.table.equals(table)
    assert (study.settings(), study.unsaved, study.undo()) == (settings, False, "")


def test_decisions_and_edits_follow_a_renumbering(study, labels):
    study.exclude(2)
    study.keep(3)
    study.delete(4)
    study.edit(5, box(20, 260, 20, 22))
    drawn = study.draw("a", box(55, 55, 9, 12))
    before = study.labels("a")
    study.set_labels("a", np.where(labels > 0, 14 - labels, 0))
    assert drawn == "13"
    assert decisions(study) == {12: "exclude", 11: "keep"}
    renumbered = np.where(before == 13, 14, np.where(before > 0, 14 - before, 0))
    assert (study.labels("a") == renumbered).all()


def test_a_new_cell_does_not_inherit_an_erased_number(study, labels):
    study.exclude(12)
    study.paint("a", labels == 12, 0)
    study.paint("a", np.s_[55:65, 55:65], 12)
    assert decisions(study) == {}
    study.exclude(12)
    with pytest.warns(UserWarning, match=r"12 \(excluded, painted\).*set aside.*Undo"):
        study.set_labels("a", labels)
    assert decisions(study) == {}
    study.undo()
    assert study.labels("a")[60, 60] == 12
    assert decisions(study) == {12: "exclude"}


@pytest.mark.parametrize(("small", "large"), [(1, 2), (2, 1)])
def test_a_cell_that_becomes_a_loose_piece_is_announced(small, large):
    labels = label_image([circle() * 0.8, circle()])
    study = es.Study.from_labels({"a": labels})
    study.exclude(small)
    with pytest.warns(UserWarning, match=f"what was 1 is now a loose piece of {small}"):
        study.paint("a", labels == large, small)


def test_a_slightly_different_segmentation_keeps_the_decisions(study, labels):
    study.exclude(2)
    study.set_labels("a", ndimage.grey_dilation(np.where(labels > 0, 13 - labels, 0), 2))
    assert decisions(study) == {11: "exclude"}


@pytest.mark.parametrize("cut", [30, 36, 38])
def test_neither_part_of_a_split_nor_a_merge_inherits_a_decision(cut):
    whole = label_image([circle()])
    parts = whole * np.where(np.arange(whole.shape[1]) < cut, 1, 2) * 3
    for before, after, label in (whole, parts, 1), (parts, whole, 3):
        study = es.Study.from_labels({"a": before})
        study.exclude(label)
        with pytest.warns(UserWarning, match="set aside"):
            study.set_labels("a", after)
        assert decisions(study) == {}


def test_a_painted_cell_keeps_its_decision_and_lost_paint_is_announced(study, labels):
    study.keep(1)
    study.paint("a", np.s_[:60, :33], 0)  # more than half of it
    study.paint("a", np.s_[29:32, 90:108], 2)
    assert decisions(study) == {1: "keep"}
    with pytest.warns(UserWarning, match=r"1 \(kept, painted\).*painted on 2"):
        study.set_labels("a", labels)


def test_labels_of_another_shape(study, labels):
    study.exclude(2)
    with pytest.warns(UserWarning, match="set aside"):
        study.set_labels("a", [labels, labels])
    assert (len(study.outlines), study.labels("a").shape) == (24, (2, 120, 360))
    assert study.undo() == "New labels for a"
    assert (study.labels("a") == labels).all()


def test_a_drawn_cell_gives_way_to_a_segmented_one(study, labels):
    study.draw("a", box(52, 52, 16, 16))
    labels[52:60, 52:68], labels[60:68, 52:68] = 13, 14
    with pytest.warns(UserWarning, match=r"13 \(edited by hand\)"):
        study.set_labels("a", labels)
    assert (study.labels("a") == labels).all()


@pytest.mark.parametrize("how", ["delete", "exclude"])
def test_two_outlines_in_place_of_a_merged_one(how):
    labels = np.zeros((40, 60), np.uint8)
    labels[10:30, 10:50] = 255
    labels[2:6, 2:6] = 7
    study = es.Study.from_labels({"a": labels})
    getattr(study, how)(255)
    study.draw("a", box(10, 10, 20, 20))
    study.draw("a", box(10, 30, 20, 20))
    expected = labels.astype(int)
    expected[10:30, 10:30], expected[10:30, 30:50] = 256, 257
    assert (study.labels("a") == expected).all()
    study.write_edits()
    assert (study.labels("a") == expected).all()
    assert study.table["area"].round().tolist() == [16, 400, 400]
    assert [study.undo() for _ in range(5)][::3] == ["Write to labels", f"{how.title()} 255"]
    assert (study.labels("a") == labels).all()


def test_an_outline_takes_no_pixels_from_a_cell_that_counts(study, labels):
    wide = box(25, 10, 10, 75)
    study.edit(1, wide)
    kept = (polygon2mask(labels.shape, wide) & (labels < 2)).sum()
    with pytest.warns(UserWarning, match=f"overlaps cell 2, and keeps {kept} of 750 pixels"):
        assert (study.labels("a") == 1).sum() == kept
    study.draw("a", box(85, 85, 10, 10))
    with pytest.raises(es.InputError, match="outline of 13 lies mostly on cell 8"):
        study.write_edits()
    study.revert(1)
    with pytest.warns(UserWarning, match="sliver"):
        study.labels("a")


def test_one_history_for_paint_outlines_decisions_and_conditions(study):
    def state():
        return study.table.to_csv(), study.labels("a").tobytes()

    states = [state()]
    for action in [
        lambda: study.keep(1),
        lambda: study.paint("a", np.s_[29:32, 90:110], 2),
        lambda: study.edit(3, box(20, 140, 20, 20)),
        lambda: study.set_conditions("a", drug="x"),
        lambda: study.revert(3),
        lambda: study.undecide(1),
    ]:
        action()
        states.append(state())
    for expected in states[-2::-1]:
        assert study.undo()
        assert state() == expected
    for expected in states[1:]:
        assert study.redo()
        assert state() == expected
    assert study.redo() == ""


def test_extraction_settings_bring_cells_back_with_their_decisions(labels):
    shifted = labels[:, 20:]
    study = es.Study.from_labels({"a": shifted}, keep_border=True)
    study.exclude(1)
    study.configure(keep_border=False, pixel_smoothing=0)
    assert study.outlines.skipped["label"].tolist() == [1, 7]
    assert (study.outlines[0] == es.extract_outlines(shifted, pixel_smoothing=0)[0]).all()
    study.configure(keep_border=True)
    assert decisions(study) == {1: "exclude"}


@pytest.mark.parametrize("stack", [(), (2,), (2, 2)])
@pytest.mark.parametrize("dtype", [np.uint8, np.int64])
def test_exported_labels_keep_their_pixel_size(labels, tmp_path, stack, dtype):
    labels = np.broadcast_to(labels.astype(dtype), (*stack, *labels.shape))
    study = es.Study.from_labels({"a": labels}, spacing=(0.5, 0.25))
    study.exclude(study.ids[1])
    study.export_labels("a", tmp_path / "l.tif")
    assert (tifffile.imread(tmp_path / "l.tif") == study.labels("a", keep_excluded=False)).all()
    with tifffile.TiffFile(tmp_path / "l.tif") as tiff:
        assert tiff.pages[0].resolution == (4, 2)
    read = es.read_outlines(tmp_path / "l.tif")
    assert all((a == b).all() for a, b in zip(read, study.outlines, strict=True))
    with pytest.raises(es.InputError, match="exists"):
        study.export_labels("a", tmp_path / "l.tif")


def test_exported_labels_keep_their_unit(labels, tmp_path):
    metadata = {"PhysicalSizeX": 250, "PhysicalSizeY": 500}
    metadata |= {"PhysicalSizeXUnit": "nm", "PhysicalSizeYUnit": "nm"}
    tifffile.imwrite(tmp_path / "in.ome.tif", labels, metadata=metadata)
    es.Study.open(tmp_path / "in.ome.tif").export_labels("in.ome.tif", tmp_path / "out.tif")
    table = es.read_outlines(tmp_path / "out.tif").table
    assert set(table["unit"]) == {"µm"}
    assert table["area"].tolist() == es.extract_outlines(labels, (0.5, 0.25)).table["area"].tolist()
