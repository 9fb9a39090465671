"""The way from masks to a report needs only what a plain `pip install` brings."""

import subprocess
import sys
from importlib.metadata import packages_distributions, requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

JOB = """
import sys
from importlib.machinery import PathFinder

class Hiding(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        return None if name in sys.argv[1:] else super().find_spec(name, path, target)

sys.meta_path[sys.meta_path.index(PathFinder)] = Hiding
from napari_elastic_shapes.cli.main import main

contents = "--images stained/images --nuclei stained/nuclei"
design = "--metadata stained/conditions.csv --group condition --block day"
for command in [
    "sample stained",
    f"repair stained/cells {contents} -o repaired",
    f"report stained/cells {contents} {design} -o results",
]:
    try:
        main(command.split())
    except SystemExit as end:
        assert not end.code, command
"""


def installed_with(name):
    """The names of a distribution and of all that it depends on, without its extras."""
    seen, waiting = set(), [(name, "")]
    while waiting:
        name, extra = waiting.pop()
        if (name, extra) in seen:
            continue
        seen.add((name, extra))
        for needed in map(Requirement, requires(name) or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                waiting += [(needed.name, each) for each in ("", *needed.extras)]
    return {canonicalize_name(name) for name, _ in seen}


def test_from_masks_to_a_report(tmp_path):
    needed = installed_with("napari-elastic-shapes")
    assert needed.isdisjoint({"pyqt6", "distributed", "pyarrow", "anndata", "bioio"})
    hidden = [
        module
        for module, owners in packages_distributions().items()
        if needed.isdisjoint(map(canonicalize_name, owners))
    ]
    assert "pytest" in hidden

    job = subprocess.run(
        [sys.executable, "-c", JOB, *hidden], cwd=tmp_path, capture_output=True, text=True
    )
    assert job.returncode == 0, job.stderr
    assert "brighter at the edge" in (tmp_path / "results/report.html").read_text("utf-8")
    assert (tmp_path / "results/tables.xlsx").exists()
