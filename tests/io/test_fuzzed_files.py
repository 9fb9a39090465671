"""Whatever is done to a file, reading it gives cells or an InputError that explains itself.

ELASTIC_SHAPES_FUZZ sets the number of rounds for each format, for a longer search.
"""

import json
import os
import re
import warnings

import annotated
import numpy as np
import pytest

import napari_elastic_shapes as es

ROUNDS = int(os.environ.get("ELASTIC_SHAPES_FUZZ", 25))
TEXTS = ["coco_masks", "labelme_masks", "via_2", "via_3", "via_csv", "yolo", "imod", "tps"]
ODD_VALUES = [None, True, -1, 0, 0.5, 2**40, 1e300, "", "x", [], [[]], {}, [1], {"a": 1}]
ODD_WORDS = [b"", b"-1", b"0", b"1e99", b"nan", b"99999999999", b"x", b"\n", b'"', b","]


def with_odd_value(node, rng):
    """The JSON, with one value replaced or removed."""
    if not isinstance(node, list | dict) or not node or rng.random() < 0.15:
        return ODD_VALUES[rng.integers(len(ODD_VALUES))]
    key = list(node)[rng.integers(len(node))] if isinstance(node, dict) else rng.integers(len(node))
    if rng.random() < 0.1:
        del node[key]
    else:
        node[key] = with_odd_value(node[key], rng)
    return node


def changed(content, suffix, rng):
    choice, at = rng.integers(4), rng.integers(len(content))
    if choice == 0:
        return content[:at] + rng.bytes(rng.integers(3)) + content[at + rng.integers(3) :]
    if choice == 1 and suffix == ".json":
        return json.dumps(with_odd_value(json.loads(content), rng)).encode()
    if choice == 1:  # the headers of binary files are at their ends
        at = rng.integers(-600, 600) % len(content)
        return content[:at] + rng.bytes(1) + content[at + 1 :]
    if choice == 2 and (words := list(re.finditer(rb"[\w.]+", content))):
        word, odd = words[rng.integers(len(words))], ODD_WORDS[rng.integers(len(ODD_WORDS))]
        odd = odd if suffix in (".json", ".txt", ".csv", ".tps") else odd.ljust(99)[: len(word[0])]
        return content[: word.start()] + odd + content[word.end() :]
    return content[:at] if rng.random() < 0.3 else content[:at] + content[rng.integers(at + 1) :]


def ome_set(folder):
    return annotated.ome_set(folder, [[annotated.LABELS] * 2], "zlib")


@pytest.mark.parametrize("name", [*TEXTS, "geoparquet", "npz", "overlay", "ome_set"])
def test_a_changed_file(tmp_path, name):
    path = ome_set(tmp_path) if name == "ome_set" else getattr(annotated, name)(tmp_path)
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(ROUNDS):
        path.write_bytes(changed(content, path.suffix, rng))
        cause = None
        try:
            with warnings.catch_warnings(action="ignore"):
                assert np.isfinite(es.read_outlines(path).table["area"]).all()
        except es.InputError as error:
            cause = error.__cause__
        # A text file has no decoder that could fail, so any such error would be our own.
        assert name not in TEXTS or cause is None, path.read_bytes()
