"""What a file held, as bytes: for the way back from a worker, and for a run that is resumed.

This is no format that users keep. Only the release that wrote it reads it.
"""

import io
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...measures.registry import keep_measures, known_measures
from ...notes import Level, Note, Notes
from ...outlines.findings import Findings, Found, Scan
from ...outlines.outline import UNSCALED
from ...outlines.region import Region, outlines_of
from ..polygons import plain_value
from .archive import read_archive, write_entries
from .outline_records import (
    COMPRESSED,
    Arrays,
    OutlineRecord,
    RecordWriter,
    RegionRecord,
    outline_of,
    region_of,
)

KIND = "elastic-shapes findings"
PLAIN = "settings", "unit", "interval", "kind", "axes", "leading", "z_step", "conditions"


def _for_json(value: Any) -> Any:
    """NaN stays, where a study's file would make it None."""
    return value if isinstance(value, bool | int | float | str) else plain_value(value)


class _Writer:
    def __init__(self, text_of: Callable[[Path], str]) -> None:
        self.records, self.text_of = RecordWriter(), text_of
        self.regions: dict[Region, int] = {}

    def _number(self, region: Region) -> int:
        return self.regions.setdefault(region, len(self.regions))

    def _found(self, found: Found) -> dict[str, Any]:
        row = {name: _for_json(value) for name, value in found.row.items()}
        record = {"row": row, "reason": found.reason, "numbered_here": found.numbered_here}
        if found.region:
            record["region"] = self._number(found.region)
        if outline := found.outline:
            record["linear"] = outline.linear.ravel().tolist()
            if found.region and outline.trace is found.region.trace:
                record["smoothing"] = outline.pixel_smoothing
            else:
                record["outline"] = self.records.outline(outline).model_dump()
        return record

    def _scan(self, scan: Scan) -> dict[str, Any]:
        planes = [
            [place, list(regions), list(map(self._number, regions.values()))]
            for place, regions in scan.planes.items()
        ]
        return vars(scan) | {"planes": planes}

    def findings(self, own: Findings) -> dict[str, Any]:
        return {name: getattr(own, name) for name in PLAIN} | {
            "objects": list(map(self._found, own.objects)),
            "notes": [[each.code, each.subject, each.level, each.tally] for each in own.notes],
            "scan": own.scan and self._scan(own.scan),
            "colours": list(own.colours.items()),
            "members": list(map(self.text_of, own.members)),
            "parts": {name: self.findings(part) for name, part in own.parts.items()},
            "path": own.path and self.text_of(own.path),
            "nuclei": own.nuclei and self.findings(own.nuclei),
            "image": own.image and str(own.image),
        }


class _Reader:
    def __init__(self, regions: list[Region], arrays: Arrays, folder: Path) -> None:
        self.regions, self.arrays, self.folder = regions, arrays, folder
        self.linears = {tuple(UNSCALED.ravel().tolist()): UNSCALED}

    def _found(self, record: dict[str, Any]) -> Found:
        region = self.regions[record["region"]] if "region" in record else None
        found = Found(record["row"], None, record["reason"], region, record["numbered_here"])
        if values := tuple(record.get("linear", ())):
            if values not in self.linears:
                self.linears[values] = np.reshape(values, (2, 2))
            if region and "smoothing" in record:
                outline = region.outline(record["smoothing"])
            else:
                outline = outline_of(OutlineRecord(**record["outline"]), self.arrays)
            found.outline = outline.transformed(self.linears[values])
        return found

    def _scan(self, record: dict[str, Any]) -> Scan:
        planes = {
            tuple(place): {label: self.regions[at] for label, at in zip(*own, strict=True)}
            for place, *own in record["planes"]
        }
        return replace(Scan(**record), shape=tuple(record["shape"]), planes=planes)

    def findings(self, record: dict[str, Any]) -> Findings:
        traced = [each for each in record["objects"] if "smoothing" in each]
        for first in traced[:1]:  # together, which is faster
            outlines_of((self.regions[each["region"]] for each in traced), first["smoothing"])
        notes = (Note(code, text, Level(level), n) for code, text, level, n in record["notes"])
        return Findings(
            objects=list(map(self._found, record["objects"])),
            notes=Notes(notes),
            scan=record["scan"] and self._scan(record["scan"]),
            colours=dict(record["colours"]),
            members=[self.folder / each for each in record["members"]],
            parts={name: self.findings(part) for name, part in record["parts"].items()},
            path=record["path"] and self.folder / record["path"],
            nuclei=record["nuclei"] and self.findings(record["nuclei"]),
            image=record["image"] and Path(record["image"]),
            **{name: record[name] for name in PLAIN},
        )


def to_bytes(findings: Findings, folder: Path, about: Any) -> bytes:
    """With the measures that its outlines have. Its files lie in `folder`. `about` is any JSON."""
    writer = _Writer(lambda path: str(path.relative_to(folder)))
    manifest = {"format": KIND, "format_version": 1, "about": about}
    manifest["findings"] = writer.findings(findings)
    manifest["regions"] = [writer.records.region(each).model_dump() for each in writer.regions]
    is_measured, values = known_measures(findings.all_outlines())
    arrays = writer.records.arrays() | {"is_measured": is_measured, "measures": values}
    write_entries(stream := io.BytesIO(), manifest, arrays, COMPRESSED)
    return stream.getvalue()


def from_bytes(content: bytes, folder: Path) -> tuple[Findings, Any]:
    manifest, arrays = read_archive(io.BytesIO(content), KIND, 1)
    regions = [region_of(RegionRecord(**each), arrays) for each in manifest["regions"]]
    findings = _Reader(regions, arrays, folder).findings(manifest["findings"])
    outlines = findings.all_outlines()
    measured = [outlines[row] for row in np.flatnonzero(arrays["is_measured"])]
    keep_measures(measured, arrays["measures"])
    return findings, manifest["about"]
