"""This code against the last release, which is taken from git.

They take turns, so that both meet the same load. Name the parts to run: pairs, steps, first_minute,
misses, report and whole. The last takes the release half an hour.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import accuracy
import common

RELEASE = "aad1aff"
# It answers each line of input with the value of that expression.
SERVANT = """
import json, sys, time, timeit
import numpy as np, napari_elastic_shapes as es
kinds = {}
def load(name, path):
    kinds[name] = list(np.load(path).values())
def a_call(work, number):
    return timeit.timeit(work, number=number) / number
for line in sys.stdin:
    print(json.dumps(eval(line)), flush=True)
"""
# It takes a folder from `common.plate` through the steps that are named, and times each.
STEPS = """
import json, os, resource, shutil, sys, time, warnings
import napari_elastic_shapes as es
warnings.simplefilter("ignore")
folder, *steps = sys.argv[1:]
warm = es.Study.open(folder + "/masks/field0000.tif", images=folder + "/images")
warm.table, warm.queue(), es.distance(*warm.outlines[:2])
del warm
seconds, said = {}, ""
for step in steps:
    start = time.perf_counter()
    if step.startswith("open"):
        images = folder + "/images" if step == "open with images" else None
        study = es.Study.open(folder + "/masks", images=images, metadata=folder + "/fields.csv")
    elif step == "report":
        study.report(folder + "/report", "group", block="day", force=True)
    else:
        len(study.table if step == "table" else study.queue())
    seconds[step] = time.perf_counter() - start
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
if "report" in steps:
    analysis = study.analyse()
    said = str(analysis)
    if os.environ["TABLE"]:
        shutil.copy(folder + "/report/cells.csv", os.environ["TABLE"])
print(json.dumps([len(study.ids), seconds, memory, said]))
"""
FIRST_MINUTE = """
import sys, warnings, napari_elastic_shapes as es
warnings.simplefilter("ignore")
study = es.Study.open(sys.argv[1], images=sys.argv[2])
study.table, study.queue()
"""


class Version:
    def __init__(self, source):
        self.environment = os.environ | {"PYTHONPATH": str(source)}
        self._servant = subprocess.Popen(
            [sys.executable, "-c", SERVANT],
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self.ask("es.__file__").startswith(str(source))

    def ask(self, expression):
        print(expression, file=self._servant.stdin, flush=True)
        return json.loads(self._servant.stdout.readline())

    def run(self, script, *arguments, **variables):
        command = [sys.executable, "-c", script, *arguments]
        return subprocess.check_output(command, env=self.environment | variables, text=True)

    def steps(self, cells, *steps, table=""):
        """The number of cells, each step's seconds, the peak memory and a report's answer."""
        return json.loads(self.run(STEPS, common.plate(cells), *steps, TABLE=str(table)))


def share(name, outlines, versions, folder):
    np.savez(folder / "outlines.npz", *outlines)
    for version in versions:
        version.ask(f"load({name!r}, {str(folder / 'outlines.npz')!r})")


def compare(what, times, unit="ms"):
    """`times` has a row for each turn. The ratio is the median of the turns'."""
    scale = 1e3 if unit == "ms" else 1
    shown = (f"{scale * value:.3g} {unit}" for value in np.median(times, axis=0))
    common.row(what, *shown, f"{np.median(np.divide(*np.transpose(times))):.2f}")


def pairs(versions, folder):
    for name, outlines in accuracy.collections().items():
        share(name, outlines[:: max(len(outlines) // 60, 1)][:60], versions, folder)
        count = min(len(outlines), 60)
        matrix = f"es.distance_matrix(kinds[{name!r}], workers=1)"
        ask = f"a_call(lambda: {matrix}, 1) / {count * (count - 1) // 2}"
        times = [[version.ask(ask) for version in versions] for _ in range(9)][1:]
        compare(f"A pair in a matrix, one thread: {name}", times)


def steps(versions, folder):
    def timed(what, cells, steps, counted):
        runs = [[each.steps(cells, *steps) for each in versions] for _ in range(3)]
        times = [[sum(map(run[1].get, counted)) / run[0] for run in turn] for turn in runs]
        compare(f"{what}, for each of {runs[0][0][0]:,} nuclei", times)

    timed("Extraction and shape measures", 6000, ["open", "table"], ["open", "table"])
    timed("First queue, with images", 6700, ["open with images", "queue"], ["queue"])


def report(versions, folder):
    files = [folder / "release.csv", folder / "now.csv"]
    runs = [
        version.steps(12_000, "open", "report", table=file)
        for version, file in zip(versions, files, strict=True)
    ]
    compare(f"The report on {runs[0][0]:,} nuclei", [[run[1]["report"] for run in runs]], "s")
    old, new = map(pd.read_csv, files)
    assert old.columns.isin(new.columns).all()
    for name in "map_1", "map_2", "mode_1", "outlier_score":
        print(f"{name}: rank correlation {abs(old[name].corr(new[name], 'spearman')):.3f}")
    print(pd.crosstab(old["cluster"], new["cluster"]), *(run[3] for run in runs), sep="\n\n")


def whole(versions, folder):
    runs = [each.steps(100_000, "open", "table", "queue", "report") for each in versions]
    for step in runs[0][1]:
        compare(f"{runs[0][0]:,} nuclei: {step}", [[run[1][step] for run in runs]], "s")
    compare("… all four steps", [[sum(run[1].values()) for run in runs]], "s")
    compare("… peak memory", [[run[2] / 1e9 for run in runs]], "GB")


def first_minute(versions, folder):
    files = [common.data("stardist", f"{name}2d.tif") for name in ("mask", "img")]

    def cold_and_warm(version):
        cache = tempfile.mkdtemp(dir=folder)

        def run(script):
            return common.seconds(lambda: version.run(script, *files, NUMBA_CACHE_DIR=cache))

        cold = run(FIRST_MINUTE)
        run(FIRST_MINUTE + "es.distance(*study.outlines[:2])")  # which completes the cache
        return cold, run(FIRST_MINUTE)

    times = np.array([[cold_and_warm(version) for version in versions] for _ in range(3)])
    compare("A new process, one mask, its table and queue: nothing compiled", times[..., 0], "s")
    compare("… with the cache", times[..., 1], "s")
    ratios = np.median(times[..., 0] / times[..., 1], axis=0)
    common.row("… the first ÷ the second", *(f"{ratio:.2f}" for ratio in ratios), "")


def misses(versions, folder):
    """On the pairs of `accuracy.py`, whose exhaustive distances it has kept."""
    columns = [f"{a}, {b}" for a in ("Mean", "Above 4%", "Worst") for b in ("release", "now")]
    common.heading("Excess over exhaustive", "Shapes", "Pairs", *columns)
    for name, outlines in accuracy.collections().items():
        pairs, best = accuracy.yardstick(name, outlines)
        share(name, outlines, versions, folder)
        work = f"[es.distance(kinds[{name!r}][i], kinds[{name!r}][j]) for i, j in {pairs.tolist()}]"
        excess = 100 * ([each.ask(work) for each in versions] / best - 1)
        means, worst = ([f"{v:.2f}%" for v in f(excess, axis=1)] for f in (np.mean, np.max))
        common.row(name, len(pairs), *means, *(excess > 4).sum(axis=1), *worst)


def main():
    common.describe_machine()
    parts = {part.__name__: part for part in (pairs, steps, first_minute, misses, report, whole)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(
            ["git", "archive", RELEASE, "-o", folder / "r.tar"], cwd=common.ROOT, check=True
        )
        subprocess.run(["tar", "-xf", "r.tar"], cwd=folder, check=True)
        versions = Version(folder / "src"), Version(common.ROOT / "src")
        common.heading("Speed", "What", "Release", "Now", "Release ÷ now")
        for part in sys.argv[1:] or parts:
            parts[part](versions, folder)


if __name__ == "__main__":
    main()
