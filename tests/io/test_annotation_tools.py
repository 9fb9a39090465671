"""The files of annotation tools and instruments, which all hold the same six cells."""

import gzip
import itertools
import pickle
import struct
import zipfile

import annotated
import numpy as np
import pandas as pd
import pytest
import shapely
import tifffile
from annotated import FIRST_ENTITY, LABELS, PHOTOGRAPH, RINGS, coco_document, run_lengths
from known_cells import (
    POLYGON_AREAS,
    assert_are_the_cells,
    feature,
    read,
    said,
    vertex_lines,
    write_json,
)
from PIL import Image
from scipy import ndimage
from skimage.measure import points_in_poly

import napari_elastic_shapes as es
from napari_elastic_shapes.io import limits
from napari_elastic_shapes.io.formats.annotations import run_lengths as decoding

CUT = "cut by the image border"


@pytest.mark.parametrize("write", [annotated.coco_masks, annotated.labelme_masks, annotated.npz])
def test_masks_give_exactly_the_outlines_of_their_labels(tmp_path, write):
    for own, known in zip(read(write(tmp_path)), es.extract_outlines(LABELS), strict=True):
        assert shapely.hausdorff_distance(*map(shapely.LinearRing, (own, known))) < 1e-6


@pytest.mark.parametrize(
    "name",
    ["via_1", "via_2", "via_project", "via_3", "via_csv", "yolo", "geoparquet", "imod", "tps"],
)
def test_polygons_lie_where_they_were_drawn(tmp_path, name):
    outlines = read(getattr(annotated, name)(tmp_path))
    for own, known in zip(outlines, RINGS, strict=True):
        assert shapely.hausdorff_distance(*map(shapely.LinearRing, (own, known))) < 1e-3
    if "via" in name:
        assert set(outlines.table["type"] + outlines.table["source"]) == {"cella.png"}


def test_run_lengths_against_pycocotools():
    rng = np.random.default_rng(0)
    for _ in range(60):
        noise = ndimage.gaussian_filter(rng.normal(size=rng.integers(1, 60, 2)), rng.uniform(0, 3))
        mask = noise > np.quantile(noise, rng.uniform(0, 1))
        runs = [len(list(run)) for _, run in itertools.groupby([False, *mask.T.ravel()])]
        plain = {"size": mask.shape, "counts": [runs[0] - 1, *runs[1:]]}
        centres = np.indices(mask.shape).reshape(2, -1).T
        for encoded in run_lengths(mask), plain:
            inside = sum(points_in_poly(centres, ring) for ring in decoding.rings_of(encoded))
            assert (inside % 2 == mask.ravel()).all()


def test_the_results_of_a_model_and_of_segment_anything(tmp_path):
    masks = [{"segmentation": run_lengths(label == LABELS)} for label in range(1, 7)]
    results = [{"image_id": 4, "category_id": 2, "score": 0.5} | each for each in masks]
    table = read(write_json(tmp_path / "a.json", results)).table
    assert_are_the_cells(table)
    assert set(table["score"]) == {0.5}
    document = {"image": {"image_id": 1}, "annotations": masks}
    assert_are_the_cells(read(write_json(tmp_path / "b.json", document)).table)


def test_crowds_are_skipped_unless_there_is_nothing_else(tmp_path):
    document = coco_document([run_lengths(label == LABELS) for label in range(1, 7)], iscrowd=1)
    outlines = read(write_json(tmp_path / "a.json", document))
    assert (len(outlines), "CVAT" in said(outlines)) == (6, True)
    document["annotations"][0]["iscrowd"] = 0
    assert len(read(write_json(tmp_path / "a.json", document))) == 1


def box(left, top, right, bottom):
    return [left, top, right, top, right, bottom, left, bottom]


@pytest.mark.parametrize(
    ("second", "area"),
    [(box(30, 10, 45, 30), 700), (box(20, 20, 40, 40), 700), (box(15, 15, 20, 20), 400)],
)
def test_a_coco_object_is_the_union_of_its_polygons(tmp_path, second, area):
    document = coco_document([[box(10, 10, 30, 30), second]])
    table = read(write_json(tmp_path / "a.json", document)).table
    assert table[["area", "fragmented", "has_holes"]].to_numpy().tolist() == [[area, False, False]]


def test_the_size_of_a_coco_image_tells_what_is_cut(tmp_path):
    masks = np.zeros((2, *LABELS.shape), bool)
    masks[0, 40:50, -9:] = masks[1, -9:-1, 1:9] = True
    cut = [box(0, 9, 9, 19)], [box(150, 9, 164, 19)], [box(50, 99, 60, 110)], run_lengths(masks[0])
    whole = [box(2, 2, 12, 12)], run_lengths(masks[1])
    path = write_json(tmp_path / "a.json", coco_document([*cut, *whole]))
    assert read(path).table["label"].tolist() == [5, 6]
    assert set(read(path).skipped["reason"]) == {CUT}
    assert read(path, keep_border=True).table["on_border"].tolist() == [True] * 4 + [False] * 2


@pytest.mark.parametrize(
    ("segmentation", "cause"),
    [
        ({"size": [110, 165], "counts": [5, 5]}, "do not add up"),
        ({"size": [110, 165], "counts": "~~"}, "does not follow that format"),
        ({"counts": [5, 5]}, "it lacks 'size'"),
        ({"size": [2**16, 2**16], "counts": [0, 2**32]}, "over the limit"),
        ([[1, 2, 3]], "does not follow that format"),
    ],
)
def test_a_faulty_coco_file_is_not_called_damaged(tmp_path, segmentation, cause):
    with pytest.raises(es.InputError, match=cause) as error:
        read(write_json(tmp_path / "a.json", coco_document([segmentation])))
    assert "is damaged" not in str(error.value)


def test_the_other_shapes_of_via(tmp_path):
    drawn = [
        {"name": "rect", "x": 5, "y": 5, "width": 20, "height": 10},
        {"name": "circle", "cx": 60, "cy": 60, "r": 10},
        {"name": "ellipse", "cx": 99, "cy": 30, "rx": 20, "ry": 5, "theta": np.pi / 4},
        {"name": "point", "cx": 1, "cy": 1},
        {"name": "polyline", "all_points_x": [0, 9, 18], "all_points_y": [0, 9, 0]},
    ]
    image = {"filename": "a.png", "regions": [{"shape_attributes": each} for each in drawn]}
    outlines = read(write_json(tmp_path / "a.json", {"a": image}))
    assert outlines.table["area"].tolist() == pytest.approx(
        [200, 100 * np.pi, 100 * np.pi], rel=0.01
    )
    assert np.corrcoef(outlines[2].T)[0, 1] > 0.8  # it points down and to the right
    assert outlines.skipped["reason"].tolist() == ["is a point", "is an open line"]


def test_a_yolo_set_with_its_images_classes_and_scores(tmp_path):
    path = annotated.yolo(tmp_path, ending=" 0.875")
    path.with_name("classes.txt").write_text("debris\ncell\n")
    Image.fromarray(LABELS * 40).save(tmp_path / "images/train/a.png")  # it would read as cells
    table = read(tmp_path).table
    assert_are_the_cells(table, POLYGON_AREAS)
    assert {*table["class"], *table["score"]} == {"cell", 0.875}
    assert es.Study.open(path).sources[0].image.paths == [tmp_path / "images/train/a.png"]


def test_yolo_sees_a_photograph_as_it_is_turned(tmp_path):
    path = annotated.yolo(tmp_path)
    (tmp_path / "images/train/a.png").unlink()
    with pytest.raises(es.InputError, match=r"YOLO's segments.*such as a\.png, beside it"):
        read(path)
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(PHOTOGRAPH.T).save(path.with_suffix(".jpg"), exif=exif)
    assert np.ptp(read(path)[0], axis=0) == pytest.approx(np.ptp(RINGS[0], axis=0), abs=1e-3)


def test_yolo_boxes_are_no_outlines(tmp_path):
    (tmp_path / "a.txt").write_text("0 0.5 0.5 0.1 0.2\n" * 4)
    with pytest.raises(es.InputError, match="YOLO's boxes"):
        read(tmp_path / "a.txt")


def test_vizgen_gives_each_cell_once_with_its_whole_id(tmp_path):
    path = annotated.geoparquet(tmp_path, depths=range(7))
    (tmp_path / "detected_transcripts.csv").write_text(vertex_lines(RINGS, "{},{},{}".format))
    study = es.Study.open(tmp_path)
    study.save(tmp_path / "a.elshapes")
    table = es.Study.open(tmp_path / "a.elshapes").outlines.table
    assert table["label"].tolist() == [FIRST_ENTITY + number for number in range(6)]
    assert_are_the_cells(table, POLYGON_AREAS)
    assert set(table["ZIndex"]) == {3}
    assert read(path, objects="all").table["slice"].tolist() == [*range(7)] * 6


def test_geoparquet_as_spatialdata_and_geoarrow_store_it(tmp_path):
    import pyarrow
    from pyarrow import parquet

    cells = [shapely.Polygon(ring[:, ::-1]).wkb for ring in RINGS]
    pd.DataFrame({"geometry": cells}, index=list("abcdef")).to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet").table["name"].tolist() == list("abcdef")
    nested = [[[{"x": x, "y": y} for y, x in ring]] for ring in RINGS]
    table = pyarrow.table({"shape": nested}, metadata={"geo": '{"primary_column": "shape"}'})
    parquet.write_table(table, tmp_path / "a.parquet")
    assert_are_the_cells(read(tmp_path / "a.parquet").table, POLYGON_AREAS)


@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("byte_order", [0, 1])
@pytest.mark.parametrize("in_3d", [False, True])
def test_wkb_as_shapely_writes_it(tmp_path, flavor, byte_order, in_3d):
    cells = [shapely.Polygon(ring[:, ::-1]) for ring in RINGS]
    cells[0] = shapely.MultiPolygon([shapely.box(0, 0, 1, 1), cells[0]])
    cells[1] = cells[1] - cells[1].centroid.buffer(2)
    cells = shapely.set_srid(shapely.force_3d(cells, 4) if in_3d else cells, 4326)
    options = {"flavor": flavor, "byte_order": byte_order, "include_srid": flavor == "extended"}
    pd.DataFrame({"geometry": shapely.to_wkb(cells, **options)}).to_parquet(tmp_path / "a.parquet")
    table = read(tmp_path / "a.parquet").table
    assert_are_the_cells(table, POLYGON_AREAS)
    assert (table["fragmented"].sum(), table["has_holes"].sum()) == (1, 1)


def test_a_polygon_that_is_nested_without_end(tmp_path):
    nested = struct.pack("<BII", 1, 6, 1) * 500_000
    pd.DataFrame({"geometry": [nested]}).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(es.InputError, match="WKB"):
        read(tmp_path / "a.parquet")


def test_a_xenium_folder(tmp_path):
    nuclei = [(ring + ring.mean(axis=0)) / 2 for ring in RINGS]
    for name, rings in ("cell", RINGS), ("nucleus", nuclei):
        text = "cell_id,vertex_x,vertex_y\n" + vertex_lines(rings, "aaa{}-1,{},{}".format)
        (tmp_path / f"{name}_boundaries.csv.gz").write_bytes(gzip.compress(text.encode()))
        table = pd.read_csv(tmp_path / f"{name}_boundaries.csv.gz")
        table.to_parquet(tmp_path / f"{name}_boundaries.parquet")
    for name in "transcripts.parquet", "morphology.ome.tif", "cells.zarr.zip":
        (tmp_path / name).write_text("It would be an error to open this.")
    study = es.Study.open(tmp_path)
    assert_are_the_cells(study.outlines.table, POLYGON_AREAS)
    nuclear = study.further()["nucleus_area"].tolist()
    assert nuclear == pytest.approx(np.divide(POLYGON_AREAS, 4))


def test_the_rois_in_an_overlay(tmp_path):
    study = es.Study.open(annotated.overlay(tmp_path))
    assert_are_the_cells(study.outlines.table, np.divide(POLYGON_AREAS, 4))
    assert (study.sources[0].unit, study.sources[0].image.paths) == ("µm", [tmp_path / "a.tif"])


def test_labels_go_before_their_overlay(tmp_path):
    path = annotated.overlay(tmp_path, np.where(LABELS > 2, 0, LABELS))
    assert (len(read(path)), "give kind=outlines" in said(read(path))) == (2, True)
    assert len(read(path, kind="outlines")) == 6


def test_a_raw_image_stays_one_although_it_has_an_overlay(tmp_path):
    annotated.overlay(tmp_path)
    tifffile.imwrite(tmp_path / "a_masks.tif", LABELS)
    study = es.Study.open(tmp_path)
    assert_are_the_cells(study.outlines.table)
    assert study.sources[0].image.paths == [tmp_path / "a.tif"]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("A pickle was loaded.",)


def test_npz_never_loads_a_pickle(tmp_path):
    path, trap = tmp_path / "a.npz", np.array([[Trap()] * 9] * 9)
    np.savez(path, masks=trap)
    with pytest.raises(es.InputError, match="'masks' is a pickle"):
        read(path)
    np.savez_compressed(path, masks=trap, arr_0=LABELS)
    assert_are_the_cells(read(path).table)
    path.write_bytes(pickle.dumps(trap))
    with pytest.raises(es.InputError):
        read(path)


def test_choosing_among_the_arrays_of_an_npz(tmp_path):
    path, nuclei = tmp_path / "a.npz", LABELS * ndimage.binary_erosion(LABELS, iterations=5)
    np.savez(path, cells=LABELS, nuclei=nuclei)
    assert "give channel=nuclei" in said(read(path))
    areas = np.bincount(nuclei.ravel())[1:]
    assert_are_the_cells(read(path, channel="nuclei").table, areas, rel=0.02)
    study = es.Study.open(path, nucleus_channel="nuclei")
    assert study.further()["nucleus_area"].tolist() == pytest.approx(areas, rel=0.02)
    np.savez(path, *RINGS)
    assert_are_the_cells(read(path).table, POLYGON_AREAS)


def test_an_npz_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("a.npy", "w") as stream:
        header = {"descr": "<i4", "fortran_order": False, "shape": (2**20, 2**20)}
        np.lib.format.write_array_header_1_0(stream, header)
    with pytest.raises(es.InputError, match="ends early"):
        read(tmp_path / "a.npz")
    monkeypatch.setattr(limits, "NPZ_BYTES", 1000)
    with pytest.raises(es.InputError, match="over the limit of 1,000"):
        read(annotated.npz(tmp_path))


@pytest.mark.parametrize("numbers", [(1, 2, 3, 1, 2, 1), (1, 1, 2, 1, 1, 1)])
def test_imod_contours_whose_numbers_start_again(tmp_path, numbers):
    outlines = read(annotated.imod(tmp_path, numbers))
    assert_are_the_cells(outlines.table, POLYGON_AREAS)
    assert "model2point -object" in said(outlines)
    assert "model2point" not in said(read(annotated.imod(tmp_path, range(1, 7))))


@pytest.mark.parametrize(("scale", "size"), [("", 1), ("NA", 1), ("0", 1), ("0,5", 0.5)])
@pytest.mark.parametrize("missing", ["-1.00000 -1.00000", "-999 -999", "NA NA"])
def test_tps_without_a_scale_or_a_point(tmp_path, scale, size, missing):
    outlines = read(annotated.tps(tmp_path, scale, missing))
    assert_are_the_cells(outlines.table, np.multiply(POLYGON_AREAS, size**2))
    assert "marked as missing" in said(outlines)


def test_in_aligned_specimens_minus_one_is_a_place(tmp_path):
    (tmp_path / "a.tps").write_text("LM=4\n-1 -1\n1 -1\n1 1\n-1 1\n")
    assert read(tmp_path / "a.tps").table["area"].tolist() == [4]
    with pytest.raises(es.InputError, match=r"SCALE .* is 'big'"):
        read(annotated.tps(tmp_path, "big"))


def test_polygons_of_a_movie_without_numbers_are_linked(tmp_path):
    features = []
    for frame in range(3):
        for ring in np.random.default_rng(frame).permutation(RINGS):
            features.append(feature(ring + frame))
            features[-1]["geometry"]["plane"] = {"t": frame}
    table = read(write_json(tmp_path / "a.geojson", features), link="yes").table
    assert (
        table.round(3).groupby("label")["area"].agg(["size", "nunique"]).to_numpy().tolist()
        == [[3, 1]] * 6
    )
