"""What the user must know beside any result of a study, for as long as it holds."""

from collections import Counter

from ...errors import InputError, some_of
from ...io.outline_files import failure_notes
from ...measures.registry import length_unit
from ...notes import Note, Notes, warnings_among, with_code
from ...settings import Comparison
from .cell import EXCLUDE
from .document import Document
from .image_doubts import image_notes


def _unit_conflict(document: Document) -> tuple[str, str] | None:
    """Why the compared cells' sizes cannot be compared, and the remedy."""
    by_unit: dict[str, list[str]] = {}
    for source in document.compared:
        if source.cells:
            by_unit.setdefault(source.unit, []).append(source.name)
    if len(by_unit) > 1:
        parts = [f"{some_of(names, 2)} in {unit or 'pixels'}" for unit, names in by_unit.items()]
        return f"The files' units differ ({'; '.join(parts)})", (
            "Give spacing= one size for all, or calibrate the files. Then reload them."
        )
    if with_code(document.notes, "mixed_scales"):
        return "Only some specimens have a SCALE", "Give each specimen one, and reload the file."
    return None


def sizes_are_comparable(document: Document) -> bool:
    return not _unit_conflict(document)


def require_one_unit(document: Document, what: str) -> None:
    if conflict := _unit_conflict(document):
        raise InputError(f"{conflict[0]}, but {what} compares sizes. {conflict[1]}")


def checked_comparison(document: Document, comparison: Comparison | None = None) -> Comparison:
    """The study's own or another, unless it would compare sizes in different units."""
    comparison = comparison or document.comparison
    if comparison.size_weight:
        require_one_unit(document, "a size weight above 0")
    return comparison


def changed_files(document: Document) -> list[Note]:
    names = [
        source.name
        for source in document.sources
        if source.path and source.fingerprint and source.fingerprint.differs_from(source.path)
    ]
    names += [
        nuclei.path.name
        for nuclei in (source.nuclei for source in document.sources)
        if nuclei and nuclei.path and nuclei.fingerprint
        if nuclei.fingerprint.differs_from(nuclei.path)
    ]
    if not names:
        return []
    text = (
        f"These files have changed since they were read: {some_of(names)}. The study keeps its own "
        "cells until you reload them (Reload files in napari, study.reload() in Python)."
    )
    return [Note("changed_files", text)]


def nucleus_notes(document: Document) -> Notes:
    """How well the cells that count and their nuclei pair up."""
    notes, tally, bare = Notes(), Counter[str](), []
    if not any(source.nuclei for source in document.compared):
        return notes
    for source in document.compared:
        if (pairing := document.pairing(source)) is None:
            bare.append(source.name)
            continue
        tally["lone"] += len(pairing.without_cell)
        for key in document.listing.by_source[source]:
            if source.cells[key].decision != EXCLUDE:
                tally[("none", "one", "several")[min(len(pairing.held.get(key, ())), 2)]] += 1

    text = (
        f"Cells with one nucleus: {tally['one']:,}. With none: {tally['none']:,}. With several: "
        f"{tally['several']:,}. Nuclei in no cell: {tally['lone']:,}."
    )
    if tally["none"] > tally["one"] + tally["several"]:
        notes.warn(
            "few_nuclei",
            f"{text} Check that the nuclei belong to these cells, and that the two folders are "
            "not swapped.",
        )
    else:
        notes.offer("nuclei", text)
    if bare:
        notes.warn(
            "no_nuclei",
            f"These files have no nuclei, so their measures of nuclei are empty: {some_of(bare)}. "
            "Give the nuclei the name of their cells' file, with or without an ending such as "
            "_nuclei.",
        )
    if document.measuring.outlines == "nuclei":
        without = len(document.counted()) - tally["one"] - tally["several"]
        text = "The outlines that are compared are those of the nuclei."
        left_out = (
            f" Cells that were left out because they have no nucleus: {without:,}."
            if without
            else ""
        )
        notes.warn("of_nuclei", text + left_out)
    return notes


def notes_of(document: Document) -> Notes:
    """What was assumed about the input, and any work that was set aside."""
    notes = Notes()
    if conflict := _unit_conflict(document):
        notes.warn("mixed_units", f"{conflict[0]}, so sizes are not compared. {conflict[1]}")
    notes += [note for note in document.notes if note.code not in ("mixed_units", "mixed_scales")]
    notes += [note for filling in document.fillings for note in filling.notes]
    notes += [note for source in document.compared for note in source.notes]
    notes += document.lineage.notes_on(document.lineage.movies_of(document.compared))
    return Notes(dict.fromkeys([*notes, *image_notes(document), *nucleus_notes(document)]))


def doubts_of(document: Document) -> list[Note]:
    """The warnings that hold now."""
    failures = failure_notes(document.failures)
    return warnings_among([*notes_of(document), *failures, *changed_files(document)])


def length_unit_of(document: Document) -> str:
    """Of the compared cells; empty if they differ in it."""
    sources = [source for source in document.compared if source.cells]
    if not sources or _unit_conflict(document):
        return ""
    return length_unit(sources[0].unit, (source.linear for source in sources))
