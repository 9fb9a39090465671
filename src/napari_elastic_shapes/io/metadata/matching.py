"""Which sources a row of metadata means: by file, raw image, folder or well."""

import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from ..finding import field_name, without_extension

Parts = tuple[str, ...]
_WELL = re.compile(r"([a-z]{1,2})[-_/ ]?0*(\d{1,2})", re.IGNORECASE)
# From the surest to the least sure. "c1" may as well be a channel, so it counts only at need.
_WELLS_IN_NAMES = [
    re.compile(r"(?:(?<![A-Za-z0-9])|(?<=[Ww]ell))([A-P])(\d\d)(?!\d)"),
    re.compile(r"\.zarr/([A-Z]{1,2})/(\d{1,2})/"),
    re.compile(r"(?:(?<![A-Za-z0-9])|(?<=[Ww]ell))([A-P])-?(\d{1,2})(?!\d)"),
    re.compile(r"(?:(?<![A-Za-z0-9])|(?<=[Ww]ell))([a-p])(\d{1,2})(?!\d)"),
    re.compile(r"(?:(?<![A-Za-z0-9])|(?<=[Ww]ell))([Q-Z]|A[A-F])(\d\d)(?!\d)"),  # of 1,536
]
_ROW_AND_COLUMN = re.compile(r"(?<![a-z])r(\d\d)c(\d\d)")  # as Operetta names a well


class Match(NamedTuple):
    """`fit` is higher the more exactly a row names a source. One row cannot mean two `files`."""

    fit: dict[str, tuple[int, int]]
    files: bool = False


def _parts(name: str) -> Parts:
    folded = normalize("NFC", name).casefold().replace("\\", "/")
    return tuple(part for part in folded.split("/") if part not in ("", "."))


def _shared_end(first: Parts, second: Parts) -> int:
    pairs = zip(reversed(first), reversed(second), strict=False)
    return next((at for at, (a, b) in enumerate(pairs) if a != b), min(len(first), len(second)))


def _bare(parts: Parts) -> Parts:
    return (*parts[:-1], without_extension(parts[-1]))


def _wells_in(name: str) -> set[tuple[str, int]]:
    if found := _ROW_AND_COLUMN.search(name):
        return {(chr(ord("a") + int(found[1]) - 1), int(found[2]))}
    for pattern in _WELLS_IN_NAMES:
        if wells := pattern.findall(name):
            return {(wells[0][0].lower(), int(wells[0][1]))}  # in B03_F01, F01 is the field
    return set()


def well_position(name: str, within_name: bool = False) -> tuple[int, int] | None:
    """The row and column, from 0, of a well such as "B03"; or of one `within_name` of a file."""
    found = _WELL.fullmatch(name.strip())
    wells = {(found[1].lower(), int(found[2]))} if found else set()
    for letters, column in _wells_in(name) if within_name else wells:
        row = ord(letters[-1]) - ord("a") + 26 * (len(letters) - 1)
        if row < 32 and 1 <= column <= 48 and letters[:-1] in ("", "a"):
            return row, column - 1
    return None


def names_plate(source: str, plate: str) -> bool:
    """Whether a plate's name or number is a folder of a source, or a word of its name."""
    wanted = re.escape(plate.strip().casefold()).replace(r"\ ", "[-_ ]?")
    if plate.strip().isdecimal():
        wanted = f"p(late)?[-_ ]?0*{int(plate)}"
    return bool(wanted and re.search(f"(?<![a-z0-9]){wanted}(?![a-z0-9])", source.casefold()))


class SourceIndex:
    """The sources, under every name that a row might use."""

    def __init__(self, paths: Mapping[str, Path | None]) -> None:
        # For each way of spelling, by the last part: the source, its name, and its whole path.
        self._files: list[dict[str, list[tuple[str, Parts, Parts]]]] = [
            defaultdict(list) for _ in range(3)
        ]
        self._folders: dict[Parts, dict[str, int]] = defaultdict(dict)
        self._wells: dict[tuple[str, int], list[str]] = defaultdict(list)
        for source, path in paths.items():
            own = _parts(source) or (source,)
            whole = own if path is None else _parts(path.absolute().as_posix())
            if whole[-len(own) :] != own:
                whole = own
            for index, name, full in zip(
                self._files, self._spelt(own), self._spelt(whole), strict=True
            ):
                index[name[-1]].append((source, name, full))
            folders = whole[max(0, len(whole) - len(own) - 1) : -1]
            for end in range(1, len(folders) + 1):
                for start in range(end):
                    self._folders[folders[start:end]][source] = end
            for well in _wells_in(source):
                self._wells[well].append(source)

    @staticmethod
    def _spelt(parts: Parts) -> list[Parts]:
        """In full, without its extension, and as the field that both mask and image are of."""
        return [parts, _bare(parts), field_name("/".join(parts))]

    def by_file(self, name: str) -> Match:
        """A row whose folders contradict a source's never means it."""
        given = _parts(name)
        if not given:
            return Match({})
        spellings = [given, given, field_name("/".join(given))]
        for level, (index, wanted) in enumerate(zip(self._files, spellings, strict=True)):
            fit = {
                source: (4 - max(level, 1), _shared_end(wanted, whole))
                for source, own, whole in index.get(wanted[-1], ())
                if _shared_end(wanted, own) == min(len(wanted), len(own))
            }
            if fit:
                best = max(fit.values())
                return Match({source: each for source, each in fit.items() if each == best}, True)
        in_folder = self.by_folder(name)
        return in_folder if in_folder.fit else self.by_well(name)

    def by_folder(self, name: str) -> Match:
        depths = self._folders.get(_parts(name), {})
        return Match({source: (1, depth) for source, depth in depths.items()})

    def by_well(self, name: str) -> Match:
        found = _WELL.fullmatch(name.strip())
        sources = self._wells.get((found[1].lower(), int(found[2])), []) if found else []
        return Match(dict.fromkeys(sources, (1, 0)))
