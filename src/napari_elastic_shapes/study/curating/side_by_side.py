"""A study's label images, as curated, against another segmentation of them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from ...curation.comparison import MATCHED, MERGED, OUTCOMES, SPLIT, USUAL_OVERLAP, compare_scans
from ...errors import InputError
from ...outlines.findings import Scan
from ...outlines.label_image import Place, plane_identity
from ...outlines.outline import Outline
from ...outlines.region import Region
from ...progress import Progress
from ...report.sentences import counted
from ...settings import Comparison
from ..derived.results import Job
from ..edits.painting import EditedLabels
from ..model.document import Document
from ..model.source import Source
from ..model.steps import Step
from ..storage.opening import scan_labels


def curated_scan_job(document: Document, source: Source) -> Job[Scan]:
    """It gives a source's objects with their edits, and without the excluded ones."""
    edited = EditedLabels(source, document.extraction, keep_excluded=False)
    return lambda _: edited.scan()


def comparison_job(
    document: Document,
    source: Source,
    reference: Job[Scan],
    min_overlap: float,
    comparison: Comparison | None,
    workers: int | None = None,
) -> Job[pd.DataFrame]:
    own, linear, extraction = curated_scan_job(document, source), source.linear, document.extraction

    def work(progress: Progress) -> pd.DataFrame:
        scans = own(progress), reference(progress)
        return compare_scans(*scans, linear, min_overlap, extraction, comparison, workers, progress)

    return work


def keys_in(source: Source, table: pd.DataFrame) -> list[int | None]:
    """The cell of each row of a source's comparison; None for a missed object."""
    columns = [name for name in ("frame", "slice") if name in table]
    keys = {}
    for key, cell in source.cells.items():
        plane = plane_identity(cell.place, source.stack())
        keys[*(plane[name] for name in columns), cell.label] = key
    rows = table[[*columns, "label"]].fillna(0).itertuples(index=False, name=None)
    return [keys.get(row) for row in rows]


def counterpart_of(row: pd.Series, reference: Scan) -> tuple[Place, Region]:
    """The plane and the region of a row's object in the reference."""
    for place, plane in reference.planes.items():
        identity = plane_identity(place, reference.shape[:-2])
        if all(row[name] == index for name, index in identity.items()):
            return place, plane[row["reference"]]
    raise KeyError(row["reference"])


def unmatched_in(reference: Scan, table: pd.DataFrame) -> list[tuple[Place, Region]]:
    """The objects of the reference that are missed, merged or split."""
    columns = [name for name in ("frame", "slice") if name in table]
    rows = table.loc[table["outcome"] == MATCHED, [*columns, "reference"]]
    matched = set(rows.itertuples(index=False, name=None))
    unmatched = []
    for place, plane in reference.planes.items():
        identity = plane_identity(place, reference.shape[:-2])
        for label, region in plane.items():
            if (*(identity[name] for name in columns), label) not in matched:
                unmatched.append((place, region))
    return unmatched


def describe_outcome(outcome: str, parts: int, overlap: float) -> str:
    if outcome == MERGED:
        return f"{parts} cells in the reference"
    if outcome == SPLIT:
        return f"one of {parts} pieces of a cell in the reference"
    return f"only {overlap:.0%} overlap with the reference" if overlap else "not in the reference"


def disputes(document: Document, source: Source, table: pd.DataFrame) -> dict[Outline, str]:
    """The outlines that the reference disagrees with, and how."""
    outlines = document.listing.by_source[source]
    return {
        outlines[key]: describe_outcome(row.outcome, row.parts, row.overlap)
        for key, row in zip(keys_in(source, table), table.itertuples(), strict=True)
        if key is not None and key in outlines and row.outcome != MATCHED
    }


def disputing(document: Document, reference: Mapping[str, Any], progress: Progress) -> Step:
    """Mark the cells that disagree with other label images, which are given by source name."""
    if not isinstance(reference, Mapping):
        raise InputError('Give the reference by source name, such as {"well A1": labels}.')
    disputed: dict[Outline, str] = {}
    for name, labels in reference.items():
        source = document.source(name)
        scan = partial(scan_labels, labels, f"the reference for {name}", None)
        table = comparison_job(document, source, scan, USUAL_OVERLAP, None)(progress)
        disputed |= disputes(document, source, table)
    return marking(disputed)


def marking(disputed: Mapping[Outline, str]) -> Step:
    return Step(fields={"disputed": disputed}, needs_saving=False)


def describe_comparison(table: pd.DataFrame) -> str:
    if table.empty:
        return "Neither segmentation has any objects."
    counts = table["outcome"].value_counts()
    outcomes = ", ".join(f"{counts.get(outcome, 0):,} {outcome}" for outcome in OUTCOMES)
    text = f"F1 {table.attrs['f1']:.3f}: {outcomes}."
    if not counts.get(MATCHED, 0):
        text += " Nothing matches, so check that both show the same image."
    if table["distance"].notna().any():
        text += f" Matched shapes differ by a median distance of {table['distance'].median():.3f}."
    if table.attrs["specks"]:
        specks = counted(table.attrs["specks"], "speck")
        return f"{text} F1 includes the objects on the border, and {specks}."
    return f"{text} F1 includes the objects on the border."
