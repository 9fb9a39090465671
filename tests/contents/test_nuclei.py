"""Nuclei: where they come from, which cell holds each, and what is measured of them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_cells import feature, xy
from skimage.draw import disk, ellipse

import napari_elastic_shapes as es

from helpers import circle, write_tiff
from stained_cells import centre, quietly, stained, write, write_fields


def test_the_measures_of_a_known_nucleus():
    cells, nuclei = np.zeros((2, 200, 240), int)
    cells[ellipse(100, 120, 80, 45, rotation=1.4)] = 4
    nuclei[ellipse(109, 132, 24, 12, rotation=-1.2)] = 9
    cell = es.Study.from_labels({"a": cells}, nuclei={"a": nuclei}, spacing=0.5).table.iloc[0]
    expected = {
        "nucleus_count": 1,
        "nucleus_area": np.pi * 12 * 6,
        "nucleus_elongation": 2,
        "nucleus_share": 24 * 12 / (80 * 45),
        "nucleus_offset": 15 / 60,
        "nucleus_angle": np.pi - 2.6,
    }
    assert cell[list(expected)].to_dict() == pytest.approx(expected, rel=0.03)


def test_none_several_and_lone_nuclei_are_counted(field):
    field.nuclei[field.cells == 2] = 0
    field.nuclei[field.cells == 3] = 0
    for number, shift, radius in (50, -7, 4), (51, 6, 6):
        field.nuclei[disk(centre(3) + shift * np.array([0, 1]), radius)] = number
    field.nuclei[disk((60, 60), 4)] = 52
    study = field.study()
    table = study.table.set_index("label")
    assert table["nucleus_count"].tolist() == [1, 0, 2, *[1] * 9]
    assert table.loc[2, ["nucleus_area", "dna_nucleus_mean", "dna_cytoplasm_mean"]].isna().all()
    assert table.loc[3, "nucleus_area"] == pytest.approx((field.nuclei == 51).sum(), rel=0.01)
    both = np.isin(field.nuclei, [50, 51])
    assert table.loc[3, "nucleus_share"] == pytest.approx(
        both.sum() / (field.cells == 3).sum(), rel=0.01
    )
    assert table.loc[3, "dna_nucleus_mean"] == pytest.approx(field.image[0][both].mean())
    assert study.nuclei["label"][study.nuclei["in_no_cell"]].tolist() == [52]
    counts = "one nucleus: 10. With none: 1. With several: 1. Nuclei in no cell: 1."
    assert counts in " ".join(study.notes)


def in_folders(rng):
    return write_fields(rng), {"path": "cells", "nuclei": "nuclei"}


def with_endings(rng):
    fields = write_fields(rng, "c/{}_cyto_masks.tif", None, "n/{}_dapi_masks.tif")
    return fields, {"path": "c", "nuclei": "n"}


def of_another_channel(rng):
    fields = write_fields(rng, "c/{}_w2_cp_masks.tif", None, "n/{}_w1_cp_masks.tif")
    return fields, {"path": "c", "nuclei": "n"}


def side_by_side(rng):
    return write_fields(rng, "all/{}_cell.tif", None, "all/{}_nuc.tif"), {"path": "all"}


def in_subfolders(rng):
    return write_fields(rng, "all/cells/{}.tif", None, "all/nuclei/{}.tif"), {"path": "all"}


def as_a_channel(rng):
    field = stained(rng)
    write("a.tif", np.stack([field.nuclei, field.cells]), axes="CYX")
    return [field], {"path": "a.tif"}


def as_a_named_channel(rng):
    field = stained(rng)
    write("a.tif", np.stack([field.cells[::-1], field.nuclei, field.cells]), axes="CYX")
    return [field], {"path": "a.tif", "channel": "2", "nucleus_channel": "1"}


def in_the_same_plane(rng):
    field = stained(rng)
    write("a.tif", np.where(field.nuclei, field.nuclei + 100, field.cells))
    return [field], {"path": "a.tif"}


@pytest.mark.parametrize(
    "layout",
    [
        *(in_folders, with_endings, of_another_channel, side_by_side, in_subfolders),
        *(as_a_channel, as_a_named_channel, in_the_same_plane),
    ],
)
def test_nuclei_in_masks_are_paired_by_overlap_and_saved(rng, layout):
    fields, keywords = layout(rng)
    study = quietly(es.Study.open, **keywords)
    areas = np.concatenate([np.bincount(each.cells.ravel())[1:] for each in fields])
    np.testing.assert_allclose(study.table["area"], areas, rtol=0.01)
    areas = np.concatenate([each.nucleus_areas() for each in fields])
    np.testing.assert_allclose(study.table["nucleus_area"], areas, rtol=0.01)
    study.save("s.elshapes")
    pd.testing.assert_frame_equal(quietly(es.Study.open, "s.elshapes").table, study.table)


RINGS = [(20 * circle(60) + centre(n), (4 + n) * circle(60) + centre(n)) for n in range(1, 7)]


def qupath():
    features = [feature(cell, objectType="cell") for cell, _ in RINGS]
    for each, (_, ring) in zip(features, RINGS, strict=True):
        each["nucleusGeometry"] = {"type": "Polygon", "coordinates": [xy(ring) + xy(ring)[:1]]}
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return es.Study.open("a.geojson")


def write_xenium():
    for name, rings in zip(("cell", "nucleus"), zip(*RINGS, strict=True), strict=True):
        rows = [(f"id{at}-1", x, y) for at, ring in enumerate(rings) for y, x in ring]
        table = pd.DataFrame(rows, columns=["cell_id", "vertex_x", "vertex_y"])
        table.to_csv(f"{name}_boundaries.csv.gz", index=False)


def xenium():
    write_xenium()
    return es.Study.open("cell_boundaries.csv.gz", nuclei="nucleus_boundaries.csv.gz")


def xenium_folder():
    write_xenium()
    return es.Study.open(".")


def rois_within_rois():
    es.write_outlines([ring for pair in RINGS for ring in pair], "a.zip")
    with pytest.warns(UserWarning, match="inner ones were read as nuclei"):
        return es.Study.open("a.zip")


@pytest.mark.parametrize("opened", [qupath, xenium, xenium_folder, rois_within_rois])
def test_nuclei_as_polygons(opened):
    shares = opened().table["nucleus_share"]
    np.testing.assert_allclose(shares, (np.arange(5, 11) / 20) ** 2, rtol=1e-4)


@pytest.mark.parametrize("beside", [False, True])
def test_xeniums_microns_are_laid_on_the_pixels_of_its_image(beside):
    write_xenium()
    Path("raw").mkdir()
    write_tiff("raw/a.tif", np.indices((240, 1440))[1], 0.25)
    files = {"path": "cell_boundaries.csv.gz", "nuclei": "nucleus_boundaries.csv.gz"}
    files = {"path": "*.gz"} if beside else files
    study = es.Study.open(**files, images="raw/a.tif")
    for column in "intensity_mean", "intensity_nucleus_mean", "centroid_x":
        np.testing.assert_allclose(study.table[column], 4 * np.arange(30, 360, 60), atol=0.2)
    np.testing.assert_allclose(study.table["area"], np.pi * 400, rtol=0.01)
    np.testing.assert_allclose(
        study.table["nucleus_area"], np.pi * np.arange(5, 11) ** 2, rtol=0.01
    )
    assert study.reload() == []

    write_tiff("raw/a.tif", np.indices((240, 1440))[1])
    with pytest.warns(UserWarning, match="as if they were in pixels"):
        es.Study.open(**files, images="raw/a.tif")


def test_the_merged_cell_of_the_sample_leads_the_queue():
    folder = es.write_sample("stained")
    study = es.Study.open(folder / "cells", images=folder / "images", nuclei=folder / "nuclei")
    reasons = study.queue()["reason"]
    assert reasons[0] == "two nuclei"
    assert not reasons.str.contains("probably").any()


def test_nested_files_whose_names_do_not_tell_are_refused_and_the_remedies_work(rng):
    write_fields(rng, "all/{}_big.tif", None, "all/{}_small.tif")
    for read in es.Study.open, es.read_outlines:
        with pytest.raises(es.InputError, match=r"xy1_small.tif lie inside those of xy1_big.tif"):
            read("all")
    assert len(es.Study.open("all", objects="all").table) == 48
    table = es.Study.open("all/*_big.tif", nuclei="all/*_small.tif").table
    assert table["nucleus_count"].tolist() == [1] * 24


def test_outlines_alone_are_not_pooled_with_their_nuclei(rng):
    side_by_side(rng)
    cells, nuclei = (es.read_outlines("all", objects=each) for each in ("auto", "nuclei"))
    assert len(cells) == len(nuclei) == 24
    assert nuclei.table["area"].max() < 300 < cells.table["area"].min()


def test_small_cells_at_the_places_of_large_ones_are_no_nuclei(rng):
    """As on printed islands, in two conditions."""
    write_fields(rng, "all/control_{}.tif", None, "all/drug_{}.tif")
    study = es.Study.open("all")
    assert len(study.table) == 48
    assert "both count as cells" in " ".join(study.notes)


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("{}.tif", 100, r"nuclei in .*xy1.tif have shape \(100, 360\).*cells in xy1.tif"),
        ("other_{}0.tif", None, "No file of nuclei is named like"),
    ],
)
def test_nuclei_that_cannot_be_paired(rng, name, rows, message):
    first, _ = write_fields(rng, nuclei=None)
    write("nuclei/" + name.format("xy1"), first.nuclei[:rows])
    with pytest.raises(es.InputError, match=message):
        es.Study.open("cells", nuclei="nuclei")


def test_a_field_without_nuclei_has_empty_counts(rng):
    write_fields(rng)
    Path("nuclei/xy1.tif").unlink()
    with pytest.warns(UserWarning, match="no nuclei.*xy1.tif"):
        counts = es.Study.open("cells", nuclei="nuclei").table["nucleus_count"]
    np.testing.assert_array_equal(counts, [np.nan] * 12 + [1] * 12)


@pytest.fixture
def merged(rng):
    """Among 36 cells, one of a usual shape and size has two nuclei, side by side."""
    field = stained(rng, 36)
    field.nuclei[field.cells == 8] = 0
    for number, shift in (50, -8), (51, 8):
        field.nuclei[disk(centre(8) + shift * np.array([0, 1]), 5)] = number
    return es.Study.from_labels({"a": field.cells}, nuclei={"a": field.nuclei})


def test_two_nuclei_put_a_cell_first_in_the_queue_and_suggest_its_cut(merged):
    first = merged.queue().iloc[0]
    assert first["id"] == "8"
    assert "two nuclei" in first["reason"]
    ids = merged.accept(merged.suggestions("8")[0])
    parts = merged.table.set_index("id").loc[ids]
    assert parts["nucleus_count"].tolist() == [1, 1]
    assert parts["centroid_x"].min() < 86 < 94 < parts["centroid_x"].max()


def test_edits_pair_the_nuclei_again(merged):
    def counts(ids):
        return merged.table.set_index("id").loc[ids, "nucleus_count"].tolist()

    parts = merged.cut("8", [[60, 90], [120, 90]])
    assert counts(parts) == [1, 1]
    whole = merged.join(parts)
    assert counts([whole]) == [2]
    merged.undo()
    assert counts(parts) == [1, 1]
    merged.edit("1", 4 * circle() + 6)
    merged.delete("2")
    assert counts(["1"]) == [0]
    assert merged.nuclei["in_no_cell"].sum() == 2
    assert counts([merged.draw("a", 15 * circle() + centre(2))]) == [1]


def test_the_nuclei_can_be_compared_in_place_of_the_cells(field, command):
    field.nuclei[field.cells == 2] = 0
    study = field.study()
    of_cells = study.distance_matrix()
    study.configure(outlines="nuclei", n_permutations=99)
    alone = es.extract_outlines(np.where(field.nuclei, field.cells, 0))
    np.testing.assert_allclose(study.distance_matrix(), es.distance_matrix(alone), atol=1e-6)
    assert study.ids == [str(label) for label in alone.table["label"]]
    analysis = study.analyse()
    assert len(analysis.table) == 11
    assert "those of the nuclei" in str(analysis)

    study.configure(outlines="cells")
    np.testing.assert_array_equal(study.distance_matrix(), of_cells)
    study.save("s.elshapes")
    assert command("matrix", "s.elshapes", "--outlines", "nuclei", "-o", "d.npy")[0] == 0
    np.testing.assert_allclose(np.load("d.npy"), es.distance_matrix(alone), atol=1e-6)


def test_real_leukocytes_hold_the_nuclei_of_their_masks(data):
    from skimage.io import imread

    folder = data / "cells_with_images" / "leukocytes"
    study = quietly(es.Study.open, folder / "cells", nuclei=folder / "nuclei", keep_border=True)
    table = study.table.sort_values("area").drop_duplicates("source", keep="last")
    shares = [
        (imread(folder / "nuclei" / name) > 0).sum() / (imread(folder / "cells" / name) > 0).sum()
        for name in table["source"]
    ]
    assert len(shares) == 149
    assert np.quantile(abs(table["nucleus_share"] - shares), 0.95) < 0.02
