import signal
import subprocess
import sys
import threading
import time

import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.progress import Cancelled, interruptible

from helpers import blob

# One such pair takes many minutes, so no test here ends by finishing it.
ENDLESS = {"search": "exhaustive", "n_points": 2000}
COMMAND = """
import signal
from napari_elastic_shapes.cli.main import main

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
main()
"""


@pytest.fixture
def shapes(rng):
    shapes = [blob(rng) for _ in range(3)]
    es.distance_matrix(shapes, search="exhaustive", n_points=20)  # compiling cannot be stopped
    return shapes


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("workers", ["1", "2"])
@pytest.mark.slow
def test_ctrl_c_ends_the_command_within_a_pair(shapes, tmp_path, workers):
    es.write_outlines(shapes, tmp_path / "in.csv")
    options = "--search", "exhaustive", "--n-points", "2000", "--workers", workers
    arguments = sys.executable, "-c", COMMAND, "matrix", tmp_path / "in.csv", *options
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as child:
        try:
            assert any(line.startswith("Comparing") for line in child.stderr)
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            assert child.wait(20) == 130
            assert not child.stderr.read().strip()
        finally:
            child.kill()


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("job", ["matrix", "store", "forecast"])
def test_progress_cancels_within_a_pair(shapes, tmp_path, workers, job):
    calls = []

    def cancel_soon(stage, done, total):
        if not stage.startswith("Preparing"):
            calls.append((done, threading.current_thread()))
        if len(calls) == 4:
            raise Cancelled

    output = tmp_path / "d.zarr" if job == "store" else None
    outlines = shapes * 30 if job == "forecast" else shapes
    with pytest.raises(Cancelled):
        es.distance_matrix(
            outlines, workers=workers, output=output, progress=cancel_soon, **ENDLESS
        )
    assert set(calls) == {(0, threading.current_thread())}
    assert not any(each.name.startswith("elastic-shapes_") for each in threading.enumerate())


def test_a_single_match_can_be_stopped(shapes):
    def cancel():
        raise Cancelled

    with pytest.raises(Cancelled), interruptible(cancel):
        es.match(*shapes[:2], **ENDLESS)
