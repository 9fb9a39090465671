"""Reading a study's files again: what a fresh open gives, plus the user's work."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import InputError, some_of
from ...io.finding import find_files
from ...notes import Level, Note, Notes, warnings_among
from ...progress import Progress
from ..derived.results import Job
from ..edits.conditions import fill
from ..model.document import Document
from ..model.origin import Input
from ..model.source import Source, unused_name
from ..model.steps import Change, DocumentFields, Step, differing
from . import opening
from .merging import Numbers, merged

BOOKKEEPING = {"as_read", "typed_features", "typed_conditions", "scale_is_given", "fingerprint"}
BOOKKEEPING |= {"leading", "z_step"}  # which studies of earlier releases lack


@dataclass(frozen=True)
class Reread:
    document: Document
    lacks_tables: bool  # a table of conditions is gone, or a rule no longer works


def _is_there(given: Input) -> bool:
    try:
        return any(map(Path.exists, find_files([given.name])))
    except InputError:  # a pattern that nothing matches
        return False


def _those_there(inputs: Sequence[Input]) -> tuple[Input, ...]:
    return tuple(filter(_is_there, inputs))


def reading_job(
    document: Document, images: tuple[Input, ...] = (), nuclei: tuple[Input, ...] = ()
) -> Job[Reread | None]:
    """It gives None if the study has no files, or none is left.

    `images` and `nuclei` take the place of the study's own.
    """
    origin, extraction, fillings = document.origin, document.extraction, document.fillings
    channels = document.channels
    from_now = replace(origin, images=images or origin.images, nuclei=nuclei or origin.nuclei)
    files = {source.path for source in document.sources if source.path}

    def work(progress: Progress) -> Reread | None:
        if not (inputs := _those_there(origin.inputs)):
            return None
        problems, metadata = [], origin.metadata
        if metadata is not None and not metadata.path.exists():
            problems, metadata = [f"{metadata.path} does not exist."], None
        within_reach = replace(
            origin,
            inputs=inputs,
            images=images or _those_there(origin.images),
            nuclei=nuclei or _those_there(origin.nuclei),
            metadata=metadata,
        )
        gone = [path for path in files if not path.exists()]
        fresh = opening.read(within_reach, extraction, progress, gone, channels)
        for filling in fillings:
            try:
                step = fill(fresh, filling)
            except InputError as error:
                problems.append(str(error))
                step = Step(fields={"fillings": (*fresh.fillings, filling)})
            replace(step, is_work=False).apply(fresh)
        ending = "The conditions that it gave were kept, and new cells have none."
        notes = [Note("lost_table", f"{problem} {ending}") for problem in problems]
        read = replace(from_now, other_files=fresh.origin.other_files)
        return Reread(replace(fresh, notes=(*fresh.notes, *notes), origin=read), bool(problems))

    return work


def _counterparts(sources: Sequence[Source], fresh: Sequence[Source]) -> dict[Source, Source]:
    """For each fresh source, the study's own. Names begin elsewhere when folders come and go."""
    by_path = defaultdict(list)
    for source in sources:
        if source.path is not None:
            by_path[source.path.resolve(), source.has_labels].append(source)
    pairs = {}
    for is_same in str.__eq__, lambda a, b: a.endswith(f"/{b}") or b.endswith(f"/{a}"):
        for new in fresh:
            assert new.path is not None
            waiting = by_path[new.path.resolve(), new.has_labels]
            old = next((each for each in waiting if is_same(each.name, new.name)), None)
            if old is not None and new not in pairs:
                pairs[new] = old
                waiting.remove(old)
    return pairs


def _newcomer(fresh: Source, known: Sequence[Source]) -> Source:
    """It is empty, so that undo can take its cells away. What all were given is its own too."""
    source = Source(fresh.name, shape=fresh.shape, dtype=fresh.dtype, path=fresh.path)
    if len(intervals := {each.given_interval for each in known}) == 1:
        source = replace(source, given_interval=intervals.pop())
    if known and all(
        each.scale_is_given
        and each.unit == known[0].unit
        and np.array_equal(each.linear, known[0].linear)
        for each in known
    ):
        return replace(source, linear=known[0].linear, unit=known[0].unit, scale_is_given=True)
    return source


def _in_order(fresh: Sequence[Source], earlier: Sequence[Source]) -> tuple[Source, ...]:
    """A source that was not read again stays behind the one that it followed."""
    position = {source: (at, 0) for at, source in enumerate(fresh)}
    last = -1
    for at, source in enumerate(earlier, start=1):
        last = position.setdefault(source, (last, at))[0]
    return tuple(sorted(position, key=position.__getitem__))


def steps_for(document: Document, reread: Reread | None) -> tuple[list[Step], list[Source]]:
    """The steps that take a new reading in, and the sources that they change."""
    if reread is None:
        gone = some_of([str(each.path) for each in document.origin.inputs])
        text = f"Nothing was reloaded, as there are no files at {gone}. The study keeps its cells."
        return [Step(warnings=[Note("not_reloaded", text)])] if gone else [], []
    fresh = reread.document
    known = _counterparts(document.sources, fresh.sources)
    own = {new: known.get(new) or _newcomer(new, list(known.values())) for new in fresh.sources}
    read_again = set(known.values())
    absent = [source for source in document.sources if source not in read_again]
    numbers: dict[Source, Numbers] = {}
    for new in fresh.sources:
        if new not in numbers:
            frames = fresh.frames_with(new)
            numbers |= dict.fromkeys(frames, Numbers(map(own.__getitem__, frames), frames))
    taken = {source.name for source in absent}
    changes: dict[Source, Change] = {}
    warnings, changed = Notes(), []
    for new, source in own.items():
        named = replace(new, name=unused_name(new.name, taken))
        change, notes = merged(source, named, numbers[new], reread.lacks_tables)
        changes |= {source: change} if change else {}
        warnings += [Note(n.code, f"{n} Undo brings it back, with the old cells.") for n in notes]
        is_other = new not in known or source.fingerprint not in (None, new.fingerprint)
        is_guessed = source.as_read is None and change.cells.keys() <= source.cells.keys()
        if is_other or change.fields.keys() - BOOKKEEPING or (change.cells and not is_guessed):
            changed.append(source)

    notes = Notes(fresh.notes)
    if names := [source.name for source in absent if source.path is not None]:
        text = f"These could not be read again, and keep the cells they had: {some_of(names)}."
        notes.append(Note("not_reloaded", text, Level.REMARK))
        if added := [new.name for new in fresh.sources if new not in known]:
            warnings.warn(
                "maybe_renamed",
                f"{some_of(names)} is gone, and {some_of(added)} is new. If a file was only "
                "renamed, its cells now count twice: rename it back, or untick one in napari.",
            )
    warnings += [note for note in warnings_among(notes) if note not in document.notes]
    failed = [error for name, error in fresh.failures.items() if name not in document.failures]
    warnings += [Note("unreadable", error) for error in failed]

    sources = _in_order(list(own.values()), document.sources)
    left_out = set(document.sources) - set(document.compared)
    has_files = any(map(document.is_compared, known.values())) or not document.compared
    compared = (
        [each for each in sources if each not in left_out] if has_files else document.compared
    )
    listed: DocumentFields = {
        "sources": sources,
        "compared": tuple(compared),
        "origin": fresh.origin,
    }
    read: DocumentFields = {
        "notes": tuple(notes),
        "failures": fresh.failures,
        "column_order": fresh.column_order,
    }
    fields = differing(document, read)
    if any(each.notes for each in (*fresh.fillings, *document.fillings)):
        fields["fillings"] = fresh.fillings  # equal fillings may have other notes
    words = f"Reload {some_of([source.name for source in changed], 3)}" if changed else ""
    return [
        Step(fields=differing(document, listed)),
        Step(words, changes, fields, is_work=False, needs_saving=bool(changed), warnings=warnings),
    ], changed
