"""Flags made from the settings' own definitions."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ..disk.writing import spare_inputs
from ..errors import InputError
from ..io.tables.results import sidecar_of
from ..settings import Extraction, FileReading, Option, options
from ..workers.team import on_scheduler
from ..workers.threads import WORKERS, with_threads
from .inputs import Inputs

Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]
Workers = Annotated[int | None, typer.Option(help=WORKERS.help, show_default=False)]
CellTable = Annotated[
    Path | None,
    typer.Option(
        help="Also write a row for each cell: .csv, or .h5ad for scanpy.", show_default=False
    ),
]
Files = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT...",
        help="Label images, OME-Zarr, ImageJ ROIs, JSON polygons or tables of vertices, as files, "
        "folders or quoted patterns. Or one saved study (.elshapes), whose exclusions, edits "
        "and settings are used. A flag that you give overrides its saved setting.",
        show_default=False,
    ),
]
Metadata = Annotated[
    Path | None,
    typer.Option(
        help="A table of conditions (CSV or .xlsx), with a file, folder, well or label column."
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(help="The encoding of text files that are not Unicode, such as cp1250."),
]
Images = Annotated[
    str | None,
    typer.Option(help="The raw images, named like their masks: a folder, file or pattern."),
]
Nuclei = Annotated[
    str | None,
    typer.Option(
        help="The masks of the nuclei, named like their cells': a folder, file or pattern."
    ),
]
Channels = Annotated[
    str | None,
    typer.Option(metavar="NAME,...", help="A name for each channel. Default: what the files say."),
]
Tracks = Annotated[
    Path | None,
    typer.Option(
        help="The cells' tracks: a table of frame, label and track, the Cell Tracking Challenge's "
        "list, or TrackMate's XML."
    ),
]
Interval = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="The time from one frame to the next, such as 30s or 5min. Default: what the files "
        "say.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Read and measure on this Dask scheduler's workers. If the run is interrupted, give "
        "the same command again to resume it.",
    ),
]
Spacing = Annotated[
    tuple[float, float] | None,
    typer.Option(
        metavar="ROW COLUMN",
        help="Pixel size. Default: what the file says, or 1.",
        show_default=False,
    ),
]


def output_option(help: str) -> Any:
    return typer.Option("--output", "-o", help=help, show_default=False)


Output = Path | None
TableFile = Annotated[Output, output_option("CSV file. Default: standard output.")]
Command = Callable[..., None]
READING = "spacing", "encoding", "metadata", "images", "nuclei", "channels", "tracks", "interval"
OUTPUTS = "output", "table", "plot", "along", "picture"  # arguments that name files to write
MODELS = "model", "classifier"  # and those that name files to read, besides the cells'


def _flag(name: str, default: Any, option: Option) -> inspect.Parameter:
    metavar = "|".join(option.choices) or ("N|none" if option.optional else None)
    flag = typer.Option(help=option.help, metavar=metavar, show_default=default != "")
    kind = str if option.optional else option.kind
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=kind(default),
        annotation=Annotated[kind, flag],
    )


def _value(name: str, given: Any, option: Option) -> Any:
    if not option.optional:
        return given
    try:
        is_unset = given.lower() == "none" or (given == "0" and option.low > 0)
        return None if is_unset else option.kind(given)
    except ValueError:
        number = "a whole number" if option.kind is int else "a number"
        raise InputError(f"{name} is {given!r}. Give {number}, or none.") from None


def _reading_flags(
    *,
    context: typer.Context,
    files: Files,
    metadata: Metadata = None,
    spacing: Spacing = None,
    encoding: Encoding = None,
    images: Images = None,
    nuclei: Nuclei = None,
    channels: Channels = None,
    tracks: Tracks = None,
    interval: Interval = None,
    scheduler: Scheduler = None,
) -> None:
    """Only its signature is used."""


def with_settings(*groups: Any) -> Callable[[Command], Command]:
    """Turn a command's `inputs` into flags: those of reading, and of these classes of settings."""
    groups = (Extraction, *groups)

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own["inputs"]
        flags = [*own.values(), *inspect.signature(_reading_flags).parameters.values()]
        for group in (*groups, FileReading):
            flags += [
                _flag(item.name, item.default, item.metadata["option"]) for item in fields(group)
            ]

        @wraps(command)
        def run(context: Any, files: list[str], **arguments: Any) -> None:
            settings: dict[str, Any] = {}
            for group in groups:
                given = {}
                for name, option in options(group).items():
                    value = _value(name, arguments.pop(name), option)
                    if context.get_parameter_source(name).name != "DEFAULT":
                        given[name] = value
                group(**given)  # refuses a bad value before any file is read
                settings |= given
            reading = {name: arguments.pop(name) for name in READING}
            how = {
                name: _value(name, arguments.pop(name), option)
                for name, option in options(FileReading).items()
            }
            written = [Path(arguments[name]) for name in OUTPUTS if arguments.get(name)]
            written += list(map(sidecar_of, written))
            spare_inputs(written, [Path(arguments[name]) for name in MODELS if name in arguments])
            inputs = Inputs(files, settings, how=FileReading(**how), outputs=written, **reading)
            scheduler = arguments.pop("scheduler")
            try:
                with with_threads(arguments.get("workers")), on_scheduler(scheduler):
                    command(inputs=inputs, **arguments)
            except Exception:
                if inputs.has_remarks:  # they may well explain the error
                    inputs.give_account()
                raise
            inputs.give_account()

        run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        run.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return run

    return decorate
