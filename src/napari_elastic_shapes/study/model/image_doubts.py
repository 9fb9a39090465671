"""What the user must know about the raw images of a study."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import some_of
from ...io.formats.coordinates import IN_MICRONS
from ...io.images.layout import IF_CHANNELS
from ...notes import Notes, with_code
from ...outlines.outline import UNSCALED
from .channels import NO_IMAGE, ChannelMap
from .document import Document
from .raw_image import Underlay, version_of
from .source import Source

MOST_UNNAMED = 6  # channels. More may well be slices


def _file_notes(found: ChannelMap, sources: Sequence[Source]) -> Notes:
    notes, gone, changed, several = Notes(), [], [], []
    images = [found.underlays[each].image for each in sources if each in found.underlays]
    for part in (part for image in images for part in image.parts):
        lacking = [path.name for path in part.files if not path.exists()]
        if part.array is None and (lacking or part.path is None):
            gone += lacking or ["an array"]
        elif part.array is None and part.path and part.path.is_file():  # a folder takes too long
            if version_of(*part.files) != part.version:
                changed.append(part.path.name)
            if part.header and part.header.further_images:
                several.append(part.path.name)
    if gone:
        notes.warn(
            "missing_images",
            f"These raw images are missing: {some_of(gone)}. What was measured before is kept, but "
            "a field that you edit gets empty intensities. Put them back, or give images= their "
            "folder and reload the files.",
        )
    if changed:
        notes.warn(
            "changed_images",
            f"These raw images have changed since they were paired: {some_of(changed)}. Reload the "
            "files to measure them again.",
        )
    if several:
        text = f"Only the first image is measured of each of these files: {some_of(several)}."
        notes.warn("first_image", f"{text} Save each field as a file of its own.")
    return notes


def _axis_notes(document: Document, underlays: Mapping[Source, Underlay]) -> Notes:
    notes = Notes()
    layouts = [(source.name, each) for source, own in underlays.items() for each in own.layouts]
    if names := [name for name, layout in layouts if layout.took_channels]:
        notes.warn(
            "channels_as_frames",
            f"The image of {some_of(names)} has no frames, but as many channels as its cells have "
            f"frames. So those were taken for its frames. {IF_CHANNELS}",
        )
    names = [name for name, each in layouts if each.channels.count("") > MOST_UNNAMED]
    if names and not document.channels:
        notes.warn(
            "planes_as_channels",
            f"The image of {some_of(names)} has many planes, which were measured as channels. If "
            "they are slices in z, give only the slice or projection that was segmented. "
            f"{IF_CHANNELS}",
        )
    return notes


def _renaming_notes(found: ChannelMap) -> Notes:
    """Which of the files' own names each of the user's stands for."""
    notes, meanings = Notes(), defaultdict[str, dict[str, None]](dict)
    for source, underlay in found.underlays.items():
        if any(part.name for part in underlay.image.parts) or all(underlay.layouts[0].channels):
            for own, new in zip(underlay.channels, found.names[source], strict=True):
                meanings[new][own] = None
    parts = [f"{new} is {' or '.join(own)}" for new, own in meanings.items() if list(own) != [new]]
    if any(len(own) > 1 for own in meanings.values()):
        text = f"Channels of different names share a column: {some_of(parts, 8)}."
        notes.warn("merged_channels", f"{text} Check that they are the same stain.")
    elif parts:
        notes.offer("renamed_channels", f"The channels were renamed: {some_of(parts, 8)}.")
    return notes


def _size_notes(document: Document, underlays: Mapping[Source, Underlay]) -> Notes:
    notes, in_pixels = Notes(), [source for source in underlays if not source.unit]
    if with_code(document.notes, IN_MICRONS) and any(not each.has_labels for each in in_pixels):
        notes.warn(
            "microns_as_pixels",
            "The outlines are in µm, but were laid on the image as if they were in pixels, so the "
            "intensities may be those of other places. Open the outlines' file together with an "
            "image whose file gives its pixel size, and give no other pixel size.",
        )
        return notes
    for source in in_pixels:
        header = underlays[source].image.parts[0].header
        if header and header.pixel_size and np.array_equal(source.linear, UNSCALED):
            notes.offer(
                "image_pixel_size",
                f"Sizes are in pixels, as {source.name} gives no pixel size. Its raw image gives "
                f"{header.pixel_size[1]:.6g} µm. To use that, give spacing= that size.",
            )
            break
    return notes


def image_notes(document: Document) -> Notes:
    """Why some of the compared cells lack intensities, or may have wrong ones."""
    sources = document.compared
    if not any(source.image for source in sources):
        return Notes()
    found = ChannelMap.of(document)
    notes = _file_notes(found, sources)
    underlays = {each: found.underlays[each] for each in sources if each in found.underlays}
    notes += [
        *_axis_notes(document, underlays),
        *_renaming_notes(found),
        *_size_notes(document, underlays),
    ]
    if problems := [found.problems[source] for source in sources if source in found.problems]:
        more = f" So do {len(problems) - 1} more." if len(problems) > 1 else ""
        notes.warn("unusable_image", f"{problems[0]} Its cells have empty intensities.{more}")

    is_told = any(note.code == NO_IMAGE for note in document.notes)
    if (bare := [each.name for each in sources if each.image is None]) and not is_told:
        notes.offer(
            NO_IMAGE,
            f"These files have no raw image, so their intensities are empty: {some_of(bare)}.",
        )

    lacking = defaultdict(list)
    for name in found.all_names(sources):
        for source in sources:
            if name not in found.names.get(source, [name]):
                lacking[name].append(source.name)
    if lacking:
        parts = [f"{name} in {some_of(names, 2)}" for name, names in lacking.items()]
        notes.warn(
            "lacking_channels",
            f"The images' channels differ, so these are empty: {some_of(parts, 4)}. If they are "
            "the same channels under other names, give channels= one name for each.",
        )
    return notes
