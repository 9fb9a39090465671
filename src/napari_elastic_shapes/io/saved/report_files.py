"""The files that a report consists of."""

from pathlib import Path

from ...analysis.differences import MOST_FINDINGS, MOST_OF_A_PAIR
from . import model_file

PAGE = "report.html"
FIGURES = ["gallery", "means", "modes", "map", "cluster_means", "clusters", "changes"]
FIGURES += [
    "fields",
    "overlays",
    "plates",
    *(f"finding_{number + 1}" for number in range(MOST_FINDINGS)),
]
FIGURES += ["class_shares", "cluster_shares", *(f"dose_{n + 1}" for n in range(MOST_OF_A_PAIR))]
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
    "trends",
    "shares",
    "changes",
    "track_measures",
    "time_course",
    "edge_lags",
    "profiles",
    "skipped",
)
SETTINGS, MODEL = "settings.json", f"model{model_file.SUFFIX}"
WORKBOOK, FOR_EXCEL = "tables.xlsx", "_for_excel"
FILES = [PAGE, SETTINGS, MODEL, WORKBOOK]
FILES += [f"{name}{suffix}" for name in FIGURES for suffix in (".svg", ".pdf")]
FILES += [f"{name}{ending}.csv" for name in TABLES for ending in ("", FOR_EXCEL)]


def is_part_of_report(path: Path) -> bool:
    return path.name in FILES and all((path.parent / name).exists() for name in (PAGE, SETTINGS))
