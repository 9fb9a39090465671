from contextlib import suppress

import numpy as np
import pytest
import shapely
import tifffile
from segmentation_errors import HALVED, OTHER_HALF, PAIR, TRIPLE, best_overlaps, centre_of
from skimage.measure import label as number_objects

import napari_elastic_shapes as es

from helpers import circle, label_image

DOWN = np.array([[-18.0, 0.5], [18, 0.5]])
BULGE = np.array([[-8.0, 8], [-8, 22], [8, 22], [8, 8]])


@pytest.fixture
def polygons(labels, tmp_path):
    es.write_outlines(es.extract_outlines(labels), tmp_path / "a.geojson")
    return es.Study.open(tmp_path / "a.geojson")


def areas(study):
    return study.table.set_index("label")["area"]


@pytest.mark.parametrize(
    ("cell", "kind", "parts"), [(PAIR, "split", 2), (TRIPLE, "split", 3), (HALVED, "join", 1)]
)
def test_the_first_suggestion_restores_the_truth(study, labels, truth, cell, kind, parts):
    suggestions = study.suggestions(cell)
    gains = [each.gain for each in suggestions]
    assert gains == sorted(gains, reverse=True)
    assert (suggestions[0].kind, suggestions[0].confident) == (kind, True)
    before = study.distance_matrix()
    made = study.accept(suggestions[0])
    repaired = study.labels("a")
    overlaps = best_overlaps(repaired, truth)
    assert len(made) == parts
    assert min(overlaps[int(id)] for id in made) > 0.88
    untouched = ~np.isin(labels, [int(id) for id in suggestions[0].ids])
    assert (repaired[untouched] == labels[untouched]).all()
    assert (repaired[~untouched] > 0).all()
    assert (study.distance_matrix() == es.distance_matrix(es.extract_outlines(repaired))).all()
    study.undo()
    assert (study.labels("a") == labels).all()
    assert (study.distance_matrix() == before).all()


def test_a_right_cell_gets_only_doubtful_suggestions(study):
    assert max(each.gain for each in study.suggestions(1)) < 0


def test_all_confident_repairs_are_one_step(study, labels, truth):
    changes = study.accept_confident()
    assert changes["kind"].value_counts().to_dict() == {"split": 2, "join": 1}
    assert set(" ".join(changes["before"]).split()) == set(
        map(str, [PAIR, TRIPLE, HALVED, OTHER_HALF])
    )
    assert min(best_overlaps(study.labels("a"), truth).values()) > 0.88
    assert study.accept_confident().empty
    study.undo()
    assert (study.labels("a") == labels).all()
    study.keep([PAIR, OTHER_HALF])
    assert study.accept_confident()["before"].tolist() == [str(TRIPLE)]
    assert es.Study.from_labels({"a": truth}).accept_confident().empty


def test_a_suggestion_cannot_outlive_its_cell(study):
    first, second = study.suggestions(PAIR)[:2]
    study.accept(first)
    with pytest.raises(es.InputError, match="has changed since"):
        study.accept(second)
    with pytest.raises(es.InputError, match="one of the suggestions"):
        study.accept(study.suggestions(TRIPLE))


def test_a_speck_has_no_possible_cut(labels):
    labels[5:8, 5:8] = 99
    assert es.Study.from_labels({"a": labels}).suggestions(99) == []


def test_cells_that_share_a_number_are_parted(truth):
    study = es.Study.from_labels({"a": np.where(truth == 2, 1, truth)})
    study.accept(study.suggestions(1)[0])
    assert set(best_overlaps(study.labels("a"), truth).values()) == {1}


@pytest.mark.parametrize("reach", [1, 0.55], ids=["right across", "a little short"])
def test_a_stroke_cuts_exactly_where_it_runs(study, labels, reach):
    ids = study.cut(1, centre_of(1) + DOWN * [reach, 1])
    left = np.arange(labels.shape[1]) <= centre_of(1)[1]
    parts = [(study.labels("a") == int(id)).tobytes() for id in ids]
    assert set(parts) == {((labels == 1) & side).tobytes() for side in (left, ~left)}
    assert study.join(ids) == "1"
    assert (study.labels("a") == labels).all()


def test_a_stroke_replaces_a_stretch(study, labels):
    study.redraw(1, centre_of(1) + BULGE)
    rows, columns = np.indices(labels.shape) - centre_of(1)[:, None, None]
    box = (abs(rows) < 7.5) & (columns > 0) & (columns < 21.5)
    assert (study.labels("a")[box] == 1).all()
    elsewhere = (abs(rows) > 9) | (columns < 6) | (columns > 22.5)
    assert (study.labels("a")[elsewhere] == labels[elsewhere]).all()
    study.undo()
    study.redraw(1, centre_of(1) + DOWN + [0, 5])
    assert ((study.labels("a") == 1) == (labels == 1) & (columns <= 5)).all()


def test_redrawing_takes_a_little_from_a_neighbour_but_not_most(truth):
    study = es.Study.from_labels({"a": truth})
    start = centre_of(PAIR) - (0, 10)
    with pytest.raises(es.InputError, match="would take most of cell 30"):
        study.redraw(PAIR, np.add(start, [[-11, 0], [-14, 34], [14, 34], [11, 0]]))
    assert (study.labels("a") == truth).all()
    study.redraw(PAIR, np.add(start, [[-11, 0], [-8, 15], [8, 15], [11, 0]]))
    assert study.labels("a")[tuple(np.add(start, [0, 13]).astype(int))] == PAIR


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda study: study.cut(1, centre_of(2) + DOWN), "does not divide cell 1"),
        (lambda study: study.cut(1, [centre_of(1)] * 2), "only a dot"),
        (lambda study: study.cut(1, "across"), "not a list of points"),
        (lambda study: study.redraw(1, centre_of(1) + BULGE + 20), "does not begin and end"),
        (lambda study: study.join([1]), "two or more"),
        (lambda study: study.join([1, 2]), "too far apart"),
    ],
)
def test_a_bad_repair_is_explained_and_changes_nothing(study, action, message):
    with pytest.raises(es.InputError, match=message):
        action(study)
    assert not study.undo()


def test_polygons_are_repaired_too(polygons, tmp_path):
    before = areas(polygons)
    changes = polygons.accept_confident()
    assert sorted(changes["kind"]) == ["join", "split", "split"]
    assert areas(polygons).between(380, 490).all()
    parts = polygons.cut(1, centre_of(1) + DOWN)
    assert areas(polygons)[list(map(int, parts))].sum() == pytest.approx(before[1])
    polygons.redraw(2, centre_of(2) + BULGE)
    outline = polygons.outlines[polygons.ids.index("2")]
    assert shapely.Polygon(outline).contains(shapely.Point(np.add(centre_of(2), [7, 21])))
    polygons.save(tmp_path / "a.elshapes")
    assert areas(es.Study.open(tmp_path / "a.elshapes")).equals(areas(polygons))
    polygons.join(parts)
    assert areas(polygons)[1] == pytest.approx(before[1], rel=0.005)
    while polygons.undo():
        pass
    assert areas(polygons).equals(before)


def test_a_new_part_gets_a_number_that_no_frame_has_and_that_fits(labels, tmp_path):
    later = np.where(labels == 1, 255, labels)
    study = es.Study.from_labels({"a": np.stack([labels, later])}, spacing=(2, 0.5))
    assert study.accept(study.suggestions(f"t0_{PAIR}")[0]) == [f"t0_{PAIR}", "t0_256"]
    assert (study.labels("a")[1] == later).all()
    study.export_labels("a", tmp_path / "a.tif")
    assert tifffile.imread(tmp_path / "a.tif").max() == 256
    with pytest.raises(es.InputError, match="different images or planes"):
        study.join([f"t0_{HALVED}", f"t1_{OTHER_HALF}"])


@pytest.mark.parametrize("seed", range(4))
def test_random_repairs_leave_what_a_fresh_reading_finds(seed, tmp_path):
    rng = np.random.default_rng(seed)
    labels = label_image([circle() * rng.uniform(0.95, 1.1) for _ in range(9)], 12, 25, 3)
    labels = np.pad(labels, 12)
    study, states = es.Study.from_labels({"a": labels}), [labels]
    for _ in range(25):
        at = rng.integers(len(study.ids))
        id, outline = study.ids[at], study.outlines[at]
        ends = outline[rng.integers(len(outline), size=2)]
        stroke = [ends[0], ends.mean(axis=0) + rng.normal(0, 4, 2), ends[1]]
        with suppress(es.InputError, IndexError):
            match rng.integers(4):
                case 0:
                    study.cut(id, stroke)
                case 1:
                    study.redraw(id, stroke)
                case 2:
                    study.join([id, rng.choice(study.ids)])
                case 3:
                    study.accept(study.suggestions(id)[rng.integers(3)])
            states.append(study.labels("a"))
        fresh = es.Study.from_labels({"a": study.labels("a")})
        assert areas(study).equals(areas(fresh))
    assert len(states) > 8
    study.save(tmp_path / "a.elshapes")
    assert (es.Study.open(tmp_path / "a.elshapes").labels("a") == states[-1]).all()
    for state in states[-2::-1]:
        study.undo()
        assert (study.labels("a") == state).all()


def test_real_nuclei(data):
    truth, image = (tifffile.imread(data / "stardist" / f"{k}2d.tif") for k in ("mask", "img"))
    study = es.Study.from_labels({"a": number_objects(truth > 0)}, {"a": image})
    right = sum(share > 0.6 for share in best_overlaps(study.labels("a"), truth).values())
    study.accept_confident()
    assert (
        sum(share > 0.6 for share in best_overlaps(study.labels("a"), truth).values()) > right + 15
    )
    assert es.Study.from_labels({"a": truth}, {"a": image}).accept_confident().empty


@pytest.mark.parametrize("as_polygons", [False, True])
def test_a_speck_is_joined_to_a_far_larger_object(as_polygons, tmp_path):
    labels = np.zeros((170, 180), int)
    labels[5:165, 5:165], labels[80:83, 168:171] = 1, 2
    study = es.Study.from_labels({"a": labels})
    if as_polygons:
        es.write_outlines(study.outlines, tmp_path / "a.geojson")
        study = es.Study.open(tmp_path / "a.geojson")
    study.join(["1", "2"])
    (joined,) = study.outlines
    assert shapely.Polygon(joined).contains(shapely.Point(81, 168))
