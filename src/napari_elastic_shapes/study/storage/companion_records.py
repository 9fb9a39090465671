"""A source's raw image and nuclei, as records for JSON."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from ...disk.versions import version_of
from ...errors import some_of
from ...io.images.files import Header
from ...io.saved.archive import StoredPath
from ...io.saved.outline_records import Arrays, RecordWriter
from ...notes import Note
from ...outlines.label_image import Array
from ...outlines.tiles import is_slide
from ..model.nuclei import Nuclei
from ..model.origin import Fingerprint
from ..model.raw_image import Part, RawImage
from ..model.source import Source
from .cell_records import CellRecord, cell_of, record_of


class PartRecord(BaseModel):
    path: StoredPath | None = None
    version: str = ""
    header: Header | None = None
    name: str = ""
    scene: int = 0
    frames: tuple[StoredPath, ...] = ()
    array: str = ""  # the name of the archive's array, if it holds the pixels


class NucleiRecord(BaseModel):
    objects: list[CellRecord]
    path: StoredPath | None = None
    fingerprint: Fingerprint | None = None


def is_too_large(part: Part) -> bool:
    """Whether it is an array of the study's own that is not saved with it."""
    if part.array is None or part.is_layer:
        return False
    return is_slide(part.array.shape) or is_slide(part.array.shape[:-1])


def describe_unsaved_images(sources: Iterable[Source]) -> list[Note]:
    names = [
        each.name for each in sources if each.image and any(map(is_too_large, each.image.parts))
    ]
    text = (
        f"The image of {some_of(names)} is too large to be saved with the study. What was measured "
        "is saved. To go on later, write the image to a file, and give images= that file."
    )
    return [Note("unsaved_image", text)] if names else []


def part_records(
    image: RawImage | None, index: int, arrays: dict[str, np.ndarray]
) -> list[PartRecord]:
    """For the source of this index. Its own pixels are added to `arrays`."""
    records: list[PartRecord] = []
    for number, part in enumerate(image.parts if image else ()):
        record = PartRecord(
            path=part.path,
            version=part.version,
            header=part.header,
            name=part.name,
            scene=part.scene,
            frames=part.frames,
        )
        if part.is_layer:
            record.version = ""  # its file is looked at anew
            if part.path is None or part.path in [each.path for each in records]:
                continue
        elif part.array is not None and not is_too_large(part):
            record.array = f"image_{index}_{number}"
            arrays[record.array] = np.asarray(part.array[...])
        records.append(record)
    return records


def _part(record: PartRecord, arrays: Arrays) -> Part:
    stored = Part(
        record.path, record.version, record.header, record.name, record.scene, frames=record.frames
    )
    if record.array:
        array: Array = arrays[record.array]
        return replace(stored, header=record.header or Header(array.shape), array=array)
    if record.path is not None and version_of(*stored.files) not in ("", record.version):
        if record.frames:
            return Part.of_frames(record.frames, record.name)
        return Part.of_file(record.path, record.name, record.scene)
    return stored


def image_of(records: list[PartRecord], arrays: Arrays) -> RawImage | None:
    return RawImage(tuple(_part(record, arrays) for record in records)) if records else None


def nuclei_record(nuclei: Nuclei, index: int, writer: RecordWriter) -> NucleiRecord:
    objects = [record_of(each, index, writer) for each in nuclei.objects]
    return NucleiRecord(objects=objects, path=nuclei.path, fingerprint=nuclei.fingerprint)


def nuclei_of(record: NucleiRecord, arrays: Arrays) -> Nuclei:
    return Nuclei(
        (cell_of(each, arrays) for each in record.objects), record.path, record.fingerprint
    )
