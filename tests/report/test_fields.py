"""The pictures of fields show the file, with the outlines where the cells are."""

import numpy as np
import pytest
import tifffile
from known_cells import feature, labels, polygons, write_json
from matplotlib.colors import to_rgb
from PIL import Image
from scipy import ndimage
from typer.testing import CliRunner

import napari_elastic_shapes as es
from napari_elastic_shapes.cli.main import app
from napari_elastic_shapes.progress import silent
from napari_elastic_shapes.report import fields
from napari_elastic_shapes.study.storage.field_views import readings_job, some_sources, views_job

LABELS = labels()


def view_of(study):
    return views_job(study.document, study.sources)(silent)[0]


def test_outlines_are_drawn_on_the_edges_of_their_cells():
    study = es.Study.from_labels({"a": LABELS})
    study.exclude(study.ids[:1])
    picture = fields.thumbnail(view_of(study), 4 * 165, 4 * 110)[..., :3] / 255
    assert len(np.unique(picture[110::220, 110::220].reshape(6, 3), axis=0)) == 6  # the fills
    is_coloured = np.ptp(picture, axis=-1) > 0.05
    for cells, is_filled in (LABELS > 1, True), (LABELS == 1, False):
        large = cells.repeat(4, 0).repeat(4, 1)
        assert (is_coloured[ndimage.binary_erosion(large, iterations=6)] == is_filled).all()
    large = (LABELS > 0).repeat(4, 0).repeat(4, 1)
    assert not is_coloured[~ndimage.binary_dilation(large, iterations=6)].any()
    assert ndimage.label(is_coloured, np.ones((3, 3)))[1] == 6


@pytest.mark.filterwarnings("ignore:.*(background|binary)")
def test_the_backdrop_is_the_raw_image_or_the_file_or_what_the_study_kept(tmp_path):
    raw = np.random.default_rng(0).integers(1, 999, LABELS.shape, np.uint16)
    tifffile.imwrite(tmp_path / "raw.tif", raw)
    tifffile.imwrite(tmp_path / "a.tif", np.where(LABELS, 0, 255).astype(np.uint8))
    shown = view_of(es.Study.open(tmp_path / "a.tif", images=tmp_path / "raw.tif")).backdrop
    assert np.corrcoef(shown.ravel(), raw.ravel())[0, 1] > 0.98
    study = es.Study.open(tmp_path / "a.tif")
    assert ((view_of(study).backdrop > 0) == (LABELS == 0)).all()
    (tmp_path / "a.tif").unlink()
    assert ((view_of(study).backdrop > 0) == (LABELS > 0)).all()


def test_of_very_many_cells_a_part_is_shown(monkeypatch):
    monkeypatch.setattr(fields, "MOST_OUTLINES", 9)
    numbers = np.arange(1, 401).reshape(20, 20)
    view = view_of(es.Study.from_labels({"a": np.kron(numbers, np.pad(np.ones((6, 6), int), 2))}))
    assert (view.count, view.is_whole, len(view.counted)) == (400, False, 9)
    assert ndimage.label(view.backdrop)[1] == 9


def test_every_group_is_shown():
    study = es.Study.from_labels({f"f{number}": LABELS for number in range(9)})
    for source in study.sources:
        study.set_conditions(source.name, drug="yes" if source.name == "f5" else "no")
    assert "f5" in [source.name for source in some_sources(study.document, 4, "drug")]


@pytest.mark.filterwarnings("ignore:.*repeat others")
def test_the_readings_of_polygons(tmp_path):
    study = es.Study.open(write_json(tmp_path / "a.json", list(map(feature, polygons() * 2))))
    assert study.sources[0].is_doubtful
    readings = readings_job(study.document, study.sources[0])(silent)
    assert [(each.settings["objects"], each.view.count) for each in readings] == [
        ("auto", 12),
        ("distinct", 6),
    ]


def test_inspect_writes_a_picture_but_never_over_a_mask(tmp_path):
    Image.fromarray(LABELS).save(tmp_path / "a.png")
    before = (tmp_path / "a.png").read_bytes()

    def inspect(picture):
        arguments = ["inspect", str(tmp_path / "a.png"), "--force", "--picture", tmp_path / picture]
        return CliRunner().invoke(app, list(map(str, arguments)))

    assert inspect("b.png").exit_code == 0
    picture = np.array(Image.open(tmp_path / "b.png"))[..., :3] / 255
    is_drawn = np.abs(picture - to_rgb(fields.COUNTED)).max(axis=-1) < 0.1
    assert ndimage.label(is_drawn, np.ones((3, 3)))[1] == 6 + 1  # and the legend's line
    assert inspect("a.png").exit_code != 0
    assert (tmp_path / "a.png").read_bytes() == before
