"""The evidence on a study's objects, which follows its edits. See `ranking` for the queue."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...curation.by_size import SPECK, usual_area
from ...curation.evidence import CONTACT, IMAGE, SHAPE
from ...curation.in_time import DIVIDING, SUDDEN, Happenings, sudden_changes
from ...curation.nuclear_cuts import full_sized
from ...curation.oddness import Oddness, oddness_of
from ...curation.picture import Picture
from ...curation.piles import is_pile
from ...curation.reasons import FRAGMENT_SEAM
from ...curation.scenes import Measured, Scene, measure_scene
from ...curation.suspicion import standardised
from ...errors import InputError, some_of
from ...io.images.layout import ANY
from ...motion.events import look_like_a_movie
from ...motion.linking import Outcomes, link
from ...notes import Note
from ...outlines.label_image import Place
from ...outlines.outline import Outline, sizes_of
from ...outlines.tracks import Moment
from ...settings import Linking
from ..edits.tracks import Footage
from ..model.document import Document
from ..model.raw_image import RawImage, Reader, Underlay
from ..model.source import Source
from .results import Derived, Work

MEASURING = "Weighing the evidence"
FOLLOWED_IN_TIME = ["area", "compactness", "elongation"]
TRUST_IN_DIVISION = 0.2  # of the evidence on a dividing cell, which is odd in size, shape and image
SIZES = ["area", "width"]  # as logarithms

Spot = tuple[Source, Place]  # a source only serves to tell planes apart here


class Plane(NamedTuple):
    """All that the evidence on one plane's cells is measured from."""

    name: str
    unit: str
    shape: tuple[int, ...]
    stack: tuple[int, ...]
    place: Place
    image: RawImage | None
    cells: tuple[Outline, ...]
    replaced: tuple[Outline, ...]
    cut_off: tuple[tuple[int, Outline], ...]  # the objects on the border, each with its key
    nuclei: tuple[tuple[Outline, ...], ...] | None = None  # in each of the cells

    def nuclei_by_cell(self) -> dict[Outline, tuple[Outline, ...]]:
        """For the cells that have some."""
        return {cell: own for cell, own in zip(self.cells, self.nuclei or (), strict=False) if own}


def planes_of(document: Document, source: Source) -> dict[Spot, Plane]:
    settings, stack = document.extraction, source.stack()
    found: dict[Place, tuple[list[Any], ...]] = defaultdict(lambda: ([], [], []))
    nuclei: dict[Place, list[tuple[Outline, ...]]] = defaultdict(list)
    for key, outline in document.listing.by_source[source].items():
        place = source.cells[key].place
        found[place][0].append(outline)
        if source.nuclei is not None and (held := document.nuclei_of(key)) is not None:
            nuclei[place].append(full_sized(held.outlines))
    for cell in source.ordered_cells():
        if cell.is_cut_off(settings):
            found[cell.place][2].append((cell.key, source.outline_of(cell, settings)))
    for cell in source.ordered_cells():
        if cell.place in found and found[cell.place][0]:
            found[cell.place][1].extend(each.transformed(source.linear) for each in cell.replaced)
    about = source.name, source.unit, source.shape, stack
    return {
        (source, place): Plane(
            *about,
            place,
            source.image,
            *(tuple(cells), tuple(replaced), tuple(cut_off)),
            tuple(nuclei[place]) if source.nuclei else None,
        )
        for place, (cells, replaced, cut_off) in found.items()
    }


def _nuclear_evidence(planes: Iterable[Plane], outlines: Sequence[Outline]) -> pd.DataFrame:
    """It has no columns if no plane has nuclei."""
    counts: dict[Outline, int] = {}
    for plane in planes:
        counts |= dict(zip(plane.cells, map(len, plane.nuclei or ()), strict=False))
    if not counts:
        return pd.DataFrame()
    count = pd.Series([counts.get(outline) for outline in outlines], dtype=float)
    return pd.DataFrame({"extra_nuclei": (count - 1).clip(0), "no_nucleus": (1 - count).clip(0)})


class Pictures:
    """Keeps the picture that was made last, as a person works through one field at a time."""

    def __init__(self) -> None:
        self._reader = Reader()
        self._made: tuple[Plane, Picture | None] | None = None

    def of(self, plane: Plane) -> Picture | None:
        """Raises InputError if the image cannot be read, or is not of these cells."""
        if plane.image is None or not plane.cells:
            return None
        made = self._made  # which another thread may replace
        if made is None or made[0] != plane:
            underlay = Underlay.of(plane.image, plane.name, plane.stack, plane.shape[-2:], ANY)
            channels = self._reader.at(underlay, plane.place)
            made = self._made = plane, Picture.of(channels, plane.cells)
        return made[1]


@dataclass(frozen=True, eq=False)
class Review:
    """Its rows are the cells, and then the outlines that repairs replaced."""

    cells: Mapping[int, Outline]
    outlines: list[Outline]
    sources: np.ndarray  # each row's source, as a number
    units: np.ndarray  # each row's unit of length
    evidence: pd.DataFrame
    planes: Mapping[Spot, Plane]
    piles: set[Spot]
    problems: Mapping[Source, Note]  # why an image was not used
    measured: Mapping[Outline, Measured] = field(repr=False)
    oddness: Oddness
    pictures: Pictures
    happenings: Happenings
    outcomes: tuple[Linking, Outcomes] = field(repr=False)  # which spare linking unchanged frames

    @cached_property
    def deviations(self) -> pd.DataFrame:
        evidence = self.evidence.copy()
        if len(set(self.units)) > 1:  # a size is judged only among those in its own unit
            evidence[SIZES] -= evidence[SIZES].groupby(self.units).transform("median")
        is_dividing = evidence.pop(DIVIDING) > 0 if DIVIDING in evidence else []
        deviations = standardised(evidence)
        deviations.loc[is_dividing] *= TRUST_IN_DIVISION
        return deviations

    @cached_property
    def cut_off(self) -> dict[int, Outline]:
        """The objects that are skipped for touching the border."""
        return dict(each for plane in self.planes.values() for each in plane.cut_off)

    @cached_property
    def usual_areas(self) -> dict[str, float]:
        """For each unit of length."""
        areas = pd.Series(sizes_of(list(self.cells.values()))[:, 0], dtype=float)
        by_unit = areas.groupby(self.units[: len(areas)])
        return {str(unit): usual_area(own.to_numpy()) for unit, own in by_unit}

    @cached_property
    def is_speck(self) -> np.ndarray:
        """For each row. A small object along a cell may be a fragment of it, and so is none."""
        usual = pd.Series(self.units).map(self.usual_areas)
        is_small = np.exp(self.evidence["area"]) < SPECK * usual
        return (is_small & ~(self.evidence["seam"] > FRAGMENT_SEAM)).to_numpy()

    @cached_property
    def pile_notes(self) -> list[Note]:
        names = [repr(plane.name) for spot, plane in self.planes.items() if spot in self.piles]
        text = (
            f"In {some_of(list(dict.fromkeys(names)))}, outlines lie on each other, as if from "
            "many images. So each is judged alone: no joins are suggested, and no repair is sure. "
            "Give each image a file of its own to change that."
        )
        return [Note("piles", text)] if names else []

    @property
    def notes(self) -> list[Note]:
        """What could not be used as evidence."""
        return [*self.problems.values(), *self.pile_notes]

    def image_at(self, spot: Spot) -> RawImage | None:
        return self.planes[spot].image if spot in self.planes else None

    def picture(self, spot: Spot) -> Picture | None:
        if spot[0] in self.problems or spot not in self.planes:
            return None
        return self.pictures.of(self.planes[spot])


@dataclass(frozen=True)
class Reviewed(Derived[Review]):
    """Only what has changed is measured again."""

    cells: tuple[tuple[int, Outline], ...]  # each with its key
    moments: tuple[Moment, ...]
    planes: tuple[tuple[Spot, Plane], ...]
    footage: tuple[Footage, ...]
    linking: Linking

    @classmethod
    def of(cls, document: Document) -> Self:
        cells = document.listing.outlines
        planes = [each for own in document.compared for each in planes_of(document, own).items()]
        movies = [] if document.frames_are_depths else document.lineage.movies_of(document.compared)
        return cls(
            *(tuple(cells.items()), document.moments(cells), tuple(planes)),
            tuple(Footage.of(document, movie) for movie in movies),
            document.linking,
        )

    def now(self, document: Document) -> Self:
        return self.of(document)

    def _happenings(self, before: Review | None, work: Work) -> tuple[Happenings, Outcomes]:
        """They are found from the outlines alone, as the tracks may be missing or wrong."""
        happenings, outcomes = Happenings(), Outcomes()
        known = before.outcomes[1] if before and before.outcomes[0] == self.linking else {}
        for footage in self.footage:
            bodies = footage.bodies()
            if look_like_a_movie(bodies):
                links = link(bodies, self.linking, work.progress, known)
                happenings.add(links, footage.outlines)
                outcomes |= links.outcomes
        return happenings, outcomes

    def compute(self, work: Work) -> Review:
        before, cells = work.earlier(Reviewed), dict(self.cells)
        pictures = before.pictures if before else Pictures()
        earlier = before.measured if before else {}
        problems: dict[Source, Note] = {}
        numbers: dict[Source, int] = {}
        measured: dict[Outline, Measured] = {}
        homes: dict[Outline, tuple[int, str]] = {}
        piles: set[Spot] = set()
        done = 0

        def advance(count: int) -> None:
            nonlocal done
            done += count
            work.progress(MEASURING, min(done, len(cells)), len(cells))

        for spot, plane in self.planes:
            source, own = spot[0], plane.cells + plane.replaced
            homes |= dict.fromkeys(own, (numbers.setdefault(source, len(numbers)), plane.unit))
            if before and before.planes.get(spot) == plane:
                measured |= {each: earlier[each] for each in own}
                piles |= {spot} & before.piles
                problems |= {source: before.problems[source]} if source in before.problems else {}
                continue
            if not plane.cells:
                continue
            picture = None
            try:
                picture = None if source in problems else pictures.of(plane)
            except InputError as error:
                text = f"{plane.name} is judged without its image. {error}"
                problems[source] = Note("unused_image", text)
            cut_off = tuple(outline for _, outline in plane.cut_off)
            scene = Scene(plane.cells, plane.replaced, cut_off, plane.image, is_pile(plane.cells))
            piles |= {spot} if scene.is_pile else set()
            measured |= measure_scene(scene, picture, earlier, advance, work.workers)

        replaced = [outline for _, plane in self.planes for outline in plane.replaced]
        outlines = [*cells.values(), *replaced]
        columns = [*SHAPE, *CONTACT, *IMAGE]
        values = np.frombuffer(bytearray().join(measured[each].values for each in outlines))
        evidence = pd.DataFrame(values.reshape(-1, len(columns)), columns=columns, copy=False)
        sizes = evidence[FOLLOWED_IN_TIME].to_numpy()
        evidence[SUDDEN] = sudden_changes(self.moments, sizes)
        happenings, outcomes = self._happenings(before, work)
        evidence = evidence.assign(**happenings.evidence(outlines))
        evidence = evidence.join(_nuclear_evidence(dict(self.planes).values(), outlines))
        known = before.oddness if before else None
        oddness = oddness_of(list(cells.values()), replaced, known, work.workers, work.progress)
        evidence["oddness"] = np.array([oddness.scores[each] for each in outlines], float)
        return Review(
            cells=cells,
            outlines=outlines,
            sources=np.array([homes[outline][0] for outline in outlines], int),
            units=np.array([homes[outline][1] for outline in outlines], str),
            evidence=evidence,
            planes=dict(self.planes),
            piles=piles,
            problems=problems,
            measured=measured,
            oddness=oddness,
            pictures=pictures,
            happenings=happenings,
            outcomes=(self.linking, outcomes),
        )
