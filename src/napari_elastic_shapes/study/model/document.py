"""All that a study holds, and the questions that are asked of it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ...errors import InputError, some_of
from ...io.finding import is_zarr
from ...measures.nucleus import Held
from ...notes import Note, with_code
from ...outlines.axes import CHANNEL_PLANES, Z_NOTE
from ...outlines.outline import Outline
from ...outlines.tracks import FILLED, MOVIE, Moment
from ...report.sentences import without_shared_ending
from ...settings import Comparison, Extraction, Following, Grouping, Linking, Measuring
from .cell import EXCLUDE, Cell
from .lineage import Lineage
from .listing import Listing, Naming
from .nuclei import Pairing, area_in_pixels
from .origin import Filling, Origin
from .source import Source, Value

SETTINGS = ("extraction", "comparison", "grouping", "design", "measuring", "linking", "following")
_CELL_NAME = re.compile(
    r"(?:(?P<source>.*)/)?(?:t(?P<frame>\d+)_)?(?:z(?P<slice>\d+)_)?(?P<label>-?\d+)", re.DOTALL
)


@dataclass(frozen=True)
class Design:
    """The columns that say which cells are compared with which, and the control; empty for none."""

    group: str = ""
    replicate: str = ""
    block: str = ""
    control: str = ""
    primary: str = ""  # the measures that the experiment was planned to test, with commas between

    def __post_init__(self) -> None:
        # A script may give None for nothing, a number for a dose, and a list of measures.
        for name, value in vars(self).items():
            value = ", ".join(map(str, value)) if isinstance(value, list | tuple) else value
            object.__setattr__(self, name, "" if value is None else str(value))

    @property
    def columns(self) -> tuple[str, str, str]:
        return self.group, self.replicate, self.block


class _Index:
    """What is looked up by name or key. It follows changes of cells, and is dropped at others."""

    def __init__(self, document: "Document") -> None:
        self.compared = set(document.compared)
        self.by_name = {source.name: source for source in document.sources}
        self.source_of = {key: source for source in document.sources for key in source.cells}
        together = Naming(document.compared, document.extraction)
        self.namings = dict.fromkeys(document.compared, together)
        for source in document.sources:
            if source not in self.compared:
                self.namings[source] = Naming([source], document.extraction, f"{source.name}/")


@dataclass(frozen=True, eq=False)
class Document:
    """Only a step changes it, and only its `Study` applies steps. Use it on one thread."""

    title: str = ""
    sources: tuple[Source, ...] = ()
    compared: tuple[Source, ...] = ()  # the sources that results are of
    extraction: Extraction = field(default_factory=Extraction)
    comparison: Comparison = field(default_factory=Comparison)
    grouping: Grouping = field(default_factory=Grouping)
    design: Design = field(default_factory=Design)
    measuring: Measuring = field(default_factory=Measuring)
    linking: Linking = field(default_factory=Linking)
    following: Following = field(default_factory=Following)
    channels: tuple[str, ...] = ()  # the user's names for them, in order
    origin: Origin = field(default_factory=Origin)
    fillings: tuple[Filling, ...] = ()
    notes: tuple[Note, ...] = ()  # from reading the origin
    failures: Mapping[str, str] = field(default_factory=dict)  # each unreadable file's error
    column_order: tuple[str, ...] = ()
    class_order: tuple[str, ...] = ()  # which gives each class its key and its colour
    disputed: Mapping[Outline, str] = field(default_factory=dict)  # with another segmentation
    _outlines: dict[Source, dict[int, Outline]] = field(default_factory=dict, init=False)
    _pairings: dict[Source, Pairing] = field(default_factory=dict, init=False)

    @cached_property
    def _index(self) -> _Index:
        return _Index(self)

    @cached_property
    def listing(self) -> Listing:
        """It takes time by the number of cells, so an edit asks `find`, `name` and `outline`."""
        for source in self.sources:
            if source not in self._outlines:
                self._outlines[source] = source.outlines(self.extraction)
        by_source = {source: self._outlines[source] for source in self.sources}
        return Listing(by_source, self.compared, self._index.namings)

    @cached_property
    def lineage(self) -> Lineage:
        """In a time-lapse, it takes time by the number of cells."""
        has_channels = with_code(self.notes, CHANNEL_PLANES)  # where a stack's planes are no times
        sources = (each for each in self.sources if not (has_channels and len(each.stack()) == 1))
        return Lineage(sources, self.extraction, self.following.frames)

    @cached_property
    def _has_filled(self) -> bool:
        cells = (cell for source in self.sources for cell in source.cells.values())
        rows = (row for source in self.sources for row in source.features.values())
        return any(cell.repair == FILLED for cell in cells) or any(
            row.get(FILLED) is True for row in rows
        )

    def _forget_tracks(self) -> None:
        vars(self).pop("lineage", None)
        vars(self).pop("_has_filled", None)

    def _put(self, source: Source, key: int, cell: Cell | None) -> None:
        """Replace a cell. Call `_forget` too, unless its outline and label are the same."""
        if index := vars(self).get("_index"):
            index.source_of[key] = source
            for each, count in (source.cells.get(key), -1), (cell, 1):
                if each is not None and each.has_outline(self.extraction):
                    index.namings[source].add(source, each.place, count)
        source.cells.put(key, cell)

    def _forget(self, outlines_of: Iterable[Source], index: bool) -> None:
        for source in outlines_of:
            self._outlines.pop(source, None)
            self._pairings.pop(source, None)
        vars(self).pop("listing", None)
        if index:
            vars(self).pop("_index", None)

    def settings(self) -> dict[str, Value]:
        return {name: v for group in SETTINGS for name, v in vars(getattr(self, group)).items()}

    def shown_title(self) -> str:
        """What it was read from, or else the names of its sources."""
        return self.title or some_of([source.name for source in self.compared or self.sources], 3)

    def source(self, name: str) -> Source:
        by_name = self._index.by_name
        if name in by_name:
            return by_name[name]
        for whole, short in without_shared_ending(by_name).items():
            if short == name:  # as napari's lists show it
                return by_name[whole]
        known = ", ".join(repr(source.name) for source in self.sources[:10]) or "none yet"
        raise InputError(f"No source is called {name!r}. The study has {known}.")

    def is_compared(self, source: Source) -> bool:
        return source in self._index.compared

    def source_of(self, key: int) -> Source:
        return self._index.source_of[key]

    def cell(self, key: int) -> Cell:
        return self.source_of(key).cells[key]

    def has_outline(self, key: int) -> bool:
        source = self._index.source_of.get(key)
        cell = source.cells.get(key) if source else None
        return cell is not None and cell.has_outline(self.extraction)

    def is_listed(self, key: int) -> bool:
        """Whether a cell is among `listing.outlines`."""
        return self.has_outline(key) and self.is_compared(self.source_of(key))

    def is_cut_off(self, key: int) -> bool:
        """Whether an object of a compared source is skipped for touching the image's border."""
        source = self._index.source_of.get(key)
        cell = source.cells.get(key) if source in self._index.compared else None
        return cell is not None and cell.is_cut_off(self.extraction)

    def can_be_reviewed(self, key: int) -> bool:
        return self.is_listed(key) or self.is_cut_off(key)

    def counts(self, key: int) -> bool:
        """Whether a cell is in the results."""
        return self.is_listed(key) and self.cell(key).decision != EXCLUDE

    def counted(self) -> dict[int, Outline]:
        """The outlines that results are of, by key."""
        outlines = self.listing.outlines.copy()
        for key, decision in self.decisions().items():
            if decision == EXCLUDE:
                outlines.pop(key, None)
        return outlines

    def decisions(self) -> dict[int, str]:
        """Of the compared sources' cells that have one, by key."""
        return {k: each for source in self.compared for k, each in source.cells.decisions.items()}

    def pairing(self, source: Source) -> Pairing | None:
        """Of its cells with its nuclei, if it has those."""
        if source.nuclei is not None and source not in self._pairings:
            cells = source.ordered_cells()
            self._pairings[source] = source.nuclei.paired_with(cells, self.extraction)
        return self._pairings.get(source)

    def nuclei_of(self, key: int) -> Held | None:
        """None if its source has no nuclei."""
        source = self.source_of(key)
        if (pairing := self.pairing(source)) is None:
            return None
        nuclei = pairing.held.get(key, ())
        outlines = tuple(source.outline_of(each, self.extraction) for each in nuclei)
        (a, b), (c, d) = source.linear.tolist()
        return Held(outlines, sum(map(area_in_pixels, nuclei)) * abs(a * d - b * c))

    def shapes(self, outlines: dict[int, Outline]) -> dict[int, Outline]:
        """What is compared of these cells: their own outlines, or those of their nuclei."""
        if self.measuring.outlines == "cells":
            return outlines
        if outlines and not any(source.nuclei for source in self.compared):
            raise InputError(
                "These cells have no nuclei to compare. Give nuclei= their masks, or give "
                "outlines=cells."
            )
        nuclei = {key: self.nuclei_of(key) for key in outlines}
        return {key: held.outlines[0] for key, held in nuclei.items() if held and held.outlines}

    def counted_shapes(self) -> dict[int, Outline]:
        return self.shapes(self.counted())

    def outline(self, key: int) -> Outline:
        return self.source_of(key).outline_of(self.cell(key), self.extraction)

    def short_name(self, key: int) -> str:
        short = self.listing.short_names
        if key in short:
            return short[key]
        # A skipped object's file is named as it is for the cells beside it.
        beside = next((short[k] for k in self.source_of(key).cells if k in short), "")
        name = self.name(key)
        return f"{beside.rpartition('/')[0]}/{name.rpartition('/')[2]}" if "/" in beside else name

    def name(self, key: int) -> str:
        source = self.source_of(key)
        return self._index.namings[source].name(source, source.cells[key])

    def _called(self, text: str, is_wanted: Callable[[int], bool]) -> Iterator[int]:
        """The cells that have all that a name tells."""
        parsed = _CELL_NAME.fullmatch(text)
        if parsed is None:
            return
        plane = {part: int(parsed[part]) for part in ("frame", "slice") if parsed[part]}
        named = self._index.by_name.get(parsed["source"])
        for source in self.compared if parsed["source"] is None else filter(None, [named]):
            for cell in source.cells.labelled(int(parsed["label"])):
                is_there = plane.items() <= ({"slice": 0} | source.identity(cell.place)).items()
                if is_there and is_wanted(cell.key):
                    yield cell.key

    def find(self, name: object, or_cut_off: bool = False) -> int:
        """The key of the cell with this id. A longer or shorter name does too, if it is clear."""
        text = str(name).strip()
        matches = list(self._called(text, self.has_outline))
        if or_cut_off and not matches:
            matches = list(self._called(text, self.is_cut_off))
        if len(matches) != 1:
            short = [key for key, each in self.listing.short_names.items() if each == text]
            matches = [key for key in matches if self.name(key) == text] or short or matches
        if len(matches) == 1:
            return matches[0]
        if matches:
            examples = " or ".join(map(self.name, matches[:2]))
            raise InputError(f"Several cells are called {text!r}. Say which, such as {examples}.")
        example = next(iter(self.listing.names.values()), "1")
        raise InputError(f"No outline is called {text!r}. Give a cell's id, such as {example}.")

    def rows(self, keys: Iterable[int]) -> Iterator[dict[str, Value]]:
        """For each cell, where it is, all the user's columns and its track."""
        folders: dict[Source, str | None] = {}
        for key in keys:
            source = self.source_of(key)
            cell = source.cells[key]
            row: dict[str, Value] = {"label": cell.label, **source.identity(cell.place)}
            row["source"] = source.name
            if source.unit:
                row["unit"] = source.unit
            row |= source.user_values(cell)
            for name, value in self.lineage.columns_of(key).items():
                if name in row and self.lineage.users_columns[name]:
                    row[f"input_{name}"] = row[name]
                row[name] = value
            if self._has_filled:
                if not isinstance(row.get(FILLED), bool | None):
                    row[f"input_{FILLED}"] = row[FILLED]
                row[FILLED] = self.is_filled(key)
            if source.path is not None:
                if source not in folders:
                    folders[source] = source.folder()
                row.setdefault("folder", folders[source])
            yield row

    def is_filled(self, key: int) -> bool:
        """Whether its outline was filled in between two others, here or before it was exported."""
        source = self.source_of(key)
        return (
            source.cells[key].repair == FILLED or source.features.get(key, {}).get(FILLED) is True
        )

    @property
    def frames_are_depths(self) -> bool:
        is_flat = all(len(source.stack()) < 2 for source in self.compared)
        return is_flat and bool(with_code(self.notes, Z_NOTE.code))

    def moments(self, keys: Iterable[int], or_labels: bool = False) -> tuple[Moment, ...]:
        """Each cell's track and frame. One without a track gets a negative number of its own.

        With `or_labels`, the labels serve where no cell has a track.
        """
        moments = []
        for position, key in enumerate(keys, start=1):
            source = self.source_of(key)
            cell, movie = source.cells[key], self.lineage.movie_of.get(key)
            plane = source.identity(cell.place)
            number = cell.label if or_labels and not (movie and movie.tracks) else -position
            number = self.lineage.number_of.get(key, number)
            name = movie.name if movie else source.name
            moments.append(Moment(name, plane.get("slice", 0), number, plane["frame"], cell.label))
        return tuple(moments)

    def frames_with(self, source: Source) -> list[Source]:
        """The files of its time-lapse, or else the source alone."""
        movie = source.conditions.get(MOVIE)
        if movie is None:
            return [source]
        return [other for other in self.sources if other.conditions.get(MOVIE) == movie]

    def free_label(self, source: Source) -> int:
        """A number of another frame would continue its track."""
        labels = [frame.cells.highest_label() for frame in self.frames_with(source)]
        if source.stack() or MOVIE in source.conditions:
            movies = self.lineage.movies_of([source])
            labels += [movie.highest_number() for movie in movies if movie.labels_are_tracks]
        return max(labels) + 1

    def input_files(self) -> list[Path]:
        """All that was read to make it. No write may replace any of these."""
        origin = self.origin
        named = [each.path for each in (*origin.inputs, *origin.images, *origin.nuclei)]
        files: list[Path | None] = [each for each in named if not each.is_dir() or is_zarr(each)]
        files += [*origin.other_files, origin.metadata.path if origin.metadata else None]
        files += [filling.table for filling in self.fillings]
        for source in self.sources:
            files += [source.path, source.layer_file, source.nuclei.path if source.nuclei else None]
            files += source.image.paths if source.image else []
        return [file for file in dict.fromkeys(files) if file is not None]
