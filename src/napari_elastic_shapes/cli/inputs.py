"""What the commands that read cells have in common."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TextIO

import pandas as pd
import typer

from ..disk.writing import spare_inputs
from ..errors import InputError
from ..io.formats import coordinates
from ..io.formats.calibration import microns_in, seconds_in
from ..io.outline_files import check_outline_file, write_outline_file
from ..io.polygons import Reading
from ..io.tables.results import check_result, write_cell_table
from ..io.tables.spreadsheet import write_table
from ..measures.columns import measured, with_further
from ..outlines.collection import Outlines
from ..progress import Progress
from ..report.sentences import counted
from ..settings import Extraction, FileReading, options
from ..study.derived.motion import has_frames
from ..study.model import tables
from ..study.model.channels import listed_names
from ..study.model.doubts import doubts_of
from ..study.model.origin import Origin
from ..study.study import Study
from .console import progress_bar, say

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
    how: FileReading
    outputs: list[Path]  # that the command may write, and that must not be among its inputs
    images: str | None = None
    nuclei: str | None = None
    channels: str | None = None
    tracks: Path | None = None
    interval: str | None = None
    failed: int = 0
    account: list[str] = field(default_factory=list)  # which is said as the command ends
    _plain_account: str = ""  # all that is said if everything was read as it stands

    def __post_init__(self) -> None:
        """Refuse a unit that a space has parted from its number, so that it passes for a file."""
        for name in self.names:
            if self.interval and seconds_in(1, name) and not Path(name).exists():
                raise InputError(
                    f"{name} was taken for a file, because a space parts it from the interval. "
                    f"Write --interval {self.interval}{name}."
                )
            if self.spacing and microns_in(name) and not Path(name).exists():
                raise InputError(
                    f"{name} was taken for a file. Give --spacing as two numbers without a unit."
                )

    @property
    def has_remarks(self) -> bool:
        return any(line and line != self._plain_account for line in self.account)

    def _extraction(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name in options(Extraction)}

    def reading(self) -> Reading:
        return Reading(self.spacing, Extraction(**self._extraction()), self.encoding, self.how)

    def origin(self) -> Origin:
        return Origin.of(
            self.names,
            self.metadata,
            self.images,
            self.spacing,
            self.encoding,
            self.how,
            self.nuclei,
        )

    def further(self, study: Study, progress: Progress) -> pd.DataFrame:
        """`Study.further` for each of `Study.outlines`, with an account of what it lacks."""
        keys = list(study.document.counted_shapes())
        intensities = study.intensities(progress)
        self.account += [*intensities.notes, *intensities.saturation_notes(keys)]
        return study.further().loc[keys]

    def account_for_failures(self, failures: Mapping[str, str]) -> None:
        self.failed = len(failures)
        self.account += [f"Error: {error}" for error in failures.values()]

    def open(
        self,
        progress: Progress,
        follows_time: bool = False,
        of_all_objects: bool = False,
    ) -> Study:
        origin = replace(self.origin(), follows_time=follows_time)
        study, notes = Study.of_origin(
            origin, self._extraction(), progress, listed_names(self.channels)
        )
        study.configure(**self.settings)
        study.take_times(self.tracks, self.interval)
        spare_inputs(self.outputs, study.input_files())
        document = study.document
        if study.file.path is None:
            cells, sources = len(document.counted()), len(study.sources)
            noun = "outline" if has_frames(document) else "cell"  # a cell has one in each frame
            read = f"Read {counted(cells, noun)} from {counted(sources, 'source')}."
            self._plain_account = read
            if not of_all_objects:
                self.account.append(f"{read} {tables.describe_skipped_objects(document)}".strip())
            self.account += study.notes
            self.account_for_failures(document.failures)
        else:
            summary = "" if of_all_objects else tables.summary(document)
            self.account += [*doubts_of(document), *notes, summary, *tables.left_out(document)]
        if not (of_all_objects or study.document.counted()):
            raise InputError(f"There are no usable outlines in {', '.join(self.names)}.")
        return study

    def give_account(self) -> None:
        for message in dict.fromkeys(self.account):
            say(message)
        self.account = []

    def finish(self) -> None:
        self.give_account()
        if self.failed:
            say(
                f"{self.failed} of the files could not be read; the results are from the other "
                "files."
            )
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


def put_result(table: pd.DataFrame, output: Path | None, provenance: dict[str, Any]) -> None:
    if output is None:
        write_table(standard_output(), table)
    else:
        write_cell_table(output, table, provenance)
        say(f"Wrote {output}.")


def put_table(
    path: Path | None, inputs: Inputs, study: Study, outlines: Outlines, provenance: dict[str, Any]
) -> None:
    """`outlines` are the study's, perhaps with more columns."""
    if path:
        with progress_bar() as progress:
            further = inputs.further(study, progress)
        table = with_further(measured(outlines).table.rename(columns={"id": "input_id"}), further)
        table.insert(0, "id", study.ids)
        write_cell_table(path, table, provenance)
        say(f"Wrote {path}.")


def put_outlines(path: Path | None, outlines: Outlines, provenance: dict[str, Any]) -> None:
    if path is None:
        coordinates.write(measured(outlines), standard_output())
    else:
        write_outline_file(outlines, path, True, provenance)
        say(f"Wrote {len(outlines)} outlines to {path}.")
