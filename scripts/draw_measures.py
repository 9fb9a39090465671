"""Draw docs/images/measures.png: synthetic outlines that are low and high in each measure."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import napari_elastic_shapes as es
from napari_elastic_shapes.report.shapes import draw_outlines

ANGLES = np.linspace(0, 2 * np.pi, 900, endpoint=False)


def outline(size=1.0, stretch=1.0, waves=()):
    """A circle, stretched sideways, with (number, depth) waves along it."""
    radius = 1 + sum(depth * np.cos(number * ANGLES) for number, depth in waves)
    return (size * radius * np.array([np.sin(ANGLES) / stretch, np.cos(ANGLES)])).T


PAIRS = {
    "area": (outline(0.5), outline()),
    "perimeter": (outline(0.8), outline(0.8, waves=[(9, 0.25)])),
    "length": (outline(0.5), outline(1.1, 2.2)),
    "width": (outline(1, 4), outline(1, 1.2)),
    "elongation": (outline(0.8), outline(1.1, 3.5)),
    "circularity": (outline(0.8, 1.6, [(5, 0.3)]), outline(0.9)),
    "solidity": (outline(0.7, waves=[(3, 0.65)]), outline(0.9, waves=[(3, 0.08)])),
    "convexity": (outline(0.9, waves=[(22, 0.12)]), outline(0.9, waves=[(22, 0.01)])),
    "roughness": (outline(0.9, waves=[(3, 0.1)]), outline(0.9, waves=[(3, 0.1), (9, 0.15)])),
    "roughness_fine": (outline(0.9, waves=[(3, 0.1)]), outline(0.9, waves=[(3, 0.1), (26, 0.05)])),
    "concavity": (outline(0.9, waves=[(4, 0.05)]), outline(0.8, waves=[(4, 0.3), (8, 0.08)])),
    "protrusions": (outline(0.8, waves=[(2, 0.45)]), outline(0.8, waves=[(7, 0.3)])),
}

figure = Figure(figsize=(10, 5), layout="constrained")
for axes, (name, pair) in zip(figure.subplots(3, 4).flat, PAIRS.items(), strict=True):
    low, high = es.measure_outlines(pair)[name]
    assert low < high, name
    draw_outlines(
        axes, [pair[0], pair[1] + [0, 2.5]], facecolors=["#c6dbef", "#3182bd"], edgecolors="0.2"
    )
    for across, value in (0, low), (2.5, high):
        axes.text(across, 1.25, f"{round(value, 2):g}", ha="center", va="top")
    axes.set(title=name, xlim=(-1.4, 3.9), ylim=(1.7, -1.2))
figure.savefig(Path(__file__).resolve().parent.parent / "docs/images/measures.png", dpi=90)
