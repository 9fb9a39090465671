"""Why an object is suspect, in words."""

import numpy as np
import pandas as pd

from .in_time import BROKEN, DIVIDING, MERGED, SUDDEN
from .suspicion import Suspicion

NOTHING = "nothing stands out"
NOTABLE = 1.5  # standard deviations
CERTAIN = 100.0
FRAGMENT_SEAM = 0.1  # the share of its outline that lies along one neighbour
CLUMP_ON_BORDER = "on the border, and may hold whole cells"


def reasons_for(
    evidence: pd.DataFrame, deviations: pd.DataFrame, suspicion: Suspicion, normal: np.ndarray
) -> np.ndarray:
    """The strongest reason for each object. `normal` are the rows of cells that seem right."""
    zero = np.zeros(len(deviations))

    def above(name: str, table: pd.DataFrame = deviations) -> np.ndarray:
        column = table[name].to_numpy() if name in deviations else zero
        known = column[normal][np.isfinite(column[normal])]
        return column - (np.median(known) if len(known) else np.nan)

    ratio = np.exp(above("area", evidence))
    large, small = above("area") * (ratio > 1.3), -above("area") * (ratio < 0.77)
    dimmer = above("brightness", evidence) < -0.3
    waisted = np.maximum(above("notch"), above("compactness"))
    extra_nuclei = np.where(above("extra_nuclei") > NOTABLE, evidence.get("extra_nuclei", 0), 0)
    # A reason that explains several signs beats each of them alone.
    clump = (np.maximum(large, waisted) + 2) * (large > 0.7) * (waisted > 0.7)
    if "no_nucleus" in evidence:  # one nucleus says that it is one cell
        clump = np.where(evidence["no_nucleus"] + evidence["extra_nuclei"] == 0, 0, clump)
    learned = suspicion.learned - np.median(suspicion.learned[normal])
    strengths = pd.DataFrame(
        {
            "two cells in an earlier frame": 2 * CERTAIN * np.sign(evidence.get(MERGED, 0)),
            "one cell in the frames before and after": 2 * CERTAIN * evidence.get(BROKEN, 0),
            "dividing": CERTAIN * evidence.get(DIVIDING, 0),
            "two nuclei": np.where(extra_nuclei == 1, CERTAIN, 0),
            "several nuclei": np.where(extra_nuclei > 1, CERTAIN, 0),
            "no nucleus": 0.6 * above("no_nucleus"),
            "probably two cells": clump * (ratio < 2.6),
            "probably several cells": clump * (ratio >= 2.6),
            "fragment": (1.5 * small + 2) * (small > 1) * (evidence["seam"] > FRAGMENT_SEAM),
            "sudden change from its neighbouring frames": 1.5 * above(SUDDEN),
            "very large": large,
            "very small": 1.5 * small,
            "too faint": -1.3 * above("brightness") * dimmer,
            "no clear edge in the image": -0.8 * above("edge"),
            "bright beyond its outline": 0.8 * above("unclaimed"),
            "unusual shape": np.maximum(above("oddness"), 0.7 * above("misfit")),
            "like others that were wrong": np.where(learned > 0.2, 1.1 * NOTABLE, 0),
            NOTHING: NOTABLE,
        }
    )
    return strengths.columns.to_numpy()[strengths.to_numpy(float).argmax(axis=1)]
