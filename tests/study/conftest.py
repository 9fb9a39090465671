import pytest

import napari_elastic_shapes as es

from helpers import cell_image


@pytest.fixture
def labels(rng):
    """12 cells, 60 pixels apart in rows of 6."""
    return cell_image(rng)


@pytest.fixture
def study(labels):
    return es.Study.from_labels({"a": labels})
