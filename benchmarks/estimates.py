"""What a large report estimates from landmarks, against the full matrix, on real cells.

The method was chosen on the HeLa nuclei and the osteosarcoma cells, and never met these.
"""

import warnings

import numpy as np
from scipy.spatial import procrustes
from scipy.stats import spearmanr
from sklearn.metrics import adjusted_rand_score

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.survey import shapes_of
from napari_elastic_shapes.outlines.lazy_curves import LazyCurves
from napari_elastic_shapes.outlines.outline import Outline
from napari_elastic_shapes.settings import Comparison, Grouping

import common

CELLS, SAMPLE, TRIALS = 1500, 1000, 400
TISSUES = "cellpose", "deepcell"
warnings.simplefilter("ignore")


def collections():
    yield "bacteria", es.read_outlines(common.data("imagej_roisets", "BactUnet"))
    folder = common.data("segmentation_errors")
    yield "tissue", es.read_outlines([folder / name / "*_truth.tif" for name in TISSUES])


def agreement(full, estimated_map, labels, scores):
    """Of the map, the clusters and the outlier scores with those of the full matrix."""
    clusters = es.cluster(full, labels.max())
    fit = (1 - procrustes(es.shape_map(full).coordinates, estimated_map)[2]) ** 0.5
    same = adjusted_rand_score(clusters.labels, labels)
    return fit, same, spearmanr(es.outlier_scores(full), scores)[0]


def tests(matrices, elongation, rng):
    """Rejections by each matrix: of shuffled groups, of dishes, and of a weak true difference."""
    ranks, found = elongation.argsort().argsort() / len(elongation), []
    for trial in range(TRIALS):
        rows = rng.choice(len(ranks), 200, replace=False)
        dishes = np.argsort(ranks[rows] + rng.normal(0, 1, 200)).argsort() // 20
        designs = [
            (rng.permutation(200) % 2, None),
            (rng.permutation(10)[dishes] % 2, dishes),
            (ranks[rows] + rng.normal(0, 1.2, 200) > 0.5, None),
        ]
        found.append(
            [
                es.compare_groups(each[np.ix_(rows, rows)], *design, trial, n_permutations=199)
                for design in designs
                for each in matrices
            ]
        )
    return [
        np.mean([[getattr(test, name) <= 0.05 for test in trial] for trial in found], axis=0)
        for name in ("p_value", "spread_p_value")
    ]


def main():
    rng, rows, rates = np.random.default_rng(0), [], []
    for name, outlines in collections():
        cells = [outlines[at] for at in rng.permutation(len(outlines))[:CELLS]]
        full, sample = es.distance_matrix(cells), np.arange(SAMPLE)
        curves = LazyCurves(list(map(Outline, cells)), Comparison())
        for way, is_full in ("estimated", False), ("`full_matrix`", True):
            shapes = shapes_of(curves, sample, Grouping(n_clusters=3, full_matrix=is_full), full)
            upper = np.triu_indices(SAMPLE, 1)
            r = np.corrcoef(shapes.fit.matrix[upper], full[upper])[0, 1]
            figures = agreement(full, shapes.map.coordinates, shapes.labels, shapes.outlier_scores)
            cost = full[:, shapes.fit.clusters.medoids].min(axis=1).mean()
            best = full[:, es.cluster(full, 3).medoids].min(axis=1).mean()
            shown = (f"{each:.3f}" for each in (r, *figures, cost / best))
            rows.append([f"{name}, {len(cells):,}", way, *shown])
            if not is_full:
                elongation = es.measure_outlines(cells[:SAMPLE])["elongation"].to_numpy()
                found = tests([full, shapes.fit.matrix], elongation, rng)
                rates += zip([f"{name}: mean shape", f"{name}: spread"], found, strict=True)
    columns = "Distances", "Map", "Clusters", "Outlier scores", "Distance to the medoids"
    common.heading("Agreement with the full matrix", "Cells", "The sample's matrix", *columns)
    for row in rows:
        common.row(*row)
    designs = "shuffled", "dishes", "a true difference"
    columns = [f"{design}, {way}" for design in designs for way in ("full", "estimated")]
    common.heading(f"Rejections at 5% in {TRIALS} trials", "Test", *columns)
    for name, values in rates:
        common.row(name, *(f"{value:.1%}" for value in values))


if __name__ == "__main__":
    common.describe_machine()
    main()
