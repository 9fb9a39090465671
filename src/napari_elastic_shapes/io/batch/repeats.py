"""Noticing that several files hold the same cells."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...notes import warnings_among
from ...outlines.findings import Findings
from ...outlines.outline import boxes_of
from ..finding import field_name, is_named_as_mask
from .read_files import ReadFile

SAME_PLACE = 1.5  # pixels: formats differ in where they put an outline
SAME_SHARE = 0.8
FEWEST_FOR_A_COPY = 3


def _boxes(findings: Findings) -> np.ndarray:
    """A row an outline: its frame, far apart from the others, and its box in pixels."""
    boxes = boxes_of([found.outline for found in findings.objects if found.outline])
    frames = [100 * found.row["frame"] for found in findings.outlined]
    return np.column_stack([frames, boxes.reshape(-1, 4)])


def _holds_the_cells_of(export: ReadFile, original: ReadFile) -> bool:
    """An export may also have the cells on the border, which the label image has skipped."""
    own, others = _boxes(original.findings), _boxes(export.findings)
    if not len(own) or not len(others):
        return False
    if len(others) > len(original.findings.objects) / SAME_SHARE:
        return False
    distances = KDTree(others).query(own, p=np.inf)[0]
    return bool(np.count_nonzero(distances <= SAME_PLACE) >= SAME_SHARE * len(own))


def exports_among(files: Sequence[ReadFile]) -> dict[ReadFile, ReadFile]:
    """Each file that holds the cells of a file of the same name in another format, and that one.

    A label image is preferred, as only it shows which cells the border cuts.
    """
    fields = defaultdict(list)
    for file in sorted(files, key=lambda file: file.findings.scan is None):
        fields[field_name(file.name)].append(file)
    exports = {}
    for original, *others in fields.values():
        for other in others:
            is_other_format = other.path.suffix.lower() != original.path.suffix.lower()
            if is_other_format and _holds_the_cells_of(other, original):
                exports[other] = original
    return exports


def pictures_among(files: Sequence[ReadFile]) -> list[ReadFile]:
    """The images that are named after a mask, and did not read as plain labels themselves."""
    with_masks = {field_name(file.name) for file in files if is_named_as_mask(file.name)}
    return [
        file
        for file in files
        if file.findings.axes
        and field_name(file.name) in with_masks
        and not is_named_as_mask(file.name)
        and warnings_among(file.findings.notes)
    ]


def made_from_others(files: Sequence[ReadFile]) -> list[ReadFile]:
    """The files that this package wrote from others of these files. Ask before naming sources."""
    present = {file.path.name for file in files}
    made = []
    for file in files:
        rows = [found.row for found in file.findings.outlined]
        origins = {str(row.get("source")).rpartition("/")[2] for row in rows}
        if rows and "perimeter" in rows[0] and origins <= present - {file.path.name}:
            made.append(file)
    return made


def copies_among(files: Sequence[ReadFile]) -> list[list[str]]:
    """The names of files whose cells lie in exactly the same places."""
    alike = defaultdict(list)
    for file in files if len(files) > 1 else ():
        boxes = np.round(_boxes(file.findings), 2)
        if len(boxes) >= FEWEST_FOR_A_COPY:
            alike[boxes[np.lexsort(boxes.T)].tobytes()].append(file.name)
    return [names for names in alike.values() if len(names) > 1]
