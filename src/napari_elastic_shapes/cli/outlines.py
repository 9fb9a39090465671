"""`elastic-shapes extract` and `elastic-shapes align`."""

from typing import Annotated

import typer

from ..errors import InputError
from ..measures.columns import measured
from ..outlines.collection import moved
from ..pairwise.align_all import align_all
from ..pairwise.in_memory import prepare_all
from ..settings import Comparison, Measuring
from ..study.model import tables
from .console import progress_bar
from .inputs import Inputs, check_outputs, put_outlines, put_table
from .options import CellTable, Force, Output, Workers, output_option, with_settings

OutlineFile = Annotated[
    Output, output_option(".zip (ImageJ), .geojson (QuPath) or .csv. Default: standard output.")
]


@with_settings(Measuring)
def extract(
    *, inputs: Inputs, output: OutlineFile = None, table: CellTable = None, force: Force = False
) -> None:
    """Write the cells' outlines, or convert them to another format.

    \b
    Examples:
      elastic-shapes extract labels.tif -o RoiSet.zip
      elastic-shapes extract "*_cp_masks.png" -o outlines.csv --table cells.csv
    """
    check_outputs(output, table, force)
    with progress_bar() as progress:
        study = inputs.open(progress)
    outlines, provenance = study.outlines, tables.provenance(study.document)
    put_outlines(output, outlines, provenance)
    put_table(table, inputs, study, outlines, provenance)
    inputs.finish()


@with_settings(Comparison, Measuring)
def align(
    *,
    inputs: Inputs,
    to: Annotated[
        str | None,
        typer.Option(
            help="The id of the cell to align to, such as 17 or t3_17. Default: the first."
        ),
    ] = None,
    output: OutlineFile = None,
    table: CellTable = None,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Turn and scale all outlines onto one cell, each from its matching start.

    \b
    Examples:
      elastic-shapes align labels.tif --to 17 -o aligned.csv
      elastic-shapes align cells.geojson --metric rigid --table distances.csv -o aligned.zip
    """
    check_outputs(output, table, force)
    with progress_bar() as progress:
        study = inputs.open(progress)
        outlines, names, comparison = study.outlines, study.ids, study.comparison
        if to is not None and to not in names:
            raise InputError(
                f"No outline is called {to!r}. The names run {', '.join(names[:3])}..."
            )
        chosen = 0 if to is None else names.index(to)
        prepared = prepare_all(outlines, comparison, progress)
        points, distances = align_all(prepared[chosen], prepared, comparison, workers, progress)
    provenance = tables.provenance(study.document, comparison) | {"aligned_to": names[chosen]}
    outlines.table["distance"] = distances
    outlines = measured(outlines)  # as they lay in the image
    put_outlines(output, moved(outlines, points, chosen), provenance)
    put_table(table, inputs, study, outlines, provenance)
    inputs.finish()
