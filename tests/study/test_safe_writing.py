"""No write loses anything: an input, another's file, or another save."""

import errno
import os
import shutil
import stat
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_elastic_shapes as es
from napari_elastic_shapes.progress import silent
from napari_elastic_shapes.study.storage.study_file import saving_job

from helpers import SQUARE, star, write_tiff

posix = pytest.mark.skipif(os.name != "posix", reason="links and modes as on Linux and macOS")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def inputs(command, labels):
    """In the working directory, with names that results have too."""
    for folder in "masks", "raw":
        Path(folder).mkdir()
    for name, own in ("a", labels), ("b", labels[::-1]):
        write_tiff(f"masks/{name}.tif", own)
        tifffile.imwrite(f"raw/{name}.tif", np.arange(own.size).reshape(own.shape) / 7)
    Path("groups.csv").write_text("file,drug\na,x\nb,y\n")
    es.write_outlines([9 * star(3), 9 * star(4)], "rois.zip")


@pytest.mark.parametrize(
    "line",
    [
        "report masks --metadata groups.csv --group drug -o .",
        "matrix masks --metadata groups.csv -o groups.csv",
        "extract masks --metadata groups.csv -o out.zip --table groups.csv",
        "extract rois.zip -o ./masks/../rois.zip",
        "repair masks --images raw -o raw",
        "train masks --metadata groups.csv --classes drug -o masks/a.tif",
        "classify masks --classifier groups.csv -o groups.csv",
        "extract s.elshapes -o groups.csv",
        "matrix s.elshapes --table s.elshapes",
    ],
)
def test_no_command_replaces_an_input(command, inputs, line):
    es.Study.open("masks", metadata="groups.csv").save("s.elshapes")
    before = contents(".")
    status, _, said = command(*line.split(), "--force")
    assert (status, contents(".")) == (2, before)
    assert "is one of the inputs" in said


@posix
def test_no_method_replaces_an_input(inputs):
    study, rois = es.Study.open("masks", images="raw"), es.Study.open("rois.zip")
    study.conditions_from_table("groups.csv")
    Path("link.elshapes").symlink_to("masks/b.tif")
    os.link("raw/b.tif", "twin.tif")
    before = contents(".")
    for write in [
        lambda: study.export_labels("a.tif", "raw/a.tif", force=True),
        lambda: study.export_labels("a.tif", "twin.tif", force=True),
        lambda: study.export_labels("a.tif", "masks/a.tif", force=True),
        lambda: study.save("link.elshapes", force=True),
        lambda: study.report(".", force=True),
        lambda: es.write_outlines(rois.outlines[:1], "rois.zip", force=True),
        lambda: es.write_outlines(es.read_outlines("rois.zip")[:1], "rois.zip", force=True),
    ]:
        with pytest.raises(es.InputError, match="is one of the inputs"):
            write()
    assert contents(".") == before


def test_a_report_deletes_only_what_an_earlier_one_wrote(inputs):
    study = es.Study.open("masks", metadata="groups.csv")
    study.configure(n_points=20, n_permutations=99)
    study.report("out", "drug")
    Path("out/hits.csv").write_text("mine")
    Path("out/tests.csv").write_text("changed by hand")
    assert Path("out/effects.csv").exists()
    with pytest.warns(UserWarning, match="not part of this report.*tests.csv, hits.csv"):
        study.report("out", "", force=True)
    assert not Path("out/effects.csv").exists()
    assert Path("out/hits.csv").read_text() == "mine"
    assert Path("out/tests.csv").read_text() == "changed by hand"


@pytest.mark.parametrize("shift", [(0, 0), (-35, 0)], ids=["neighbour", "border"])
def test_exporting_says_what_it_clips(tmp_path, shift):
    labels = np.pad(np.ones((20, 20), int), 30) * 5
    study = es.Study.from_labels({"a": labels})
    study.draw("a", 20 * SQUARE + [29.5, 40.5] + shift)
    assert study.table["area"].round().tolist() == [400, 400]
    words = "reaches beyond the image" if shift[0] else "overlaps cell 5, and keeps 220 of 400"
    with pytest.warns(UserWarning, match=words):
        study.export_labels("a", tmp_path / "out.tif")
    with pytest.warns(UserWarning, match=words):
        study.write_edits()


def test_of_two_simultaneous_saves_one_is_refused(study, tmp_path):
    path, outcomes = tmp_path / "s.elshapes", {}
    study.save(path)
    both_writing = threading.Barrier(2)

    def save(number):
        own = es.Study.open(path)
        own.exclude(number)
        try:
            own.save(path, progress=lambda *_: both_writing.wait(30))
            outcomes["saved"] = str(number)
        except es.InputError as error:
            outcomes["refused"] = own, str(error)

    threads = [threading.Thread(target=save, args=[number]) for number in (1, 2)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    table = es.Study.open(path).table
    assert table["id"][table["decision"] == "exclude"].tolist() == [outcomes["saved"]]
    loser, message = outcomes["refused"]
    assert loser.unsaved
    assert "under another name" in message
    assert [each.name for each in tmp_path.iterdir()] == ["s.elshapes"]


@pytest.mark.parametrize("saved_meanwhile", [False, True])
def test_restored_work_does_not_erase_a_later_save(study, tmp_path, saved_meanwhile):
    path, copy = tmp_path / "s.elshapes", tmp_path / "copy.elshapes"
    study.save(path)
    study.exclude(1)
    saving_job(study.document, copy, stands_in_for=(path, study.file.stamp_of(path)))(silent)
    if saved_meanwhile:
        other = es.Study.open(path)
        other.keep(2)
        other.save(path)
    restored, before = es.Study.of_file(copy, is_recovery=True), path.read_bytes()
    if saved_meanwhile:
        with pytest.raises(es.InputError, match="Something else has changed"):
            restored.save(path)
        assert path.read_bytes() == before
    else:
        restored.save(path)
        assert es.Study.open(path).table["decision"][0] == "exclude"


@posix
def test_saving_keeps_links_and_permissions(study, tmp_path):
    real, link = tmp_path / "store" / f"{'é' * 120}a.elshapes", tmp_path / "link.elshapes"
    assert len(os.fsencode(real.name)) == 250
    real.parent.mkdir()
    study.save(real)
    real.chmod(0o640)
    link.symlink_to(real)
    study.exclude(1)
    study.save(link)
    assert (link.is_symlink(), stat.S_IMODE(real.stat().st_mode)) == (True, 0o640)
    assert es.Study.open(real).table["decision"][0] == "exclude"
    real.chmod(0o440)
    before = contents(tmp_path)
    with pytest.raises(es.InputError, match="read-only"):
        study.save(link, force=True)
    assert contents(tmp_path) == before


@posix
def test_a_study_that_was_saved_through_a_link_moves_with_its_files(inputs):
    for folder in "home", "elsewhere/deep":
        Path(folder).mkdir(parents=True)
    shutil.move("masks", "home")
    shutil.move("raw", "home")
    Path("elsewhere/deep/link.elshapes").symlink_to(Path("home/s.elshapes").absolute())
    es.Study.open("home/masks", images="home/raw").save("elsewhere/deep/link.elshapes")
    shutil.move("home", "moved")
    assert (
        es.Study.open("moved/s.elshapes").image("a.tif") == tifffile.imread("moved/raw/a.tif")
    ).all()


def test_what_a_killed_save_left_is_cleared(study, tmp_path):
    script = (
        "import os, pathlib; from napari_elastic_shapes.disk.writing import replacing\n"
        "with replacing(pathlib.Path('s.elshapes')) as scratch:\n"
        "    scratch.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    (left,) = tmp_path.iterdir()
    shutil.copy(left, tmp_path / ".0a1b2c3d-s.elshapes")  # as release 0.2 named them
    (tmp_path / ".mine").touch()
    study.save(tmp_path / "s.elshapes")
    assert sorted(each.name for each in tmp_path.iterdir()) == [".mine", "s.elshapes"]


@posix
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_drive_without_locks_gives_a_warning(study, command, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="no file locks"):
        study.save("s.elshapes")
    with pytest.warns(UserWarning, match="no file locks"):
        stored = es.distance_matrix(study.outlines, output="d.zarr")
    assert (stored[:] == study.distance_matrix()).all()
    status, _, said = command("matrix", "s.elshapes", "-o", "e.zarr")
    assert (status, "no file locks" in said) == (0, True)
