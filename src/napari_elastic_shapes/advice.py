"""Remedies, put in the words of the place where they are read.

A message is written once, with Python's keywords: "give kind=labels", or "give images= their
folder" where the value is described. A remedy that is no keyword names all three ways in brackets:
"(Link in napari, elastic-shapes track, study.link())".
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .settings import Extraction, FileReading, Following, Grouping, Measuring, options


class Control(NamedTuple):
    label: str
    step: str  # of the workbench
    is_folded: bool = False  # under the step's Settings

    @property
    def place(self) -> str:
        return f"{self.step} step, under Settings" if self.is_folded else f"{self.step} step"


# The pattern has a field of its own, and no message advises it.
READING = [name for name in options(FileReading) if name != "pattern"]
CONTROLS = {
    **{name: Control(options(FileReading)[name].label, "Open", True) for name in READING},
    "min_area": Control(options(Extraction)["min_area"].label, "Open", True),
    "images": Control("Raw images", "Open"),
    "nuclei": Control("Nuclei", "Open"),
    "channels": Control("Channels", "Open"),
    "spacing": Control("Pixel size", "Open"),
    "metadata": Control("Metadata file…", "Open"),
    "tracks": Control("Tracks file…", "Time"),
    "group": Control("Group by", "Compare"),
    "block": Control("Block", "Compare"),
    "control": Control("Control", "Compare"),
    "outlines": Control(options(Measuring)["outlines"].label, "Compare", True),
    "full_matrix": Control(options(Grouping)["full_matrix"].label, "Compare", True),
    "frames": Control(options(Following)["frames"].label, "Compare", True),
}
# Those that the brackets name, by their labels.
NAMED_CONTROLS = {
    control.label: control
    for control in [
        Control("Replicate", "Compare"),
        Control("Link", "Time"),
        Control("Interval", "Time"),
        Control("Reload files", "Open"),
        Control("Save as…", "Open"),
    ]
}

_KEYWORD = re.compile(rf"\b(?P<verb>[Gg]ive|or) (?P<name>{'|'.join(CONTROLS)})=(?P<gap> ?)")
_THREE_WAYS = re.compile(rf"\(({'|'.join(NAMED_CONTROLS)}) in napari, (?:[^()]|\(\))*\)")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def with_flags(message: str) -> str:
    """For the shell: "give kind=labels" becomes "give --kind labels"."""
    flagged = _KEYWORD.sub(lambda found: f"{found['verb']} {_flag(found['name'])} ", message)
    return re.sub(r"(--keep-na|--full-matrix) True", r"\1", flagged)


def with_controls(message: str) -> str:
    """For napari: "give block= the column" becomes "set “Block” (Compare step) to the column"."""
    named: list[Control] = []

    def set_control(found: re.Match[str]) -> str:
        control, before = CONTROLS[found["name"]], named[-1] if named else None
        named.append(control)
        if found["verb"] == "or" and control == before:
            return "or to "
        verb = {"Give": "Set", "give": "set", "or": "or set"}[found["verb"]]
        place = "" if before and before.place == control.place else f" ({control.place})"
        return f"{verb} “{control.label}”{place} to "

    def name_control(found: re.Match[str]) -> str:
        return f"(“{found[1]}” in the {NAMED_CONTROLS[found[1]].place})"

    return _THREE_WAYS.sub(name_control, _KEYWORD.sub(set_control, message))


def explain_keywords(messages: Iterable[str]) -> list[str]:
    """For a page, whose reader may work in any of the three."""
    names = {found["name"] for message in messages for found in _KEYWORD.finditer(message)}
    return [
        f"{name}= is {_flag(name)} in the shell, and “{control.label}” ({control.place}) in napari."
        for name, control in CONTROLS.items()
        if name in names
    ]
