"""The measures are in every table, and never take the place of a user's columns."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_elastic_shapes as es

from helpers import SQUARE, blob, cell_image, label_image, write_cells


def test_the_study_and_the_commands_give_them(command, rng):
    labels = cell_image(rng, 6)
    tifffile.imwrite("cells.tif", labels)
    wanted = es.measure_outlines(es.extract_outlines(labels))
    study = es.Study.open("cells.tif")
    assert command("extract", "cells.tif", "-o", "o.geojson", "--table", "t.csv")[0] == 0
    assert command("align", "cells.tif", "-o", "a.zip", "--table", "aligned.csv")[0] == 0
    study.report("report")
    vertices = pd.read_csv(io.StringIO(command("extract", "cells.tif")[1]))
    files = "t.csv", "aligned.csv", "report/cells.csv", "report/all_cells.csv"
    tables = [study.table, study.analyse().table, vertices.drop_duplicates("id")]
    for table in *tables, *map(pd.read_csv, files):
        np.testing.assert_allclose(table[wanted.columns], wanted)
    with open("o.geojson") as stream:  # noqa: PTH123
        first = json.load(stream)["features"][0]["properties"]["measurements"]
    assert first["solidity"] == wanted["solidity"][0]


@pytest.mark.parametrize("suffix", [".zip", ".geojson", ".csv"])
@pytest.mark.parametrize("radius", [3, 14])  # too small for any of the profile, or not
def test_exported_measures_do_not_come_back_stale(tmp_path, suffix, radius):
    outlines = es.extract_outlines(label_image([SQUARE, SQUARE * [1, 1.5]], radius), min_area=4)
    outlines.table["width"] = ["mine", "too"]
    es.write_outlines(outlines, tmp_path / f"cells{suffix}")
    study = es.Study.open(tmp_path / f"cells{suffix}")
    study.edit(1, SQUARE * [3, 4])
    first = study.table.iloc[0]
    assert first[["width", "outline_width", "length"]].tolist() == ["mine", 3, 5]
    assert [name for name in study.table if name.startswith("outline_")] == ["outline_width"]


def test_another_programs_measures_are_kept(tmp_path):
    names = ["length", "width", "elongation", "circularity", "solidity", "convexity"]
    path = write_cells(tmp_path / "cells.csv", [(SQUARE * [3, 4], dict.fromkeys(names, 7))])
    table = es.Study.open(path).table
    assert table.loc[0, names].tolist() == [7] * 6
    assert table.loc[0, "outline_length"] == 5


def test_where_an_outline_begins_and_which_way_it_runs_change_no_measure(rng):
    outlines = [50 * blob(rng, 700) + rng.normal(0, 0.2, (700, 2)) for _ in range(5)]
    others = [np.roll(each, 37, axis=0)[::-1] for each in outlines]
    np.testing.assert_allclose(es.measure_outlines(others), es.measure_outlines(outlines))
