"""`elastic-shapes matrix`."""

from typing import Annotated

import typer

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..io.results import check_result, write_long, write_matrix
from ..io.spreadsheet import write_square
from ..outlines.collection import names_of
from ..pairwise.matrix import prepare_all, square_matrix
from ..settings import Comparison
from .console import progress_bar, say
from .inputs import Inputs, check_outputs, put_table, standard_output
from .options import CellTable, Force, Output, Workers, output_option, with_settings


@with_settings
def matrix(
    *,
    inputs: Inputs,
    output: Annotated[Output, output_option(".csv or .npy. Default: standard output.")] = None,
    long: Annotated[bool, typer.Option("--long", help="CSV with a row for each pair.")] = False,
    table: CellTable = None,
    force: Force = False,
    workers: Workers = None,
    comparison: Comparison,
) -> None:
    """Write the shape distance between every two cells.

    \b
    Examples:
      elastic-shapes matrix labels.tif -o distances.csv
      elastic-shapes matrix masks/ --metadata plate.csv -o d.npy --table cells.csv
      elastic-shapes matrix RoiSet.zip --reflection --long > pairs.csv
    """
    suffix = output.suffix.lower() if output else ".csv"
    if output:
        check_result(output, force)
    if suffix not in ((".csv",) if long else (".csv", ".npy")):
        raise InputError(f"Cannot write {output}. End it in .csv, or without --long in .npy.")
    check_outputs(None, table, force, output)
    with progress_bar() as progress:
        outlines = inputs.read(progress)
        curves = CurveSet(prepare_all(outlines, comparison, progress), comparison)
        distances = square_matrix(curves, workers, progress)
    names, made = names_of(outlines.table), inputs.made(outlines, comparison)
    if output is None:
        (write_long if long else write_square)(standard_output(), distances, names)
    else:
        write_matrix(output, distances, names, made, long)
        say(f"Wrote {output}.")
    put_table(table, outlines, made)
    inputs.finish()
