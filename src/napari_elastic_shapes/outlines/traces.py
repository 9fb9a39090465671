"""Polygons that follow the pixel grid, and the pixels that they stand for.

A trace is the midpoints of a region's outer pixel edges, in order, with pixel centres at whole
numbers. It is what marching squares gives.
"""

import numpy as np

FEWEST_CORNERS = 8  # with fewer, it is more likely a box or an L drawn on purpose


def compact(trace: np.ndarray) -> np.ndarray:
    """In half the memory, wherever that holds its half pixels exactly."""
    return trace.astype(np.float32) if np.abs(trace).max(initial=0) < 2**22 else trace


def _steps(points: np.ndarray) -> np.ndarray:
    return np.roll(points, -1, axis=0) - points


def is_rectilinear(points: np.ndarray) -> bool:
    """Whether each edge runs along an axis for a whole number of pixels."""
    steps = _steps(points)
    return bool((steps % 1 == 0).all() and (steps == 0).any(axis=1).all())


def is_staircase(points: np.ndarray) -> bool:
    """Whether a polygon looks traced on pixels: along their edges, or from centre to centre."""
    steps = np.abs(_steps(points))
    on_grid = (steps % 1 == 0).all() and (
        (steps.min(axis=1) == 0) | (np.ptp(steps, axis=1) == 0)
    ).all()
    if not on_grid:
        return False
    headings = np.sign(_steps(points))
    corners = np.count_nonzero((headings != np.roll(headings, 1, axis=0)).any(axis=1))
    return bool(corners >= FEWEST_CORNERS and (steps.max(axis=1) == 1).mean() >= 0.1)


def step_count(points: np.ndarray) -> int:
    return int(np.abs(_steps(points)).max(axis=1).sum())


def unit_steps(points: np.ndarray) -> np.ndarray:
    """The same polygon with a vertex at every pixel step."""
    steps = _steps(points)
    moves = np.repeat(np.sign(steps), np.abs(steps).max(axis=1).astype(int), axis=0)
    return points[0] + np.cumsum(moves, axis=0) - moves


def trace_of(corners: np.ndarray) -> np.ndarray:
    """The trace of a rectilinear polygon."""
    points = unit_steps(corners)
    return points + _steps(points) / 2


def corners_of(trace: np.ndarray) -> np.ndarray:
    """The rectilinear polygon of a trace, which encloses exactly its pixels."""
    before = np.roll(trace, 1, axis=0)
    between_centres = trace % 1 != 0
    turns = (between_centres != np.roll(between_centres, 1, axis=0)).any(axis=1)
    return np.where(between_centres, trace, before)[turns].astype(float)
