"""What the raw images hold under a study's cells. Only the fields that changed are read again."""

import hashlib
import threading
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...disk.versions import require_version
from ...errors import InputError, some_of
from ...io.images.channels import Channels
from ...measures.intensity import (
    CORRELATION,
    MOST_CORRELATED,
    SATURATED,
    intensities,
    measures_of_channels,
)
from ...measures.measure import Measure
from ...measures.signal import Field, Signal
from ...notes import Note, Notes
from ...outlines import tiles
from ...outlines.label_image import Box, Place
from ...outlines.outline import Outline
from ...outlines.pixels import Pixels, box_round
from ...outlines.region import pixels_of
from ...progress import checkpoint, interruptible
from ...workers.team import Resuming, is_on_worker, shared_out
from ...workers.threads import reader_count
from ..model.cell import Cell
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.raw_image import Reader, Underlay
from ..model.source import Source
from .results import Derived, Result, Work

MEASURING = "Measuring the images"
MOST_VALUES = 2**18  # of all channels in one batch of cells, which then stays in the cache

Geometry = Pixels | Outline  # what says which pixels an object has


class Patch(NamedTuple):
    """All that the cells of one field are measured from. A tile is a field of a slide."""

    underlay: Underlay
    place: Place
    tile: tuple[int, int] | None
    cells: tuple[Geometry, ...]
    nuclei: tuple[tuple[Geometry, ...], ...] | None  # of each cell
    others: tuple[Geometry, ...]  # which are not measured, and are no background either
    linear: tuple[float, ...]
    edge_width: float

    def digest(self) -> str:
        """The same in another process, so that a saved study need not measure again."""
        parts = [
            (part.path and part.path.name, part.version, part.scene)
            for part in self.underlay.image.parts
        ]
        columns = [each.name for each in _records(self.underlay.channels, self.nuclei is not None)]
        nuclei = self.nuclei or ()
        about = parts, columns, self.place, self.tile, self.linear, self.edge_width
        digest = hashlib.sha256(repr((*about, len(self.cells), list(map(len, nuclei)))).encode())
        for each in *self.cells, *(one for own in nuclei for one in own), *self.others:
            if isinstance(each, Pixels):
                digest.update(repr(each[:4]).encode() + each.bits)
            else:
                digest.update(each.unsmoothed.astype("<f4").tobytes())
        return digest.hexdigest()[:32]


class Named(NamedTuple):
    """A patch, with what its values are called."""

    patch: Patch
    source: str
    keys: tuple[int, ...]
    channels: tuple[str, ...]


Blocks = dict[tuple[Measure[Signal], ...], list[tuple[Named, np.ndarray]]]  # by their columns


@lru_cache(maxsize=64)
def _records(channels: tuple[str, ...], has_nuclei: bool) -> tuple[Measure[Signal], ...]:
    return tuple(measures_of_channels(channels, has_nuclei))


def pixels_in(geometry: Geometry, plane_shape: tuple[int, ...]) -> Pixels:
    return geometry if isinstance(geometry, Pixels) else pixels_of(geometry, plane_shape)


def _geometry_of(cell: Cell) -> Geometry | None:
    return cell.polygon or (cell.region.pixels if cell.region else None)


def _tiles_met(geometry: Geometry, plane_shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """The first is its own."""
    if isinstance(geometry, Pixels):
        box = np.array([[side.start, side.stop - 1] for side in geometry.box])
    else:
        box = geometry.box.T
    last = np.array(tiles.tile_counts(plane_shape))[:, None] - 1
    (top, bottom), (left, right) = np.clip(box // tiles.TILE, 0, last).astype(int).tolist()
    return [(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)]


def _patches(document: Document, source: Source, found: ChannelMap) -> Iterator[Named]:
    underlay, pairing = found.underlays[source], document.pairing(source)
    outlined, is_slide = document.listing.by_source[source], tiles.is_slide(underlay.plane_shape)
    Where = tuple[Place, tuple[int, int] | None]
    cells: dict[Where, dict[int, Geometry]] = defaultdict(dict)
    others: dict[Where, list[Geometry]] = defaultdict(list)
    for cell in source.ordered_cells():
        if (geometry := _geometry_of(cell)) is None:
            continue
        met = _tiles_met(geometry, underlay.plane_shape) if is_slide else [None]
        if cell.key in outlined:
            cells[cell.place, met.pop(0)][cell.key] = geometry
        for tile in met:
            others[cell.place, tile].append(geometry)

    linear, width = tuple(source.linear.ravel().tolist()), document.measuring.edge_width
    for where, own in cells.items():
        nuclei = None
        if pairing is not None:
            held = (pairing.held.get(key, ()) for key in own)
            nuclei = tuple(tuple(filter(None, map(_geometry_of, some))) for some in held)
        patch = Patch(
            underlay, *where, tuple(own.values()), nuclei, tuple(others[where]), linear, width
        )
        yield Named(patch, source.name, tuple(own), found.names[source])


def _field(patch: Patch, channels: Channels, measured: Sequence[Pixels]) -> Field:
    shape = channels.shape[1:]
    box: Box = slice(0, shape[0]), slice(0, shape[1])
    if patch.tile is not None:  # with the whole of each cell that reaches into the next tile
        rows, columns = tiles.tile_box(*patch.tile, shape)
        tile = Pixels(
            rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start, b""
        )
        box = box_round([tile, *measured])
    objects = [*measured, *(pixels_in(each, shape) for each in patch.others)]
    return Field(channels.read(box), box, objects, channels.dtypes)


def _is_within(geometry: Geometry, shape: tuple[int, ...]) -> bool:
    """Whether the image has nearly all of it, as of an outline that was drawn along the border."""
    if isinstance(geometry, Pixels):
        return True
    low, high = geometry.box
    slack = 1 + 0.1 * (high - low)
    return bool((low > -slack).all() and (high < shape + slack).all())


def measure_patch(patch: Patch, channels: Channels) -> np.ndarray:
    """A row a cell. One that covers no pixel of the image has NaN."""
    shape, has_nuclei = channels.shape[1:], patch.nuclei is not None
    cells = [pixels_in(each, shape) for each in patch.cells]
    nuclei = [
        Pixels.union([each for each in (pixels_in(one, shape) for one in own) if each.bits])
        for own in patch.nuclei or [()] * len(cells)
    ]
    rows = [
        row for row, each in enumerate(cells) if each.bits and _is_within(patch.cells[row], shape)
    ]
    values = np.full((len(cells), len(_records(patch.underlay.channels, has_nuclei))), np.nan)
    if not rows:
        return values

    whole = _field(patch, channels, [each for each in (*cells, *nuclei) if each.bits])
    sizes = np.cumsum([channels.shape[0] * cells[row].height * cells[row].width for row in rows])
    batches = np.split(np.array(rows), np.flatnonzero(np.diff(sizes // MOST_VALUES)) + 1)
    linear = np.reshape(patch.linear, (2, 2))
    for batch in batches:
        checkpoint()
        own, held = ([sets[row] for row in batch] for sets in (cells, nuclei))
        values[batch] = intensities(Signal(whole, own, held, linear, patch.edge_width), has_nuclei)
    return values


class _Measurer:
    """Each thread keeps the image that it read last. On a worker, each task reads its own."""

    def __init__(self) -> None:
        self._readers: dict[int, Reader] = defaultdict(Reader)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Measurer, ()

    def __call__(self, patch: Patch) -> np.ndarray | InputError:
        for part in patch.underlay.image.parts if is_on_worker() else ():
            require_version(part.version, *part.files)
        try:
            reader = self._readers[threading.get_ident()]
            return measure_patch(patch, reader.at(patch.underlay, patch.place))
        except InputError as error:
            if is_on_worker():
                raise
            return error.with_traceback(None)


def _identity(patch: Patch) -> str:
    return repr((patch.underlay.image.paths, patch.underlay.layouts, patch.digest()))


def _encode(patch: Patch, values: np.ndarray | InputError) -> bytes | None:
    return None if isinstance(values, InputError) else zlib.compress(values.astype("<f8").tobytes())


def _decode(patch: Patch, content: bytes) -> np.ndarray | InputError:
    return np.frombuffer(zlib.decompress(content), "<f8").reshape(len(patch.cells), -1)


def _measure_all(patches: Mapping[str, Patch], work: Work) -> dict[str, np.ndarray | InputError]:
    """By digest. Images that are in memory, or are a viewer's own, stay on this thread."""
    are_files = all(
        part.array is None for patch in patches.values() for part in patch.underlay.image.parts
    )
    outcomes: Iterator[np.ndarray | InputError] = map(_Measurer(), patches.values())
    if are_files:
        threads = reader_count(work.workers)
        resuming = Resuming(_identity, _encode, _decode)
        outcomes = shared_out(_Measurer(), patches.values(), work.progress, threads, resuming)
    done, total, found = 0, sum(len(patch.cells) for patch in patches.values()), {}
    with interruptible(lambda: work.progress(MEASURING, done, total)):
        for digest, patch in patches.items():
            work.progress(MEASURING, done, total)
            found[digest] = next(outcomes)
            done += len(patch.cells)
    return found


@dataclass(frozen=True, eq=False)
class Intensities:
    table: pd.DataFrame = field(default_factory=pd.DataFrame)  # by key, for cells with an image
    records: Mapping[str, Measure[Signal]] = field(default_factory=dict)
    by_digest: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    notes: Sequence[Note] = ()  # about what could not be measured

    def saturation_notes(self, keys: Sequence[int]) -> list[Note]:
        flags = {
            name: each for name, each in self.records.items() if each.compute is SATURATED.compute
        }
        counts = self.table.reindex(keys)[list(flags)].sum()
        parts = [
            f"{flags[name].subject} in {count:,.0f}" for name, count in counts.items() if count
        ]
        text = (
            f"Of the {len(keys):,} cells, some have saturated pixels, so their intensities are "
            f"too low: {some_of(parts)}. The columns that end in _saturated say which."
        )
        return [Note("saturated", text)] if parts else []


@dataclass(frozen=True)
class Measured(Derived[Intensities]):
    """Of all cells that have outlines, so that a decision costs nothing."""

    patches: tuple[Named, ...] = ()
    channels: tuple[str, ...] = ()

    @classmethod
    def of(cls, document: Document) -> Self:
        found = ChannelMap.of(document)
        patches = (each for source in found.underlays for each in _patches(document, source, found))
        return cls(tuple(patches), tuple(found.all_names()))

    @classmethod
    def result_of(cls, by_digest: Mapping[str, np.ndarray]) -> Result[Intensities]:
        """For the values that a file held. It is not current, but spares the next the work."""
        return Result(cls(channels=("",)), Intensities(by_digest=by_digest))

    def now(self, document: Document) -> Self:
        return self.of(document)

    def compute(self, work: Work) -> Intensities:
        known = (work.earlier(Measured) or Intensities()).by_digest
        digests = [named.patch.digest() for named in self.patches]
        new = {
            digest: named.patch
            for digest, named in zip(digests, self.patches, strict=True)
            if digest not in known
        }
        outcomes = {**known, **_measure_all(new, work)}
        by_digest, errors, beyond = {}, {}, {}
        blocks: Blocks = defaultdict(list)
        for digest, named in zip(digests, self.patches, strict=True):
            patch, values = named.patch, outcomes[digest]
            if isinstance(values, InputError):
                errors[named.source] = str(values)
                continue
            by_digest[digest] = values
            blocks[_records(named.channels, patch.nuclei is not None)].append((named, values))
            if np.isnan(values).all(axis=1).any():
                beyond[named.source] = patch.underlay

        has_nuclei = any(named.patch.nuclei is not None for named in self.patches)
        records = {each.name: each for each in _records(self.channels, has_nuclei)}
        return Intensities(_table(blocks, records), records, by_digest, _notes(errors, beyond))


def _table(blocks: Blocks, records: Mapping[str, Measure[Signal]]) -> pd.DataFrame:
    """Images may have their channels in another order, and so a pair under its other name."""
    tables = [pd.DataFrame(columns=list(records), index=pd.Index([], int), dtype=float)]
    for own, some in blocks.items():
        channels = some[0][0].channels
        swapped = {
            CORRELATION.of_channels(one, other).name: CORRELATION.of_channels(other, one).name
            for one, other in combinations(channels[:MOST_CORRELATED], 2)
        }
        names = [each.name if each.name in records else swapped.get(each.name) for each in own]
        keys = [key for named, _ in some for key in named.keys]
        table = pd.DataFrame(np.vstack([values for _, values in some]), keys, names)
        tables.append(table.loc[:, table.columns.isin(records)].reindex(columns=list(records)))
    return pd.concat(tables[1:] or tables)


def _notes(errors: Mapping[str, str], beyond: Mapping[str, Underlay]) -> Notes:
    notes = Notes()
    if errors:
        notes.warn(
            "unread_image",
            f"The cells of {some_of(list(errors))} have empty intensities. "
            f"{next(iter(errors.values()))}",
        )
    for name, underlay in list(beyond.items())[:1]:
        height, width = underlay.plane_shape
        notes.warn(
            "beyond_image",
            f"Some cells of {some_of(list(beyond))} lie beyond their image, and have empty "
            f"intensities. That of {name} has {height:,} × {width:,} pixels. Give the image that "
            "was segmented, and outlines in its pixels.",
        )
    return notes
