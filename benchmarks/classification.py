"""`ShapeClassifier` against region properties, with one setting for all sets.

Five folds keep known groups whole, and all tuning is inside them. Name sets to run only those.
"""

import sys

import numpy as np
from joblib import Parallel, delayed
from skimage.measure import regionprops
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.descriptors import (
    INGREDIENTS,
    choose_landmarks,
    describe,
    further_measures,
)
from napari_elastic_shapes.outlines.collection import records_of

import common

SHUFFLES = 20, 21, 22  # none of which was used while the classifier was designed


def region_properties(mask):
    """Thirteen, with those of size as logarithms."""
    region = regionprops(np.pad(mask, 1).astype(np.uint8))[0]
    area, perimeter = region.area, region.perimeter
    long, short = region.axis_major_length, max(region.axis_minor_length, 0.5)
    hull = regionprops(np.pad(region.image_convex, 1).astype(np.uint8))[0]
    return [
        *np.log([area, perimeter, long, short, region.feret_diameter_max, long / short]),
        region.eccentricity,
        region.solidity,
        region.extent,
        4 * np.pi * area / perimeter**2,
        hull.perimeter / perimeter,
        *np.log(region.moments_hu[:2] + 1e-6),
    ]


def load(name):
    """Outlines, masks, classes and groups."""
    if name.startswith("osteosarcoma"):
        outlines, lines, treatments = common.osteosarcoma()
        masks = [common.rasterised(each, np.random.default_rng(0)) for each in outlines]
        if name.endswith("pixels"):
            outlines = [common.outline_of(mask) for mask in masks]
        return outlines, masks, np.char.add(lines, treatments), None
    if name == "MPEG-7, unseen classes":
        masks, classes = common.mpeg7()
        groups, chosen = None, ~np.isin(classes, np.unique(classes)[::3])
    else:
        masks, classes, groups = common.labelled_shapes(name.partition(",")[0])
        chosen = np.ones(len(classes), bool)
        if name.endswith("unseen wells"):
            chosen = np.isin(groups, np.unique(groups)[1::2])
    masks = [mask for mask, is_chosen in zip(masks, chosen, strict=True) if is_chosen]
    groups = None if groups is None else groups[chosen]
    return [common.outline_of(mask) for mask in masks], masks, classes[chosen], groups


def splits(classes, groups):
    for seed in SHUFFLES[: 1 if len(set(classes)) > 10 else None]:  # many classes are slow
        kind = StratifiedKFold if groups is None else StratifiedGroupKFold
        yield from kind(5, shuffle=True, random_state=seed).split(classes, classes, groups)


def few(training, classes, count, rng):
    shuffled = rng.permutation(training)
    return np.concatenate(
        [shuffled[classes[shuffled] == each][:count] for each in np.unique(classes)]
    )


def baselines(properties, classes, groups, training, test):
    """The accuracies of a random forest and of a tuned support-vector machine."""
    inner = (StratifiedKFold if groups is None else StratifiedGroupKFold)(3)
    inner = list(
        inner.split(training, classes[training], None if groups is None else groups[training])
    )
    grid = {"svc__C": [1, 10, 100], "svc__gamma": [0.01, 0.03, 0.1, 0.3]}
    machine = GridSearchCV(make_pipeline(StandardScaler(), SVC()), grid, cv=inner)
    return [
        model.fit(properties[training], classes[training]).score(properties[test], classes[test])
        for model in (RandomForestClassifier(200, random_state=0), machine)
    ]


def by_ingredients(records, classes, training, test, every_choice):
    """As `fit` and `score` with each choice of ingredients, but describing the cells once."""
    landmarks = [each.points for each in choose_landmarks([records[row] for row in training])]
    rows = describe(records, landmarks, further_measures())
    choices = [INGREDIENTS, *([each] for each in INGREDIENTS)]
    choices += [[other for other in INGREDIENTS if other != each] for each in INGREDIENTS]
    scores = []
    for ingredients in choices if every_choice else choices[:1]:
        classifier = es.ShapeClassifier(ingredients=ingredients)
        classifier._fit_described(rows[training], classes[training], landmarks)
        likeliest = classifier.machine_.probabilities(rows[test]).argmax(axis=1)
        scores.append(np.mean(classifier.classes_[likeliest] == classes[test]))
    return scores


def measure(name):
    outlines, masks, classes, groups = load(name)
    properties = np.array([region_properties(mask) for mask in masks])
    records, rng = records_of(es.Outlines(outlines)), np.random.default_rng(0)
    whole, parts, with_few = [], [], {5: [], 20: []}
    for training, test in splits(classes, groups):
        ours = by_ingredients(records, classes, training, test, len(parts) < 5)
        whole.append(baselines(properties, classes, groups, training, test) + ours[:1])
        if len(ours) > 1:
            parts.append(ours)
        for count, scores in with_few.items():
            some = few(training, classes, count, rng)
            classifier = es.ShapeClassifier().fit([outlines[row] for row in some], classes[some])
            own = classifier.score([outlines[row] for row in test], classes[test])
            scores.append([*baselines(properties, classes, None, some, test), own])
    return [np.mean(scores, axis=0) for scores in (parts, whole, *with_few.values())]


def at_scale(count=100_000):
    """Real outlines, each stretched and turned at random, so that no two are the same."""
    outlines, _, classes, _ = load("osteosarcoma")
    rng = np.random.default_rng(0)
    common.heading("Scale", "Cells", "`fit`, s", "ms a cell", "Peak memory, GB")
    for size in count // 10, count:
        rows = rng.integers(len(outlines), size=size)
        varied = [
            common.turned(outlines[row][::4] * rng.uniform(0.9, 1.1, 2), rng.uniform(0, 7))
            for row in rows
        ]
        time = common.seconds(lambda: es.ShapeClassifier().fit(varied, classes[rows]))  # noqa: B023
        common.row(
            f"{size:,}",
            f"{time:.0f}",
            f"{1000 * time / size:.1f}",
            f"{common.peak_memory() / 1e9:.1f}",
        )


SETS = ["osteosarcoma", "worms", "leukocytes", "cell_types"]
SETS += ["osteosarcoma, from pixels", "worms, unseen wells", "MPEG-7, unseen classes"]
common.describe_machine()
if sys.argv[1:] == ["scale"]:
    at_scale()
    sys.exit()
names = sys.argv[1:] or SETS
found = dict(zip(names, Parallel(-1)(map(delayed(measure), names)), strict=True))
columns = "Forest", "SVM", "Ours", "5: baseline", "5: ours", "20: baseline", "20: ours"
common.heading("Accuracy", "Set", *columns)
for name, (_, whole, *with_few) in found.items():
    pairs = [value for scores in with_few for value in (scores[:2].max(), scores[2])]
    common.row(name, *(f"{value:.3f}" for value in (*whole[:3], *pairs)))
columns = [f"{each} alone" for each in INGREDIENTS] + [f"without {each}" for each in INGREDIENTS]
common.heading("Ingredients, over the first shuffle", "Set", "All", *columns)
for name, (parts, *_) in found.items():
    common.row(name, *(f"{value:.3f}" for value in parts))
