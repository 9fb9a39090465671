"""From the shapes in a file to labelled outlines, with an account of what was left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import OutlineError
from ...measures.columns import own_columns
from ...notes import Note, Notes
from ...outlines import traces
from ...outlines.findings import Findings, Found
from ...outlines.outline import FLAGS, Outline, checked_spacing, flags_of
from ...outlines.pieces import CELL_SIZED, CLASS_LOSS, describe_dropped
from ...outlines.region import ON_BORDER, smoothed
from ...progress import Progress, silent
from ...settings import Extraction
from .. import limits
from ..polygons import Reading, Shape
from . import rings

TANGLED = "crosses itself throughout"
STEPS_A_VERTEX = 256  # with more, a staircase is too fine to matter, and costly to smooth


def _areas(pieces: Sequence[rings.Piece]) -> np.ndarray:
    return np.array([rings.area_of(piece[0]) for piece in pieces])


def _with_classes_split(shapes: list[Shape], kind: str, notes: Notes) -> list[Shape]:
    """If some shape is many cells of a class, each piece of all that may be becomes a shape."""
    in_pieces = {}
    for at, shape in enumerate(shapes):
        if len(shape.rings) > 1 and not shape.problem and (shape.may_be_class or kind == "classes"):
            try:
                in_pieces[at] = rings.pieces_of(shape.rings)
            except OutlineError:  # it is reported when the shape's turn comes
                continue
    areas = [_areas(pieces) for pieces in in_pieces.values() if len(pieces) > 1]
    further = sum(np.count_nonzero(each[1:] >= CELL_SIZED * each[0]) for each in areas)
    if kind != "classes":
        if kind == "labels" or further < 2:
            return shapes
        whole = [shape.rings[0] for shape in shapes if len(shape.rings) == 1]
        total = sum(each.sum() for each in areas) + np.nansum(list(map(rings.area_of, whole)))
        if sum(each[1:].sum() for each in areas) < CLASS_LOSS * total:
            return shapes
        notes.warn(
            "split_classes",
            "Its objects are made of many separate polygons, so each polygon was read as a cell. "
            "If an object is one cell in pieces, give kind=labels.",
        )
    split = []
    for at, shape in enumerate(shapes):
        if len(in_pieces.get(at, ())) < 2:
            split.append(shape)
            continue
        for piece in in_pieces[at]:
            split.append(replace(shape, rings=piece, row=shape.row | {"label": None}))
    return split


def _place(shape: Shape) -> tuple[Any, ...]:
    return tuple(map(shape.row.get, ("source", "frame", "slice")))


def _drop_repeated_labels(shapes: Sequence[Shape]) -> int:
    seen: dict[tuple[Any, ...], set[int]] = {}
    repeats = 0
    for shape in shapes:
        label, known = shape.row["label"], seen.setdefault(_place(shape), set())
        if label in known:
            shape.row["label"] = None
            repeats += 1
        elif label is not None:
            known.add(label)
    return repeats


def _give_labels(shapes: Sequence[Shape], notes: Notes) -> list[bool]:
    """Keep labels as far as they tell shapes apart. Returns which ones were made here.

    A name that occurs at most once in each plane is a track's, and keeps its number.
    """
    for shape in shapes:
        shape.row = {"label": None, "frame": 0} | shape.row
    spare = max((shape.row["label"] or 0 for shape in shapes), default=0)
    if repeats := _drop_repeated_labels(shapes):
        notes.warn(
            "repeated_labels",
            f"{repeats} outlines repeat a label, so they got numbers above {spare}.",
        )
    made_here = [shape.row["label"] is None for shape in shapes]
    unlabelled = [shape for shape in shapes if shape.row["label"] is None]
    shared_names = {None}
    has_planes = len({_place(shape) for shape in unlabelled}) > 1
    if has_planes:
        uses = Counter((shape.row.get("name"), _place(shape)) for shape in unlabelled)
        shared_names |= {name for (name, _), count in uses.items() if count > 1}
    tracks: dict[Any, int] = {}
    for shape in unlabelled:
        name = shape.row.get("name")
        if name not in tracks:
            spare += 1
        shape.row["label"] = tracks.get(name, spare)
        if has_planes and name not in shared_names:
            tracks[name] = shape.row["label"]
    return made_here


@lru_cache(maxsize=64)
def _scaling(height: float, width: float) -> np.ndarray:
    """Outlines share it, as they do their flags. That is a tenth of their memory."""
    linear = np.diag([height, width])
    linear.flags.writeable = False
    return linear


def _is_cut(points: np.ndarray, shape: Shape) -> bool:
    """Annotation tools end a polygon at the image's edge, or in its outermost pixels."""
    if shape.image_size is None:
        return False
    last = np.subtract(shape.image_size, 1)
    reach = 0 if shape.traced else 0.5
    return bool(points.min() <= 0 or (points.max(axis=0) >= last - reach).any())


def _outline(shape: Shape, pieces: Sequence[rings.Piece], reading: Reading) -> Outline:
    points, traced = pieces[0][0], shape.traced
    if not shape.trusted and reading.how.objects != "all":
        if (edges := rings.round_scanned_pixels(shape.rings[0])) is not None:
            points, traced = edges, True
        elif rings.is_tangled(points):
            raise OutlineError("It", TANGLED, "")
    smoothing, trace = reading.extraction.pixel_smoothing, None
    if shape.pixel_smoothing is not None and smoothing == Extraction.pixel_smoothing:
        smoothing = Extraction(pixel_smoothing=shape.pixel_smoothing).pixel_smoothing
    if traced is not False and not ((points[1] - points[0]) % 1).any():
        by_edges = traces.is_rectilinear(points)
        if (by_edges and traced) or (traced is None and traces.is_staircase(points)):
            steps = traces.step_count(points)
            limits.check(steps, limits.VERTICES, "pixel steps in one outline")
            if steps <= max(2**16, STEPS_A_VERTEX * len(points)):
                if by_edges:
                    trace = traces.trace_of(points)
                    points = smoothed(trace, smoothing)
                elif smoothing:
                    points = smoothed(traces.unit_steps(points), smoothing)
    spacing = shape.spacing if reading.spacing is None else reading.spacing
    linear = _scaling(*checked_spacing(spacing))
    if shape.linear is not None and reading.spacing is None:
        linear = np.array(shape.linear, float).reshape(2, 2)
    seen = {"fragmented": len(pieces) > 1, "has_holes": len(pieces[0]) > 1}
    seen["on_border"] = _is_cut(pieces[0][0], shape)
    if seen["on_border"] and not reading.extraction.keep_border:
        raise OutlineError("It", ON_BORDER, "")
    flags = flags_of(*(seen.get(name) or shape.row.get(name) is True for name in FLAGS))
    on_pixels = trace is not None and (np.sort(trace % 1, axis=1) == [0, 0.5]).all()
    return Outline(points, linear, flags, trace if on_pixels else None, smoothing)


def collect(
    shapes: list[Shape],
    reading: Reading,
    kind: str,
    notes: Sequence[Note] = (),
    progress: Progress = silent,
) -> Findings:
    """Outlines of the shapes. The list is used up, so that both are never held at once."""
    findings = Findings(notes=Notes(dict.fromkeys(notes)), kind=kind)
    shapes = _with_classes_split(shapes, reading.how.kind, findings.notes)
    made_here = _give_labels(shapes, findings.notes)
    # These are measured anew, or they would pass for the user's and go stale with an edit.
    measures = own_columns({name for shape in shapes for name in shape.row})
    dropped: list[float] = []
    shapes.reverse()
    for done, numbered_here in enumerate(made_here):
        if done % 1000 == 999:
            progress("Checking outlines", done, len(made_here))
        shape = shapes.pop()
        try:
            if shape.problem:
                raise OutlineError("It", shape.problem, "")
            pieces = rings.pieces_of(shape.rings)
            outline = _outline(shape, pieces, reading)
        except OutlineError as error:
            identity = ("label", "source", "frame", "slice", "name")
            row = {name: value for name, value in shape.row.items() if name in identity}
            findings.objects.append(Found(row, reason=error.reason))
            continue
        dropped += [rings.area_of(piece[0]) for piece in pieces[1:]]
        row = shape.row | dict(outline.flags)
        for name in measures:
            row.pop(name, None)
        findings.objects.append(Found(row, outline, numbered_here=numbered_here))

    if dropped:
        kept = sum(rings.area_of(each.outline.pixels) for each in findings.objects if each.outline)
        share = sum(dropped) / (kept + sum(dropped))
        may_be_cells = share > (0.25 if len(dropped) > 1 else 0.5)
        findings.notes += describe_dropped(len(dropped), may_be_cells, reading.how)
    if any(found.reason == TANGLED for found in findings.objects):
        findings.notes.warn(
            "tangled",
            "Polygons that cross themselves throughout were skipped. Their points are out of "
            "order, or do not form an outline. Put them in order round the cell, or give "
            "objects=all.",
        )
    return findings
