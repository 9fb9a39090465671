import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis import survey
from napari_elastic_shapes.pairwise import live_distances
from napari_elastic_shapes.plugin.widgets import analysis, curate
from napari_elastic_shapes.study.derived import distances

from helpers import blob, cell_image, shown_matrix


@pytest.fixture
def many(app, rng, monkeypatch):
    """More cells than get a full matrix."""
    for module in survey, live_distances, distances, analysis:
        monkeypatch.setattr(module, "EXACT_UP_TO", 50)
    return app.viewer.add_labels(cell_image(rng, 90))


def test_curation_without_a_matrix(app, many, tmp_path):
    widget = app.run("Curate outlines", mode="unusual shapes first")
    assert app.study.distances.matrix is None
    assert "approximate" in widget.status.message.text()
    many.brush_size = 14
    many.paint((30, 48), 1)
    app.settle()
    matrix = es.distance_matrix(es.extract_outlines(many.data))
    scores = distances.outlier_scores(app.study.document, app.study.distances)
    np.testing.assert_allclose(list(scores.values()), es.outlier_scores(matrix), rtol=0.02)
    assert (
        app.study.cell(widget.queue.cells.keys[0]).label == es.outlier_scores(matrix).argmax() + 1
    )

    app.study.save(tmp_path / "s.elshapes")
    again = es.Study.open(tmp_path / "s.elshapes")
    saved = distances.outlier_scores(again.document, again.distances)
    assert list(saved.values()) == list(scores.values())

    app.study.select([app.study.document.find(5)])
    widget.mode.value = curate.SIMILAR
    app.settle()
    assert list(widget.queue.cells.values.values()) == sorted(matrix[4])
    assert (shown_matrix(app.run("Distance matrix"))[0] == matrix).all()


def test_analysis_without_a_matrix(app, many):
    widget = app.run("Shape analysis")
    assert app.study.distances is None
    assert "approximate" in widget.answer.plain_text
    assert widget.analysis.survey.map.coordinates.shape == (90, 2)


def test_browsing_a_matrix_on_disk(app, rng, tmp_path, monkeypatch):
    path = tmp_path / "d.zarr"
    whole = es.distance_matrix([blob(rng, 20) for _ in range(700)], metric="rigid", output=path)[:]
    (path / "c/9/0").unlink()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
    widget = app.open("Distance matrix")
    app.press(widget.open_button)
    model = widget.table.model()
    assert model.matrix._tile.cache_info().misses < 11**2
    assert model.rowCount() == 700
    assert model.index(699, 130).data() == f"{whole[699, 130]:.3f}"
    assert model.index(580, 3).data() is None
    rows, names, _ = model.block(np.array([5]), np.arange(60, 70))
    assert (next(rows).tolist(), names) == (whole[5, 60:70].tolist(), ["6"])
    app.click_item(widget.table, 699, 130)
    assert not widget.status.is_error
