"""Tracks and intervals from other programs' files, and tracks for other programs."""

import numpy as np
import pandas as pd
import pytest
import tifffile
import zarr
from skimage.measure import find_contours

import napari_elastic_shapes as es

from helpers import write_tiff
from movies import (
    BLINKER,
    BORN,
    DAUGHTERS,
    FAMILY,
    MOTHER,
    WALKER,
    family,
    lineage,
    overlap,
    shuffled,
    write_frames,
)

PIXEL = 0.5
LIST = "1 0 7 0\n2 0 7 0\n3 0 3 0\n4 4 7 3\n5 4 7 3\n"


def cells_of(truth):
    return [(t, int(label)) for t, plane in enumerate(truth) for label in np.unique(plane)[1:]]


def write_trackmate(path, truth, with_outlines):
    """As TrackMate 7 does: in physical units, x first, outlines around the centre."""
    spots, edges, last = {}, {}, {}
    for number, (frame, label) in enumerate(cells_of(truth), start=100):
        mask = truth[frame] == label
        y, x = centre = np.argwhere(mask).mean(axis=0) * PIXEL
        around = (find_contours(mask)[0][:-1] * PIXEL - centre)[:, ::-1]
        roi = f'ROI_N_POINTS="{len(around)}">{" ".join(map(str, around.ravel()))}'
        spots[frame] = spots.get(frame, "") + (
            f'<Spot ID="{number}" FRAME="{frame}" POSITION_X="{x}" POSITION_Y="{y}" RADIUS="5" '
            f'VISIBILITY="1" {roi if with_outlines else ">"}</Spot>'
        )
        root = min(label, MOTHER)  # a whole family is one of TrackMate's tracks
        if before := last.get(label) or last.get(root):
            ends = (number, before) if frame % 2 else (before, number)  # either may be the source
            edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}"/>'.format(*ends)
            edges[root] = edges.get(root, "") + edge
        last[label] = number
    frames = "".join(
        f'<SpotsInFrame frame="{t}">{each}</SpotsInFrame>' for t, each in spots.items()
    )
    tracks = "".join(f'<Track TRACK_ID="{at}">{each}</Track>' for at, each in edges.items())
    shown = "".join(f'<TrackID TRACK_ID="{at}"/>' for at in edges)
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<TrackMate version="7.11.1">'
        f'<Model spatialunits="micron" timeunits="min"><AllSpots>{frames}</AllSpots>'
        f"<AllTracks>{tracks}</AllTracks><FilteredTracks>{shown}</FilteredTracks></Model>"
        f'<Settings><ImageData filename="m.tif" pixelwidth="{PIXEL}" pixelheight="{PIXEL}" '
        'nslices="1" timeinterval="2.5"/></Settings></TrackMate>'
    )
    return path


@pytest.fixture
def mixed(rng, tmp_path):
    labels = shuffled(family(), rng)
    write_tiff(tmp_path / "m.tif", labels)
    return labels


@pytest.mark.parametrize(
    ("columns", "first"),
    [
        (["frame", "label", "track", "parent"], 1),
        (["frame", "label", "TRACK_ID", "parent_track_id"], 11),
    ],
)
def test_a_table(mixed, tmp_path, columns, first):
    truth, shift = family(), first - 1
    rows = [
        [t, mixed[t][truth[t] == own][0], own + shift, MOTHER + shift if own in DAUGHTERS else None]
        for t, own in cells_of(truth)
    ]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "t.csv", index=False)
    study = es.Study.open(tmp_path / "m.tif")
    study.link(divisions=False)
    study.read_tracks(tmp_path / "t.csv")
    assert lineage(study.table, mixed, truth) == FAMILY
    assert study.table["track"].min() == first
    study.undo()
    assert not study.table["parent"].any()
    study = es.Study.open(tmp_path / "m.tif", tracks=tmp_path / "t.csv")
    study.save(tmp_path / "s.elshapes")
    assert lineage(es.Study.open(tmp_path / "s.elshapes").table, mixed, truth) == FAMILY


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.csv", "frame,label,speed\n0,1,3\n", "columns frame, label and track"),
        ("res_track.txt", "1 0 7 0\n2 0 seven 0\n", "Line 2 is not four whole numbers"),
        ("res_track.txt", "", "lists none of these cells"),
        ("t.xml", "<TrackMate><Model>", "XML is broken"),
        ("t.xml", "<TrackMate/>", "Use the Save button"),
        ("t.xml", "<!DOCTYPE a><TrackMate/>", "DOCTYPE"),
        ("t.xml", "<other/>", "not a file of TrackMate"),
    ],
)
def test_a_file_that_has_no_tracks(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    study = es.Study.from_labels({"m": family()})
    with pytest.raises(es.InputError, match=message):
        study.read_tracks(tmp_path / name)
    assert study.table["track"].equals(study.table["label"])


def test_a_stray_piece_in_a_challenge_frame_changes_no_track(tmp_path):
    truth = family()
    labels = truth.copy()
    labels[2, 60:64, 170:174] = WALKER
    write_frames(tmp_path, labels)
    (tmp_path / "res_track.txt").write_text(LIST)
    table = es.Study.open(tmp_path).table
    assert lineage(table, truth, truth) == FAMILY
    assert table["track"].equals(table["label"])


def test_the_challenges_list_for_a_stack(tmp_path):
    (tmp_path / "lineage.txt").write_text(LIST.replace("1 0 7 0", "1 0 7 1"))
    study = es.Study.from_labels({"m": family()})
    study.read_tracks(tmp_path / "lineage.txt")
    assert lineage(study.table, family(), family()) == FAMILY  # no track is its own parent


def test_trackmates_spots_on_masks(mixed, tmp_path):
    tracks = write_trackmate(tmp_path / "t.xml", family(), with_outlines=False)
    study = es.Study.open(tmp_path / "m.tif", tracks=tracks)
    assert lineage(study.table, mixed, family()) == FAMILY
    assert study.intervals == {"m.tif": 150}
    with pytest.raises(es.InputError, match=r"no outlines. Open the cells' masks"):
        es.Study.open(tracks)
    with pytest.raises(es.InputError, match=r"spots in t.xml lie alone in a cell"):
        es.Study.from_labels({"m": np.roll(family(), 40, axis=1)}).read_tracks(tracks)


def test_trackmates_outlines(tmp_path):
    truth = family()
    study = es.Study.open(write_trackmate(tmp_path / "t.xml", truth, with_outlines=True))
    assert lineage(study.table, truth, truth) == FAMILY
    areas = [np.sum(truth[frame] == label) * PIXEL**2 for frame, label in cells_of(truth)]
    np.testing.assert_allclose(study.table["area"], areas, rtol=0.01)
    walker = study.tracks.iloc[0]
    assert (walker["speed"], walker["unit"]) == (pytest.approx(5 * PIXEL / 150), "µm")


def write_zarr(path, labels):
    axes = [{"name": "t", "type": "time", "unit": "minute"}, {"name": "y"}, {"name": "x"}]
    scale = [{"type": "scale", "scale": [1.5, 1, 1]}]
    group = zarr.open_group(path, mode="w", zarr_format=2)
    group["0"] = labels
    group.attrs["multiscales"] = [
        {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": scale}]}
    ]


@pytest.mark.parametrize(
    ("name", "metadata", "seconds"),
    [
        ("m.tif", {"finterval": 90}, 90),
        ("m.tif", {"finterval": 1.5, "tunit": "min"}, 90),
        ("m.tif", {"finterval": 2, "tunit": "frame"}, None),
        ("m.tif", {}, None),
        ("m.ome.tif", {"TimeIncrement": 250, "TimeIncrementUnit": "ms"}, 0.25),
        ("m.ome.tif", {"Plane": {"DeltaT": [0, 4, 8, 12, 19, 23, 27, 31]}}, 4),
        ("m.zarr", None, 90),
    ],
)
def test_the_interval_of_a_file(tmp_path, name, metadata, seconds):
    if metadata is None:
        write_zarr(tmp_path / name, family())
    else:
        kind = {"ome": True} if "ome" in name else {"imagej": True}
        tifffile.imwrite(tmp_path / name, family(), metadata={"axes": "TYX", **metadata}, **kind)
    assert es.Study.open(tmp_path / name).intervals == {name: seconds}


def test_a_typed_interval_outranks_that_of_the_raw_image(tmp_path):
    metadata = {"axes": "TYX", "finterval": 7}
    tifffile.imwrite(tmp_path / "raw.tif", family() * 9, imagej=True, metadata=metadata)
    study = es.Study.open(write_tiff(tmp_path / "m.tif", family()), images=tmp_path / "raw.tif")
    for given, seconds in ("5 min", 300), (None, 7), (0.5, 0.5), ("1,5h", 5400):
        study.set_interval(given)
        assert study.intervals == {"m.tif": seconds}
    for wrong in "soon", -1, "5 µm", "1,500 s", True:
        with pytest.raises(es.InputError, match="such as 5 min"):
            study.set_interval(wrong)
    study.undo()
    study.save(tmp_path / "s.elshapes")
    assert es.Study.open(tmp_path / "s.elshapes").intervals == {"m.tif": 0.5}


def test_a_typed_interval_is_for_the_movies_that_state_none(tmp_path):
    for name, metadata in ("a.tif", {"finterval": 7}), ("b.tif", {}):
        tifffile.imwrite(
            tmp_path / name,
            family()[: 4 + len(metadata)],
            imagej=True,
            metadata={"axes": "TYX", **metadata},
        )
    study = es.Study.open(tmp_path, interval=60)
    assert study.intervals == {"a.tif": 7, "b.tif": 60}
    study.set_interval(9, "a.tif")
    assert study.intervals == {"a.tif": 9, "b.tif": 60}


def test_the_tracks_of_other_masks_are_refused(mixed, tmp_path):
    study = es.Study.open(tmp_path / "m.tif")
    study.link()
    study.export_tracks(tmp_path / "out")
    with pytest.raises(es.InputError, match="jumps to another cell"):
        study.read_tracks(tmp_path / "out/res_track.txt")
    assert lineage(study.table, mixed, family()) == FAMILY


def test_export_obeys_the_challenges_rules(mixed, tmp_path):
    study = es.Study.open(tmp_path / "m.tif")
    study.link()
    study.export_tracks(tmp_path / "out")
    masks = tifffile.imread(sorted((tmp_path / "out").glob("mask???.tif")))
    lines = {line[0]: line[1:] for line in np.loadtxt(tmp_path / "out/res_track.txt", int).tolist()}
    truth = family()
    assert masks.dtype == np.uint16
    assert ((masks > 0) == (truth > 0)).all()
    assert sorted(cells_of(masks)) == sorted(
        (t, label) for label, (first, last, _) in lines.items() for t in range(first, last + 1)
    )
    true = {label: truth[masks == label][0] for label in lines} | {0: 0}
    assert sorted(
        (true[label], first, true[parent]) for label, (first, _, parent) in lines.items()
    ) == [
        (WALKER, 0, 0),
        (BLINKER, 0, 0),
        (BLINKER, 4, BLINKER),  # the format's way to bridge a gap
        (MOTHER, 0, 0),
        *((daughter, BORN, MOTHER) for daughter in DAUGHTERS),
    ]
    with pytest.raises(es.InputError, match="exists"):
        study.export_tracks(tmp_path / "out")


def test_export_never_replaces_the_masks_that_were_read(tmp_path):
    write_frames(tmp_path, family())
    (tmp_path / "res_track.txt").write_text(LIST)
    with pytest.raises(es.InputError, match="input"):
        es.Study.open(tmp_path).export_tracks(tmp_path, force=True)
    assert (tmp_path / "res_track.txt").read_text() == LIST


def test_polygons_are_exported_as_masks_without_the_excluded(tmp_path):
    study = es.Study.open(write_trackmate(tmp_path / "t.xml", family(), with_outlines=True))
    study.exclude(study.table["id"][0], scope="track")
    study.export_tracks(tmp_path / "out")
    masks = tifffile.imread(sorted((tmp_path / "out").glob("*.tif")))
    truth = family()[:, : masks.shape[1], : masks.shape[2]]
    assert overlap(masks > 0, truth > WALKER) > 0.99


@pytest.mark.slow
def test_traccuracy_reads_the_export(mixed, tmp_path):
    loaders = pytest.importorskip("traccuracy.loaders")
    study = es.Study.open(tmp_path / "m.tif")
    study.link()
    study.export_tracks(tmp_path / "out")
    tracks = loaders.load_ctc_data(str(tmp_path / "out"), run_checks=True)
    cells = len(cells_of(family()))
    assert (len(tracks.nodes), len(tracks.edges)) == (cells, cells - 3)
    assert len(tracks.get_divisions()) == 1
