"""Outlines in JSON, of whichever layout."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...notes import Notes, with_code
from ...outlines.findings import Findings
from ...progress import Progress, silent
from .. import limits
from ..polygons import Reading
from ..tables.text import Text
from . import annotations, geojson
from .collecting import collect

_STRINGS = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(code for code in range(256) if code not in b"[]{}")


def _depth(text: str) -> int:
    steps = _STRINGS.sub("", text).encode().translate(_STEPS, _NOT_BRACKETS)
    return int(np.cumsum(np.frombuffer(steps, np.int8), dtype=np.int32).max(initial=0))


def _compact(node: dict[str, Any]) -> dict[str, Any]:
    """Turn vertices into arrays as they are parsed. As lists they take eight times the memory."""
    if node.get("type") == "Polygon" and isinstance(node.get("coordinates"), list):
        node["coordinates"] = [np.array(ring, float) for ring in node["coordinates"]]
    return node


def _document(text: str) -> Any:
    limits.check(_depth(text), limits.NESTING, "levels of nesting", "Export it again.")
    try:
        return json.loads(text, object_hook=_compact)
    except json.JSONDecodeError as error:
        raise InputError(
            f"It is cut short or not JSON ({error.msg}, line {error.lineno}). Export it again."
        ) from None


def holds_outlines(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(2**20).replace(b"\0", b"")
    signs = rb'"type"\s*:\s*"(Multi)?Polygon"|"shape_type"\s*:|"segmentation"\s*:\s*\[\s*\['
    return re.search(signs, head) is not None


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    text = Text.of_file(path, reading.encoding)
    document, notes = _document(text.whole()), Notes(text.notes)
    if annotations.is_coco(document):
        kind, shapes = "COCO", annotations.coco_shapes(document)
    elif annotations.is_labelme(document):
        kind, shapes = "labelme", annotations.labelme_shapes(document)
    else:
        kind, shapes = "GeoJSON", geojson.shapes_of(document, reading.how.objects, notes)
    findings = collect(shapes, reading, kind, notes, progress)
    if with_code(notes, geojson.NUCLEI):
        findings.nuclei = collect(geojson.shapes_of(document, "nuclei", Notes()), reading, kind)
    return findings
