"""The channels of a study's raw images, under the names that the user knows them by."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ...errors import InputError, some_of
from ...measures.intensity import measures_of_channels
from ...measures.registry import MEASURES
from ...notes import Note, with_code
from .document import Document
from .raw_image import Underlay
from .source import Source

NO_IMAGE = "no_image"  # the code of a note


def underlay_of(source: Source, named: int) -> Underlay | None:
    """Raises InputError if its image cannot be read, or does not fit its cells."""
    if source.image is None:
        return None
    return Underlay.of(source.image, source.name, source.stack(), source.shape[-2:], named)


def _renaming(given: Sequence[str], underlays: Iterable[Underlay]) -> dict[str, str]:
    """The user's name for each of the images' own. They go in the order of the first image.

    So where a second file has its channels in another order, each keeps its name. A file for each
    channel has no order but the alphabet's, so there a name that is the file's own stays with it.
    """
    renaming: dict[str, str] = {}
    for names, are_parts in {
        each.channels: len(each.image.parts) > 1 for each in underlays
    }.items():
        if len(names) == len(given):
            by_spelling = {name.casefold(): name for name in given if are_parts}
            known = {name: renaming.get(name, by_spelling.get(name.casefold())) for name in names}
            free = (name for name in given if name not in known.values())
            renaming |= {name: new or next(free) for name, new in known.items()}
    return renaming


@dataclass(frozen=True)
class ChannelMap:
    """For the sources that have a usable image: how it lies, and its channels' names in order."""

    underlays: dict[Source, Underlay] = field(default_factory=dict)
    names: dict[Source, tuple[str, ...]] = field(default_factory=dict)
    problems: dict[Source, str] = field(default_factory=dict)  # why an image is not usable

    @classmethod
    def of(cls, document: Document, given: Sequence[str] | None = None) -> "ChannelMap":
        found, given = cls(), document.channels if given is None else given
        for source in document.sources:
            try:
                if underlay := underlay_of(source, len(given)):
                    found.underlays[source] = underlay
            except InputError as error:
                found.problems[source] = str(error)
        own = {source: underlay.channels for source, underlay in found.underlays.items()}
        renaming = _renaming(given, found.underlays.values())
        for source, names in own.items():
            renamed = tuple(renaming.get(name, name) for name in names)
            found.names[source] = renamed if len(set(renamed)) == len(names) else names
        return found

    def all_names(self, sources: Iterable[Source] | None = None) -> list[str]:
        """In the order of the image that has most."""
        own = self.names.values() if sources is None else (self.names.get(s, ()) for s in sources)
        most_first = sorted(dict.fromkeys(own), key=len, reverse=True)
        return list(dict.fromkeys(name for names in most_first for name in names))

    def checked(self, name: str, sources: Iterable[Source]) -> str:
        known = self.all_names(sources)
        if not known:
            problem = next(iter(self.problems.values()), "Give images= their raw images.")
            raise InputError(f"These cells have no channel. {problem}")
        if name not in known:
            raise InputError(f"No channel is called {name!r}. Choose from {some_of(known, 20)}.")
        return name


def listed_names(names: Iterable[str] | str | None) -> tuple[str, ...]:
    """One text is split at its commas."""
    parts = names.split(",") if isinstance(names, str) and names else names
    return () if parts is None else tuple(str(name).strip() for name in parts)


def checked_names(document: Document, names: Iterable[str] | str) -> tuple[str, ...]:
    """Names for the channels of this document's images."""
    given = listed_names(names)
    if not given:
        return given
    if not all(given) or len({name.casefold() for name in given}) < len(given):
        raise InputError(f"The channels are {', '.join(given)}. Give each a name of its own.")
    columns = Counter([*MEASURES, *(each.name for each in measures_of_channels(given, True))])
    for column in (column for column, count in columns.items() if count > 1):
        raise InputError(f"These names would give two columns {column!r}. Rename a channel.")

    found = ChannelMap.of(document, given)
    counts = {len(own): source for source, own in reversed(found.names.items())}
    if not (counts or found.problems):
        remedy = next(iter(with_code(document.notes, NO_IMAGE)), "Give images= their folder.")
        raise InputError(f"There are names for channels, but no raw images. {remedy}")
    if counts and len(given) not in counts:
        source = counts[max(counts)]
        image = found.underlays[source].image.describe() or f"the image of {source.name}"
        raise InputError(
            f"The names for the channels are {', '.join(given)}, but {image} has "
            f"{max(counts)} ({some_of(found.names[source], 8)}). Give one name for each."
        )
    return given


def lacking_images(names: Sequence[str]) -> Note:
    return Note(
        NO_IMAGE,
        f"There is no image named like {some_of(names)}, so those cells have empty intensities. "
        "Give an image its mask's name, with or without an ending such as _masks.",
    )
