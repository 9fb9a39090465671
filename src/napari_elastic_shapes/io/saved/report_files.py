"""The files that a report consists of."""

from pathlib import Path

from ...analysis.differences import MOST_FINDINGS
from . import model_file

PAGE = "report.html"
FIGURES = ["gallery", "means", "modes", "map", "cluster_means", "clusters", "changes"]
FIGURES += ["overlays", "plates", *(f"finding_{number + 1}" for number in range(MOST_FINDINGS))]
MOST_AVERAGES = 6  # channels
FIGURES += [f"average_{number + 1}" for number in range(MOST_AVERAGES)]
MOST_COURSES, MOST_LAGS = 3, 4  # measures, and channels
FIGURES += ["paths", "kymographs", *(f"time_course_{number + 1}" for number in range(MOST_COURSES))]
FIGURES += [f"edge_lags_{number + 1}" for number in range(MOST_LAGS)]
TABLES = (
    "cells",
    "all_cells",
    "shapes",
    "modes",
    "clusters",
    "groups",
    "tests",
    "effects",
    "replicates",
    "hits",
    "changes",
    "track_measures",
    "time_course",
    "edge_lags",
    "profiles",
    "skipped",
)
SETTINGS, MODEL = "settings.json", f"model{model_file.SUFFIX}"
FILES = [PAGE, SETTINGS, MODEL]
FILES += [f"{name}.svg" for name in FIGURES] + [f"{name}.csv" for name in TABLES]


def is_part_of_report(path: Path) -> bool:
    return path.name in FILES and all((path.parent / name).exists() for name in (PAGE, SETTINGS))
