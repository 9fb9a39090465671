import os
from pathlib import Path

import numpy as np
import pytest

os.environ["NAPARI_CONFIG"] = ""  # or the viewer fixture wipes the user's own napari settings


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
