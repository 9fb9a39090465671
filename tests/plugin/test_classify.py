import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

import napari_elastic_shapes as es

from helpers import blob, label_image, star


@pytest.fixture
def classify(app, rng):
    shapes = [star(3 + 2 * (k % 2), count=150) + blob(rng) / 8 for k in range(12)]
    app.viewer.add_labels(label_image(shapes), name="cells")
    return app.run("Classify cells")


def click(app, label):
    app.viewer.fit_to_view()
    app.drag(30 + 60 * np.array(divmod(label - 1, 6)))


def rename(app, widget, position, name):
    field = widget.classes.fields[position].native
    field.selectAll()
    app.qtbot.keyClicks(field, name)
    app.key(Qt.Key.Key_Return, on=field)


def test_a_few_clicks_classify_all(app, classify, tmp_path, monkeypatch):
    shapes = app.viewer.layers["cells outlines"]
    app.press(classify.classes.buttons[0])
    assert "No cell is selected" in classify.status.message.text()
    rename(app, classify, 0, "three")
    for label, key in (1, "1"), (2, "2"):
        click(app, label)
        app.key(key)
    rename(app, classify, 1, "five")
    assert shapes.features["class"].tolist() == ["three", "five"] * 6
    assert len(np.unique(shapes.face_color[2:], axis=0)) == 2
    assert shapes.mode == "pan_zoom"

    app.press(classify.buttons["Least certain"])
    for _ in range(6):
        (label,) = app.selected()
        assert label == shapes.features["label"][shapes.features["confidence"].idxmin()]
        app.key("1" if label % 2 else "2")
    assert "Accuracy 100% on 8 examples" in classify.accuracy.text()
    shown = classify.outcome()
    assert shown.table.equals(app.study.classify().table)

    path = app.save_with(
        classify.buttons["Save classifier…"], tmp_path / "c.elclassifier", monkeypatch
    )
    assert es.read_classifier(path).predict([14 * star(5)]).tolist() == ["five"]
    while app.study.undo():
        pass
    app.settle()
    assert "class" not in shapes.features
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    app.press(classify.buttons["Apply…"])
    assert shapes.features["class"].tolist() == ["three", "five"] * 6


def test_the_classes_follow_the_cells(app, classify):
    app.study.mark([1, 3], "three")
    app.study.mark([2, 4], "five")
    app.settle()
    assert sorted(field.value for field in classify.classes.fields[:2]) == ["five", "three"]
    app.study.edit(5, 14 * star(5) + [30, 270])
    app.study.exclude(6)
    app.study.delete(7)
    app.settle()
    features = app.viewer.layers["cells outlines"].features.set_index("label")
    assert features["class"][[5, 6]].tolist() == ["five", ""]
    rename(app, classify, 0, classify.classes.names[1])
    assert "a name of its own" in classify.status.message.text()


def test_digits_are_naparis_while_the_tab_is_hidden(app, classify):
    app.open("Curate outlines")
    click(app, 1)
    app.key("1")
    assert "example_of" not in app.study.table


def test_the_classes_keep_their_keys_in_a_saved_study(app, classify, tmp_path):
    for position, name in enumerate(["round", "long"]):
        rename(app, classify, position, name)
        app.study.mark(position + 1, name)
    app.study.save(tmp_path / "s.elshapes")
    rename(app, classify, 0, "other")
    app.study.save(tmp_path / "later.elshapes")
    app.resume(tmp_path / "s.elshapes")
    assert [field.value for field in classify.classes.fields[:2]] == ["round", "long"]
