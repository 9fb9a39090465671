"""Which files belong to one field, by their names."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import TypeVar

from ..finding import (
    CELL_WORD,
    CHANNEL_WORD,
    NUCLEUS_WORD,
    ROLE_WORD,
    field_name,
    words_of,
)

MOST_FURTHER_WORDS = 4  # in the name of a channel's file
# As the Cell Tracking Challenge names its files.
_FRAME_NUMBER = re.compile(r"(?:t|man_seg|man_track)?(\d+)")

Words = tuple[str, ...]
Paired = dict[str, dict[str, str]]  # by mask and then by channel, the name of an image
File = TypeVar("File")


def _without(*patterns: re.Pattern[str]) -> Callable[[Words], Words]:
    return lambda words: tuple(
        word for word in words if not any(pattern.fullmatch(word) for pattern in patterns)
    )


_bare = _without(CELL_WORD, NUCLEUS_WORD, ROLE_WORD)
_field = _without(CHANNEL_WORD, ROLE_WORD)


def _alone(key: Callable[[str], Words], names: Iterable[str]) -> dict[Words, str]:
    """The names that share their key with no other."""
    named = defaultdict(list)
    for name in names:
        named[key(name)].append(name)
    return {words: alike[0] for words, alike in named.items() if len(alike) == 1}


def _folders(*names: str) -> set[str]:
    return {folder for name in names for folder in field_name(name)[:-1]}


def _agreeing(masks: Iterable[str], others: Iterable[str]) -> Callable[[str, str], bool]:
    """Whether a mask and another file agree in the folders that both kinds have, such as "drug"."""
    shared = _folders(*masks) & _folders(*others)
    return lambda mask, other: _folders(mask) & shared == _folders(other) & shared


def with_shared_folders(paths: Mapping[str, Path | None], others: Iterable[str]) -> dict[str, str]:
    """Short names leave out the folders that all files share. Put back those that `others` have.

    Returns the short name for each longer one.
    """
    theirs, names = _folders(*others), {}
    for name, path in paths.items():
        above = path.absolute().parts[: -len(PurePosixPath(name).parts)] if path else ()
        names["/".join([*(each for each in above[-2:] if each.casefold() in theirs), name])] = name
    return names


def _frame_number(name: str) -> Words:
    *folders, own = field_name(name)
    found = _FRAME_NUMBER.fullmatch(own)
    return (*folders, found[1] if found else own)


def _ending(names: Collection[str], others: Collection[str]) -> Words:
    """The last word of all `names`, if it is one that tells them from the others: "cellpose"."""
    endings = {words_of(name)[-1:] for name in names}
    theirs = {word for name in others for word in words_of(name)}
    ending = endings.pop() if len(endings) == 1 else ()
    return ending if ending and ending[0].isalpha() and ending[0] not in theirs else ()


def pair_by_name(masks: Collection[str], others: Collection[str], loosely: bool) -> dict[str, str]:
    """The one of `others` for each mask that has exactly one: by folders and name, or by name.

    `loosely` also pairs names that differ in a word such as "nuclei" or "w1", or in the ending
    that all names on one side have.
    """
    keys: list[Callable[[str], Words]] = [field_name, lambda name: field_name(name)[-1:]]
    keys.append(_frame_number)
    if loosely:
        keys += [lambda name: _bare(words_of(name)), lambda name: _bare(words_of(name, False))]
        endings = {*_ending(masks, others), *_ending(others, masks)}
        keys.append(lambda name: tuple(w for w in _bare(words_of(name)) if w not in endings))
        keys.append(lambda name: _field(words_of(name)))
    paired: dict[str, str] = {}
    agree = _agreeing(masks, others)
    for key in keys:
        theirs, taken = _alone(key, others), set(paired.values())
        for words, mask in _alone(key, masks).items():
            if words in theirs and theirs[words] not in taken and agree(mask, theirs[words]):
                paired.setdefault(mask, theirs[words])
    return paired


def _shortened(words: Words) -> Iterator[tuple[Words, Words]]:
    """Each way to take out a run of words, the shortest first: what is left, and the run."""
    for count in range(min(len(words), MOST_FURTHER_WORDS) + 1):
        for start in reversed(range(len(words) - count + 1)):
            yield words[:start] + words[start + count :], words[start : start + count]


def _with_further_words(
    masks: Collection[str],
    images: Collection[str],
    with_folders: bool,
    agree: Callable[[str, str], bool],
) -> Paired:
    """The images whose names are a mask's and more, by that further part."""
    by_words = _alone(lambda name: _field(words_of(name, with_folders)), masks)
    by_words |= _alone(lambda name: _bare(words_of(name, with_folders)), masks)
    if _ending(masks, images):
        by_words |= _alone(lambda name: words_of(name, with_folders)[:-1], masks)
    by_words.pop((), None)
    found = defaultdict(list)
    for image in images:
        for rest, further in _shortened(words_of(image, with_folders)):
            if rest in by_words and agree(by_words[rest], image):
                found[by_words[rest]].append((further, image))
                break
    endings = [further for own in found.values() for further, _ in own]
    in_all = set.intersection(*map(set, endings)) if len(set(endings)) > 1 else set()
    return {
        mask: {"_".join(w for w in further if w not in in_all): image for further, image in own}
        for mask, own in found.items()
        if len(dict(own)) == len(own)
    }


def _stems(name: str) -> Iterator[tuple[tuple[int, Words], str]]:
    """For each word that could name a channel: its place with the other words, and that word."""
    words = words_of(name)
    for at, word in enumerate(words):
        if word.isalpha() or CHANNEL_WORD.fullmatch(word):
            yield (at, words[:at] + words[at + 1 :]), word


def _with_other_channels(exact: Mapping[str, str], images: Iterable[str]) -> Paired:
    """A mask may be named after one channel, as `xy1_w1_masks.tif` is. The others go with it."""
    alike: dict[tuple[int, Words], dict[str, str]] = defaultdict(dict)
    for image in images:
        for stem, word in _stems(image):
            alike[stem][word] = image
    taken, paired = set(exact.values()), {}
    for mask, image in exact.items():
        groups = [alike[stem] for stem, word in _stems(image) if CHANNEL_WORD.fullmatch(word)]
        own = [each for each in groups if taken.intersection(each.values()) == {image}]
        paired[mask] = dict(sorted(max(own, key=len, default={"": image}).items()))
    return paired


def pair_images(masks: Collection[str], images: Collection[str]) -> Paired:
    """Each mask's images, by the part of the name that tells its channel; "" if there is none."""
    paired = _with_other_channels(pair_by_name(masks, images, loosely=False), images)
    agree = _agreeing(masks, images)
    for with_folders in True, False:
        taken = {image for own in paired.values() for image in own.values()}
        left = [image for image in images if image not in taken]
        paired = _with_further_words(masks, left, with_folders, agree) | paired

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
