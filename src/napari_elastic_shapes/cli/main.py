"""The command's entry point."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from .analyses import apply, changes, report
from .classes import classify, train
from .console import say
from .curation import compare_segmentations, repair
from .demo import demo
from .inspection import inspect
from .matrix import matrix
from .outlines import align, extract

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS = (
    inspect,
    matrix,
    extract,
    align,
    report,
    apply,
    train,
    classify,
    changes,
    repair,
    compare_segmentations,
)
for command in *COMMANDS, demo:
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
    try:
        app(arguments, prog_name="elastic-shapes")
    except InputError as error:
        say(f"Error: {error}")
    except OSError as error:
        say(f"Error: {error}. Check the path, its permissions and the space left on the disk.")
    except MemoryError:
        say("Error: out of memory. Use fewer or smaller inputs.")
    sys.exit(2)
