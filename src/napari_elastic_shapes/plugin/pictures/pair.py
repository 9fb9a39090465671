"""Two matched outlines in one layer: where they meet, where they differ, and the morph."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from napari.layers import Shapes

from ...curves.correspondence import b_on_a, matched_points
from ...curves.morph import local_mismatch, morph
from ...curves.pair import Match
from ...study.model.cell import Drawing
from ..polygons import FIRST_COLOUR, SECOND_COLOUR, as_keywords, drawable
from .result_layers import ResultSquare

LINKS = 50
MORPH_STEPS = 101
MORPH_FACE = (0.5, 0.5, 0.5, 0.45)
OUTLINE, LINK, BAND, MORPH = "outline", "matched points", "local mismatch", "morph"
HEIGHTS = {MORPH: 0, BAND: 1, LINK: 2, OUTLINE: 3}


def _beside(points: np.ndarray, gap: float) -> np.ndarray:
    """Each vertex, moved outwards."""
    ring = points[:, 0] + 1j * points[:, 1]
    along = np.roll(ring, -1) - np.roll(ring, 1)
    winding = np.sign((ring.conj() * along).imag.sum())
    moved = ring - 1j * winding * gap * np.exp(1j * np.angle(along))
    return np.column_stack([moved.real, moved.imag])


class PairPicture:
    """The layer's first two shapes are the outlines, and its last is the morph."""

    def __init__(self, found: Match, square: ResultSquare) -> None:
        self._found, self._square = found, square
        self._scale, self._shift = square.overlay([found.a, b_on_a(found)])
        self._width = square.size / 150
        self._morph = self._placed(morph(found, MORPH_STEPS))

    def _placed(self, points: np.ndarray) -> np.ndarray:
        return points * self._scale + self._shift

    def layer(
        self, ids: tuple[str, str], colours_of: Callable[[np.ndarray], np.ndarray], step: int
    ) -> Shapes:
        found, width = self._found, self._width
        links = self._placed(np.stack(matched_points(found, LINKS), axis=1))
        links = links[np.abs(links[:, 0] - links[:, 1]).max(axis=1) > width / 10]
        beside = _beside(self._placed(found.a), 2 * width)  # on A, the band would hide its colour
        ring = np.vstack([beside, beside[:1]])
        mismatch = np.sqrt(local_mismatch(found) * len(found.a))  # on the distance's own scale
        band = zip(np.stack([ring[:-1], ring[1:]], axis=1), colours_of(mismatch), strict=True)

        parts = [
            (OUTLINE, drawable(self._placed(found.a)), FIRST_COLOUR, width),
            (OUTLINE, drawable(self._placed(b_on_a(found))), SECOND_COLOUR, width),
            *((BAND, Drawing("line", edge), colour, 1.5 * width) for edge, colour in band),
            *((LINK, Drawing("line", link), "gray", width / 2) for link in links),
            (MORPH, drawable(self._morph[step]), MORPH_FACE, width),
        ]
        kinds, shapes, colours, widths = zip(*parts, strict=True)
        features = pd.DataFrame({"part": kinds, "id": "", "caption": ""})
        features["distance"], features["mismatch"] = found.distance, np.nan
        features.loc[:1, "id"] = ids
        features.loc[0, "caption"] = f"distance {found.distance:.3f}"
        features.loc[features["part"] == BAND, "mismatch"] = mismatch
        faces = np.zeros((len(parts), 4))
        faces[-1] = MORPH_FACE
        text = {"string": "{caption}", "color": "gray", "size": 10, "anchor": "upper_left"}
        return Shapes(
            **as_keywords(shapes),
            name="Compared pair",
            features=features,
            text=text | {"translation": [-5 * width, 0]},
            face_color=faces,
            edge_color=np.array([to_rgba(colour) for colour in colours]),
            edge_width=list(widths),
            z_index=[HEIGHTS[kind] for kind in kinds],
            opacity=1,
            **self._square.axes,
        )

    def show_morph(self, layer: Shapes, step: int) -> None:
        features = layer.features.copy()
        layer.remove([layer.nshapes - 1])
        layer.add(
            **as_keywords([drawable(self._morph[step])]),
            face_color=[MORPH_FACE],
            edge_color=[MORPH_FACE],
            edge_width=self._width,
            z_index=[HEIGHTS[MORPH]],
        )
        layer.features = features
