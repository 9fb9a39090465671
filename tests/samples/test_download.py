"""The download of the real nuclei, from a server on this computer with synthetic files."""

import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import tifffile

import napari_elastic_shapes as es
from napari_elastic_shapes.samples import nuclei

from helpers import cell_image


@pytest.fixture
def served(tmp_path, monkeypatch, rng):
    """The folder that is served."""
    folder = tmp_path / "served"
    folder.mkdir()
    labels = cell_image(rng).astype(np.uint16)
    tifffile.imwrite(folder / "mask2d.tif", labels)
    tifffile.imwrite(folder / "img2d.tif", rng.poisson(20 + 200 * (labels > 0)).astype(np.uint16))
    hashes = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in folder.iterdir()}
    monkeypatch.setattr(nuclei, "SHA256", hashes)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")

    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        monkeypatch.setattr(nuclei, "ADDRESS", f"http://127.0.0.1:{server.server_port}/")
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield folder
        server.shutdown()
        thread.join()


def test_it_downloads_once(served, tmp_path):
    truth = tifffile.imread(served / "mask2d.tif")
    es.write_sample("nuclei", tmp_path / "first")
    for file in list(served.iterdir()):
        file.unlink()
    folder = es.write_sample("nuclei", tmp_path / "second")
    assert np.array_equal(tifffile.imread(folder / "true_labels.tif"), truth)
    threshold = tifffile.imread(folder / "threshold_labels.tif")
    assert es.compare_segmentations(threshold, truth).attrs["f1"] == 1
    assert "Caicedo" in (folder / "README.md").read_text("utf-8")


def test_a_damaged_copy_is_downloaded_again(served):
    first = nuclei.load_nuclei()
    (nuclei.downloads_folder() / "img2d.tif").write_bytes(b"half a file")
    assert np.array_equal(nuclei.load_nuclei().image, first.image)


def test_wrong_bytes_are_not_kept(served):
    (served / "img2d.tif").write_text("<html>Please sign in</html>")
    with pytest.raises(es.InputError, match=r"downloaded file is not img2d\.tif.*sign in"):
        nuclei.load_nuclei()
    assert list(nuclei.downloads_folder().iterdir()) == []


def test_a_missing_file(served):
    (served / "mask2d.tif").unlink()
    with pytest.raises(es.InputError, match=r"the server refused \(404"):
        nuclei.load_nuclei()


def test_without_a_network_the_remedy_works(served, command, monkeypatch, tmp_path):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        monkeypatch.setattr(nuclei, "ADDRESS", f"http://127.0.0.1:{unanswered.getsockname()[1]}/")
        monkeypatch.setattr(nuclei, "TIMEOUT_SECONDS", 1)
        status, _, errors = command("sample", "nuclei")
        assert status == 2
        assert "there is no network" in errors
        assert f"put them in {nuclei.downloads_folder()}" in errors
        assert not (tmp_path / "nuclei").exists()

        for file in served.iterdir():
            (nuclei.downloads_folder() / file.name).write_bytes(file.read_bytes())
        assert command("sample", "nuclei")[0] == 0
