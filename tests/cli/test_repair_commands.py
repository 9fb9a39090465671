import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from segmentation_errors import HALVED, PAIR, best_overlaps, field
from skimage.draw import polygon

import napari_elastic_shapes as es


@pytest.fixture
def truths(tmp_path, rng):
    """Two fields in each of masks/, truth/ and raw/."""
    truths = {}
    for name in "ab":
        labels, truths[name], image = field(rng)
        files = {f"masks/{name}_cp_masks": labels, f"truth/{name}": truths[name]}
        for file, pixels in (files | {f"raw/{name}": image}).items():
            (tmp_path / file).parent.mkdir(exist_ok=True)
            tifffile.imwrite(tmp_path / f"{file}.tif", pixels)
    return truths


def test_repair_writes_labels_and_says_what_changed(command, truths):
    status, _, said = command("repair", "masks", "--images", "raw", "-o", "out")
    assert status == 0
    assert "Made 4 splits and 2 joins." in said
    changes = pd.read_csv("out/repairs.csv", dtype=str)
    for name, truth in truths.items():
        before, after = (tifffile.imread(f"{k}/{name}_cp_masks.tif") for k in ("masks", "out"))
        assert min(best_overlaps(after, truth).values()) > 0.88
        own = changes[changes["source"] == f"{name}_cp_masks.tif"]
        for row in own.itertuples():
            old, new = (list(map(int, text.split())) for text in (row.before, row.after))
            assert set(after[pd.DataFrame(before).isin(old)].tolist()) == set(new)
        assert len(own) == 3
    assert "exists" in command("repair", "masks", "-o", "out")[2]
    assert command("repair", "masks", "-o", "out", "--force")[0] == 0


def test_repair_never_overwrites_its_input(command, truths):
    before = Path("masks/a_cp_masks.tif").read_bytes()
    status, _, said = command("repair", "masks", "-o", "masks", "--force")
    assert (status, "one of the inputs" in said) == (2, True)
    assert Path("masks/a_cp_masks.tif").read_bytes() == before


def test_repair_explains_why_it_did_nothing(command, truths):
    assert "no repair is sure enough" in command("repair", "truth", "-o", "out")[2]
    assert (tifffile.imread("out/a.tif") == truths["a"]).all()


def test_repair_takes_polygons(command, truths):
    es.write_outlines(es.extract_outlines(tifffile.imread("masks/a_cp_masks.tif")), "a.geojson")
    status, _, said = command("repair", "a.geojson", "-o", "out")
    assert (status, "2 splits" in said) == (0, True)
    repaired = np.zeros_like(truths["a"])
    for label, outline in enumerate(es.read_outlines("out/a.geojson"), 1):
        repaired[polygon(*outline.T)] = label
    overlaps = best_overlaps(truths["a"], repaired)
    assert min(value for label, value in overlaps.items() if label != HALVED) > 0.8


def test_compare_pairs_files_by_name_and_names_the_rest(command, truths):
    tifffile.imwrite("truth/c.tif", truths["a"])
    status, written, said = command("compare-segmentations", "masks", "--reference", "truth")
    assert status == 0
    assert f"F1 {2 * 21 / (25 + 27):.3f}: 42 matched, 4 merged, 4 split, 0 spurious" in said
    assert "references, because they have no partner: c.tif" in said
    table = pd.read_csv(io.StringIO(written))
    expected = es.compare_segmentations(tifffile.imread("masks/b_cp_masks.tif"), truths["b"])
    own = table[table["source"] == "b_cp_masks.tif"]
    assert own["overlap"].tolist() == pytest.approx(expected["overlap"].tolist())


def test_compare_pairs_names_that_end_in_different_words(command, truths):
    for name in "ab":
        Path(f"masks/{name}_cp_masks.tif").rename(f"masks/{name}_auto.tif")
        Path(f"truth/{name}.tif").rename(f"truth/{name}_truth.tif")
    _, _, said = command("compare-segmentations", "masks", "--reference", "truth")
    assert "42 matched, 4 merged, 4 split, 0 spurious" in said
    assert "a_auto.tif with a_truth.tif" in said
    assert "Nothing matches" not in said


def test_compare_asks_whether_the_images_are_the_same(command, truths):
    tifffile.imwrite("own.tif", np.pad(np.ones((10, 10), np.uint8), ((2, 28), (2, 28))))
    tifffile.imwrite("other.tif", np.pad(np.ones((10, 10), np.uint8), ((28, 2), (28, 2))))
    _, _, said = command("compare-segmentations", "own.tif", "--reference", "other.tif")
    assert "1 spurious, 1 missed. Nothing matches, so check that both show the same image" in said


def test_compare_shows_what_curation_changed(command, truths):
    study = es.Study.open("masks")
    study.accept(study.suggestions(f"a_cp_masks.tif/{PAIR}")[0])
    study.exclude("b_cp_masks.tif/1")
    study.save("curated.elshapes")
    command("compare-segmentations", "masks", "--reference", "curated.elshapes", "-o", "t.csv")
    changed = pd.read_csv("t.csv").query("outcome != 'matched'")
    assert changed[["label", "outcome"]].values.tolist() == [[PAIR, "merged"], [1, "spurious"]]


def test_compare_refuses_images_of_two_sizes(command, truths):
    tifffile.imwrite("truth/a.tif", truths["a"][5:])
    status, _, said = command("compare-segmentations", "masks", "--reference", "truth")
    assert (status, "a_cp_masks.tif: The labels have shape" in said) == (2, True)


def test_compare_says_that_specks_count(command, truths):
    speckled = truths["a"].copy()
    speckled[3, 5:30:5] = range(70, 75)
    tifffile.imwrite("speckled.tif", speckled)
    said = command("compare-segmentations", "speckled.tif", "--reference", "truth/a.tif")[2]
    assert "5 spurious" in said
    assert "and 5 specks" in said
    assert "Skipped" not in said


def test_repair_does_not_quietly_go_on_without_its_images(command, truths):
    Path("raw/a.tif").rename("raw/x.tif")
    said = command("repair", "masks", "--images", "raw", "-o", "some")[2]
    assert "1 of the masks were repaired without an image" in said
    status, _, said = command("repair", "masks", "--images", "raw/x.tif", "-o", "none")
    assert (status, Path("none").exists()) == (2, False)
    assert es.Study.open("masks/a_cp_masks.tif", images="raw/x.tif").image("a_cp_masks.tif").any()


def test_repaired_rois_stay_rois(command, truths):
    command("extract", "masks/a_cp_masks.tif", "-o", "rois.zip")
    assert command("repair", "rois.zip", "-o", "out")[0] == 0
    assert [path.name for path in Path("out").glob("a_*")] == ["a_cp_masks.tif.zip"]
