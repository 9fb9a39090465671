"""Sets of files, axes and units, as the formats' own specifications have them."""

import errno
import re
from importlib.resources import files
from xml.etree import ElementTree

import annotated
import numpy as np
import pandas as pd
import pytest
import tifffile
import yaml
import zarr
from annotated import LABELS, PHOTOGRAPH, RINGS
from known_cells import PIXEL_AREAS, assert_are_the_cells, feature, read, said, write_json

import napari_elastic_shapes as es
from napari_elastic_shapes.io.formats import image_files
from napari_elastic_shapes.io.formats.registry import FORMATS
from napari_elastic_shapes.io.tables.anndata_file import write_anndata
from napari_elastic_shapes.pairwise.cost import free_memory


def first(count):
    return np.where(count >= LABELS, LABELS, 0)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_an_ome_set_gives_each_cell_once(tmp_path, compression):
    annotated.ome_set(
        tmp_path, [[first(1), first(2)], [first(3), first(4)], [first(5)]], compression
    )
    table = read(tmp_path).table
    assert table.groupby(["source", "frame"]).size().to_dict() == {
        ("m_s0_t0.ome.tif", 0): 1,
        ("m_s0_t0.ome.tif", 1): 2,
        ("m_s1_t0.ome.tif", 0): 3,
        ("m_s1_t0.ome.tif", 1): 4,
        ("m_s2_t0.ome.tif", 0): 5,
    }
    assert_are_the_cells(table.tail(5), np.multiply(PIXEL_AREAS[:5], 9))
    assert set(es.Study.open(tmp_path).input_files()) == set(tmp_path.iterdir())


def test_a_member_of_a_set_that_was_copied_out_and_renamed(tmp_path):
    annotated.ome_set(tmp_path, [[first(1), first(2), first(3)], [first(4)]])
    (tmp_path / "out").mkdir()
    outlines = read((tmp_path / "m_s0_t1.ome.tif").rename(tmp_path / "out/mine.ome.tif"))
    assert outlines.table[["frame", "label"]].to_numpy().tolist() == [[1, 1], [1, 2]]
    assert "not beside it: m_s0_t0.ome.tif, m_s0_t2.ome.tif" in said(outlines)
    outlines = read((tmp_path / "m_s1_t0.ome.tif").rename(tmp_path / "out/other.ome.tif"))
    assert (len(outlines), outlines.notes) == (4, [])


def test_the_raw_image_of_a_position_is_its_own(tmp_path):
    annotated.ome_set(tmp_path, [[PHOTOGRAPH * 0], [PHOTOGRAPH]], "zlib")
    tifffile.imwrite(tmp_path / "a.tif", LABELS)
    study = es.Study.open(tmp_path / "a.tif", images=tmp_path / "m_s1_t0.ome.tif")
    means = [PHOTOGRAPH[label == LABELS].mean() for label in range(1, 7)]
    study.intensities()
    assert study.further().filter(regex="_mean$").iloc[:, 0].tolist() == pytest.approx(means)


@pytest.mark.parametrize("metadata", [None, {"axes": "ZYX"}, {"axes": "CYX"}])
def test_a_3d_set_of_the_cell_tracking_challenge(tmp_path, metadata):
    for frame in range(3):
        volume = np.zeros((5, *LABELS.shape), np.uint16)
        volume[1], volume[2, :, :27] = LABELS, LABELS[:, :27]
        path = tmp_path / f"mask00{frame}.tif"
        tifffile.imwrite(path, volume, imagej=bool(metadata), metadata=metadata)
    (tmp_path / "res_track.txt").write_text("".join(f"{n} 0 2 0\n" for n in range(1, 7)))
    table = es.Study.open(tmp_path).outlines.table
    assert table[["frame", "label"]].to_numpy().tolist() == [
        [frame, label] for frame in range(3) for label in range(1, 7)
    ]
    assert_are_the_cells(table, PIXEL_AREAS * 3)
    assert set(table["z"]) == {1}


@pytest.mark.filterwarnings("ignore:.*each channel was read")
@pytest.mark.parametrize("axes", ["ZYX", "CYX", "TYX", "TZYX", "ZCYX", "TZCYX", "QYX"])
def test_exported_labels_keep_their_axes(tmp_path, axes):
    stack = np.broadcast_to(LABELS, (*[5, 2, 2][: len(axes) - 2], *LABELS.shape))
    metadata = {"axes": axes, "spacing": 2.5, "unit": "um"}
    keywords = {"imagej": True, "resolution": (2, 2), "metadata": metadata}
    tifffile.imwrite(tmp_path / "a.tif", stack, **({} if "Q" in axes else keywords))
    es.Study.open(tmp_path / "a.tif").save(tmp_path / "a.elshapes")
    es.Study.open(tmp_path / "a.elshapes").export_labels("a.tif", tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert (tiff.series[0].axes, tiff.series[0].shape) == (axes, stack.shape)
        pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
    assert pixels.get("PhysicalSizeZ") == ("2.5" if "Z" in axes else None)
    if axes in ("ZYX", "QYX"):
        assert len(read(tmp_path / "out.tif", volume="section")) == 6


@pytest.mark.parametrize(
    ("unit", "dots", "size"),
    [("inch", 96, 1), ("inch", 220, 1), ("cm", 118.11, 1), ("inch", 50800, 0.5)],
)
def test_imagej_calls_a_print_resolution_a_unit(tmp_path, unit, dots, size):
    keywords = {"imagej": True, "resolution": (dots, dots), "metadata": {"unit": unit}}
    tifffile.imwrite(tmp_path / "a.tif", LABELS, **keywords)
    assert_are_the_cells(read(tmp_path / "a.tif").table, np.multiply(PIXEL_AREAS, size**2))


@pytest.mark.parametrize("listed", [None, [], ["gone"]])
@pytest.mark.parametrize("names", [["row", "col"], ["dim_0", "dim_1"], ["y", "x"]])
def test_ome_zarr_labels_that_are_not_listed(tmp_path, listed, names):
    def pyramid(group, pixels):
        group.create_array("0", data=pixels)
        axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in names]
        level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [2, 2]}]}
        group.attrs["multiscales"] = [{"axes": axes, "datasets": [level]}]

    image = zarr.open_group(tmp_path / "a.zarr", mode="w")
    pyramid(image, PHOTOGRAPH)
    folder = image.create_group("labels", attributes={} if listed is None else {"labels": listed})
    pyramid(folder.create_group("cells"), LABELS)
    assert_are_the_cells(read(tmp_path / "a.zarr").table, np.multiply(PIXEL_AREAS, 4))


def test_anndata_takes_nullable_numbers_and_any_name(tmp_path):
    import anndata

    table = pd.DataFrame({"area": [1.0, 2], "perimeter": [3.0, 4], "_index": ["a", "b"]})
    table["count"], table["dose"] = pd.array([1, None], "Int64"), pd.array([None, 0.5], "Float64")
    table["alive"], table["entity"] = pd.array([True, None]), pd.array([2**62 + 1, None])
    table["whole"], table["a/b"], table["a_b"] = pd.array([2**62 + 1, 1]), [1, 2], [3, 4]
    write_anndata(tmp_path / "a.h5ad", table, {})
    obs = anndata.read_h5ad(tmp_path / "a.h5ad").obs.astype(object)
    assert obs.where(obs.notna(), None).to_dict("list") == {
        "input_index": ["a", "b"],
        "count": [1, None],
        "dose": [None, 0.5],
        "alive": ["True", None],
        "entity": [str(2**62 + 1), None],
        "whole": [2**62 + 1, 1],
        "a_b": [1, 2],
        "input_a_b": [3, 4],
    }


@pytest.mark.parametrize(
    ("line", "top", "limit", "used", "unlimited"),
    [
        ("0::", "", "memory.max", "anon", "max"),
        ("4:memory:", "memory", "memory.limit_in_bytes", "total_rss", str(2**63)),
    ],
)
def test_the_memory_limit_of_a_parent_group(tmp_path, line, top, limit, used, unlimited):
    job = tmp_path / "sys/fs/cgroup" / top / "slurm/job_1"
    for folder in job / "step_0", tmp_path / "proc/self":
        folder.mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu:/other\n{line}/slurm/job_1/step_0\n")
    (job / "step_0" / limit).write_text(unlimited)
    (job / limit).write_text(f"{2**40 + 1000}\n")
    (job / "memory.stat").write_text(f"file 77\n{used} {2**40}\n")
    assert free_memory(tmp_path) == 1000


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (MemoryError(), "too large for the memory"),
        (OSError(errno.ENOMEM, "Cannot allocate memory"), "too large for the memory"),
        (
            ValueError("array is too big; `arr.size * arr.dtype.itemsize`"),
            "too large for the memory",
        ),
        (OSError(errno.EIO, "Input/output error"), "Check its disk"),
        (ValueError("<COMPRESSION.JBIG: 9> not supported"), "stored in a way that cannot be read"),
    ],
)
def test_a_sound_file_is_not_called_damaged(tmp_path, monkeypatch, error, cause):
    def fail(*_):
        raise error

    tifffile.imwrite(tmp_path / "a.tif", LABELS)
    monkeypatch.setattr(image_files, "tiff_pixels", fail)
    with pytest.raises(es.InputError, match=cause) as raised:
        read(tmp_path / "a.tif")
    assert "is damaged" not in str(raised.value)


def test_napari_is_offered_every_format_of_polygons():
    manifest = yaml.safe_load((files("napari_elastic_shapes") / "napari.yaml").read_text("utf-8"))
    readers = manifest["contributions"]["readers"]
    (own,) = (each for each in readers if each["command"].endswith("read_outlines"))
    suffixes = {f"*{suffix}" for each in FORMATS if each.detect for suffix in each.suffixes}
    assert set(own["filename_patterns"]) == suffixes


def two_files(folder):
    for name in "ab":
        tifffile.imwrite(folder / f"{name}.tif", first(2 if name == "a" else 3))
    return folder / "*.tif"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_clones_1_1_and_1_10_stay_apart(tmp_path, suffix):
    table = pd.DataFrame({"file": ["a", "b"], "clone": ["1.1", "1.10"], "dose": ["1", "1.0"]})
    (table.to_csv if suffix == ".csv" else table.to_excel)(tmp_path / f"m{suffix}", index=False)
    outlines = read(two_files(tmp_path), metadata=tmp_path / f"m{suffix}")
    assert outlines.table["clone"].tolist() == ["1.1"] * 2 + ["1.10"] * 3
    assert outlines.table["dose"].tolist() == [1] * 5
    assert re.search("1.1 and 1.10 stay apart.* 1 and 1.0 were read as one", said(outlines))


@pytest.mark.parametrize("name", ["cell", "cell_id", "Cell", "roi_nr"])
@pytest.mark.parametrize("file", ["", "a,"])
def test_a_table_is_joined_on_a_property_of_the_cells(tmp_path, name, file):
    numbers = [3, 0, 5, 1, 4, 2]
    features = [feature(ring, **{name: n}) for n, ring in zip(numbers, RINGS, strict=True)]
    rows = "".join(f"{file}{number},kind{number}\n" for number in range(6))
    (tmp_path / "m.csv").write_text(f"{file and 'file,'}{name.lower()},kind\n{rows}")
    outlines = read(write_json(tmp_path / "a.geojson", features), metadata=tmp_path / "m.csv")
    assert outlines.table["kind"].tolist() == [f"kind{number}" for number in numbers]
    assert not outlines.notes


def test_a_table_is_joined_on_a_property_that_cells_share(tmp_path):
    features = [feature(ring, clone="AB"[at % 2]) for at, ring in enumerate(RINGS)]
    (tmp_path / "m.csv").write_text("clone,gene\nB,rho\nA,rac\n")
    path = write_json(tmp_path / "a.geojson", features)
    table = read(path, metadata=tmp_path / "m.csv", join_by="label=clone").table
    assert table["gene"].tolist() == ["rac", "rho"] * 3


def test_a_tiff_whose_pages_lead_in_a_circle(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, np.stack([LABELS] * 2), metadata=None, compression="zlib")
    with tifffile.TiffFile(path) as tiff:
        first_page, last_link = tiff.pages.first.offset, tiff.pages.next_page_offset
    with path.open("rb+") as stream:
        stream.seek(last_link)
        stream.write(first_page.to_bytes(4, "little"))
    with pytest.raises(es.InputError, match="damaged"):
        read(path)
