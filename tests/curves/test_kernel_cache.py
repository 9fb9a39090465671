"""Trouble with numba and its cache costs only time."""

import os
import re
import runpy
import subprocess
import sys
import time

import numba
import numpy as np
import pytest
import tifffile

import napari_elastic_shapes as es
from napari_elastic_shapes.curves import kernel_cache
from napari_elastic_shapes.curves.kernels import jit
from napari_elastic_shapes.disk.processes import is_running

from helpers import SQUARE

KERNELS = """
from napari_elastic_shapes.curves.kernels.jit import kernel

@kernel
def scaled(number, by):
    return number * by

@kernel
def quintuple(number):
    return scaled(number, 2) + scaled(number, 3)
"""
# Permissions do not bind root, so the file system's refusals are simulated.
READ_ONLY = """
import tempfile
def refuse(*arguments, **keywords):
    raise PermissionError(13, "Permission denied")
tempfile.TemporaryFile = refuse
"""


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    """Use two small kernels as a new process would: what was said, and what was compiled."""
    path = tmp_path / "small.py"
    path.write_text(KERNELS)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        monkeypatch.setattr(kernel_cache, "_said", set())
        caplog.clear()
        kernels = runpy.run_path(str(path), run_name=__name__.partition(".")[0])
        assert kernels["quintuple"](7) == 35
        compiled = [sum(kernels[k].stats.cache_misses.values()) for k in ("quintuple", "scaled")]
        return caplog.messages, compiled

    return run


def test_a_kernel_is_compiled_once_for_all_constants_and_then_kept(run):
    assert run() == ([], [1, 1])
    assert run() == ([], [0, 0])


def test_plain_numba_takes_over_if_the_hook_fails(run, monkeypatch):
    monkeypatch.setattr(jit, "_without_constants", None)
    assert run() == ([], [1, 2])


def test_a_numba_of_other_internals_is_used_as_it_is(monkeypatch):
    class Opaque:
        __slots__ = ()

    monkeypatch.setattr(numba, "njit", lambda function, **options: Opaque())
    assert isinstance(jit.kernel(lambda: None), Opaque)


@pytest.mark.parametrize("trouble", ["read-only", "full"])
def test_a_cache_that_cannot_be_written_is_said_once(run, tmp_path, monkeypatch, trouble):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    def replace(source, target, original=os.replace):
        if str(target).endswith(".nbc"):
            raise OSError(28, "No space left on device")
        original(source, target)

    patch = ("os.replace", replace) if trouble == "full" else ("tempfile.TemporaryFile", refuse)
    monkeypatch.setattr(*patch)
    (line,), _ = run()
    assert line.startswith("Compiled code cannot be kept")
    assert "NUMBA_CACHE_DIR" in line
    assert not list(tmp_path.rglob("*.nb[ic]"))


def test_a_damaged_cache_is_replaced(run, tmp_path):
    run()
    (index,) = tmp_path.rglob("*quintuple*.nbi")
    (code,) = tmp_path.rglob("*scaled*.nbc")
    index.write_bytes(b"")
    code.write_bytes(code.read_bytes()[:500])
    (line,), compiled = run()
    assert ("cache of compiled code is damaged" in line, compiled) == (True, [1, 1])
    assert run() == ([], [0, 0])


def test_damaged_machine_code_is_never_run(run, tmp_path):
    run()
    (code,) = tmp_path.rglob("*quintuple*.nbc")
    content = code.read_bytes()
    code.write_bytes(content[:1024] + bytes(1024) + content[2048:])  # it still unpickles
    (line,), compiled = run()
    assert ("cache of compiled code is damaged" in line, compiled) == (True, [1, 0])


def test_outdated_code_is_never_run_after_a_process_was_stopped_while_saving(
    run, tmp_path, monkeypatch
):
    def replace(source, target, original=os.replace):
        if str(target).endswith(".nbc"):
            raise SystemExit
        original(source, target)

    def scaled():
        kernels = runpy.run_path(str(tmp_path / "small.py"), run_name=__name__.partition(".")[0])
        return kernels["scaled"]

    assert scaled()(1.5, 0.5) == 0.75
    monkeypatch.setattr(numba, "__version__", "the next")
    with monkeypatch.context() as stopping:
        stopping.setattr("os.replace", replace)
        with pytest.raises(SystemExit):
            scaled()(7, 2)
    again = scaled()
    assert again(7, 2) == 14
    assert sum(again.stats.cache_misses.values()) == 1


def in_new_process(script, folder, *arguments, **variables):
    ended = subprocess.run(
        [sys.executable, "-W", "error", "-c", script, *arguments],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), **variables},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert ended.returncode == 0, ended.stderr
    return ended


@pytest.mark.slow
def test_the_command_speaks_of_the_cache_only_when_it_needs_it(tmp_path):
    tifffile.imwrite(tmp_path / "labels.tif", np.pad(np.ones((9, 14), np.uint16), 5))
    main = "\nfrom napari_elastic_shapes.cli.main import main\nmain()"
    extract = "extract", "labels.tif"
    assert in_new_process(READ_ONLY + main, tmp_path, "--version").stderr == ""
    assert in_new_process(READ_ONLY + main, tmp_path, *extract).stderr.count("NUMBA_CACHE_DIR") == 1
    assert "Compil" not in in_new_process(main, tmp_path, *extract, NUMBA_DISABLE_JIT="1").stderr


@pytest.mark.slow
def test_a_distance_is_the_same_if_the_hook_fails_while_compiling(tmp_path):
    script = f"""
import napari_elastic_shapes as es
from napari_elastic_shapes.curves.kernels import jit
failures = []
jit._without_constants = lambda types: failures.append(types) or 1 / 0
print(es.distance({SQUARE.tolist()}, {(SQUARE * [1, 2]).tolist()}))
assert failures
"""
    assert float(in_new_process(script, tmp_path).stdout) == es.distance(SQUARE, SQUARE * [1, 2])


@pytest.mark.slow
def test_another_process_compiles_the_search_and_holds_nothing_up(tmp_path):
    script = """
import numpy as np, napari_elastic_shapes as es
from napari_elastic_shapes.curves.kernels import ahead, search
ahead.start_compiling()
square = es.extract_outlines(np.pad(np.full((9, 9), 2), 2))[0]
assert ahead._compiler.poll() is None
assert es.distance(square, square * [1, 2]) > 0.1
print(len(search.search_pairs.stats.cache_misses))
"""
    assert in_new_process(script, tmp_path).stdout.strip() == "0"


def test_the_table_and_the_queue_need_only_the_kernels_that_are_compiled_first(tmp_path):
    """Whatever is called with other types than those would be compiled again, in the foreground."""
    script = """
import numpy as np, napari_elastic_shapes as es
from numba.core.dispatcher import Dispatcher
from napari_elastic_shapes.curves.kernels import ahead, flat, pixels, resample, search, staircase
from napari_elastic_shapes.io.samples import sample_path
modules = flat, pixels, resample, search, staircase
kernels = [each for m in modules for each in vars(m).values() if isinstance(each, Dispatcher)]
ahead.start_compiling = lambda: None
ahead._compile_small_kernels()
before = [each.signatures for each in kernels]
study = es.Study.open(sample_path("cells_labels.tif"), images=sample_path("cells_image.tif"))
study.table, study.queue()
print(before == [each.signatures for each in kernels], search.search_pairs.signatures)
"""
    found = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert found.stdout.strip() == "True []", found.stderr


def compiler_left_by(ending, folder):
    """The mark of the compiler that a script starts, once that script has ended."""
    script = f"""
import os, psutil
from napari_elastic_shapes.curves.kernels import ahead
ahead.start_compiling()
compiler = psutil.Process().children()[0]
print(compiler.pid, int(compiler.create_time()), sep="-", flush=True)
{ending}
"""
    mark = in_new_process(script, folder).stdout.strip()
    assert re.fullmatch(r"\d+-\d+", mark)
    return mark


def test_no_compiler_is_left_when_a_program_ends(tmp_path):
    """It would write into the package's folder while that is upgraded or deleted."""
    assert not is_running(compiler_left_by("raise SystemExit", tmp_path))


def test_the_compiler_gives_up_when_its_program_is_killed(tmp_path):
    mark = compiler_left_by("os._exit(0)", tmp_path)
    while is_running(mark):
        time.sleep(0.05)
    assert not list(tmp_path.rglob("*search_pairs*"))
