"""The channels under one plane of cells, from one array or from several."""

from collections import OrderedDict
from collections.abc import Sequence
from itertools import product
from threading import Lock
from typing import Any

import numpy as np

from ...errors import InputError
from ...outlines.label_image import WHOLE, Array, Box, Place
from ...outlines.tiles import is_slide, tile_box
from ...progress import Cancelled
from .layout import Layout

KEPT_SIDE = 1024  # pixels
KEPT_BYTES = 2**27


class Channels:
    """It has the shape (channels, rows, columns), and is sliced by a box in all or one channel.

    Only a slide is read in parts. Those read last are kept, as neighbouring cells share them.
    """

    def __init__(self, images: Sequence[tuple[Array, Layout]], place: Place) -> None:
        self._images, self._place = images, place
        self.shape = (sum(len(each.channels) for _, each in images), *images[0][1].plane_shape)
        self.dtypes = [np.dtype(image.dtype) for image, each in images for _ in each.channels]
        self.dtype = np.result_type(*self.dtypes)
        self._kept: OrderedDict[tuple[int, int], np.ndarray] = OrderedDict()
        self._lock = Lock()

    def read(self, box: Box) -> np.ndarray:
        """Straight from the images."""
        try:
            first, *others = (each.window(image, self._place, box) for image, each in self._images)
        except (Cancelled, MemoryError):
            raise
        except Exception as error:  # each decoder has errors of its own
            raise InputError(
                f"A part of the raw image cannot be read ({error}). Export or copy it again."
            ) from error
        return np.concatenate([first, *others]) if others else first

    def _tile(self, row: int, column: int) -> np.ndarray:
        with self._lock:
            if (row, column) not in self._kept:
                box = tile_box(row, column, self.shape, KEPT_SIDE)
                self._kept[row, column] = self.read(box if is_slide(self.shape) else WHOLE)
            self._kept.move_to_end((row, column))
            while len(self._kept) > 4 and sum(a.nbytes for a in self._kept.values()) > KEPT_BYTES:
                self._kept.popitem(last=False)
            return self._kept[row, column]

    def __getitem__(self, index: tuple[Any, slice, slice]) -> np.ndarray:
        if not is_slide(self.shape):
            return self._tile(0, 0)[index]
        channel, *box = index
        rows, columns = (
            range(*side.indices(size)) for side, size in zip(box, self.shape[1:], strict=True)
        )
        window = np.empty((self.shape[0], len(rows), len(columns)), self.dtype)
        spans = (
            range(each.start // KEPT_SIDE, -(-each.stop // KEPT_SIDE)) for each in (rows, columns)
        )
        for row, column in product(*spans):
            top, left = row * KEPT_SIDE - rows.start, column * KEPT_SIDE - columns.start
            part = self._tile(row, column)[
                :, max(-top, 0) : len(rows) - top, max(-left, 0) : len(columns) - left
            ]
            window[:, max(top, 0) : top + KEPT_SIDE, max(left, 0) : left + KEPT_SIDE] = part
        return window[channel]
