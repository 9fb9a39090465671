"""The one record of a measure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

from numpy.typing import ArrayLike

Cells = TypeVar("Cells")
Need = Literal["outline", "place", "nucleus", "channel", "track", "column"]
Role = Literal["tested", "descriptive", "circumstance"]


@dataclass(frozen=True)
class Measure(Generic[Cells]):
    """A number for each cell, and all that is needed to test it, plot it and put it in words.

    In a measure of each channel, "{channel}" and "{other}" stand for channels' names.

    Attributes
    ----------
    name : str
        Its column.
    family : str
        Measures of one family say much the same, so a finding names only one of them.
    meaning : str
        What it is, for the report and the widgets.
    less, more : str
        What its `subject` is where it is lower, and higher: "smaller" and "larger".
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
    subject : str
        What a finding is about, such as "the nucleus", if that is not the cell itself.
    is_amount : bool
        Whether it is tested as a ratio although it is no size.
    role : str
        A "descriptive" measure is not tested, but a classifier may learn from it. A
        "circumstance", such as where the cell lies, is only for the table.
    relative_to : str
        A measure that a classifier divides it by, because it would mostly repeat that measure.
    per : str
        The unit of time, if it is a rate.
    measured_in : str
        Its unit, if that is not made of length and time.
    """

    name: str
    family: str
    meaning: str
    less: str
    more: str
    compute: Callable[[Cells], ArrayLike]
    length_power: int = 0
    rank: int = 0
    title: str = ""
    needs: tuple[Need, ...] = ("outline",)
    subject: str = ""
    is_amount: bool = False
    role: Role = "tested"
    relative_to: str = ""
    per: str = ""
    measured_in: str = ""

    @property
    def words(self) -> str:
        return self.title or self.name

    @property
    def as_ratio(self) -> bool:
        return self.is_amount or self.length_power != 0

    def unit(self, of_length: str) -> str:
        """Such as "µm²"; empty if it has none, or if the unit of length is not known."""
        if not self.length_power:
            return f"1/{self.per}" if self.per else self.measured_in
        if not of_length:
            return ""
        unit = of_length + {1: "", 2: "²", 3: "³"}[self.length_power]
        return f"{unit}/{self.per}" if self.per else unit

    def label(self, of_length: str) -> str:
        """For an axis, such as "area, µm²"."""
        return ", ".join(filter(None, [self.words, self.unit(of_length)]))

    def of_channels(self, channel: str, other: str = "") -> "Measure[Cells]":
        texts: dict[str, Any] = {
            name: text.format(channel=channel, other=other)
            for name, text in vars(self).items()
            if isinstance(text, str)
        }
        return replace(self, **texts)


def users_measure(name: str) -> Measure[Any]:
    """A column that the user brought."""
    return Measure(
        name,
        f"column {name}",
        "a column of your own",
        "lower",
        "higher",
        lambda table: table[name],
        needs=("column",),
        subject=str(name),
    )
