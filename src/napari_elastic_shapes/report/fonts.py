"""Fonts for users' names, whose script matplotlib's own font may lack."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ..progress import warn

REGULAR_WEIGHT = 400
EXAMPLES = 5  # of the characters that a message shows


def _lacking(file: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # removed or damaged since it was listed
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}


def _plainest_first(font: FontEntry) -> tuple[bool, bool, str]:
    return font.weight != REGULAR_WEIGHT, "Sans" not in font.name, font.name


@cache
def _installed_fonts() -> list[FontEntry]:
    manager = font_manager.fontManager
    # matplotlib lists fonts once and for all, and so misses those that are installed later.
    listed = {font.fname for font in manager.ttflist}
    for file in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(Exception):  # bitmap and damaged fonts fail in many ways
            manager.addfont(file)
    # Last Resort has every character, as a box.
    fonts = [
        font
        for font in manager.ttflist
        if font.style == "normal" and "lastresort" not in font.name.replace(" ", "").lower()
    ]
    return sorted(fonts, key=_plainest_first)


def _families_for(characters: set[str]) -> tuple[list[str], set[str]]:
    """Few families that have these characters between them, and the characters that none has."""
    gaps = {font.name: _lacking(font.fname, characters) for font in reversed(_installed_fonts())}
    names = [font.name for font in _installed_fonts()]
    families = []
    while characters and names:
        best = min(names, key=lambda name: len(characters & gaps[name]))
        if characters <= gaps[best]:
            break
        families.append(best)
        characters = characters & gaps[best]
    return families, characters


def fit_fonts(figure: Figure) -> set[str]:
    """Give a figure's texts the installed fonts that they need. Return what no font can draw."""
    lacking: dict[Text, set[str]] = {}
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            characters = set(filter(str.isprintable, text.get_text()))
            lacking[text] = _lacking(font_manager.findfont(text.get_fontproperties()), characters)
    wanted = set().union(*lacking.values())
    if not wanted:
        return set()
    families, missing = _families_for(wanted)
    for text, characters in lacking.items():
        if characters:
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    return missing


def font_advice(missing: set[str]) -> str:
    examples = "".join(sorted(missing)[:EXAMPLES])
    return (
        f"No installed font has characters such as {examples}, so they are drawn as boxes. Install "
        "one that has, such as Noto Sans (for Chinese on Debian or Ubuntu, fonts-wqy-microhei)."
    )


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """matplotlib warns of each missing character, and names no remedy."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


class MultilingualFigure(Figure):
    """A figure that is saved with the fonts that its texts need."""

    def savefig(self, fname: Any, **options: Any) -> None:
        missing = fit_fonts(self)
        if not missing:
            super().savefig(fname, **options)
            return
        kind = options.get("format") or Path(str(fname)).suffix.removeprefix(".")
        if kind.lower() != "svg":
            warn(f"{font_advice(missing)} Or save as .svg, which a browser draws with its fonts.")
        with matplotlib.rc_context({"svg.fonttype": "none"}), without_glyph_warnings():
            super().savefig(fname, **options)
