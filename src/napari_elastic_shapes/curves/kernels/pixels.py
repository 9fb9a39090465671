"""Kernels for the pixels of many objects. A box is top, left, height and width.

An object's mask is held as in `numpy.packbits`, from the byte `offsets[k]` of `bits` on.
"""

import math

import numpy as np

from .jit import kernel

# What `trace_objects` finds of each: the first three are of its largest piece.
LENGTH, START, TWICE_AREA, PIECES, HOLES, CORNERS = SURVEYED = range(6)


@kernel
def pack_masks(
    plane: np.ndarray, labels: np.ndarray, boxes: np.ndarray, offsets: np.ndarray, bits: np.ndarray
) -> None:
    for k in range(boxes.shape[0]):
        at = 8 * offsets[k]
        for row in range(boxes[k, 0], boxes[k, 0] + boxes[k, 2]):
            for column in range(boxes[k, 1], boxes[k, 1] + boxes[k, 3]):
                if plane[row, column] == labels[k]:
                    bits[at >> 3] |= 128 >> (at & 7)
                at += 1


@kernel
def _unpack(bits: np.ndarray, offset: int, height: int, width: int, padded: np.ndarray) -> None:
    """As 0 and 1, row by row, with a frame of 0."""
    for at in range((height + 2) * (width + 2)):
        padded[at] = 0
    at = 8 * offset
    for row in range(1, height + 1):
        for column in range(1, width + 1):
            padded[row * (width + 2) + column] = (bits[at >> 3] >> (7 - (at & 7))) & 1
            at += 1


@kernel
def _follow(
    padded: np.ndarray, stride: int, first: int, points: np.ndarray, at: int
) -> tuple[int, int, int]:
    """Go round a boundary from the lower edge of a pixel, with the object on the left.

    Pixels that meet at a corner are joined. It marks the lower edges that it passes, and notes
    the edges' midpoints from `points[at]` on, unless `at` is negative. Returns the number of edges,
    twice the signed area within them, and the first of the pixels along them.
    """
    here, ahead, outward = first, 1, stride
    row, column = first // stride, first % stride
    length = area = 0
    lowest = first
    while True:
        down = 1 if outward == stride else -1 if outward == -stride else 0
        right = 0 if down else outward
        if at >= 0:
            points[at + length, 0], points[at + length, 1] = row + down / 2, column + right / 2
        if down == 1:
            padded[here] = 3
        length, area = length + 1, area + down * (2 * row + down)
        if padded[here + ahead + outward]:
            row, column = row - right + down, column + down + right
            here, ahead, outward = here + ahead + outward, outward, -ahead
        elif padded[here + ahead]:
            row, column, here = row - right, column + down, here + ahead
        else:
            ahead, outward = -outward, ahead
        if here < lowest:
            lowest = here
        if here == first and outward == stride:
            return length, area, lowest


@kernel
def trace_objects(
    bits: np.ndarray,
    offsets: np.ndarray,
    boxes: np.ndarray,
    padded: np.ndarray,
    found: np.ndarray,
    points: np.ndarray,
) -> None:
    """Without room in `points`, survey each object's boundaries. With it, note the largest."""
    at = 0
    for k in range(boxes.shape[0]):
        height, stride = boxes[k, 2], boxes[k, 3] + 2
        _unpack(bits, offsets[k], height, stride - 2, padded)
        if points.shape[0]:
            _follow(padded, stride, found[k, START], points, at)
            at += found[k, LENGTH]
            continue
        earliest = 0
        for here in range((height + 1) * stride - 1, stride, -1):
            if padded[here] and not padded[here + stride]:
                for side in range(-1, 2, 2):
                    if padded[here + stride + side] and not padded[here + side]:
                        found[k, CORNERS] += 1
                if padded[here] == 1:
                    length, area, lowest = _follow(padded, stride, here, points, -1)
                    found[k, PIECES if area > 0 else HOLES] += 1
                    if area > found[k, TWICE_AREA] or (
                        area == found[k, TWICE_AREA] and lowest < earliest
                    ):
                        found[k, LENGTH], found[k, START] = length, here
                        found[k, TWICE_AREA], earliest = area, lowest


@kernel
def list_pixels(
    bits: np.ndarray, offsets: np.ndarray, boxes: np.ndarray, width: int, positions: np.ndarray
) -> None:
    """Each pixel's position in a flattened image of this width, object by object."""
    listed = 0
    for k in range(boxes.shape[0]):
        at = 8 * offsets[k]
        for row in range(boxes[k, 0], boxes[k, 0] + boxes[k, 2]):
            for column in range(boxes[k, 1], boxes[k, 1] + boxes[k, 3]):
                if (bits[at >> 3] >> (7 - (at & 7))) & 1:
                    positions[listed] = row * width + column
                    listed += 1
                at += 1


@kernel
def measure_depths(
    bits: np.ndarray,
    offsets: np.ndarray,
    boxes: np.ndarray,
    spacing: np.ndarray,
    padded: np.ndarray,
    scratch: np.ndarray,
    depths: np.ndarray,
) -> None:
    """How far each of the listed pixels lies from the outside. Holes are not outside."""
    listed, outside = 0, 2
    for k in range(boxes.shape[0]):
        height, stride = boxes[k, 2], boxes[k, 3] + 2
        size = (height + 2) * stride
        _unpack(bits, offsets[k], height, stride - 2, padded)
        padded[0], scratch[0], waiting = outside, 0, 1
        while waiting:
            waiting -= 1
            here = scratch[waiting]
            for way in range(4):  # a step off one side of the frame comes in on the other
                there = here + (stride if way & 1 else 1) * (1 if way & 2 else -1)
                if 0 <= there < size and padded[there] == 0:
                    padded[there], scratch[waiting] = outside, there
                    waiting += 1

        # First the rows to the outside within each column, and then the best of the columns.
        for here in range(size):
            scratch[here] = 0 if padded[here] == outside else scratch[here - stride] + 1
        for here in range(size - stride - 1, -1, -1):
            if scratch[here] > scratch[here + stride] + 1:
                scratch[here] = scratch[here + stride] + 1
        for here in range(size):
            if padded[here] == 1:
                down = scratch[here] * spacing[0]
                least, step = down * down, 1
                while (step * spacing[1]) * (step * spacing[1]) < least:
                    left, right = scratch[here - step], scratch[here + step]
                    down = (left if left < right else right) * spacing[0]
                    square = down * down + (step * spacing[1]) * (step * spacing[1])
                    least, step = square if square < least else least, step + 1
                depths[listed] = math.sqrt(least)
                listed += 1


@kernel
def interpolate(image: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Bilinear, and beyond the image as at its edge. It takes a tenth of SciPy's time."""
    last_row, last_column = image.shape[0] - 1, image.shape[1] - 1
    for k in range(out.shape[0]):
        y = last_row if rows[k] > last_row else rows[k] if rows[k] > 0 else 0.0
        x = last_column if columns[k] > last_column else columns[k] if columns[k] > 0 else 0.0
        top, left = int(y), int(x)
        bottom, right = top + (top < last_row), left + (left < last_column)
        upper = image[top, left] + (x - left) * (image[top, right] - image[top, left])
        lower = image[bottom, left] + (x - left) * (image[bottom, right] - image[bottom, left])
        out[k] = upper + (y - top) * (lower - upper)
