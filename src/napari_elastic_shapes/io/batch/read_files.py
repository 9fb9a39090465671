"""One file, as one source or several."""

from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError, NoOutlines
from ...outlines.findings import Findings
from ...progress import Progress, silent
from ..file_errors import naming_file_in_errors
from ..formats.registry import format_to_read, readable_suffixes
from ..polygons import Reading

STUDY_SUFFIX = ".elshapes"


@dataclass(eq=False)
class ReadFile:
    """A file, or one image of a file that holds several."""

    name: str  # its path from the folder that all the files share
    path: Path
    findings: Findings
    first_frame: int = 0  # if it is one frame of a time-lapse

    def sources(self) -> list[str]:
        """Outlines that were exported together remember their first files."""
        named = dict.fromkeys(found.row["source"] for found in self.findings.objects)
        return list(named) or [self.name]


def _for_cells(reading: Reading) -> Reading:
    """Of two channels, the one that does not hold the nuclei."""
    how = reading.how
    if how.nucleus_channel and how.nucleus_channel == how.channel:
        raise InputError("The cells and the nuclei cannot have the same channel. Change one.")
    if how.channel or not how.nucleus_channel.isdecimal():
        return reading
    return replace(reading, how=replace(how, channel="1" if how.nucleus_channel == "0" else "0"))


def read_file(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    with naming_file_in_errors(path):
        if path.suffix.lower() == STUDY_SUFFIX:
            raise InputError("It is a study. Give it alone, to Study.open or to a command.")
        file_format = format_to_read(path)
        if file_format is None:
            raise NoOutlines(f"Its kind is unknown. Give one of {', '.join(readable_suffixes())}.")
        findings = file_format.read(path, _for_cells(reading), progress)
        if reading.how.nucleus_channel:
            how = replace(reading.how, channel=reading.how.nucleus_channel, nucleus_channel="")
            nuclei = file_format.read(path, replace(reading, how=how), progress)
            for name, part in (findings.parts or {"": findings}).items():
                part.nuclei = nuclei.parts.get(name, nuclei)
                if part.scan is None and not part.axes:
                    raise InputError("It holds polygons, which have no channel of nuclei.")
        return findings


def split(name: str, path: Path, findings: Findings) -> list[ReadFile]:
    """The file itself, or each of its parts."""
    files = []
    for part_name, part in findings.parts.items():
        part.notes += findings.notes
        files.append(ReadFile(f"{name}/{part_name}".removesuffix("/"), part.path or path, part))
    return files or [ReadFile(name, path, findings)]


def name_sources(file: ReadFile, alone: bool) -> None:
    names: dict[object, str] = {None: file.name}
    for found in file.findings.objects:
        inner = found.row.get("source")
        if inner not in names:
            names[inner] = str(inner) if alone else f"{file.name}/{inner}"
        found.row["source"] = names[inner]
