"""Repairs as pixels. Away from the repair, every pixel stays as it was."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from scipy import ndimage
from skimage.segmentation import watershed

from ..outlines.geometry import filled
from ..outlines.label_image import Box
from ..outlines.pixels import Pixels

EIGHT_WAYS = np.ones((3, 3))


class Canvas:
    """A box within a plane, in which sets of pixels are masks."""

    def __init__(self, corners: np.ndarray, plane_shape: Sequence[int]) -> None:
        """It holds these (n, 2) points, as far as the plane does."""
        self._low = np.clip(np.floor(corners.min(axis=0)), 0, plane_shape).astype(int)
        self._high = np.clip(np.ceil(corners.max(axis=0)) + 1, 0, plane_shape).astype(int)

    @classmethod
    def around(
        cls, sets: Iterable[Pixels], outlines: Iterable[np.ndarray], plane_shape: Sequence[int]
    ) -> "Canvas":
        corners = [np.array([each[:2], np.add(each[:2], each[2:4])]) for each in sets]
        return cls(np.vstack([*corners, *outlines]), plane_shape)

    @property
    def box(self) -> Box:
        (top, left), (bottom, right) = self._low.tolist(), self._high.tolist()
        return slice(top, bottom), slice(left, right)

    def meets(self, pixels: Pixels) -> bool:
        rows, columns = pixels.box
        (top, left), (bottom, right) = self._low, self._high
        return (
            rows.start < bottom
            and rows.stop > top
            and columns.start < right
            and columns.stop > left
        )

    def mask(self, *sets: Pixels) -> np.ndarray:
        mask = np.zeros(self._high - self._low, bool)
        for pixels in filter(self.meets, sets):
            at = np.argwhere(pixels.mask()) + pixels[:2] - self._low
            mask[tuple(at[((at >= 0) & (at < mask.shape)).all(axis=1)].T)] = True
        return mask

    def inside(self, points: np.ndarray) -> np.ndarray:
        return shapely.contains_xy(filled(points), *np.mgrid[self.box])

    def pixels(self, mask: np.ndarray) -> Pixels | None:
        boxes = ndimage.find_objects(mask.view(np.uint8))
        if not boxes:
            return None
        rows, columns = boxes[0]
        return Pixels.of(self._low[0] + rows.start, self._low[1] + columns.start, mask[boxes[0]])


def shared_out(
    pixels: Pixels, parts: Sequence[np.ndarray], plane_shape: Sequence[int]
) -> list[Pixels]:
    """Every pixel given to one of these outlines. An outline that covers none gets no entry."""
    canvas = Canvas.around([pixels], [], plane_shape)
    mask = canvas.mask(pixels)
    owners = np.zeros(mask.shape, int)
    for number, part in enumerate(parts, start=1):
        pieces, count = ndimage.label(mask & canvas.inside(part) & (owners == 0), EIGHT_WAYS)
        if count:
            owners[pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()] = number
    if not owners.any():
        return []
    # What is left goes to a part that it touches, and loose pieces to the nearest.
    owners = watershed(np.zeros(mask.shape), owners, mask=mask, connectivity=2)
    nearest = ndimage.distance_transform_edt(
        owners == 0, return_distances=False, return_indices=True
    )
    owners = owners[tuple(nearest)] * mask
    found = (canvas.pixels(owners == number) for number in range(1, len(parts) + 1))
    return [each for each in found if each is not None]


def loose_pieces(pixels: Pixels) -> list[Pixels]:
    """The connected pieces of a set, largest first."""
    numbers, _ = ndimage.label(pixels.mask(), EIGHT_WAYS)
    pieces = [
        Pixels.of(pixels.top + box[0].start, pixels.left + box[1].start, numbers[box] == number)
        for number, box in enumerate(ndimage.find_objects(numbers), start=1)
    ]
    return sorted(pieces, key=lambda piece: -piece.area())
