"""`elastic-shapes matrix`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..io.atomic import check_writable, replacing
from ..io.label_files import read_labels
from ..io.reading import blaming
from ..io.spreadsheet import write_square
from ..outlines.collection import Outlines, describe_skipped, names_of
from ..pairwise.matrix import prepare_all, square_matrix
from ..settings import Comparison, Extraction
from .console import progress_bar, say
from .options import Force, Output, Spacing, Workers, output_option, with_settings


@with_settings
def matrix(
    labels: Annotated[Path, typer.Argument(help="A label image: TIFF or PNG.")],
    *,
    output: Annotated[Output, output_option("CSV file. Default: standard output.")] = None,
    force: Force = False,
    workers: Workers = None,
    spacing: Spacing = None,
    comparison: Comparison,
    extraction: Extraction,
) -> None:
    """Write the shape distance between every two cells."""
    if output:
        check_writable(output, force)
    with progress_bar() as progress:
        with blaming(labels):
            outlines = Outlines(read_labels(labels, spacing, extraction, progress))
        for note in [*outlines.notes, describe_skipped(outlines.skipped)]:
            say(note)
        if not outlines:
            raise InputError(f"{labels} has no usable cells. Check the segmentation.")
        curves = CurveSet(prepare_all(outlines, comparison, progress), comparison)
        distances = square_matrix(curves, workers, progress)
    if output is None:
        write_square(sys.stdout, distances, names_of(outlines.table))
        return
    with replacing(output, force) as scratch, scratch.open("w", newline="") as stream:
        write_square(stream, distances, names_of(outlines.table))
    say(f"Wrote {output}.")
