"""COCO's run-length masks: runs of background and object in turn, down one column after another."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....errors import InputError
from ... import limits
from ..rings import round_mask

FIRST_CHARACTER = ord("0")
MORE, NEGATIVE = 0x20, 0x10  # bits of a character
MOST_BITS = 60


def _unpacked(text: str) -> list[int]:
    """Each character holds five bits of a number, the lowest first.

    From the fourth on, a number is the difference from the run two places before.
    """
    runs: list[int] = []
    number = bits = 0
    for character in text:
        code = ord(character) - FIRST_CHARACTER
        if not 0 <= code < 64 or bits >= MOST_BITS:
            raise ValueError(f"a run-length mask has the character {character!r} out of place")
        number |= (code & 0x1F) << bits
        bits += 5
        if not code & MORE:
            number -= (1 << bits) if code & NEGATIVE else 0
            runs.append(number + (runs[-2] if len(runs) > 2 else 0))
            number = bits = 0
    return runs


def rings_of(encoded: Mapping[str, Any]) -> list[np.ndarray]:
    """Only the object's own box is drawn, however large its image is."""
    height, width = map(int, encoded["size"])
    limits.check_image(abs(height * width))
    counts = encoded["counts"]
    runs = _unpacked(counts) if isinstance(counts, str) else list(map(int, counts))
    limits.check(len(runs), limits.VERTICES, "runs in one mask")
    if min(height, width) < 1 or min(runs, default=0) < 0 or sum(runs) != height * width:
        raise InputError(
            f"The runs of one of its masks do not add up to {height} × {width} pixels. Export it "
            "again."
        )
    ends = np.cumsum(runs)
    starts, stops = ends[:-1:2], ends[1::2]
    starts, lasts = starts[stops > starts], stops[stops > starts] - 1
    if not len(starts):
        return []

    first_columns, first_rows = np.divmod(starts, height)
    last_columns, last_rows = np.divmod(lasts, height)
    top, bottom = first_rows.min(), last_rows.max()
    if (first_columns != last_columns).any():
        top, bottom = 0, height - 1
    left, rows = first_columns[0], bottom - top + 1
    size = int(rows * (last_columns[-1] - left + 1))
    limits.check(size, limits.MASK_PIXELS, "pixels in one mask's box")
    changes = np.zeros(size + 1, np.int8)
    changes[(first_columns - left) * rows + first_rows - top] += 1
    changes[(last_columns - left) * rows + last_rows - top + 1] -= 1
    mask = np.cumsum(changes[:-1], dtype=np.int8).reshape(-1, rows).T
    return round_mask(mask > 0, top, left)
