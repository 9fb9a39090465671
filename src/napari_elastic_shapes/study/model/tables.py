"""A study as tables."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ...analysis import contents
from ...analysis.shares import classes_last
from ...errors import InputError, some_of
from ...io.outline_files import failure_rows
from ...io.tables.results import provenance_of
from ...measures.columns import with_further, with_measures
from ...notes import Level, Note
from ...outlines.collection import (
    EMPTY_SKIPPED,
    EMPTY_TABLE,
    IDENTITY,
    Outlines,
    describe_skipped,
    table_of,
)
from ...outlines.findings import Findings, Found, measured_row
from ...outlines.outline import Outline, describe_flags, sizes_of, spacing_of
from ...report.sentences import counted
from ...settings import Comparison
from .cell import Cell
from .channels import ChannelMap
from .document import Document
from .doubts import notes_of
from .source import Source, Value, column_name
from .timing import interval_of

EDITED, REPAINTED = "edited by hand", "label repainted since"


def _in_column_order(document: Document, table: pd.DataFrame) -> pd.DataFrame:
    first = [name for name in document.column_order if name in table]
    return table[first + [name for name in table if name not in first]]


def _skipped(document: Document, sources: Iterable[Source]) -> list[Found]:
    objects = []
    for source in sources:
        for cell in source.ordered_cells():
            if not cell.deleted and (reason := cell.why_skipped(document.extraction)):
                row: dict[str, Any] = {"label": cell.label, **source.identity(cell.place)}
                if name := source.features.get(cell.key, {}).get("name"):
                    row["name"] = name
                objects.append(Found(row | {"source": source.name}, reason=reason))
    return objects


def skipped_table(document: Document) -> pd.DataFrame:
    objects = _skipped(document, document.compared) + failure_rows(document.failures)
    return table_of([found.row | {"reason": found.reason} for found in objects], EMPTY_SKIPPED)


def extraction_settings(document: Document) -> dict[str, Any]:
    """With the spacing that the user gave, or else that which all sources share."""
    spacings = {spacing_of(source.linear) for source in document.compared}
    shared = list(spacings.pop()) if len(spacings) == 1 and spacings != {(1, 1)} else None
    return {"spacing": shared, **asdict(document.extraction)}


def provenance(document: Document, comparison: Comparison | None = None) -> dict[str, Any]:
    """What to record beside a result."""
    record = provenance_of(extraction_settings(document), comparison) | document.origin.as_given()
    channels = ChannelMap.of(document).all_names()
    has_nuclei = any(source.nuclei for source in document.sources)
    if channels or has_nuclei:
        record["measuring"] = asdict(document.measuring) | {
            "channels": channels,
            "columns": list(contents.records_of(channels, has_nuclei)),
        }
    if document.lineage.movies:
        record["following"] = asdict(document.following) | {
            "intervals": {each.name: interval_of(each.sources) for each in document.lineage.movies}
        }
        if any(source.is_linked for source in document.sources):
            record["linking"] = asdict(document.linking)
    return record


def counted_outlines(document: Document, source: Source | None = None) -> Outlines:
    """What is compared of the cells that count, as copies that a user is free to change."""
    if source is None:
        outlines = document.counted_shapes()
    else:
        own = document.listing.by_source[source]
        outlines = {key: each for key, each in own.items() if document.counts(key)}
    findings = Findings(notes=notes_of(document), settings=extraction_settings(document))
    findings.inputs = document.input_files()
    for row, outline in zip(document.rows(outlines), outlines.values(), strict=True):
        findings.objects.append(Found(row, replace(outline, pixels=outline.pixels.copy())))
    findings.objects += _skipped(document, [source] if source else document.compared)
    findings.objects += [] if source else failure_rows(document.failures)
    collection = Outlines(findings)
    collection.table = classes_last(_in_column_order(document, collection.table))
    return collection


def cell_table(document: Document, keys: Iterable[int]) -> pd.DataFrame:
    """A row for each of these cells, indexed by its key."""
    keys, listing = list(keys), document.listing
    outlines = [listing.by_source[document.source_of(key)][key] for key in keys]
    sizes_of(outlines)  # together, which is faster
    rows = map(measured_row, document.rows(keys), outlines)
    table = _in_column_order(document, table_of(rows, {"source": str} | EMPTY_TABLE))
    table = table.rename(columns={"id": "input_id", "decision": "input_decision"})
    table.index = pd.Index(keys, dtype=int)
    table["id"] = pd.Series([listing.names[key] for key in keys], table.index, str)
    table["decision"] = pd.Series([document.cell(key).decision for key in keys], table.index, str)
    examples = [document.cell(key).example for key in keys]
    if any(examples):
        table = table.rename(columns={"example_of": "input_example_of"})
        table["example_of"] = pd.Series(examples, table.index, str)
    first = [name for name in ("id", *IDENTITY, "decision") if name in table]
    return table[first + [name for name in table if name not in first]]


def add_measures(document: Document, table: pd.DataFrame, further: pd.DataFrame) -> pd.DataFrame:
    """To a table that is indexed by key. `further` is from `Study.further`, here and below."""
    by_source = document.listing.by_source
    table = with_measures(table, [by_source[document.source_of(key)][key] for key in table.index])
    return classes_last(with_further(table, further.loc[table.index]))


def with_results(cells: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """Both side by side. A user's column that has a result's name is kept under another."""
    renamed = cells.rename(columns={name: f"input_{name}" for name in results})
    return renamed.reset_index(drop=True).join(results.reset_index(drop=True))


def result_table(document: Document, results: pd.DataFrame, further: pd.DataFrame) -> pd.DataFrame:
    """All that is known of the cells that have these `results`, which are by key."""
    table = with_results(cell_table(document, results.index), results).set_axis(results.index)
    return add_measures(document, table, further).reset_index(drop=True)


def whole_table(document: Document, further: pd.DataFrame) -> pd.DataFrame:
    """Every cell with an outline: those of the compared sources, then any others."""
    listing = document.listing
    others = [key for key in listing.names if key not in listing.outlines]
    table = cell_table(document, [*listing.outlines, *others])
    if others:
        table["compared"] = ~table.index.isin(others)
    return add_measures(document, table, further)


def flags_of(source: Source, cell: Cell, outline: Outline) -> str:
    """What a user should know about an outline, in words."""
    if cell.drawing is None or not source.has_labels:
        return ", ".join(filter(None, [cell.repair, describe_flags(outline.flags)]))
    return f"{EDITED}, {REPAINTED}" if cell.repainted else EDITED


def all_objects_table(
    document: Document, results: pd.DataFrame, further: pd.DataFrame
) -> pd.DataFrame:
    """Every object of the compared sources with what became of it, and `results` by key."""
    outlines = document.listing.outlines
    table = cell_table(document, outlines)
    table = table.rename(columns={name: f"input_{name}" for name in [*results, "flags"]})
    table["decision"] = table["decision"].replace("", "undecided")
    table["flags"] = [
        flags_of(document.source_of(key), document.cell(key), outline)
        for key, outline in outlines.items()
    ]
    others = []
    for source in document.compared:
        absent = [cell for cell in source.ordered_cells() if cell.key not in outlines]
        for cell, row in zip(absent, document.rows([cell.key for cell in absent]), strict=True):
            if cell.deleted:
                others.append(row | {"decision": "deleted"})
            else:
                reason = cell.why_skipped(document.extraction)
                others.append(row | {"decision": "skipped", "flags": reason})
    table = add_measures(document, table.join(results), further)
    table, rest = table.reset_index(drop=True), pd.DataFrame(others)
    # Column by column, as a copy of a million cells' whole table would fill the memory.
    columns = {}
    for name in dict.fromkeys([*table, *rest]):
        own = table.pop(name) if name in table else pd.Series(np.nan, range(len(outlines)))
        below = rest[name].tolist() if name in rest else [np.nan] * len(rest)
        columns[name] = pd.Series(own.tolist() + below)
    return pd.DataFrame(columns, copy=False)


def conditions_table(document: Document) -> pd.DataFrame:
    """A row a source."""
    rows, has_nuclei = [], any(source.nuclei for source in document.sources)
    for source in (source for source in document.sources if not source.is_placeholder):
        image = ", ".join(map(str, source.image.paths if source.image else ())) or None
        cells = len(document.listing.by_source[source])
        own = {"source": source.name, "cells": cells, "image_file": image}
        if has_nuclei:
            file = source.nuclei and (source.nuclei.path or source.path)
            own["nuclei_file"] = str(file) if file else None
        rows.append({**own, **source.conditions, **own})
    return table_of(rows, {"source": str, "cells": int, "image_file": str})


def nuclei_table(document: Document) -> pd.DataFrame:
    """A row a nucleus, with the id of its cell."""
    rows, names = [], document.listing.names
    for source in document.sources:
        if (pairing := document.pairing(source)) is None:
            continue
        for key, nuclei in [*pairing.held.items(), (None, pairing.without_cell)]:
            for nucleus in nuclei:
                outline = source.outline_of(nucleus, document.extraction)
                row = {
                    "source": source.name,
                    "label": nucleus.label,
                    **source.identity(nucleus.place),
                }
                y, x = outline.box.mean(axis=0)
                row |= {"cell": names.get(key or 0, ""), "in_no_cell": key is None}
                rows.append(row | {"area": outline.sizes["area"], "y": y, "x": x})
    kinds = {"source": str, "label": int, "frame": int, "cell": str, "in_no_cell": bool}
    return table_of(rows, kinds | dict.fromkeys(["area", "y", "x"], float))


def grouping_columns(sources: Iterable[Source]) -> list[str]:
    """The columns by which the cells of these sources could be grouped."""
    sources = list(sources)
    names: dict[str, None] = {}
    for source in sources:
        names |= dict.fromkeys(source.conditions)
    for source in sources:
        for columns in dict.fromkeys(map(tuple, source.features.values())):
            names |= dict.fromkeys(map(column_name, columns))
        for row in source.frame_conditions.values():
            names |= dict.fromkeys(row)
    if len(sources) > 1:
        names["source"] = None
    if len({source.folder() for source in sources}) > 1:
        names["folder"] = None
    if any(source.stack() or source.first_frame for source in sources):
        names["frame"] = None
    return list(names)


def values_in(source: Source, column: str) -> set[Value]:
    """Those that its cells have in one of the `grouping_columns`."""
    if column in source.conditions:
        return {source.conditions[column]}
    if column in ("source", "folder"):
        return {source.name if column == "source" else source.folder()}
    if column == "frame":
        return {source.identity(place)["frame"] for place in source.cells.places}
    return {source.user_values(cell).get(column) for cell in source.cells.values()}


def find_column(table: pd.DataFrame, name: str) -> str:
    """The column that the user means, whatever its case. One from the metadata comes first."""
    columns = {str(column).casefold(): column for column in table}
    wanted = name.strip().casefold()
    for spelling in f"metadata_{wanted}", wanted:
        if spelling in columns:
            return name if name in table and spelling == wanted else columns[spelling]
    known = ", ".join(list(columns)[:30])
    raise InputError(
        f"There is no column {name!r}. Give metadata= a table that has it, or choose from: {known}."
    )


def summary(document: Document) -> str:
    """How many outlines there are, and how many objects are excluded or skipped."""
    listing = document.listing
    text = counted(len(listing.outlines), "outline")
    if (images := sum(not source.is_placeholder for source in document.compared)) > 1:
        text += f" in {images:,} images"
    if excluded := len(listing.outlines) - len(document.counted()):
        text += f", {excluded} excluded"
    return f"{text}. {describe_skipped_objects(document)}".strip()


def describe_skipped_objects(document: Document) -> str:
    outlines = document.listing.by_source
    return describe_skipped(
        source.cells[key].why_skipped(document.extraction)
        for source in document.compared
        for key in sorted(source.cells.keys() - outlines[source].keys())
        if not source.cells[key].deleted
    )


def left_out(document: Document) -> list[Note]:
    names = [source.name for source in document.sources if not document.is_compared(source)]
    text = f"These sources of the study are not compared: {some_of(names)}."
    return [Note("not_compared", text, Level.REMARK)] if names else []
