"""The measures of nuclei and channels, and the user's own, in tests, reports and classifiers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage
from skimage.draw import disk

import napari_elastic_shapes as es

from stained_cells import NAMES, centre, quietly, stained, write, write_fields


def experiment(rng, change, channels=NAMES, has_nuclei=True):
    """Four dishes each of a control and a drug, which alters a field by `change`."""
    fields = {f"{drug}{dish}": stained(rng) for drug in "cd" for dish in range(4)}
    fields = {name: each._replace(image=each.image.astype(float)) for name, each in fields.items()}
    for name in fields:
        if name[0] == "d":
            change(fields[name])
    cells, nuclei, images = (
        dict(zip(fields, each, strict=True)) for each in zip(*fields.values(), strict=True)
    )
    nuclei = nuclei if has_nuclei else None
    study = es.Study.from_labels(cells, images, nuclei=nuclei, channels=channels)
    for name in fields:
        study.set_conditions(name, drug={"c": "control", "d": "drug"}[name[0]], dish=name)
    study.configure(n_points=20, n_permutations=99)
    return study


def brighter_edge(field):
    depths = ndimage.distance_transform_edt(field.cells)
    field.image[1][(depths > 0) & (depths <= 3)] *= 1.3


def nucleus_aside(field):
    field.nuclei[:] = 0
    for label in range(1, 13):
        field.nuclei[disk(centre(label) + 7, 5)] = label


def longer_exposure(field):
    field.image[:] *= 3


def test_a_finding_in_words_and_in_the_report(rng):
    study = experiment(rng, brighter_edge)
    analysis = study.analyse("drug", "dish")
    assert "actin is 30% brighter at the edge" in str(analysis)
    by_dish = np.log(study.table.groupby("dish")["actin_edge_ratio"].mean())
    effect = analysis.effects.set_index("measure").loc["actin_edge_ratio"]
    assert effect["percent"] == pytest.approx(
        100 * np.expm1(by_dish[4:].mean() - by_dish[:4].mean())
    )

    page = study.report("out").read_text("utf-8")
    assert "actin is 30% brighter at the edge" in page
    assert sorted(path.name for path in Path("out").rglob("average_*")) == [
        f"average_{number}.{kind}" for number in (1, 2) for kind in ("pdf", "svg")
    ]
    profiles = pd.read_csv("out/profiles.csv").query("channel == 'actin' and ring == 1")
    expected = study.table.groupby("drug")["actin_ring_1"].mean()
    np.testing.assert_allclose(profiles["mean"], expected)
    cells = pd.read_csv("out/cells.csv")
    np.testing.assert_allclose(cells["nucleus_share"], study.table["nucleus_share"])

    assert "Also different: dna and actin correlation" in str(analysis)

    study.configure(measures="shape")
    assert not study.analyse().effects["measure"].str.contains("actin|nucleus").any()


def test_a_column_of_the_users_own_is_tested(rng):
    rows = []
    for dish in range(8):
        write(f"cells/{dish}.tif", stained(rng).cells)
        scores = rng.normal(10 + 3 * (dish > 3), 1, 12)
        rows += [(dish, n + 1, "ab"[dish > 3], score) for n, score in enumerate(scores)]
    table = pd.DataFrame(rows, columns=["file", "label", "drug", "<b>score"])
    table.to_csv("metadata.csv", index=False)
    study = es.Study.open("cells", metadata="metadata.csv")
    study.configure(n_points=20, n_permutations=99)
    effect = study.analyse("drug", "source").effects.set_index("measure").loc["<b>score"]
    means = table.groupby("file")["<b>score"].mean()
    assert effect["effect"] == pytest.approx(means[4:].mean() - means[:4].mean())
    assert effect["p_value"] < 0.001
    page = study.report("out").read_text("utf-8")
    assert "&lt;b&gt;score is higher" in page
    assert "<b>score" not in page


def test_anndata_holds_the_new_measures(field):
    pytest.importorskip("anndata")
    cells = field.study().to_anndata()
    np.testing.assert_allclose(cells.to_df()["actin_mean"], field.means(1), rtol=1e-6)
    assert "centroid_x" in cells.obs


@pytest.mark.parametrize(("change", "use"), [(brighter_edge, "image"), (nucleus_aside, "nucleus")])
def test_the_classifier_learns_from_what_it_is_told_to_use(rng, change, use):
    study = experiment(rng, change)
    assert study.classify(column="drug").validation.accuracy < 0.7
    found = study.classify(column="drug", use=("shape", use))
    assert found.validation.accuracy > 0.95
    assert "brightness_alone" not in [note.code for note in found.notes]

    es.write_classifier(found.classifier, "c.elclassifier")
    saved, others = es.read_classifier("c.elclassifier"), experiment(rng, change)
    assert saved.use_ == ("shape", use)
    table = others.classify(saved).table
    assert (table["class"] == table["drug"]).mean() > 0.95
    with pytest.raises(es.InputError, match="which plain outlines do not have"):
        saved.predict(others.outlines)


def test_a_classifier_refuses_cells_that_lack_what_it_needs(rng, field):
    use = "shape", "nucleus", "image"
    classifier = experiment(rng, brighter_edge).classify(column="drug", use=use).classifier
    with pytest.raises(es.InputError, match="needs nuclei, and these cells have none"):
        experiment(rng, brighter_edge, has_nuclei=False).classify(classifier)
    with pytest.raises(es.InputError, match="needs the channel actin, and these cells have dna, m"):
        experiment(rng, brighter_edge, ["dna", "myosin"]).classify(classifier)

    field.nuclei[field.cells == 3] = 0
    found = field.study().classify(classifier)
    assert found.table["label"][found.table["class"].isna()].tolist() == [3]
    assert "got no class: 1" in str(found)


def test_a_warning_where_brightness_alone_separates_the_classes(rng):
    found = experiment(rng, longer_exposure).classify(column="drug", use=["image"])
    assert "brightness_alone" in [note.code for note in found.notes]


def test_the_commands_train_and_apply_with_images(command, rng):
    for name, field in zip(("xy1", "xy2"), write_fields(rng), strict=True):
        field.image[1][field.cells % 2 == 1] += 500
        write(f"raw/{name}.tif", field.image, axes="CYX", Labels=NAMES)
    kinds = [(name, n, "ab"[n % 2]) for name in ("xy1", "xy2") for n in range(1, 13)]
    pd.DataFrame(kinds, columns=["file", "label", "kind"]).to_csv("kinds.csv", index=False)
    line = "train cells --images raw --metadata kinds.csv --classes kind --use shape,image"
    assert command(*line.split(), "-o", "c.elclassifier")[0] == 0
    line = "classify cells --classifier c.elclassifier -o classes.csv"
    status, _, said = command(*line.split())
    assert (status, "--images" in said) == (2, True)
    assert command(*line.split(), "--images", "raw")[0] == 0
    assert pd.read_csv("classes.csv")["class"].tolist() == [kind for *_, kind in kinds]


def test_nucleus_and_colour_tell_real_leukocytes_apart(data):
    folder = data / "cells_with_images" / "leukocytes"
    folders = {"images": folder / "images", "nuclei": folder / "nuclei"}
    study = quietly(
        es.Study.open, folder / "cells", metadata=folder / "kinds.csv", keep_border=True, **folders
    )
    found = study.classify(column="kind", use=("shape", "nucleus", "image"))
    assert found.validation.accuracy > 0.92
