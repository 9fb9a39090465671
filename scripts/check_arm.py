"""Run the engine on an emulated ARM processor, and compare its distances with this one's.

It needs Debian with Python's minor version the same as the project's, and the package qemu-user.
Nothing is installed: an ARM Python is unpacked into a scratch folder. It takes several minutes.
"""

import os
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
DISTANCES = """
import platform, sys
import numpy as np
import napari_elastic_shapes as es

outlines = np.load(sys.argv[1])
distances = [
    es.distance(a, b, n_points=count)
    for count in (None, 100, 300)
    for a, b in zip(outlines[::2], outlines[1::2])
]
np.save(sys.argv[2], distances)
print(len(distances), "distances on", platform.machine())
"""


def run(*command, **options):
    subprocess.run([str(part) for part in command], check=True, **options)


def unpack_python(folder):
    state, cache, system = folder / "state", folder / "cache", folder / "system"
    for each in state / "lists" / "partial", cache / "archives" / "partial":
        each.mkdir(parents=True)
    (state / "status").touch()
    settings = {
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": cache,
        "Dir::Cache::archives": cache / "archives",
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    run(*apt, "update")
    run(*apt, "install", "--download-only", "--no-install-recommends", "python3", "libstdc++6")
    for package in cache.rglob("*.deb"):
        run("dpkg-deb", "--extract", package, system)
    return system


def install_packages(target):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target]
    wanted = [f"{name}=={version(name)}" for name in ("numba", "llvmlite", "numpy", "tqdm")]
    platforms = [f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 35)]
    run(*pip, "--only-binary=:all:", *platforms, *wanted)
    run(*pip, ROOT)


def synthetic_outlines(count=100):
    """From nearly round to deeply lobed."""
    rng, angles = np.random.default_rng(0), np.arange(100) * 2 * np.pi / 100
    orders = np.arange(2, 12)[:, None]
    outlines = []
    for depth in np.linspace(0.02, 0.6, count):
        waves = rng.normal(0, depth / orders) * np.cos(orders * angles + rng.uniform(0, 7, (10, 1)))
        outlines.append((np.exp(waves.sum(axis=0)) * [np.cos(angles), np.sin(angles)]).T)
    return outlines


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        system, packages, outlines = unpack_python(folder), folder / "packages", folder / "in.npy"
        install_packages(packages)
        np.save(outlines, synthetic_outlines())
        run(sys.executable, "-c", DISTANCES, outlines, folder / "here.npy")
        environment = os.environ | {"PYTHONPATH": str(packages), "PYTHONHOME": str(system / "usr")}
        # The emulator shows this computer's processor to LLVM, which must not compile for that.
        environment |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "+neon"}
        python = "qemu-aarch64", "-cpu", "neoverse-n1", "-L", system, system / "usr/bin/python3"
        run(*python, "-c", DISTANCES, outlines, folder / "arm.npy", env=environment)
        here, arm = np.load(folder / "here.npy"), np.load(folder / "arm.npy")
    gap = np.abs(here - arm).max()
    print(f"{(here == arm).sum()} of {len(here)} have the same bits. The largest gap is {gap:.1e}.")
    sys.exit(int(not gap < 1e-6))


if __name__ == "__main__":
    main()
