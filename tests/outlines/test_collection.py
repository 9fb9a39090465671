import warnings

import numpy as np
import pytest

import napari_elastic_shapes as es

from helpers import SQUARE, cell_image, circle, label_image


def sorted_anew(outlines):
    outlines.table = outlines.table.sort_values("area")


def sorted_and_reindexed(outlines):
    outlines.table = outlines.table.sort_values("area").reset_index(drop=True)


def sorted_in_place(outlines):
    with warnings.catch_warnings(action="ignore"):  # pandas is retiring it
        outlines.table.sort_values("area", inplace=True, ignore_index=True)


def converted_and_merged(outlines):
    table = outlines.table.assign(area=outlines.table["area"] / 4)
    outlines.table = table[["label"]][::-1].merge(table)


def relabelled_and_sorted(outlines):
    outlines.table["own"] = outlines.table["label"]
    outlines.table["label"] = outlines.table["label"].to_numpy()[::-1]
    outlines.table = outlines.table.sort_values("label", ignore_index=True)


@pytest.mark.parametrize(
    "change",
    [
        sorted_anew,
        sorted_and_reindexed,
        sorted_in_place,
        converted_and_merged,
        relabelled_and_sorted,
    ],
)
@pytest.mark.parametrize("name", ["o.zip", "o.geojson", "o.csv"])
def test_outlines_follow_their_rows(rng, tmp_path, change, name):
    labels = cell_image(rng)
    outlines = es.extract_outlines(labels)
    change(outlines)
    es.write_outlines(outlines, tmp_path / name)
    for each in outlines, outlines[2:7], es.read_outlines(tmp_path / name):
        under = [labels[tuple(outline.mean(axis=0).astype(int))] for outline in each]
        assert under == each.table.get("own", each.table["label"]).tolist()
        assert under != sorted(under)


def test_identical_shapes_follow_their_labels():
    labels = label_image([circle()] * 3)
    outlines = es.extract_outlines(labels)
    outlines.table = outlines.table.sort_values("label", ascending=False, ignore_index=True)
    assert outlines[0].mean(axis=0) == pytest.approx([30, 150], abs=0.5)


def test_new_labels_and_columns_move_nothing(rng):
    outlines = es.extract_outlines(cell_image(rng))
    first = outlines[0]
    outlines.table = outlines.table.assign(label=np.arange(12, 0, -1), note="x")
    assert outlines[0] is first


def test_a_table_with_other_rows_is_not_paired_with_the_outlines(rng, tmp_path):
    outlines = es.extract_outlines(cell_image(rng))
    outlines.table = outlines.table[3:]
    with pytest.raises(es.InputError, match=r"lost or gained rows.*outlines\[mask\]"):
        es.write_outlines(outlines, tmp_path / "o.zip")
    with pytest.raises(es.InputError, match="lost or gained rows"):
        outlines[:2]


def test_outlines_of_plain_arrays():
    outlines = es.Outlines([SQUARE * 2, [[0, 0], [0, 4], [3, 0]]])
    assert outlines.table[["label", "area", "perimeter"]].values.tolist() == [[1, 4, 8], [2, 6, 12]]
    assert len(es.Outlines(outlines)) == 2
    assert len(es.Outlines()) == 0
    with pytest.raises(es.InputError, match="several outlines"):
        es.Outlines(SQUARE)
    with pytest.raises(es.InputError, match="Outline 1 has fewer than 3"):
        es.Outlines([SQUARE, SQUARE[:2]])


@pytest.mark.parametrize("crop", [np.s_[:60], np.s_[:60, :180], np.s_[:119, :359]])
def test_images_of_different_sizes_are_frames_and_no_pyramid(rng, crop):
    first, second = cell_image(rng), cell_image(rng)[crop]
    for images in [first, second], [second, first], [first, second, first]:
        table = es.extract_outlines(images).table
        for frame, image in enumerate(images):
            expected = es.extract_outlines(image).table["area"].tolist()
            assert table["area"][table["frame"] == frame].tolist() == expected


def test_pyramids_of_stacks_are_read_once(rng):
    stack = np.stack([cell_image(rng)] * 4)
    levels = [stack, stack[:, 1::2, 1::2], stack[::2, ::4, ::4]]
    assert es.extract_outlines(levels).table.equals(es.extract_outlines(stack).table)
    with pytest.raises(es.InputError, match=r"not a pyramid.*Study\.from_labels"):
        es.extract_outlines([stack, stack[:, :60]])
