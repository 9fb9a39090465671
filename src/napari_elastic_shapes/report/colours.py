"""Colours that readers with any usual colour blindness can tell apart."""

from matplotlib import colormaps, rcParams
from matplotlib.colors import to_hex, to_rgba

# Groups have those of Okabe and Ito, and clusters and classes the muted ones of Paul Tol.
OF_GROUPS = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"
OF_KINDS = "#aa4499", "#ddcc77", "#44aa99", "#332288", "#999933", "#88ccee", "#882255", "#117733"
_SPARE = [to_hex(each) for each in colormaps["tab20b"](range(20))]
MOST_COLOURS = len(OF_GROUPS) + len(_SPARE)
MISSING = (0.8, 0.8, 0.8, 1.0)
SELECTED = "#d55e00"


def colour_of(number: int, of_kind: bool = False) -> tuple[float, float, float, float]:
    """Of a group; or of a cluster or class, which must not be taken for a group."""
    palette = [*OF_KINDS, *reversed(_SPARE)] if of_kind else [*OF_GROUPS, *_SPARE]
    return to_rgba(palette[number % len(palette)])


def ink(strength: float = 1.0) -> tuple[float, float, float, float]:
    """For lines: black on paper, and light in a dark theme."""
    return to_rgba(rcParams["text.color"], strength)


def ink_on(colour: tuple[float, ...]) -> str:
    """For text that stands on it."""
    return "white" if sum(colour[:3]) < 1.6 else "black"
