"""Known cells and conditions, in random mixes of layout, format and naming."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import tifffile
from known_cells import SHAPE, feature, labels, polygons, read, vertex_lines, write_json, xy
from PIL import Image
from roifile import ImagejRoi
from skimage.color import label2rgb

import napari_elastic_shapes as es


def picture(convert):
    return lambda path, image, rings: Image.fromarray(convert(image).astype(np.uint8)).save(path)


def table(header, line, pack=bytes):
    def write(path, image, rings):
        path.write_bytes(pack((header + vertex_lines(rings, line.format)).encode()))

    return write


def rois(path, image, rings):
    with zipfile.ZipFile(path, "w") as archive:
        for at, ring in enumerate(rings):
            archive.writestr(
                f"{at}.roi", ImagejRoi.frompoints(xy(ring), name=f"roi {at}").tobytes()
            )


def labelme(path, image, rings):
    write_json(path, {"shapes": [{"label": "cell", "points": xy(ring)} for ring in rings]})


WRITERS = [
    (".tif", lambda path, image, rings: tifffile.imwrite(path, 100 * image.astype(np.uint16))),
    (".tif", lambda path, image, rings: tifffile.imwrite(path, (image / 7).astype(np.float32))),
    (".npy", lambda path, image, rings: np.save(path, image)),
    (".npy", lambda path, image, rings: np.save(path, np.array(rings))),
    (".png", picture(lambda image: image)),
    (".png", picture(lambda image: 255 * (image == 0))),
    (".png", picture(lambda image: np.where(image, 1 + image % 2, 0))),
    (".png", picture(lambda image: 255 * label2rgb(image))),
    (".bmp", picture(lambda image: 255 * (image > 0))),
    (".csv", table("id,x,y\n", "{},{},{}")),
    (".csv", table("Outlines of Monday\nCell;Y (px);X (px)\n", "n{0};{2};{1}")),
    (".csv.gz", table("cell_id,vertex_x,vertex_y\n", "c{}-1,{},{}", gzip.compress)),
    (".txt", table("", "1 {} {} {} 0")),
    (".zip", rois),
    (".json", labelme),
    (".geojson", lambda path, image, rings: write_json(path, list(map(feature, rings)))),
]
LAYOUTS = ["{group}/{well}", "{group}/masks/{well}", "{group}_{well}", "{group}/field{number}"]
ENDINGS = ["", "_masks", "_cp_masks", "_seg"]
KEYS = [
    ("file", "{name}"),
    ("File Name", "{base}"),
    ("image", "{field}.tif"),
    ("path", "C:/lab/{name}"),
    ("folder", "{group}"),
    ("Well", "{well}"),
]


def write_experiment(folder, rng):
    """Returns what is true of each file, the metadata, and whether it names each clearly."""
    layout, ending = rng.choice(LAYOUTS), rng.choice(ENDINGS)
    truth, rows = {}, []
    key, value = KEYS[rng.integers(len(KEYS))]
    for at in range(rng.integers(3, 7)):
        suffix, write = WRITERS[rng.integers(len(WRITERS))]
        names = {"group": ["ctrl", "drüg"][at % 2], "well": f"{'AB'[at % 2]}{at + 9:02}"}
        field = layout.format(**names, number=at // 2)
        name = field + (ending if suffix != ".npy" else "") + suffix
        path = folder / "data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        seed = rng.integers(10**6)
        if at == 2 and suffix in (".tif", ".png") and rng.random() < 0.5:
            Image.fromarray(np.zeros(SHAPE, np.uint8)).save(path)
        else:
            write(path, labels(seed), polygons(seed))
            truth[name] = polygons(seed), names["group"]
        if ending and suffix != ".npy" and rng.random() < 0.3:
            tifffile.imwrite(
                folder / "data" / f"{field}.tif", rng.integers(9, 999, SHAPE, np.uint16)
            )
        rows.append((value.format(**names, name=name, base=path.name, field=field), names["group"]))
    if rng.random() < 0.3:
        (path.parent / "Results.csv").write_text("Area,X,Y\n5,1,2\n6,30,4\n7,9,50\n")

    conditions = pd.DataFrame(rng.permutation(sorted(set(rows))), columns=[key, "Treatment"])
    metadata = folder / rng.choice(["m.csv", "data/m.csv", "m.xlsx"])
    if metadata.suffix == ".xlsx":
        conditions.to_excel(metadata, index=False)
    else:
        conditions.to_csv(metadata, index=False, sep=rng.choice([",", ";", "\t"]))
    can_be_joined = not (
        (key == "folder" and "/" not in layout)
        or (key in ("Well", "File Name") and "well" not in layout)
    )
    return truth, metadata, can_be_joined


@pytest.mark.parametrize("seed", range(60))
def test_exactly_those_cells_and_conditions_or_a_refusal(tmp_path, seed):
    truth, metadata, can_be_joined = write_experiment(tmp_path, np.random.default_rng(seed))
    try:
        outlines = read(tmp_path / "data", metadata=metadata)
    except es.InputError:
        assert not can_be_joined
        return
    assert outlines.skipped.empty
    assert set(outlines.table["source"]) == set(truth)
    for name, (rings, group) in truth.items():
        own = outlines[outlines.table["source"] == name]
        found = np.array([own[at] for at in own.table["area"].argsort()], object)
        boxes = [[[ring.min(axis=0), ring.max(axis=0)] for ring in each] for each in (found, rings)]
        assert np.array(boxes[0], float) == pytest.approx(np.array(boxes[1]), abs=1)
        given = set(own.table["treatment"].fillna("none"))
        if given != {group}:  # then the table is ambiguous, and that must have been said
            assert (given, can_be_joined) == ({"none"}, False)
            assert "have no row" in " ".join(outlines.notes)
