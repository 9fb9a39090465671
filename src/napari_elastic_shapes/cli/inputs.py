"""What the commands that read outlines have in common."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import typer

from ..errors import InputError
from ..io import coordinates
from ..io.files import check_outline_file, read_files, write_with
from ..io.polygons import Reading
from ..io.results import check_result, provenance, write_cell_table
from ..outlines.collection import Outlines, describe_skipped, names_of, settings_of
from ..outlines.extract import checked_spacing
from ..progress import Progress
from ..settings import Comparison
from .console import say

SOME_FILES_FAILED = 1


def standard_output() -> TextIO:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    return sys.stdout


@dataclass
class Inputs:
    """The files named on the command line, and how to read them."""

    names: list[str]
    reading: Reading
    metadata: Path | None
    failed: int = 0

    def read(self, progress: Progress) -> Outlines:
        if self.reading.spacing is not None:
            checked_spacing(self.reading.spacing)
        outlines, failures = read_files(self.names, self.reading, self.metadata, progress)
        self.failed = len(failures)
        objects = outlines.skipped[outlines.skipped["label"].notna()]
        for message in [
            *(f"Error: {f}" for f in failures),
            *outlines.notes,
            describe_skipped(objects),
        ]:
            say(message)
        if not outlines:
            raise InputError(f"There are no usable outlines in {', '.join(self.names)}.")
        return outlines

    def made(self, outlines: Outlines, comparison: Comparison | None = None) -> dict[str, Any]:
        named = {"inputs": self.names, "metadata": self.metadata and str(self.metadata)}
        return provenance(settings_of(outlines), comparison) | named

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


def put_table(path: Path | None, outlines: Outlines, made: dict[str, Any]) -> None:
    if path:
        table = outlines.table.drop(columns="id", errors="ignore")
        table.insert(0, "id", names_of(table))
        write_cell_table(path, table, made)
        say(f"Wrote {path}.")


def put_outlines(path: Path | None, outlines: Outlines, made: dict[str, Any]) -> None:
    if path is None:
        coordinates.write(outlines, standard_output())
    else:
        write_with(outlines, path, True, made)
        say(f"Wrote {len(outlines)} outlines to {path}.")
