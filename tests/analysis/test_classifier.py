import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import GroupKFold, cross_val_score

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis import kernel_machine
from napari_elastic_shapes.analysis.validation import cross_validated
from napari_elastic_shapes.progress import silent

from helpers import SQUARE, blob, circle, disguised, star, turned, write_cells


def stars(rng, count):
    """With three arms or five, of any size."""
    classes = np.array(["three", "five"] * (count // 2))
    arms = np.where(classes == "three", 3, 5)
    return [disguised(star(each, 0.2, 80) + blob(rng, 80) / 4, rng) for each in arms], classes


def test_it_works_in_scikit_learn(rng):
    outlines, classes = stars(rng, 30)
    classifier = es.ShapeClassifier(seed=3)
    assert clone(classifier).get_params()["seed"] == 3
    with pytest.raises(NotFittedError):
        classifier.predict(outlines)
    assert cross_val_score(classifier, outlines, classes, cv=3).min() == 1
    groups, numbers = np.arange(30) // 10, (classes == "five").astype(int)
    areas = cross_val_score(
        classifier,
        es.Outlines(outlines),
        numbers,
        groups=groups,
        cv=GroupKFold(3),
        scoring="roc_auc",
    )
    assert areas.min() == 1


def test_scikit_learn_is_imported_only_for_it():
    script = "import sys, napari_elastic_shapes; assert 'sklearn' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("ingredient", ["profile", "measures", "elastic"])
def test_each_ingredient_of_shape_sees_shape_and_not_size(rng, ingredient):
    outlines, classes = stars(rng, 24)
    classifier = es.ShapeClassifier(ingredients=[ingredient]).fit(outlines[:14], classes[:14])
    assert classifier.score(outlines[14:], classes[14:]) >= 0.9
    others = [turned(each * [40, -40], 1) for each in outlines[14:]]
    np.testing.assert_allclose(
        classifier.predict_proba(others), classifier.predict_proba(outlines[14:]), atol=0.03
    )


def test_size_counts_and_other_units_are_noticed(rng):
    outlines = [blob(rng, 60, 0.05) * size for size in [10, 15] * 12]
    classifier = es.ShapeClassifier().fit(outlines[:12], [1, 2] * 6)
    assert classifier.predict(outlines[12:]).tolist() == [1, 2] * 6
    with pytest.warns(UserWarning, match="Check the pixel size"):
        classifier.predict([each / 5 for each in outlines])


def test_left_out_errors_are_those_of_refitting(rng):
    points, targets, weights = (
        rng.normal(size=(12, 3)),
        rng.normal(size=(12, 2)),
        rng.uniform(1, 3, 12),
    )
    kernel = np.exp(-cdist(points, points))
    (errors,) = kernel_machine._left_out_errors(kernel, targets, weights, [0.2])
    for row in range(12):
        rest = np.delete(np.arange(12), row)
        fit = KernelRidge(0.2, kernel="precomputed")
        fit.fit(kernel[np.ix_(rest, rest)], targets[rest], sample_weight=weights[rest])
        np.testing.assert_allclose(
            errors[row], targets[row] - fit.predict(kernel[[row]][:, rest])[0]
        )


def test_many_examples_come_close_to_the_true_probabilities(rng, monkeypatch):
    monkeypatch.setattr(kernel_machine, "MOST_TUNED", 300)
    monkeypatch.setattr(kernel_machine, "MOST_CENTRES", 100)
    codes = np.arange(5000) % 2
    rows = rng.normal(size=(5000, 2)) + np.outer(2 * codes - 1, [1, 0])
    machine = kernel_machine.fit_machine(rows, codes, [np.ones(2)], False, 0)
    assert len(machine.centres) == 100
    truth = 1 / (1 + np.exp(-2 * rows[:, 0]))
    assert np.abs(machine.probabilities(rows)[:, 1] - truth).mean() < 0.05


def test_odd_examples():
    with pytest.raises(es.InputError, match="two classes or more, and all are 'a'"):
        es.ShapeClassifier().fit([SQUARE, circle()], ["a", "a"])
    with pytest.raises(es.InputError, match="1 of the 2 outlines have no class"):
        es.ShapeClassifier().fit([SQUARE, circle()], ["a", None])
    with pytest.raises(es.InputError, match="all text or all numbers"):
        es.ShapeClassifier().fit([SQUARE, circle()], ["a", 1])
    with pytest.raises(es.InputError, match="ingredients is 'size'"):
        es.ShapeClassifier(ingredients="size").fit([SQUARE, circle()], [1, 2])
    one_each = es.ShapeClassifier().fit([star(5), circle()], ["star", "round"])
    assert one_each.predict([star(5, 0.25), star(5, 0.01)]).tolist() == ["star", "round"]
    assert one_each.predict([]).shape == (0,)
    alike = es.ShapeClassifier().fit([SQUARE] * 2, [1, 2])
    np.testing.assert_allclose(alike.predict_proba([circle()]), 0.5)
    eight = np.array([[0, 0], [1, 1], [1, 0], [0, 1.0]])
    assert np.isfinite(one_each.predict_proba([eight])).all()


def test_a_few_examples_that_are_much_alike_still_teach(rng):
    examples = [20 * (star(arms, 0.2, 60) + blob(rng, 60) / 8) for arms in (3, 5) * 3]
    classifier = es.ShapeClassifier().fit(examples, [3, 5] * 3)
    flawless = [20 * (star(arms, 0.2) + circle(240) / 8) for arms in (3, 5)]
    assert np.diag(classifier.predict_proba(flawless)).min() > 0.6


def test_a_file_gives_the_same_answers(rng, tmp_path):
    outlines, classes = stars(rng, 12)
    path = tmp_path / "stars.elclassifier"
    with pytest.raises(es.InputError, match="fit first"):
        es.write_classifier(es.ShapeClassifier(), path)
    classifier = es.ShapeClassifier().fit(outlines[:6], classes[:6])
    es.write_classifier(classifier, path)
    assert (
        es.read_classifier(path).predict_proba(outlines) == classifier.predict_proba(outlines)
    ).all()
    with pytest.raises(es.InputError, match="exists"):
        es.write_classifier(classifier, path)
    with pytest.raises(es.InputError, match="not 'elastic-shapes model'"):
        es.read_model(path)
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        manifest = json.loads(whole.read("manifest.json")) | {"classes": ["a", "b", "c"]}
        for name in whole.namelist():
            bad.writestr(name, json.dumps(manifest) if "json" in name else whole.read(name))
    with pytest.raises(es.InputError, match="do not fit"):
        es.read_classifier(tmp_path / "bad")


@pytest.mark.parametrize("name", ["version_1.elclassifier", "version_2.elclassifier"])
def test_each_format_keeps_its_meaning(request, name):
    classifier = es.read_classifier(request.config.rootpath / "tests/data" / name)
    found = classifier.predict_proba([20 * star(3, 0.2), 20 * star(4, 0.2), 20 * star(5, 0.2)])
    np.testing.assert_allclose(found[:, 0], [0.203, 0.32, 0.5], atol=0.02)


def test_validation_never_splits_a_replicate():
    classes, dishes = np.array(list("ab" * 14 + "c")), np.arange(29) // 4
    tested = []

    def predict(training, test):
        assert not set(dishes[training]) & set(dishes[test])
        assert set(classes[training]) == set("abc")
        tested.extend(test)
        return np.where(test < 8, "a", classes[test])

    found = cross_validated(predict, classes, pd.Series(dishes, name="dish"), 0, silent)
    assert sorted(tested) == list(range(28))
    assert found.confusion.to_numpy().tolist() == [[14, 0, 0], [4, 10, 0], [0, 0, 0]]
    assert (found.accuracy, found.baseline, found.held_out) == (24 / 28, 0.5, "dish")
    assert found.notes == ["A class with one example cannot be checked: c."]
    confounded = cross_validated(
        lambda _, test: classes[test], classes, pd.Series(classes), 0, silent
    )
    assert not confounded.held_out
    assert "probably too high" in confounded.notes[-1]


def test_a_study_learns_from_its_marks(plate, tmp_path):
    study = es.Study.open(plate)
    control, drug = np.array(study.ids).reshape(2, -1)
    study.mark(control[[0, 3]], "three")
    with pytest.raises(es.InputError, match="only 'three'"):
        study.classify()
    study.mark(drug[0], "five")
    assert "accuracy is not known" in str(study.classify())
    study.mark(drug[3], "five")
    source = study.sources[0].name
    study.set_labels(source, 10 * study.labels(source))
    study.save(tmp_path / "s.elshapes")
    found = es.Study.open(tmp_path / "s.elshapes").classify()
    assert found.table["class"].tolist() == ["three"] * 12 + ["five"] * 12
    assert found.table["example_of"].value_counts().to_dict() == {"": 20, "three": 2, "five": 2}
    assert "Accuracy 100% on 4 examples, with each source held out whole" in str(found)
    study.undo()
    assert study.undo() == f"Mark {drug[3]} as five"


def test_train_and_classify(command, rng):
    outlines, classes = stars(rng, 24)
    cells = [(each, {"arms": classes[k], "dish": k // 4}) for k, each in enumerate(outlines)]
    write_cells("known.csv", cells[:16])
    write_cells("new.csv", [(each, {"class": "mine"}) for each in outlines[16:]])
    status, _, said = command("train", "known.csv", "-o", "s.elclassifier")
    assert (status, "there are none" in said) == (2, True)
    flags = ["--classes", "arms", "--replicate", "dish", "-o", "s.elclassifier"]
    assert (
        "Accuracy 100% on 16 examples, with each dish" in command("train", "known.csv", *flags)[2]
    )
    table = pd.read_csv(io.StringIO(command("classify", "new.csv", "--classifier", flags[-1])[1]))
    assert table["class"].tolist() == classes[16:].tolist()
    assert set(table["input_class"]) == {"mine"}
