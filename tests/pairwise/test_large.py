import errno
import subprocess
import sysconfig
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import zarr
from distributed import Client

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.curve_set import CurveSet
from napari_elastic_shapes.pairwise import cost, store, tiles
from napari_elastic_shapes.pairwise.distance_matrix import matrix_in_memory
from napari_elastic_shapes.settings import Comparison

from helpers import SQUARE, blob


@pytest.fixture(scope="module")
def shapes():
    rng = np.random.default_rng(5)
    return [blob(rng, 40) for _ in range(200)]


@pytest.fixture(scope="module")
def expected(shapes):
    return es.distance_matrix(shapes)


@pytest.fixture
def computed_tiles(monkeypatch):
    calls, original = [], tiles.compute_tile
    monkeypatch.setattr(tiles, "compute_tile", lambda *job: calls.append(1) or original(*job))
    return calls


def chunks(path):
    return [file for file in Path(path).glob("c/*/*") if file.name.isdigit()]


@pytest.mark.slow
def test_a_killed_command_resumes_to_the_same_bits(command, shapes, expected, computed_tiles):
    es.write_outlines(shapes, "in.csv")
    arguments = ["matrix", "in.csv", "-o", "d.zarr", "--workers", "1"]
    program = Path(sysconfig.get_path("scripts"), "elastic-shapes")
    with subprocess.Popen([program, *arguments]) as child:
        while len(chunks("d.zarr")) < 3:
            assert child.poll() is None
            time.sleep(0.01)
        child.kill()
    partial = zarr.open_array("d.zarr")[:]
    assert np.isnan(partial).any()
    assert ((partial == expected) | np.isnan(partial)).all()
    status, _, err = command(*arguments)
    assert (status, "about" in err) == (0, True)
    assert 0 < len(computed_tiles) <= 8
    assert (zarr.open_array("d.zarr")[:] == expected).all()

    assert "other settings" in command(*arguments, "--reflection")[2]
    es.write_outlines([*shapes[:-1], SQUARE], "in.csv", force=True)
    assert "other outlines" in command(*arguments)[2]
    assert (zarr.open_array("d.zarr")[:] == expected).all()
    assert command(*arguments, "--metric", "rigid", "--force")[0] == 0
    assert zarr.open_array("d.zarr")[0, 199] == es.distance(shapes[0], SQUARE, metric="rigid")


def test_tiles_that_a_reboot_damaged_are_never_read_and_are_redone(
    tmp_path, shapes, computed_tiles
):
    path = tmp_path / "d.zarr"
    whole = es.distance_matrix(shapes, metric="rigid", output=path)[:]
    assert (whole == es.distance_matrix(shapes, metric="rigid")).all()
    size = (path / "c/0/1").stat().st_size
    damage = {"0/1": bytes(size), "3/0": b"", "3/3": (path / "c/3/3").read_bytes()[:4096]}
    for name, content in damage.items():
        (path / "c" / name).write_bytes(content)
        with pytest.raises(ValueError, match=r"checksum|Stored|size|buffer"):
            zarr.open_array(path)[tuple(64 * int(index) for index in name.split("/"))]
    assert np.isnan(store.StoredMatrix(path)[0, 64])
    computed_tiles.clear()
    assert (es.distance_matrix(shapes, metric="rigid", output=path)[:] == whole).all()
    assert len(computed_tiles) == 3


def test_a_full_disk_loses_one_tile(command, shapes, monkeypatch, computed_tiles):
    es.write_outlines(shapes, "in.csv")
    arguments, original = (
        ["matrix", "in.csv", "-o", "d.zarr", "--metric", "rigid"],
        store._write_tile,
    )

    def filling(*given):
        if len(computed_tiles) == 5:
            raise OSError(errno.ENOSPC, "No space left on device")
        original(*given)

    monkeypatch.setattr(store, "_write_tile", filling)
    assert "No space left" in command(*arguments)[2]
    assert command(*arguments)[0] == 0
    assert len(computed_tiles) == 11
    assert (zarr.open_array("d.zarr")[:] == es.distance_matrix(shapes, metric="rigid")).all()


def test_another_folder_is_never_replaced(command):
    es.write_outlines([SQUARE], "in.csv")
    zarr.create_array("image.zarr", data=np.ones((2, 2)))
    assert (
        "not a matrix of elastic-shapes"
        in command("matrix", "in.csv", "-o", "image.zarr", "--force")[2]
    )
    assert zarr.open_array("image.zarr")[:].sum() == 4


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.slow
def test_a_cluster_gives_the_same_bits_although_a_worker_dies(command, shapes, expected):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        victims = [next(iter(client.cluster.workers.values())).pid]

        def killing(stage, done, total):
            if done and victims:
                psutil.Process(victims.pop()).kill()

        assert (
            matrix_in_memory(shapes, None, Comparison(), None, client, killing) == expected
        ).all()
        assert not victims
        assert (
            es.distance_matrix(shapes[:70], shapes[60:130], scheduler=client)
            == expected[:70, 60:130]
        ).all()
        es.write_outlines(shapes[:100], "in.csv")
        assert (
            command("matrix", "in.csv", "-o", "d.zarr", "--scheduler", client.scheduler.address)[0]
            == 0
        )
        assert (zarr.open_array("d.zarr")[:] == expected[:100, :100]).all()
    with pytest.raises(es.InputError, match="No Dask scheduler answers"):
        es.distance_matrix(shapes, scheduler="nonsense://")


def test_what_cannot_fit_is_refused_before_any_work(command, monkeypatch):
    monkeypatch.setattr(CurveSet, "distances", None)
    with pytest.raises(es.InputError, match=r"takes 8 TB.*d\.zarr.*nearest_neighbors"):
        es.distance_matrix([SQUARE] * 1_000_000)
    es.write_outlines([SQUARE] * 300, "in.csv")
    usage = cost.shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(cost.shutil, "disk_usage", lambda _: usage)
    assert (
        "needs 720 kB more, and its disk has 1 kB free"
        in command("matrix", "in.csv", "-o", "d.zarr")[2]
    )
    assert not Path("d.zarr").exists()
