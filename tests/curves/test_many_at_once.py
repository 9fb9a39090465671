"""The kernels that work on many cells at once, each against another library."""

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.spatial.distance import pdist
from skimage.measure import euler_number, find_contours, label

from napari_elastic_shapes.curves.kernels import pixels as kernels
from napari_elastic_shapes.curves.polygons import Polygons
from napari_elastic_shapes.outlines.pixels import Pixels, PixelSets, objects_in
from napari_elastic_shapes.outlines.region import all_traced
from napari_elastic_shapes.outlines.traces import compact

from helpers import SQUARE, blob


@pytest.fixture
def masks(rng):
    """Ragged, with holes, loose pieces and pixels that meet at corners."""
    fields = (ndimage.gaussian_filter(rng.normal(size=(17, 23)), each) for each in [0.5, 1.5] * 40)
    return [field > 0 for field in fields]


@pytest.fixture
def shapes(rng):
    blobs = [
        rng.uniform(1, 50) * blob(rng, rng.integers(5, 90))[:: rng.choice([1, -1])]
        for _ in range(40)
    ]
    return [SQUARE * [2, 5], *(each + rng.normal(0, 100, 2) for each in blobs)]


def test_objects_have_the_pixels_of_their_labels(rng):
    plane = rng.choice([0, 3, 7, 2**40], (9, 14))
    for number, pixels in objects_in(plane).items():
        found = np.zeros(plane.shape, bool)
        found[pixels.box] = pixels.mask()
        assert (found == (plane == number)).all()
    assert list(objects_in(plane)) == [3, 7, 2**40]


def test_traces_are_those_of_marching_squares(masks):
    regions = all_traced([Pixels.of(5, 9, mask) for mask in masks], (99, 99))
    for mask, region in zip(masks, regions, strict=True):
        contours = find_contours(np.pad(mask, 1), 0.5, fully_connected="high")
        areas = np.array([shapely.Polygon(each).area for each in contours])
        largest = [
            each + np.array([4, 8])
            for each, area in zip(contours, areas, strict=True)
            if area == areas.max()
        ]
        own = shapely.LinearRing(region.trace)
        assert any(own.equals(shapely.LinearRing(each)) for each in largest)
        pieces = label(mask, connectivity=2).max()
        assert region.flags["fragmented"] == (pieces > 1)
        assert region.flags["has_holes"] == (pieces > euler_number(mask, 2))


def test_a_trace_loses_no_half_pixel_in_a_vast_image():
    for corner in 2**21, 2**24:
        assert (compact(SQUARE + corner + 0.5).astype(float) - corner == SQUARE + 0.5).all()


def test_depths_are_scipys_distance_transform(masks):
    sets, spacing = PixelSets.of([Pixels.of(0, 0, mask) for mask in masks]), np.array([1.7, 1])
    depths = np.empty(sum(mask.sum() for mask in masks))
    kernels.measure_depths(*sets, spacing, sets.room(np.uint8), sets.room(np.int32), depths)
    padded = [np.pad(mask, 1) for mask in masks]
    expected = [
        ndimage.distance_transform_edt(ndimage.binary_fill_holes(mask), spacing)[mask]
        for mask in padded
    ]
    np.testing.assert_allclose(depths, np.concatenate(expected))


def test_interpolation_is_scipys(rng):
    image, points, found = rng.normal(size=(5, 8)), rng.uniform(-2, 10, (2, 300)), np.empty(300)
    kernels.interpolate(image, *points, found)
    expected = ndimage.map_coordinates(image, points, order=1, mode="nearest")
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_sizes_and_hulls_are_shapelys(shapes):
    packed, polygons = Polygons.of(shapes), [shapely.Polygon(each) for each in shapes]
    hulls, convex = packed.hulls(with_depths=True), shapely.convex_hull(polygons)
    np.testing.assert_allclose(np.abs(packed.signed_areas), shapely.area(polygons))
    np.testing.assert_allclose(packed.perimeters, shapely.length(polygons))
    centres = shapely.get_coordinates(shapely.centroid(polygons)) @ [1, 1j]
    np.testing.assert_allclose(packed.moments()[0], centres)
    np.testing.assert_allclose(hulls.areas, shapely.area(convex))
    np.testing.assert_allclose(hulls.perimeters, shapely.length(convex))
    np.testing.assert_allclose(hulls.lengths, [pdist(each).max() for each in shapes])
    for points, hull, width, depth in zip(shapes, convex, hulls.widths, hulls.depths, strict=True):
        sides = np.diff(shapely.get_coordinates(hull) @ [1, 1j])
        across = ((points @ [1, 1j])[:, None] * np.abs(sides) / sides).imag
        assert width == pytest.approx(np.ptp(across, axis=0).min())
        inward = shapely.distance(shapely.points(points), hull.exterior)
        assert depth == pytest.approx(inward.max(), abs=1e-9)


def test_even_steps_and_containment_are_shapelys(shapes, rng):
    packed = Polygons.of(shapes)
    probes = np.array([rng.uniform(each.min(0), each.max(0), (50, 2)) for each in shapes])
    inside = packed.contain(np.arange(len(shapes)), probes @ [1, 1j])
    for row, (points, nodes) in enumerate(zip(shapes, packed.evenly_spaced(17), strict=True)):
        assert (inside[row] == shapely.contains_xy(shapely.Polygon(points), *probes[row].T)).all()
        ring = shapely.LinearRing(points if shapely.LinearRing(points).is_ccw else points[::-1])
        steps = shapely.line_interpolate_point(ring, np.arange(17) / 17, normalized=True)
        np.testing.assert_allclose(nodes, shapely.get_coordinates(steps) @ [1, 1j])
