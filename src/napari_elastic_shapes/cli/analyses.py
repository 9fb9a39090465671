"""`elastic-shapes report`, `apply` and `changes`."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from ..analysis.dynamics import changes_of
from ..analysis.model import applied
from ..analysis.survey import expected_cost, survey_of
from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..io.atomic import check_writable, replacing
from ..io.model_file import read_model
from ..io.results import check_result, write_cell_table
from ..io.spreadsheet import write_table
from ..pairwise.in_memory import prepare_all
from ..settings import Comparison, Grouping
from .console import progress_bar, say
from .inputs import Inputs, standard_output
from .options import Force, Output, Workers, output_option, with_settings

TableFile = Annotated[Output, output_option("CSV file. Default: standard output.")]


def _column(table: pd.DataFrame, name: str | None) -> str | None:
    """The column that the user means, whatever its case. One from the metadata comes first."""
    if name is None:
        return None
    columns = {str(column).casefold(): column for column in table}
    for spelling in f"metadata_{name.strip().casefold()}", name.strip().casefold():
        if spelling in columns:
            return columns[spelling]
    known = ", ".join(list(columns)[:30])
    raise InputError(
        f"There is no column {name!r}. Join it with --metadata, or choose from: {known}."
    )


def _put(table: pd.DataFrame, output: Path | None, made: dict[str, Any]) -> None:
    if output is None:
        write_table(standard_output(), table)
    else:
        write_cell_table(output, table, made)
        say(f"Wrote {output}.")


@with_settings
def report(
    *,
    inputs: Inputs,
    output: Annotated[Path, output_option("Folder for report.html, tables and figures.")],
    group: Annotated[str | None, typer.Option(help="The column of conditions to compare.")] = None,
    replicate: Annotated[
        str | None,
        typer.Option(help="The column of dishes or images, whose cells are not independent."),
    ] = None,
    tracked: Annotated[
        bool, typer.Option("--tracked", help="Labels keep their numbers: show change over time.")
    ] = False,
    force: Force = False,
    workers: Workers = None,
    comparison: Comparison,
    grouping: Grouping,
) -> None:
    """Analyse an experiment into one HTML page, with tables, figures and a model.

    \b
    Examples:
      elastic-shapes report masks/ --metadata plate.csv --group treatment -o results
      elastic-shapes report masks/ --metadata plate.csv --group drug --replicate source -o out
    """
    from ..report.page import PAGE, Report, check_folder, write_report

    if replicate and not group:
        raise InputError("--replicate is for comparing groups. Give --group too.")
    check_folder(output, force)
    with progress_bar() as progress:
        outlines = inputs.read(progress)
        table = outlines.table
        group, replicate = _column(table, group), _column(table, replicate)
        curves = CurveSet(prepare_all(outlines, comparison, progress), comparison)
        say(f"Analysing {len(curves):,} cells{expected_cost(curves, workers)}.")
        changes = changes_of(curves, table, workers, progress) if tracked else None
        groups, dishes = (None if name is None else table[name] for name in (group, replicate))
        survey = survey_of(outlines, curves, grouping, groups, dishes, None, workers, progress)
        cells = table.assign(outlier_score=survey.outlier_scores(grouping.seed, workers, progress))
        progress("Writing the report", 0, 0)
        title = ", ".join(Path(name).name or name for name in inputs.names[:3]) + ", …" * (
            len(inputs.names) > 3
        )
        made = inputs.made(outlines, comparison)
        content = Report(
            title,
            survey,
            grouping,
            cells,
            outlines.skipped,
            made,
            group,
            replicate,
            changes,
            outlines.notes,
        )
        write_report(content, output)
    for message in [*survey.notes, f"Wrote {output / PAGE}."]:
        say(message)
    inputs.finish()


@with_settings
def apply(
    *,
    inputs: Inputs,
    model: Annotated[
        Path, typer.Option(help="A model file, as `report` writes.", show_default=False)
    ],
    output: TableFile = None,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Give new cells the clusters and mode scores of an earlier experiment.

    \b
    Examples:
      elastic-shapes apply new_masks/ --model results/model.elmodel -o cells.csv
    """
    if output:
        check_result(output, force)
    fitted = read_model(model)
    with progress_bar() as progress:
        outlines = inputs.read(progress)
        results = applied(
            fitted, prepare_all(outlines, fitted._settings, progress), workers, progress
        )
    table = outlines.table.rename(columns={name: f"input_{name}" for name in results}).join(results)
    _put(table, output, inputs.made(outlines, fitted._settings) | {"model": str(model)})
    inputs.finish()


@with_settings
def changes(
    *,
    inputs: Inputs,
    output: TableFile = None,
    plot: Annotated[Path | None, typer.Option(help="Also draw it: .svg, .png or .pdf.")] = None,
    force: Force = False,
    workers: Workers = None,
    comparison: Comparison,
) -> None:
    """Follow each tracked cell's change of shape through a time-lapse.

    \b
    Examples:
      elastic-shapes changes tracked.tif -o changes.csv --plot changes.svg
    """
    if output:
        check_result(output, force)
    if plot:
        check_writable(plot, force)
        if plot.suffix.lower() not in (".svg", ".png", ".pdf"):
            raise InputError(f"Cannot draw {plot}. End it in .svg, .png or .pdf.")
    with progress_bar() as progress:
        outlines = inputs.read(progress)
        curves = CurveSet(prepare_all(outlines, comparison, progress), comparison)
        table = changes_of(curves, outlines.table, workers, progress)
    _put(table, output, inputs.made(outlines, comparison))
    if plot:
        from ..report.charts import draw_changes, drawn

        with replacing(plot) as scratch:
            drawn((8, 5), draw_changes, table).savefig(scratch, dpi=150)
    inputs.finish()
