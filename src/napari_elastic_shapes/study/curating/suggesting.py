"""Suggested splits and joins of a study's cells."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...curation import proposals
from ...curation.carrying import cut_from_before
from ...curation.normal import NormalCells
from ...curation.pixel_edits import loose_pieces
from ...curation.proposals import Proposal
from ...curves.polygon import ellipse
from ...errors import InputError, some_of
from ...notes import Notes
from ...outlines.outline import Outline
from ...outlines.region import Region
from ...progress import Progress
from ...report.sentences import counted
from ..derived.results import Job
from ..derived.review import Review
from ..edits.repairs import Repairs, is_pixels, least_part
from ..model.cell import Cell
from ..model.document import Document
from ..model.steps import Step
from .ranking import Ranking
from .through_time import Reel, Repair, in_pixels

FEWEST_FOR_CONFIDENCE = 4  # examples of normal cells
MOST_LOOSE_PIECES = 16
SURE_PART = 0.5  # of a normal cell. Smaller parts that come and go may be those of a dying cell
GAIN_FROM_FRAMES = (
    8.0  # of the repair that the neighbouring frames call for, or just above the best
)
CHANGE_COLUMNS = {
    "source": str,
    "frame": int,
    "kind": str,
    "before": str,
    "after": str,
    "gain": float,
}


@dataclass(frozen=True, eq=False)
class Suggestion:
    """A repair that `Study.accept` can make.

    Attributes
    ----------
    kind : {"split", "join"}
    ids : tuple of str
        The cells that it replaces.
    outlines : tuple of (n, 2) ndarray
        The cells that it makes, as rows and columns in pixels.
    gain : float
        How much better those fit in with the normal cells. Below 0, they fit worse.
    confident : bool
        Whether `Study.accept_confident` would make it.
    """

    kind: str
    ids: tuple[str, ...]
    outlines: tuple[np.ndarray, ...] = field(repr=False)
    gain: float
    confident: bool
    replaces: Mapping[int, Outline] = field(repr=False)  # by key, as they were

    @property
    def _repair(self) -> Repair:
        return Repair(self.replaces, self.outlines)

    def __str__(self) -> str:
        if self.kind == "split":
            return f"Split {self.ids[0]} into {len(self.outlines)}"
        return f"Join {some_of(self.ids)}"


def _normal_for(outline: Outline, examples: Sequence[Outline]) -> NormalCells:
    """With no other cell to go by, a cell is taken to be round and half this size."""
    examples = [each for each in examples if each is not outline]
    if not examples:
        axes = np.sqrt(outline.sizes["area"] / 2 / np.pi) * np.eye(2)
        examples = [Outline(ellipse(np.zeros(2), *axes))]
    return NormalCells(examples)


def _pieces(cell: Cell, outline: Outline) -> list[Outline]:
    if cell.region is None or not is_pixels(cell) or not cell.region.flags.get("fragmented"):
        return []
    return [
        Region.traced(piece, (0, 0)).outline(0).transformed(outline.linear)
        for piece in loose_pieces(cell.region.pixels)[:MOST_LOOSE_PIECES]
    ]


class _Suggester:
    """What is needed to suggest repairs of some cells. Any thread can use it."""

    def __init__(
        self, document: Document, review: Review, keys: Sequence[int], ranking: Ranking
    ) -> None:
        self._review = review
        self._listing, self._ranking = document.listing, ranking
        self._sources = {key: document.source_of(key) for key in keys}
        self._least = {key: least_part(document, key) for key in keys}
        self._cells = {key: document.cell(key) for key in keys}
        self._located = {each: self._listing.located(each) for each in self._sources.values()}
        self._outlines = {key: document.outline(key) for key in keys}
        cut_off = {key: document.name(key) for key in keys if document.is_cut_off(key)}
        self._names = ChainMap(cut_off, document.listing.names)
        self._cut_off = set(cut_off)
        merged = (key for key in keys if document.outline(key) in review.happenings.merged)
        movies = {key: document.lineage.movie_of[key] for key in merged}
        reels = {movie: Reel(document, movie) for movie in set(movies.values())}
        self._reels = {key: reels[movie] for key, movie in movies.items()}

    def _around(self, key: int) -> dict[Outline, int]:
        """The keys of the cells that could matter to a repair of this one."""
        source = self._sources[key]
        near = self._located[source].around(self._cells[key].place, self._outlines[key])
        return {self._listing.by_source[source][other]: other for other in near}

    def _is_in_pile(self, key: int) -> bool:
        source = self._sources[key]
        return (source, self._cells[key].place) in self._review.piles

    def sure_repair(self, key: int, normal: NormalCells) -> list[Suggestion]:
        """Its best suggestion, if that is confident."""
        outline = self._outlines[key]
        if self._is_in_pile(key):
            return []
        if key not in self._reels and not proposals.could_be_sure(
            outline, list(self._around(key)), normal
        ):
            return []
        return [each for each in self.suggestions(key, normal) if each.confident]

    def _by_other_frames(
        self, key: int, found: Sequence[Proposal], normal: NormalCells
    ) -> list[Proposal]:
        """With the repair that the neighbouring frames call for in the lead."""
        happenings = self._review.happenings
        outline = self._outlines[key]
        lead = max([GAIN_FROM_FRAMES, *(each.gain + 1 for each in found)])
        if key in self._reels and (parts := cut_from_before(outline, self._reels[key].before(key))):
            is_sure = happenings.merged[outline]
            is_sure &= min(part.sizes["area"] for part in parts) > SURE_PART * normal.area
            return [Proposal((outline,), in_pixels(parts, outline), lead, is_sure), *found]
        if outline in happenings.dividing:
            return [replace(each, gain=min(each.gain, 0), confident=False) for each in found]
        return [
            replace(each, gain=lead)
            if len(each.before) > 1 and happenings.broken.issuperset(each.before)
            else each
            for each in found
        ]

    def suggestions(self, key: int, normal: NormalCells | None = None) -> list[Suggestion]:
        source = self._sources[key]
        cell, outline = self._cells[key], self._outlines[key]
        normal = normal or _normal_for(outline, self._ranking.examples.get(source.unit, []))
        picture = self._review.picture((source, cell.place))
        if key in self._cut_off:
            shape, least = source.shape[-2:], self._least[key]
            found = proposals.freeing_proposals(outline, shape, normal, picture, least)
            return self._suggested(found, {outline: key}, may_be_sure=False)
        is_in_pile = self._is_in_pile(key)
        keys = {outline: key} if is_in_pile else self._around(key)
        plane = self._review.planes.get((source, cell.place))
        nuclei = plane.nuclei_by_cell() if plane else {}
        pieces, least, own = _pieces(cell, outline), self._least[key], nuclei.get(outline, ())
        found = proposals.split_proposals(outline, pieces, list(keys), normal, picture, least, own)
        found += proposals.join_proposals(outline, list(keys), normal, picture, nuclei)
        found = self._by_other_frames(key, found, normal)
        is_informed = len(normal.examples) >= FEWEST_FOR_CONFIDENCE and not is_in_pile
        return self._suggested(found, keys, is_informed)

    def _suggested(
        self, found: Sequence[Proposal], keys: Mapping[Outline, int], may_be_sure: bool
    ) -> list[Suggestion]:
        return [
            Suggestion(
                kind="split" if len(proposal.before) == 1 else "join",
                ids=tuple(self._names[keys[each]] for each in proposal.before),
                outlines=proposal.after,
                gain=proposal.gain,
                confident=proposal.confident and may_be_sure and rank == 0,
                replaces={keys[each]: each for each in proposal.before},
            )
            for rank, proposal in enumerate(sorted(found, key=lambda proposal: -proposal.gain))
        ]


def suggestions_job(
    document: Document, review: Review, key: int, ranking: Ranking
) -> Job[list[Suggestion]]:
    suggester = _Suggester(document, review, [key], ranking)
    return lambda _: suggester.suggestions(key)


def _informed(ranking: Ranking) -> dict[str, list[Outline]]:
    """The examples of each unit of length that has enough of them."""
    return {k: each for k, each in ranking.examples.items() if len(each) >= FEWEST_FOR_CONFIDENCE}


def confident_job(document: Document, review: Review, ranking: Ranking) -> Job[list[Suggestion]]:
    """It finds the confident repairs of undecided cells, of which no two share a cell."""
    normal = {unit: NormalCells(examples) for unit, examples in _informed(ranking).items()}
    units = {key: document.source_of(key).unit for key in document.listing.outlines}
    keys = [key for key, unit in units.items() if key in ranking.scores and unit in normal]
    suggester = _Suggester(document, review, keys, ranking)

    def work(progress: Progress) -> list[Suggestion]:
        found = []
        for done, key in enumerate(keys):
            progress("Looking for repairs", done, len(keys))
            found += suggester.sure_repair(key, normal[units[key]])
        chosen, free = [], set(keys)
        for suggestion in sorted(found, key=lambda suggestion: -suggestion.gain):
            if free.issuperset(suggestion.replaces):
                chosen.append(suggestion)
                free.difference_update(suggestion.replaces)
        return chosen

    return work


def is_outdated(document: Document, suggestion: Suggestion | Repair) -> bool:
    return not all(
        document.can_be_reviewed(key) and document.outline(key) is was
        for key, was in suggestion.replaces.items()
    )


def _description(document: Document, suggestion: Suggestion) -> str:
    """With the names that its cells have now."""
    return str(replace(suggestion, ids=tuple(map(document.name, suggestion.replaces))))


def _add(repairs: Repairs, repair: Repair) -> list[Cell]:
    keys = list(repair.replaces)
    if len(keys) == 1:
        return repairs.split(keys[0], repair.outlines)
    return repairs.join(keys, repair.outlines[0])


def following_job(document: Document, suggestion: Suggestion) -> Job[list[Repair]]:
    """It gives the same repair for each of the following frames that has the same fault."""
    movie = document.lineage.movie_of.get(next(iter(suggestion.replaces)))
    if movie is None:
        return lambda _: []
    reel = Reel(document, movie)
    return lambda _: list(reel.following(suggestion._repair))


def check_current(document: Document, suggestion: Suggestion) -> None:
    if not isinstance(suggestion, Suggestion):
        raise InputError("Give one of the suggestions, such as study.suggestions(id)[0].")
    if is_outdated(document, suggestion):
        raise InputError(
            f"Cell {some_of(suggestion.ids)} has changed since this was suggested, or is of "
            "another study. Ask for its suggestions again."
        )


def accept(document: Document, suggestion: Suggestion, following: Sequence[Repair] = ()) -> Step:
    """`following` is from `following_job`."""
    check_current(document, suggestion)
    repairs, warnings, made = Repairs(document), Notes(), 0
    _add(repairs, suggestion._repair)
    for repair in following:
        try:
            if is_outdated(document, repair):
                raise InputError("A cell of the next frame has changed since the preview.")
            _add(repairs, repair)
        except InputError as error:
            warnings.warn(
                "not_carried_on", f"The repair stopped after {counted(made + 1, 'frame')}. {error}"
            )
            break
        made += 1
    words = _description(document, suggestion)
    words += f", and in {counted(made, 'more frame')}" if made else ""
    return replace(repairs.step(words), warnings=warnings)


def accept_all(document: Document, suggestions: Sequence[Suggestion]) -> tuple[Step, pd.DataFrame]:
    """One step of those that can still be made, and a row for each."""
    repairs, rows = Repairs(document), []
    frame_of = document.lineage.frame_of
    # In order of time, so that each repair's parts continue the tracks of the one before.
    for suggestion in sorted(suggestions, key=lambda each: frame_of.get(min(each.replaces), 0)):
        if is_outdated(document, suggestion):
            continue
        old = [document.cell(key) for key in suggestion.replaces]
        if any(cell.decision or cell.example for cell in old):
            continue
        try:
            made = _add(repairs, suggestion._repair)
        except InputError:  # another object is in the way, so it is no sure repair after all
            continue
        source = document.source_of(old[0].key)
        frame = source.identity(old[0].place)["frame"]
        before, after = (" ".join(str(cell.label) for cell in cells) for cells in (old, made))
        rows.append([source.name, frame, suggestion.kind, before, after, suggestion.gain])
    step = repairs.step(f"Accept {len(rows)} sure repairs", by_hand=False)
    table = pd.DataFrame(rows, columns=list(CHANGE_COLUMNS)).astype(CHANGE_COLUMNS)
    return step, table.sort_values(["source", "frame"], kind="stable", ignore_index=True)


def describe_repairs(changes: pd.DataFrame, ranking: Ranking) -> str:
    """`changes` are from `accept_all`."""
    if len(changes):
        splits = int((changes["kind"] == "split").sum())
        return f"Made {counted(splits, 'split')} and {counted(len(changes) - splits, 'join')}."
    if not _informed(ranking):
        return (
            "Nothing was changed: too few cells are known to be normal. Mark more correct cells "
            "with Keep."
        )
    return "Nothing was changed: no repair is sure enough to make without a look."
