"""The measures of outlines in a study's file, so that opening it need not measure again."""

from collections.abc import Sequence

import numpy as np

from ...io.saved.outline_records import Arrays
from ...measures.registry import keep_measures, known_measures, measures_kept
from ...outlines.outline import Outline, sizes_of
from ...outlines.region import outlines_of
from ...settings import Extraction
from ..model.source import Source

ROWS, VALUES = "shape_measured", "shape_measures"


def _all_outlines(sources: Sequence[Source], settings: Extraction) -> list[Outline]:
    """Source by source, those of the cells and then those of the nuclei."""
    outlines: list[Outline] = []
    for source in sources:
        outlines += source.outlines(settings).values()
        nuclei = (
            [each for each in source.nuclei.objects if not each.problem] if source.nuclei else []
        )
        outlines_of((each.region for each in nuclei if each.region), settings.pixel_smoothing)
        outlines += [source.outline_of(each, settings) for each in nuclei]
    return outlines


def measure_arrays(sources: Sequence[Source], settings: Extraction) -> dict[str, np.ndarray]:
    is_measured, values = known_measures(_all_outlines(sources, settings))
    return {ROWS: is_measured, VALUES: values} if len(values) else {}


def restore_measures(sources: Sequence[Source], settings: Extraction, arrays: Arrays) -> None:
    """Values that are not plainly those of these outlines are left, and so measured anew."""
    if ROWS not in arrays:
        return
    outlines, names = _all_outlines(sources, settings), measures_kept()
    values = np.asarray(arrays[VALUES], float)
    if len(arrays[ROWS]) == len(outlines):
        measured = [outlines[row] for row in np.flatnonzero(arrays[ROWS])]
        fits = values.shape == (len(measured), len(names))
        if fits and np.allclose(values[:, names.index("area")], sizes_of(measured)[:, 0], 1e-9, 0):
            keep_measures(measured, values)
