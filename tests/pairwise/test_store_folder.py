import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zarr
from zarr.codecs import Crc32cCodec

import napari_elastic_shapes as es

from helpers import blob

RIGID = "matrix", "in.csv", "-o", "d.zarr", "--metric", "rigid"

PAUSING_RUN = """
import napari_elastic_shapes as es

def pause(stage, done, total):
    if done > 3000:
        print("paused", flush=True)
        input()

es.distance_matrix(es.read_outlines("in.csv"), metric="rigid", output="d.zarr", progress=pause)
"""


@pytest.fixture
def expected(command, rng):
    es.write_outlines([blob(rng, 20) for _ in range(130)], "in.csv")
    return es.distance_matrix(es.read_outlines("in.csv"), metric="rigid")


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.mark.slow
def test_a_second_run_is_refused_until_the_first_is_killed(command, expected):
    before = set(Path().iterdir())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PAUSING_RUN], **pipes) as first:
        try:
            assert first.stdout.readline().strip() == b"paused"
            begun = contents("d.zarr")
            for options in [], ["--force", "--reflection"]:
                status, _, err = command(*RIGID, *options)
                assert (status, "Another run is writing d.zarr" in err) == (2, True)
            assert contents("d.zarr") == begun
        finally:
            first.kill()
    assert command(*RIGID)[0] == 0
    assert (zarr.open_array("d.zarr")[:] == expected).all()
    assert set(Path().iterdir()) == before | {Path("d.zarr")}
    assert {entry.name for entry in Path("d.zarr").iterdir()} == {"zarr.json", "c"}


def without_names(text):
    description = json.loads(text)
    del description["attributes"]["names"]
    return json.dumps(description)


@pytest.mark.parametrize(
    "damage", [None, lambda text: "", lambda text: text[:50], lambda text: "{}", without_names]
)
def test_force_replaces_a_store_with_damaged_metadata(command, expected, damage):
    assert command(*RIGID, "--reflection")[0] == 0
    description = Path("d.zarr/zarr.json")
    if damage is None:
        description.unlink()
    else:
        description.write_text(damage(description.read_text()))
    status, _, err = command(*RIGID)
    assert (status, "--force" in err) == (2, True)
    assert command(*RIGID, "--force")[0] == 0
    assert (zarr.open_array("d.zarr")[:] == expected).all()


@pytest.mark.parametrize("kind", ["notes", "image", "image in our tiles", "group", "store + notes"])
def test_force_spares_any_other_folder(command, expected, rng, kind):
    folder = Path("d.zarr")
    if kind == "group":
        zarr.create_group(folder)
    elif kind.startswith("image"):
        codec = "auto" if kind == "image" else Crc32cCodec()
        zarr.create_array(folder, data=rng.random((99, 99)), chunks=(64, 64), compressors=codec)
        (folder / "zarr.json").unlink()
    else:
        if kind == "store + notes":
            assert command(*RIGID)[0] == 0
            (folder / "zarr.json").unlink()
        folder.mkdir(exist_ok=True)
        (folder / "notes.txt").write_text("Dish 3 dried out.")
    before = contents(folder)
    status, _, err = command(*RIGID, "--force")
    assert (status, "not a matrix of elastic-shapes" in err) == (2, True)
    assert contents(folder) == before


@pytest.mark.skipif(sys.platform == "win32", reason="making links needs special rights")
def test_a_link_to_a_store_shares_its_lock(tmp_path, rng):
    shapes = [blob(rng, 20) for _ in range(3)]
    refusals = []

    def run_again(stage, done, total):
        if not refusals:
            (tmp_path / "link.zarr").symlink_to(tmp_path / "d.zarr")
            with pytest.raises(es.InputError, match="Another run") as refusal:
                es.distance_matrix(shapes, metric="rigid", output=tmp_path / "link.zarr")
            refusals.append(refusal)

    matrix = es.distance_matrix(
        shapes, metric="rigid", output=tmp_path / "d.zarr", progress=run_again
    )
    assert refusals
    assert np.isfinite(matrix[:]).all()


def test_force_keeps_a_matrix_that_holds_a_file_of_the_users(command, expected):
    assert command(*RIGID)[0] == 0
    Path("d.zarr/notes.txt").write_text("mine")
    before = contents("d.zarr")
    status, _, said = command(*RIGID, "--reflection", "--force")
    assert (status, "notes.txt" in said, contents("d.zarr")) == (2, True, before)
