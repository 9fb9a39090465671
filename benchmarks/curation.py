"""The queue, suggested splits and unattended repair, on the output of real segmenters.

The constants were chosen on the even images of each set. This reports on the odd ones, or on the
part that is named: `curation.py [held-out|tuning|all] [queue] [splits] [unattended] [border]`.
"""

import sys
from typing import NamedTuple

import numpy as np
import tifffile
from scipy import ndimage
from skimage.feature import peak_local_max
from skimage.measure import regionprops
from skimage.segmentation import clear_border, watershed
from sklearn.metrics import roc_auc_score

import napari_elastic_shapes as es

import common

sys.path.append(str(common.data("..", "reference")))
import errors as judge  # independent of the product

SETS = "cellpose", "deepcell", "nuclei", "worms"
PARTS = {"held-out": slice(1, None, 2), "tuning": slice(0, None, 2), "all": slice(None)}
KEPT = 30
SEEDS = range(3)


def read_set(name, part):
    """Segmentations, truths and raw images, each by the image's name."""
    files = sorted(common.data("segmentation_errors", name).glob("*_auto.tif"))[PARTS[part]]
    kinds = []
    for kind in "auto", "truth", "image":
        paths = {f.name[:-9]: f.with_name(f"{f.name[:-9]}_{kind}.tif") for f in files}
        kinds.append({key: tifffile.imread(path) for key, path in paths.items() if path.exists()})
    return kinds


def judged_table(study, labels, truths):
    wrong = {name: judge.wrong_labels(labels[name], truths[name]) for name in labels}
    table = study.table.set_index("id")
    return table.assign(wrong=[row.label in wrong[row.source] for row in table.itertuples()])


class Share(NamedTuple):
    part: float
    whole: int

    def __str__(self):
        return f"{self.part / self.whole:.3f}"


def table_of(title, figures):
    """Each figure is a count or a share. Pooling adds up the parts and the wholes."""
    common.heading(title, "", *SETS, "Pooled")
    for name in figures[0]:
        values = [each[name] for each in figures]
        total = np.sum(values, axis=0)
        common.row(name, *values, Share(*total) if isinstance(values[0], Share) else total)


def queue_figures(labels, truths, images):
    study = es.Study.from_labels(labels, images)
    table = judged_table(study, labels, truths)
    solidity = {
        (name, each.label): each.solidity for name in labels for each in regionprops(labels[name])
    }
    log_area = np.log(table["area"])
    scores = {
        "solidity": [-solidity[row.source, row.label] for row in table.itertuples()],
        "unusual log area": (log_area - log_area.median()).abs(),
        "shape alone (`outlier_scores`)": es.outlier_scores(study.distance_matrix()),
        "queue without images": es.Study.from_labels(labels).queue().set_index("id")["score"],
        "queue, before any decision": study.queue().set_index("id")["score"],
    }
    order = []
    while len(queue := study.queue()):
        order.append(queue["id"][0])
        (study.exclude if table["wrong"][order[-1]] else study.keep)(order[-1])
    scores["queue, as a reviewer meets it"] = [-order.index(id) for id in table.index]
    table = table.assign(**scores)
    wrong = table["wrong"].sum()
    pairs = wrong * (len(table) - wrong)  # the ROC area is the share of these in the right order
    areas = {name: roc_auc_score(table["wrong"], table[name]) for name in scores}
    shares = {name: Share(area * pairs, pairs) for name, area in areas.items()}
    return {"objects": len(table), "of which are wrong": wrong, **shares}


def split_by_watershed(labels, label):
    """From the two highest peaks of the distance to the background."""
    depth = ndimage.distance_transform_edt(labels == label)
    peaks = peak_local_max(depth, max(int(depth.max() / 2), 1), num_peaks=2, exclude_border=False)
    markers = np.zeros(labels.shape, int)
    markers[tuple(peaks.T)] = np.arange(len(peaks)) + 1
    return np.where(watershed(-depth, markers, mask=depth > 0) == 2, labels.max() + 1, labels)


def split_figures(labels, truths, images):
    """A split is right if it gives two cells, and each matches a true one."""
    study = es.Study.from_labels(labels, images)
    table = judged_table(study, labels, truths)
    merged = {name: set(judge.merged_pairs(labels[name], truths[name])) for name in labels}
    pairs = table[[row.label in merged[row.source] for row in table.itertuples()]]

    def is_right(repaired, pair):
        within = np.where(labels[pair.source] == pair.label, repaired, 0)
        return judge.counts(within, truths[pair.source])[:2].tolist() == [2, 2]

    first, any_offered = [], []
    for seed in SEEDS:
        study.keep(table[~table["wrong"]].sample(KEPT, random_state=seed).index)
        for pair in pairs.itertuples():
            right = []
            for suggestion in study.suggestions(pair.Index):
                if suggestion.kind == "split" and not any(right):
                    study.accept(suggestion)
                    right.append(is_right(study.labels(pair.source), pair))
                    study.undo()
            first.append(any(right[:1]))
            any_offered.append(any(right))
        study.undo()
    by_watershed = [
        is_right(split_by_watershed(labels[pair.source], pair.label), pair)
        for pair in pairs.itertuples()
    ]
    return {
        "merged pairs": len(pairs),
        "watershed": Share(sum(by_watershed), len(pairs)),
        "first suggestion": Share(sum(first), len(first)),
        "one of the five": Share(sum(any_offered), len(any_offered)),
    }


def f1(labels, truths):
    matches, *objects = sum(judge.counts(labels[name], truths[name]) for name in labels)
    return Share(2 * matches, sum(objects))


def unattended_figures(labels, truths, images):
    study = es.Study.from_labels(labels, images)
    repairs = study.accept_confident()
    right = es.Study.from_labels(truths, images)
    changed = sum(len(before.split()) for before in right.accept_confident()["before"])
    return {
        "F1 before": f1(labels, truths),
        "F1 after": f1({name: study.labels(name) for name in labels}, truths),
        "repairs": len(repairs),
        "true objects changed": changed,
    }


def whole_cells_found(labels, truth):
    """How many objects off the border match a true cell that is off the border."""
    return judge.counts(clear_border(labels), clear_border(truth))[0]


def held_by(inside, truth):
    """How many true cells off the border lie mostly in this mask."""
    whole = clear_border(truth)
    sizes = np.bincount(whole.ravel())
    return int((np.bincount(whole[inside], minlength=len(sizes)) > sizes / 2)[1:].sum())


def border_figures(labels, truths, images):
    """Each queued object on the border gets one split, whether it needs one or not."""
    study = es.Study.from_labels(labels, images)
    queue = study.queue(border=True)
    clumps = queue[~queue["id"].isin(study.table["id"])]
    held = [
        held_by(labels[each.source] == each.label, truths[each.source])
        for each in clumps.itertuples()
    ]
    freed = {"watershed": 0, "first suggestion": 0, "best suggestion": 0}
    for clump in clumps.itertuples():
        own, truth = labels[clump.source], truths[clump.source]
        before, gains = whole_cells_found(own, truth), []
        freed["watershed"] += (
            whole_cells_found(split_by_watershed(own, clump.label), truth) - before
        )
        for suggestion in study.suggestions(clump.id):
            study.accept(suggestion)
            gains.append(whole_cells_found(study.labels(clump.source), truth) - before)
            study.undo()
        freed["first suggestion"] += sum(gains[:1])
        freed["best suggestion"] += max(gains, default=0)
    lost = sum(held_by(each != clear_border(each), truths[name]) for name, each in labels.items())
    specks = study.table.set_index("id").loc[study.debris()]
    return {
        "whole cells in objects on the border": lost,
        "in those that are queued": sum(held),
        "objects queued": len(clumps),
        "of which hold a whole cell": int(np.count_nonzero(held)),
        **{f"freed by the {name}": int(count) for name, count in freed.items()},
        "specks offered as debris": len(specks),
        "of which match a true cell": sum(
            int(judge.counts((labels[each.source] == each.label) * 1, truths[each.source])[0])
            for each in specks.itertuples()
        ),
    }


def main():
    part = next((word for word in sys.argv if word in PARTS), "held-out")
    sets = [read_set(name, part) for name in SETS]
    jobs = {"queue": queue_figures, "splits": split_figures, "unattended": unattended_figures}
    jobs["border"] = border_figures
    for name in [name for name in jobs if name in sys.argv] or jobs:
        table_of(f"{name}, {part} images", [jobs[name](*each) for each in sets])


if __name__ == "__main__":
    main()
