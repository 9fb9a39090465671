"""Tracing a label image again, where its content has changed."""

import hashlib
import zlib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import OutlineError
from ...outlines.extract import smoothed, trace_object
from ...outlines.label_image import Box, LabelImage, checked_plane, objects
from ...progress import Progress, silent
from ...settings import Extraction
from .cells import Cell, Key

Place = tuple[int, ...]


@dataclass(frozen=True)
class Scan:
    """What a label image held when it was read."""

    settings: Extraction = field(default_factory=Extraction)
    shape: tuple[int, ...] = ()
    cells: dict[Key, Cell] = field(default_factory=dict)
    skipped: dict[Key, str] = field(default_factory=dict)
    digests: dict[Key, str] = field(default_factory=dict)  # of cells and skipped objects alike
    checksums: dict[Place, int] = field(default_factory=dict)


def _digest(box: Box, mask: np.ndarray) -> str:
    corners = np.array([box[0].start, box[1].start, *mask.shape], "<i8")
    return hashlib.blake2b(
        corners.tobytes() + np.packbits(mask).tobytes(), digest_size=8
    ).hexdigest()


def rescan(
    before: Scan,
    source: int,
    labels: Any,
    linear: np.ndarray,
    settings: Extraction,
    only: Collection[Place] | None = None,
    progress: Progress = silent,
) -> Scan:
    """A new scan that shares each unchanged cell with `before`; `before` if nothing changed.

    `only` names the planes that may have changed, to spare reading a lazy stack whole.
    """
    image = LabelImage(labels)
    if (before.settings, before.shape) != (settings, image.shape):
        before, only = Scan(settings, image.shape), None
    places = [place for place in image.places() if only is None or place in only]
    fresh = Scan()
    for done, place in enumerate(places):
        progress("Extracting outlines", done, len(places))
        raw = np.array(image.raw(place), order="C")  # a copy, as the user may be painting
        checksum = zlib.crc32(raw.data)
        if before.checksums.get(place) == checksum:
            continue
        fresh.checksums[place] = checksum
        for label, box, mask in objects(checked_plane(raw)):
            progress("Extracting outlines", done, len(places))
            key = Key(source, place, label)
            digest = fresh.digests[key] = _digest(box, mask)
            if key in before.cells and before.digests[key] == digest:
                fresh.cells[key] = before.cells[key]
                continue
            try:
                trace, flags = trace_object(label, box, mask, image.shape, settings)
            except OutlineError as error:
                fresh.skipped[key] = error.reason
            else:
                fresh.cells[key] = Cell(
                    key, smoothed(trace, settings), linear, flags, digest, trace
                )
    if not fresh.checksums:
        return before

    def merged(old: dict[Key, Any], new: dict[Key, Any]) -> dict[Key, Any]:
        return {key: value for key, value in old.items() if key.place not in fresh.checksums} | new

    return replace(
        before,
        cells=merged(before.cells, fresh.cells),
        skipped=merged(before.skipped, fresh.skipped),
        digests=merged(before.digests, fresh.digests),
        checksums=before.checksums | fresh.checksums,
    )
