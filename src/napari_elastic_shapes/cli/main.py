"""The command's entry point."""

import sys
from collections.abc import Sequence
from io import TextIOWrapper
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError, explain_file_error
from .analyses import apply, changes, report
from .classes import classify, train
from .console import say
from .curation import compare_segmentations, repair
from .demo import demo
from .inspection import inspect
from .matrix import matrix
from .measuring import measure
from .outlines import align, extract
from .sample import sample
from .tracking import fill, motion, track

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS = (
    inspect,
    measure,
    matrix,
    extract,
    align,
    report,
    apply,
    train,
    classify,
    changes,
    track,
    motion,
    fill,
    repair,
    compare_segmentations,
)
for command in *COMMANDS, sample, demo:
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Compare cell shapes by elastic distance."""


def main(arguments: Sequence[str] | None = None) -> None:
    # Piped on Windows, a stream has the system's code page, which may lack a character of the help.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # We expand patterns ourselves. click would turn `--images *.tif` into several arguments.
        app(arguments, prog_name="elastic-shapes", windows_expand_args=False)
    except InputError as error:
        say(f"Error: {error}")
    except OSError as error:
        say(f"Error: {explain_file_error(error)}")
    except MemoryError:
        say("Error: out of memory. Use fewer or smaller inputs.")
    sys.exit(2)
