"""One figure of the main job: outlines, the same aligned, and their distances."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .shapes import draw_outlines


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
