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
from ..file_errors import expecting
from ..polygons import Reading
from ..tables.text import Text
from . import geojson
from .annotations import coco, labelme, via
from .collecting import collect

GEOJSON = "GeoJSON"
ANNOTATIONS = [
    ("COCO", coco.is_coco, coco.shapes_of),
    ("labelme", labelme.is_labelme, labelme.shapes_of),
    ("VIA", via.is_via, via.shapes_of),
]
_SIGNS = re.compile(
    rb'"type"\s*:\s*"(Multi)?Polygon"|"(shape_type|shape_attributes|fid_list)"\s*:'
    rb'|"segmentation"\s*:\s*(\[\s*\[|\{)'
)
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
    except (ValueError, TypeError) as error:
        raise InputError(
            f"It has coordinates that are not numbers ({error}). Correct them."
        ) from None


def holds_outlines(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(2**20).replace(b"\0", b"")
    return _SIGNS.search(head) is not None


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    text = Text.of_file(path, reading.encoding)
    document, notes = _document(text.whole()), Notes(text.notes)
    for kind, is_this_kind, shapes_of in ANNOTATIONS:
        if is_this_kind(document):
            with expecting(kind):
                return collect(shapes_of(document, notes), reading, kind, notes, progress)
    with expecting(GEOJSON):
        shapes = geojson.shapes_of(document, reading.how.objects, notes)
        findings = collect(shapes, reading, GEOJSON, notes, progress)
        if with_code(notes, geojson.NUCLEI):
            nuclei = geojson.shapes_of(document, "nuclei", Notes())
            findings.nuclei = collect(nuclei, reading, GEOJSON)
    return findings
