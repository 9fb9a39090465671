"""Tables 1 to 3 and Figure 1 of Doğan, Bernal and Hagwood (arXiv 2501.17779), done again."""

import runpy
import time

import baselines
import numpy as np
from matplotlib.figure import Figure

import napari_elastic_shapes as es
from napari_elastic_shapes.curves.kernels.warps import edge_srv
from napari_elastic_shapes.curves.prepare import prepare
from napari_elastic_shapes.settings import Comparison

import common

curves_at = runpy.run_path(common.ROOT / "scripts" / "make_sample_data.py")["paper_curves"]
WARPS = {
    "γ¹": lambda t: t + 0.025 * np.sin(4 * np.pi * t),
    "γ²": lambda t: t + 1.6 * t**2 * (t - 1) ** 2,
}


def on_nodes(approach):
    """An approach on prepared nodes, as a function of outlines and keywords."""
    return lambda a, b, **keywords: approach(
        *(prepare(outline, Comparison(**keywords))[0].nodes for outline in (a, b))
    )


APPROACHES = {
    "Approach 1": on_nodes(baselines.approach_1),
    "Approach 2, no FFT": on_nodes(baselines.approach_2_without_fft),
    "Approach 2, FFT": lambda a, b, **keywords: es.distance(a, b, search="local", **keywords),
    "Default": es.distance,
}


def evenly(outline, count, start):
    return at_shares(outline, start + np.arange(count) / count)


def at_shares(outline, shares):
    """Nodes at these shares of the perimeter, centred and at unit perimeter."""
    closed = np.vstack([outline, outline[:1]]) @ [1, 1j]
    arc = np.append(0, np.cumsum(abs(np.diff(closed))))
    nodes = np.interp(shares % 1, arc / arc[-1], closed)
    nodes = (nodes - nodes.mean()) / abs(nodes - np.roll(nodes, 1)).sum()
    return np.column_stack([nodes.real, nodes.imag])


def table_1(cell):
    common.heading(
        "Table 1: a cell against itself, start moved 0.25 and turned π/3",
        *("N", "Kabsch loop, ms", "Algorithm 2, ms", "`align`, ms", "Loop ÷ `align`"),
        *("Error, loop", "Error, Algorithm 2", "Error, `align`"),
    )
    smooth = es.match(cell, cell, n_points=4096, smoothing=16).a
    for size in 2 ** np.arange(6, 13):
        # The paper's N counts the closing node twice, which puts the start between nodes.
        a = evenly(smooth, size - 1, 0)
        b = common.turned(evenly(smooth, size - 1, 0.25), np.pi / 3)
        methods = [
            lambda a=a, b=b: baselines.kabsch_at_every_start(a, b),
            lambda a=a, b=b: baselines.algorithm_2(a, b),
            lambda a=a, b=b: es.align(a, b, n_points=None),
        ]
        *fits, ours = (method() for method in methods)
        gaps = [a - common.turned(np.roll(b, -shift, axis=0), angle) for shift, angle in fits]
        errors = [np.sqrt((gap**2).sum(axis=1).mean()) for gap in gaps] + [ours.error]
        times = np.array([common.seconds(method, 5) for method in methods]) * 1e3
        common.row(
            size,
            *(f"{value:.3g}" for value in times),
            f"{times[0] / times[2]:.0f}",
            *(f"{error:.1e}" for error in errors),
        )


def figure_1():
    share = np.arange(100) / 100
    even = curves_at(share)["hippopede"]
    crowded = share - 0.14 * np.sin(2 * np.pi * share) + 0.1
    uneven = common.turned(curves_at(crowded)["hippopede"], np.pi / 3)
    figure = Figure(figsize=(9, 5), layout="constrained")
    common.heading("Figure 1: the unevenly sampled hippopede", "Nodes", "Error", "Rotation off by")
    for axes, name, count in zip(
        figure.subplots(2, 3), ["as given", "resampled"], [None, 100], strict=True
    ):
        keywords = {"n_points": count, "interpolation": "cubic", "smoothing": 0}
        fit, nodes = es.align(even, uneven, **keywords), es.match(even, uneven, **keywords)
        off = abs((np.degrees(fit.rotation) + 60 + 90) % 180 - 90)  # it looks the same half turned
        common.row(name, f"{fit.error:.1e}", f"{off:.2f}°")
        panels = [
            [(nodes.a, "C0")],
            [(nodes.b, "C1")],
            [(nodes.a, "C0"), (fit.apply(nodes.b), "C1")],
        ]
        for axis, panel, title in zip(
            axes, panels, ["First curve", "Second curve", "Aligned"], strict=True
        ):
            for points, colour in panel:
                axis.plot(*points.T[::-1], ".-", color=colour, markersize=4, linewidth=0.6)
            axis.set(title=f"{title}, {name}", aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.1, 1.1))
            axis.set_axis_off()
    figure.savefig(common.output("figure_1.png"), dpi=90)


def table_2():
    sizes = [64, 128, 256, 512, 1024]
    common.heading(
        "Table 2: mean distance (ms a pair) over the five synthetic curves; the truth is 0",
        *("Method", "Warp", *sizes),
    )
    for name, approach in APPROACHES.items():
        for warp_name, warp in WARPS.items():
            cells = []
            for size in sizes:
                share = np.arange(size) / size
                pairs = zip(
                    curves_at(share).values(), curves_at(warp(share) + 0.25).values(), strict=True
                )
                keywords, start = {"n_points": size, "interpolation": "cubic"}, time.perf_counter()
                found = [approach(a, common.turned(b, np.pi / 3), **keywords) for a, b in pairs]
                cells.append(f"{np.mean(found):.1e} ({(time.perf_counter() - start) * 200:,.1f})")
            common.row(name, warp_name, *cells)


def without_search(a, b, **_):
    """The best start and rotation, with no warp."""
    qa, qb = (edge_srv(each @ [1, 1j])[: len(each)] for each in (a, b))
    return np.sqrt(max(2 - 2 * np.abs(baselines.correlate_by_loop(qa, qb)).max(), 0))


def table_2_with_warped_nodes():
    sizes = [64, 128, 256, 512]
    common.heading("Table 2, where the nodes keep their warp", "Method", "Warp", *sizes)
    fine = curves_at(np.arange(20_000) / 20_000).values()
    for name, approach in ({"No warp searched": without_search} | APPROACHES).items():
        for warp_name, warp in WARPS.items():
            cells = []
            for size in sizes:
                share = np.arange(size) / size
                pairs = [
                    (at_shares(each, share), at_shares(each, warp(share) + 0.25)) for each in fine
                ]
                found = [approach(a, common.turned(b, np.pi / 3), n_points=None) for a, b in pairs]
                cells.append(f"{np.mean(found):.3f}")
            common.row(name, warp_name, *cells)


def table_3(cells):
    matrices, times = [], []
    for approach in APPROACHES.values():
        start = time.perf_counter()
        matrices.append([[approach(a, b, n_points=256) for b in cells] for a in cells])
        times.append(time.perf_counter() - start)
    common.heading(
        "Table 3: 10 × 10 osteosarcoma cells (not the paper's) at 256 nodes; 90 pairs differ",
        *("Method", "Seconds", "Mean distance", "Smallest in", "Beats Approach 1 in"),
    )
    values = np.array(matrices)[:, ~np.eye(len(cells), dtype=bool)]
    for name, own, took in zip(APPROACHES, values, times, strict=True):
        wins = (own <= values.min(axis=0) + 1e-9).sum(), (own < values[0] - 1e-9).sum()
        common.row(name, f"{took:.2f}", f"{own.mean():.4f}", *wins)
    np.savez(common.output("table_3.npz"), **dict(zip(APPROACHES, matrices, strict=True)))


if __name__ == "__main__":
    common.describe_machine()
    outlines = common.osteosarcoma()[0]
    chosen = [
        outlines[k] for k in np.random.default_rng(0).choice(len(outlines), 10, replace=False)
    ]
    for method in APPROACHES.values():
        method(*chosen[:2], interpolation="cubic")  # load the kernels
    table_1(chosen[0])
    figure_1()
    table_2()
    table_2_with_warped_nodes()
    table_3(chosen)
