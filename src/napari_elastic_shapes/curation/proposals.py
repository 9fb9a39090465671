"""The splits and joins that would make an object look more like the normal cells."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np
import shapely

from ..curves.polygon import evenly_spaced
from ..outlines.geometry import filled
from ..outlines.outline import Outline
from ..outlines.region import smoothed
from .cuts import SHALLOWER_NOTCH, Ring
from .divisions import CUT_WEIGHTS, Division, as_division, misfits, peels_of, splits_of
from .evidence import probe_reach
from .normal import NormalCells
from .nuclear_cuts import gives_each_its_own, nearest_to_each
from .picture import Picture
from .scenes import neighbours_of
from .strokes import joined

MOST_SPLITS = 5
MOST_PARTNERS = 3
# What a repair must gain before it is likely: most objects are right as they are. A join needs
# more, because one cell's misfit is usually less than the sum of two.
SPLIT_HURDLE, JOIN_HURDLE = 3.0, 7.0
SHARED_NUMBER_GAIN = 8.0
FREED_GAIN = 6.0  # for each whole cell that a split frees from an object on the border
NUCLEUS_GAIN = 8.0  # for leaving each cell with one nucleus

# What a repair needs to be made unattended. Chosen on the tuning half of benchmarks/curation.py.
SURE_SPLIT_GAIN, SURE_JOIN_GAIN = 1.0, 4.0
SURE_PART_MISFIT, SURE_UNION_MISFIT = 7.0, 4.0
SURE_NOTCH = 0.5  # radians: a cut has more at both ends, and a seam less at one
SURE_LARGE, SURE_SMALL = 1.4, 0.75  # in normal cells' areas
# The share of an outline that may lie along other cells. In a crowd, neighbours make notches too,
# and two small cells look like one that was cut in half.
SURE_CONTACT = 0.15


@dataclass(frozen=True, eq=False)
class Proposal:
    before: tuple[Outline, ...]
    after: tuple[np.ndarray, ...]  # in pixels
    gain: float  # how much the cost falls
    confident: bool


def could_be_sure(outline: Outline, plane: Sequence[Outline], normal: NormalCells) -> bool:
    """A quick test that spares most cells the search for repairs."""
    ratio = outline.sizes["area"] / normal.area
    if ratio > SURE_LARGE:
        is_notched = Ring(outline.points, normal, None).deepest_notch > SURE_NOTCH
        return is_notched and _contact(outline, [outline], plane) < SURE_CONTACT
    if ratio >= SURE_SMALL:
        return False
    partners = _partners(outline, neighbours_of([outline], plane)[0])
    return any(area < SURE_SMALL * normal.area for area in _areas(partners))


def _for_nuclei(
    divisions: Sequence[Division], gains: Sequence[float], nuclei: Sequence[Outline]
) -> list[float]:
    """What each division gains or loses by the nuclei. The best that parts them becomes likely."""
    if not nuclei:
        return [0.0] * len(divisions)
    fits = [gives_each_its_own(division.parts, nuclei) for division in divisions]
    best = max(compress(gains, fits), default=0.0)
    bonus = NUCLEUS_GAIN + max(max([0.0, *gains]) - NUCLEUS_GAIN - best, 0)
    return [bonus + 1 if fit else -NUCLEUS_GAIN for fit in fits]


def split_proposals(
    outline: Outline,
    pieces: Sequence[Outline],
    plane: Sequence[Outline],
    normal: NormalCells,
    picture: Picture | None,
    least_area: float,
    nuclei: Sequence[Outline] = (),
) -> list[Proposal]:
    """Best first. `pieces` are those of a label in several, and `least_area` is in pixels."""
    brightness = picture.within(outline) if picture else None
    divisions = splits_of(outline.points, normal, brightness)
    if len(nuclei) > 1 and len(parts_of_nuclei := nearest_to_each(outline, nuclei)) > 1:
        divisions.append(as_division(outline, parts_of_nuclei, normal, brightness))
    least_area *= abs(np.linalg.det(outline.linear))
    divisions = [each for each in divisions if min(_areas(each.parts)) >= least_area]
    cell_sized = [piece for piece in pieces if piece.sizes["area"] > normal.area / 3]
    if not divisions and len(cell_sized) < 2:
        return []
    whole, *costs = misfits([Division((outline,)), *divisions], normal)
    inverse = np.linalg.inv(outline.linear).T
    proposals = []
    gains = [
        whole[0] - SPLIT_HURDLE - cost.sum() - (division.cuts @ CUT_WEIGHTS).sum()
        for division, cost in zip(divisions, costs, strict=True)
    ]
    bonuses = _for_nuclei(divisions, gains, nuclei)
    for division, cost, gain, bonus in zip(divisions, costs, gains, bonuses, strict=True):
        confident = (  # never by the nuclei alone, as some cells do have two
            min(gain, gain + bonus) > SURE_SPLIT_GAIN
            and cost.max() < SURE_PART_MISFIT
            and division.cuts[:, SHALLOWER_NOTCH].min() > SURE_NOTCH
            and outline.sizes["area"] > SURE_LARGE * normal.area
            and _contact(outline, [outline], plane) < SURE_CONTACT
        )
        parts = tuple(part.points @ inverse for part in division.parts)
        proposals.append(Proposal((outline,), parts, float(gain + bonus), bool(confident)))

    if len(cell_sized) > 1:  # cells that share a number; but that may be meant, so it is not sure
        parts = tuple(piece.pixels for piece in cell_sized)
        proposals.append(Proposal((outline,), parts, SHARED_NUMBER_GAIN, False))
    return sorted(proposals, key=lambda proposal: -proposal.gain)[:MOST_SPLITS]


def freeing_proposals(
    outline: Outline,
    plane_shape: Sequence[int],
    normal: NormalCells,
    picture: Picture | None,
    least_area: float,
) -> list[Proposal]:
    """Splits that free whole cells from an object on the image's border. The best comes first.

    What stays on the border is only part of a cell, or of several, so it may have any shape.
    """
    brightness = picture.within(outline) if picture else None
    divisions = splits_of(outline.points, normal, brightness)
    divisions += peels_of(outline.points, normal, brightness)
    if not divisions:
        return []
    inverse, last = np.linalg.inv(outline.linear).T, np.subtract(plane_shape, 1)
    least_area *= abs(np.linalg.det(outline.linear))
    proposals = []
    for division, costs in zip(divisions, misfits(divisions, normal), strict=True):
        parts = tuple(part.points @ inverse for part in division.parts)
        is_whole = np.array([((part > 0.5) & (part < last - 0.5)).all() for part in parts])
        if is_whole.any() and min(_areas(division.parts)) >= least_area:
            gain = (FREED_GAIN - costs[is_whole]).sum() - (division.cuts @ CUT_WEIGHTS).sum()
            proposals.append(Proposal((outline,), parts, float(gain), False))
    return sorted(proposals, key=lambda proposal: -proposal.gain)[:MOST_SPLITS]


def _areas(outlines: Sequence[Outline]) -> list[float]:
    return [outline.sizes["area"] for outline in outlines]


def _seams(outline: Outline, neighbours: Sequence[Outline]) -> list[float]:
    """The share of its boundary that lies along each neighbour."""
    nodes = evenly_spaced(outline.pixels, 48)
    points = shapely.points(nodes.real, nodes.imag)
    reach = 2 * probe_reach(outline)
    return [shapely.dwithin(points, filled(other.pixels), reach).mean() for other in neighbours]


def _partners(outline: Outline, neighbours: Sequence[Outline]) -> list[Outline]:
    """The neighbours that share most of its boundary."""
    seams = _seams(outline, neighbours)
    order = np.argsort(seams, kind="stable")[::-1][:MOST_PARTNERS]
    return [neighbours[at] for at in order if seams[at]]


def _contact(whole: Outline, group: Sequence[Outline], plane: Sequence[Outline]) -> float:
    """The share of an outline that lies along cells other than those that it is made of."""
    (near,) = neighbours_of([whole], [other for other in plane if other not in group])
    return sum(_seams(whole, near))


def union_of(outlines: Sequence[Outline], widest_gap: float) -> np.ndarray | None:
    seam = min(map(probe_reach, outlines)) / 2
    return joined([outline.unsmoothed for outline in outlines], seam, widest_gap)


def join_proposals(
    outline: Outline,
    plane: Sequence[Outline],
    normal: NormalCells,
    picture: Picture | None,
    nucleated: Container[Outline] = (),
) -> list[Proposal]:
    """Best first: with each partner, and with several if the result is not far too large.

    `plane` holds the cells round the outline, and `nucleated` those known to have a nucleus.
    """
    partners = _partners(outline, neighbours_of([outline], plane)[0])
    groups: list[tuple[Outline, ...]] = [(outline, partner) for partner in partners]
    for count in range(2, len(partners) + 1):
        several = [(outline, *chosen) for chosen in combinations(partners, count)]
        groups += [group for group in several if sum(_areas(group)) < 2 * normal.area]

    proposals = []
    for group in groups:
        boundary = union_of(group, 3 * probe_reach(outline))
        if boundary is None:
            continue
        whole = Outline(smoothed(boundary, outline.pixel_smoothing), outline.linear)
        division = as_division(whole, group, normal, picture.within(whole) if picture else None)
        together, apart = misfits([Division((whole,)), division], normal)
        gain = apart.sum() + (division.cuts @ CUT_WEIGHTS).sum() - together[0] - JOIN_HURDLE
        if sum(each in nucleated for each in group) > 1:
            gain -= NUCLEUS_GAIN
        confident = (
            gain > SURE_JOIN_GAIN
            and together[0] < SURE_UNION_MISFIT
            and division.cuts[:, SHALLOWER_NOTCH].max() < SURE_NOTCH
            and max(_areas(group)) < SURE_SMALL * normal.area
            and _contact(whole, group, plane) < SURE_CONTACT
        )
        proposals.append(Proposal(group, (boundary,), float(gain), bool(confident)))
    return sorted(proposals, key=lambda proposal: -proposal.gain)
