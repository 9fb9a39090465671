import gc
import os
import shutil
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl
import tifffile

from helpers import blob, label_image, star

os.environ["NAPARI_CONFIG"] = ""  # or the viewer fixture wipes the user's own napari settings


def pytest_addoption(parser):
    if find_spec("pytest_xvfb") is None:  # as off Linux, where pytest would refuse its options
        for name in "xvfb_width", "xvfb_height", "xvfb_colordepth":
            parser.addini(name, "Not used without pytest-xvfb.")


def pytest_collection_finish(session):
    gc.freeze()  # the imported modules, which each collection of garbage would walk through
    if "PYTEST_XDIST_WORKER" in os.environ:  # each has a core, on which idle threads would spin
        threadpoolctl.threadpool_limits(1)


@pytest.fixture(autouse=True)
def recovery_folder(tmp_path_factory, monkeypatch):
    """In place of the user's own."""
    folder = tmp_path_factory.mktemp("recovery")
    monkeypatch.setenv("ELASTIC_SHAPES_RECOVERY", str(folder))
    monkeypatch.setenv("ELASTIC_SHAPES_RESUME", f"{folder}-resume")
    return folder


@pytest.fixture(autouse=True)
def downloads_folder(recovery_folder, monkeypatch):
    """In place of the user's own."""
    folder = recovery_folder.with_name(f"{recovery_folder.name}-downloads")
    monkeypatch.setenv("ELASTIC_SHAPES_DOWNLOADS", str(folder))
    return folder


@pytest.fixture
def downloaded_nuclei(downloads_folder):
    """The real files from StarDist's package. They pass the same check of hashes as a download."""
    images = distribution("stardist").locate_file("stardist/data/images")
    downloads_folder.mkdir()
    for name in "img2d.tif", "mask2d.tif":
        shutil.copyfile(images / name, downloads_folder / name)


@pytest.fixture
def rng():
    return np.random.default_rng(20250129)


@pytest.fixture(scope="session")
def data():
    """The folder of public data; docs/development.md says what it holds."""
    if not os.environ.get("ELASTIC_SHAPES_DATA"):
        pytest.skip("ELASTIC_SHAPES_DATA does not name a folder of public data")
    return Path(os.environ["ELASTIC_SHAPES_DATA"])


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `elastic-shapes` in an empty folder: (exit status, standard output, standard error)."""
    from napari_elastic_shapes.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def plate(tmp_path, rng):
    """A synthetic experiment: 3 cells in each of 4 dishes of 2 conditions, with raw images."""
    for condition, arms in ("control", 3), ("drug", 5):
        for dish in range(1, 5):
            labels = label_image([star(arms, count=150) + blob(rng) / 9 for _ in range(3)])
            for kind, name, pixels in [
                ("masks", f"f{dish}_cp_masks.tif", labels),
                ("raw", f"f{dish}.tif", rng.poisson(20 + 90 * (labels > 0)).astype(np.uint8)),
            ]:
                folder = tmp_path / kind / condition / f"dish{dish}"
                folder.mkdir(parents=True)
                tifffile.imwrite(folder / name, pixels)
    return tmp_path / "masks"
