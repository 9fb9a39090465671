"""A cell's outline in each frame, coloured by how its edge moves."""

import numpy as np
from napari.layers import Vectors

from ...motion.edge import EdgeMotion
from ...report.time_charts import shading_of
from ...study.model.source import Source
from ..layers import placement_in_time
from .contents import ring_layer

EDGE_MOTION = "edge motion"


def in_pixels(source: Source, points: np.ndarray) -> np.ndarray:
    return points @ np.linalg.inv(source.linear).T


def motion_layer(source: Source, depth: tuple[int, ...], motion: EdgeMotion, name: str) -> Vectors:
    """In the colours of the kymograph of `name`. `depth` is the cell's slice, if it has one."""
    is_there, stride = np.isfinite(motion.points[:, 0, 0]), motion.frames[1] - motion.frames[0]
    points = in_pixels(source, motion.points[is_there])
    places = [(frame / stride, *depth) for frame in motion.frames[is_there]]
    shades, scale = shading_of(motion, name)
    return ring_layer(
        placement_in_time(source, stride),
        list(zip(places, points, strict=True)),
        shades(scale(np.ma.masked_invalid(motion.values(name)[is_there].ravel()))),
        name=f"{name} of the edge",
        edge_width=max(np.ptp(points[0], axis=0).max() / 25, 1.5),
        length=1.25,
    )
