"""Slides: planes that are too large to hold, and are read a tile at a time.

A slide is scanned as if its tiles were the planes of a stack. The objects are then put together.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.cluster.hierarchy import DisjointSet

from ..errors import InputError
from .findings import Scan
from .label_image import EIGHT_WAYS, Box, LabelImage, Place, Planes
from .pixels import Pixels, box_round
from .region import Region
from .traces import compact

SLIDE_PIXELS = 2**25  # in a plane. No camera's single field has more
TILE = 2048
MOST_OBJECT_PIXELS = 2**27  # in its box


def is_slide(shape: Sequence[int]) -> bool:
    return prod(shape[-2:]) > SLIDE_PIXELS


def tile_box(row: int, column: int, shape: Sequence[int], side: int | None = None) -> Box:
    (height, width), side = shape[-2:], side or TILE
    return (
        slice(row * side, min((row + 1) * side, height)),
        slice(column * side, min((column + 1) * side, width)),
    )


def tile_counts(shape: Sequence[int], side: int | None = None) -> tuple[int, int]:
    (height, width), side = shape[-2:], side or TILE
    return -(-height // side), -(-width // side)


def as_tiles(image: LabelImage) -> LabelImage:
    """A slide gets two more leading axes: the row and the column of a tile."""
    if image.ragged or not is_slide(image.shape):
        return image

    def read(place: Place, _: Box) -> np.ndarray:
        return image.raw(place[:-2], tile_box(place[-2], place[-1], image.shape))

    return Planes((*image.shape[:-2], *tile_counts(image.shape), TILE, TILE), read, ragged=True)


class _Piece(NamedTuple):
    """What one tile holds of an object."""

    tile: Place
    label: int
    region: Region  # in the slide's coordinates
    kind: int  # its class, if it has one

    @property
    def is_cut(self) -> bool:
        return any(side.start % TILE == 0 or side.stop % TILE == 0 for side in self.pixels.box)

    @property
    def pixels(self) -> Pixels:
        return self.region.pixels


def _moved(region: Region, tile: Place) -> Region:
    down, right = (TILE * index for index in tile)
    pixels = region.pixels._replace(top=region.pixels.top + down, left=region.pixels.left + right)
    return Region(pixels, compact(region.trace + np.array([down, right])), region.flags)


def _touch(one: Pixels, other: Pixels) -> bool:
    sides = zip(one.box, other.box, strict=True)
    if any(own.start > theirs.stop or theirs.start > own.stop for own, theirs in sides):
        return False
    grown = ndimage.binary_dilation(np.pad(one.mask(), 1), EIGHT_WAYS)
    return Pixels.of(one.top - 1, one.left - 1, grown).shared_with(other) > 0


def _first_pixel(pieces: Sequence[_Piece]) -> tuple[int, int]:
    return min(
        (each.pixels.top, each.pixels.left + int(each.pixels.mask()[0].argmax())) for each in pieces
    )


def _connected(pieces: Sequence[_Piece]) -> dict[int, list[_Piece]]:
    """Numbered as the whole plane would be: by each object's first pixel."""
    objects, cut = DisjointSet(pieces), defaultdict(list)
    for piece in pieces:
        if piece.is_cut:
            cut[piece.tile].append(piece)
    for (row, column), own in list(cut.items()):
        for down, right in (0, 1), (1, -1), (1, 0), (1, 1):
            for piece, other in product(own, cut[row + down, column + right]):
                if piece.kind == other.kind and _touch(piece.pixels, other.pixels):
                    objects.merge(piece, other)
    return dict(enumerate(sorted(map(list, objects.subsets()), key=_first_pixel), start=1))


def _near_the_largest(pieces: Sequence[_Piece]) -> list[_Piece]:
    """Those in a chain of neighbouring tiles. One box round the others could fill the memory."""
    waiting = {piece.tile: piece for piece in pieces}
    near = [waiting.pop(max(pieces, key=lambda piece: piece.pixels.area()).tile)]
    for piece in near:
        row, column = piece.tile
        around = product((row - 1, row, row + 1), (column - 1, column, column + 1))
        near += [waiting.pop(tile) for tile in around if tile in waiting]
    return near


def _whole(pieces: Sequence[_Piece], shape: tuple[int, ...]) -> Region:
    first, *others = pieces
    if not (others or first.is_cut or first.region.flags["on_border"]):
        return first.region
    sets = [piece.pixels for piece in pieces]
    height, width = (side.stop - side.start for side in box_round(sets))
    if height * width > MOST_OBJECT_PIXELS:
        raise InputError(
            f"One object spans {height:,} × {width:,} pixels, which is too much for a cell. If it "
            "is the background, give background= its value; if it is many cells, give kind=classes."
        )
    return Region.traced(Pixels.union(sets), shape[-2:])


def _pieces(scan: Scan, classes: Mapping[Region, int]) -> dict[Place, list[_Piece]]:
    by_plane: dict[Place, list[_Piece]] = defaultdict(list)
    for place, regions in scan.planes.items():
        tile = place[-2:]
        by_plane[place[:-2]] += [
            _Piece(tile, label, _moved(region, tile), classes.get(region, 0))
            for label, region in regions.items()
        ]
    return by_plane


def stitched(
    scan: Scan, shape: tuple[int, ...], classes: Mapping[Region, int] | None = None
) -> tuple[Scan, dict[Region, int]]:
    """From the scan of `as_tiles` to that of the image of this shape; and its classes.

    Pieces belong together by their label or, if the scan is of a mask, where they touch.
    """
    if scan.shape == shape:
        return scan, dict(classes or {})

    planes: dict[Place, dict[int, Region]] = {}
    whole_classes: dict[Region, int] = {}
    strays = 0
    for place, pieces in _pieces(scan, classes or {}).items():
        if scan.was_mask:
            objects = _connected(pieces)
        else:
            by_label = defaultdict(list)
            for piece in pieces:
                by_label[piece.label].append(piece)
            objects = {label: _near_the_largest(by_label[label]) for label in sorted(by_label)}
            strays += len(pieces) - sum(map(len, objects.values()))
        planes[place] = {label: _whole(own, shape) for label, own in objects.items()}
        if classes:
            whole_classes |= {planes[place][label]: own[0].kind for label, own in objects.items()}
    return replace(scan, shape=shape, planes=planes, strays=strays), whole_classes
