"""The measures of each channel. To add one, add its record to `CHANNEL_MEASURES`."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from .measure import Measure
from .signal import RINGS, Signal

MOST_CORRELATED = 8  # channels: the first ones. Their 28 pairs are columns enough

RAW = "grey values"
OVER_MEAN = "{channel}_mean"

Compute = Callable[[Signal], np.ndarray]  # with a row for each channel


def _measure(
    ending: str, family: str, title: str, meaning: str, compute: Compute, **details: Any
) -> Measure[Signal]:
    details = {"less": "", "more": "", "needs": ("channel",), "subject": "{channel}"} | details
    return Measure(
        f"{{channel}}_{ending}",
        f"{{channel}} {family}",
        meaning,
        compute=compute,
        title=f"{{channel}} {title}",
        **details,
    )


def _brightness(
    ending: str, title: str, meaning: str, where: str, rank: int, compute: Compute, **details: Any
) -> Measure[Signal]:
    less, more = f"dimmer {where}".strip(), f"brighter {where}".strip()
    details |= {"less": less, "more": more, "rank": rank, "is_amount": True, "measured_in": RAW}
    return _measure(ending, "brightness", title, meaning, compute, **details)


def _ring(number: int) -> Measure[Signal]:
    return _measure(
        f"ring_{number}",
        "profile",
        f"in ring {number}",
        f"the mean in ring {number} of {RINGS}, counted from the edge to the centre",
        lambda cells: cells.mean_where(cells.rings == number - 1),
        role="descriptive",
        relative_to=OVER_MEAN,
        measured_in=RAW,
    )


def _ratio(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.where((one >= 0) & (other > 0), one / other, np.nan)


def _pairs(count: int) -> list[tuple[int, int]]:
    return list(combinations(range(min(count, MOST_CORRELATED)), 2))


_descriptive = partial(_measure, role="descriptive", relative_to=OVER_MEAN, measured_in=RAW)
_circumstance = partial(_measure, role="circumstance")
WITH_NUCLEUS = "channel", "nucleus"

# fmt: off
MEAN = _brightness("mean", "brightness", "the mean of its pixels", "", 0, lambda cells: cells.mean)
SATURATED = _circumstance(
    "saturated", "saturation", "saturation", "whether a pixel has the camera's highest value",
    lambda cells: cells.quantile(1) >= cells.field.ceilings[:, None],
)
PROFILE = tuple(map(_ring, range(1, RINGS + 1)))
CHANNEL_MEASURES = (
    MEAN,
    _brightness(
        "median", "median", "the median of its pixels", "by its median", 2,
        lambda cells: cells.quantile(0.5), relative_to=OVER_MEAN,
    ),
    _brightness(
        "total", "in total", "the sum of its pixels", "in total", 3, lambda cells: cells.total
    ),
    _measure(
        "std", "evenness", "spread", "the standard deviation of its pixels",
        lambda cells: cells.deviation, less="narrower in spread", more="wider in spread",
        is_amount=True, rank=1, relative_to=OVER_MEAN, measured_in=RAW,
    ),
    _measure(
        "variation", "evenness", "variation", "the standard deviation of its pixels ÷ their mean",
        lambda cells: _ratio(cells.deviation, cells.mean), less="more even", more="patchier",
    ),
    _measure(
        "grain", "grain", "grain", "the mean step between neighbouring pixels ÷ their mean",
        lambda cells: _ratio(cells.grain, cells.mean), less="smoother", more="grainier",
    ),
    _brightness(
        "max", "maximum", "its brightest pixel", "at its peak", 4,
        lambda cells: cells.quantile(1), relative_to=OVER_MEAN,
    ),
    _descriptive(
        "lower_quartile", "brightness", "lower quartile", "a quarter of its pixels are dimmer",
        lambda cells: cells.quantile(0.25),
    ),
    _descriptive(
        "upper_quartile", "brightness", "upper quartile", "a quarter of its pixels are brighter",
        lambda cells: cells.quantile(0.75),
    ),
    _circumstance(
        "background", "background", "background", "the median of its field, outside all objects",
        lambda cells: np.broadcast_to(cells.field.background[:, None], cells.mean.shape),
    ),
    _brightness(
        "above_background", "above the background", "its mean less the background",
        "above the background", 1, lambda cells: cells.mean - cells.field.background[:, None],
    ),
    SATURATED,
    _brightness(
        "edge_mean", "in the edge band", "the mean in a band along the edge", "in the edge band", 5,
        lambda cells: cells.mean_where(cells.at_edge), relative_to=OVER_MEAN,
    ),
    _measure(
        "edge_ratio", "edge", "edge ratio", "the mean along the edge ÷ that further inside",
        lambda cells: _ratio(cells.mean_where(cells.at_edge), cells.mean_where(~cells.at_edge)),
        less="dimmer at the edge relative to the inside",
        more="brighter at the edge relative to the inside", is_amount=True,
    ),
    *PROFILE,
    _measure(
        "polarity", "polarity", "polarity", "from its centre to that of the signal, in cell radii",
        lambda cells: np.abs(cells.imbalance), less="less polarised", more="more polarised",
        measured_in="cell radii",
    ),
    _circumstance(
        "polarity_angle", "polarity", "direction",
        "where the signal lies: radians from downwards, counter-clockwise",
        lambda cells: np.angle(cells.imbalance),
    ),
    _brightness(
        "nucleus_mean", "in the nucleus", "the mean in its nuclei", "in the nucleus", 6,
        lambda cells: cells.nuclei.mean, needs=WITH_NUCLEUS,
    ),
    _brightness(
        "cytoplasm_mean", "in the cytoplasm", "the mean outside its nuclei", "in the cytoplasm", 7,
        lambda cells: cells.mean_where(cells.in_cytoplasm), needs=WITH_NUCLEUS,
    ),
    _measure(
        "nucleus_ratio", "in the nucleus", "nucleus ratio",
        "the mean in the nucleus ÷ that in the cytoplasm",
        lambda cells: _ratio(cells.nuclei.mean, cells.mean_where(cells.in_cytoplasm)),
        less="lower in the nucleus relative to the cytoplasm",
        more="higher in the nucleus relative to the cytoplasm",
        is_amount=True, needs=WITH_NUCLEUS,
    ),
    _descriptive(
        "nucleus_std", "evenness", "spread in the nucleus", "the standard deviation in its nuclei",
        lambda cells: cells.nuclei.deviation, needs=WITH_NUCLEUS,
    ),
    _descriptive(
        "cytoplasm_std", "evenness", "spread in the cytoplasm",
        "the standard deviation outside its nuclei",
        lambda cells: cells.deviation_where(cells.in_cytoplasm), needs=WITH_NUCLEUS,
    ),
)
CORRELATION = _measure(
    "{other}_correlation", "with {other}", "and {other} correlation",
    "Pearson's correlation of the two channels over its pixels",
    lambda cells: cells.correlations(_pairs(len(cells.values))),
    less="less correlated with {other}", more="more correlated with {other}",
)
# fmt: on


def _templates(has_nuclei: bool) -> list[Measure[Signal]]:
    return [each for each in CHANNEL_MEASURES if has_nuclei or "nucleus" not in each.needs]


def measures_of_channels(names: Sequence[str], has_nuclei: bool) -> Iterator[Measure[Signal]]:
    for name in names:
        yield from (template.of_channels(name) for template in _templates(has_nuclei))
    for one, other in _pairs(len(names)):
        yield CORRELATION.of_channels(names[one], names[other])


def intensities(cells: Signal, has_nuclei: bool) -> np.ndarray:
    """A row for each cell, and a column for each of `measures_of_channels`."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a part of a cell may have no pixels
        by_channel = np.stack([each.compute(cells) for each in _templates(has_nuclei)], axis=1)
        rows = [by_channel.reshape(-1, len(cells.counts))]
        if len(cells.values) > 1:
            rows.append(np.asarray(CORRELATION.compute(cells)))
    values = np.vstack(rows).T
    return np.where(np.isfinite(values), values, np.nan)
