"""Images that are not plain labels, though they hold the same six cells."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from known_cells import (
    PIXEL_AREAS,
    POLYGON_AREAS,
    SHAPE,
    assert_are_the_cells,
    labels,
    polygons,
    read,
    said,
)
from PIL import Image
from scipy import ndimage
from skimage.color import label2rgb

import napari_elastic_shapes as es

LABELS = labels()
MASK = 255 * (LABELS > 0).astype(np.uint8)
COLOURS = (255 * label2rgb(LABELS)).astype(np.uint8)
NUCLEI = np.where(ndimage.binary_erosion(LABELS > 0, iterations=5), LABELS, 0)


def saved(folder, name, pixels, **keywords):
    path = folder / name
    if name.endswith(".tif"):
        tifffile.imwrite(path, pixels, **keywords)
    elif name.endswith(".npy"):
        np.save(path, pixels)
    else:
        Image.fromarray(pixels).save(path, **keywords)
    return path


@pytest.mark.parametrize(
    ("name", "pixels", "keywords", "note"),
    [
        ("a.png", 255 - MASK, {}, "background"),
        ("a.bmp", 255 - MASK, {}, "background"),
        ("a.png", np.where(LABELS, LABELS, 255).astype(np.uint8), {}, "background"),
        ("a.jpg", 255 - MASK, {"quality": 75}, "JPEG"),
        ("a.jpg", np.dstack([MASK] * 3), {"quality": 90}, "JPEG"),
        ("a.png", ndimage.gaussian_filter(MASK, 0.6), {}, "soft edges"),
        ("a.png", COLOURS, {}, "each colour"),
        ("a.png", np.where(MASK[..., None], COLOURS, 255).astype(np.uint8), {}, "each colour"),
        ("a.png", COLOURS[::-1, :, ::-1].copy(), {}, "each colour"),
        ("a.png", (255 * label2rgb(LABELS, colors=["red", "blue"])).astype("u1"), {}, "classes"),
        ("a.npy", label2rgb(LABELS), {}, "each colour"),
        (
            "a.tif",
            np.moveaxis(COLOURS, -1, 0),
            {"photometric": "rgb", "planarconfig": "separate"},
            "red, green and blue",
        ),
        ("a.png", np.dstack([0 * MASK] * 3 + [MASK]), {}, "transparency"),
        ("a.png", np.dstack([0 * MASK + 200, MASK]), {}, "transparency"),
        ("a.tif", (LABELS / 6).astype(np.float32), {}, "multiplied by 6"),
        ("a.npy", LABELS / 255, {}, "multiplied by 255"),
        ("a.tif", 3 * (LABELS > 0).astype(np.uint16), {}, "classes"),
    ],
)
def test_the_cells_are_found_and_the_guess_is_told(tmp_path, name, pixels, keywords, note):
    with pytest.warns(UserWarning, match="."):
        outlines = es.read_outlines(saved(tmp_path, name, pixels, **keywords))
    assert_are_the_cells(outlines.table, rel=0.01)
    assert note in said(outlines)
    assert set(outlines.table["frame"]) == {0}


def test_a_silhouette_with_specks_of_noise(tmp_path):
    pixels = np.where(LABELS == 6, 0, 255).astype(np.uint8)
    pixels[5:8, 5:8], pixels[80:83, 135:138] = 254, 1
    assert_are_the_cells(read(saved(tmp_path, "a.png", pixels)).table, PIXEL_AREAS[5:])


def test_a_class_mask_keeps_its_classes(tmp_path):
    path = saved(tmp_path, "a.png", np.array([0, 1, 2, 1, 2, 1, 2], np.uint8)[LABELS])
    assert read(path).table.sort_values("area")["class"].tolist() == [1, 2] * 3
    as_labels = es.read_outlines(path, kind="labels")
    assert_are_the_cells(as_labels.table, PIXEL_AREAS[4:])
    assert "each object is outlined. Pieces left out: 4." in said(as_labels)

    ilastik = read(saved(tmp_path, "b.tif", 1 + (LABELS > 0).astype(np.uint8)))
    assert_are_the_cells(ilastik.table)
    assert set(ilastik.table["class"]) == {2}


def test_one_cell_in_two_pieces_stays_one_and_is_counted(tmp_path):
    for name in "a.tif", "b.tif":
        saved(tmp_path, name, np.where(LABELS == 1, 6, LABELS)[:: -1 if name == "a.tif" else 1])
    outlines = es.read_outlines(tmp_path)
    assert_are_the_cells(outlines.table, 2 * PIXEL_AREAS[1:])
    assert outlines.notes == [
        "a.tif, b.tif: Only the largest piece of each object is outlined. Pieces left out: 2."
    ]


def test_each_guess_can_be_overruled(tmp_path):
    inverted = saved(tmp_path, "a.png", 255 - MASK)
    assert len(read(inverted, background=0)) == 0
    assert "background=255" in said(read(inverted, background=0))
    assert_are_the_cells(es.read_outlines(inverted, background=255, kind="mask").table)
    noisy = saved(tmp_path, "b.tif", MASK // 255 * np.random.default_rng(0).integers(1, 99, SHAPE))
    with pytest.raises(es.InputError, match="photograph"):
        es.read_outlines(noisy)
    assert_are_the_cells(es.read_outlines(noisy, kind="mask").table)
    with pytest.raises(es.InputError, match="a letter for each axis"):
        es.read_outlines(inverted, axes="ZYX")


def test_the_depth_of_a_png_does_not_change_its_labels(tmp_path):
    high = np.where(LABELS, LABELS.astype(np.uint16) + 300, 0).astype(np.uint16)
    for pixels in np.dstack([high] * 3), np.dstack([high, 0 * high + 65535]):
        (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(pixels))
        assert es.read_outlines(tmp_path / "a.png").table["label"].tolist() == [*range(301, 307)]

    def chunk(kind, content):
        checksum = struct.pack(">I", zlib.crc32(kind + content))
        return struct.pack(">I", len(content)) + kind + content + checksum

    rows = b"".join(b"\0" + (row[:-1:2] * 16 + row[1::2]).tobytes() for row in LABELS)
    header = struct.pack(">IIBBBBB", SHAPE[1] - 1, SHAPE[0], 4, 0, 0, 0, 0)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)
    assert es.read_outlines(tmp_path / "a.png").table["label"].tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("name", ["a.tif", "a.npy"])
@pytest.mark.parametrize("count", [2, 3])
def test_channels_on_the_last_axis(tmp_path, name, count):
    path = saved(tmp_path, name, np.dstack([NUCLEI, LABELS, 0 * LABELS][:count]))
    with pytest.warns(UserWarning, match="channel=0"):
        assert es.read_outlines(path).table["channel"].tolist() == [0] * 6 + [1] * 6
    assert_are_the_cells(es.read_outlines(path, channel=1).table)
    with pytest.raises(es.InputError, match=f"from 0 to {count - 1}"):
        es.read_outlines(path, channel=3)


def test_a_raw_channel_is_passed_over(tmp_path, rng):
    pixels = np.stack([rng.integers(1, 250, SHAPE, np.uint8), LABELS])
    outlines = read(saved(tmp_path, "a.tif", pixels, imagej=True, metadata={"axes": "CYX"}))
    assert_are_the_cells(outlines.table)
    assert "Channel 0 holds no labels" in said(outlines)


def test_three_frames_that_were_written_as_colours(tmp_path):
    movie = np.stack([np.roll(LABELS, shift, axis=1) for shift in range(3)])
    path = saved(tmp_path, "a.tif", movie, photometric="rgb", planarconfig="separate")
    assert es.read_outlines(path).table["frame"].tolist() == [0] * 6 + [1] * 6 + [2] * 6


def test_an_array_of_outlines(tmp_path):
    outlines = es.read_outlines(saved(tmp_path, "a.npy", np.array(polygons())))
    assert outlines.table["area"].tolist() == pytest.approx(POLYGON_AREAS)
    assert outlines[2] == pytest.approx(polygons()[2])


def test_an_odd_private_tag_is_no_damage(tmp_path):
    path = saved(tmp_path, "a.tif", LABELS, extratags=[(65000, "H", 1, 7, True)])
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<HH", 65000, 3), struct.pack("<HH", 65000, 99))
    )
    assert_are_the_cells(es.read_outlines(path).table)


def imagej(unit, dots, **more):
    return {"imagej": True, "resolution": dots, "metadata": {"unit": unit, **more}}


@pytest.mark.parametrize(
    ("keywords", "size"),
    [
        (imagej("um", (2, 1 / 500), yunit="nm"), 0.5),
        (imagej("inch", (50800, 50800)), 0.5),
        (imagej("microns", (4, 4)), 0.25),
        ({"resolution": (2, 2), "resolutionunit": "micrometer"}, 0.5),
        ({"resolution": (20000, 20000), "resolutionunit": "centimeter"}, 0.5),
        ({"resolution": (28.35, 28.35), "resolutionunit": "centimeter"}, None),
        ({"resolution": (72, 96), "resolutionunit": "inch"}, None),
        (
            {
                "ome": True,
                "metadata": {f"PhysicalSize{axis}": 5 for axis in "XY"}
                | {f"PhysicalSize{axis}Unit": "pm" for axis in "XY"},
            },
            5e-6,
        ),
    ],
)
def test_calibration(tmp_path, keywords, size):
    table = es.read_outlines(saved(tmp_path, "a.tif", LABELS, **keywords)).table
    assert (table["area"] / (size or 1) ** 2).tolist() == pytest.approx(PIXEL_AREAS, rel=0.005)
    assert ("unit" in table) == (size is not None)


def write_series(path, images):
    with tifffile.TiffWriter(path, ome=True) as tiff:
        for image, size in zip(images, (1, 0.25), strict=True):
            tiff.write(image, metadata={"PhysicalSizeX": size, "PhysicalSizeY": size})


def test_each_ome_series_is_a_source_with_its_own_pixel_size(tmp_path):
    write_series(tmp_path / "a.ome.tif", [LABELS, labels(1)])
    study = es.Study.open(tmp_path)
    areas = study.table.groupby("source")["area"].sum().to_dict()
    expected = {
        "a.ome.tif/series0": MASK.sum() / 255,
        "a.ome.tif/series1": (labels(1) > 0).sum() / 16,
    }
    assert areas == pytest.approx(expected, rel=0.005)
    write_series(tmp_path / "a.ome.tif", [LABELS, labels(1) * (labels(1) < 3)])
    study.reload()
    assert study.conditions["cells"].tolist() == [6, 2]


def test_a_movie_of_masks_is_linked(tmp_path):
    """The two cells pass each other in the order of rows, by which a mask is numbered."""
    one, other = LABELS == 1, LABELS == 3
    movie = np.stack([np.roll(one, 3 * t, 0) | np.roll(other, 12 - 3 * t, 0) for t in range(6)])
    path = saved(tmp_path, "a.tif", movie.astype(np.uint8))
    assert es.shape_changes(read(path))["from_first"].max() < 1e-6
    with pytest.warns(UserWarning, match="binary mask"):
        study = es.Study.from_labels({"a": movie})
    assert es.shape_changes(study.outlines)["from_first"].max() < 1e-6
    assert es.shape_changes(read(path, link="no"))["from_first"].max() > 0.05


def test_labels_that_are_not_tracked_are_questioned():
    movie = np.stack([LABELS, np.array([0, 2, 3, 4, 5, 6, 1])[LABELS]])
    with pytest.warns(UserWarning, match="In 6 of 6 steps"):
        es.shape_changes(es.extract_outlines(movie))
    assert es.shape_changes(es.extract_outlines(movie, link="yes"))["from_first"].max() < 1e-6


@pytest.mark.parametrize("as_mask", [False, True])
def test_one_outline_for_each_object_of_a_volume(tmp_path, as_mask):
    volume = np.stack([0 * LABELS, NUCLEI, LABELS, np.roll(NUCLEI, 7, axis=0), 0 * LABELS])
    pixels = (volume > 0).astype(np.uint8) if as_mask else volume
    path = saved(tmp_path, "a.tif", pixels, imagej=True, metadata={"axes": "ZYX"})
    with pytest.warns(UserWarning, match="z-stack"):
        es.shape_changes(read(path))
    sections = read(path, volume="section").table
    assert_are_the_cells(sections)
    assert set(sections["z"]) == {2}
    shadows = [(volume == label).any(axis=0).sum() for label in range(1, 7)]
    assert shadows != PIXEL_AREAS
    assert_are_the_cells(read(path, volume="projection").table, shadows)


def write_ome_labels(image, version, arrays, scale=0.5):
    def describe(group, attributes):
        group.attrs.update(
            {"ome": attributes | {"version": version}} if version == "0.5" else attributes
        )

    folder = image.create_group("labels")
    describe(folder, {"labels": list(arrays)})
    for name, array in arrays.items():
        group = folder.create_group(name)
        group.create_array("s0", data=array[None, None], chunks=(1, 1, 64, 64))
        axes = [{"name": "t", "type": "time"}, {"name": "c", "type": "channel"}]
        axes += [{"name": axis, "type": "space", "unit": "micrometer"} for axis in "yx"]
        step = {"type": "scale", "scale": [60, 1, scale, scale]}
        datasets = [{"path": "s0", "coordinateTransformations": [step]}]
        describe(group, {"image-label": {}, "multiscales": [{"axes": axes, "datasets": datasets}]})
    return describe


@pytest.mark.parametrize(("version", "zarr_format"), [("0.4", 2), ("0.5", 3)])
def test_ome_zarr(tmp_path, version, zarr_format):
    path = tmp_path / "a.ome.zarr"
    image = zarr.open_group(path, mode="w", zarr_format=zarr_format)
    with pytest.raises(es.InputError, match="holds no labels"):
        es.read_outlines(path)
    write_ome_labels(image, version, {"nuclei": NUCLEI, "cells": LABELS})
    assert "channel=cells" in said(read(path))
    for table in (
        es.read_outlines(tmp_path, channel="cells").table,
        read(path / "labels/cells").table,
    ):
        assert_are_the_cells(table, np.divide(PIXEL_AREAS, 4))
        assert set(table["unit"]) == {"µm"}

    plate = zarr.open_group(tmp_path / "p.zarr", mode="w", zarr_format=zarr_format)
    for seed, name in enumerate(["A/1", "B/12"]):
        well = plate.create_group(name)
        describe = write_ome_labels(well.create_group("0"), version, {"cells": labels(seed)})
        describe(well, {"well": {"images": [{"path": "0"}]}})
    describe(plate, {"plate": {"wells": [{"path": "A/1"}, {"path": "B/12"}]}})
    (tmp_path / "m.csv").write_text("well,drug\nB12,yes\nA01,no\n")
    study = es.Study.open(tmp_path / "p.zarr", metadata=tmp_path / "m.csv")
    assert study.conditions[["source", "cells", "drug"]].values.tolist() == [
        ["p.zarr/A/1/0", 6, "no"],
        ["p.zarr/B/12/0", 6, "yes"],
    ]
    plate["A/1/0/labels/cells/s0"][0, 0] = LABELS * (LABELS < 5)
    assert study.reload() == ["p.zarr/A/1/0"]
    assert study.conditions["cells"].tolist() == [4, 6]


def test_planes_over_the_limit_are_refused_unread(tmp_path):
    with (tmp_path / "a.npy").open("wb") as stream:
        header = {"descr": "|u1", "fortran_order": False, "shape": (65537, 65537)}
        np.lib.format.write_array_header_1_0(stream, header)
        stream.truncate(stream.tell() + 65537**2)
    zarr.create_array(tmp_path / "a.zarr", shape=(65537, 65537), dtype="u1")
    for name in "a.npy", "a.zarr":
        with pytest.raises(es.InputError, match="pixels in a plane, over the limit"):
            es.read_outlines(tmp_path / name)


@pytest.mark.parametrize("value", [0, 255])
def test_a_crowded_mask_whichever_way_round(tmp_path, value):
    """Discs cover most of the image and of its edge. 25 lie inside."""
    rows, columns = (np.indices((120, 120)) + 10) % 20 - 10
    discs = np.hypot(rows, columns) < 9
    outlines = read(saved(tmp_path, "a.png", np.where(discs, value, 255 - value).astype(np.uint8)))
    assert_are_the_cells(outlines.table, [discs[10:30, 10:30].sum()] * 25)


@pytest.mark.parametrize(("inside", "boundary"), [(NUCLEI > 0, 2), (NUCLEI, 255)])
def test_lines_round_the_cells_are_no_cells(tmp_path, inside, boundary):
    lines = ndimage.binary_dilation(inside, iterations=2) & (inside == 0)
    outlines = read(saved(tmp_path, "a.png", np.where(lines, boundary, inside).astype(np.uint8)))
    assert_are_the_cells(outlines.table, np.bincount(NUCLEI.ravel())[1:])
    assert f"The value {boundary} forms thin lines" in said(outlines)


def test_labels_that_wrapped_round_are_questioned(tmp_path):
    path = saved(tmp_path, "a.png", np.array([0, 1, 2, 3, 4, 1, 2], np.uint8)[LABELS])
    with pytest.warns(UserWarning, match="8 bits.*kind=classes"):
        assert len(es.read_outlines(path)) == 4
    assert_are_the_cells(es.read_outlines(path, kind="classes").table)


def test_a_channel_of_a_stack_whose_axes_are_not_named(tmp_path, rng):
    path = saved(tmp_path, "a.tif", np.stack([rng.integers(1, 250, SHAPE, np.uint8), LABELS]))
    with pytest.raises(es.InputError, match="channel=0"):
        es.read_outlines(path)
    assert_are_the_cells(es.read_outlines(path, channel=1).table)


def test_a_dim_raw_image_that_passes_for_classes_is_questioned(tmp_path, rng):
    dim = 3 * (LABELS > 0) + (rng.random(SHAPE) < 0.02)
    assert "mostly specks" in said(read(saved(tmp_path, "a.tif", dim.astype(np.uint8))))
