"""Results that do not look like cells get a warning, whose remedy then gives the cells."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from epithelium import clear_tissue, inner_areas, island, skeleton
from known_cells import (
    POLYGON_AREAS,
    assert_are_the_cells,
    feature,
    labels,
    polygons,
    read,
    write_json,
)
from scipy import ndimage

import napari_elastic_shapes as es

DOUBTS = {"specks", "thin_lines", "maybe_background", "maybe_classes", "overlapping"}
GUESSES = {"lines", "boundary_lines", "open_lines"}


def doubts(outlines, codes=DOUBTS):
    return {n.code: str(n) for n in outlines.notes if n.code in codes and n.level == "warning"}


def saved(folder, pixels):
    tifffile.imwrite(folder / "a.tif", pixels)
    return folder / "a.tif"


def test_a_background_that_was_taken_for_a_cell(tmp_path):
    path = saved(tmp_path, np.where(labels(), labels(), 9))
    assert "give background=9" in doubts(read(path, background=0))["maybe_background"]
    outlines = read(path, background=9)
    assert_are_the_cells(outlines.table)
    assert not doubts(outlines)


def test_hundreds_of_specks(tmp_path):
    cells = labels() > 0
    noise = np.zeros_like(cells)
    noise[2:-2:4, 2:-2:4] = True
    path = saved(tmp_path, (cells | noise & ~ndimage.binary_dilation(cells, iterations=3)) * 1)
    assert "give min_area=20" in doubts(read(path))["specks"]
    outlines = read(path, min_area=20)
    assert_are_the_cells(outlines.table)
    assert not doubts(outlines)


def test_lines_too_thick_to_be_guessed(tmp_path):
    cells = island(clear_tissue()).repeat(4, 0).repeat(4, 1)
    path = saved(tmp_path, ndimage.binary_dilation(skeleton(cells), iterations=4).astype("u1"))
    assert "give kind=lines" in doubts(read(path))["thin_lines"]
    outlines = read(path, kind="lines")
    assert_are_the_cells(outlines.table, inner_areas(cells), rel=0.15)
    assert not doubts(outlines)


def test_junctions_of_several_values(tmp_path):
    cells = clear_tissue()
    path = saved(tmp_path, skeleton(cells) * (np.arange(230) // 120 + 1))
    assert "give kind=lines" in doubts(read(path))["thin_lines"]
    assert_are_the_cells(read(path, kind="lines").table, inner_areas(cells), rel=0.06)


def test_most_of_the_foreground_is_dropped(tmp_path):
    cells = np.tile(labels(), (1, 2)).astype(int)
    cells[:, 165:][cells[:, 165:] > 3] += 10
    path = saved(tmp_path, cells)
    assert "give kind=classes" in doubts(read(path))["maybe_classes"]
    assert len(read(path, kind="classes")) == 12


RINGS = polygons()
FIELD = np.array([[1.0, 1], [1, 160], [108, 160], [108, 1]])
SHRUNK = [(ring + ring.mean(axis=0) + shift) / 2 for ring in RINGS[3:] for shift in (-5, 5)]


@pytest.mark.parametrize(
    ("further", "reason"),
    [
        (RINGS, "repeats another outline"),
        ([*RINGS, *(ring + 0.2 for ring in RINGS)], "repeats another outline"),
        ([FIELD], "is a region round cells"),
        (SHRUNK, "lies inside another outline"),
    ],
)
def test_polygons_that_repeat_or_lie_inside_each_other(tmp_path, further, reason):
    path = write_json(tmp_path / "a.geojson", list(map(feature, [*RINGS, *further])))
    assert "give objects=distinct" in doubts(read(path))["overlapping"]
    outlines = read(path, objects="distinct")
    assert_are_the_cells(outlines.table, POLYGON_AREAS)
    assert outlines.skipped["reason"].tolist() == [reason] * len(further)
    assert not doubts(outlines)
    assert not doubts(read(path, objects="all"))


def test_ordinary_real_files_raise_no_doubt():
    folder = os.environ.get("ELASTIC_SHAPES_DATA")
    if not folder:
        pytest.skip("ELASTIC_SHAPES_DATA is not set")
    patterns = "neubias_labels/*.tif", "stardist/mask*.tif", "qupath/*/*.geojson", "spatial/*.gz"
    patterns += "osteosarcoma/cells.txt", "imagej_roisets/*/*.zip", "segmentation_errors/*/*1_auto*"
    paths = [path for pattern in patterns for path in Path(folder).glob(pattern)]
    assert len(paths) > 15
    for path in paths:
        assert not doubts(read(path), DOUBTS | GUESSES), path


def test_cells_of_many_images_may_lie_on_each_other(tmp_path):
    es.write_outlines([ring - ring.mean(axis=0) for ring in RINGS], tmp_path / "a.csv")
    assert not read(tmp_path / "a.csv").notes
