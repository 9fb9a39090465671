import pytest
from segmentation_errors import field

import napari_elastic_shapes as es


@pytest.fixture
def made(rng):
    return field(rng)


@pytest.fixture
def labels(made):
    return made[0]


@pytest.fixture
def truth(made):
    return made[1]


@pytest.fixture
def study(made):
    return es.Study.from_labels({"a": made[0]}, {"a": made[2]})
