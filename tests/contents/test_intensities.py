"""Each channel's measures, against scikit-image, plain NumPy and known answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from scipy import ndimage
from skimage.draw import disk, ellipse
from skimage.measure import regionprops_table

import napari_elastic_shapes as es
from napari_elastic_shapes.study.derived import intensities

from helpers import SQUARE
from stained_cells import centre, quietly, write_fields

ROWS, COLUMNS = np.indices((101, 101)) - 50
RADII = np.hypot(ROWS, COLUMNS)
DISC = (RADII <= 40).astype(np.uint8) * 3


def measured(image, labels=DISC, **keywords):
    study = es.Study.from_labels({"a": labels}, {"a": image}, channels=["c"], **keywords)
    return study.table.iloc[0]


def assert_equals_scikit_image(table, labels, plane, channel):
    theirs = ["label", *(f"intensity_{each}" for each in ("mean", "std", "max"))]
    expected = pd.DataFrame(regionprops_table(labels, plane.astype(float), ["num_pixels", *theirs]))
    expected = expected.set_index("label").loc[table["label"]]
    expected["intensity_median"] = ndimage.median(plane.astype(float), labels, expected.index)
    expected["intensity_total"] = expected["intensity_mean"] * expected.pop("num_pixels")
    for name, values in expected.items():
        np.testing.assert_allclose(table[name.replace("intensity", channel)], values, rtol=1e-9)


@pytest.mark.parametrize("kind", [np.uint16, np.int16, np.float32, np.uint64, ">u2"])
def test_equal_to_scikit_image(field, kind):
    field.cells[disk(centre(2), 4)] = 0  # a hole is not the cell's
    field = field._replace(image=field.image.astype(kind))
    for name, plane in zip(("dna", "actin"), field.image, strict=True):
        assert_equals_scikit_image(field.study().table, field.cells, plane, name)


def test_real_cells_are_equal_to_scikit_image(data):
    folder = data / "cells_with_images" / "fibroblasts"
    table = quietly(es.Study.open, folder / "cells", images=folder / "images").table
    assert len(table) == 48
    for name, cells in table.groupby("source"):
        labels, image = (tifffile.imread(folder / kind / name) for kind in ("cells", "images"))
        assert_equals_scikit_image(cells, labels, image, "intensity")


def test_the_other_measures_are_those_of_plain_numpy(field):
    dna, actin = field.image.astype(float)
    for cell in field.study().table.itertuples():
        own, nuclear = field.cells == cell.label, field.nuclei > 0
        band = own & (ndimage.distance_transform_edt(own) <= 3)
        inner, nucleus, cytoplasm = (actin[own & each] for each in (~band, nuclear, ~nuclear))
        steps = np.hypot(*(np.roll(actin, -1, axis) - actin for axis in (0, 1)))
        expected = {
            "actin_edge_mean": actin[band].mean(),
            "actin_edge_ratio": actin[band].mean() / inner.mean(),
            "actin_nucleus_mean": nucleus.mean(),
            "actin_nucleus_std": nucleus.std(),
            "actin_cytoplasm_mean": cytoplasm.mean(),
            "actin_cytoplasm_std": cytoplasm.std(),
            "actin_nucleus_ratio": nucleus.mean() / cytoplasm.mean(),
            "actin_lower_quartile": np.percentile(actin[own], 25),
            "actin_upper_quartile": np.percentile(actin[own], 75),
            "actin_variation": actin[own].std() / actin[own].mean(),
            "actin_grain": steps[own & ~band].mean() / actin[own].mean(),
            "actin_background": 20,
            "actin_above_background": actin[own].mean() - 20,
            "dna_actin_correlation": np.corrcoef(dna[own], actin[own])[0, 1],
        }
        assert {name: getattr(cell, name) for name in expected} == pytest.approx(expected)


def test_the_edge_band_has_the_width_that_is_set():
    study = es.Study.from_labels({"a": DISC}, {"a": np.where(RADII > 34, 130.0, 100)})
    study.configure(edge_width=6)
    assert study.table.loc[0, "intensity_edge_ratio"] == pytest.approx(1.3, abs=0.01)
    study.configure(edge_width=12)
    assert study.table.loc[0, "intensity_edge_mean"] == pytest.approx(116.3, abs=0.5)


def test_the_rings_run_from_the_edge_to_the_centre():
    outer, inner = np.arange(40, 0, -8), np.arange(32, -1, -8)
    mean_radii = 2 / 3 * (outer**3 - inner**3) / (outer**2 - inner**2)
    rings = measured(RADII)[[f"c_ring_{number}" for number in range(1, 6)]]
    assert rings.tolist() == pytest.approx(mean_radii, abs=0.4)


@pytest.mark.parametrize(
    ("slope", "angle"), [(ROWS, 0), (COLUMNS, np.pi / 2), (-ROWS - COLUMNS, -0.75 * np.pi)]
)
def test_polarity(slope, angle):
    """Signal that rises from 0 to 2 across a disc has its centre a quarter of a radius out."""
    cell = measured(1 + slope / slope[DISC > 0].max())
    assert cell["c_polarity"] == pytest.approx(0.25, abs=0.005)
    assert cell["c_polarity_angle"] == pytest.approx(angle, abs=1e-6)


@pytest.mark.parametrize("angle", [-1.2, -0.3, 0.2, 1.4])
def test_centroid_and_orientation_are_those_of_scikit_image(angle):
    labels = np.zeros((90, 120), int)
    labels[ellipse(40.3, 70.8, 30, 12, rotation=angle)] = 5
    theirs = regionprops_table(labels, properties=["centroid", "orientation"], spacing=(0.5, 0.8))
    cell = es.Study.from_labels({"a": labels}, spacing=(0.5, 0.8)).table.iloc[0]
    ours = cell[["centroid_y", "centroid_x", "orientation"]].tolist()
    in_pixels = np.ravel(list(theirs.values())) / (0.5, 0.8, 1)
    assert ours == pytest.approx(in_pixels.tolist(), abs=0.02)


@pytest.mark.parametrize(
    ("top", "kind", "flagged"),
    [(255, np.uint8, [4]), (4095, np.uint16, [4]), (4000, np.uint16, []), (255, float, [])],
)
def test_saturation(field, top, kind, flagged):
    image = np.minimum(field.image, 200).astype(kind)
    image[1][disk(centre(4), 2)] = top
    table = field._replace(image=image).study().table
    assert table["label"][table["actin_saturated"]].tolist() == flagged
    assert not table["dna_saturated"].any()


def test_a_field_without_background_has_none():
    cell = measured(RADII, np.full(DISC.shape, 1), keep_border=True)
    assert cell["c_mean"] == pytest.approx(RADII.mean())
    assert cell[["c_background", "c_above_background"]].isna().all()


def test_a_pixel_that_is_not_a_number_leaves_only_its_cell_empty(field):
    image = field.image.astype(float)
    image[1, 30, 30] = np.nan
    table = field._replace(image=image).study().table
    assert table.loc[0, ["actin_mean", "actin_median", "actin_max"]].isna().all()
    assert table["actin_mean"][1:].tolist() == pytest.approx(field.means(1)[1:])


def test_drawn_and_painted_cells_are_measured_as_they_are_now(field):
    study, actin = field.study(), field.image[1]
    before = study.table
    study.edit("1", 10 * SQUARE + 24.5)
    study.paint("a", np.s_[20:40, 60:90], 2)
    drawn = study.draw("a", 5 * SQUARE + 0.5)
    means = study.table.set_index("id")["actin_mean"]
    expected = actin[25:35, 25:35], actin[study.labels("a") == 2], actin[1:6, 1:6]
    assert means[["1", "2", drawn]].tolist() == pytest.approx([each.mean() for each in expected])
    for _ in range(3):
        study.undo()
    pd.testing.assert_frame_equal(study.table, before)


def test_only_what_changed_is_measured_again_even_after_saving(rng, monkeypatch):
    write_fields(rng)
    study = es.Study.open("cells", images="raw", nuclei="nuclei")
    study.measure()
    calls, measure = [], intensities.measure_patch
    monkeypatch.setattr(intensities, "measure_patch", lambda *a: calls.append(a) or measure(*a))
    study.exclude(study.ids[0])
    study.name_channels(["a", "b"])
    study.measure()
    assert len(calls) == 0
    study.edit(study.ids[0], 10 * SQUARE + [24.5, 84.5])
    table = study.table
    study.save("s.elshapes")
    pd.testing.assert_frame_equal(es.Study.open("s.elshapes").table, table)
    assert len(calls) == 1

    Path("raw/xy1.tif").unlink()
    with pytest.warns(UserWarning, match="missing: xy1.tif"):
        again = es.Study.open("s.elshapes")
    pd.testing.assert_frame_equal(again.table, table)


def test_the_signal_along_the_outline():
    image = np.stack([100 + ROWS, 100 + COLUMNS]) * (DISC > 0)  # and none outside the cell
    study = es.Study.from_labels({"a": DISC}, {"a": image}, channels=["down", "x"], spacing=0.5)
    signal = study.edge_signal("3")
    angles = np.arange(100) * 2 * np.pi / 100  # from the top, counter-clockwise
    np.testing.assert_allclose(signal["down"], 100 - 38.5 * np.cos(angles), atol=1.3)
    np.testing.assert_allclose(signal["x_signal"], 100 - 38.5 * np.sin(angles), atol=1.3)
    np.testing.assert_allclose(signal["position"], 20 * angles, rtol=0.03)


def test_the_command_writes_the_table_and_the_edge(command, rng):
    fields = write_fields(rng)
    line = "measure cells --images raw --nuclei nuclei --channels a,b -o c.csv --along edge.csv"
    status, _, said = command(*line.split())
    assert status == 0
    assert "Cells with one nucleus: 24." in said
    table, edge = pd.read_csv("c.csv"), pd.read_csv("edge.csv")
    assert table["b_mean"].tolist() == pytest.approx(fields[0].means(1) + fields[1].means(1))
    along = edge.groupby("id", sort=False)["b"].mean()
    assert along.tolist() == pytest.approx(table["b_edge_mean"].tolist(), rel=0.02)
