"""The memory and time of reading large files, each in a process of its own.

python benchmarks/reading.py
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import napari_elastic_shapes as es

import common

OUTLINES = 100_000


def cells(vertices):
    """Synthetic outlines, spread over a slide."""
    rng = np.random.default_rng(0)
    angles = np.arange(vertices) * 2 * np.pi / vertices
    for _ in range(OUTLINES):
        radii = 8 + 2 * np.cos(3 * angles + rng.uniform(0, 7)) + rng.normal(0, 0.1, vertices)
        yield rng.uniform(1000, 9000, 2) + (radii * [np.cos(angles), np.sin(angles)]).T


def write_table(path, vertices, line):
    with path.open("w") as stream:
        stream.write("cell_id,x,y\n")
        for number, points in enumerate(cells(vertices), start=1):
            stream.writelines(line.format(number, x, y) for x, y in points.tolist())


def write_geojson(path, vertices):
    features = (
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [ring.round(2).tolist()]},
        }
        for ring in cells(vertices)
    )
    path.write_text("[" + ",".join(map(json.dumps, features)) + "]")


def measure(path):
    """Print the seconds, and the peak of memory above that before reading."""
    es.read_outlines  # noqa: B018 (it is imported on first use)
    idle = psutil.Process().memory_info().rss
    start = time.perf_counter()
    outlines = es.read_outlines(path)
    seconds = time.perf_counter() - start
    assert len(outlines) == OUTLINES
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the peak of the parent too
        peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    else:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak - idle]))


def main():
    common.describe_machine()
    files = {
        "CSV, 13 vertices, as Xenium writes": lambda path: write_table(
            path, 13, "c{:07}-1,{:.4f},{:.4f}\n"
        ),
        "CSV, 25 vertices, 2 decimals": lambda path: write_table(path, 25, "{},{:.2f},{:.2f}\n"),
        "CSV, 100 vertices, 2 decimals": lambda path: write_table(path, 100, "{},{:.2f},{:.2f}\n"),
        "GeoJSON, 25 vertices": lambda path: write_geojson(path, 25),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, write in files.items():
            path = Path(folder, "cells.csv" if name.startswith("CSV") else "cells.geojson")
            write(path)
            answer = subprocess.check_output([sys.executable, __file__, path])
            seconds, memory = json.loads(answer)
            size = path.stat().st_size
            print(
                f"{name}: {size / 1e6:.0f} MB in {seconds:.0f} s, with {memory / 1e6:.0f} MB, "
                f"{memory / size:.1f} times the file",
                flush=True,
            )


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
