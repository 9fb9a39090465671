"""`elastic-shapes measure`."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..io.tables.results import check_result
from ..settings import Measuring
from ..study.model import tables
from .console import progress_bar
from .inputs import Inputs, put_result
from .options import Force, Output, output_option, with_settings


@with_settings(Measuring)
def measure(
    *,
    inputs: Inputs,
    output: Annotated[
        Output, output_option(".csv, or .h5ad for scanpy. Default: standard output.")
    ] = None,
    along: Annotated[
        Path | None,
        typer.Option(help="Also write each channel's signal along each outline (.csv)."),
    ] = None,
    force: Force = False,
) -> None:
    """Write a row for each cell: its shape, its nucleus, and its intensity in each channel.

    \b
    Examples:
      elastic-shapes measure cells/ --images raw/ --channels dna,actin -o cells.csv
      elastic-shapes measure cells/ --images raw/ --nuclei nuclei/ -o cells.csv --along edge.csv
    """
    for path in filter(None, [output, along]):
        check_result(path, force)
    if output and along and output.resolve() == along.resolve():
        raise InputError(f"--along and --output both name {along}. Give two names.")
    with progress_bar() as progress:
        study = inputs.open(progress)
        inputs.further(study, progress)
        document = study.document
        table = tables.add_measures(
            document, tables.cell_table(document, document.counted()), study.further()
        )
        signal = study.edge_signal(progress=progress) if along else None
    put_result(table, output, tables.provenance(document))
    if signal is not None:
        put_result(signal, along, tables.provenance(document))
    inputs.finish()
