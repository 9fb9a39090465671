"""`elastic-shapes demo`."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from ..analysis.mean import medoid
from ..disk.writing import replacing
from ..io.samples import sample_path
from ..io.tables.spreadsheet import csv_file, write_square
from ..pairwise.align_all import align_all
from ..report.overview import overview_figure
from ..study.model import tables
from ..study.study import Study
from .console import progress_bar, say


def _why_no_viewer() -> str:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        return "There is no display"
    if not any(map(find_spec, ("PyQt6", "PySide6", "PyQt5"))):
        return "Qt is missing (install this package with its [qt] extra)"
    # In a process of its own, because Qt aborts where it cannot open a window.
    viewer = subprocess.run(
        [sys.executable, "-m", "napari_elastic_shapes.plugin.demo"], check=False
    )
    return "napari could not run" if viewer.returncode else ""


def _write_demo(folder: Path) -> None:
    import tifffile

    with progress_bar() as progress:
        study = Study.open(sample_path("cells_labels.tif"), progress=progress)
        outlines, matrix = study.outlines, study.distance_matrix(progress=progress)
        prepared = [
            outline.prepared(study.comparison) for outline in study.document.counted().values()
        ]
        overlay, _ = align_all(prepared[medoid(matrix)], prepared, study.comparison)
    folder.mkdir(parents=True, exist_ok=True)
    table, figure = folder / "demo_distances.csv", folder / "demo_overview.png"
    with csv_file(table) as stream:
        write_square(stream, matrix, study.ids)
    with replacing(figure) as scratch:
        image = tifffile.imread(sample_path("cells_image.tif"))
        overview_figure(image, outlines, overlay, matrix).savefig(scratch, dpi=110)
    say(tables.describe_skipped_objects(study.document))
    say(f"Compared {len(outlines)} synthetic cells. Wrote {table} and {figure}.")


def demo(
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="Folder for the demo's two files. They are replaced if they exist.",
        ),
    ] = Path("demo_output"),
    viewer: Annotated[bool, typer.Option(help="Open napari if there is a display.")] = True,
) -> None:
    """Compare the synthetic sample cells: in napari or, with no display, into files."""
    if viewer:
        reason = _why_no_viewer()
        if not reason:
            return
        say(f"{reason}, so the demo writes a table and a figure.")
    _write_demo(output)
