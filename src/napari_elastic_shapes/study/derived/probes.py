"""Cells, each with all that is needed to look into its image."""

from typing import NamedTuple

import numpy as np

from ...outlines.label_image import Place
from ...outlines.outline import Outline
from ...outlines.pixels import Pixels
from ...outlines.tiles import TILE
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.raw_image import Reader, Underlay
from .intensities import Geometry, pixels_in


class Probed(NamedTuple):
    key: int
    outline: Outline
    geometry: Geometry
    underlay: Underlay
    place: Place
    channels: tuple[str, ...]

    def window(self, reader: Reader) -> tuple[np.ndarray, Pixels]:
        """All channels of its box, and its pixels."""
        pixels = pixels_in(self.geometry, self.underlay.plane_shape)
        return reader.at(self.underlay, self.place)[(slice(None), *pixels.box)], pixels


def probes_of(document: Document, outlines: dict[int, Outline], found: ChannelMap) -> list[Probed]:
    """Those that have an image, in the order in which that is best read."""
    cells: dict[Probed, tuple[object, ...]] = {}
    for key, outline in outlines.items():
        source, cell = document.source_of(key), document.cell(key)
        if source in found.underlays:
            is_own = cell.polygon is None and outline is document.outline(key)
            geometry = cell.region.pixels if is_own and cell.region else outline
            probed = Probed(
                key, outline, geometry, found.underlays[source], cell.place, found.names[source]
            )
            cells[probed] = source.name, cell.place, *(outline.box[0] // TILE).tolist()
    return sorted(cells, key=cells.__getitem__)
