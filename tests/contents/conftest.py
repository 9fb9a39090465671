import pytest

from stained_cells import stained


@pytest.fixture
def field(rng):
    return stained(rng)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
