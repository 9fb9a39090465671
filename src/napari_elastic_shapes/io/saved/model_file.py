"""A fitted model in a file. docs/reference/formats.md describes the format."""

import os
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ...analysis.model import ShapeModel
from ...analysis.modes import Modes
from ...curves.polygon import clean
from ...settings import Comparison
from ..file_errors import naming_file_in_errors
from .archive import read_archive, write_archive

SUFFIX, KIND, VERSION = ".elmodel", "elastic-shapes model", 1


def write_model(model: ShapeModel, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Save a model, without pickle. `force` overwrites a file that exists."""
    modes = model.modes
    arrays = {
        "mean": modes.mean,
        "explained": modes.explained,
        "deviations": modes.deviations,
        "scores": modes.scores,
        "directions": modes._directions,
        "centre": modes._centre,
    }
    arrays |= {f"representative_{k}": each for k, each in enumerate(model.representatives, 1)}
    content = {"comparison": asdict(model._settings), "clusters": len(model.representatives)}
    write_archive(Path(path), KIND, VERSION, content, arrays, force)


def read_model(path: str | os.PathLike[str]) -> ShapeModel:
    """Open a model that `write_model` or `elastic-shapes report` saved."""
    with naming_file_in_errors(Path(path)):
        manifest, arrays = read_archive(Path(path), KIND, VERSION)
        outlines = [arrays[f"representative_{k + 1}"] for k in range(manifest["clusters"])]
        for outline in arrays["mean"], *outlines:
            clean(outline, "One of its outlines")
        count, nodes = len(arrays["explained"]), len(arrays["mean"])
        modes = Modes(
            arrays["mean"],
            arrays["explained"],
            arrays["deviations"].reshape(count),
            arrays["scores"],
            np.ascontiguousarray(arrays["directions"].reshape(count, nodes), complex),
            arrays["centre"].reshape(2 * nodes),
        )
        return ShapeModel(modes, outlines, Comparison(**manifest["comparison"]))
