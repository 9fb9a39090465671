"""The synthetic sample data that ships in the package."""

from importlib.resources import files
from pathlib import Path


def sample_path(name: str) -> Path:
    return Path(str(files("napari_elastic_shapes") / "sample_data" / name))
