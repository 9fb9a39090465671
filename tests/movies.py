"""Synthetic time-lapses whose tracks are known."""

import numpy as np
import tifffile
from skimage.draw import ellipse

FRAMES, BORN = 8, 4
WALKER, BLINKER, MOTHER, DAUGHTERS = 1, 2, 3, (4, 5)
MISSING = 3  # the frame that lacks the blinker
LEFT, RIGHT, MERGED = 1, 2, slice(3, 6)


def family():
    """The labels are the tracks. One cell walks by (3, 4) a frame, one blinks and one divides."""
    movie = np.zeros((FRAMES, 130, 200), np.uint16)
    for frame, plane in enumerate(movie):
        plane[ellipse(20 + 3 * frame, 25 + 4 * frame, 10, 13)] = WALKER
        if frame != MISSING:
            plane[ellipse(30, 150 + frame, 13, 11)] = BLINKER
        if frame < BORN:
            plane[ellipse(95, 100, 12, 17 + frame)] = MOTHER
        else:
            for label, side in zip(DAUGHTERS, (-1, 1), strict=True):
                plane[ellipse(95, 100 + side * (8 + frame), 11, 11)] = label
    return movie


def neighbours():
    """(labels, true labels). Two cells drift along, touch, and are one object for three frames."""
    truth = np.zeros((9, 120, 200), np.uint16)
    for frame, plane in enumerate(truth):
        half_gap = 10 if MERGED.start <= frame < MERGED.stop else 14
        plane[ellipse(30 + frame, 60 - half_gap, 15, 12)] = LEFT
        plane[ellipse(30 + frame, 60 + half_gap, 14, 12)] = RIGHT
        for label in range(3, 7):
            plane[ellipse(90, 40 * label - 85 + frame, 14, 10 + label % 3)] = label
    labels = truth.copy()
    labels[MERGED][labels[MERGED] == RIGHT] = LEFT
    return labels, truth


def shuffled(movie, rng):
    """With other numbers in each frame."""
    numbers = [np.append(0, rng.permutation(2 * int(movie.max())) + 1) for _ in movie]
    return np.stack([new[plane] for new, plane in zip(numbers, movie, strict=True)]).astype("u2")


def lineage(table, labels, truth):
    """For each track of a table of cells: its true labels, its frames, and its parent's labels."""
    cells = zip(table["frame"], table["label"], strict=True)
    table = table.assign(true=[int(truth[t][labels[t] == label][0]) for t, label in cells])
    names = {track: tuple(own.unique().tolist()) for track, own in table.groupby("track")["true"]}
    return sorted(
        (names[track], own["frame"].tolist(), names.get(own["parent"].iloc[0], ()))
        for track, own in table.sort_values("frame").groupby("track")
    )


FAMILY = [
    ((WALKER,), [0, 1, 2, 3, 4, 5, 6, 7], ()),
    ((BLINKER,), [0, 1, 2, 4, 5, 6, 7], ()),
    ((MOTHER,), [0, 1, 2, 3], ()),
    *(((daughter,), [4, 5, 6, 7], (MOTHER,)) for daughter in DAUGHTERS),
]


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


def write_frames(folder, movie):
    """Named as in the Cell Tracking Challenge."""
    folder.mkdir(parents=True, exist_ok=True)
    for frame, plane in enumerate(movie):
        tifffile.imwrite(folder / f"mask{frame:03}.tif", plane)
    return folder
