"""What the user should know about an input or a result."""

import warnings
from collections.abc import Iterable
from enum import StrEnum

# The codes of cautions that several parts of an analysis give, each in its own words.
SAID_ONCE = {"lacking_conditions", "shared_replicates", "mixed_units", "frames_as_cells"}


class Level(StrEnum):
    WARNING = "warning"  # a result may be wrong, so the note stands beside it
    CHOICE = "choice"  # an ordinary reading was taken, and the note says how to ask for another
    REMARK = "remark"  # it only accounts for something, and waits for the report


class Note(str):
    """A sentence for the user. Logic reads its `code` and its `level`, and never its words.

    It is a `str`, because users get their notes as lists of text.

    Attributes
    ----------
    code : str
        Which kind of note it is, such as "mixed_units".
    level : Level
    tally : int or None
        A number that follows the text `subject`, and that is summed over files.
    """

    code: str
    level: Level
    subject: str
    tally: int | None

    def __new__(
        cls, code: str, text: str, level: Level = Level.WARNING, tally: int | None = None
    ) -> "Note":
        note = super().__new__(cls, text if tally is None else f"{text}: {tally:,}.")
        note.code, note.level, note.subject, note.tally = code, level, text, tally
        return note

    def __getnewargs__(self) -> tuple[str, str, Level, int | None]:  # type: ignore[override]
        """pandas copies the notes that are in a table's `attrs`."""
        return self.code, self.subject, self.level, self.tally

    def about(self, name: str) -> "Note":
        """The same note, after the name of a file or a source."""
        return Note(self.code, f"{name}: {self.subject}", self.level, self.tally)


class Notes(list[Note]):
    """A list of notes, with a way to add one of each level."""

    def warn(self, code: str, text: str) -> None:
        self.append(Note(code, text))

    def offer(self, code: str, text: str) -> None:
        self.append(Note(code, text, Level.CHOICE))

    def remark(self, code: str, text: str) -> None:
        self.append(Note(code, text, Level.REMARK))


def warnings_among(notes: Iterable[Note]) -> list[Note]:
    return [note for note in notes if note.level == Level.WARNING]


def with_code(notes: Iterable[Note], code: str) -> list[Note]:
    return [note for note in notes if note.code == code]


def warn_of(notes: Iterable[Note], stacklevel: int = 2) -> None:
    """Give the warnings among the notes as Python warnings. `stacklevel` is the caller's."""
    for note in warnings_among(notes):
        warnings.warn(str(note), stacklevel=stacklevel + 1)


def once(notes: Iterable[Note]) -> list[Note]:
    """Each caution once, even where two parts of an analysis have put it in their own words."""
    kept: dict[str, Note] = {}
    for note in notes:
        kept.setdefault(note.code if note.code in SAID_ONCE else str(note), note)
    return list(kept.values())
