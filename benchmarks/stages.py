"""Where the time of one pair goes: each kernel of the default search, called alone."""

import numpy as np

from napari_elastic_shapes.curves.kernels import grid, offgrid, search, seeds, strip

import common

common.describe_machine()
outlines = common.reference()[0] @ [1, 1j]
totals = {}


def timed(name, kernel, *arguments):
    totals.setdefault(name, []).append(common.seconds(lambda: kernel(*arguments), 1))
    return kernel(*arguments)


for a, b in zip(outlines[:300], outlines[300:600], strict=True):
    timed("whole search", search.global_warp, a, 0.0, b, 0.0, True)
    qa, qb = timed("one SRV (mostly the call from Python)", grid.edge_srv, a), grid.edge_srv(b)
    knots_a, knots_b, size = grid.lay_grid(qa, 0.0, qb, 0.0)
    coarse = grid.grid_srv(a, knots_a, seeds.SIZE), grid.grid_srv(b, knots_b, seeds.SIZE)
    laps, places, tags = timed("sweep of all rotations", seeds.sweep, *coarse, True)
    lane = int(laps.argmax())
    path, overlap = timed("trace, each", seeds.trace, *coarse, tags, lane, int(places[lane]))
    for name, reach, long_steps in [
        ("wide strip, each", search.WIDE, False),
        ("strip with long steps, each", search.NARROW, True),
    ]:
        guide, turn = strip.from_middle(path, size), overlap.conjugate() / abs(overlap)
        path, overlap = timed(name, strip.best_in_strip, qa, qb, guide, turn, reach, long_steps)
    timed("off the grid", offgrid.relax, qa, qb, knots_a, knots_b, path, True, search.ROUNDS)

common.heading("Median over 300 pairs at 100 nodes", "Stage", "µs")
for name, times in totals.items():
    common.row(name, f"{np.median(times) * 1e6:.0f}")
