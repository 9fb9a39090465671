import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.workers.finished import Finished

from helpers import blob
from stained_cells import write_fields

PATIENCE = 120
LOCAL_WORKER = "--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
COMMAND = "from napari_elastic_shapes.cli.main import main; main()"
IN_PYTHON = """
import sys
import numpy as np
import napari_elastic_shapes as es

outlines = es.read_outlines("in.csv")
np.save("d.npy", es.distance_matrix(outlines, metric="rigid", scheduler=sys.argv[1]))
"""


@contextmanager
def python(*arguments, log):
    with (
        Path(log).open("w") as stream,
        subprocess.Popen([sys.executable, *arguments], stderr=stream) as child,
    ):
        try:
            yield child
        finally:
            child.kill()


def wait_for(text, file, child):
    deadline = time.monotonic() + PATIENCE
    while not (Path(file).exists() and text in Path(file).read_text()):
        assert child.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def scheduler(tmp_path, monkeypatch, rng):
    """The process and the address of a scheduler without workers."""
    monkeypatch.chdir(tmp_path)
    es.write_outlines([blob(rng, 20) for _ in range(70)], "in.csv")
    options = "--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    module = "-m", "distributed.cli.dask_scheduler"
    with python(*module, *options, "--scheduler-file=s.json", log="scheduler.log") as child:
        wait_for("\n}", "s.json", child)
        yield child, json.loads(Path("s.json").read_text())["address"]


@pytest.mark.slow
def test_python_says_that_it_waits_and_goes_on_when_a_worker_comes(scheduler):
    _, address = scheduler
    with python("-c", IN_PYTHON, address, log="run.log") as run:
        wait_for("Waiting for Dask workers", "run.log", run)
        with python("-m", "distributed.cli.dask_worker", address, *LOCAL_WORKER, log="worker.log"):
            assert run.wait(PATIENCE) == 0
    assert len(Path("run.log").read_text().splitlines()) == 1
    expected = es.distance_matrix(es.read_outlines("in.csv"), metric="rigid")
    assert (np.load("d.npy") == expected).all()


@pytest.mark.parametrize("ending", ["kill", "terminate"])
@pytest.mark.slow
def test_a_lost_scheduler_is_one_error(scheduler, ending):
    process, address = scheduler
    arguments = "matrix", "in.csv", "-o", "d.zarr", "--metric", "rigid", "--scheduler", address
    with python("-c", COMMAND, *arguments, log="run.log") as run:
        wait_for("Waiting for Dask workers", "run.log", run)
        getattr(process, ending)()
        assert run.wait(PATIENCE) == 2
    _, after_waiting = Path("run.log").read_text().split("`dask worker`...\n")
    assert after_waiting.startswith("Error: The connection to the Dask scheduler was lost.")
    assert len(after_waiting.splitlines()) == 1


def test_a_command_outlasts_a_killed_worker_and_is_resumed(scheduler, command, rng):
    _, address = scheduler
    write_fields(rng, count=12)
    arguments = "measure", "cells", "--images", "raw", "--nuclei", "nuclei"
    on_cluster = *arguments, "-o", "cluster.csv", "--scheduler", address
    worker = "-m", "distributed.cli.dask_worker", address, "--nthreads=1", *LOCAL_WORKER
    kept = Path(os.environ["ELASTIC_SHAPES_RESUME"])
    whole_files = "*/[!.]*.finished"  # a file is hidden while it is being written

    def finished(at_least, run):
        while len(found := set(kept.glob(whole_files))) < at_least:
            assert run.poll() is None
            time.sleep(0.005)
        return found

    with python(*worker, log="one.log") as victim, python(*worker, log="other.log") as other:
        for log, child in ("one.log", victim), ("other.log", other):
            wait_for("Registered to", log, child)
        with python("-c", COMMAND, *on_cluster, log="run.log") as run:
            finished(2, run)
            victim.kill()
            finished(14, run)
        first = {path: path.stat().st_ino for path in kept.glob(whole_files)}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Finished, "clear", lambda _: None)
            assert command(*on_cluster)[0] == 0
    assert {path: path.stat().st_ino for path in first} == first  # none was written again
    assert len(list(kept.glob(whole_files))) == 3 * 12
    assert command(*arguments, "-o", "threads.csv")[0] == 0
    assert Path("cluster.csv").read_bytes() == Path("threads.csv").read_bytes()
