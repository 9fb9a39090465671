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
