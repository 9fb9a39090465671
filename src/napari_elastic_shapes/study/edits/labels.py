"""New pixels for a source: painted ones, or another segmentation."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...curation.pixel_edits import Canvas
from ...errors import InputError
from ...notes import Level, Note
from ...outlines.findings import Scan
from ...outlines.label_image import Place
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from ...settings import Extraction
from ..model.cell import Cell
from ..model.document import Document
from ..model.source import Source
from ..model.steps import Change, SourceFields, Step, differing
from .following import follow, set_aside_notes
from .painting import EditedLabels, is_drawn


def for_the_record(notes: Iterable[Note]) -> tuple[Note, ...]:
    """What is told once, as it happens, and then waits for the report."""
    return tuple(Note(note.code, note, Level.REMARK) for note in notes)


def take_labels(
    source: Source,
    scan: Scan,
    painted: bool,
    among: Iterable[Cell] | None = None,
    notes: Sequence[Note] | None = None,
) -> Step:
    """Take in painted or new labels. `notes` about new ones replace those about the old."""
    following = follow(source, scan, painted, among)
    set_aside = set_aside_notes(source, following)
    kept = [note for note in source.notes if notes is None or note.level == Level.REMARK]
    fields: SourceFields = {
        "shape": scan.shape,
        "dtype": scan.dtype,
        "has_all_pixels": True,
        "painted": source.painted or (painted and bool(following.changes)),
        "notes": (*kept, *(notes or ()), *for_the_record(set_aside)),
    }
    description = f"Paint in {source.name}" if painted else f"New labels for {source.name}"
    change = Change(following.changes, differing(source, fields))
    undo = [
        Note(note.code, f"{note} Undo brings it back, with the old labels.") for note in set_aside
    ]
    return Step(description, {source: change}, is_work=painted, warnings=[*undo, *(notes or ())])


def _strokes(shape: tuple[int, ...], where: Any) -> Iterator[tuple[Place, Pixels]]:
    """The pixels that an index selects in each plane. No image is made to find them."""
    axes = np.indices(shape, sparse=True)
    *leading, rows, columns = (np.ravel(np.broadcast_to(axis, shape)[where]) for axis in axes)
    planes = np.ravel_multi_index(leading, shape[:-2]) if leading else np.zeros(len(rows), int)
    for plane in np.unique(planes):
        place = tuple(map(int, np.unravel_index(plane, shape[:-2]))) if leading else ()
        yield place, Pixels.at(rows[planes == plane], columns[planes == plane])


def paint(source: Source, where: Any, label: int) -> Step:
    """`labels[where] = label`, for which only the cells at the stroke are looked at."""
    source.require_labels()
    if not 0 <= label <= np.iinfo(source.dtype).max:
        raise InputError(f"Label {label} does not fit the {source.dtype} labels of {source.name}.")
    label, size = int(label), source.shape[-2:]
    planes: dict[Place, dict[int, Region]] = {}
    among: list[Cell] = []
    for place, stroke in _strokes(source.shape, where):
        namesakes = [cell for cell in source.cells.labelled(label) if cell.place == place]
        cells = list(dict.fromkeys([*source.cells.near(place, stroke.box), *namesakes]))
        regions = planes[place] = {cell.label: cell.region for cell in cells if cell.region}
        hit = [number for number, region in regions.items() if region.pixels.shared_with(stroke)]
        for number in dict.fromkeys([*hit, label] if label else hit):
            own = [regions[number].pixels] if number in regions else []
            canvas = Canvas.around([*own, stroke] if number == label else own, [], size)
            mask, brush = canvas.mask(*own), canvas.mask(stroke)
            pixels = canvas.pixels(mask | brush if number == label else mask & ~brush)
            if pixels is None:
                del regions[number]
            elif [pixels] != own:
                regions[number] = Region.traced(pixels, size)
        among += cells
    return take_labels(source, Scan(source.shape, source.dtype, planes), True, among)


def _edits_as_paint(source: Source, settings: Extraction) -> tuple[Change, list[Note]]:
    places = {cell.place for cell in source.cells.values() if cell.deleted or is_drawn(cell)}
    places &= set(np.ndindex(source.shape[:-2]))
    if not places:
        return Change(), []
    edited = EditedLabels(source, settings, keep_excluded=True)
    regions = {
        cell: edited.region_of(cell) for cell in source.cells.values() if cell.place in places
    }
    edited.refuse_slivers()

    changes: dict[int, Cell | None] = {}
    for cell, region in regions.items():
        if cell.deleted or (region is None and (cell.region or cell.polygon)):
            changes[cell.key] = None
        elif is_drawn(cell):
            changes[cell.key] = replace(cell.retraced(region), painted=True)
        elif region is not cell.region:
            changes[cell.key] = replace(cell, region=region)
    return Change(changes, {"dtype": edited.dtype.name, "painted": True}), edited.notes


def write_edits(document: Document, sources: Collection[Source]) -> Step:
    """Make the pixels follow the drawn and deleted outlines."""
    changes: dict[Source, Change] = {}
    warnings = []
    for source in sources:
        if source.has_labels:
            change, notes = _edits_as_paint(source, document.extraction)
            changes |= {source: change} if change else {}
            warnings += notes
    if not changes:
        raise InputError(
            "No outline of a label image has been edited by hand. Move a vertex, or draw or "
            "delete a shape."
        )
    return Step("Write to labels", changes, warnings=warnings)
