"""Two segmentations of one image, object by object."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..outlines.extract import MASK_NOTE, scan_image
from ..outlines.findings import Scan
from ..outlines.label_image import LabelImage, plane_identity
from ..outlines.linking import Plane, overlaps
from ..outlines.outline import checked_spacing
from ..pairwise.live_distances import curves_of
from ..pairwise.threads import pair_distances
from ..progress import Progress, ProgressOption, reporting
from ..public import public
from ..settings import Comparison, Extraction, Option

OUTCOMES = MATCHED, MERGED, SPLIT, SPURIOUS, MISSED = (
    "matched",
    "merged",
    "split",
    "spurious",
    "missed",
)
USUAL_OVERLAP = 0.6
MIN_OVERLAP = Option(
    "Least overlap",
    "Two objects match if their intersection over union is above this. Above 0.5, neither a "
    "merged pair nor half a cell matches.",
    float,
    0.5,
    0.99,
)
COLUMNS = {
    "label": "Int64",
    "reference": "Int64",
    "outcome": str,
    "parts": int,
    "overlap": float,
    "distance": float,
}


def _compare_planes(own: Plane, reference: Plane, min_overlap: float) -> list[dict[str, Any]]:
    own_areas = {label: region.pixels.area() for label, region in own.items()}
    areas = {label: region.pixels.area() for label, region in reference.items()}
    best_for_own: dict[int, tuple[float, Any]] = {}
    best_for_reference: dict[int, float] = defaultdict(float)
    held_by_own, held_by_reference = defaultdict(list), defaultdict(list)
    host: dict[int, int] = {}
    for shared, other, label in overlaps(reference, own):
        overlap = shared / (own_areas[label] + areas[other] - shared)
        best_for_own[label] = max(best_for_own.get(label, (0.0, 0)), (overlap, other))
        best_for_reference[other] = max(best_for_reference[other], overlap)
        if shared > areas[other] / 2:
            held_by_own[label].append(other)
        if shared > own_areas[label] / 2:
            held_by_reference[other].append(label)
            host[label] = other

    rows, found = [], set()
    for label in own:
        overlap, other = best_for_own.get(label, (0.0, None))
        outcome, parts = SPURIOUS, 0
        if overlap > min_overlap:
            outcome, parts = MATCHED, 1
            found.add(other)
        elif len(held_by_own[label]) > 1:
            outcome, parts = MERGED, len(held_by_own[label])
            found.update(held_by_own[label])
        elif label in host and len(held_by_reference[host[label]]) > 1:
            other = host[label]
            shared = own[label].pixels.shared_with(reference[other].pixels)
            overlap = shared / (own_areas[label] + areas[other] - shared)
            outcome, parts = SPLIT, len(held_by_reference[other])
            found.add(other)
        row = {"label": label, "reference": other, "outcome": outcome}
        rows.append(row | {"parts": parts, "overlap": overlap})
    for other in reference:
        if other not in found:
            row = {"label": None, "reference": other, "outcome": MISSED}
            rows.append(row | {"parts": 0, "overlap": best_for_reference[other]})
    return rows


def with_scores(table: pd.DataFrame, reference_objects: int, specks: int) -> pd.DataFrame:
    """Put the scores in a comparison's `attrs`."""
    matched, objects = int((table["outcome"] == MATCHED).sum()), int(table["label"].notna().sum())
    both = objects + reference_objects
    table.attrs = {
        "f1": 2 * matched / both if both else np.nan,
        "precision": matched / objects if objects else np.nan,
        "recall": matched / reference_objects if reference_objects else np.nan,
        "reference_objects": reference_objects,
        "specks": specks,
    }
    return table


def compare_scans(
    own: Scan,
    reference: Scan,
    linear: np.ndarray,
    min_overlap: float,
    extraction: Extraction,
    comparison: Comparison | None,
    workers: int | None,
    progress: Progress,
) -> pd.DataFrame:
    """Without a `comparison`, no distances are measured."""
    if own.shape != reference.shape:
        raise InputError(
            f"The labels have shape {own.shape}, and the reference {reference.shape}. Give two "
            "segmentations of the same image."
        )
    rows: list[dict[str, Any]] = []
    measured, outlines = [], []
    for done, (place, plane) in enumerate(own.planes.items()):
        progress("Matching objects", done, len(own.planes))
        for row in _compare_planes(plane, reference.planes[place], min_overlap):
            if comparison is not None and row["outcome"] == MATCHED:
                pair = plane[row["label"]], reference.planes[place][row["reference"]]
                if min(region.enclosed_area for region in pair) >= extraction.min_area:
                    measured.append(len(rows))
                    outlines += [region.outline(extraction.pixel_smoothing) for region in pair]
            rows.append(plane_identity(place, own.shape[:-2]) | row)
    identity = dict.fromkeys(plane_identity((0,) * (len(own.shape) - 2), own.shape[:-2]), int)
    types: Mapping[str, Any] = identity | COLUMNS
    table = pd.DataFrame(rows, columns=list(types), dtype=object).astype(types)
    if comparison is not None and measured:
        curves = curves_of([each.transformed(linear) for each in outlines], comparison, progress)
        first = 2 * np.arange(len(measured))
        table.loc[measured, "distance"] = pair_distances(
            curves, first, first + 1, workers, progress
        )
    planes = [*own.planes.values(), *reference.planes.values()]
    areas = [region.enclosed_area for plane in planes for region in plane.values()]
    specks = sum(area < extraction.min_area for area in areas)
    return with_scores(table, sum(map(len, reference.planes.values())), specks)


def _scan(labels: Any, name: str, progress: Progress) -> Scan:
    try:
        image = LabelImage(labels)
        if image.ragged:
            raise InputError("Its frames differ in size. Compare them one by one.")
        return scan_image(image, progress=progress)
    except InputError as error:
        raise InputError(f"Cannot use the {name}. {error}") from None


@public
def compare_segmentations(
    labels: Any,
    reference: Any,
    *,
    min_overlap: float = USUAL_OVERLAP,
    spacing: Any = None,
    metric: str = Comparison.metric,
    n_points: int | None = Comparison.n_points,
    rotation: bool = Comparison.rotation,
    size_weight: float = Comparison.size_weight,
    workers: int | None = None,
    progress: ProgressOption = None,
) -> pd.DataFrame:
    """Say what happened to each object of one segmentation, against another.

    Parameters
    ----------
    labels, reference : (..., rows, columns) array_like
        Label images of one shape. Stacks are compared plane by plane. Every object counts, also
        specks and those on the border.
    min_overlap : float
        Two objects match if their intersection over union is above this.
    spacing : float or (float, float), optional
        The height and width of a pixel.
    {Comparison}
    {workers}
    {progress}

    Returns
    -------
    pandas.DataFrame
        A row for each object of `labels`, and for each missed one of `reference`. Its `attrs` hold
        "f1", "precision" and "recall". The columns are:

        - `frame`, `label`, and `reference`, which is the label of its closest counterpart.
        - `outcome`: "matched"; "merged" if it holds over half of each of several reference
          objects; "split" if it and others lie mostly within one; else "spurious" or "missed".
        - `parts`: how many objects were merged into it, or its counterpart was split into.
        - `overlap`: intersection over union with the counterpart.
        - `distance`: between the shapes of a matched pair, unless they are specks.

    Examples
    --------
    >>> reference = np.zeros((20, 50), int)
    >>> reference[4:14, 2:12], reference[4:14, 12:22], reference[4:14, 30:40] = 1, 2, 3
    >>> table = compare_segmentations(np.maximum(reference, 2 * (reference > 0)), reference)
    >>> table[["label", "outcome", "overlap"]].values.tolist(), table.attrs["f1"]
    ([[2, 'merged', 0.5], [3, 'matched', 1.0]], 0.4)
    """
    min_overlap = MIN_OVERLAP.checked("min_overlap", min_overlap)
    comparison = Comparison(
        metric=metric, n_points=n_points, rotation=rotation, size_weight=size_weight
    )
    with reporting(progress) as report:
        own, other = _scan(labels, "labels", report), _scan(reference, "reference", report)
        linear = np.diag(checked_spacing(spacing, len(own.shape)))
        table = compare_scans(
            own, other, linear, min_overlap, Extraction(), comparison, workers, report
        )
    for name, scan in ("labels", own), ("reference", other):
        if scan.was_mask and any(len(plane) > 1 for plane in scan.planes.values()):
            warnings.warn(f"{name}: {MASK_NOTE}", stacklevel=3)
    return table
