"""The one record of a measure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from .geometry import Geometry

Need = Literal["outline", "nucleus", "channel", "track"]


@dataclass(frozen=True)
class Measure:
    """A number for each cell, and all that is needed to test it, plot it and put it in words.

    Attributes
    ----------
    name : str
        Its column.
    family : str
        Measures of one family say much the same, so a finding names only one of them.
    meaning : str
        What it is, for the report and the widgets.
    less, more : str
        What cells are that have less of it, and more: "smaller" and "larger".
    compute : callable
        It is given many cells at once, and returns a number or NaN for each.
    length_power : int
        Its unit is that of length to this power. Such a size is tested as a ratio.
    rank : int
        Within its family, the measure that people know best has the lowest rank.
    title : str
        Its name in a sentence, if that is not `name`.
    needs : tuple of str
        What must be known of a cell. Cells that lack it do not get the column.
    """

    name: str
    family: str
    meaning: str
    less: str
    more: str
    compute: Callable[[Geometry], ArrayLike]
    length_power: int = 0
    rank: int = 0
    title: str = ""
    needs: tuple[Need, ...] = ("outline",)

    def unit(self, of_length: str) -> str:
        """Such as "µm²"; empty if it has none, or if the unit of length is not known."""
        if not (of_length and self.length_power):
            return ""
        return of_length + {1: "", 2: "²", 3: "³"}[self.length_power]
