"""The account of a batch of files, in which each thing is said once."""

from collections import defaultdict
from collections.abc import Iterable

from ...errors import some_of
from ...notes import Note, Notes


def gathered(notes: Iterable[tuple[str, Note]]) -> Notes:
    """One note for all the files that have the same, from pairs of a file's name and a note."""
    alike: dict[str, dict[str, Note]] = defaultdict(dict)
    for name, note in notes:
        alike[note.subject][name] = note
    account = Notes()
    for by_file in alike.values():
        first, *_ = by_file.values()
        tally = first.tally and sum(note.tally or 0 for note in by_file.values())
        whole = Note(first.code, first.subject, first.level, tally)
        account.append(whole.about(some_of(list(by_file), 2)))
    return account
