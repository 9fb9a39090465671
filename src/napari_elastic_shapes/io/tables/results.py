"""Matrices and tables on disk, each with the settings that made it."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ...disk.writing import check_writable, replacing
from ...settings import Comparison
from ..saved.archive import made_by
from . import anndata_file, workbook
from .spreadsheet import as_text, csv_file, write_square, write_table


def provenance_of(
    extraction: Mapping[str, Any], comparison: Comparison | None = None
) -> dict[str, Any]:
    compared = {} if comparison is None else {"comparison": asdict(comparison)}
    return {**made_by(), "extraction": dict(extraction), **compared}


def sidecar_of(path: Path) -> Path:
    return Path(f"{path}.json")


def check_result(path: Path, force: bool) -> None:
    if path.suffix.lower() == anndata_file.SUFFIX:
        anndata_file.require_anndata()
    check_writable(path, force)
    check_writable(sidecar_of(path), force)


def write_sidecar(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(sidecar_of(path)) as scratch:
        scratch.write_text(json.dumps(content, indent=1), encoding="utf-8")


def write_long(stream: TextIO, matrix: Iterable[np.ndarray], names: Sequence[str]) -> None:
    """A row for each pair, once."""
    writer, safe = csv.writer(stream, lineterminator="\n"), [as_text(name) for name in names]
    writer.writerow(["a", "b", "distance"])
    for at, row in enumerate(matrix):
        later = zip(safe[at + 1 :], row[at + 1 :].tolist(), strict=True)
        writer.writerows((safe[at], *entry) for entry in later)


def write_matrix(
    path: Path,
    matrix: Iterable[np.ndarray],
    names: Sequence[str],
    provenance: Mapping[str, Any],
    long: bool = False,
) -> None:
    """NPY, whose names go in the sidecar, or CSV. Call `check_result` first."""
    if path.suffix.lower() == ".npy":
        with replacing(path) as scratch, scratch.open("wb") as binary:
            np.save(binary, np.asarray(matrix), allow_pickle=False)
        provenance = {**provenance, "names": list(names)}
    else:
        with csv_file(path) as stream:
            (write_long if long else write_square)(stream, matrix, names)
    write_sidecar(path, provenance)


def write_cell_table(path: Path, table: pd.DataFrame, provenance: Mapping[str, Any]) -> None:
    """As CSV, or as AnnData or a workbook if the path ends in .h5ad or .xlsx."""
    if path.suffix.lower() == anndata_file.SUFFIX:
        anndata_file.write_anndata(path, table, provenance)
        return
    if path.suffix.lower() == workbook.SUFFIX:
        workbook.write_workbook(path, {"table": table})
    else:
        with csv_file(path) as stream:
            write_table(stream, table)
    write_sidecar(path, provenance)
