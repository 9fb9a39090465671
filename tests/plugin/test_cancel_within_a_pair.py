import threading

import napari_elastic_shapes as es
from napari_elastic_shapes.plugin.jobs import Runner

from helpers import blob


def test_cancel_ends_the_threads_of_an_exhaustive_matrix(qtbot, rng):
    shapes = [blob(rng) for _ in range(3)]
    es.distance_matrix(shapes, search="exhaustive", n_points=20)  # compiling cannot be stopped
    before = set(threading.enumerate())

    def started():
        threads = set(threading.enumerate()) - before
        return [each for each in threads if each.name.startswith("elastic-shapes")]

    def work(progress):
        es.distance_matrix(shapes, workers=2, search="exhaustive", n_points=2000, progress=progress)

    runner = Runner()
    runner.start(work, print)
    qtbot.waitUntil(lambda: len(started()) == 3, timeout=20_000)
    runner.cancel()
    qtbot.waitUntil(lambda: not started(), timeout=20_000)
