"""The report on the 650 osteosarcoma cells against their matrix, both as whole commands."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

import common

COMMAND = Path(sys.executable).with_name("elastic-shapes")

common.describe_machine()
_, lines, treatments = common.osteosarcoma()
cells, table = common.data("osteosarcoma", "cells.txt"), common.output("conditions.csv")
pd.DataFrame({"label": range(1, 651), "line": lines, "treatment": treatments}).to_csv(
    table, index=False
)
runs = [
    ["matrix", cells, "-o", common.output("distances.csv")],
    ["report", cells, "--metadata", table, "--group", "treatment", "-o", common.output("report")],
]
times = [
    common.seconds(
        lambda run=run: subprocess.run([COMMAND, *run, "--force"], check=True, capture_output=True),
    )
    for run in runs
]
common.heading("650 cells", "`matrix`, s", "`report`, s", "Ratio")
common.row(*(f"{value:.2f}" for value in (*times, times[1] / times[0])))
