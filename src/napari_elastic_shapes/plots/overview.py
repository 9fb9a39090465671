"""One figure of the main job: outlines, the same aligned, and their distances."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure


def draw_outlines(axes: Axes, outlines: Sequence[np.ndarray], **style: object) -> None:
    """Draw (row, column) outlines as an image would show them."""
    axes.add_collection(PolyCollection([outline[:, ::-1] for outline in outlines], **style))  # type: ignore[arg-type]
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.yaxis.set_inverted(True)
    axes.set_axis_off()


def overview_figure(
    image: np.ndarray,
    outlines: Sequence[np.ndarray],
    aligned: Sequence[np.ndarray],
    matrix: np.ndarray,
) -> Figure:
    figure = Figure(figsize=(13, 4.5), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    left.imshow(image, cmap="gray")
    draw_outlines(left, outlines, facecolors="none", edgecolors="gold", linewidths=0.8)
    left.set_title("Outlines of synthetic cells")
    draw_outlines(middle, aligned, facecolors="none", edgecolors="tab:blue", alpha=0.35)
    middle.set_title("Aligned to the most typical cell")
    figure.colorbar(right.imshow(matrix), ax=right, label="Elastic distance")
    right.set(title="Distances", xlabel="Cell, in label order", ylabel="Cell, in label order")
    return figure
