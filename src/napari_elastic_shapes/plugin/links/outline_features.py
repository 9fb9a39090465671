"""The features of an outlines layer: ours, which we rewrite, and the user's, which we keep."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Shapes

from ...io.polygons import plain_value
from ...measures.columns import column_names, measure_columns
from ...study.derived.columns import shown_results
from ...study.derived.distances import outlier_scores
from ...study.derived.further import Contents
from ...study.model.cell import EXCLUDE
from ...study.model.source import Source
from ...study.model.tables import flags_of
from ...study.study import Study

ID = "outline_id"  # the feature that ties a row to a cell: rows shift, and labels get copied
OWN_COLUMNS = "elastic_shapes_columns"  # metadata: the features that are ours to rewrite
TEXT_COLUMNS = ("flags", "decision", "analysis")


def whole_numbers(features: pd.DataFrame, column: str) -> list[int | None]:
    if column not in features or features[column].dtype.kind not in "iuf":
        return [None] * len(features)
    values = features[column]
    if values.dtype.kind != "f" and not values.hasnans:
        return values.tolist()
    return [int(value) if pd.notna(value) and value % 1 == 0 else None for value in values]


def user_columns(layer: Shapes) -> list[Any]:
    features = layer.features
    ours = {ID, *layer.metadata.get(OWN_COLUMNS, ())}
    if "label" in features and None not in whole_numbers(features, "label"):
        ours.add("label")
    return [name for name in features if name not in ours]


def changed_features(
    layer: Shapes,
    source: Source,
    keys: Sequence[int | None],
    earlier: Collection[Any],
    leave_out: Collection[str],
) -> dict[int, dict[str, Any]]:
    """The rows that the user has changed. `earlier` are the columns that they had last time."""
    names = [name for name in user_columns(layer) if str(name) not in leave_out]
    if not names and not earlier:
        return {}
    rows = layer.features[names].to_dict("records") or [{}] * len(keys)
    dropped = {str(name) for name in earlier if name not in layer.features}
    changed = {}
    for key, given in zip(keys, rows, strict=False):
        if key is None:
            continue
        known = source.features.get(key, {})
        row = {name: value for name, value in known.items() if name not in dropped}
        for name, value in given.items():
            value = plain_value(value)
            if value is not None or str(name) in row:
                row[str(name)] = value
        if row != known:
            changed[key] = row
    return changed


def with_study_features(
    features: pd.DataFrame,
    source: Source,
    keys: Mapping[int, int],
    leave_out: Collection[str],
) -> pd.DataFrame:
    """`features` with the user's own values, from the study, in the rows of `keys` (by row)."""
    names: dict[str, None] = {}
    for key in keys.values():
        names |= dict.fromkeys(source.features.get(key, ()))
    changed = {}
    by_text = {str(name): name for name in features}
    for name in {**dict.fromkeys(by_text), **names}:
        if name in leave_out or name == ID:
            continue
        column = features.get(by_text.get(name, name))
        before = [None] * len(features) if column is None else list(map(plain_value, column))
        values = list(before)
        for row, key in keys.items():
            values[row] = source.features.get(key, {}).get(name)
        if values != before or column is None:
            is_category = column is not None and column.dtype == "category"
            kind = "category" if is_category else None
            changed[by_text.get(name, name)] = pd.Series(values, features.index, kind)
    return pd.DataFrame(dict(features.items()) | changed, features.index)


def _result_columns(study: Study, source: Source, keys: Sequence[int]) -> pd.DataFrame:
    """Only results that are of this source's cells, so that none is taken for theirs."""
    table = pd.DataFrame(index=pd.RangeIndex(len(keys)))
    if study.distances is not None and not study.distances.rows.keys().isdisjoint(keys):
        scores = outlier_scores(study.document, study.distances)
        table["outlier_score"] = [scores.get(key, np.nan) for key in keys]
    excluded = [source.cells[key].decision == EXCLUDE for key in keys]
    outdated = []
    for result in shown_results(study.results):
        rows = result.columns.index.get_indexer(keys)
        if (rows < 0).all():
            continue
        rows[excluded] = -1
        for name, column in result.columns.items():
            table[name] = column.array.take(rows, allow_fill=True)
            if isinstance(column.dtype, pd.CategoricalDtype):  # plotters take 0 for none, not NaN
                none = 0 if name == "cluster" else ""
                table[name] = table[name].cat.add_categories(none).fillna(none)
        outdated.append(not study.results.is_current(type(result.inputs)))
    if outdated:
        table["analysis"] = "outdated" if any(outdated) else "current"
    return table


def own_features(study: Study, source: Source, keys: Sequence[int]) -> pd.DataFrame:
    """Our columns, with a row for each key."""
    outlines = study.listing.by_source[source]
    rows = []
    for key in keys:
        cell, outline = source.cells[key], outlines.get(key)
        row: dict[str, Any] = {"label": cell.label, **source.identity(cell.place)}
        if outline is None:
            row |= {"area": np.nan, "perimeter": np.nan, "flags": "no outline"}
        else:
            row |= outline.sizes | {"flags": flags_of(source, cell, outline)}
        rows.append(row | {"decision": cell.decision} | study.document.lineage.columns_of(key))
    table = pd.DataFrame(rows, columns=None if rows else ["label", "frame"])
    for name in next(iter(source.frame_conditions.values()), ()):
        table[name] = [source.user_values(source.cells[key]).get(name) for key in keys]
    for name, value in source.conditions.items():
        if value is not None:
            table[name] = pd.Categorical([value] * len(keys))
    for name, column in _result_columns(study, source, keys).items():
        table[name] = column
    # Plotters take a column of text for an axis, and a category for a colour.
    return table.astype({name: "category" for name in TEXT_COLUMNS if name in table})


def measure_features(
    study: Study, source: Source, keys: Sequence[int], taken: Collection[Any]
) -> pd.DataFrame:
    """The measures by key, under names that are not `taken`."""
    outlines = study.listing.by_source[source]
    outlined = [key for key in keys if key in outlines]
    columns = measure_columns([outlines[key] for key in outlined], [*taken, *source.conditions])
    columns = columns.set_axis(pd.Index(outlined, int))
    intensities = study.known_intensities()
    if source.nuclei is not None or intensities.records:
        further = Contents.of(study.document, outlined, images=False).with_intensities(intensities)
        names = column_names([*taken, *source.conditions], further.table)
        columns = columns.join(further.table.rename(columns=names))
    return columns.reindex(keys)


def release_overwritten(layer: Shapes, keys: Sequence[int | None], shown: pd.DataFrame) -> None:
    """A measure's column becomes the user's once they put their own values in it."""
    rows = shown.index.get_indexer([key or 0 for key in keys])
    if len(rows) != len(layer.features):
        return
    for name in set(shown) & set(layer.features) & set(layer.metadata.get(OWN_COLUMNS, ())):
        now, before = layer.features[name][rows >= 0], shown[name].to_numpy()[rows[rows >= 0]]
        if now.dtype.kind != "f" or not np.array_equal(now, before, equal_nan=True):
            layer.metadata[OWN_COLUMNS].remove(name)


def show_own_features(layer: Shapes, own: pd.DataFrame) -> None:
    """Rewrite our columns, and leave the user's alone even if they have the same names."""
    theirs = user_columns(layer)
    ours = [name for name in own if name not in theirs]
    kept = {name: each for name, each in layer.features.items() if name in (*theirs, *ours, ID)}
    features = pd.DataFrame(kept | {name: own[name].array for name in ours}, layer.features.index)
    layer.metadata[OWN_COLUMNS] = [*ours, ID]
    first = [name for name in ("label", "frame") if name in features]
    layer.features = features[first + [name for name in features if name not in first]]
