"""How the edge of one cell moves, and what signal it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..curves.polygon import to_points
from ..errors import InputError, some_of
from ..notes import Note
from .origins import Edge, Step

VELOCITY, CURVATURE = "velocity", "curvature"
CURVATURE_OVER = 0.03  # of the perimeter, to either side
SUDDEN, UNUSUAL = 1.45, 4  # a ratio of areas; and how many of the cell's usual changes that must be

# Why there is no velocity. Each follows "as".
MISSING = "the cell is missing, skipped or excluded"
ON_BORDER = "the cell touches the image's border"
FILLED_IN = "the outline was filled in and not measured"
DIVIDES = "the cell divides"
JUMPS = "the area jumps, like that of a cell that divides or merges"


@dataclass(frozen=True, eq=False)
class EdgeMotion:
    """How one cell's edge moves. What is not known is NaN, and the `notes` say why.

    Attributes
    ----------
    points : (frames, nodes, 2) ndarray
        Evenly spread along each outline, counter-clockwise from the top of the first. A column
        stays with its part of the edge, as far as even spacing allows.
    velocity : (frames - 1, nodes) ndarray
        Along the normal, positive outwards. Row `t` is the arrival at `points[t + 1]`. A row's
        mean, times the interval and the two outlines' mean perimeter, is the change in area.
    origins : (frames - 1, nodes, 2) ndarray
        Where on outline `t` each of `points[t + 1]` came from. They keep their order.
    swept : (frames - 1, nodes) ndarray
        The area that each node's stretch of edge gained. A row adds up to the change in area.
    curvature : (frames, nodes) ndarray
        One over the radius, positive where the cell is convex.
    signal : (frames, channels, nodes) ndarray or None
        Each channel's mean across a band inside the edge, if there are images.
    channels : tuple of str
    frames : (frames,) ndarray
        The number of each frame.
    interval : float
        The time from one row to the next.
    unit, time_unit : str
        Of length and of time; empty if they are not known.
    notes : list of str
    """

    points: np.ndarray = field(repr=False)
    velocity: np.ndarray = field(repr=False)
    origins: np.ndarray = field(repr=False)
    swept: np.ndarray = field(repr=False)
    curvature: np.ndarray = field(repr=False)
    frames: np.ndarray = field(repr=False)
    interval: float
    signal: np.ndarray | None = field(default=None, repr=False)
    channels: tuple[str, ...] = ()
    unit: str = ""
    time_unit: str = ""
    notes: list[Note] = field(default_factory=list)

    def values(self, name: str) -> np.ndarray:
        """(frames, nodes) of "velocity", "curvature" or a channel. The first velocity is NaN."""
        if name in self.channels and self.signal is not None:
            return self.signal[:, self.channels.index(name)]
        if name == VELOCITY:
            return np.vstack([np.full(self.points.shape[1], np.nan), self.velocity])
        if name == CURVATURE:
            return self.curvature
        known = some_of([VELOCITY, CURVATURE, *self.channels], 20)
        raise InputError(f"The edge has nothing called {name!r}. Choose from {known}.")

    @property
    def table(self) -> pd.DataFrame:
        """A row for each node in each frame, with its place, velocity, curvature and signal."""
        count = self.points.shape[1]
        columns = {
            "frame": np.repeat(self.frames, count),
            "node": np.tile(np.arange(count), len(self.frames)),
            "y": self.points[..., 0].ravel(),
            "x": self.points[..., 1].ravel(),
        }
        for name in VELOCITY, CURVATURE, *self.channels:
            columns[f"{name}_signal" if name in columns else name] = self.values(name).ravel()
        return pd.DataFrame(columns)


def channel_names(names: Sequence[str]) -> tuple[str, ...]:
    """So that none is taken for one of the edge's own values."""
    return tuple(f"{name}_signal" if name in (VELOCITY, CURVATURE) else name for name in names)


def sudden_steps(areas: np.ndarray) -> np.ndarray:
    """Whether each step looks like a division or a merge. A missing area is NaN."""
    changes = np.abs(np.diff(np.log(areas)))
    known = changes[np.isfinite(changes)]
    if len(known) < 3:
        return np.zeros(len(changes), bool)
    return changes > max(np.log(SUDDEN), UNUSUAL * np.median(known))


def unmeasured_steps(
    areas: np.ndarray, unfit: Mapping[int, str], divisions: Sequence[int] = ()
) -> dict[int, str]:
    """Why each step that is no motion of the edge is none, by the row that it arrives at.

    `unfit` says what is wrong with some rows' outlines. At `divisions`, a daughter is first seen.
    """
    areas = np.where(np.isin(np.arange(len(areas)), list(unfit)), np.nan, areas)
    why = dict.fromkeys((np.flatnonzero(sudden_steps(areas)) + 1).tolist(), JUMPS)
    why |= dict.fromkeys(divisions, DIVIDES)
    for row in np.flatnonzero(np.isnan(areas)).tolist():
        why |= dict.fromkeys([row, row + 1], unfit.get(row, MISSING))
    return {row: why[row] for row in sorted(why) if 0 < row < len(areas)}


def _describe(why: Mapping[int, str], frames: np.ndarray) -> list[Note]:
    notes = []
    for reason in dict.fromkeys(why.values()):
        own = [str(frames[row]) for row, each in why.items() if each == reason]
        where = f"frames {some_of(own, 8)}" if len(own) > 1 else f"frame {own[0]}"
        notes.append(Note("no_velocity", f"The velocity is empty at {where}, as {reason}."))
    return notes


def _curvature(edge: Edge, shares: np.ndarray) -> np.ndarray:
    before, here, after = edge.at(shares + CURVATURE_OVER * np.array([[-1], [0], [1]]))
    return np.angle((after - here) * (here - before).conjugate()) / (
        CURVATURE_OVER * edge.perimeter
    )


def motion_of(
    outlines: Sequence[np.ndarray | None],
    frames: np.ndarray,
    interval: float,
    nodes: int,
    matching: str,
    unfit: Mapping[int, str],
    divisions: Sequence[int] = (),
) -> EdgeMotion:
    """Without a signal. None is a missing outline; see `unmeasured_steps` for the last two."""
    edges = [None if points is None else Edge(points) for points in outlines]
    areas = np.array([np.nan if edge is None else edge.area for edge in edges])
    why = unmeasured_steps(areas, unfit, divisions)
    points, origins = np.full((2, len(edges), nodes), complex(np.nan, np.nan))
    velocity, swept, curvature = np.full((3, len(edges), nodes), np.nan)
    shares, earlier = np.arange(nodes) / nodes, None
    for row, edge in enumerate(edges):
        if edge is None:
            continue
        if earlier is not None:  # also across a gap, so that the columns stay where they were
            step = Step(earlier, edge, matching)
            shares = shares - step.slip
            if row not in why:
                origins[row] = earlier.at(step.origins(shares))
                swept[row], distances = step.sweep(np.append(shares, shares[0] + 1) - 0.5 / nodes)
                velocity[row] = distances / interval
        points[row], curvature[row], earlier = edge.at(shares), _curvature(edge, shares), edge
    curvature[[row for row, reason in unfit.items() if reason == ON_BORDER]] = np.nan
    return EdgeMotion(
        points=to_points(points),
        velocity=velocity[1:],
        origins=to_points(origins[1:]),
        swept=swept[1:],
        curvature=curvature,
        frames=frames,
        interval=interval,
        notes=_describe(why, frames),
    )
