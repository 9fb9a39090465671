"""`elastic-shapes matrix`."""

from typing import Annotated

import typer

from ..errors import InputError
from ..io.tables.results import check_result, write_long, write_matrix
from ..io.tables.spreadsheet import write_square
from ..notes import Notes
from ..pairwise.cost import check_disk
from ..pairwise.distance_matrix import matrix_in_memory
from ..pairwise.store import fill_store
from ..settings import Comparison, Measuring
from ..study.model import tables
from ..study.model.doubts import checked_comparison
from ..workers.team import current_client
from .console import progress_bar, say
from .inputs import Inputs, check_outputs, put_table, standard_output
from .options import CellTable, Force, Output, Workers, output_option, with_settings


@with_settings(Comparison, Measuring)
def matrix(
    *,
    inputs: Inputs,
    output: Annotated[
        Output,
        output_option(
            ".csv, .npy or .zarr (on disk; run again to resume). Default: standard output."
        ),
    ] = None,
    long: Annotated[bool, typer.Option("--long", help="CSV with a row for each pair.")] = False,
    table: CellTable = None,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Write the shape distance between every two cells.

    \b
    Examples:
      elastic-shapes matrix labels.tif -o distances.csv
      elastic-shapes matrix masks/ --metadata plate.csv -o d.npy --table cells.csv
      elastic-shapes matrix RoiSet.zip --reflection --long > pairs.csv
      elastic-shapes matrix plate/ -o d.zarr --scheduler tcp://127.0.0.1:8786
    """
    suffix = output.suffix.lower() if output else ".csv"
    if suffix not in ((".csv",) if long else (".csv", ".npy", ".zarr")):
        raise InputError(
            f"Cannot write {output}. End it in .csv or, without --long, .npy or .zarr."
        )
    if output and suffix != ".zarr":
        check_result(output, force)
    check_outputs(None, table, force, output)
    notes, client = Notes(), current_client()
    with progress_bar() as progress:
        study = inputs.open(progress)
        outlines, names, comparison = study.outlines, study.ids, checked_comparison(study.document)
        provenance = tables.provenance(study.document, comparison)
        if output and suffix == ".zarr":
            fill_store(
                output,
                list(outlines),
                names,
                comparison,
                workers,
                client,
                progress,
                notes,
                provenance,
                force,
            )
        else:
            if output:
                check_disk(output, len(names) ** 2 * (8 if suffix == ".npy" else 20))
            distances = matrix_in_memory(
                list(outlines), None, comparison, workers, client, progress
            )
            if output:
                write_matrix(output, distances, names, provenance, long)
    if output:
        say(f"Wrote {output}.")
    else:
        (write_long if long else write_square)(standard_output(), distances, names)
    inputs.account += notes
    put_table(table, inputs, study, outlines, provenance)
    inputs.finish()
