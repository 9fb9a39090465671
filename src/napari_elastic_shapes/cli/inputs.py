"""What the commands that read cells have in common."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import typer

from ..errors import InputError
from ..io import coordinates
from ..io.outline_files import check_outline_file, write_outline_file
from ..io.results import check_result, write_cell_table
from ..outlines.collection import Outlines
from ..progress import Progress
from ..settings import Extraction, options
from ..study import tables
from ..study.study import Study, open_study
from .console import say

SOME_FILES_FAILED = 1


def standard_output() -> TextIO:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    return sys.stdout


@dataclass
class Inputs:
    """The files named on the command line, and the flags that were given for them."""

    names: list[str]
    settings: dict[str, Any]  # only those given, so that a saved study keeps the others
    spacing: tuple[float, float] | None
    encoding: str | None
    metadata: Path | None
    failed: int = 0

    def open(self, progress: Progress) -> Study:
        extraction = {k: v for k, v in self.settings.items() if k in options(Extraction)}
        study, messages = open_study(
            self.names,
            extraction=extraction,
            spacing=self.spacing,
            encoding=self.encoding,
            metadata=self.metadata,
            progress=progress,
        )
        study.configure(**self.settings)
        if study.path is None:
            self.failed = len(study.failures)
            for error in study.failures.values():
                say(f"Error: {error}")
            messages.append(tables.describe_skipped_objects(study))
        else:
            messages += [tables.summary(study), tables.describe_left_out(study)]
        for message in messages:
            say(message)
        if not study.counted():
            raise InputError(f"There are no usable outlines in {', '.join(self.names)}.")
        return study

    def finish(self) -> None:
        if self.failed:
            say(f"{self.failed} of the files could not be read; the results are of the rest.")
            raise typer.Exit(SOME_FILES_FAILED)


def check_outputs(
    outline_file: Path | None, table: Path | None, force: bool, other: Path | None = None
) -> None:
    if outline_file:
        check_outline_file(outline_file, force)
    if table:
        check_result(table, force)
        if table.resolve() in [path.resolve() for path in (outline_file, other) if path]:
            raise InputError(f"--table and --output both name {table}. Give two names.")


def put_table(
    path: Path | None, outlines: Outlines, ids: list[str], provenance: dict[str, Any]
) -> None:
    if path:
        table = outlines.table.rename(columns={"id": "input_id"})
        table.insert(0, "id", ids)
        write_cell_table(path, table, provenance)
        say(f"Wrote {path}.")


def put_outlines(path: Path | None, outlines: Outlines, provenance: dict[str, Any]) -> None:
    if path is None:
        coordinates.write(outlines, standard_output())
    else:
        write_outline_file(outlines, path, True, provenance)
        say(f"Wrote {len(outlines)} outlines to {path}.")
