"""Reading and measuring on Dask gives what threads give, and resumes."""

import os
import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import annotated
import numpy as np
import pandas as pd
import pytest
import tifffile
from distributed.protocol.pickle import dumps

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis import survey
from napari_elastic_shapes.io.batch import each_file
from napari_elastic_shapes.measures import registry
from napari_elastic_shapes.outlines import extract, tiles
from napari_elastic_shapes.study.derived import intensities
from napari_elastic_shapes.workers import team

from helpers import blob, cell_image, write_cells, write_tiff
from stained_cells import stained, write_fields


class Client:
    """Stands in for Dask's: each job is copied as Dask would, and runs on another thread."""

    status = "running"

    def __init__(self):
        self.pool = ThreadPoolExecutor(1, "remote")

    def nthreads(self):
        return {"worker": 1}

    def submit(self, function, *arguments, pure):
        sent = dumps(arguments)
        future = self.pool.submit(lambda: pickle.loads(dumps(function(*pickle.loads(sent)))))
        future.release = future.cancel
        return future


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    client = Client()
    yield client
    client.pool.shutdown()


@pytest.fixture
def calls(monkeypatch):
    """Each reading, tracing and measuring, and whether a worker did it."""
    made = []

    def watch(module, name):
        function = getattr(module, name)

        def watched(*arguments, **keywords):
            made.append((name, threading.current_thread().name.startswith("remote")))
            return function(*arguments, **keywords)

        monkeypatch.setattr(module, name, watched)

    watch(each_file, "read_file")
    watch(extract, "objects_in")
    watch(registry, "Geometry")
    watch(intensities, "measure_patch")
    return made


def opened(*arguments, **keywords):
    with warnings.catch_warnings(action="ignore"):
        study = es.Study.open(*arguments, **keywords)
        return study, study.table


def assert_same(one, other):
    pd.testing.assert_frame_equal(one[1], other[1], check_exact=True)
    assert [(each, each.code) for each in one[0].notes] == [(n, n.code) for n in other[0].notes]
    pd.testing.assert_frame_equal(one[0].outlines.skipped, other[0].outlines.skipped)
    for ours, theirs in zip(one[0].outlines, other[0].outlines, strict=True):
        assert (ours == theirs).all()
    assert one[0].input_files() == other[0].input_files()


def kept_files():
    return sorted(Path(os.environ["ELASTIC_SHAPES_RESUME"]).glob("*/*"))


def test_workers_read_and_measure_everything(client, calls, rng):
    write_fields(rng)
    files = {"images": "raw", "nuclei": "nuclei", "spacing": (0.5, 0.3)}
    found = opened("cells", scheduler=client, **files)
    assert {name for name, _ in calls} == {"read_file", "objects_in", "Geometry", "measure_patch"}
    assert all(is_remote for _, is_remote in calls)
    assert_same(found, opened("cells", **files))
    assert not kept_files()


def test_a_folder_of_all_kinds_of_file(client, rng):
    for name in "coco_masks", "via_csv", "yolo", "geoparquet", "overlay", "tps", "npz":
        Path("mixed", name).mkdir(parents=True)
        getattr(annotated, name)(Path("mixed", name))
    Path("mixed/set").mkdir()
    annotated.ome_set(Path("mixed/set"), [[annotated.LABELS] * 2])
    write_tiff("mixed/movie.tif", np.stack([cell_image(rng, 3) > 0] * 2), pixel_size=0.5)
    write_tiff("mixed/photo.tif", rng.poisson(90, (40, 40)))
    write_cells("mixed/points.csv", [(20 * blob(rng), {"dose": each}) for each in (1, np.nan)])
    Path("mixed/damaged.tif").write_bytes(b"II*\0 and no more")
    assert_same(opened("mixed", scheduler=client), opened("mixed"))


@pytest.mark.parametrize("options", [{}, {"tile": (64, 64), "compression": "zlib"}])
def test_a_slide_goes_tile_by_tile(client, calls, rng, monkeypatch, options):
    monkeypatch.setattr(tiles, "SLIDE_PIXELS", 10_000)
    monkeypatch.setattr(tiles, "TILE", 80)
    field = stained(rng, 24)
    tifffile.imwrite("cells.tif", field.cells, **options)
    tifffile.imwrite("image.tif", field.image[0], **options)
    monkeypatch.setattr(extract, "is_light", lambda read: team.is_light(read) or pytest.fail("big"))
    found = opened("cells.tif", images="image.tif", scheduler=client)
    assert calls.count(("objects_in", True)) == 3 * 5
    assert {name for name, is_remote in calls if not is_remote} == {"read_file"}
    assert_same(found, opened("cells.tif", images="image.tif"))


def interrupt(client, stage_to_stop, after):
    def stopping(stage, done, total):
        if stage == stage_to_stop and done >= after:
            raise es.Cancelled

    with pytest.raises(es.Cancelled):
        es.Study.open("cells", images="raw", scheduler=client, progress=stopping)
    client.pool.submit(int).result()


def test_resuming_repeats_only_what_is_unfinished_changed_or_damaged(client, calls, rng, caplog):
    write_fields(rng, count=5)
    interrupt(client, "Measuring the images", 1)
    measured = len(kept_files()) - 5
    assert 1 <= measured < 5
    calls.clear()
    found = opened("cells", images="raw", scheduler=client)
    assert calls == [("measure_patch", True)] * (5 - measured)
    assert "To resume" in caplog.messages[0]
    assert caplog.messages[1].startswith("Resuming")
    assert_same(found, opened("cells", images="raw"))

    interrupt(client, "Measuring the images", 0)
    damaged, *_ = kept_files()
    damaged.write_bytes(damaged.read_bytes()[:-40])
    for path in sorted(Path("cells").iterdir())[:2]:
        tifffile.imwrite(path, 2 * tifffile.imread(path))
    calls.clear()
    found = opened("cells", images="raw", scheduler=client)
    assert calls.count(("read_file", True)) in (2, 3)  # the damaged one may be of a changed file
    assert_same(found, opened("cells", images="raw"))


def test_other_settings_resume_nothing(client, rng):
    write_fields(rng)
    interrupt(client, "Measuring the images", 0)
    assert_same(opened("cells", scheduler=client, spacing=2), opened("cells", spacing=2))


def test_workers_without_the_files_leave_them_to_the_client(client, rng, monkeypatch, caplog):
    write_fields(rng)
    version = "napari_elastic_shapes.disk.versions.version_of"
    monkeypatch.setattr(version, lambda *_: "")
    assert_same(opened("cells", images="raw", scheduler=client), opened("cells", images="raw"))
    (message,) = caplog.messages
    assert "Workers need the files under the same paths" in message


def test_a_run_goes_on_if_nothing_can_be_kept(client, rng, monkeypatch, caplog):
    write_fields(rng)
    Path("file").touch()
    monkeypatch.setenv("ELASTIC_SHAPES_RESUME", "file/folder")
    assert_same(opened("cells", scheduler=client), opened("cells"))
    (message,) = caplog.messages
    assert "Set ELASTIC_SHAPES_RESUME" in message


def test_a_large_analysis_is_the_same(client, rng, monkeypatch):
    monkeypatch.setattr(survey, "EXACT_UP_TO", 30)
    write_cells("cells.csv", [(20 * blob(rng, 30), {}) for _ in range(50)])
    tables = [es.Study.open("cells.csv").analyse(scheduler=way).table for way in (client, None)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_saved_study_is_not_measured_again(client, calls, rng):
    write_fields(rng)
    study, _ = opened("cells", images="raw", nuclei="nuclei", spacing=0.5)
    study.edit(study.ids[3], 9 * blob(rng, roughness=0.05) + [30, 210])
    study.delete(study.ids[1])
    table = study.table
    study.save("s.elshapes")
    calls.clear()
    pd.testing.assert_frame_equal(opened("s.elshapes")[1], table, check_exact=True)
    assert not calls
    larger = opened("s.elshapes", spacing=1)[1]
    np.testing.assert_allclose(larger["length"], 2 * table["length"])
