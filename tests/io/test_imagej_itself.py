"""Round trips through ImageJ's own code, from Debian's libij-java."""

import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from known_cells import PIXEL_AREAS, labels, polygons
from roifile import ImagejRoi

import napari_elastic_shapes as es

JAR = Path("/usr/share/java/ij.jar")
TEXTS = [r"C:\temp\new", 'a "b", c', "µ 细胞", "50%5C", "two\nlines", "k: v=1"]

pytestmark = pytest.mark.skipif(
    not (JAR.exists() and shutil.which("javac")), reason="libij-java or a JDK is not installed"
)


def resaved(path, slice_number=0):
    """The ROI set as ImageJ saves it, and how many pixels it finds in each ROI."""
    again = path.with_name("again.zip")
    program = [
        "java",
        "-Djava.awt.headless=true",
        "-cp",
        JAR,
        Path(__file__).with_name("Resave.java"),
    ]
    printed = subprocess.check_output([*program, path, again, str(slice_number)], text=True)
    return es.read_outlines(again), list(map(int, printed.split()))


@pytest.mark.parametrize("slice_number", [0, 7])
def test_pixels_and_features_survive_and_a_move_wins(tmp_path, slice_number):
    outlines = es.extract_outlines(labels(), spacing=0.5)
    outlines.table["text"] = TEXTS
    es.write_outlines(outlines, tmp_path / "a.zip")
    back, counts = resaved(tmp_path / "a.zip", slice_number)
    assert counts == PIXEL_AREAS
    assert back.table["text"].tolist() == TEXTS
    assert set(back.table["frame"]) == {max(slice_number - 1, 0)}
    for before, after in zip(outlines, back, strict=True):
        assert np.sort(after, axis=0) == pytest.approx(np.sort(before, axis=0))  # any start


def test_properties_in_the_form_of_release_0_1(tmp_path):
    texts = [r"C:\data\plate1", 'a "b" c', "plain"]
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for label, (ring, text) in enumerate(zip(polygons(), texts, strict=False), start=1):
            roi = ImagejRoi.frompoints(ring[:, ::-1] + 0.5, name=str(label))
            row = {"label": label, "frame": 0, "text": text, "dose": 2}
            notes = {"row": row, "traced": False, "spacing": [1, 1], "pixel_smoothing": 1.5}
            roi.properties = {
                "elastic_shapes": json.dumps(notes),
                "elastic_shapes_name": f"={label}",
            }
            archive.writestr(f"{label}.roi", roi.tobytes())
    for outlines in es.read_outlines(tmp_path / "a.zip"), resaved(tmp_path / "a.zip")[0]:
        assert outlines.table[["text", "dose"]].values.tolist() == [[text, 2] for text in texts]
