"""Studies of format version 2: their manifest, and what it did not record about the reading."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...notes import Level, Note
from ...outlines.axes import Z_NOTE
from ...outlines.outline import UNSCALED
from ...outlines.tracks import MOVIE
from ..model.cell import Imprint
from ..model.cells import Cells
from ..model.origin import Input
from ..model.source import Source

# Its notes were sentences alone, so only here is a code taken from the words.
CODES = {str(Z_NOTE): Z_NOTE.code, "have a SCALE": "mixed_scales", "units differ": "mixed_units"}


def _note(text: str) -> Note:
    code = next((code for words, code in CODES.items() if words in text), "earlier")
    return Note(code, text, Z_NOTE.level if code == Z_NOTE.code else Level.REMARK)


def _inputs(names: list[str], files: list[Path]) -> tuple[list[Input], Path | None]:
    """It did not record the working directory, so that is looked for above the sources' files."""
    folders = dict.fromkeys(folder for file in files[:1] for folder in file.parents)
    for folder in folders:
        inputs = [Input.of(name, folder) for name in names]
        roots = {each.path for each in inputs}
        if all(roots.intersection([file, *file.parents]) for file in files):
            return inputs, folder
    return [Input.of(file) for file in dict.fromkeys(files)], None


def migrate(manifest: dict[str, Any], path: Path) -> None:
    home, origin, files = path.absolute().parent, manifest["origin"], []
    for source in manifest["sources"]:
        source["fingerprint"] = source.get("fingerprint") or None
        if source["path"]:
            beside = (home / source["path"]["relative"]).resolve()
            files.append(beside if beside.exists() else Path(source["path"]["absolute"]))
            source["path"] = files[-1]
    units = {(cell["source"], cell.get("features", {}).get("unit")) for cell in manifest["cells"]}
    for index, source in enumerate(manifest["sources"]):
        if (index, "µm") in units and (index, None) not in units:
            source["unit"] = source.get("unit") or "µm"
    inputs, folder = _inputs(origin.get("inputs", []), files)
    manifest["notes"] = list(map(_note, manifest["notes"]))
    manifest["measuring"] = {"measures": "shape"}  # so that its tests give what they gave
    manifest["origin"] = {
        "inputs": inputs,
        "metadata": origin.get("metadata") and Input.of(origin["metadata"], folder or home),
        "how": origin.get("reading", {}),
        "follows_time": any(MOVIE in each.get("conditions", ()) for each in manifest["sources"]),
    }


def _imprints(source: Source, fresh: Source) -> tuple[dict[int, Imprint], set[Imprint]]:
    """The object that each cell was read as, by key; and all that were read, deleted ones too."""
    in_file = {(cell.place, cell.label): cell.read_as[0] for cell in fresh.cells.values()}
    cells = source.cells.values()
    twins = {cell.key: in_file[at] for cell in cells if (at := (cell.place, cell.label)) in in_file}
    if source.fingerprint == fresh.fingerprint:
        return twins, set(in_file.values())
    own = {cell.key: cell.imprint() for cell in cells if cell.region or not cell.drawing}
    if source.has_labels or 2 * len(own.items() & twins.items()) < len(own):
        return own, set(own.values())
    # Polygons had no fingerprint. These have kept their numbers, so a gap is one that was deleted.
    used = {cell.label for cell in cells}
    deleted = {each for each in in_file.values() if each.label < max(used, default=0)}
    imprints = twins | own
    return imprints, {*imprints.values(), *(each for each in deleted if each.label not in used)}


def with_record_of_reading(source: Source, fresh: Source) -> Source:
    """A source whose `as_read` is None, with what a new reading tells of the user's own work."""
    same_file = source.fingerprint == fresh.fingerprint
    imprints, as_read = _imprints(source, fresh)
    rows = {cell.read_as[0]: fresh.features.get(key, {}) for key, cell in fresh.cells.items()}
    from_file = set() if same_file else {name for row in rows.values() for name in row}
    typed = {}
    for key, own in source.features.items():
        read = rows.get(imprints[key], {}) if key in imprints else {}
        typed[key] = frozenset(name for name in own if own[name] != read.get(name)) - from_file
    is_scaled = not np.array_equal(source.linear, UNSCALED)
    is_other = not np.array_equal(source.linear, fresh.linear)
    return replace(
        source,
        cells=Cells(
            replace(cell, read_as=(imprints[key],)) if key in imprints else cell
            for key, cell in source.cells.items()
        ),
        as_read=frozenset(as_read),
        typed_features=typed,
        typed_conditions=frozenset(
            name for name, value in source.conditions.items() if value != fresh.conditions.get(name)
        ),
        # A file's own pixel size comes with a unit, and one that a script gave does not.
        scale_is_given=is_other and (same_file or (is_scaled and not (source.unit and fresh.unit))),
    )
