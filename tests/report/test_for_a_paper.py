"""Figures and tables that go into a paper as they are."""

import csv
import re
from collections import Counter
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from skimage.color import deltaE_ciede2000, rgb2lab

import napari_elastic_shapes as es
from napari_elastic_shapes.report.colours import colour_of
from napari_elastic_shapes.report.shapes import means_figure

from helpers import blob, label_image, read_exactly, write_tiff

RELEASE = Path(__file__).parents[1] / "data/release_0.2.0"
NAMES = "对照", "=1+1"
# Machado, Oliveira and Fernandes (2009), on linear light: no red, no green and no blue receptors.
BLINDNESSES = [
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("paper"), np.random.default_rng(0)
    for name, radius in zip("abcd", (12, 12.3, 20, 20.3), strict=True):
        labels = label_image([blob(rng, roughness=0.05) for _ in range(5)], radius)
        labels = np.pad(labels, [(0, 0), (int(radius * 20), 0)])  # or small would be nuclei
        write_tiff(folder / f"{name}.tif", labels, pixel_size=0.5)
    study = es.Study.open(folder)
    for at, name in enumerate("abcd"):
        study.set_conditions(f"{name}.tif", drug=NAMES[at // 2])
    study.configure(n_points=30)
    study.report(folder / "out", "drug", "source")
    return study, folder / "out"


def test_figures_are_a_column_wide_and_have_text(reported):
    figures = list(reported[1].glob("*.svg"))
    assert len(figures) > 6
    for path in figures:
        root = ElementTree.parse(path).getroot()
        assert round(float(root.get("width").removesuffix("pt")) / 72 * 25.4) in (89, 183)
        assert root.find(".//{*}text") is not None
        pdf = path.with_suffix(".pdf").read_bytes()
        assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    assert ">area, µm²</text>" in "".join(path.read_text("utf-8") for path in figures)


def test_the_scale_bar_is_true(reported):
    study = reported[0]
    survey = study.analyse().survey
    groups = [each for each in survey.typical if each.kind == "group"]
    (axes,) = means_figure(survey, groups, study.ids, "µm").axes
    (label,) = (text.get_text() for text in axes.texts if text.get_text().endswith("µm"))
    microns = float(label.split()[0]) / np.ptp(axes.lines[0].get_xdata())
    for path, group in zip(axes.collections[0].get_paths(), groups, strict=True):
        drawn = es.measure_outlines([path.vertices * microns])["area"][0]
        assert drawn == pytest.approx(study.table["area"][group.rows].mean(), rel=0.01)


@pytest.mark.parametrize("blindness", BLINDNESSES)
@pytest.mark.parametrize("of_kind", [False, True])
def test_colour_blind_readers_tell_the_first_colours_apart(blindness, of_kind):
    linear = np.array([colour_of(number, of_kind)[:3] for number in range(4)]) ** 2.2
    seen = rgb2lab(np.clip(linear @ np.transpose(blindness), 0, 1) ** (1 / 2.2))
    assert min(deltaE_ciede2000(*pair) for pair in combinations(seen, 2)) > 10


def test_no_class_has_the_colour_of_a_group():
    groups, classes = (
        rgb2lab([colour_of(n, kind)[:3] for n in range(3)]) for kind in (False, True)
    )
    assert deltaE_ciede2000(*np.broadcast_arrays(groups[:, None], classes)).min() > 7


def test_effects_have_units(reported):
    units = pd.read_csv(reported[1] / "effects.csv", index_col="measure")["unit"]
    assert units[["area", "width", "solidity"]].tolist() == ["µm²", "µm", "none"]
    measures = es.measure_outlines([blob(np.random.default_rng(n)) for n in range(4)])
    assert es.compare_measures(measures[["area"]], list("aabb"), range(4))["unit"][0] == "px²"


def test_the_workbook_has_every_table_and_keeps_text_as_text(reported):
    folder = reported[1]
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    tables = {path.stem for path in folder.glob("*.csv") if "for_excel" not in path.stem}
    assert set(book.sheetnames) == tables
    cells = [cell for row in book["cells"].iter_rows() for cell in row if cell.value in NAMES]
    assert Counter((cell.value, cell.data_type) for cell in cells) == {
        (name, "s"): 10 for name in NAMES
    }
    sheet = pd.read_excel(folder / "tables.xlsx", "effects")
    np.testing.assert_allclose(sheet["effect"], read_exactly(folder / "effects.csv")["effect"])


def test_excel_gets_its_mark_and_programs_do_not(reported):
    folder = reported[1]
    with (folder / "effects.csv").open(encoding="utf-8") as stream:
        assert next(csv.reader(stream))[0] == "measure"
    plain = (folder / "effects.csv").read_bytes()
    assert (folder / "effects_for_excel.csv").read_bytes() == b"\xef\xbb\xbf" + plain
    assert not (folder / "modes_for_excel.csv").exists()  # which is ASCII
    assert len(es.Study.open(folder.parent).ids) == 20  # a report's files are no input


def test_released_columns_keep_their_order(tmp_path):
    study = es.Study.open(RELEASE / "plate.elshapes")
    study.report(tmp_path)
    pairs = [
        (path, pd.read_csv(tmp_path / path.name)) for path in (RELEASE / "report").glob("*.csv")
    ]
    for path, table in [*pairs, (RELEASE / "plate_table.csv", study.table)]:
        released = list(pd.read_csv(path))
        assert [name for name in table if name in released] == released, path.name


def test_a_caution_is_said_once(command, rng, tmp_path):
    for name, size in ("a", 0.5), ("b", 0.5), ("c", None), ("d", None), ("e", None):
        write_tiff(tmp_path / f"{name}.tif", label_image([blob(rng) for _ in range(3)]), size)
    Path("m.txt").write_text("file,drug,dish\na,x,1\nb,x,2\nc,y,1\nd,y,2\ne,,\n")
    flags = "--metadata m.txt --group drug --replicate dish --n-points 30 -o out"
    said = command("report", "*.tif", *flags.split())[2]
    for text in said, Path("out/report.html").read_text("utf-8"):
        for words in "cells lack a group", "occur in several groups", "units differ", "too few":
            assert len(re.findall(words, text)) == 1, words


def test_doses_with_a_unit_get_a_hint(plate):
    study = es.Study.open(plate)
    study.configure(n_points=30)
    for number, source in enumerate(study.conditions["source"]):
        study.set_conditions(source, dose=f"{number % 4} µM")
    assert "doses_as_text" in [note.code for note in study.analyse("dose", "source").notes]
