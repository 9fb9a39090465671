"""Carrying the user's work on a source over to a new reading of its file.

Work on an object that the file still holds unchanged stays exactly as it is. Where the file has
changed, the file wins, and work follows the cells as it does to any new segmentation.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields, replace
from itertools import count

import numpy as np
import shapely

from ...notes import Note
from ...outlines.findings import Scan
from ...outlines.geometry import filled
from ...outlines.label_image import Place
from ...outlines.region import Region
from ...outlines.tracks import MOVIE
from ..edits.following import SAME_CELL, Following, follow, overlaps, set_aside_notes
from ..edits.labels import for_the_record
from ..model.cell import LAST_ROW, Cell, Imprint
from ..model.cells import Cells
from ..model.nuclei import Nuclei
from ..model.source import Row, Source
from ..model.steps import Change, SourceFields, differing
from .version_2 import with_record_of_reading


def _unchanged(as_read: Collection[Imprint], fresh: Source) -> dict[Imprint, Cell]:
    """The objects that the file still holds, under their old number or another."""
    now = {cell.read_as[0]: cell for cell in fresh.cells.values()}
    unchanged = {imprint: now.pop(imprint) for imprint in as_read if imprint in now}
    renumbered = {imprint.digest: cell for imprint, cell in now.items()}
    for imprint in sorted(as_read):
        if imprint not in unchanged and imprint.digest in renumbered:
            unchanged[imprint] = renumbered.pop(imprint.digest)
    return unchanged


def _touching(cells: Iterable[Cell], others: Iterable[Cell]) -> set[Cell]:
    """Those of `cells` that share a pixel with any of `others`."""
    by_key = {cell.key: cell for cell in cells}
    planes: dict[Place, tuple[dict, dict]] = defaultdict(lambda: ({}, {}))
    for side, some in enumerate([by_key.values(), others]):
        for cell in some:
            if cell.region:
                planes[cell.place][side][cell.key] = cell.region.pixels
    return {by_key[key] for plane in planes.values() for key, _ in overlaps(*plane)}


def _standing(
    source: Source, fresh: Source, unchanged: Mapping[Imprint, Cell]
) -> tuple[set[Cell], set[Cell]]:
    """The source's cells that stay as they are, and the fresh ones that replace the others."""
    cells = set(source.cells.values())
    kept = {cell for cell in cells if all(each in unchanged for each in cell.read_as)}
    if source.shape != fresh.shape and source.fingerprint != fresh.fingerprint:
        kept = set()
    with_heirs = {each for cell in cells for each in cell.read_as}
    erased = [cell for imprint, cell in unchanged.items() if imprint not in with_heirs]
    altered = [cell for cell in kept if cell.region and (cell.imprint(),) != cell.read_as]
    incoming = set(fresh.cells.values()) - set(unchanged.values())
    while True:
        dropped = cells - kept
        incoming |= {
            unchanged[each] for cell in dropped for each in cell.read_as if each in unchanged
        }
        incoming |= _touching(erased, dropped)  # such as one that was painted over
        clashing = {
            cell for cell in kept if any(unchanged[each] in incoming for each in cell.read_as)
        }
        clashing |= _touching(altered, incoming) & kept
        if not clashing:
            return kept, incoming
        kept -= clashing


class Numbers:
    """The labels of one movie.

    If its files have begun to use a label that the user gave to a new cell, that cell gets
    another, or it would become part of their track.
    """

    def __init__(self, old: Iterable[Source], fresh: Iterable[Source]) -> None:
        old, now = list(old), {cell.label for each in fresh for cell in each.cells.values()}
        self.new = now - {each.label for source in old for each in source.as_read or ()}
        self.new -= {each.label for s in old if s.as_read is None for each in s.cells.values()}
        tracks = (
            cell.track or 0 for each in old if not each.is_linked for cell in each.cells.values()
        )
        free = count(max([0, *now, *tracks, *(each.cells.highest_label() for each in old)]) + 1)
        self.instead_of: dict[int, int] = defaultdict(free.__next__)

    def apart_from_new_tracks(self, cell: Cell) -> Cell:
        """So too for a track that the user began, and for a parent."""
        track, parent = (
            self.instead_of[number] if number is not None and number in self.new else number
            for number in (cell.track, cell.parent)
        )
        return replace(cell, track=track, parent=parent)


def _renumbered(
    kept: Collection[Cell],
    unchanged: Mapping[Imprint, Cell],
    incoming: Iterable[Cell],
    numbers: Numbers,
) -> list[Cell]:
    """The cells with the file's new numbers. One that the user numbered makes way for those."""
    cells, numbered_by_hand = [], []
    for cell in sorted(kept, key=lambda cell: cell.key):
        now = [unchanged[each] for each in cell.read_as]
        moved = replace(cell, read_as=tuple(each.read_as[0] for each in now))
        if now and cell.label == cell.read_as[0].label:
            cells.append(replace(moved, label=now[0].label, row=now[0].row))
        else:
            numbered_by_hand.append(replace(moved, row=LAST_ROW))
    taken = {(cell.place, cell.label) for cell in (*cells, *incoming)}
    for cell in numbered_by_hand:
        if (cell.place, cell.label) in taken or cell.label in numbers.new:
            cell = replace(cell, label=numbers.instead_of[cell.label])
        cells.append(cell)
    return cells


def _follow_labels(old: Source, image: Source, kept: list[Cell], incoming: set[Cell]) -> Following:
    planes: dict[Place, dict[int, Region]] = {place: {} for place in np.ndindex(image.shape[:-2])}
    for cell in *kept, *sorted(incoming, key=lambda cell: cell.key):
        if cell.region:
            planes[cell.place][cell.label] = cell.region
    following = follow(old, Scan(image.shape, image.dtype, planes), painted=False)
    read_as = {cell.region: cell.read_as for cell in incoming}
    for key, now in {**old.cells, **following.changes}.items():
        if now is not None and now.region in read_as:
            following.changes[key] = replace(now, read_as=read_as[now.region])
    return following


def _follow_polygons(dropped: Iterable[Cell], incoming: Collection[Cell]) -> Following:
    """A changed polygon is the same cell if it covers nearly the same area."""
    following, waiting = Following(), sorted(incoming, key=lambda cell: cell.row)
    areas = [filled(cell.polygon.pixels) if cell.polygon else None for cell in waiting]
    tree, claimed = shapely.STRtree(areas), set()
    for cell in dropped:
        own = filled(cell.polygon.pixels) if cell.polygon else shapely.Polygon()
        shares = {
            at: own.intersection(areas[at]).area / max(own.union(areas[at]).area, 1e-300)
            for at in tree.query(own, "intersects").tolist()
            if waiting[at].place == cell.place and at not in claimed
        }
        best = max(shares, key=shares.__getitem__, default=None)
        if best is not None and shares[best] >= SAME_CELL and not cell.repair:
            claimed.add(best)
            twin = waiting[best]
            heir = replace(cell, label=twin.label, row=twin.row, read_as=twin.read_as)
            following.changes[cell.key] = (
                heir if cell.drawing else replace(heir, polygon=twin.polygon)
            )
            continue
        following.changes[cell.key] = None
        if cell.describe_work() and (shares or not cell.deleted):
            following.set_aside.append(cell)
    following.changes |= {cell.key: cell for at, cell in enumerate(waiting) if at not in claimed}
    return following


def _typed_over(read: Row, own: Row, typed: Collection[str], keeps_all: bool) -> Row:
    """`keeps_all` is for a reading that lacked a table, whose values must then stay."""
    row = {**own, **read} if keeps_all else read
    return {k: v for k, v in row.items() if k not in typed or k in own} | {
        name: value for name, value in own.items() if name in typed
    }


def _nuclei(old: Source, fresh: Source) -> Nuclei | None:
    """Like cells, those of a file that is gone stay."""
    if fresh.nuclei is not None:
        return old.nuclei if fresh.nuclei.is_like(old.nuclei) else fresh.nuclei
    has_own_file = old.nuclei is not None and old.nuclei.path is not None
    return old.nuclei if has_own_file and old.shape == fresh.shape else None


def merged(
    source: Source, fresh: Source, numbers: Numbers, lacks_tables: bool
) -> tuple[Change, list[Note]]:
    """The change that makes a source what `fresh` is, plus its work; and what was set aside."""
    old = with_record_of_reading(source, fresh) if source.as_read is None else source
    unchanged = _unchanged(old.as_read or (), fresh)
    standing, incoming = _standing(old, fresh, unchanged)
    kept = _renumbered(standing, unchanged, incoming, numbers)
    if not old.is_linked:
        kept = list(map(numbers.apart_from_new_tracks, kept))
    cells: dict[int, Cell | None] = {**old.cells, **{cell.key: cell for cell in kept}}
    image = (
        old if old.fingerprint == fresh.fingerprint else fresh
    )  # `set_labels` may have come since
    shape, dtype = image.shape, image.dtype
    if fresh.has_labels:
        now = replace(old, cells=Cells(filter(None, cells.values())))
        following = _follow_labels(now, image, kept, incoming)
        dtype = image.dtype_for(max((cell.label for cell in kept if cell.region), default=0))
    else:
        dropped = [cell for cell in old.ordered_cells() if cell not in standing]
        following = _follow_polygons(dropped, incoming)
    cells |= following.changes

    rows = {cell.read_as[0]: fresh.features.get(key, {}) for key, cell in fresh.cells.items()}
    features = dict(old.features)
    for cell in cells.values():
        if cell is not None and cell.read_as:
            own, typed = features.get(cell.key, {}), old.typed_features.get(cell.key, ())
            if (row := _typed_over(rows[cell.read_as[0]], own, typed, lacks_tables)) != own:
                features[cell.key] = row
    notes = set_aside_notes(fresh, following)
    scaled = old if old.scale_is_given else fresh
    keeps_frames = lacks_tables or (MOVIE in old.typed_conditions and MOVIE not in fresh.conditions)
    fields: SourceFields = {
        "name": fresh.name,
        "shape": shape,
        "dtype": dtype,
        "linear": scaled.linear,
        "unit": scaled.unit,
        "scale_is_given": old.scale_is_given,
        "image": fresh.image or old.image,
        "nuclei": _nuclei(old, fresh),
        "features": features,
        "typed_features": old.typed_features,
        "conditions": _typed_over(
            fresh.conditions, old.conditions, old.typed_conditions, lacks_tables
        ),
        "typed_conditions": old.typed_conditions,
        "frame_conditions": (old if lacks_tables else fresh).frame_conditions,
        "first_frame": (old if keeps_frames else fresh).first_frame,
        "interval": fresh.interval,
        "leading": fresh.leading,
        "z_step": fresh.z_step,
        "numbered_here": fresh.numbered_here,
        "fingerprint": fresh.fingerprint,
        "as_read": fresh.as_read,
        "notes": (*old.notes, *for_the_record(notes)),
    }
    changed = {
        key: cell for key, cell in cells.items() if not _are_alike(cell, source.cells.get(key))
    }
    return Change(changed, differing(source, fields)), notes


def _are_alike(cell: Cell | None, other: Cell | None) -> bool:
    if cell is None or other is None or cell.drawing is not other.drawing:
        return cell is other
    names = (each.name for each in fields(cell) if each.name != "drawing")
    return all(getattr(cell, name) == getattr(other, name) for name in names)
