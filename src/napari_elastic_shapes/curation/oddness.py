"""How unusual each shape is, from its distances to a few of the others.

The distance is the elastic one without its warp, so an FFT finds it. That ranks errors as well as
the elastic distance does, and the queue need not wait for the search to be compiled.
"""

import heapq
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..analysis.outliers import scores_from
from ..curves.polygons import modulus
from ..outlines.outline import Outline, in_units
from ..progress import Progress
from ..workers.threads import in_chunks, in_threads

LANDMARKS = 48
NODES = 48
SMOOTHING = 0.5  # node spacings
AT_A_TIME = 64


@dataclass(frozen=True, eq=False)
class Oddness:
    landmarks: tuple[Outline, ...]
    scores: dict[Outline, float]  # like `outlier_scores`, among the landmarks
    lots: dict[Outline, int]


def _lot(outline: Outline) -> int:
    """As good as random, but the outline's own: so an edit seldom changes the landmarks."""
    return zlib.crc32(outline.pixels.round(3).tobytes())


def _spectra(outlines: Sequence[Outline]) -> np.ndarray:
    """Of their square-root velocities, which have a norm of 1."""
    fine = in_units(outlines).from_first().evenly_spaced(2 * NODES)
    gains = np.exp(-2 * (2 * np.pi * SMOOTHING * fft.fftfreq(2 * NODES)) ** 2)
    nodes = fft.ifft(fft.fft(fine) * gains)[:, ::2]
    edges = np.roll(nodes, -1, axis=1) - nodes
    lengths = modulus(edges)
    velocities = edges / np.sqrt(lengths * lengths.sum(axis=1, keepdims=True) + 1e-300)
    return fft.fft(velocities).astype(np.complex64)


def unwarped_distances(outlines: Sequence[Outline], spectra: np.ndarray) -> np.ndarray:
    """To the outlines with these `_spectra`, at the best rotation and the best of 96 starts."""
    products = _spectra(outlines)[:, None].conj() * spectra
    padded = np.zeros((*products.shape[:2], 2 * NODES), np.complex64)
    padded[..., : NODES // 2], padded[..., -NODES // 2 :] = np.split(products, 2, axis=-1)
    overlaps = fft.ifft(padded, overwrite_x=True)
    best = 2 * np.sqrt((overlaps.real**2 + overlaps.imag**2).max(axis=-1), dtype=float)
    return np.sqrt(np.maximum(2 - 2 * best, 0))


def oddness_of(
    cells: Sequence[Outline],
    others: Sequence[Outline],
    earlier: Oddness | None,
    workers: int | None,
    progress: Progress,
) -> Oddness:
    """Of `cells` and `others`. The landmarks are among the former."""
    known_lots = earlier.lots if earlier else {}
    lots = {cell: known_lots.get(cell) or _lot(cell) for cell in cells}
    landmarks = tuple(heapq.nsmallest(LANDMARKS, lots, key=lots.__getitem__))
    known = earlier.scores if earlier and earlier.landmarks == landmarks else {}
    outlines = [*cells, *others]
    scores = {each: known.get(each, 0.0) for each in outlines}
    new = [each for each in outlines if each not in known] if len(landmarks) > 1 else []
    spectra = _spectra(landmarks) if new else np.empty(0)
    columns = {landmark: column for column, landmark in enumerate(landmarks)}

    def score(chunk: slice) -> int:
        distances = unwarped_distances(new[chunk], spectra)
        for row, outline in enumerate(new[chunk]):
            if outline in columns:
                distances[row, columns[outline]] = np.inf
        nearest = np.sort(distances, axis=1)[:, : -(-(len(landmarks) - 1) // 4)]
        scores.update(zip(new[chunk], scores_from(nearest).tolist(), strict=True))
        return chunk.stop

    for done in in_threads(score, in_chunks(len(new), AT_A_TIME), workers):
        progress("Looking for unusual shapes", done, len(new))
    return Oddness(landmarks, scores, lots)
