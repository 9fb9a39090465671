"""The account of a batch of files, in which each thing is said once."""

from collections import defaultdict
from collections.abc import Iterable

from ..errors import some_of
from ..outlines.findings import Remark, Tally


def gathered(notes: Iterable[tuple[str, str]]) -> list[str]:
    """One note for all the files that have the same, from pairs of a file's name and a note."""
    files: dict[str, dict[str, None]] = defaultdict(dict)
    first: dict[str, str] = {}
    counts: dict[str, int] = defaultdict(int)
    for name, note in notes:
        text = note
        if isinstance(note, Tally):
            text, count = note.parts()
            counts[text] += count
        files[text][name] = None
        first.setdefault(text, note)
    account: list[str] = []
    for text, names in files.items():
        whole = f"{some_of(list(names), 2)}: {text}" + (
            f": {counts[text]:,}." if text in counts else ""
        )
        account.append(Remark(whole) if isinstance(first[text], Remark) else whole)
    return account
