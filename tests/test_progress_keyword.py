"""Long functions report their progress, stop when told to, and compute the same either way."""

import threading
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from distributed import Client

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis import mean, permanova
from napari_elastic_shapes.curves.curve_set import CurveSet
from napari_elastic_shapes.progress import Cancelled

from helpers import blob, cell_image

RNG = np.random.default_rng(3)
MANY = [blob(RNG, 30) for _ in range(600)]
SHAPES = MANY[:40]
QUICK = {"n_points": 32, "workers": 2}
COMPARING = "Comparing shapes"
MATCHING = "Matching to the mean shape"


def on_disk(folder, progress):
    output = folder / f"{len(list(folder.iterdir()))}.zarr"
    return es.distance_matrix(MANY[:70], output=output, progress=progress, **QUICK)[:]


def changes(folder, progress):
    rng = np.random.default_rng(0)
    outlines = es.extract_outlines([cell_image(rng, 6) for _ in range(3)])
    return es.shape_changes(outlines, progress=progress, **QUICK).to_numpy()


def group_test(folder, progress):
    places = np.random.default_rng(0).normal(size=30)
    matrix = abs(places[:, None] - places)
    found = es.compare_groups(matrix, np.arange(30) % 3, progress=progress)
    return found.pairwise.to_numpy()


def applying(folder, progress):
    model = es.fit_model(MANY[-6:], n_clusters=2, **QUICK)
    return model.apply(SHAPES, workers=2, progress=progress).to_numpy()


def calling(function, *arguments, attribute=None, **keywords):
    def call(folder, progress):
        result = function(*arguments, progress=progress, **QUICK, **keywords)
        return result if attribute is None else getattr(result, attribute)

    return call


# Each job, with its main stage and the number of steps in it.
JOBS = {
    "square": (calling(es.distance_matrix, SHAPES), COMPARING, 40 * 39 // 2),
    "others": (calling(es.distance_matrix, SHAPES, MANY[-60:]), COMPARING, 40 * 60),
    "on disk": (on_disk, COMPARING, 70 * 69 // 2),
    "few neighbours": (
        calling(es.nearest_neighbors, SHAPES, attribute="distances"),
        COMPARING,
        40 * 39 // 2,
    ),
    "many neighbours": (
        calling(es.nearest_neighbors, MANY, metric="rigid", attribute="distances"),
        "Finding neighbours",
        280 * 600,
    ),
    "mean": (calling(es.mean_shape, SHAPES, attribute="outline"), MATCHING, 40),
    "modes": (calling(es.shape_modes, SHAPES, attribute="scores"), MATCHING, 40),
    "fit": (
        lambda folder, progress: es.fit_model(SHAPES, progress=progress, **QUICK).modes.scores,
        MATCHING,
        40,
    ),
    "apply": (applying, MATCHING, 40),
    "changes": (changes, COMPARING, 2 * 6 * 2),
    "groups": (group_test, "Comparing groups", (1 + 3) * 999),
}


class Recorder(list):
    def __call__(self, stage, done, total):
        assert threading.current_thread() is threading.main_thread()
        self.append((stage.partition(":")[0], done, total))  # a forecast may follow the colon

    def assert_complete(self, stage, steps):
        """Each stage rises from 0 to its total before another starts, and `stage` in steps."""
        assert self[0][1] == 0
        for (name, done, total), (next_name, next_done, next_total) in pairwise(self):
            if (next_name, next_total) != (name, total) or next_done < done:
                assert (done, next_done) == (total, 0)
        assert self[-1][1] == self[-1][2]
        assert {total for name, _, total in self if name == stage} == {steps}
        assert any(0 < done < steps for name, done, _ in self if name == stage)


@pytest.fixture(params=JOBS)
def job(request, tmp_path):
    function, stage, steps = JOBS[request.param]
    return partial(function, tmp_path), stage, steps


def test_progress_reaches_its_total_and_changes_no_result(job, capsys):
    run, stage, steps = job
    expected = run(None)
    recorder = Recorder()
    np.testing.assert_array_equal(run(recorder), expected)
    recorder.assert_complete(stage, steps)
    assert capsys.readouterr() == ("", "")

    np.testing.assert_array_equal(run(True), expected)
    assert stage in capsys.readouterr().err


def test_a_wrong_progress_is_refused(job):
    with pytest.raises(es.InputError, match="progress is 'yes'"):
        job[0]("yes")


@pytest.fixture
def work_done(monkeypatch):
    """A list that grows by one for each block of distances, warp or batch of permutations."""
    calls = []

    def counted(original):
        return lambda *given: calls.append(1) or original(*given)

    for owner, name in (
        (CurveSet, "distances"),
        (mean, "warped_onto"),
        (permanova, "_within_groups"),
    ):
        monkeypatch.setattr(owner, name, counted(getattr(owner, name)))
    return calls


def test_cancelling_stops_the_work(job, work_done):
    run, stage, _ = job
    at_start = []

    def cancelling(name, done, total):
        if name.startswith(stage):
            at_start.append(len(work_done))
            raise Cancelled

    with pytest.raises(Cancelled):
        run(cancelling)
    assert at_start == [len(work_done)]


def test_cancelling_midway_leaves_no_thread_at_work(work_done):
    def cancelling(stage, done, total):
        if stage.startswith(COMPARING) and done:
            raise Cancelled

    with pytest.raises(Cancelled):
        es.distance_matrix(MANY, workers=2, progress=cancelling)
    assert len(work_done) < 20  # of about 800 blocks
    assert not [thread for thread in threading.enumerate() if "elastic-shapes_" in thread.name]


def test_a_cancelled_matrix_on_disk_resumes(tmp_path):
    def cancelling(stage, done, total):
        if done > 64 * 63 // 2:  # the pairs of the first tile
            raise Cancelled

    run = partial(es.distance_matrix, MANY[:70], **QUICK)
    with pytest.raises(Cancelled):
        run(output=tmp_path / "d.zarr", progress=cancelling)
    recorder = Recorder()
    assert (run(output=tmp_path / "d.zarr", progress=recorder)[:] == run()).all()
    recorder.assert_complete(COMPARING, 64 * 6 + 6 * 5 // 2)


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_progress_on_a_cluster():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with Client(n_workers=1, threads_per_worker=1, **local) as client:
        for others, pairs in (None, 70 * 69 // 2), (SHAPES, 70 * 40):
            run = partial(es.distance_matrix, MANY[:70], others, **QUICK)
            recorder = Recorder()
            assert (run(scheduler=client, progress=recorder) == run()).all()
            recorder.assert_complete(COMPARING, pairs)
