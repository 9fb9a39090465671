"""Folders as people keep them, and tables of conditions as they write them."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile
from known_cells import SHAPE, assert_are_the_cells, labels, read
from PIL import Image
from skimage.color import label2rgb

import napari_elastic_shapes as es

WELLS = {"A01": "control", "A02": "control", "B01": "drug", "B02": "drug"}
TREATMENTS = [treatment for treatment in WELLS.values() for _ in range(6)]


@pytest.fixture
def plate(command):
    for seed, (well, folder) in enumerate(WELLS.items()):
        Path("plate", folder).mkdir(parents=True, exist_ok=True)
        Image.fromarray(labels(seed)).save(f"plate/{folder}/{well}_cp_masks.png")
    return Path("plate")


def joined(content, **keywords):
    Path("m.csv").write_text(content)
    return es.read_outlines("plate", metadata="m.csv", **keywords).table


def rows(line):
    return "".join(line.format(well=well, folder=folder) + "\n" for well, folder in WELLS.items())


@pytest.mark.parametrize(
    "content",
    [
        "file,treatment\ncontrol,control\ndrug,drug\n",
        "Folder,treatment\ncontrol/,control\nDRUG,drug\n",
        "well,treatment\nA1,control\nA2,control\nb01,drug\nB02,drug\n",
        "file,treatment\n" + rows("{well}.tif,{folder}"),
        "file,treatment\n" + rows("D:\\raw\\{folder}\\{well}.czi,{folder}"),
        "FileName_DAPI,treatment\n" + rows("{well}.tif,{folder}"),
        "file,id,treatment\n" + rows("{well}_cp_masks.png,1,{folder}"),
        "file,label,treatment\n" + rows("{well},sample {well},{folder}"),
    ],
)
def test_ways_to_name_a_file(plate, content):
    assert joined(content)["treatment"].tolist() == TREATMENTS


def test_object_numbers_and_chosen_columns(plate):
    lines = "".join(rows(f"{{well}}.tif,{label},{{well}}{label}") for label in range(1, 7))
    expected = [f"{well}{label}" for well in WELLS for label in range(1, 7)]
    assert joined("FileName,ObjectNumber,tag\n" + lines)["tag"].tolist() == expected
    table = joined("Bild,Nr,tag\n" + lines, join_by="file=Bild,label=Nr")
    assert table["tag"].tolist() == expected
    with pytest.raises(es.InputError, match="join_by="):
        joined("Bild,Nr,tag\n" + lines)


def test_na_is_missing_unless_it_is_a_name(plate):
    content = "folder,ion\ncontrol,K\ndrug,NA\n"
    assert joined(content)["ion"].isna().tolist() == [False] * 12 + [True] * 12
    assert joined(content, keep_na=True)["ion"].tolist() == ["K"] * 12 + ["NA"] * 12


def test_a_row_never_goes_to_a_file_of_another_folder(command):
    for seed, name in enumerate(["control/1", "control/2", "drug/1"]):
        Path("plate", name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(f"plate/{name}.tif", labels(seed))
    content = "file,group\ncontrol/1.tif,c\ncontrol/2.tif,c\ndrug/1.tif,d\ndrug/2.tif,d\n"
    with pytest.warns(UserWarning, match="Line 5 matches no outline"):
        assert "".join(joined(content)["group"]) == "c" * 12 + "d" * 6
    assert set(read("plate/control", metadata="m.csv").table["group"]) == {"c"}
    tifffile.imwrite("plate/drug/2.tif", 0 * labels())
    assert "".join(joined(content)["group"]) == "c" * 12 + "d" * 6


def test_a_workbook(plate):
    book = openpyxl.Workbook()
    book.active.append(["Imaged on Monday"])
    sheet = book.create_sheet("layout")
    for row in [["Plate 1"], [], ["Well", "Treatment", "Dose"]]:
        sheet.append(row)
    for well, treatment in WELLS.items():
        sheet.append([well, treatment, 0.5])
    sheet.merge_cells("B4:B5")
    book.save("m.xlsx")
    table = es.read_outlines(plate, metadata="m.xlsx").table
    assert (table["treatment"].tolist(), set(table["dose"])) == (TREATMENTS, {0.5})
    with pytest.raises(es.InputError, match="Choose from: Sheet, layout"):
        es.read_outlines(plate, metadata="m.xlsx", sheet="other")
    sheet["C4"] = "=1+1"
    book.save("m.xlsx")
    with pytest.raises(es.InputError, match="formula in C4"):
        es.read_outlines(plate, metadata="m.xlsx")


def test_folders_and_patterns_are_columns(plate, command):
    assert es.read_outlines(plate).table["folder"].tolist() == TREATMENTS
    assert set(es.Study.open("plate/drug").table["folder"]) == {"drug"}
    _, out, _ = command("extract", "plate", "--pattern", "{well}_cp_*", "--table", "c.csv")
    assert pd.read_csv("c.csv")["well"].unique().tolist() == list(WELLS)
    assert pd.read_csv(io.StringIO(out))["folder"].unique().tolist() == ["control", "drug"]


def test_a_report_in_the_folder_is_not_read_as_cells(plate, command):
    assert command("extract", "plate", "-o", "plate/all.csv")[0] == 0
    for _ in range(2):
        status, _, err = command(
            "report", "plate", "--group", "folder", "-o", "plate/results", "--force"
        )
        cells = pd.read_csv("plate/results/cells.csv")
        assert (status, cells["folder"].tolist()) == (0, TREATMENTS)
    assert err.count("they are results of this program") == 1


def test_every_other_file_is_accounted_for(command, rng):
    Path("f").mkdir()
    Image.fromarray(labels()).save("f/a_cp_masks.png")
    es.write_outlines(es.extract_outlines(labels()), "f/a_rois.zip")
    for name in "a.tif", "overview.tif":
        tifffile.imwrite(f"f/{name}", rng.integers(100, 4000, SHAPE, np.uint16))
    np.save("f/a_seg.npy", {"masks": 1}, allow_pickle=True)
    Path("f/Results.csv").write_text(" ,Area,X,Y\n1,543,32,32\n2,630,88,32\n3,725,40,90\n")
    Path("f/plan.docx").write_text("")
    status, out, _ = command("inspect", "f")
    assert status == 0
    assert "6 cells in 1 file" in out
    assert [out.count(path.name) for path in sorted(Path("f").iterdir())] == [1] * 7
    with pytest.warns(UserWarning, match="Not read, as"):
        study = es.Study.open("f")
    assert_are_the_cells(study.table)
    assert Path(study.conditions["image_file"].item()).name == "a.tif"
    assert len(read("f", objects="all")) == 12


def test_copies_are_questioned(plate):
    Image.fromarray(labels()).save("plate/drug/copy.bmp")
    with pytest.warns(UserWarning, match="control/A01_cp_masks.png = drug/copy.bmp"):
        assert len(es.read_outlines(plate)) == 30


def test_each_note_is_said_once_at_the_end(command):
    Path("f").mkdir()
    for seed in range(7):
        tifffile.imwrite(f"f/{seed}.tif", (labels(seed) == 0).astype(np.uint8) * 255)
    status, _, err = command("extract", "f", "-o", "a.csv")
    last = err.split("Wrote")[1].splitlines()[1:]
    assert (status, len(last), last[0]) == (0, 3, "Read 42 cells from 7 sources.")
    assert last[1].startswith("0.tif, 1.tif and 5 more: The value 255")
    assert last[1].endswith("give --background 0.")
    assert command("extract", "f", "--background", "0")[0] == 2


def test_inspect(plate, command):
    Path("m.csv").write_text("well,dose\n" + rows("{well},{folder}"))
    tifffile.imwrite(
        "plate/z.tif",
        np.stack([labels(9)] * 2),
        imagej=True,
        resolution=(4, 4),
        metadata={"axes": "ZYX", "unit": "um"},
    )
    status, out, _ = command("inspect", "plate", "--metadata", "m.csv", "--volume", "section")
    assert status == 0
    assert ["z.tif", "labels", "ZYX", "0", "0.25", "µm", "6", "0", "-", "-"] in map(
        str.split, out.splitlines()
    )
    assert "dose: control (12), drug (12), missing (6)" in out
    assert "6 outlines have no row. They are in z.tif." in out


@pytest.mark.parametrize("layout", ["names", "challenge", "metadata", "flag", "masks"])
def test_one_file_a_frame(command, layout):
    Path("f").mkdir()
    names = [f"mask{t:03}" for t in range(5)]
    flags = []
    if layout == "flag":
        names, flags = [f"movie_{t}" for t in range(5)], ["--time-lapse", "yes"]
    elif layout == "metadata":
        names, flags = list("edcba"), ["--metadata", "m.csv"]
        Path("m.csv").write_text(
            "file,frame\n" + "".join(f"{n},{t}\n" for t, n in enumerate(names))
        )
    elif layout == "challenge":
        Path("f/res_track.txt").write_text("".join(f"{at} 0 4 {at // 6}\n" for at in range(1, 7)))
    for t, name in enumerate(names):
        image = labels()
        image[:, :55] = np.roll(image[:, :55], -3 * t, axis=0)  # which changes the order of rows
        tifffile.imwrite(f"f/{name}.tif", np.minimum(image, 1 if layout == "masks" else 9))
    status, out, _ = command("changes", "f", *flags)
    changes = pd.read_csv(io.StringIO(out))
    assert status == 0
    assert changes.groupby("label")["frame"].agg(list).tolist() == [[0, 1, 2, 3, 4]] * 6
    assert changes["from_first"].max() < 1e-6
    if layout == "challenge":
        es.Study.open("f").save("s.elshapes")
        assert es.Study.open("s.elshapes").table["parent"].tolist()[:6] == [0, 0, 0, 0, 0, 1]
        assert command("changes", "s.elshapes")[1] == out


def test_fields_are_not_taken_for_frames(plate, command):
    status, _, err = command("changes", "plate")
    assert status == 2
    assert "--time-lapse yes" in err


def test_reloading_reads_as_before_and_adds_new_files(command):
    Path("f").mkdir()
    np.save("f/a.npy", np.dstack([0 * labels(), labels()]))
    es.Study.open("f", channel=1).save("s.elshapes")
    with pytest.raises(es.InputError, match="read already"):
        es.Study.open("s.elshapes", channel=0)
    study = es.Study.open("s.elshapes")
    for name in "ab":
        np.save(f"f/{name}.npy", np.dstack([labels(), labels() * (labels() < 3)]))
    assert study.reload() == ["a.npy", "b.npy"]
    assert study.table["id"].tolist() == ["a.npy/1", "a.npy/2", "b.npy/1", "b.npy/2"]


@pytest.mark.parametrize(
    ("values", "note"),
    [
        (["1", "2.5", "#DIV/0!", "4"], "'#DIV/0!' is not a number"),
        (["drug a", "drug\N{NO-BREAK SPACE}a", "b", "c"], "only in case or spaces"),
    ],
)
def test_doubtful_columns_are_pointed_out(plate, values, note):
    pd.DataFrame({"well": list(WELLS), "dose": values}).to_csv("m.csv", index=False)
    outlines = read(plate, metadata="m.csv")
    assert outlines.table["dose"].unique().tolist() == values
    assert note in " ".join(outlines.notes)


def test_a_reloaded_frame_of_masks_keeps_its_tracks(command):
    for t in range(2):
        tifffile.imwrite(f"t{t}.tif", labels() > 0)
    with pytest.warns(UserWarning, match="binary mask"):
        study = es.Study.open(".", time_lapse="yes")
    tifffile.imwrite("t1.tif", labels() > 3)
    study.reload()
    changes = es.shape_changes(study.outlines)
    assert changes["from_previous"].dropna().tolist() == pytest.approx([0, 0, 0], abs=1e-6)


def test_the_command_questions_labels_that_are_not_tracked(command):
    tifffile.imwrite("a.tif", np.stack([labels(), (7 - labels()) % 7]))
    status, _, err = command("changes", "a.tif")
    assert status == 0
    assert "In 6 of 6 steps" in err


@pytest.mark.parametrize(
    ("name", "keywords"),
    [("Plate{}/A01_F02.tif", {}), ("p{}_A01.tif", {}), ("{}x_A01.tif", {"pattern": "{plate}x_*"})],
)
def test_a_row_stays_on_its_plate(command, name, keywords):
    for number in 1, 2, 3:
        path = Path("plate", name.format(number))
        path.parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(path, labels(number))
    Path("m.csv").write_text("plate,well,drug\n2,A01,b\n1,A01,a\n1,F02,c\n")
    outlines = read("plate", metadata="m.csv", **keywords)
    assert "".join(outlines.table["drug"].fillna("-")) == "a" * 6 + "b" * 6 + "-" * 6


def test_cellprofilers_path_tells_folders_apart(command):
    for seed, folder in enumerate(["ctl", "drug"]):
        Path("plate", folder).mkdir(parents=True)
        tifffile.imwrite(f"plate/{folder}/a_masks.tif", labels(seed))
    Path("m.csv").write_text("FileName_DNA,PathName_DNA,dose\na.tif,C:\\exp\\drug,d\n")
    assert "".join(read("plate", metadata="m.csv").table["dose"].fillna("-")) == "-" * 6 + "d" * 6


def test_a_join_that_fits_by_chance_is_questioned(plate):
    Path("m.csv").write_text("file,label,x\n" + "".join(f"A01,{at},{at}\n" for at in range(6)))
    assert "the rows that did match are wrong" in " ".join(read(plate, metadata="m.csv").notes)


@pytest.mark.parametrize("kind", ["auto", "labels"])
def test_pictures_beside_a_mask_are_no_cells(command, rng, kind):
    tifffile.imwrite("a_masks.tif", labels())
    tifffile.imwrite("a.tif", (3 * (labels() > 0) + (rng.random(SHAPE) < 0.05)).astype(np.uint8))
    Image.fromarray((255 * label2rgb(labels())).astype(np.uint8)).save("a_overlay.png")
    study = es.Study.open(".", kind=kind)
    assert_are_the_cells(study.table)
    assert Path(study.conditions["image_file"].item()).name == "a.tif"


def test_a_mask_that_cannot_be_read_is_a_failure(plate, command, rng):
    tifffile.imwrite("plate/C01_masks.tif", rng.integers(1, 999, SHAPE, np.uint16))
    status, _, err = command("inspect", "plate")
    assert status == 1
    assert "--kind labels or --kind classes" in err
