"""A table of cells as AnnData, for scanpy."""

import json
from collections.abc import Collection, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...disk.writing import replacing
from ...errors import InputError
from ...measures.columns import own_columns
from ...outlines.collection import SIZES

SUFFIX = ".h5ad"


def require_anndata() -> None:
    if find_spec("anndata") is None:
        raise InputError('AnnData needs a package that is missing. Run: pip install "anndata".')


def _storable(column: pd.Series) -> pd.Series:
    """HDF5 takes numbers, and text as categories; not a mixture, nor gaps among truth values."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return column
    if column.dtype.kind in "iuf":  # of pandas or Arrow, which may have gaps
        is_whole = column.dtype.kind != "f" and column.notna().all()
        if is_whole or not (column.abs() > 2**53).any() or column.dtype.kind == "f":
            kind = getattr(column.dtype, "numpy_dtype", float) if is_whole else float
            return pd.Series(column.astype(object).where(column.notna(), np.nan), dtype=kind)
    text = column.astype(object).map(str, na_action="ignore")
    names = text.dropna().unique().tolist()
    if isinstance(column.dtype, pd.CategoricalDtype):
        names = list(dict.fromkeys(map(str, column.cat.categories)))
    return text.astype(pd.CategoricalDtype(pd.Index(names, dtype=object)))


def _storable_name(name: str, taken: Collection[str]) -> str:
    """HDF5 takes a slash or a dot for a path, and AnnData keeps `_index` for itself."""
    name = name.replace("/", "_")
    while name in taken or name in ("_index", ".", ""):
        name = f"input_{name.lstrip('_')}"
    return name


def as_anndata(table: pd.DataFrame, provenance: Mapping[str, Any]) -> Any:
    """`X` has the measures that every cell has, as scanpy takes no gaps. The rest are in `obs`."""
    require_anndata()
    import anndata

    if "area" not in table:
        raise InputError("This table has no measures of cells for AnnData. Save it as .csv.")
    if "decision" in table:
        table = table[~table["decision"].isin(["exclude", "deleted", "skipped"])]
    further = provenance.get("measuring", {}).get("columns", ())
    measures = table[[*SIZES, *own_columns(table.columns, further)]].dropna(axis=1)
    others = table.drop(columns=[*measures, "id"], errors="ignore")
    columns: dict[str, pd.Series] = {}
    for name, column in others.items():
        columns[_storable_name(str(name), columns)] = _storable(column)
    obs = pd.DataFrame(columns)
    obs.index = pd.Index(list(map(str, table.get("id", table.index))), dtype=object)
    var = pd.DataFrame(index=pd.Index(measures.columns, dtype=object))
    data = anndata.AnnData(measures.to_numpy(float), obs, var)
    for name, stem in ("X_shape_map", "map"), ("X_shape_modes", "mode"):
        if len((places := table.filter(regex=rf"^{stem}_\d+$")).columns):
            data.obsm[name] = places.to_numpy(float, na_value=np.nan)
    data.uns["elastic_shapes"] = json.dumps(provenance)
    return data


def write_anndata(path: Path, table: pd.DataFrame, provenance: Mapping[str, Any]) -> None:
    data = as_anndata(table, provenance)
    with replacing(path) as scratch:
        data.write_h5ad(scratch, convert_strings_to_categoricals=False)
