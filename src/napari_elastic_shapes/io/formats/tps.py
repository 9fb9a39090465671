"""The outlines and curves of TPS files, as tpsDig writes them."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...notes import Notes
from ..polygons import Shape, whole_number
from ..tables.fields import MISSING, is_number, numbers
from ..tables.text import Text

MISSING_MARKS = -1, -999, -9999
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
                    f"Line {start} announces {count} points of x and y, and fewer follow. Export "
                    "the file again."
                )
            fields += ["nan" if each.lower() in MISSING else each for each in line.split()]
            places += [at, at]
        return numbers(fields, places, ";").reshape(-1, 2)[:, ::-1]

    specimens: list[_Specimen] = []
    for at, line in lines:
        found = _KEYWORD.match(line)
        if found is None:
            raise InputError(
                f"Line {at} is beyond the points that LM or POINTS announce. Correct the line or "
                "the count."
            )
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


def _scale(text: str, specimen: str) -> float | None:
    """tpsDig leaves it empty, and other programs write 0 or NA, where none was set."""
    if text.lower() in MISSING:
        return None
    scale = float(text.replace(",", ".")) if is_number(text) else np.nan
    if not 0 <= scale < np.inf:
        raise InputError(
            f"The SCALE of specimen {specimen!r} is {text!r}. Give a positive number, or none."
        )
    return scale or None


def _without_missing(points: np.ndarray, notes: Notes) -> np.ndarray:
    """tpsDig writes -1 -1 for a point that could not be placed, and others write -999 or NA.

    An image has no negative coordinates, but aligned specimens do, and there -1 is a place.
    """
    is_missing = np.isnan(points).any(axis=1)
    is_marked = (points[:, 0] == points[:, 1]) & np.isin(points[:, 0], MISSING_MARKS)
    if (points[~is_marked & ~is_missing] >= 0).all():
        is_missing |= is_marked
    if is_missing.any():
        notes.warn(
            "missing_points",
            "Some points are marked as missing, so their outlines were drawn without them.",
        )
    return points[~is_missing]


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
                "unused_landmarks", "Outlines and curves were read, and landmarks were not."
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
        scale = _scale(keywords.get("SCALE", ""), name)
        rings = [_without_missing(ring, notes) for ring in rings]
        shapes += [
            Shape([ring], {"label": whole_number(name), **row}, spacing=scale) for ring in rings
        ]
    if len({shape.spacing is None for shape in shapes}) > 1:
        notes.warn("mixed_scales", "Only some specimens have a SCALE, so sizes are not comparable.")
    return shapes
