import tracemalloc

import dask.array
import numpy as np
import pytest
import skimage.data
from skimage.draw import disk, polygon2mask
from skimage.filters import gaussian
from skimage.measure import regionprops

import napari_elastic_shapes as es

from helpers import SQUARE, cell_image, circle, ellipse, label_image, turned


def box(outline):
    return [*outline.min(0), *outline.max(0)]


def same(one, other):
    return len(one) == len(other) and all(map(np.array_equal, one, other))


def test_outlines_lie_on_their_pixels(rng):
    labels = cell_image(rng)
    outlines, raw = es.extract_outlines(labels), es.extract_outlines(labels, pixel_smoothing=0)
    for k, region in enumerate(regionprops(labels)):
        mask = labels == region.label
        assert (polygon2mask(labels.shape, raw[k]) == mask).all()
        assert (polygon2mask(labels.shape, outlines[k]) != mask).sum() < 0.02 * region.area
        assert outlines.table["area"][k] == pytest.approx(region.area, rel=1e-3)
        assert outlines[k].dtype == np.float64


def test_smoothing_removes_the_staircase():
    labels = label_image([circle(), ellipse(1.5), turned(ellipse(1.5), 0.5)], radius=15)
    outlines = es.extract_outlines(labels)
    assert outlines.table["perimeter"][0] == pytest.approx(30 * np.pi, rel=0.01)
    raw = es.extract_outlines(labels, pixel_smoothing=0)
    assert es.distance(*outlines[1:]) < 0.08 < es.distance(*raw[1:])


def test_border_objects():
    labels = np.zeros((30, 30), int)
    labels[:8, 22:], labels[1:9, 1:9] = 1, 2
    outlines = es.extract_outlines(labels)
    assert outlines.table["label"].tolist() == [2]
    assert outlines.skipped.values.tolist() == [[1, 0, "cut by the image border"]]
    kept = es.extract_outlines(labels, keep_border=True, pixel_smoothing=0)
    assert kept.table["on_border"].tolist() == [True, False]
    assert box(kept[0]) == [-0.5, 21.5, 7.5, 29.5]


def test_pieces_holes_corners_neighbours_and_specks():
    labels = np.zeros((40, 60), int)
    labels[2:5, 2:5] = labels[10:20, 2:12] = 2
    labels[2:14, 20:32] = 3
    labels[6:9, 24:27] = 0
    labels[22:27, 20:25] = labels[27:32, 25:30] = 4
    labels[2:12, 40:45], labels[2:12, 45:52] = 5, 6
    labels[35, 5], labels[35, 10:12] = 7, 8
    outlines = es.extract_outlines(labels, pixel_smoothing=0)
    assert [box(outline) for outline in outlines] == [
        [9.5, 1.5, 19.5, 11.5],
        [1.5, 19.5, 13.5, 31.5],
        [21.5, 19.5, 31.5, 29.5],
        [1.5, 39.5, 11.5, 44.5],
        [1.5, 44.5, 11.5, 51.5],
    ]
    flags = outlines.table[["fragmented", "has_holes", "corner_joined"]]
    assert (flags.values == np.eye(5, 3)).all()
    assert outlines.skipped["label"].tolist() == [7, 8]
    assert outlines.skipped["reason"].str.contains("fewer than 5 pixels").all()


def test_thin_and_tiny_objects_can_be_compared(rng):
    labels = np.zeros((400, 12), int)
    for k in range(40):
        labels[10 * k + 1 : 10 * k + 8, 2:9] = (rng.random((7, 7)) < 0.4) * (k + 2)
    labels[:, 10] = 99
    outlines = es.extract_outlines(labels, min_area=1, keep_border=True)
    assert len(outlines) == 41
    assert np.isfinite(es.distance_matrix(outlines, [SQUARE])).all()


def test_huge_label_numbers_cost_no_memory(rng):
    labels = cell_image(rng, 3)
    numbers = np.array([0, 7, 4_000_000_000, 2**63 + 5], np.uint64)
    expected = es.extract_outlines(labels)
    tracemalloc.start()
    outlines = es.extract_outlines(numbers[labels])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outlines.table["label"].tolist() == numbers[1:].tolist()
    assert same(outlines, expected)
    assert peak < 10 * labels.size * 8


@pytest.mark.parametrize("value", [True, np.uint8(1), np.uint8(255), 1.0])
def test_binary_masks_are_split_and_the_user_is_told(rng, value):
    labels = cell_image(rng, 5)
    with pytest.warns(UserWarning, match="binary mask"):
        outlines = es.extract_outlines((labels > 0) * value)
    assert sorted(outlines.table["area"]) == sorted(es.extract_outlines(labels).table["area"])


@pytest.mark.parametrize(
    "form",
    [
        lambda image: image.astype(np.float32),
        lambda image: image.astype(">u2"),
        lambda image: image[..., None],
        lambda image: image.tolist(),
        lambda image: [image, image[::2, ::2]],
        lambda image: dask.array.from_array(image, chunks=50),
    ],
)
def test_other_forms_of_one_image(rng, form):
    labels = cell_image(rng, 4)
    assert same(es.extract_outlines(form(labels)), es.extract_outlines(labels))


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (skimage.data.camera(), "photograph"),
        (skimage.data.coins(), "photograph"),
        (skimage.data.astronaut(), "RGB"),
        (np.linspace(0, 1, 100).reshape(10, 10), "probability map"),
        ((gaussian(np.eye(60), 5) * 3000).astype(np.uint8), "probability map"),
        (-np.eye(9, dtype=int), "negative"),
        (np.full((9, 9), np.nan), "NaN"),
        (np.arange(5), "shape"),
        ("cells.tif", "shape"),
    ],
)
def test_images_that_are_not_labels(image, cause):
    with pytest.raises(es.InputError, match=cause):
        es.extract_outlines(image)


def test_unequal_pixel_sizes():
    squashed = label_image([ellipse(0.5)], radius=26)
    outlines = es.extract_outlines(squashed, spacing=(0.5, 0.25))
    np.testing.assert_allclose(box(outlines[0]), [8.5, 1, 21.5, 14], atol=0.3)
    assert es.distance(outlines[0], circle()) < 0.08
    for bad in (0, 1), (1, 2, 3), "fine":
        with pytest.raises(es.InputError, match="spacing"):
            es.extract_outlines(squashed, spacing=bad)


def test_stacks_are_read_a_plane_at_a_time():
    stack = np.zeros((2, 3, 40, 40), int)
    for t, z in np.ndindex(2, 3):
        stack[t, z][disk((20, 20), 5 + 3 * t + z)] = 9

    class Lazy:
        shape = stack.shape

        def __getitem__(self, place):
            assert stack[place].ndim == 2
            return stack[place]

    table = es.extract_outlines(Lazy()).table
    assert table[["frame", "slice"]].values.tolist() == list(map(list, np.ndindex(2, 3)))
    np.testing.assert_allclose(table["area"], (stack > 0).sum((2, 3)).ravel(), rtol=1e-3)
    assert es.extract_outlines(stack[0]).table["frame"].tolist() == [0, 1, 2]


def test_25000_cells():
    numbers = np.arange(1, 25_001).reshape(125, 200)
    outlines = es.extract_outlines(np.kron(numbers, np.pad(np.ones((4, 5), int), 1)))
    assert outlines.table["label"].tolist() == numbers.ravel().tolist()
    np.testing.assert_allclose(outlines[-1] - outlines[0], [[124 * 6, 199 * 7]] * 18)


def test_empty_image_and_subsets(rng):
    empty = es.extract_outlines(np.zeros((9, 9), int))
    assert len(empty) == 0
    assert {"label", "frame", "area", "perimeter"} < set(empty.table)
    assert list(empty.skipped) == ["label", "frame", "reason"]
    outlines = es.extract_outlines(cell_image(rng, 5))
    subset = outlines[outlines.table["label"] > 3]
    assert subset.table["label"].tolist() == [4, 5]
    assert same(subset, [outlines[3], outlines[4]])
