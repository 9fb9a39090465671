"""Recognising cells by their pixels, after the labels were painted or replaced."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from ...errors import some_of
from ...notes import Note
from ...outlines.findings import Scan
from ...outlines.label_image import Place
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from ...outlines.tracks import FILLED
from ..model.cell import Cell
from ..model.source import Source

SAME_CELL = 0.75  # intersection over union
SPECK = 0.05  # of a cell's area; a smaller piece that comes off does not make it a split
MOST_NAMED = 12


@dataclass
class Following:
    """What new labels do to a source's cells."""

    changes: dict[int, Cell | None] = field(default_factory=dict)
    set_aside: list[Cell] = field(default_factory=list)  # with work that fits no new cell
    lost_paint: list[Cell] = field(default_factory=list)  # recognised, but without their paint
    swallowed: list[tuple[Cell, int]] = field(default_factory=list)  # and by which label
    changed: list[Cell] = field(default_factory=list)
    new: list[Cell] = field(default_factory=list)
    gone: list[Cell] = field(default_factory=list)
    recognised: int = 0


def overlaps(old: Mapping[int, Pixels], new: Mapping[int, Pixels]) -> dict[tuple[int, int], int]:
    """How many pixels each old and new object share, where they share any."""
    labels = list(new)
    top, left, height, width = np.array([new[label][:4] for label in labels]).reshape(-1, 4).T
    bottom, right = top + height, left + width
    shared = {}
    for key, pixels in old.items():
        rows, columns = pixels.box
        near = (top < rows.stop) & (bottom > rows.start)
        near &= (left < columns.stop) & (right > columns.start)
        for label in (labels[position] for position in np.flatnonzero(near)):
            if area := pixels.shared_with(new[label]):
                shared[key, label] = area
    return shared


def _pair_by_overlap(
    cells: Mapping[int, Cell], old: Mapping[int, Pixels], new: Mapping[int, Pixels], painted: bool
) -> tuple[dict[int, int], dict[int, float]]:
    """The new label of each old cell that has a sure one, and the share of each that is covered."""
    shared = overlaps(old, new)
    old_areas = {key: pixels.area() for key, pixels in old.items()}
    new_areas = {label: pixels.area() for label, pixels in new.items()}
    covered: dict[int, float] = defaultdict(float)
    parts_of_old, parts_of_new = defaultdict(set), defaultdict(set)
    for (key, label), area in shared.items():
        covered[key] += area / old_areas[key]
        if area > max(new_areas[label] / 2, SPECK * old_areas[key]):
            parts_of_old[key].add(label)
        if area > max(old_areas[key] / 2, SPECK * new_areas[label]):
            parts_of_new[label].add(key)

    # A brush can change a cell out of recognition, but leaves it its number.
    pairs = {key: label for key, label in shared if painted and cells[key].label == label}
    taken = set(pairs.values())
    for (key, label), area in shared.items():
        agreement = area / (old_areas[key] + new_areas[label] - area)
        split_or_merged = parts_of_old[key] - {label} or parts_of_new[label] - {key}
        sure = agreement == 1 or (agreement >= SAME_CELL and not split_or_merged)
        if sure and key not in pairs and label not in taken:
            pairs[key] = label
            taken.add(label)
    return pairs, covered


def _host_of(cell: Cell, regions: Mapping[int, Region]) -> int | None:
    """The label of which this cell has become a loose piece, and so lost its outline."""
    if cell.region is None:
        return None
    pixels = cell.region.enclosed
    for label, region in regions.items():
        inside = region.flags.get("fragmented") and pixels.shared_with(region.pixels)
        if inside and inside > pixels.area() / 2 and not pixels.shared_with(region.enclosed):
            return label
    return None


def _is_same(old: Region | None, new: Region) -> bool:
    """Two frames can hold the very same pixels, and a reading gives both cells one's region."""
    return old is new or (old is not None and (old.pixels, old.flags) == (new.pixels, new.flags))


def _follow_plane(
    following: Following,
    place: Place,
    cells: Sequence[Cell],
    regions: Mapping[int, Region],
    shape: tuple[int, ...],
    painted: bool,
) -> list[Cell]:
    """Record what becomes of one plane's cells. Returns those that are left as drawings alone."""
    unclaimed = dict(regions)
    label_of = {region.pixels: label for label, region in regions.items()}
    unmatched = {cell.key: cell for cell in cells}

    def match(key: int, label: int) -> None:
        cell, region = unmatched.pop(key), unclaimed.pop(label)
        following.recognised += 1
        if cell.label == label and _is_same(cell.region, region):
            return
        differs = cell.region is None or not np.array_equal(cell.region.trace, region.trace)
        repainted = cell.repainted or (differs and cell.drawing is not None)
        moved = replace(cell, label=label, region=region, repainted=repainted)
        if differs:
            following.changed.append(cell)
            moved = replace(
                moved, painted=painted, repair="" if cell.repair == FILLED else cell.repair
            )
            if cell.painted and not painted:
                following.lost_paint.append(cell)
        following.changes[key] = moved

    def match_by_overlap(footprints: Mapping[int, Pixels]) -> dict[int, float]:
        candidates = {label: region.enclosed for label, region in unclaimed.items() if footprints}
        pairs, covered = _pair_by_overlap(unmatched, footprints, candidates, painted)
        for key, label in pairs.items():
            match(key, label)
        return covered

    for cell in cells:
        if cell.region is not None and cell.region.pixels in label_of:
            match(cell.key, label_of[cell.region.pixels])
    covered = match_by_overlap(
        {key: cell.region.enclosed for key, cell in unmatched.items() if cell.region}
    )
    covered |= match_by_overlap(
        {
            key: Pixels.inside(cell.polygon.pixels, shape)
            for key, cell in unmatched.items()
            if cell.polygon and not cell.region
        }
    )

    drawings = []
    for key, cell in unmatched.items():
        superseded = not painted and (cell.region is not None or covered.get(key, 0) > 0.5)
        if cell.drawing is not None and not cell.deleted and not superseded:
            erased = cell.region is not None
            drawings.append(replace(cell, region=None, repainted=True) if erased else cell)
            continue
        following.changes[key] = None
        if cell.region is not None:
            following.gone.append(cell)
        # Nothing is lost if the user erased it, or if nothing is there to be deleted.
        host = _host_of(cell, regions) if painted else None
        if host is not None:
            following.swallowed.append((cell, host))
        moot = (painted or cell.deleted) and not covered.get(key) and host is None
        if cell.describe_work() and not moot and (cell.decision or cell.example or not painted):
            following.set_aside.append(cell)
    # Format version 1 held no pixels of skipped objects, so they only seem new.
    unseen = {cell.label for cell in cells if cell.region is None and cell.drawing is None}
    for label, region in unclaimed.items():
        cell = Cell(place, label, region, painted=painted)
        following.changes[cell.key] = cell
        if label not in unseen:
            following.new.append(cell)
    return drawings


def follow(
    source: Source, scan: Scan, painted: bool, among: Iterable[Cell] | None = None
) -> Following:
    """Pair the source's cells, or those `among` them, with the objects in the planes of `scan`.

    A cell is the object with the same pixels, or else one that overlaps it closely and is no
    part of a split or a merge. If the labels were `painted`, it is also the object that has its
    number and any of its pixels.
    """
    cells_in: dict[Place, list[Cell]] = defaultdict(list)
    for cell in source.cells.values() if among is None else among:
        cells_in[cell.place].append(cell)
    following = Following()
    labels = (label for regions in scan.planes.values() for label in regions)
    free_labels = count(max(source.cells.highest_label(), max(labels, default=0)) + 1)
    for place, regions in scan.planes.items():
        for cell in _follow_plane(following, place, cells_in[place], regions, scan.shape, painted):
            if cell.label in regions:
                cell = replace(cell, label=next(free_labels))
            if cell is not source.cells[cell.key]:
                following.changes[cell.key] = cell
    if scan.shape != source.shape:
        for cell in source.cells.values():
            if cell.place not in scan.planes:
                following.changes[cell.key] = None
                following.gone.append(cell)
                if cell.describe_work():
                    following.set_aside.append(cell)
    return following


def resembles(source: Source, scan: Scan) -> bool:
    """Whether these are the source's labels again: most of its cells are among them."""
    if scan.shape != source.shape:
        return False
    with_pixels = sum(cell.region is not None for cell in source.cells.values())
    return follow(source, scan, painted=False).recognised > with_pixels / 2


def _named(cells: Sequence[Cell], with_work: bool = False) -> str:
    names = []
    for cell in cells:
        plane = "".join(f"{axis}{index}_" for axis, index in zip("tz", cell.place, strict=False))
        work = f" ({cell.describe_work()})" if with_work else ""
        names.append(f"{plane}{cell.label}{work}")
    return some_of(names, MOST_NAMED)


def set_aside_notes(source: Source, following: Following) -> list[Note]:
    """About any work that new labels left without a cell."""
    sentences = []
    if following.swallowed:
        cells, hosts = zip(*following.swallowed, strict=True)
        sentences.append(
            f"In {source.name}, what was {_named(cells)} is now a loose piece of "
            f"{some_of(list(map(str, hosts)))}, and has no outline."
        )
    if following.set_aside:
        sentences.append(
            f"In {source.name}, no cell now has the pixels of "
            f"{_named(following.set_aside, with_work=True)}, so that work was set aside."
        )
    if following.lost_paint:
        sentences.append(
            f"The new labels of {source.name} lack what was painted on "
            f"{_named(following.lost_paint)}, so that paint was set aside."
        )
    return [Note("set_aside", " ".join(sentences))] if sentences else []


def describe_differences(following: Following) -> str:
    """Such as "changed: 1; new: 20; gone: 7"."""
    kinds = {"changed": following.changed, "new": following.new, "gone": following.gone}
    return "; ".join(f"{kind}: {_named(cells)}" for kind, cells in kinds.items() if cells)
