"""Bringing the manifest of format version 2 up to version 3.

That version did not record which values were the user's own. `merging` works that out at the
first reload, by a source whose `as_read` is None.
"""

from pathlib import Path
from typing import Any

from ...notes import Level, Note
from ...outlines.axes import Z_NOTE
from ...outlines.tracks import MOVIE
from ..model.origin import Input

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
    manifest["origin"] = {
        "inputs": inputs,
        "metadata": origin.get("metadata") and Input.of(origin["metadata"], folder or home),
        "how": origin.get("reading", {}),
        "follows_time": any(MOVIE in each.get("conditions", ()) for each in manifest["sources"]),
    }
