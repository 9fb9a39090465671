"""Linking, and repairs through time, on real movies. It needs the extra "bench".

The costs of linking were chosen on the first half of the HeLa movie, so the second half is the
test. The repairs were tried out on another HeLa movie, which has no tracks.
"""

import warnings
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import tifffile
from laptrack import LapTrack, OverLapTrack
from scipy import ndimage
from skimage.measure import regionprops_table

import napari_elastic_shapes as es

from common import data, describe_machine, heading, row, seconds

TUNED_UP_TO = 45  # frames
MERGED_FOR = 3  # frames
WHOLE = 0.8  # intersection over union
warnings.simplefilter("ignore")


def hela():
    """The labels, which are a tracker's tracks, and each daughter's mother."""
    movie = np.stack([tifffile.imread(path) for path in sorted(data("hela_tracks").glob("*.tif"))])
    parents = dict(np.loadtxt(data("hela_tracks", "res_track.txt"), int)[:, [0, 3]].tolist())
    children = Counter(parents.values())
    return movie, {child: mother for child, mother in parents.items() if children[mother] == 2}


def shuffled(movie, rng):
    """Also, for each frame, the new number of each old one."""
    numbers = [np.append(0, rng.permutation(movie.max()) + 1) for _ in movie]
    return np.stack([new[plane] for new, plane in zip(numbers, movie, strict=True)]), numbers


def by_us(movie):
    """By frame and label, each cell's track and parent."""
    study = es.Study.from_labels({"movie": movie}, keep_border=True, min_area=1)
    study.link()
    return study.table.set_index(["frame", "label"])[["track", "parent"]]


def _of_laptrack(tracks, splits):
    parents = dict(
        zip(splits.get("child_track_id", ()), splits.get("parent_track_id", ()), strict=True)
    )
    return pd.DataFrame({"track": tracks["track_id"], "parent": tracks["track_id"].map(parents)})


def by_laptrack_centres(movie):
    centres = pd.concat(
        pd.DataFrame(regionprops_table(plane, properties=["label", "centroid"])).assign(frame=frame)
        for frame, plane in enumerate(movie)
    )
    tracker = LapTrack(cutoff=30**2, splitting_cutoff=30**2, gap_closing_cutoff=30**2)
    tracks, splits, _ = tracker.predict_dataframe(centres, ["centroid-0", "centroid-1"])
    return _of_laptrack(tracks.set_index(["frame", "label"]), splits)


def by_laptrack_overlap(movie):
    costs = (1.0, 0.0, 0.0, 0.0, -1.0)  # one less the share of the later cell that overlaps
    tracker = OverLapTrack(
        cutoff=0.99, metric_coefs=costs, splitting_cutoff=0.99, splitting_metric_coefs=costs
    )
    tracks, splits, _ = tracker.predict_overlap_dataframe(movie)
    return _of_laptrack(tracks, splits)


def by_overlap_alone(movie):
    """The released `link="yes"`, which knows no divisions."""
    tables = [
        es.extract_outlines(movie, keep_border=True, min_area=1, kind="labels", link=link).table
        for link in ("no", "yes")
    ]
    before, after = (each.sort_values(["frame", "area", "perimeter"]) for each in tables)
    found = before.assign(track=after["label"].to_numpy(), parent=np.nan)
    return found.set_index(["frame", "label"])[["track", "parent"]]


METHODS = {
    "`study.link()`": by_us,
    "laptrack, by centres": by_laptrack_centres,
    "laptrack, by overlap": by_laptrack_overlap,
    "largest overlap": by_overlap_alone,
}


def share(hits):
    return f"{np.mean(hits):.1%} ({sum(hits):,} of {len(hits):,})"


def score(movie, mothers, numbers, found, frames):
    track, parent = (found[column].to_dict() for column in ("track", "parent"))
    present = [set(np.unique(plane).tolist()) - {0} for plane in movie]
    links, daughters, claimed = [], [], []
    for frame in frames:
        old, new = numbers[frame], numbers[frame + 1]
        earlier = {track[frame, old[label]] for label in present[frame]}
        for label in present[frame + 1]:
            own, its_parent = track[frame + 1, new[label]], parent[frame + 1, new[label]]
            mother = mothers.get(label) if label not in present[frame] else None
            is_right = mother in present[frame] and its_parent == track[frame, old[mother]]
            if label in present[frame]:
                links.append(own == track[frame, old[label]])
            elif mother in present[frame]:
                daughters.append(is_right)
            if own not in earlier and its_parent in earlier:
                claimed.append(is_right)
    return share(links), share(daughters), share(claimed) if claimed else "none"


def linking(movie, mothers):
    mixed, numbers = shuffled(movie, np.random.default_rng(0))
    columns = "Method", "Frames", "Links", "Daughters found", "Claimed daughters that are right"
    heading("HeLa nuclei, with their numbers shuffled in each frame", *columns, "Seconds")
    for name, method in METHODS.items():
        found = []
        time = seconds(lambda: found.append(method(mixed)))  # noqa: B023
        for frames in range(TUNED_UP_TO, len(movie) - 1), range(len(movie) - 1):
            scores = score(movie, mothers, numbers, found[0], frames)
            row(name, f"{frames[0]} to {frames[-1] + 1}", *scores, f"{time:.1f}")


def bacteria():
    """No tracks come with these. But while no cell divides, the numbers keep their order."""
    movie = tifffile.imread(data("timelapse", "trpL_150310-11_mask.tif"))
    labels = [np.unique(plane)[1:] for plane in movie]
    mixed, numbers = shuffled(movie, np.random.default_rng(0))
    columns = "Links between frames without a division", "Divisions", "Cells from nowhere"
    heading(f"E. coli, from {len(labels[0])} to {len(labels[-1])} cells", "Method", *columns)
    for name, method in METHODS.items():
        found = method(mixed)
        track = found["track"].to_dict()
        links = [
            track[frame, numbers[frame][old]] == track[frame + 1, numbers[frame + 1][new]]
            for frame, (before, after) in enumerate(pairwise(labels))
            if len(before) == len(after)
            for old, new in zip(before, after, strict=True)
        ]
        firsts = found.reset_index().sort_values("frame").drop_duplicates("track")
        has_parent = firsts["parent"].isin(firsts["track"])
        orphans = (~has_parent & (firsts["frame"] > 0)).sum()
        row(name, share(links), firsts["parent"][has_parent].nunique(), orphans)


def touching(plane):
    pairs = set()
    for here, there in (plane[1:], plane[:-1]), (plane[:, 1:], plane[:, :-1]):
        meet = (here != there) & (here > 0) & (there > 0)
        pairs |= set(map(frozenset, zip(here[meet].tolist(), there[meet].tolist(), strict=True)))
    return pairs


def merges_to_try(movie):
    """Each pair of nuclei once: where it first touches for three frames, away from the border."""
    contacts, taken = list(map(touching, movie)), set()
    for frame in range(2, len(movie) - MERGED_FOR - 1):
        for pair in sorted(set.intersection(*contacts[frame : frame + MERGED_FOR]), key=sorted):
            around = movie[frame - 1 : frame + MERGED_FOR + 1]
            is_there = all((plane == label).any() for plane in around for label in pair)
            both = np.isin(around, list(pair))
            is_inside = not (both[:, [0, -1]].any() or both[:, :, [0, -1]].any())
            if is_there and is_inside and pair not in taken:
                taken.add(pair)
                yield frame, *sorted(pair)


def is_restored(repaired, truth, labels):
    return all(
        ((ours == label) & (true == label)).sum()
        >= WHOLE * ((ours == label) | (true == label)).sum()
        for ours, true in zip(repaired, truth, strict=True)
        for label in labels
    )


def nearest_before(before, merged, labels):
    """The baseline: each pixel goes to the nucleus that was nearest in the frame before."""
    planes = []
    for plane in merged:
        distances = [ndimage.distance_transform_edt(before != label) for label in labels]
        before = np.where(plane == labels[0], np.take(labels, np.argmin(distances, axis=0)), 0)
        planes.append(before)
    return planes


def repairs(movie):
    results = []
    for frame, first, second in merges_to_try(movie):
        rows, columns = np.nonzero(np.isin(movie[frame], [first, second]))
        window = [slice(max(each.min() - 150, 0), each.max() + 150) for each in (rows, columns)]
        truth = movie[frame - 2 : frame + MERGED_FOR + 2, *window]
        merged, during = truth.copy(), slice(2, 2 + MERGED_FOR)
        merged[during][merged[during] == second] = first
        study = es.Study.from_labels({"a": merged})
        is_first = study.queue()["id"].iloc[0] == f"t2_{first}"
        study.accept(study.suggestions(f"t2_{first}")[0], through_time=True)
        repaired, pair = study.labels("a"), (first, second)
        is_whole = is_restored(repaired[1:], truth[1:], pair)
        baseline = nearest_before(truth[1], merged[during], pair)
        results.append([is_first, is_whole, is_restored(baseline, truth[during], pair)])
    columns = "First in the queue", "Whole again, with their numbers", "Baseline: nearest before"
    heading(f"Touching nuclei, merged for {MERGED_FOR} frames", *columns)
    row(*map(share, np.transpose(results)))


def normal_divisions(table, mothers):
    """The ids of the cells within two frames of a division that gives two lasting, like daughters.

    Many of the tracker's other divisions are of dying cells, or of cells that do not divide.
    """
    tracks = dict(list(table.groupby("label")))
    ids = set()
    for mother in set(mothers.values()) & tracks.keys():
        daughters = [tracks.get(child, ()) for child, own in mothers.items() if own == mother]
        if min(map(len, [tracks[mother], *daughters])) >= 5:
            small, large = sorted(daughter["area"].iloc[0] for daughter in daughters)
            if large < 1.5 * small:
                ids.update(tracks[mother]["id"][-2:], *(each["id"][:2] for each in daughters))
    return ids


def mitoses(movie, mothers):
    study = es.Study.from_labels({"a": movie})
    dividing = normal_divisions(study.table, mothers)
    heading(
        f"The {len(dividing)} cells in normal divisions", "Frames are", "Of the queue's first 100"
    )
    for frames in "unrelated", "auto":
        study.configure(frames=frames)
        row(frames, study.queue()["id"][:100].isin(dividing).sum())


if __name__ == "__main__":
    describe_machine()
    labels, daughters = hela()
    linking(labels, daughters)
    bacteria()
    repairs(labels)
    mitoses(labels, daughters)
