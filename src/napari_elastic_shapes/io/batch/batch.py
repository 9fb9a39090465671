"""What some files held, and why the others were passed over."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...notes import Level, Note, Notes
from ..finding import folder_of
from .read_files import ReadFile

# Why a file is passed over.
NO_OUTLINES = Note("no_outlines", "they hold no outlines")
NO_LABELS = Note("no_labels", "they look like photographs (if they are labels, give kind=labels)")
UNKNOWN_KIND = Note("unknown_kind", "their format is not one that this program reads", Level.REMARK)
OWN_RESULTS = Note("own_results", "they are results of this program", Level.REMARK)
PICKLES = Note("pickles", "they are Cellpose's pickles, and their masks were read", Level.REMARK)
REPEATED = Note(
    "repeated", "other files hold the same cells (to read them too, give objects=all)", Level.CHOICE
)
PICTURES = Note(
    "pictures",
    "they are pictures of a field whose mask is read (to read them too, give objects=all)",
    Level.CHOICE,
)
NUCLEI = Note(
    "nuclei_files",
    "they hold nuclei, which a study pairs with their cells (to read them as cells, give "
    "objects=nuclei or objects=all)",
    Level.CHOICE,
)
TRACKS = Note(
    "track_files",
    "they hold tracks (to use one, give tracks= its name)",
    Level.CHOICE,
)
OF_A_SET = Note("ome_set", "they were read with the first file of their OME-TIFF set", Level.REMARK)
OF_A_BUNDLE = Note(
    "bundle", "they are an instrument's other output, beside its cell_boundaries", Level.REMARK
)
LONE_NUCLEI = Note("lone_nuclei", "they are named as nuclei, and lie in the cells of no other file")


@dataclass
class Batch:
    """What some files held. Each object's row names its `source`."""

    files: list[ReadFile] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)  # each unreadable file's error
    passed_over: dict[Path, Note] = field(default_factory=dict)  # and why
    # The raw images of each mask that has some, by the part of their names that tells the channel.
    images: dict[str, dict[str, Path]] = field(default_factory=dict)
    conditions: dict[str, dict[str, Any]] = field(default_factory=dict)  # by source
    frame_conditions: dict[str, dict[int, dict[str, Any]]] = field(default_factory=dict)
    other_files: list[Path] = field(default_factory=list)  # lists of tracks, and the failures
    notes: Notes = field(default_factory=Notes)

    def add_conditions(self, source: str, values: dict[str, Any]) -> None:
        """A blank does not hide what is known already."""
        known = self.conditions.setdefault(source, {})
        known |= {
            name: known.get(name) if value is None else value for name, value in values.items()
        }

    def image_files(self) -> list[Path]:
        return [path for own in self.images.values() for path in own.values()]

    def folders(self) -> dict[str, str]:
        return {name: folder_of(name, file.path) for file in self.files for name in file.sources()}
