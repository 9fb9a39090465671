"""Skeletons, drawings of outlines, watershed lines and backgrounds of any value."""

import numpy as np
import pytest
import tifffile
from epithelium import clear_tissue, inner_areas, island, skeleton
from known_cells import PIXEL_AREAS, assert_are_the_cells, labels, read, said
from PIL import Image
from scipy import ndimage
from skimage.draw import disk, line
from skimage.segmentation import find_boundaries

import napari_elastic_shapes as es
from napari_elastic_shapes.outlines import tiles
from napari_elastic_shapes.outlines.label_image import split_mask

LABELS = labels().astype(np.int32)


def saved(folder, pixels, name="a.tif"):
    tifffile.imwrite(folder / name, pixels)
    return folder / name


def white(mask):
    return 255 * mask.astype(np.uint8)


def coloured(numbers, line=None):
    colours = np.random.default_rng(1).integers(20, 235, (200, 3), np.uint8)
    colours[0] = 0
    return colours[numbers] if line is None else np.where(line[..., None], 255, colours[numbers])


DRAWINGS = {
    "white lines": lambda cells: white(skeleton(cells)),
    "ones": lambda cells: skeleton(cells).astype(np.uint8),
    "framed, as RGB": lambda cells: np.dstack([white(skeleton(cells, True))] * 3),
    "red lines": lambda cells: np.dstack([white(skeleton(cells)), *[white(cells < 0)] * 2]),
    "dark lines": lambda cells: white(~skeleton(cells)),
    "dark and framed": lambda cells: white(~skeleton(cells, True)),
    "thick lines": lambda cells: white(find_boundaries(cells, mode="thick")),
    "an island": lambda cells: white(skeleton(island(cells))),
    "a framed island": lambda cells: white(skeleton(island(cells), True)),
    "black on paper": lambda cells: white(~skeleton(island(cells))),
    "labels with -1": lambda cells: np.where(skeleton(cells, True), -1, cells),
    "labels with 999": lambda cells: np.where(skeleton(cells), 999, cells),
    "labels framed by 0": lambda cells: np.where(skeleton(cells, True), 0, cells),
    "framed colours": lambda cells: coloured(cells, skeleton(cells, True)),
    "colours": lambda cells: coloured(cells, skeleton(cells)),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", DRAWINGS)
def test_an_epithelium_gives_its_whole_cells(tmp_path, kind, seed):
    cells = clear_tissue(seed)
    outlines = read(saved(tmp_path, DRAWINGS[kind](cells)))
    # Without their share of the lines, the cells would be 6% to 12% too small.
    assert_are_the_cells(outlines.table, inner_areas(cells), rel=0.06)
    tolerance = 0.04 if "island" in kind or "paper" in kind else 0.012
    assert outlines.table["area"].sum() == pytest.approx(sum(inner_areas(cells)), rel=tolerance)
    assert "lines" in said(outlines)
    assert set(outlines.skipped["reason"]) <= {"cut by the image border"}


def test_every_pixel_of_a_tissue_goes_to_one_cell(tmp_path):
    path = saved(tmp_path, white(skeleton(clear_tissue(), True)))
    with pytest.warns(UserWarning, match="thin lines"):
        study = es.Study.open(path)
    assert study.sources[0].pixels().all()


def test_labels_that_0_parts_keep_their_pixels_unless_asked(tmp_path):
    cells = clear_tissue()
    parted = np.where(skeleton(cells), 0, cells)
    path = saved(tmp_path, parted)
    inner = read(path).table["label"]
    assert_are_the_cells(read(path).table, np.bincount(parted.ravel())[inner])
    shared = read(path, kind="lines").table
    assert shared["label"].tolist() == inner.tolist()
    assert shared["area"].sum() == pytest.approx(sum(inner_areas(cells)), rel=0.012)


def three_that_touch():
    cells = np.zeros((110, 150), np.int32)
    for label, centre in enumerate([(30, 30), (30, 69), (64, 50), (70, 120)], start=1):
        cells[disk(centre, 20.5)] = label
    return cells


def test_outlines_of_touching_cells_and_the_gap_between_them(tmp_path):
    cells = three_that_touch()
    outlines = read(saved(tmp_path, white(find_boundaries(cells, mode="inner"))))
    assert_are_the_cells(outlines.table, np.bincount(cells.ravel())[1:], rel=0.01)
    assert "gaps between cells: 1" in said(outlines)


def test_the_gap_between_thick_outlines(tmp_path):
    cells = np.zeros((190, 190), np.int32)
    for label, centre in enumerate([(55, 55), (55, 134), (134, 55), (134, 134)], start=1):
        cells[disk(centre, 40.5)] = label
    drawn = ndimage.binary_dilation(find_boundaries(cells, mode="inner")) & (cells > 0)
    outlines = read(saved(tmp_path, white(drawn)))
    assert_are_the_cells(outlines.table, np.bincount(cells.ravel())[1:], rel=0.01)


def test_a_broken_outline_is_reported(tmp_path):
    drawn = find_boundaries(LABELS, mode="inner")
    drawn[27, :27] = False
    outlines = read(saved(tmp_path, white(drawn)))
    assert_are_the_cells(outlines.table, PIXEL_AREAS[1:])
    assert "enclose no cell (if an outline is broken, close it): 1" in said(outlines)


def test_a_movie_of_skeletons_is_linked(tmp_path):
    cells = clear_tissue()
    first = skeleton(island(cells))
    second = skeleton(np.where(cells == np.unique(island(cells))[1], 0, island(cells)))
    table = read(saved(tmp_path, white(np.stack([first, second])))).table
    areas = table.pivot(index="label", columns="frame", values="area").dropna()
    assert len(areas) == len(inner_areas(cells)) - 1
    assert areas[1].tolist() == pytest.approx(areas[0].tolist(), rel=0.05)


def test_the_lines_of_a_slide(tmp_path, monkeypatch):
    cells = clear_tissue()
    path = saved(tmp_path, white(skeleton(cells)))
    whole = read(path).table
    monkeypatch.setattr(tiles, "SLIDE_PIXELS", 1000)
    monkeypatch.setattr(tiles, "TILE", 64)
    assert "kind=lines" in said(read(path))
    assert read(path, kind="lines").table["area"].tolist() == whole["area"].tolist()


@pytest.mark.parametrize("divider", [-1, -7, 9, 255])
@pytest.mark.parametrize("given", [None, 1])
def test_a_watershed_as_opencv_leaves_it(tmp_path, divider, given):
    markers = np.where(find_boundaries(LABELS, mode="outer"), divider, LABELS + 1)
    markers = np.pad(markers[1:-1, 1:-1], 1, constant_values=divider)
    markers[:6, 5:15] = np.where(markers[:6, 5:15] == divider, divider, 8)
    markers[1:7, [4, 15]] = markers[6, 5:15] = divider
    outlines = read(saved(tmp_path, markers), background=given)
    assert outlines.table["label"].tolist() == [2, 3, 4, 5, 6, 7]
    assert_are_the_cells(outlines.table)
    assert outlines.skipped[["label", "reason"]].to_numpy().tolist() == [
        [8, "cut by the image border"]
    ]


@pytest.mark.parametrize("divider", [-1, 77])
def test_lines_that_lie_only_between_touching_cells(tmp_path, divider):
    cells = three_that_touch()
    cells[cells == 3] = 0
    cells[disk((30, 50), 16)] = np.where(np.indices(cells.shape)[1] < 50, 1, 2)[disk((30, 50), 16)]
    between = (cells == 1) & ndimage.binary_dilation(cells == 2)
    outlines = read(saved(tmp_path, np.where(between, divider, cells)))
    assert outlines.table["label"].tolist() == [1, 2, 4]
    assert_are_the_cells(outlines.table, np.bincount(cells[~between])[[1, 2, 4]], rel=0.01)


@pytest.mark.parametrize("background", [-1, -300, 200, 6])
@pytest.mark.parametrize("is_given", [False, True])
def test_labels_that_count_from_0(tmp_path, background, is_given):
    path = saved(tmp_path, np.where(LABELS, LABELS - 1, background))
    outlines = read(path, background=background if is_given else None)
    zero = 7 if background == 6 else 6
    assert outlines.table["label"].tolist() == [1, 2, 3, 4, 5, zero]
    assert outlines.table["area"].tolist() == pytest.approx(np.roll(PIXEL_AREAS, -1), rel=0.005)
    assert f"It got the number {zero}" in said(outlines)


def test_the_advice_on_a_negative_background_works_for_arrays():
    array = np.where(LABELS, LABELS, -5)
    with pytest.raises(es.InputError, match="give background=-5"):
        es.extract_outlines(array)
    assert_are_the_cells(es.extract_outlines(array, background=-5).table)


@pytest.mark.parametrize("degrees", range(0, 180, 15))
def test_a_line_of_one_pixel_parts_a_mask_at_any_angle(tmp_path, degrees):
    mask = np.zeros((80, 80), bool)
    mask[disk((40, 40), 22)] = True
    step = 30 * np.array([np.cos(np.radians(degrees + 2)), np.sin(np.radians(degrees + 2))])
    mask[line(*np.rint([40 - step, 40 + step]).astype(int).ravel())] = False
    halves = ndimage.label(mask)[0]
    sizes = np.sort(np.bincount(halves.ravel())[1:])[-2:]
    assert_are_the_cells(read(saved(tmp_path, white(mask))).table, sizes, rel=0.01)


def test_other_corners_still_join_a_mask():
    rng = np.random.default_rng(0)
    mask = rng.random((200, 200)) < 0.25
    mask[:30, :30] = False
    mask[2:12, 2:12] = mask[12:22, 12:22] = True
    assert (split_mask(mask) == ndimage.label(mask, np.ones((3, 3)))[0]).all()


def test_a_colour_is_one_cell_in_all_files_of_a_movie(tmp_path):
    for frame in range(3):
        saved(tmp_path, coloured(np.where(frame >= LABELS, 0, LABELS)), f"t{frame}.tif")
    table = read(tmp_path, time_lapse="yes").table
    assert len(table) == 6 + 5 + 4
    assert table.groupby("label")["area"].nunique().tolist() == [1] * 6


def overexposed():
    rng = np.random.default_rng(0)
    body = np.zeros((300, 400), bool)
    body[disk((150, 200), 120)] = True
    rim = body & ~ndimage.binary_erosion(body, iterations=4)
    photograph = np.dstack([white(body)] * 3)
    photograph[rim] = rng.integers(170, 255, (rim.sum(), 3))
    return photograph, body.sum()


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_an_overexposed_photograph_is_refused_with_a_remedy_that_works(tmp_path, name):
    photograph, area = overexposed()
    Image.fromarray(photograph).save(tmp_path / name)
    with pytest.raises(es.InputError, match=r"photograph.*plain background, give kind=mask"):
        read(tmp_path / name)
    assert_are_the_cells(read(tmp_path / name, kind="mask").table, [area], rel=0.01)


@pytest.mark.parametrize("kind", ["distances", "soft", "noisy"])
def test_lines_of_many_values(tmp_path, kind):
    cells, rng = clear_tissue(), np.random.default_rng(0)
    drawn = skeleton(cells)
    pixels = {
        "distances": drawn * rng.integers(1, 40, drawn.shape),
        "soft": ndimage.gaussian_filter(255.0 * drawn, 0.6),
        "noisy": 200 * drawn + rng.integers(0, 9, drawn.shape),
    }[kind]
    outlines = read(saved(tmp_path, pixels.astype(np.uint8)), kind="lines")
    assert_are_the_cells(outlines.table, inner_areas(cells), rel=0.06)


def test_the_third_class_of_a_u_net_goes_back_to_its_cells(tmp_path):
    cells = three_that_touch()
    path = saved(
        tmp_path, np.where(find_boundaries(cells, mode="inner"), 2, cells > 0).astype("u1")
    )
    assert "nearest cells, give kind=lines" in said(read(path))
    assert_are_the_cells(read(path, kind="lines").table, np.bincount(cells.ravel())[1:], rel=0.01)
