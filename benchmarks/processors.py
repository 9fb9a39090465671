"""The engine compiled for older processors, on the reference pairs."""

import os
import subprocess
import sys
import tempfile

import numpy as np

import napari_elastic_shapes as es

import common

TARGETS = {
    "this processor": {},
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"},
    "generic (SSE2 on x86)": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
}

if sys.argv[1:]:
    outlines, pairs, best = common.reference()
    excess = [es.distance(outlines[i], outlines[j], n_points=None) for i, j in pairs] / best - 1
    took = common.seconds(lambda: es.distance_matrix(outlines[::8], n_points=None, workers=1), 3)
    common.row(
        sys.argv[1],
        f"{took / (82 * 81 / 2) * 1e3:.2f}",
        f"{np.mean(excess):+.2%}",
        f"{excess.max():+.2%}",
    )
else:
    common.heading("Compiled for", "Target", "A pair, ms", "Mean excess", "Worst")
    for name, variables in TARGETS.items():
        with tempfile.TemporaryDirectory() as cache:
            fresh = {"NUMBA_CACHE_DIR": cache} if variables else {}
            subprocess.check_call(
                [sys.executable, __file__, name], env=os.environ | variables | fresh
            )
