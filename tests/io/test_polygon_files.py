import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import roifile
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi
from skimage.draw import polygon2mask

import napari_elastic_shapes as es
from napari_elastic_shapes.io import limits

from helpers import SQUARE, blob, cell_image, circle

FORMATS = pytest.mark.parametrize("suffix", [".zip", ".geojson", ".csv", ".tsv"])


def box(outline):
    return [*outline.min(0), *outline.max(0)]


def polygons_in(path):
    """(x, y) polygons, as another program would read them."""
    if path.suffix == ".zip":
        return [roi.coordinates() for roi in roifile.roiread(path)]
    return [
        np.array(f["geometry"]["coordinates"][0]) for f in json.loads(path.read_text())["features"]
    ]


@pytest.mark.parametrize("suffix", [".zip", ".geojson"])
def test_exports_select_exactly_the_labels_pixels(rng, tmp_path, suffix):
    labels = cell_image(rng, 5)
    labels[2:6, 3:12] = labels[6:9, 12:15] = 6
    es.write_outlines(es.extract_outlines(labels, (0.5, 0.2)), tmp_path / f"o{suffix}")
    for label, xy in enumerate(polygons_in(tmp_path / f"o{suffix}"), start=1):
        assert (polygon2mask(labels.shape, xy[:, ::-1] - 0.5) == (labels == label)).all()


@FORMATS
@pytest.mark.parametrize("stack", [(), (2,), (2, 2)])
def test_round_trip_keeps_outlines_labels_and_features(rng, tmp_path, suffix, stack):
    planes = [cell_image(rng, 3).astype(np.int64) * 1_300_000_000 for _ in np.ndindex(stack)]
    planes[0][2:6, 3:12] = 7
    labels = np.reshape(planes, stack + planes[0].shape)
    outlines = es.extract_outlines(labels, (0.5, 0.2), pixel_smoothing=1)
    outlines.table["note"] = "=1+1"
    outlines.table["dose"] = np.arange(len(outlines)) / 7
    es.write_outlines(outlines, tmp_path / f"o{suffix}")
    back = es.read_outlines(tmp_path / f"o{suffix}")
    pd.testing.assert_frame_equal(back.table[outlines.table.columns], outlines.table)
    for before, after in zip(outlines, back, strict=True):
        np.testing.assert_allclose(box(after), box(before), atol=1e-9)
    np.testing.assert_allclose(es.distance_matrix(back), es.distance_matrix(outlines), atol=1e-6)


@FORMATS
@pytest.mark.parametrize("offset", [-6000, 33_000, 62_000, 250_000])
def test_far_coordinates_round_trip(rng, tmp_path, suffix, offset):
    shapes = [blob(rng) * 50 + offset, SQUARE * [9, 4] + offset + 0.5]
    es.write_outlines(shapes, tmp_path / f"o{suffix}")
    for before, after in zip(shapes, es.read_outlines(tmp_path / f"o{suffix}"), strict=True):
        np.testing.assert_allclose(after, before, atol=0.01)


def test_a_cell_at_the_end_of_a_long_image_round_trips(tmp_path):
    labels = np.zeros((12, 70_000), np.uint8)
    for label, column in enumerate([32_760, 60_530, 65_530, 69_000], start=2):
        labels[2:9, column : column + 11] = label
    outlines = es.extract_outlines(labels)
    es.write_outlines(outlines, tmp_path / "o.zip")
    np.testing.assert_allclose(
        list(map(box, es.read_outlines(tmp_path / "o.zip"))), list(map(box, outlines))
    )


@FORMATS
def test_nothing_is_overwritten_unless_forced(tmp_path, suffix):
    path = tmp_path / f"o{suffix}"
    path.write_text("old")
    with pytest.raises(es.InputError, match="exists"):
        es.write_outlines([SQUARE], path)
    assert path.read_text() == "old"
    es.write_outlines([SQUARE], path, force=True)
    assert len(es.read_outlines(path)) == 1


def test_a_wand_roi_is_smoothed_like_an_extracted_outline(rng, tmp_path):
    outlines = es.extract_outlines(cell_image(rng, 1))
    es.write_outlines(outlines, tmp_path / "o.zip")
    ImagejRoi.frompoints(polygons_in(tmp_path / "o.zip")[0], name="17").tofile(tmp_path / "w.roi")
    back = es.read_outlines(tmp_path / "w.roi")
    assert back.table["label"].tolist() == [17]
    assert es.distance(back[0], outlines[0]) < 1e-9


def read_roi(roi, tmp_path):
    roi.tofile(tmp_path / "a.roi", mode="w")
    return es.read_outlines(tmp_path / "a.roi")


def test_rois_that_store_only_a_recipe(tmp_path):
    place = {"left": 10, "top": 20, "right": 50, "bottom": 40}
    oval = read_roi(ImagejRoi(roitype=ROI_TYPE.OVAL, **place), tmp_path)
    assert box(oval[0]) == pytest.approx([19.5, 9.5, 39.5, 49.5])
    assert oval.table["area"][0] == pytest.approx(200 * np.pi, rel=1e-3)
    rounded = read_roi(
        ImagejRoi(roitype=ROI_TYPE.RECT, rounded_rect_arc_size=10, **place), tmp_path
    )
    assert rounded.table["area"][0] == pytest.approx(800 - 100 + 25 * np.pi, rel=3e-3)
    fine = ImagejRoi(roitype=ROI_TYPE.OVAL, options=ROI_OPTIONS.SUB_PIXEL_RESOLUTION, **place)
    fine.xd, fine.yd, fine.widthd, fine.heightd = 10.25, 20.5, 3.5, 2.5
    assert box(read_roi(fine, tmp_path)[0]) == pytest.approx([20, 9.75, 22.5, 13.25])
    spline = ImagejRoi.frompoints(circle(8) * 30 + 50)
    spline.options |= ROI_OPTIONS.SPLINE_FIT
    assert read_roi(spline, tmp_path).table["area"][0] == pytest.approx(900 * np.pi, rel=3e-3)
    arch = np.array([0, 0, 0, 2, 15, 30, 30, 0, 4], np.float32)
    curved = ImagejRoi(roitype=ROI_TYPE.RECT, multi_coordinates=arch, shape_roi_size=9, **place)
    assert read_roi(curved, tmp_path).table["area"][0] == pytest.approx(2 / 3 * 30 * 15, rel=5e-3)
    text = ImagejRoi(roitype=ROI_TYPE.RECT, subtype=ROI_SUBTYPE.TEXT, text="hi", **place)
    assert read_roi(text, tmp_path).skipped["reason"].tolist() == ["is text or an image"]


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def test_geojson_from_qupath(tmp_path):
    def ring(size, at):
        return (SQUARE * size + at).tolist()

    features = [
        feature(
            "Polygon", [ring([8, 4], 2), ring(1, 3)], name="<b>", classification={"name": "Tumor"}
        ),
        feature("Point", [1, 2], name="pin"),
        feature("MultiPolygon", [[ring(2, 0)], [ring(5, 9)]], classification={"names": ["A", "B"]}),
        feature("LineString", [[0, 0], [1, 1], [3, 0]]),
        feature("Polygon", [[[0, 0], [1, 1], [2, 2]]]),
    ]
    (tmp_path / "a.geojson").write_text(json.dumps(features))
    outlines = es.read_outlines(tmp_path / "a.geojson")
    assert [box(outline) for outline in outlines] == [[1.5, 1.5, 5.5, 9.5], [8.5, 8.5, 13.5, 13.5]]
    columns = ["label", "classification", "has_holes", "fragmented"]
    assert outlines.table[columns].values.tolist() == [
        [1, "Tumor", True, False],
        [3, "A: B", False, True],
    ]
    assert outlines.skipped["reason"].tolist() == [
        "is a point",
        "is an open line",
        "has all its points on a line",
    ]
    es.write_outlines(outlines, tmp_path / "b.geojson")
    written = json.loads((tmp_path / "b.geojson").read_text())["features"][0]["properties"]
    assert (written["name"], written["classification"]) == ("<b>", {"name": "Tumor"})


@pytest.mark.parametrize("suffix", [".zip", ".geojson", ".roi"])
def test_truncated_files_are_named(rng, tmp_path, suffix):
    path = tmp_path / f"cut{suffix}"
    if suffix == ".roi":
        ImagejRoi.frompoints(circle(9) * 9, name="a cell").tofile(path)
    else:
        es.write_outlines([circle(9)], path)
    whole = path.read_bytes()
    for size in rng.integers(0, len(whole) - 200 * (suffix == ".zip"), 40):
        path.write_bytes(whole[:size])
        with pytest.raises(es.InputError, match=f"cut{suffix}"):
            es.read_outlines(path)


def test_limits(tmp_path, monkeypatch):
    (tmp_path / "deep.geojson").write_text("[" * 100_000)
    with pytest.raises(es.InputError, match="100,000 levels of nesting, over the limit of 32"):
        es.read_outlines(tmp_path / "deep.geojson")
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.roi", bytes(limits.ROI_BYTES + 1))
    with pytest.raises(es.InputError, match="bytes in one ROI"):
        es.read_outlines(tmp_path / "bomb.zip")
    stairs = [
        [0, 0],
        [1, 0],
        [1, 1],
        [2, 1],
        [2, 2],
        [1e12, 2],
        [1e12, 1e12],
        [-1, 1e12],
        [-1, 1],
        [0, 1],
    ]
    (tmp_path / "long.geojson").write_text(
        json.dumps(feature("Polygon", [np.multiply(stairs, 1e-12).tolist()]))
    )
    for name, cause in [("VERTICES", "vertices"), ("TEXT_BYTES", "bytes")]:
        monkeypatch.setattr(limits, name, 3)
        with pytest.raises(es.InputError, match=f"{cause}.*limit of 3"):
            es.read_outlines(tmp_path / "long.geojson")
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 3)
    with pytest.raises(es.InputError, match="when unzipped"):
        es.read_outlines(tmp_path / "bomb.zip")


def test_public_rois_agree_with_their_published_values(data):
    for path in sorted((data / "imagej_roi_types").glob("*.roi")):
        outlines = es.read_outlines(path, pixel_smoothing=0)
        assert len(outlines) == (not any(word in path.name for word in ("line", "point")))
        assert len(outlines) + len(outlines.skipped) == 1
        if not outlines:
            continue
        (known,) = json.loads(path.with_suffix(".json").read_text()).values()
        xy, area = outlines[0][:, ::-1] + 0.5, outlines.table["area"][0]
        if "x" in known:
            assert box(xy) == box(np.column_stack([known["x"], known["y"]]))
        elif "ex1" in known:
            length = np.hypot(known["ex2"] - known["ex1"], known["ey2"] - known["ey1"])
            assert area == pytest.approx(np.pi * length**2 / 4 * known["aspect_ratio"], rel=0.01)
        elif "paths" in known:
            assert any(
                np.allclose(box(xy), box(np.array(ring)), atol=1e-4) for ring in known["paths"]
            )
        else:
            share = np.pi / 4 if known["type"] == "oval" else 1
            assert area == pytest.approx(share * known["width"] * known["height"], rel=1e-3)
            assert xy.min(axis=0) == pytest.approx([known["left"], known["top"]])


def test_public_roi_sets_and_qupath_exports(data):
    outlines = es.read_outlines(data / "imagej_roisets")
    assert outlines.table.groupby("source").size().tolist() == [1747, 6, 3]
    cells = es.read_outlines(data / "qupath")
    reasons = cells.skipped["reason"].value_counts().to_dict()
    assert (len(cells), reasons) == (135, {"is a point": 9, "is a region round cells": 1})
    assert len(es.read_outlines(data / "qupath", objects="all")) == 136
    measured = cells.table.dropna(subset="Cell: Area")
    assert np.corrcoef(measured["area"], measured["Cell: Area"])[0, 1] > 0.999
