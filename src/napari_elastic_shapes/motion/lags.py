"""Which comes first at the edge: the motion or a signal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import InputError
from ..public import public
from ..settings import Option
from .edge import VELOCITY, EdgeMotion

MAX_LAG = Option("Longest lag", "In frames, each way.", int, 0, 10_000)
USUAL_MAX_LAG = 10
FEWEST_FRAMES = 5  # that two series must share at a lag
FEWEST_FOR_INTERVAL = 3  # cells
WEAK = 0.1  # without an interval, a smaller correlation is not put into words
MODERATE = 0.4  # and with a smaller one than this, the place of the peak is too uncertain
RESAMPLINGS = 2000
LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class LagCorrelation:
    """How one value at the edge goes with another one, earlier or later. `print` it for the words.

    Attributes
    ----------
    first, second : str
        What was correlated. At a positive lag, the second follows the first.
    table : pandas.DataFrame
        A row a `lag` in frames: its `time`, the cells' mean `correlation`, the `low` and `high`
        ends of its 95% interval over cells, and the number of `cells`.
    by_cell : pandas.DataFrame
        Each cell's correlation, with a column a lag.
    lag : int
        Where the mean correlation is strongest.
    lag_interval : (int, int) or None
        Its 95% interval, from resampling the cells. That takes three cells.
    correlation : float
        The mean correlation there.
    is_clear : bool
        Whether the cells agree that it is not 0, after allowing for the number of lags.
    time_unit : str
        Of the table's `time`; empty if it is not known.
    """

    first: str
    second: str
    table: pd.DataFrame = field(repr=False)
    by_cell: pd.DataFrame = field(repr=False)
    lag: int
    lag_interval: tuple[int, int] | None
    correlation: float
    is_clear: bool
    time_unit: str = ""

    @property
    def leader(self) -> str:
        """The one that comes first; empty if neither clearly does."""
        low, high = self.lag_interval or (self.lag, self.lag)
        is_doubtful = self.lag_interval is None and abs(self.correlation) < MODERATE
        if not self.is_clear or is_doubtful or low <= 0 <= high:
            return ""
        return self.first if self.lag > 0 else self.second

    def __str__(self) -> str:
        count, peak = len(self.by_cell), self.table.set_index("lag").loc[self.lag]
        numbers = f"r = {self.correlation:.2f}"
        if self.lag_interval is not None:
            numbers += f", 95% interval {peak['low']:.2f} to {peak['high']:.2f}, {count} cells"
        else:
            numbers += f"; {'one cell gives' if count == 1 else 'two cells give'} no interval"
        if not self.is_clear:
            return (
                f"No correlation between {self.first} and {self.second} was shown (at most "
                f"{numbers})."
            )
        direction = "rises" if self.correlation > 0 else "falls"
        direction += " slightly" if abs(self.correlation) < WEAK else ""
        text = f"{self.second} {direction} with {self.first} ({numbers})."
        if not self.leader:
            return f"{text} Neither clearly leads."
        text += f" {self.leader} leads by {abs(self.lag)} frame{'' if abs(self.lag) == 1 else 's'}"
        if self.time_unit == "s" and np.isfinite(peak["time"]):
            seconds = abs(peak["time"])
            text += (
                f", which is {seconds:.3g} s"
                if seconds < 999
                else f", which is {seconds / 60:.0f} min"
            )
        if self.lag_interval is not None:
            low, high = sorted(map(abs, self.lag_interval))
            text += f" (95% interval {low} to {high} frames)"
        if abs(self.lag) == self.table["lag"].max():
            text += ". That is the longest lag that was tried, so the true one may be longer"
        return f"{text}."


def _series(motion: EdgeMotion, name: str, other: str) -> np.ndarray:
    """Each node's values, less their own mean over time."""
    values = motion.values(name)
    if other == VELOCITY and name != VELOCITY:
        # A velocity belongs to the time between two frames, so half a frame's lag must go.
        values = np.vstack([np.full(values.shape[1], np.nan), (values[1:] + values[:-1]) / 2])
    known = np.isfinite(values)
    return values - np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)


def _correlation(first: np.ndarray, second: np.ndarray, lag: int) -> float:
    if lag < 0:
        return _correlation(second, first, -lag)
    first, second = first[: max(len(first) - lag, 0)], second[lag:]
    known = np.isfinite(first) & np.isfinite(second)
    if np.count_nonzero(known.any(axis=1)) < max(FEWEST_FRAMES, lag):
        return np.nan
    first, second = (each[known] - each[known].mean() for each in (first, second))
    spread = np.sqrt((first @ first) * (second @ second))
    return float(first @ second / spread) if spread > 1e-12 else np.nan


def _lag_interval(by_cell: pd.DataFrame, sign: float) -> tuple[int, int]:
    count = len(by_cell)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLINGS)
    cells = draws @ by_cell.notna().to_numpy(float)
    means = sign * (draws @ by_cell.fillna(0).to_numpy()) / np.maximum(cells, 1)
    peaks = by_cell.columns.to_numpy()[means.argmax(axis=1)]
    low, high = np.quantile(peaks, [LEVEL / 2, 1 - LEVEL / 2], method="nearest")
    return int(low), int(high)


def correlation_of(
    motions: Sequence[EdgeMotion], first: str, second: str, max_lag: int
) -> LagCorrelation:
    from scipy import stats

    lags = range(-max_lag, max_lag + 1)
    pairs = [(_series(each, first, second), _series(each, second, first)) for each in motions]
    by_cell = pd.DataFrame(
        [[_correlation(*pair, lag) for lag in lags] for pair in pairs], None, lags
    )
    by_cell = by_cell.dropna(how="all").astype(float)
    if by_cell.empty:
        raise InputError(
            f"No cell has a changing {first} and {second} in {FEWEST_FRAMES} frames or more. "
            "Give longer tracks."
        )
    by_cell = by_cell.loc[:, 2 * by_cell.count() >= by_cell.count().max()]  # or a few would decide
    means, cells = by_cell.mean(), by_cell.count()
    freedom = (cells - 1).where(cells >= FEWEST_FOR_INTERVAL)
    margins = stats.t.isf(LEVEL / 2, freedom) * by_cell.sem()
    lag = int(means.abs().idxmax())
    lag_interval, is_clear = None, abs(means[lag]) > WEAK
    if cells[lag] >= FEWEST_FOR_INTERVAL:
        lag_interval = _lag_interval(by_cell, np.sign(means[lag]))
        needed = stats.t.isf(LEVEL / 2 / len(means), freedom[lag]) * by_cell[lag].sem()
        is_clear = abs(means[lag]) > needed
    intervals = [motions[at].interval for at in by_cell.index]
    interval = np.mean(intervals) if np.ptp(intervals) <= 0.01 * intervals[0] else np.nan
    table = pd.DataFrame(
        {
            "time": by_cell.columns.to_series() * interval,
            "correlation": means,
            "low": means - margins,
            "high": means + margins,
            "cells": cells,
        }
    )
    units = {motion.time_unit for motion in motions}
    return LagCorrelation(
        *(first, second, table.rename_axis("lag").reset_index(), by_cell, lag, lag_interval),
        correlation=float(means[lag]),
        is_clear=bool(is_clear),
        time_unit=units.pop() if len(units) == 1 else "",
    )


@public
def lag_correlation(
    motions: EdgeMotion | Iterable[EdgeMotion],
    first: str = VELOCITY,
    second: str | None = None,
    max_lag: int = USUAL_MAX_LAG,
) -> LagCorrelation:
    """Correlate two values at the edge over a range of lags, and say which of them leads.

    Each cell gives one correlation at each lag, of how its nodes change over time. Intervals come
    from the differences between cells, because the nodes of one edge are not independent.

    Parameters
    ----------
    motions : EdgeMotion or list of EdgeMotion
        One for each cell, from `edge_motion`.
    first, second : str, optional
        "velocity", "curvature" or a channel. By default, the velocity and the first channel.
    max_lag : int, optional
        The longest lag to try, in frames. A cell counts at a lag of up to half its frames.

    Returns
    -------
    correlation : LagCorrelation
        With the `.lag`, the `.leader` and a `.table`. Printed, it gives the answer in words.

    Examples
    --------
    A disc pulsates, and its signal is high 2 frames before its edge moves out fastest.

    >>> import napari_elastic_shapes as es
    >>> angles, time = np.linspace(0, 2 * np.pi, 100, endpoint=False), np.arange(40)
    >>> circle = np.column_stack([np.cos(angles), np.sin(angles)])
    >>> outlines = [30 + (20 + 2 * np.sin(t / 3)) * circle for t in time]
    >>> images = np.cos((time + 2) / 3)[:, None, None] * np.ones((60, 60))
    >>> motion = es.edge_motion(outlines, images, channels=["actin"])
    >>> print(es.lag_correlation(motion, max_lag=5))
    actin rises with velocity (r = 1.00; one cell gives no interval). actin leads by 2 frames.
    """
    motions = [motions] if isinstance(motions, EdgeMotion) else list(motions)
    if not motions or not all(isinstance(motion, EdgeMotion) for motion in motions):
        raise InputError("Give the result of edge_motion, or a list with one for each cell.")
    if second is None:
        if not motions[0].channels:
            raise InputError('These edges have no signal. Give images, or give second="curvature".')
        second = motions[0].channels[0]
    return correlation_of(motions, first, second, MAX_LAG.checked("max_lag", max_lag))
