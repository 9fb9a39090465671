import numpy as np
import pytest
from segmentation_errors import ON_BORDER, SPECKS, WHOLE, best_overlaps, untidy_field

import napari_elastic_shapes as es
from napari_elastic_shapes.curation.by_size import usual_area


@pytest.fixture
def untidy(rng):
    labels, truth = untidy_field(rng)
    return es.Study.from_labels({"field": labels}), truth


def test_the_usual_area_is_that_of_cells_among_many_specks_and_a_giant():
    assert usual_area(np.array([*[10] * 200, *[490, 500, 510] * 7, 90_000])) == 500


def test_debris_is_one_group(untidy):
    study, _ = untidy
    assert sorted(map(int, study.debris())) == list(SPECKS)
    study.exclude(study.debris())
    assert study.debris() == []
    assert not study.queue()["label"].isin(SPECKS).any()
    assert (study.queue()["reason"] == "like others that were wrong").mean() < 0.2
    study.undo()
    assert len(study.debris()) == len(SPECKS)


def test_a_split_frees_the_whole_cell_of_a_clump_on_the_border(untidy):
    study, truth = untidy
    assert ON_BORDER not in study.queue()["label"].tolist()
    queue = study.queue(border=True).set_index("label")
    assert queue["reason"][ON_BORDER] == "on the border, and may hold whole cells"

    before = len(study.table)
    study.accept(study.suggestions(ON_BORDER)[0])
    assert len(study.table) == before + 1
    assert best_overlaps(np.where(truth == WHOLE, truth, 0), study.labels("field"))[WHOLE] > 0.85
    assert not study.queue(border=True)["reason"].str.contains("on the border").any()


def test_a_single_cell_on_the_border_is_not_queued(rng):
    labels, truth = untidy_field(rng)
    labels[truth == WHOLE] = 0
    queue = es.Study.from_labels({"field": labels}).queue(border=True)
    assert ON_BORDER not in queue["label"].tolist()
