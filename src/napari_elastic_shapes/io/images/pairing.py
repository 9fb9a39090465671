"""Which files belong to one field, by their names."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from ..finding import (
    CELL_WORD,
    CHANNEL_WORD,
    NUCLEUS_WORD,
    ROLE_WORD,
    field_name,
    words_of,
)

MOST_FURTHER_WORDS = 3  # in the name of a channel's file

Words = tuple[str, ...]
File = TypeVar("File")


def _without(*patterns: re.Pattern[str]) -> Callable[[Words], Words]:
    return lambda words: tuple(
        word for word in words if not any(pattern.fullmatch(word) for pattern in patterns)
    )


_bare = _without(CELL_WORD, NUCLEUS_WORD, ROLE_WORD)
_field = _without(CHANNEL_WORD, ROLE_WORD)


def _by(key: Callable[[str], Words], names: Iterable[str]) -> dict[Words, list[str]]:
    named = defaultdict(list)
    for name in names:
        named[key(name)].append(name)
    return named


def _alone(key: Callable[[str], Words], names: Iterable[str]) -> dict[Words, str]:
    """The names that share their key with no other."""
    return {words: alike[0] for words, alike in _by(key, names).items() if len(alike) == 1}


def _ending(names: Collection[str], others: Collection[str]) -> Words:
    """The last word of all `names`, if it is one that tells them from the others: "cellpose"."""
    endings = {words_of(name)[-1:] for name in names}
    theirs = {word for name in others for word in words_of(name)}
    ending = endings.pop() if len(endings) == 1 else ()
    return ending if ending and ending[0].isalpha() and ending[0] not in theirs else ()


def pair_by_name(masks: Collection[str], others: Collection[str], loosely: bool) -> dict[str, str]:
    """The one of `others` for each mask that has exactly one: by folders and name, or by name.

    `loosely` also pairs names that differ in a word such as "cell" or "nuclei", or in the ending
    that all names on one side have.
    """
    keys: list[Callable[[str], Words]] = [field_name, lambda name: field_name(name)[-1:]]
    if loosely:
        keys += [lambda name: _bare(words_of(name)), lambda name: _bare(words_of(name, False))]
        endings = {*_ending(masks, others), *_ending(others, masks)}
        keys.append(lambda name: tuple(w for w in _bare(words_of(name)) if w not in endings))
    paired: dict[str, str] = {}
    for key in keys:
        theirs, taken = _alone(key, others), set(paired.values())
        for words, mask in _alone(key, masks).items():
            if words in theirs and theirs[words] not in taken:
                paired.setdefault(mask, theirs[words])
    return paired


def _shortened(words: Words) -> Iterator[tuple[Words, Words]]:
    """Each way to take out a run of words, the shortest first: what is left, and the run."""
    for count in range(min(len(words), MOST_FURTHER_WORDS) + 1):
        for start in reversed(range(len(words) - count + 1)):
            yield words[:start] + words[start + count :], words[start : start + count]


def _with_further_words(
    masks: Collection[str], images: Collection[str], with_folders: bool
) -> dict[str, dict[str, str]]:
    """The images whose names are a mask's and more, by that further part."""
    by_words = _alone(lambda name: _field(words_of(name, with_folders)), masks)
    by_words |= _alone(lambda name: _bare(words_of(name, with_folders)), masks)
    if _ending(masks, images):
        by_words |= _alone(lambda name: words_of(name, with_folders)[:-1], masks)
    by_words.pop((), None)
    found = defaultdict(list)
    for image in images:
        for rest, further in _shortened(words_of(image, with_folders)):
            if rest in by_words:
                found[by_words[rest]].append(("_".join(further), image))
                break
    return {mask: dict(own) for mask, own in found.items() if len(dict(own)) == len(own)}


def _other_channels(image: str, images: Iterable[str]) -> dict[str, str]:
    """For a mask that is named after one channel, as `xy1_w1_masks.tif` is."""

    def channel_of(name: str) -> str:
        return "_".join(filter(CHANNEL_WORD.fullmatch, words_of(name)))

    channels = {channel_of(name): name for name in sorted([image, *images])}
    return channels if all(channels) else {"": image}


def pair_images(masks: Collection[str], images: Collection[str]) -> dict[str, dict[str, str]]:
    """Each mask's images, by the part of the name that tells its channel; "" if there is none."""
    exact = pair_by_name(masks, images, loosely=False)
    taken = set(exact.values())
    spare = _by(lambda name: _field(words_of(name)), (each for each in images if each not in taken))
    users = Counter(_field(words_of(image)) for image in taken)
    paired = {}
    for mask, image in exact.items():
        field = _field(words_of(image))
        paired[mask] = _other_channels(image, spare[field] if users[field] == 1 else ())

    for with_folders in True, False:
        taken = {image for own in paired.values() for image in own.values()}
        left = [image for image in images if image not in taken]
        paired = _with_further_words(masks, left, with_folders) | paired

    if all(len(own) == 1 for own in paired.values()):
        return {mask: {"": image} for mask, own in paired.items() for image in own.values()}
    return paired


def paired_files(masks: Collection[str], images: Mapping[str, File]) -> dict[str, dict[str, File]]:
    """`pair_images`, for images that are given by their names."""
    return {
        mask: {channel: images[name] for channel, name in own.items()}
        for mask, own in pair_images(masks, images).items()
    }


def not_among(own: Collection[Path], others: Collection[Path]) -> set[Path]:
    """Those of `others` that are not `own`, where a folder or pattern takes in files of both.

    Such files belong to the narrower of the two, as masks in a subfolder of the raw images do.
    """
    mine, theirs = ({path.resolve() for path in each} for each in (own, others))
    return theirs if theirs < mine else theirs - mine
