"""The outlines and curves of TPS files, as tpsDig writes them."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...notes import Notes
from ..polygons import Shape, whole_number
from ..tables.fields import numbers
from ..tables.text import Text

_KEYWORD = re.compile(r"\s*([A-Za-z]\w*)\s*=\s*(.*?)\s*$")


@dataclass
class _Specimen:
    landmarks: np.ndarray
    curves: list[np.ndarray] = field(default_factory=list)
    keywords: dict[str, str] = field(default_factory=dict)


def is_tps(text: Text) -> bool:
    first = next((line for line in text.lines() if line.strip()), "")
    return re.match(r"\s*LM3?\s*=", first, re.IGNORECASE) is not None


def _specimens(text: Text) -> list[_Specimen]:
    lines = ((at, line) for at, line in enumerate(text.lines(), start=1) if line.strip())

    def points(start: int, count: str) -> np.ndarray:
        fields, places = [], []
        for _ in range(whole_number(count) or 0):
            at, line = next(lines, (0, ""))
            if len(line.split()) != 2 or "=" in line:
                raise InputError(
                    f"Line {start} promises {count} points of x and y, and fewer follow. Export "
                    "the file again."
                )
            fields += line.split()
            places += [at, at]
        return numbers(fields, places, ";").reshape(-1, 2)[:, ::-1]

    specimens: list[_Specimen] = []
    for at, line in lines:
        found = _KEYWORD.match(line)
        if found is None:
            raise InputError(f"Line {at} is beyond the points that LM or POINTS promise. Mend it.")
        keyword, value = found[1].upper(), found[2]
        if keyword == "LM3":
            raise InputError("Its landmarks are 3D. Export 2D outlines.")
        if keyword == "LM":
            specimens.append(_Specimen(points(at, value)))
        elif keyword == "POINTS":
            specimens[-1].curves.append(points(at, value))
        else:
            specimens[-1].keywords[keyword] = value
    return specimens


def shapes_of(text: Text, notes: Notes) -> list[Shape]:
    """Each outline is a shape. A specimen's curves are joined; failing both, its landmarks."""
    shapes = []
    for specimen in _specimens(text):
        keywords, rings = specimen.keywords, specimen.curves
        if not rings:
            rings = [specimen.landmarks]
            notes.warn(
                "landmarks", "Specimens without an outline were drawn through their landmarks."
            )
        elif len(specimen.landmarks):
            notes.remark(
                "unused_landmarks", "Outlines and curves were read, and landmarks passed over."
            )
        if "CURVES" in keywords and "OUTLINES" not in keywords and len(rings) > 1:
            rings = [np.concatenate(rings)]
            notes.warn(
                "joined_curves",
                "The curves of each specimen were joined, in their order, to an outline.",
            )
        name = keywords.get("ID", "")
        row = {key.lower(): keywords[key] for key in ("IMAGE", "COMMENT") if key in keywords}
        if name and whole_number(name) is None:
            row["name"] = name
        scale = float(keywords["SCALE"].replace(",", ".")) if "SCALE" in keywords else None
        shapes += [
            Shape([ring], {"label": whole_number(name), **row}, spacing=scale) for ring in rings
        ]
    if len({shape.spacing is None for shape in shapes}) > 1:
        notes.warn("mixed_scales", "Only some specimens have a SCALE, so sizes are not comparable.")
    return shapes
