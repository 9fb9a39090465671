"""What an edit costs in a small and a large study, and early and late in a long history."""

import time

import numpy as np

import napari_elastic_shapes as es

import common

SIDE = 40
BOX = np.array([[-9, -9], [-9, 9], [9, 9], [9, -9]])


def study_of(count):
    """Synthetic: discs in one image, 60 in a row."""
    disc = np.hypot(*np.indices((SIDE, SIDE)) - SIDE / 2) < 14
    numbers = np.arange(1, count + 1).reshape(-1, 60)
    study = es.Study.from_labels({"a": np.kron(numbers, disc).astype(np.int32)})
    study.table  # noqa: B018  # as after a first look at it
    return study


def middle(label):
    return (np.array(divmod(label - 1, 60)) + 0.5) * SIDE


def paint(study, label):
    row, column = middle(label).astype(int)
    study.paint("a", np.s_[row - 2 : row + 2, column : column + 18], label)


EDITS = {
    "`exclude`": lambda study, label: study.exclude(label),
    "`edit`": lambda study, label: study.edit(label, BOX + middle(label)),
    "`draw`": lambda study, label: study.draw("a", BOX / 4 + middle(label) + SIDE / 2),
    "`cut`": lambda study, label: study.cut(label, middle(label) + np.array([[-19, 1], [19, 2]])),
    "`join`": lambda study, label: study.join([label, label + 1]),
    "`paint`": paint,
}


def milliseconds(edit, study, labels):
    times = []
    for label in labels:
        start = time.perf_counter()
        edit(study, label)
        times.append(time.perf_counter() - start)
    return 1e3 * np.array(times)


def main():
    common.describe_machine()
    common.heading("An edit, ms: median of 50", "Edit", "300 cells", "3,000 cells", "Ratio")
    for name, edit in EDITS.items():
        small, large = (
            np.median(milliseconds(edit, study_of(count), range(1, 101, 2)))
            for count in (300, 3000)
        )
        common.row(name, f"{small:.3f}", f"{large:.3f}", f"{large / small:.2f}")

    common.heading("A history of `edit`, ms each", "First 200", "Last 200 of 2,000", "Ratio")
    times = milliseconds(EDITS["`edit`"], study_of(300), np.arange(2000) % 300 + 1)
    first, last = np.median(times[:200]), np.median(times[-200:])
    common.row(f"{first:.3f}", f"{last:.3f}", f"{last / first:.2f}")
    print(f"\n200 edits take {times[:200].sum() / 1e3:.3f} s, and 2,000 {times.sum() / 1e3:.3f} s.")


if __name__ == "__main__":
    main()
