"""Objects that lie inside others of their field. They are paired or refused, never pooled."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from napari_elastic_shapes.curation.containment import Areas
from napari_elastic_shapes.curation.piles import is_pile
from napari_elastic_shapes.curation.suspicion import evenly_chosen
from napari_elastic_shapes.errors import InputError
from napari_elastic_shapes.io.batch.read_files import ReadFile
from napari_elastic_shapes.io.finding import CELL_WORD, CHANNEL_WORD, NUCLEUS_WORD, words_of
from napari_elastic_shapes.notes import Level, Note, Notes
from napari_elastic_shapes.outlines.findings import Findings, Found
from napari_elastic_shapes.outlines.region import Pixels, Region
from napari_elastic_shapes.settings import Extraction

WELL_INSIDE = 0.9  # the share of an object's area
USUAL_NUCLEUS, LARGEST_NUCLEUS = 0.35, 0.7  # as shares of its cell
FEWEST_OBJECTS = 3  # with fewer, only their names can tell
MOST_TESTED = 200
MOST_CHANNELS = 3  # cells, nuclei and cytoplasm
MOST_ALIKE = 6  # files whose names differ in one word. More are no parts of one field
TO_POOL = "To count both as cells, give objects=all."


def _boundary(found: Found) -> np.ndarray | None:
    if found.outline is not None:
        return found.outline.unsmoothed
    return None if found.region is None else found.region.trace


def _with_boundaries(objects: Sequence[Found]) -> list[Found]:
    return [found for found in objects if found.outline or found.region]


def _areas(objects: Sequence[Found]) -> Areas:
    return Areas([points for points in map(_boundary, objects) if points is not None])


def _first_frame(findings: Findings) -> list[Found]:
    objects = _with_boundaries(findings.objects)
    return [found for found in objects if found.row["frame"] == objects[0].row["frame"]]


def _usual_size(objects: Sequence[Found]) -> float:
    """That of their boxes, which is quickly found."""
    boundaries = (_boundary(objects[at]) for at in evenly_chosen(np.arange(len(objects)), 30))
    return float(
        np.median([np.ptp(each, axis=0).prod() for each in boundaries if each is not None])
    )


class Nesting(NamedTuple):
    inside: float = 0.0  # the share of the inner objects that lie mostly inside an outer one
    is_clear: bool = False  # beyond what chance gives, even among crowded cells


def nesting_of(inner: Sequence[Found], outer: Sequence[Found], by_name: bool = False) -> Nesting:
    """Of objects with boundaries. Unless their names speak for it, sizes must differ clearly."""
    if not (inner and outer):
        return Nesting()
    if _usual_size(inner) > (1 if by_name else LARGEST_NUCLEUS) * _usual_size(outer):
        return Nesting()
    covered = _areas(inner).covered_by(_areas(outer))
    inside = {own for shares in covered for own in shares}
    held = [[own for own, share in each.items() if share >= WELL_INSIDE] for each in covered]
    is_clear = (
        min(len(inner), len(outer)) >= FEWEST_OBJECTS
        and len({own for each in held for own in each}) >= 0.7 * len(inner)
        and sum(len(each) == 1 for each in held) >= 0.6 * len(outer)
    )
    return Nesting(len(inside) / len(inner), is_clear)


# ---- Within one file ----


def nested_planes(findings: Findings) -> tuple[int, int] | None:
    """The channels of cells and of nuclei; or two such planes along an axis that has no name."""
    if findings.scan is None:
        return None
    is_unnamed = findings.axes == "QYX" and findings.scan.shape[:-2] == (2,)
    planes: dict[int, list[Found]] = defaultdict(list)
    frame = None
    for found in findings.objects:
        if is_unnamed:
            planes[found.row["frame"]].append(found)
        elif "channel" in found.row:
            frame = found.row["frame"] if frame is None else frame
            if "T" not in findings.axes or found.row["frame"] == frame:
                planes[found.row["channel"]].append(found)

    if len(planes) > MOST_CHANNELS:  # they are likely slices in z, and have their own warning
        return None
    nested = []
    for outer, inner in permutations(planes, 2):
        nesting = nesting_of(planes[inner], planes[outer])
        if nesting.is_clear or (not is_unnamed and nesting.inside >= 0.8):
            nested.append((outer, inner))
    if nested and len(planes) > 2:
        outer, inner = nested[0]
        raise InputError(
            f"The objects of its channel {inner} lie inside those of channel {outer}. Say which "
            f"are the cells: give channel={outer}. For their nuclei, also give "
            f"nucleus_channel={inner}. {TO_POOL}"
        )
    return nested[0] if nested else None


def _holders(objects: Sequence[Found], tested: Sequence[int]) -> dict[int, list[int]]:
    """For those that are `tested`, the much smaller objects that they hold."""
    everything = _areas(objects)
    covered = everything.covered_by(_areas([objects[at] for at in tested]))
    return {
        outer: [
            inner
            for inner, share in shares.items()
            if share >= WELL_INSIDE
            and everything.sizes[inner] <= LARGEST_NUCLEUS * everything.sizes[outer]
        ]
        for outer, shares in zip(tested, covered, strict=True)
    }


def _may_hold_others(objects: Sequence[Found]) -> bool:
    """A quick look, which spares nearly all files the test."""
    if objects[0].region is not None:
        return (
            sum(bool(each.region and each.region.flags["has_holes"]) for each in objects)
            > len(objects) / 4
        )
    outlines = [found.outline for found in objects if found.outline]
    low, high = np.moveaxis(np.array([each.box for each in outlines]), 1, 0)
    tested = evenly_chosen(np.arange(len(outlines)), MOST_TESTED)
    holding = sum(((low >= low[at]) & (high <= high[at])).all(axis=1).sum() > 1 for at in tested)
    return holding > len(tested) / 4 and not is_pile(outlines)


def _cells_with_nuclei(objects: Sequence[Found]) -> dict[int, list[int]]:
    """Empty unless most objects of this plane are one of a cell and the one nucleus in it."""
    if len(objects) < 2 or not _may_hold_others(objects):
        return {}
    held = {outer: own for outer, own in _holders(objects, range(len(objects))).items() if own}
    uses = Counter(inner for own in held.values() for inner in own)
    in_pairs = sum(
        len(own) == 1 and uses[own[0]] == 1 and outer not in uses for outer, own in held.items()
    )
    fewest = 1 if objects[0].region else 2  # one polygon on another may be chance
    return held if in_pairs >= max(fewest, 0.3 * len(objects)) else {}


def _with_nuclei_filled_in(
    findings: Findings, cells: dict[int, list[Found]], settings: Extraction
) -> None:
    """In one plane of labels, a cell has a hole where its nucleus is. `cells` is by `id`."""
    assert findings.scan is not None
    shape, whole = findings.scan.shape, {}
    for found in findings.objects:
        if found.region is not None and id(found) in cells:
            parts = [each.region.pixels for each in (found, *cells[id(found)]) if each.region]
            region = Region.traced(Pixels.union(parts), shape[-2:])
            whole[found.region], found.region = region, region
            if found.outline is not None:
                outline = region.outline(settings.pixel_smoothing)
                found.outline = outline.transformed(found.outline.linear)
                found.row |= region.flags
    kept = {found.region for found in findings.objects}
    planes = {
        place: {
            label: whole.get(region, region)
            for label, region in regions.items()
            if whole.get(region, region) in kept
        }
        for place, regions in findings.scan.planes.items()
    }
    findings.scan = replace(findings.scan, planes=planes)


def take_out_nuclei(findings: Findings, settings: Extraction) -> None:
    """Make nuclei of the objects that lie inside others of the same plane, if most are such."""
    planes = defaultdict(list)
    for found in _with_boundaries(findings.objects):
        planes[tuple(map(found.row.get, ("source", "frame", "slice")))].append(found)
    cells = {
        id(objects[outer]): [objects[inner] for inner in own]
        for objects in planes.values()
        for outer, own in _cells_with_nuclei(objects).items()
    }
    nuclei = {id(found): found for own in cells.values() for found in own}
    if not nuclei:
        return
    findings.nuclei = Findings(list(nuclei.values()), kind=findings.kind)
    findings.objects = [found for found in findings.objects if id(found) not in nuclei]
    if findings.scan is not None:
        _with_nuclei_filled_in(findings, cells, settings)
    findings.notes.warn(
        "nested_objects",
        f"Its objects lie inside each other, so the inner ones were read as nuclei. {TO_POOL}",
    )


# ---- Among files ----


def _alike(files: Sequence[ReadFile]) -> Iterator[dict[str, ReadFile]]:
    """Files whose names differ in one word, by that word. A file that lacks it has ""."""
    named: dict[tuple[str, ...], dict[str, ReadFile]] = defaultdict(dict)
    for file in files:
        words = words_of(file.name)
        named[words][""] = file
        for at, word in enumerate(words):
            if word.isalpha() or CHANNEL_WORD.fullmatch(word):
                named[words[:at] + words[at + 1 :]][word] = file
        bare = tuple(w for w in words if not (CELL_WORD.fullmatch(w) or NUCLEUS_WORD.fullmatch(w)))
        if len(words) - len(bare) > 1:  # as in nuclei/a_nuclei.tif
            named[bare][next(word for word in words if word not in bare)] = file
    return (group for group in named.values() if 1 < len(group) <= MOST_ALIKE)


def _have_one_size(one: Findings, other: Findings) -> bool:
    return one.scan is None or other.scan is None or one.scan.shape == other.scan.shape


def nuclei_among(files: Sequence[ReadFile], notes: Notes) -> dict[ReadFile, ReadFile | None]:
    """Each file of nuclei, and that of its cells. Raises InputError if their names do not tell."""
    nuclei: dict[ReadFile, ReadFile | None] = {}
    unnamed: dict[tuple[str, str], list[tuple[ReadFile, ReadFile]]] = defaultdict(list)
    for group in _alike(files):
        for (inner_word, inner), (outer_word, outer) in permutations(group.items(), 2):
            if (
                inner in nuclei
                or inner is outer
                or not _have_one_size(inner.findings, outer.findings)
            ):
                continue
            is_named = bool(NUCLEUS_WORD.fullmatch(inner_word))
            nesting = nesting_of(
                _first_frame(inner.findings), _first_frame(outer.findings), is_named
            )
            both_are_named = is_named and (CELL_WORD.fullmatch(outer_word) or not outer_word)
            if both_are_named or (is_named and nesting.inside >= 0.8):
                if nesting.inside >= 0.5 or not (inner.findings.objects and outer.findings.objects):
                    nuclei[inner] = outer
            elif nesting.is_clear:
                unnamed[inner_word, outer_word].append((inner, outer))

    for pairs in unnamed.values():
        pairs = [(inner, outer) for inner, outer in pairs if inner not in nuclei]
        if pairs:
            notes += _doubts(pairs)

    # A file that is named like those is no file of cells, although its own cells are missing.
    words = {
        word for file in nuclei for word in words_of(file.name) if NUCLEUS_WORD.fullmatch(word)
    }
    words -= {word for file in nuclei.values() if file for word in words_of(file.name)}
    return {file: None for file in files if words.intersection(words_of(file.name))} | nuclei


def _doubts(pairs: Sequence[tuple[ReadFile, ReadFile]]) -> list[Note]:
    """For pairs of files whose names differ in the same words, which say nothing of nuclei."""
    (inner, outer), *others = pairs
    start = f"The objects of {inner.name} lie inside those of {outer.name}"
    remedy = "If they are nuclei, open only the cells, and give nuclei= the other files."
    doubt = f"{start}, and both count as cells. {remedy}"
    inner_words, outer_words = words_of(inner.name), words_of(outer.name)
    if not all(map(CHANNEL_WORD.fullmatch, {*inner_words} ^ {*outer_words})):
        if not others:
            return [Note("nested_files", doubt)]
        # Cells of two conditions on a printed grid lie inside each other too, in any two fields.
        own, around, elsewhere = (_first_frame(f.findings) for f in (inner, outer, others[0][1]))
        are_small = _usual_size(own) < USUAL_NUCLEUS * _usual_size(around)
        differ_in_ending = inner_words[-1] != outer_words[-1]
        if nesting_of(own, elsewhere).is_clear and not (are_small and differ_in_ending):
            return [Note("nested_files", doubt, Level.CHOICE)]
    raise InputError(f"{start}, so the two show the same cells. {remedy} {TO_POOL}")
