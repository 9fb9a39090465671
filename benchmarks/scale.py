"""Large jobs. Name the parts to run: cluster, memory, million. The last takes half an hour.

The large inputs are synthetic: real cells, each stretched or bent at random.
"""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import napari_elastic_shapes as es

import common

COMMAND = Path(sys.executable).with_name("elastic-shapes")
TIMING = """
import resource, time, napari_elastic_shapes as es
def step(name, work):
    start = time.perf_counter()
    result = work()
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"| {name} | {(time.perf_counter() - start) / 60:.1f} | {memory:.1f} |", flush=True)
    return result
"""
FROM_FILES = """
study = step("read", lambda: es.Study.open("masks", images="images", metadata="fields.csv"))
cells = step("measure", lambda: len(study.table))
step("report", lambda: study.report("report", "group", block="day", force=True))
step(f"save the {cells:,} cells", lambda: study.save("plate.elshapes", force=True))
"""
REOPENING = """
from napari_elastic_shapes.measures import registry
from napari_elastic_shapes.study.derived import intensities
registry.Geometry = intensities.measure_patch = None  # so that it would fail if it measured
step("open the study again, with its table", lambda: es.Study.open("plate.elshapes").table)
"""


def synthetic_cells(count):
    rng, cells, path = (
        np.random.default_rng(0),
        common.reference()[0],
        common.output(f"{count}.txt"),
    )
    with path.open("w") as stream:
        for k in range(count):
            cell = cells[k % len(cells)] - cells[k % len(cells)].mean(axis=0)
            size, stretch = cell.std(), np.eye(2) + rng.normal(0, 0.12, (2, 2))
            bend = np.sin(cell @ rng.normal(0, 2 / size, (2, 2)) + rng.uniform(0, 7, 2))
            place = 250 * np.array(divmod(k, 300))  # so that many touch a neighbour
            np.savetxt(stream, cell @ stretch + 0.08 * size * bend + place, "%.2f")
            stream.write("\n")
    return path


def run(*arguments):
    """Seconds and peak megabytes of one command."""
    start = time.perf_counter()
    child, peak = psutil.Popen(arguments, stderr=subprocess.DEVNULL), 0
    while child.poll() is None:  # getrusage would count the memory of this process too
        peak = max(peak, child.memory_info().rss)
        time.sleep(0.01)
    assert child.returncode == 0
    return time.perf_counter() - start, peak / 1e6


def at_two_sizes(title, arguments):
    results = np.array([run(COMMAND, *arguments(count), "--force") for count in (2000, 20_000)])
    common.heading(title, "Outlines", "Seconds", "Peak memory, MB")
    for name, (seconds, memory) in zip(["2,000", "20,000"], results, strict=True):
        common.row(name, f"{seconds:,.0f}", f"{memory:,.0f}")
    common.row("Ratio", *(f"{ratio:.2f}" for ratio in results[1] / results[0]))


def memory():
    store = common.output("d.zarr")
    at_two_sizes(
        "A rigid matrix on disk, at 16 nodes so that it is quick",
        lambda count: [
            "matrix",
            synthetic_cells(count),
            *["--metric", "rigid", "--n-points", "16"],
            "-o",
            store,
        ],
    )
    shutil.rmtree(store)


def million():
    """From masks and images to the report; then the saved study, in another process."""
    folder = common.plate(1_000_000)
    common.heading("A million nuclei with one channel", "Step", "Minutes", "Peak memory so far, GB")
    for steps in FROM_FILES, REOPENING:
        subprocess.run([sys.executable, "-c", TIMING + steps], cwd=folder, check=True)


def cluster():
    from distributed import Client

    cells, results = common.osteosarcoma()[0], []
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        ways = [{"workers": 2}, {"scheduler": client}]
        for way in ways:
            es.distance_matrix(cells[:130], **way)  # every process loads the kernels
        times = [
            common.seconds(lambda w=w: results.append(es.distance_matrix(cells, **w))) for w in ways
        ]
        folder, tables = common.plate(100_000), []

        def measure(masks, **way):
            tables.append(es.Study.open(masks, images=folder / "images", **way).table)

        masks = sorted((folder / "masks").iterdir())[:16]
        for way in {}, {"scheduler": client}:
            measure(masks[:4], **way)
        reading = [common.seconds(lambda w=w: measure(masks, scheduler=w)) for w in (None, client)]
    assert (results[0] == results[1]).all()
    assert tables[2].equals(tables[3])
    common.heading("Dask", "Work", "Two threads, s", "Two Dask workers, s", "Throughput")
    rows = ("A matrix of 650 cells", times), (f"Measuring {len(tables[2]):,} nuclei", reading)
    for what, (threads, workers) in rows:
        common.row(what, f"{threads:.1f}", f"{workers:.1f}", f"{threads / workers:.0%}")


if __name__ == "__main__":
    common.describe_machine()
    for part in sys.argv[1:] or ["cluster", "memory", "million"]:
        {"cluster": cluster, "memory": memory, "million": million}[part]()
