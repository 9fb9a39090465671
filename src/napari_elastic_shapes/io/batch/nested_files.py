"""Files of nuclei among the files of their cells."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

from ...errors import InputError
from ...notes import Level, Note, Notes
from ...outlines.findings import Findings, Found
from ..finding import CELL_WORD, CHANNEL_WORD, NUCLEUS_WORD, words_of
from .nesting import (
    TO_POOL,
    USUAL_NUCLEUS,
    nesting_of,
    usual_size,
    with_boundaries,
)
from .read_files import ReadFile

MOST_ALIKE = 6  # files whose names differ in one word. More are no parts of one field


def _first_frame(findings: Findings) -> list[Found]:
    objects = with_boundaries(findings.objects)
    return [found for found in objects if found.row["frame"] == objects[0].row["frame"]]


def _alike(files: Sequence[ReadFile]) -> Iterator[dict[str, ReadFile]]:
    """Files whose names differ in one word, by that word. A file that lacks it has ""."""
    named: dict[tuple[str, ...], dict[str, ReadFile]] = defaultdict(dict)
    for file in files:
        words = words_of(file.name)
        named[words][""] = file
        for at, word in enumerate(words):
            if word.isalpha() or CHANNEL_WORD.fullmatch(word):
                named[words[:at] + words[at + 1 :]][word] = file
        bare = tuple(w for w in words if not (CELL_WORD.fullmatch(w) or NUCLEUS_WORD.fullmatch(w)))
        if len(words) - len(bare) > 1:  # as in nuclei/a_nuclei.tif
            named[bare][next(word for word in words if word not in bare)] = file
    return (group for group in named.values() if 1 < len(group) <= MOST_ALIKE)


def _have_one_size(one: Findings, other: Findings) -> bool:
    return one.scan is None or other.scan is None or one.scan.shape == other.scan.shape


def nuclei_among(files: Sequence[ReadFile], notes: Notes) -> dict[ReadFile, ReadFile | None]:
    """Each file of nuclei, and that of its cells. Raises InputError if their names do not tell."""
    nuclei: dict[ReadFile, ReadFile | None] = {}
    unnamed: dict[tuple[str, str], list[tuple[ReadFile, ReadFile]]] = defaultdict(list)
    for group in _alike(files):
        for (inner_word, inner), (outer_word, outer) in permutations(group.items(), 2):
            if (
                inner in nuclei
                or inner is outer
                or not _have_one_size(inner.findings, outer.findings)
            ):
                continue
            is_named = bool(NUCLEUS_WORD.fullmatch(inner_word))
            nesting = nesting_of(
                _first_frame(inner.findings), _first_frame(outer.findings), is_named
            )
            both_are_named = is_named and (CELL_WORD.fullmatch(outer_word) or not outer_word)
            if both_are_named or (is_named and nesting.inside >= 0.8):
                if nesting.inside >= 0.5 or not (inner.findings.objects and outer.findings.objects):
                    nuclei[inner] = outer
            elif nesting.is_clear:
                unnamed[inner_word, outer_word].append((inner, outer))

    for pairs in unnamed.values():
        pairs = [(inner, outer) for inner, outer in pairs if inner not in nuclei]
        if pairs:
            notes += _doubts(pairs)

    # A file that is named like those is no file of cells, although its own cells are missing.
    words = {
        word for file in nuclei for word in words_of(file.name) if NUCLEUS_WORD.fullmatch(word)
    }
    words -= {word for file in nuclei.values() if file for word in words_of(file.name)}
    return {file: None for file in files if words.intersection(words_of(file.name))} | nuclei


def _doubts(pairs: Sequence[tuple[ReadFile, ReadFile]]) -> list[Note]:
    """For pairs of files whose names differ in the same words, which say nothing of nuclei."""
    (inner, outer), *others = pairs
    start = f"The objects of {inner.name} lie inside those of {outer.name}"
    remedy = "If they are nuclei, open only the cells, and give nuclei= the other files."
    doubt = f"{start}, and both count as cells. {remedy}"
    inner_words, outer_words = words_of(inner.name), words_of(outer.name)
    if not all(map(CHANNEL_WORD.fullmatch, {*inner_words} ^ {*outer_words})):
        if not others:
            return [Note("nested_files", doubt)]
        # Cells of two conditions on a printed grid lie inside each other too, in any two fields.
        own, around, elsewhere = (_first_frame(f.findings) for f in (inner, outer, others[0][1]))
        are_small = usual_size(own) < USUAL_NUCLEUS * usual_size(around)
        differ_in_ending = inner_words[-1] != outer_words[-1]
        if nesting_of(own, elsewhere).is_clear and not (are_small and differ_in_ending):
            return [Note("nested_files", doubt, Level.CHOICE)]
    raise InputError(f"{start}, so the two show the same cells. {remedy} {TO_POOL}")
