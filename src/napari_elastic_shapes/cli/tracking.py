"""`elastic-shapes track`, `motion` and `fill`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer
from matplotlib.figure import Figure

from ..disk.writing import check_writable
from ..errors import InputError
from ..io.tables.results import sidecar_of
from ..motion.edge import VELOCITY
from ..motion.lags import MAX_LAG, USUAL_MAX_LAG
from ..outlines.tracks import FILLED, PARENT, TRACK
from ..report.paper import drawn, write_figure
from ..report.sentences import counted
from ..report.time_charts import draw_lags
from ..report.time_section import describe_lags, describe_tracks, kymographs_figure, lags_table
from ..settings import Comparison, Following, Linking, Measuring
from ..study.derived import track_tables
from ..study.derived.motion import Moved, Tracked, require_tracks
from ..study.edits import filling
from ..study.edits.tracks import compared_movies, linking_job
from ..study.model import tables
from ..study.model.timing import timing_notes
from ..study.storage import label_export, track_export
from .console import progress_bar, say
from .inputs import Inputs, put_outlines, put_result
from .options import Force, Workers, output_option, with_settings


def _reserve(inputs: Inputs, folder: Path, names: list[str], force: bool) -> list[Path]:
    """The paths of these files, once it is sure that they may be written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the results.")
    paths = [folder / name for name in names]
    inputs.outputs += [*paths, *map(sidecar_of, paths)]
    for path in paths if folder.exists() else ():
        check_writable(path, force)
    return paths


def _put_figure(figure: Figure, path: Path) -> None:
    write_figure(figure, path)
    say(f"Wrote {path}.")


@with_settings(Linking, Following, Comparison, Measuring)
def track(
    *,
    inputs: Inputs,
    output: Annotated[Path, output_option("Folder for the tables, the masks and the study.")],
    relink: Annotated[
        bool, typer.Option("--relink", help="Link the cells even if they have tracks.")
    ] = False,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Link cells into tracks, unless they have some, and measure each track.

    \b
    It writes:
      tracks.csv        a row a track: speed, persistence, growth and more
      links.csv         each cell's track and parent, which --tracks reads
      challenge/        masks in the Cell Tracking Challenge's format
      tracked.elshapes  the study, for napari and the other commands

    \b
    Examples:
      elastic-shapes track movie.tif --interval "5 min" -o tracked
      elastic-shapes track frames/ --time-lapse yes --relink --max-gap 4 -o tracked
      elastic-shapes track masks.tif --tracks trackmate.xml -o tracked
    """
    names = ["tracks.csv", "links.csv", "tracked.elshapes"]
    tracks_file, links_file, study_file = _reserve(inputs, output, names, force)
    with progress_bar() as progress:
        study = inputs.open(progress, follows_time=True)
        document = study.document
        movies = [each for each in compared_movies(document) if relink or not each.tracks]
        if movies:
            before = list(document.lineage.notes_on(compared_movies(document)))
            study.perform(linking_job(document, movies)(progress)())
            inputs.account = [line for line in inputs.account if line not in before]
            say(
                f"Linked the cells of {counted(len({each.name for each in movies}), 'time-lapse')}."
            )
        else:
            say("The cells have tracks already. To find them again, give --relink.")
        inputs.account += timing_notes(require_tracks(document))
        export = track_export.export_job(document, output / "challenge", force)
        tracked = Tracked.of(document)
        inputs.further(study, progress)  # for its account
        cells = track_tables.measured_cells(document, study.further(progress))
        travels = study.computed(tracked, workers, progress).value
        table = track_tables.tracks_table_of(document, tracked, cells)(travels)
        inputs.account += export(progress)
    say(describe_tracks(table))
    provenance = tables.provenance(document, study.comparison)
    put_result(table, tracks_file, provenance)
    links = pd.DataFrame(document.rows(document.lineage.number_of))
    columns = "source", "frame", "slice", "label", TRACK, PARENT, FILLED
    put_result(links.filter(columns), links_file, provenance)
    study.save(study_file, force=True)
    say(f"Wrote {output / 'challenge'} and {study_file}.")
    inputs.finish()


@with_settings(Following, Measuring)
def motion(
    *,
    inputs: Inputs,
    output: Annotated[Path, output_option("Folder for the tables and figures.")],
    cell: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Follow only this cell's track, such as t0_3."),
    ] = None,
    group: Annotated[
        str | None,
        typer.Option(help="The column of conditions. Each condition gets its own correlation."),
    ] = None,
    first: Annotated[str, typer.Option(help="velocity, curvature or a channel.")] = VELOCITY,
    second: Annotated[
        str | None, typer.Option(help="What to correlate it with. Default: the first channel.")
    ] = None,
    max_lag: Annotated[int, typer.Option(help="The longest lag, in frames.")] = USUAL_MAX_LAG,
    force: Force = False,
) -> None:
    """Follow the edge of each tracked cell, and say whether its motion or a signal comes first.

    \b
    It writes:
      edge.csv            velocity, curvature and signal at 100 points in each frame
      kymographs.png      of the longest track, or of --cell
      lags.csv, lags.png  the correlation at each lag, if there is a signal

    \b
    Examples:
      elastic-shapes motion labels.tif --images movie.tif --second actin -o edge
      elastic-shapes motion tracked.elshapes --cell t0_3 --depth 2 -o edge
    """
    names = ["edge.csv", "kymographs.png", "lags.csv", "lags.png"]
    edge_file, kymographs_file, lags_file, lags_figure = _reserve(inputs, output, names, force)
    max_lag = MAX_LAG.checked("max_lag", max_lag)
    with progress_bar() as progress:
        study = inputs.open(progress, follows_time=True)
        document = study.document
        inputs.account += timing_notes(require_tracks(document))
        moved = Moved.of(document) if cell is None else Moved.of_cell(document, document.find(cell))
        groups = track_tables.groups_of(document, moved.courses, group or "")
        motions = study.computed(moved, None, progress).value
    if not motions:
        raise InputError("No cell is usable in two frames. Keep more cells, or give --keep-border.")
    longest = max(motions, key=lambda track: len(motions[track].frames))
    lags = None
    if second := second or next(iter(motions[longest].channels), None):
        lags = track_tables.lags_by_group(motions, groups, first, second, max_lag)
    output.mkdir(parents=True, exist_ok=True)
    provenance = tables.provenance(document)
    put_result(track_tables.edges_table(motions), edge_file, provenance)
    _put_figure(kymographs_figure(motions[longest]), kymographs_file)
    say(f"The kymographs show track {longest.number} in {longest.movie}.")
    inputs.account += track_tables.describe_lacking_velocities(motions)
    if lags is not None:
        put_result(lags_table([lags]), lags_file, provenance)
        _put_figure(drawn((5, 3.4), draw_lags, lags), lags_figure)
        for line in describe_lags(lags):
            say(line)
    inputs.finish()


@with_settings(Following)
def fill(
    *,
    inputs: Inputs,
    output: Annotated[
        Path, output_option("Folder for the new labels or outlines, and filled.csv.")
    ],
    force: Force = False,
) -> None:
    """Fill in a cell's outline in each frame or slice that its track skips.

    Label the cells in a few planes, each with its own number, and this supplies those between.

    \b
    Examples:
      elastic-shapes fill every_tenth_slice.tif -o filled
    """
    list_file, outline_file = _reserve(inputs, output, ["filled.csv", "outlines.geojson"], force)
    with progress_bar() as progress:
        study = inputs.open(progress, follows_time=True)
        document = study.document
        require_tracks(document)
        labelled = [source for source in study.compared if source.has_labels]
        paths = label_export.paths_in(document, output, labelled, force)
        step, made = filling.fill_gaps(document, progress)
        if not made:
            raise InputError("No track skips a frame or a slice, so there is nothing to fill.")
        inputs.account += study.perform(step)
        output.mkdir(parents=True, exist_ok=True)
        inputs.account += label_export.export_job(document, paths)(progress)
    say(f"Filled in {counted(len(made), 'outline')}.")
    provenance = tables.provenance(document)
    if labelled:
        say(f"Wrote the labels to {output}.")
    if len(labelled) < len(study.compared):
        put_outlines(outline_file, study.outlines, provenance)
    put_result(
        tables.cell_table(document, filter(document.has_outline, made)), list_file, provenance
    )
    inputs.finish()
