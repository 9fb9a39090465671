import numpy as np
import pytest
import tifffile

import napari_elastic_shapes as es

from helpers import cell_image


@pytest.fixture
def stack(rng):
    return np.stack([cell_image(rng, 2) for _ in range(5)]).astype(np.uint16)


def agree(outlines, expected):
    np.testing.assert_allclose(np.concatenate(list(outlines)), np.concatenate(list(expected)), 1e-6)
    assert outlines.table["frame"].tolist() == expected.table["frame"].tolist()


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "zstd", "packbits"])
def test_compressions(stack, tmp_path, compression):
    tifffile.imwrite(tmp_path / "a.tif", stack, compression=compression, byteorder=">")
    agree(es.read_outlines(tmp_path / "a.tif"), es.extract_outlines(stack))


def test_pixel_size_and_axes(stack, tmp_path):
    path, expected = tmp_path / "a.tif", es.extract_outlines(stack, (0.5, 0.25))
    tifffile.imwrite(
        path, stack, imagej=True, resolution=(4, 2), metadata={"unit": "um", "axes": "TYX"}
    )
    agree(es.read_outlines(path), expected)
    sizes = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.5}
    tifffile.imwrite(
        path, np.stack([stack, stack * 0]), ome=True, metadata={"axes": "ZTYX", **sizes}
    )
    agree(es.read_outlines(path), expected)
    assert set(es.read_outlines(path).table["unit"]) == {"µm"}
    agree(es.read_outlines(path, spacing=1), es.extract_outlines(stack))
    tifffile.imwrite(path, stack, resolution=(72, 72), resolutionunit="inch")
    agree(es.read_outlines(path), es.extract_outlines(stack))


def test_stacks_written_page_by_page_or_mistaken_for_colour(stack, tmp_path):
    for plane in stack:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    agree(es.read_outlines(tmp_path / "a.tif"), es.extract_outlines(stack))
    tifffile.imwrite(tmp_path / "b.tif", stack[:3], photometric="rgb", planarconfig="separate")
    agree(es.read_outlines(tmp_path / "b.tif"), es.extract_outlines(stack[:3]))


@pytest.mark.parametrize(
    "options", [{}, {"compression": "lzw"}, {"imagej": True}, {"ome": True}, {"metadata": None}]
)
def test_a_truncated_stack_is_never_read_in_part(stack, tmp_path, rng, options):
    path = tmp_path / "cut.tif"
    tifffile.imwrite(path, stack, **options)
    whole = path.read_bytes()
    for size in rng.integers(0, len(whole) - 1500, 25):
        path.write_bytes(whole[:size])
        with pytest.raises(es.InputError, match=r"cut\.tif"):
            es.read_outlines(path)


def test_npy_and_pickles(stack, tmp_path):
    np.save(tmp_path / "a.npy", stack)
    agree(es.read_outlines(tmp_path / "a.npy"), es.extract_outlines(stack))

    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    for name in "b_seg.npy", "renamed.npy":
        np.save(tmp_path / name, {"masks": Trap()}, allow_pickle=True)
        with pytest.raises(es.InputError, match=r"pickle.*--save_png"):
            es.read_outlines(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.filterwarnings("ignore:.*(channel|binary mask)")
@pytest.mark.parametrize("folder", ["neubias_labels", "timelapse"])
def test_every_public_label_is_read_or_skipped(data, folder):
    for path in (data / folder).glob("*.tif"):
        image, outlines = tifffile.imread(path), es.read_outlines(path)
        planes = image.reshape(-1, *image.shape[-2:])
        assert len(outlines) + len(outlines.skipped) == sum(
            len(np.unique(p[p > 0])) for p in planes
        )
