"""What extraction or a reader has found, before it becomes a collection or part of a study."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..notes import Notes
from .label_image import Place
from .outline import FLAGS, Outline
from .region import Region


@dataclass(frozen=True)
class Scan:
    """The objects of a label image, or of some of its planes."""

    shape: tuple[int, ...]
    dtype: str
    planes: Mapping[Place, Mapping[int, Region]]  # each plane's regions, by label
    was_mask: bool = False  # a binary mask, whose objects had to be numbered
    strays: int = 0  # pieces of a slide that lay far from the rest of their label, and are left out


@dataclass(slots=True)
class Found:
    """One object: an outline, or the reason that it gave none."""

    row: dict[str, Any]  # label, frame and whatever else its origin knew
    outline: Outline | None = None
    reason: str = ""
    region: Region | None = None
    numbered_here: bool = False  # its origin gave it no label


@dataclass
class Findings:
    objects: list[Found] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    settings: dict[str, Any] = field(default_factory=dict)  # that it was found with
    scan: Scan | None = None  # if it is of a label image
    unit: str = ""  # of the spacing, if that is known
    interval: float | None = None  # the seconds from one frame to the next, if they are known
    kind: str = ""  # what it was read as, in a word or two
    axes: str = ""  # of an image, as it is stored
    leading: str = ""  # a letter for each leading axis of the scan
    z_step: float | None = None  # in µm
    colours: dict[int, int] = field(default_factory=dict)  # each label's, if it stands for one
    members: list[Path] = field(default_factory=list)  # other files that were read as part of it
    conditions: dict[str, Any] = field(default_factory=dict)  # that hold for all its objects
    parts: dict[str, "Findings"] = field(default_factory=dict)  # if a file holds several images
    path: Path | None = None  # of a part that can be read by itself
    nuclei: "Findings | None" = None  # of these objects; with a `path` if another file held them
    image: Path | None = None  # the raw image, if the file says which that is
    inputs: list[Path] = field(default_factory=list)  # of the study that these are from

    @property
    def outlined(self) -> list[Found]:
        return [found for found in self.objects if found.outline is not None]

    def all_outlines(self) -> list[Outline]:
        """With those of its parts and of its nuclei."""
        inner = filter(None, [*self.parts.values(), self.nuclei])
        own = [found.outline for found in self.objects if found.outline]
        return own + [outline for each in inner for outline in each.all_outlines()]


def measured_row(row: Mapping[str, Any], outline: Outline) -> dict[str, Any]:
    """A row of the table of outlines: label, frame and size, then the rest of `row`."""
    flags = {name: bool(outline.flags.get(name)) for name in FLAGS}
    sizes = outline.sizes
    return {"label": row["label"], "frame": row["frame"]} | sizes | dict(row) | sizes | flags
