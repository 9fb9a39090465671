"""The time from one frame to the next."""

import re
from collections.abc import Sequence
from numbers import Real

from ...errors import InputError, some_of
from ...io.formats.calibration import seconds_in
from ...notes import Level, Note
from .lineage import Movie
from .source import Source

SECOND, FRAME = "s", "frame"  # the units of time
# A comma before three digits could mark thousands, so it is not taken for a decimal comma.
TIME = re.compile(r"\s*(\d*\.?\d+(?:e-?\d+)?|\d+,\d\d?)\s*(\D*)")
HOW_TO_GIVE = "(Interval in napari, --interval, study.set_interval)"


def checked_interval(given: float | str | None) -> float | None:
    """In seconds, from a number of seconds or from text such as "5 min". Nothing gives None."""
    if given is None or (isinstance(given, str) and not given.strip()):
        return None
    seconds = None
    if isinstance(given, Real) and not isinstance(given, bool):
        seconds = seconds_in(float(given), SECOND)
    elif found := TIME.fullmatch(str(given)):
        seconds = seconds_in(float(found[1].replace(",", ".")), found[2] or SECOND)
    if seconds is None:
        raise InputError(
            f"The interval is {given!r}. Give the time from one frame to the next as a positive "
            "number of seconds, or with its unit, such as 5 min or 0.5 h."
        )
    return seconds


def describe_interval(seconds: float) -> str:
    """As `checked_interval` takes it."""
    for size, unit in (3600, "h"), (60, "min"):
        if seconds % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"


def stated_interval(sources: Sequence[Source]) -> float | None:
    """Of one movie, in seconds: that of its labels' file, or of its raw image."""
    images = (part.header for each in sources if each.image for part in each.image.parts)
    known = [*(each.interval for each in sources), *(each.interval for each in images if each)]
    return next(filter(None, known), None)


def interval_of(sources: Sequence[Source]) -> float | None:
    """The user's, or else the stated one."""
    given = (source.given_interval for source in sources)
    return next(filter(None, given), None) or stated_interval(sources)


def intervals_of(movies: Sequence[Movie]) -> tuple[dict[Movie, float], str]:
    """Each movie's, and their unit. Unless all are known, time is counted in frames."""
    known = {movie: seconds for movie in movies if (seconds := interval_of(movie.sources))}
    if movies and len(known) == len(movies):
        return known, SECOND
    return dict.fromkeys(movies, 1.0), FRAME


def timing_notes(movies: Sequence[Movie]) -> list[Note]:
    lacking = [movie.name for movie in movies if not interval_of(movie.sources)]
    if not lacking:
        return []
    text = (
        f"The interval between frames is not known for {some_of(list(dict.fromkeys(lacking)), 3)}, "
        f"so time is counted in frames. To change that, give it {HOW_TO_GIVE}."
    )
    return [
        Note("no_interval", text, Level.WARNING if len(lacking) < len(movies) else Level.CHOICE)
    ]
