"""`elastic-shapes report`, `apply` and `changes`."""

from pathlib import Path
from typing import Annotated

import typer

from ..analysis.survey import expected_cost
from ..io.saved.model_file import read_model
from ..io.tables.results import check_result
from ..measures.columns import with_further, with_measures
from ..notes import with_code
from ..outlines.collection import records_of
from ..outlines.lazy_curves import LazyCurves
from ..report.charts import draw_changes
from ..report.page import check_folder
from ..report.paper import check_figure_file, drawn, write_figure
from ..settings import Comparison, Following, Grouping, Measuring
from ..study.derived.analysis import ModelApplied
from ..study.derived.changes import Followed
from ..study.model import tables
from .console import progress_bar, say
from .inputs import Inputs, put_result
from .options import CellTable, Force, TableFile, Workers, output_option, with_settings


@with_settings(Comparison, Grouping, Measuring, Following)
def report(
    *,
    inputs: Inputs,
    output: Annotated[Path, output_option("Folder for report.html, tables and figures.")],
    group: Annotated[str | None, typer.Option(help="The column of conditions to compare.")] = None,
    replicate: Annotated[
        str | None,
        typer.Option(help="The column of dishes or images, whose cells are not independent."),
    ] = None,
    block: Annotated[
        str | None,
        typer.Option(help="The column of days, donors or plates that each hold several groups."),
    ] = None,
    control: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The control group. Every other group is compared with it, as in a screen.",
        ),
    ] = None,
    primary: Annotated[
        str | None,
        typer.Option(
            metavar="MEASURES",
            help="The measures that the experiment was planned to test, such as area,elongation.",
        ),
    ] = None,
    tracked: Annotated[
        bool, typer.Option("--tracked", help="Also show each tracked cell's change of shape.")
    ] = False,
    table: CellTable = None,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Analyse an experiment into one HTML page, with tables, figures and a model.

    \b
    Examples:
      elastic-shapes report masks/ --metadata plate.csv --group treatment -o results
      elastic-shapes report masks/ --metadata plate.csv --group drug --replicate source -o out
      elastic-shapes report masks/ --metadata days.csv --group drug --block day -o out
      elastic-shapes report plate/ --metadata wells.csv --group drug --replicate well \\
        --control DMSO -o screen
      elastic-shapes report cells/ --images raw/ --nuclei nuclei/ --channels dna,actin \\
        --metadata days.csv --group drug --block day -o out
      elastic-shapes report curated.elshapes -o results
    """
    if table:
        check_result(table, force)
    check_folder(output, force)
    with progress_bar() as progress:
        study = inputs.open(progress, follows_time=tracked)
        curves = LazyCurves(list(study.document.counted_shapes().values()), study.comparison)
        say(f"Analysing {len(curves):,} cells{expected_cost(curves, study.grouping, workers)}.")
        page = study.report(
            output,
            group,
            replicate,
            block=block,
            control=control,
            primary=primary,
            tracked=tracked,
            force=force,
            workers=workers,
            progress=progress,
        )
    if followed := study.results.value(Followed):
        inputs.account += [
            each for each in followed.doubts if not with_code(study.notes, each.code)
        ]
    analysis = study.analyse()
    inputs.account = [line for line in inputs.account if line not in analysis.notes]
    say(str(analysis))
    say(f"Wrote {page}.")
    if table:
        put_result(analysis.table, table, tables.provenance(study.document, study.comparison))
    inputs.finish()


@with_settings(Measuring)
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
        study = inputs.open(progress)
        result = study.computed(ModelApplied.of(study.document, fitted), workers, progress)
        further = inputs.further(study, progress)
    outlines = study.outlines
    table = with_measures(tables.with_results(outlines.table, result.columns), records_of(outlines))
    put_result(
        with_further(table, further),
        output,
        tables.provenance(study.document, fitted._settings) | {"model": str(model)},
    )
    inputs.finish()


@with_settings(Comparison, Measuring, Following)
def changes(
    *,
    inputs: Inputs,
    output: TableFile = None,
    plot: Annotated[Path | None, typer.Option(help="Also draw it: .svg, .png or .pdf.")] = None,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Follow each tracked cell's change of shape through a time-lapse.

    \b
    Examples:
      elastic-shapes changes tracked.tif -o changes.csv --plot changes.svg
    """
    if output:
        check_result(output, force)
    if plot:
        check_figure_file(plot, force)
    with progress_bar() as progress:
        study = inputs.open(progress, follows_time=True)
        table, doubts = study.computed(Followed.of(study.document), workers, progress).value
    inputs.account += [doubt for doubt in doubts if not with_code(study.notes, doubt.code)]
    put_result(table, output, tables.provenance(study.document, study.comparison))
    if plot:
        write_figure(drawn((8, 5), draw_changes, table), plot)
    inputs.finish()
