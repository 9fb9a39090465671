"""Raw images: their axes, their channels' names, and which mask each belongs to."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
import zarr
from PIL import Image

import napari_elastic_shapes as es

from helpers import write_tiff
from stained_cells import NAMES, quietly, stained, write, write_fields

GUID = "8F3A21BC-1D2E-4F50-A6B7-C8D9E0F1A2B3"


@pytest.mark.parametrize(
    ("cells", "images", "opened"),
    [
        ("cells/{}.tif", "raw/{}.tif", ("cells", "raw")),
        ("cells/{}_cp_masks.tif", "raw/{}.tif", ("cells", "raw")),
        ("cells/{}_cellpose.tif", "raw/{}.tif", ("cells", "raw")),
        ("cells/{}_objects.tif", "raw/{}_{channel}.tif", ("cells", "raw")),
        ("cells/Mask of MAX_{}.tif", "raw/MAX_{}.tif", ("cells", "raw")),
        ("cells/{}.tif", "raw/{}-{channel}-sk1fk1fl1.tif", ("cells", "raw")),
        ("cells/{}.tif", f"raw/{{}}_{{channel}}{GUID}.tif", ("cells", "raw")),
        ("cells/dna-{}-lbl.tif", "raw/{channel}-{}.tif", ("cells", "raw")),
        ("raw/masks/{}.tif", "raw/{}.tif", ("raw/masks", "raw")),
        ("cells/{}.tif", "cells/raw/{}.tif", ("cells", "cells/raw")),
        ("all/{}_masks.tif", "all/{}.tif", ("all", "all")),
        ("all/{}_masks.tif", "all/{}.tif", ("all", None)),
        ("cells/{}.tif", "raw/{}_{channel}.tif", ("cells", "raw")),
        ("cells/{}_cells.tif", "raw/{channel}/{}.tif", ("cells", "raw")),
        ("cells/{}.tif", "raw/{channel}-{}.tif", ("cells", "raw")),
        ("cells/{}_actin_masks.tif", "raw/{}_{channel}.tif", ("cells", "raw")),
        ("cells/{}/mask.tif", "raw/{}/{channel}.tif", ("cells", "raw")),
    ],
)
def test_each_mask_gets_its_own_channels(rng, cells, images, opened):
    first, second = write_fields(rng, cells, images, nuclei=None)
    study = es.Study.open(opened[0], images=opened[1])
    assert sorted(study.channels) == sorted(NAMES)
    for at, name in enumerate(NAMES):
        assert study.table[f"{name}_mean"].tolist() == pytest.approx(
            first.means(at) + second.means(at)
        )


@pytest.mark.parametrize(
    ("masks", "images", "expected"),
    [
        ("ctl/f1 drug/f1 drug/f2", "ctl/f1 ctl/f2 drug/f1", ["ctl/f1", "drug/f1", ""]),
        ("ctl/f1 drug/f2", "ctl/f1_dna ctl/f2_dna drug/f1_dna", ["ctl/f1_dna", ""]),
        ("ctl/f1 drug/f1", "ctl/f1", ["ctl/f1", ""]),
        ("drug/f1", "ctl/f1 drug/f1", ["drug/f1"]),
        ("ctl/f1 drug/f2", "f1 f2", ["f1", "f2"]),
        ("mask000 mask001", "t000 t001", ["t000", "t001"]),
        ("f1_dapi_masks", "f1_dapi f1_yap f2_dapi", ["f1_dapi f1_yap"]),
        ("ctl_1 ctl_2", "ctl_1 ctl_2 drug_1 drug_2", ["ctl_1", "ctl_2"]),
    ],
)
def test_no_mask_gets_the_image_of_another_field(field, masks, images, expected):
    for name in masks.split():
        write(f"cells/{name}.tif", field.cells)
    for name in images.split():
        write(f"raw/{name}.tif", field.image[0])
    study = quietly(es.Study.open, "cells", images="raw")
    paths = [[str(Path.cwd() / f"raw/{name}.tif") for name in own.split()] for own in expected]
    assert study.conditions["image_file"].fillna("").tolist() == list(map(", ".join, paths))
    has_spare = len(images.split()) > len(" ".join(expected).split())
    assert ("paired with no mask" in " ".join(study.notes)) == has_spare


def test_a_name_that_begins_another_is_not_confused_with_it(rng):
    fields = {name: stained(rng) for name in ("xy1", "xy10", "xy1_b")}
    for name, field in fields.items():
        write(f"cells/{name}.tif", field.cells)
        for channel, plane in zip(NAMES, field.image, strict=True):
            write(f"raw/{name}_{channel}.tif", plane)
    expected = [mean for field in fields.values() for mean in field.means(1)]
    table = es.Study.open("cells", images="raw").table
    assert table["actin_mean"].tolist() == pytest.approx(expected)


def test_the_pairing_is_shown_before_anything_is_measured(command, rng):
    write_fields(rng, images="raw/{}_{channel}.tif")
    study = es.Study.open("cells", images="raw", nuclei="nuclei")
    row = study.conditions.set_index("source").loc["xy2.tif"]
    assert row["image_file"] == ", ".join(str(Path.cwd() / f"raw/xy2_{n}.tif") for n in NAMES[::-1])
    assert Path(row["nuclei_file"]).samefile("nuclei/xy2.tif")
    _, shown, _ = command("inspect", "cells", "--images", "raw", "--nuclei", "nuclei")
    assert any("xy2_dna.tif" in line and "nuclei/xy2" in line for line in shown.splitlines())


def ome_tiff(image):
    metadata = {"axes": "CYX", "Channel": {"Name": NAMES}}
    tifffile.imwrite("a.ome.tif", image, photometric="minisblack", metadata=metadata)
    return "a.ome.tif", NAMES


def ome_zarr(image):
    axes = [{"name": "c", "type": "channel"}, *({"name": n, "type": "space"} for n in "yx")]
    scale = [{"type": "scale", "scale": [1, 1, 1]}]
    group = zarr.open_group("a.zarr", mode="w", zarr_format=2)
    group.create_array("0", data=image, chunks=(1, 50, 50))
    group.attrs["multiscales"] = [
        {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": scale}]}
    ]
    group.attrs["omero"] = {"channels": [{"label": name} for name in NAMES]}
    return "a.zarr", NAMES


def unnamed(image):
    write("a.tif", image)
    return "a.tif", ["channel_1", "channel_2"]


def channels_last(image):
    np.save("a.npy", np.moveaxis(image, 0, -1))
    return "a.npy", ["channel_1", "channel_2"]


def colour_with_alpha(image):
    Image.fromarray(np.dstack([*image, image[0], 0 * image[0] + 255]).astype(np.uint8)).save(
        "a.png"
    )
    return "a.png", ["red", "green", "blue"]


@pytest.mark.parametrize("save", [ome_tiff, ome_zarr, unnamed, channels_last, colour_with_alpha])
def test_channels_are_named_as_in_their_file(field, save):
    field = field._replace(image=field.image // 4)
    write("mask.tif", field.cells)
    path, names = save(field.image)
    study = es.Study.open("mask.tif", images=path)
    assert study.channels == names
    assert study.table[f"{names[1]}_mean"].tolist() == pytest.approx(field.means(1))


def test_renaming_follows_a_channel_that_one_file_has_elsewhere(rng):
    first, second = write_fields(rng)
    write("raw/xy2.tif", second.image[::-1], axes="CYX", Labels=NAMES[::-1])
    study = es.Study.open("cells", images="raw")
    study.name_channels(["DAPI", "phalloidin"])
    study.save("s.elshapes")
    table = es.Study.open("s.elshapes").table
    assert table["phalloidin_mean"].tolist() == pytest.approx(first.means(1) + second.means(1))
    assert table["DAPI_phalloidin_correlation"].notna().all()
    study.name_channels([])
    assert study.channels == NAMES


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["a"], "the channels are a, but .* has 2"),
        (["a", "A"], "a name of its own"),
        (["a", "a_edge"], "two columns 'a_edge_mean'"),
    ],
)
def test_names_that_cannot_be_used(field, names, message):
    with pytest.raises(es.InputError, match=message):
        field.study().name_channels(names)


@pytest.mark.parametrize("axes", ["tyx", "tcyx", "tyxc", "yx"])
def test_frames(rng, axes):
    """There are as many frames as channels, and an image without frames serves them all."""
    frames = [stained(rng) for _ in range(3)]
    image = rng.poisson(100, (3, 3, *frames[0].cells.shape))
    given = {"tyx": image[:, 1], "tcyx": image, "tyxc": np.moveaxis(image, 1, -1)}
    study = es.Study.from_labels(
        {"a": np.stack([each.cells for each in frames])}, {"a": given.get(axes, image[0, 1])}
    )
    expected = [
        mean
        for time, frame in enumerate(frames)
        for mean in frame._replace(image=image[time if "t" in axes else 0]).means(1)
    ]
    channel = study.channels["c" in axes]
    assert study.table[f"{channel}_mean"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "axes", "remedy"),
    [
        (lambda image: image[:, ::2, ::2], "CYX", "without cropping or scaling"),
        (lambda image: image.transpose(0, 2, 1), "CYX", "without cropping or scaling"),
        (lambda image: np.stack([image] * 5), "ZCYX", "only the plane or projection"),
        (lambda image: image, "ZYX", "2 slices in z.*give channels="),
    ],
)
def test_an_image_that_does_not_fit_is_refused_with_both_names(field, change, axes, remedy):
    write("cells/a_masks.tif", field.cells)
    write("raw/a.tif", change(field.image), axes=axes)
    with pytest.raises(es.InputError, match=rf"a_masks.tif.*raw.a.tif.*{remedy}"):
        es.Study.open("cells", images="raw")


def test_names_go_in_order_and_the_notes_say_which_is_which(rng):
    first, second = write_fields(rng)
    study = es.Study.open("cells", images="raw", channels=["actin", "tubulin"])
    assert study.table["actin_mean"].tolist() == pytest.approx(first.means(0) + second.means(0))
    assert "actin is dna, tubulin is actin" in " ".join(study.notes)
    write("raw/xy2.tif", second.image, axes="CYX", Labels=["actin", "rfp"])
    with pytest.warns(UserWarning, match="share a column: a is dna or rfp"):
        es.Study.open("cells", images="raw", channels=["a", "b"])


def test_frames_and_channels_are_not_confused_in_silence(field):
    write("a.tif", np.stack([field.cells] * 2), axes="TYX")
    write("c/a.tif", field.image, axes="CYX")
    with pytest.warns(UserWarning, match="taken for its frames"):
        table = es.Study.open("a.tif", images="c").table
    assert table["intensity_mean"].tolist() == pytest.approx(field.means(0) + field.means(1))
    table = es.Study.open("a.tif", images="c", channels=NAMES).table
    assert table["actin_mean"].tolist() == pytest.approx(2 * field.means(1))

    write("tc/a.tif", np.stack([field.image] * 3), axes="TCYX")
    with pytest.raises(es.InputError, match="a plane for each plane"):
        es.Study.open("a.tif", images="tc")
    for time, plane in enumerate(field.image):
        write(f"t/a_t00{time}.tif", plane)
    table = es.Study.open("a.tif", images="t").table
    assert table["intensity_mean"].tolist() == pytest.approx(field.means(0) + field.means(1))
    write("t/a_t002.tif", field.image[0])
    with pytest.raises(es.InputError, match="named as frames or slices"):
        es.Study.open("a.tif", images="t")
    with pytest.warns(UserWarning, match="many planes, which were measured as channels"):
        es.Study.from_labels({"a": field.cells}, {"a": np.repeat(field.image, 6, axis=0)})


def test_a_pixel_size_that_only_the_image_has_is_offered(field):
    write("mask.tif", field.cells)
    write_tiff("a.tif", field.image[0], 0.25)
    assert "Its raw image gives 0.25 µm" in " ".join(
        es.Study.open("mask.tif", images="a.tif").notes
    )
    assert not es.Study.open("mask.tif", images="a.tif", spacing=0.25).notes


def test_slices_are_channels_if_the_user_names_them(field):
    write("mask.tif", field.cells)
    write("a.tif", field.image, axes="ZYX")
    table = es.Study.open("mask.tif", images="a.tif", channels=NAMES).table
    assert table["actin_mean"].tolist() == pytest.approx(field.means(1))


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"II*\0")])
def test_a_missing_or_damaged_image_leaves_empty_values_and_a_note(rng, damage):
    _, second = write_fields(rng)
    damage(Path("raw/xy1.tif"))
    with pytest.warns(UserWarning, match=r"xy1\.tif.*empty intensities"):
        study = es.Study.open("cells", images="raw")
    assert study.table.filter(regex="^(dna|actin)_")[:12].isna().all(axis=None)
    assert study.table["actin_mean"][12:].tolist() == pytest.approx(second.means(1))


def test_a_missing_channel_is_not_filled_by_another(rng):
    first, _ = write_fields(rng, images="raw/{}_{channel}.tif")
    Path("raw/xy1_actin.tif").unlink()
    with pytest.warns(UserWarning, match="actin in xy1.tif"):
        table = es.Study.open("cells", images="raw").table[:12]
    assert table["actin_mean"].isna().all()
    assert table["dna_mean"].tolist() == pytest.approx(first.means(0))


def test_a_reload_takes_changed_images_and_nuclei(rng):
    write_fields(rng)
    study = es.Study.open("cells", images="raw", nuclei="nuclei", channels=["a", "b"])
    study.measure()
    other = stained(rng)
    write("raw/xy1.tif", other.image, axes="CYX", Labels=NAMES)
    write("nuclei/xy2.tif", other.nuclei)
    assert {"changed_images", "changed_files"} <= {note.code for note in study.notes}
    quietly(study.reload)
    fresh = es.Study.open("cells", images="raw", nuclei="nuclei", channels=["a", "b"])
    pd.testing.assert_frame_equal(study.table, fresh.table)
    assert study.notes == fresh.notes


def test_arrays_are_saved_with_the_study(field):
    field.study().save("s.elshapes")
    again = es.Study.open("s.elshapes")
    pd.testing.assert_frame_equal(again.table, field.study().table)
    np.testing.assert_array_equal(again.image("a"), field.image)


def test_polygons_are_measured_in_their_image(field):
    box = np.array([[19.5, 19.5], [19.5, 39.5], [29.5, 39.5], [29.5, 19.5]])
    es.write_outlines([box, box + 1000], "a.geojson")
    write("a.tif", field.image, axes="CYX", Labels=NAMES)
    with pytest.warns(UserWarning, match="lie beyond their image"):
        means = es.Study.open("a.geojson", images="a.tif").table["actin_mean"]
    np.testing.assert_allclose(means, [field.image[1, 20:30, 20:40].mean(), np.nan])
