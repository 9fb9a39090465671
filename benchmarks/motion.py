"""Edge motion, lags and outlines in between, on real moving cells.

For the peer's speed: pip install --no-deps --ignore-requires-python morphodynamics==0.4.1
"""

import importlib
import importlib.util
import sys
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
import tifffile
from scipy import ndimage
from scipy.spatial import KDTree

import napari_elastic_shapes as es

from common import data, describe_machine, heading, row, seconds

MATCHINGS = "auto", "nearest", "elastic"
warnings.simplefilter("ignore")


def amoebae():
    """For each cell, a table for each frame, in pixels; its pixel size; and its interval."""
    vertices = pd.read_csv(data("moving_cells", "dictyostelium.csv.gz"))
    tracks = pd.read_csv(data("moving_cells", "dictyostelium_tracks.csv"), index_col="track")
    return [
        ([each for _, each in own.groupby("frame")], *tracks.loc[track, ["pixel_um", "interval_s"]])
        for track, own in vertices.groupby("track")
    ]


def outlines_in(frames):
    return [frame[["y", "x"]].to_numpy() for frame in frames]


def at_nodes(frames, points, column):
    """(frames, nodes) of a value that QuimP gives at its own vertices."""
    values = []
    for frame, nodes in zip(frames, points, strict=True):
        ring = shapely.LinearRing(frame[["y", "x"]].to_numpy())
        steps = np.linalg.norm(np.diff(ring.coords, axis=0), axis=1)
        places = shapely.line_locate_point(ring, shapely.points(nodes))
        values.append(
            np.interp(places, np.cumsum(steps) - steps, frame[column], period=ring.length)
        )
    return np.array(values)


def to_the_nearest_point(outlines, points):
    """The baseline: how far each node lies outside the outline before."""
    distances = []
    for before, nodes in zip(outlines, points[1:], strict=False):
        area = shapely.Polygon(before)
        sign = np.where(shapely.contains_xy(area, *nodes.T), -1, 1)
        distances.append(sign * shapely.distance(area.exterior, shapely.points(nodes)))
    return np.array(distances)


def against_quimp(cells):
    """The method was chosen among six on these same cells."""
    columns = "Median r", "Lowest r", "Slope", "Error in the change of area"
    heading(f"Velocity against QuimP's speed, in {len(cells)} amoebae", "Matching", *columns)
    for matching in *MATCHINGS, "baseline":
        results = []
        for frames, pixel, interval in cells:
            outlines = outlines_in(frames)
            motion = es.edge_motion(outlines, matching=matching.replace("baseline", "auto"))
            steps = motion.velocity
            if matching == "baseline":
                steps = to_the_nearest_point(outlines, motion.points)
            known = np.isfinite(steps[:, 0])
            ours = steps[known].ravel() * pixel / interval
            theirs = at_nodes(frames, motion.points, "quimp_speed")[1:][known].ravel()
            areas = [shapely.Polygon(outline) for outline in outlines]
            changes, lengths = np.diff(shapely.area(areas)), shapely.length(areas)
            errors = steps.mean(axis=1) * (lengths[1:] + lengths[:-1]) / 2 - changes
            error = np.nanmedian(np.abs(errors)) / np.median(np.abs(changes))
            results.append([np.corrcoef(ours, theirs)[0, 1], np.polyfit(theirs, ours, 1)[0], error])
        (r, slope, error), lowest = np.median(results, axis=0), np.min(results, axis=0)[0]
        row(matching, f"{r:.3f}", f"{lowest:.3f}", f"{slope:.2f}", f"{error:.1%}")


def worm():
    """By frame, its outline; and its head and tail, from a tracker's skeleton."""
    with np.load(data("moving_cells", "worm.npz")) as stored:
        outlines, ends = es.extract_outlines(stored["labels"], kind="labels"), stored["ends"]
    return dict(zip(outlines.table["frame"], outlines, strict=True)), ends


def head_and_tail():
    outlines, ends = worm()
    heading("Where a worm's head and tail came from: mean error, px", "Frames apart", *MATCHINGS)
    for apart in 1, 5, 10:
        errors = {matching: [] for matching in MATCHINGS}
        for frame in range(0, len(ends) - apart, 2):
            pair = [frame, frame + apart]
            if not (set(pair) <= outlines.keys() and np.isfinite(ends[pair]).all()):
                continue
            for matching, own in errors.items():
                motion = es.edge_motion([outlines[each] for each in pair], matching=matching)
                before, after = (
                    KDTree(motion.points[at]).query(ends[each])[1] for at, each in enumerate(pair)
                )
                own += list(
                    np.linalg.norm(motion.origins[0, after] - motion.points[0, before], axis=1)
                )
        row(f"{apart} ({len(own)} ends)", *(f"{np.mean(own):.2f}" for own in errors.values()))


def morphodynamics():
    """Its modules for this work, without its package's own imports of napari and PyTorch."""
    if (spec := importlib.util.find_spec("morphodynamics")) is None:
        sys.exit(__doc__)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    return [
        importlib.import_module(f"{spec.name}.{name}")
        for name in ("splineutils", "displacementestimation")
    ]


def speed(cells):
    """Of the peer, only the matching is timed, and not its splines or their alignment."""
    splines, displacement = morphodynamics()
    movies = [outlines_in(frames[:11]) for frames, *_ in cells[:4]]
    places, pairs = np.arange(100) / 100, []
    for outlines in movies:
        fitted = [splines.fit_spline(np.vstack([each, each[:1]]), 1)[0] for each in outlines]
        for before, after in pairwise(fitted):
            shifted, start = displacement.align_curves(100, before, after, 0)
            pairs.append((shifted, after, places, places + start))
    theirs = seconds(lambda: [displacement.map_contours2(*each) for each in pairs]) / len(pairs)
    heading(f"One step at 100 points, of {len(pairs)}", "Method", "ms", "Times faster")
    row("morphodynamics 0.4.1", f"{1000 * theirs:.0f}", 1)
    for matching in MATCHINGS:
        ours = seconds(lambda: [es.edge_motion(each, matching=matching) for each in movies], 5)  # noqa: B023
        row(matching, f"{1000 * ours / len(pairs):.2f}", f"{theirs * len(pairs) / ours:,.0f}")


def lags(cells):
    motions = []
    for frames, _, interval in cells:
        motion = es.edge_motion(outlines_in(frames), interval=interval)
        signal = np.stack([at_nodes(frames, motion.points, each) for each in ("rac1", "dgap1")], 1)
        motions.append(replace(motion, signal=signal, channels=("Rac1*", "DGAP1")))
    print()
    for name in motions[0].channels:
        found = es.lag_correlation(motions, second=name)
        print(found, f"Positive at lag 0 in {(found.by_cell[0] > 0).sum()} cells.")
    for labels, images, pair in [
        ("amoeba_labels", "amoeba_rac1", ("velocity", "intensity")),
        ("synthetic_lag_labels", "synthetic_lag_images", ("channel_2", "channel_3")),
    ]:
        labels, images = (data("moving_cells", f"{name}.tif") for name in (labels, images))
        print(labels.name, es.Study.open(labels, images=images).lag_correlation(*pair))


def by_signed_distances(a, b, grid, align):
    """The mean of the two outlines' signed distances, as in napari-label-interpolator."""
    centres = [np.array(shapely.Polygon(each).centroid.coords[0]) for each in (a, b)]
    total = 0
    for points, centre in zip((a, b), centres, strict=True):
        mask = within(points + (np.mean(centres, axis=0) - centre if align else 0), grid)
        total = total + ndimage.distance_transform_edt(mask) - ndimage.distance_transform_edt(~mask)
    return total > 0


def within(points, grid):
    return shapely.contains_xy(shapely.make_valid(shapely.Polygon(points)), *grid)


def overlaps(a, middle, b):
    points = np.vstack([a, middle, b])
    (top, left), (bottom, right) = np.floor(points.min(axis=0)) - 9, points.max(axis=0) + 9
    grid = np.mgrid[top:bottom, left:right]
    truth = within(middle, grid)
    masks = [by_signed_distances(a, b, grid, align) for align in (False, True)]
    masks.append(within(es.interpolate_outlines(a, b, [0.5])[0], grid))
    return [(mask & truth).sum() / (mask | truth).sum() for mask in masks]


def in_between(cells):
    """The method was chosen on the first half of each set."""
    slices = es.extract_outlines(tifffile.imread(data("moving_cells", "mitochondria_zyx.tif")))
    slices = slices[~slices.table["fragmented"]]
    sets = {
        "a worm, 10 frames apart": ({(0, k): each for k, each in worm()[0].items()}, 10, 2),
        "mitochondria, 8 slices apart": (
            dict(zip(map(tuple, slices.table[["label", "frame"]].to_numpy()), slices, strict=True)),
            8,
            4,
        ),
        "amoebae, 60 frames apart": (
            {
                (cell, frame): outline
                for cell, (frames, *_) in enumerate(cells)
                for frame, outline in enumerate(outlines_in(frames))
            },
            60,
            10,
        ),
    }
    columns = "Triples", "Signed distances", "The same, centres aligned", "`interpolate_outlines`"
    heading("Mean overlap with the true middle outline", "Set", *columns)
    for name, (outlines, apart, every) in sets.items():
        triples = [
            [(cell, frame + step) for step in (0, apart // 2, apart)]
            for cell, frame in sorted(outlines)
            if frame % every == 0
        ]
        triples = [keys for keys in triples if set(keys) <= outlines.keys()]
        found = np.array([overlaps(*map(outlines.get, keys)) for keys in triples])
        for part, rows in ("all", found), ("second half", found[len(found) // 2 :]):
            row(f"{name}: {part}", len(rows), *(f"{each:.3f}" for each in rows.mean(axis=0)))


if __name__ == "__main__":
    describe_machine()
    dictyostelium = amoebae()
    against_quimp(dictyostelium)
    head_and_tail()
    lags(dictyostelium)
    in_between(dictyostelium)
    speed(dictyostelium)
