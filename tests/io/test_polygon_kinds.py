"""Polygons as other programs write them."""

import gzip
import io
import json
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from known_cells import (
    PIXEL_AREAS,
    POLYGON_AREAS,
    assert_are_the_cells,
    feature,
    labels,
    polygons,
    read,
    said,
    vertex_lines,
    write_json,
    xy,
)
from roifile import ImagejRoi
from scipy import ndimage

import napari_elastic_shapes as es
from napari_elastic_shapes.io import limits
from napari_elastic_shapes.io.formats import vertex_table
from napari_elastic_shapes.io.tables import text

RINGS = polygons()
REGION = np.array([[1.0, 1], [1, 160], [105, 160], [105, 1]])
XENIUM = "cell_id,vertex_x,vertex_y\n" + vertex_lines(RINGS, lambda at, x, y: f"c{at}-1,{x},{y}")


def assert_are_the_rings(outlines):
    assert np.array(outlines) == pytest.approx(np.array(RINGS))


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("object contour x y z\n", lambda at, x, y: f"{at // 4} {at % 4} {x} {y} 0.0"),
        ("", lambda at, x, y: f"   1   {at + 1}   {x}   {y}   3.00"),
        ("", lambda at, x, y: f"   {at + 1}   {x}   {y}   3.00"),
        ("sample,id,x,y\n", lambda at, x, y: f"s{at % 2},{at // 2},{x},{y}"),
        ("animal,id,x,y\n", lambda at, x, y: f"s{at % 2},{at // 2},{x},{y}"),
        ("cell_id,x,y,label_id\n", lambda at, x, y: f"a{at // 2},{x},{y},{at + 1}"),
        ("fov,cellID,x_local_px,y_local_px\n", lambda at, x, y: f"{at // 3},{at % 3},{x},{y}"),
        (
            "fov,cellID,cell,x_local_px,y_local_px,x_global_px,y_global_px\n",
            lambda at, x, y: f"{at},1,c_{at}_1,{x},{y},{x + 99},{y}",
        ),
    ],
)
def test_tables_with_several_ids(tmp_path, header, line):
    (tmp_path / "a.txt").write_text(header + vertex_lines(RINGS, line))
    outlines = es.read_outlines(tmp_path / "a.txt")
    assert_are_the_rings(outlines)
    assert not outlines.table.duplicated(["source", "label"]).any()


def test_xenium_as_text_gzip_and_parquet(tmp_path):
    (tmp_path / "a.csv").write_text(XENIUM)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(XENIUM.encode()))
    pd.read_csv(io.StringIO(XENIUM)).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "m.csv").write_text(
        "cell_id,type\n" + "".join(f"c{at}-1,{at}\n" for at in range(6)[::-1])
    )
    for name in "a.csv", "a.csv.gz", "a.parquet":
        outlines = es.read_outlines(tmp_path / name, metadata=tmp_path / "m.csv")
        assert_are_the_rings(outlines)
        assert outlines.table["type"].tolist() == [0, 1, 2, 3, 4, 5]


def test_public_xenium_boundaries(data):
    table = pd.read_parquet(data / "spatial/cell_boundaries.parquet")
    centres = (
        table.drop_duplicates().groupby("cell_id", sort=False)[["vertex_y", "vertex_x"]].mean()
    )
    for name in "cell_boundaries.csv.gz", "cell_boundaries.parquet":
        outlines = es.read_outlines(data / "spatial" / name)
        assert outlines.table["name"].tolist() == [name.decode() for name in centres.index]
        assert np.array([each.mean(axis=0) for each in outlines]) == pytest.approx(centres, abs=0.5)


def test_columns_can_be_named(tmp_path):
    lines = vertex_lines(RINGS, lambda at, x, y: f"{y},{at},{x}")
    for header, columns in [("north,nr,east\n", "id=nr,x=east,y=North"), ("", "id=2,x=3,y=1")]:
        (tmp_path / "a.csv").write_text(header + lines)
        with pytest.raises(es.InputError, match="columns="):
            es.read_outlines(tmp_path / "a.csv")
        assert_are_the_rings(es.read_outlines(tmp_path / "a.csv", columns=columns))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_where_a_file_is_parted_makes_no_difference(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(text, "BYTES_AT_ONCE", 7)
    monkeypatch.setattr(vertex_table, "FIELDS_AT_ONCE", 50)
    content = "id;x;y\n" + vertex_lines(RINGS, lambda at, x, y: f"é{at};{x};{y}".replace(".", ","))
    (tmp_path / "a.csv").write_bytes(content.replace("\n", "\r\r\n").encode(encoding))
    outlines = read(tmp_path / "a.csv")
    assert_are_the_rings(outlines)
    assert outlines.table["name"].tolist() == [f"é{at}" for at in range(6)]


def test_tracks_with_names(tmp_path):
    frames = [
        vertex_lines(RINGS[t:], lambda at, x, y, t=t: f"cell {'ABCDEF'[at + t]},{t},{x + t},{y}")
        for t in range(3)
    ]
    (tmp_path / "a.csv").write_text("id,frame,x,y\n" + "".join(frames))
    changes = es.shape_changes(es.read_outlines(tmp_path / "a.csv"))
    assert changes.groupby("label").size().tolist() == [1, 2, 3, 3, 3, 3]
    assert changes["from_first"].max() < 1e-6


def test_points_that_are_out_of_order(tmp_path, rng):
    cell = labels() == 6
    for pixels in cell, cell & ~ndimage.binary_erosion(cell):
        lines = vertex_lines([np.argwhere(pixels)], lambda at, x, y: f"{x},{y},255")
        (tmp_path / "a.csv").write_text("X,Y,Value\n" + lines)
        assert_are_the_cells(es.read_outlines(tmp_path / "a.csv").table, PIXEL_AREAS[5:])
    rings = [RINGS[0], rng.permutation(RINGS[1]), RINGS[2][RINGS[2][:, 1].argsort()]]
    (tmp_path / "a.csv").write_text("id,x,y\n" + vertex_lines(rings, "{},{},{}".format))
    with pytest.warns(UserWarning, match="cross themselves"):
        assert es.read_outlines(tmp_path / "a.csv").skipped["label"].tolist() == [1, 2]
    assert len(es.read_outlines(tmp_path / "a.csv", objects="all")) == 3


def test_tps(tmp_path):
    specimens = [
        f"LM=1\n3 4\nOUTLINES=1\nPOINTS=40\n{vertex_lines([ring], '{1} {2}'.format)}"
        f"IMAGE=s{at}.jpg\nID={at + 10}\nSCALE=0.5\n"
        for at, ring in enumerate(RINGS)
    ]
    (tmp_path / "a.tps").write_text("".join(specimens))
    outlines = es.read_outlines(tmp_path / "a.tps")
    assert_are_the_rings([2 * each for each in outlines])
    assert outlines.table["label"].tolist() == [*range(10, 16)]
    (tmp_path / "a.tps").write_text("".join(specimens).replace("POINTS=40", "POINTS=41"))
    with pytest.raises(es.InputError, match="Line 4 announces 41"):
        es.read_outlines(tmp_path / "a.tps")


def test_coco_and_labelme(tmp_path):
    annotations = [
        {
            "id": 9 - at,
            "image_id": at // 3,
            "category_id": 7,
            "segmentation": [np.ravel(xy(ring)).tolist()],
        }
        for at, ring in enumerate(RINGS)
    ]
    annotations.append({"id": 1, "image_id": 0, "iscrowd": 1, "segmentation": {"counts": "x"}})
    images = [{"id": at, "file_name": name} for at, name in enumerate(["p.png", "q.png"])]
    coco = {"images": images, "annotations": annotations, "categories": [{"id": 7, "name": "T"}]}
    outlines = es.read_outlines(write_json(tmp_path / "a.json", coco))
    assert_are_the_rings(outlines)
    assert outlines.table[["source", "label", "class"]].values.tolist()[2:4] == [
        ["p.png", 7, "T"],
        ["q.png", 6, "T"],
    ]
    assert outlines.skipped[["source", "reason"]].values.tolist() == [["p.png", "is a crowd"]]

    shapes = [{"label": "T", "shape_type": "polygon", "points": xy(ring)} for ring in RINGS]
    for kind in "rectangle", "circle", "line":
        shapes.append({"label": "B", "shape_type": kind, "points": [[10, 10], [13, 14]]})
    outlines = es.read_outlines(write_json(tmp_path / "b.json", {"shapes": shapes}))
    assert_are_the_rings(outlines[:6])
    assert outlines.table["area"].tolist()[6:] == pytest.approx([12, 25 * np.pi], rel=0.01)
    assert outlines.skipped["reason"].tolist() == ["is an open line"]


def test_qupath_regions_cells_and_nuclei(tmp_path):
    cells = [feature(ring, objectType="cell", measurements={"Mean": "n/a"}) for ring in RINGS]
    for cell, ring in zip(cells, RINGS, strict=True):
        cell["nucleusGeometry"] = feature((ring + ring.mean(axis=0)) / 2)["geometry"]
    beside = [feature(REGION, objectType="annotation"), *cells]
    within = [feature(REGION, objectType="annotation", childObjects=cells)]
    for features in beside, within:
        path = write_json(tmp_path / "a.geojson", features)
        outlines = read(path)
        assert_are_the_rings(outlines)
        assert outlines.skipped["reason"].tolist() == ["is a region round cells"]
        assert "objects=nuclei): 6." in said(outlines)
        assert "'Mean' is not a number" in said(outlines)
        assert len(read(path, objects="all")) == 7
        assert_are_the_cells(read(path, objects="nuclei").table, np.divide(POLYGON_AREAS, 4))


def test_a_multipolygon_for_each_class(tmp_path):
    features = []
    for name, rings in [("round", RINGS[:4]), ("lobed", RINGS[4:])]:
        features.append(feature(rings[0], classification={"name": name}))
        features[-1]["geometry"] = {"type": "MultiPolygon", "coordinates": [[xy(r)] for r in rings]}
    path = write_json(tmp_path / "a.geojson", features)
    table = read(path).table.sort_values("area")
    assert table["area"].tolist() == pytest.approx(POLYGON_AREAS)
    assert table["classification"].tolist() == ["round"] * 4 + ["lobed"] * 2
    assert "Pieces left out: 4." in said(es.read_outlines(path, kind="labels"))


def test_a_features_own_id_is_its_label(tmp_path):
    ids = [4, 2, 6, 1, 3, 5]
    features = [feature(ring) | {"id": own} for ring, own in zip(RINGS, ids, strict=True)]
    metadata = tmp_path / "m.csv"
    metadata.write_text("id,twice\n" + "".join(f"{own},{2 * own}\n" for own in range(1, 7)))
    table = es.read_outlines(write_json(tmp_path / "a.geojson", features), metadata=metadata).table
    assert table["twice"].tolist() == [2 * own for own in ids]
    with pytest.warns(UserWarning, match="give these cells no numbers"):
        es.read_outlines(
            write_json(tmp_path / "a.geojson", list(map(feature, RINGS))), metadata=metadata
        )


def test_edits_to_our_geojson_win(tmp_path):
    outlines = es.Outlines(RINGS)
    outlines.table[["classification", "dose", "well"]] = "old", 1.5, "A1"
    es.write_outlines(outlines, tmp_path / "a.geojson")
    document = json.loads((tmp_path / "a.geojson").read_text())
    edited = document["features"][1]
    edited["geometry"]["plane"] = {"c": -1, "z": 0, "t": 6}
    edited["properties"] |= {"name": "odd", "classification": {"name": "new"}}
    edited["properties"]["measurements"] |= {"dose": 2.5, "Mean": 9}
    table = es.read_outlines(write_json(tmp_path / "a.geojson", document)).table
    columns = ["label", "frame", "name", "classification", "dose", "Mean", "well"]
    assert table[columns].to_numpy(object, na_value="").tolist()[:2] == [
        [1, 0, "", "old", 1.5, "", "A1"],
        [2, 6, "odd", "new", 2.5, 9, "A1"],
    ]


def chain_round(mask):
    """The outermost pixels of a convex object, in order, as Cellpose lists them."""
    pixels = np.argwhere(mask & ~ndimage.binary_erosion(mask))
    return pixels[np.arctan2(*(pixels - pixels.mean(axis=0)).T).argsort()]


def test_cellpose_rois_hold_their_outermost_pixels(tmp_path):
    disc = np.hypot(*np.indices((40, 40)) - 20) < 9.7
    with zipfile.ZipFile(tmp_path / "a_rois.zip", "w") as archive:
        archive.writestr("1.roi", ImagejRoi.frompoints(chain_round(disc)[:, ::-1]).tobytes())
    assert_are_the_cells(es.read_outlines(tmp_path / "a_rois.zip").table, [disc.sum()])


def test_a_few_bytes_never_take_much_memory(tmp_path):
    side = 16_000
    (tmp_path / "a_cp_outlines.txt").write_text(f"0,0,{side},0,{side},{side},0,{side}\n")
    es.read_outlines(tmp_path / "a_cp_outlines.txt")
    tracemalloc.start()
    try:
        area = es.read_outlines(tmp_path / "a_cp_outlines.txt").table["area"].item()
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
    assert area == pytest.approx((side + 1) ** 2, rel=0.001)


def test_the_limit_on_text_holds_for_gzip(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 10_000)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(XENIUM.encode() + b"\n" * 10_000))
    with pytest.raises(es.InputError, match="when unzipped, over the limit"):
        es.read_outlines(tmp_path / "a.csv.gz")
