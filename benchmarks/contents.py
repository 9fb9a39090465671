"""What nuclei and pixels add to the classifier, beside a plain support-vector machine."""

import warnings

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import napari_elastic_shapes as es

import common

SEEDS = range(5)


def leukocytes():
    folder = common.data("cells_with_images", "leukocytes")
    study = es.Study.open(
        folder / "cells",
        images=folder / "images",
        nuclei=folder / "nuclei",
        metadata=folder / "kinds.csv",
        keep_border=True,
    )
    return study, [("shape",), ("shape", "nucleus"), ("shape", "nucleus", "image")]


def fibroblasts():
    folder = common.data("cells_with_images", "fibroblasts")
    study = es.Study.open(folder / "cells", images=folder / "images", pattern="{kind}_*")
    return study, [("shape",), ("shape", "image")]


def plain_machine(study, classifier, seed):
    """On the same measures, with whole images held out too."""
    table = study.table.dropna(subset="kind")
    columns = [*es.measure_outlines(study.outlines), *classifier.needs_.columns]
    machine = make_pipeline(SimpleImputer(), StandardScaler(), SVC())
    folds = StratifiedGroupKFold(
        min(5, table.groupby("kind")["source"].nunique().max()), shuffle=True, random_state=seed
    )
    predicted = cross_val_predict(
        machine, table[columns].astype(float), table["kind"], groups=table["source"], cv=folds
    )
    return np.mean(predicted == table["kind"])


def main():
    warnings.simplefilter("ignore")
    rows = []
    for cells in leukocytes, fibroblasts:
        study, uses = cells()
        for use in uses:
            for seed in SEEDS:
                study.configure(seed=seed)
                found = study.classify(column="kind", use=use)
                rows.append(
                    {
                        "cells": f"{found.validation.count} {cells.__name__}",
                        "use": ", ".join(use),
                        "commonest class": found.validation.baseline,
                        "support-vector machine": plain_machine(study, found.classifier, seed),
                        "classifier": found.validation.accuracy,
                        "warns of brightness": any(
                            n.code == "brightness_alone" for n in found.notes
                        ),
                    }
                )
    print(pd.DataFrame(rows).groupby(["cells", "use"], sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main()
