import io
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_elastic_shapes as es

from helpers import SQUARE, blob, ellipse, label_image, read_exactly, star

NAMES = ["<b>$x^$", "=1+1"]


def test_report_then_apply(command, rng):
    Path("wells").mkdir()
    for well in range(8):
        shapes = [star(3 + 2 * (well % 2), count=150) + blob(rng) / 9 for _ in range(3)]
        tifffile.imwrite(f"wells/w{well}.tif", np.roll(label_image(shapes), -20 * (well == 7), 1))
    rows = [f"w{k},{NAMES[k % 2]}" for k in range(8)]
    Path("m.csv").write_text("\n".join(["file,Drug", *rows]))
    arguments = [
        "report",
        "wells",
        "--metadata",
        "m.csv",
        "--group",
        "DRUG",
        "--replicate",
        "source",
        "-o",
        "out",
    ]
    assert command(*arguments)[0] == 0

    page = Path("out/report.html").read_text("utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;$x^$" in page
    assert "cut by the image border" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert (
        len(list(Path("out").glob("*.svg"))) == page.count("<img") == 6 + 3 + 1 + 1 + 1
    )  # findings, overlay, the clusters' shares, the fields
    cells = read_exactly("out/cells.csv")
    assert cells.groupby("drug")["cluster"].unique().map(list).to_dict() == {
        "'=1+1": [2],
        NAMES[0]: [1],
    }
    assert read_exactly("out/tests.csv")["p_value"][0] == pytest.approx(2 / 70)
    assert read_exactly("out/clusters.csv").values.tolist() == [[1, 1, 0], [2, 0, 1]]
    means = es.read_outlines("out/shapes.csv")
    assert es.distance(means[1], star(3)) < 0.12 < es.distance(means[2], star(3))

    assert "exists" in command(*arguments)[2]
    _, out, _ = command("apply", "wells", "--model", "out/model.elmodel")
    again = read_exactly(io.StringIO(out))
    np.testing.assert_allclose(
        again[["cluster", "mode_1"]], cells[["cluster", "mode_1"]], atol=1e-9
    )


@pytest.mark.parametrize(
    ("count", "flags", "status", "message"),
    [
        (2, "", 2, "needs 3 cells"),
        (4, "--group frame", 0, "1 group"),
        (4, "--group colour", 2, "no column 'colour'"),
        (4, "--n-clusters 3", 2, "too few for 3 clusters"),
        (4, "--tracked", 2, "two frames"),
    ],
)
def test_few_and_identical_cells(command, count, flags, status, message):
    es.write_outlines([SQUARE] * count, "same.csv")
    found = command("report", "same.csv", "-o", "out", *flags.split())
    assert (found[0], Path("out/report.html").exists()) == (status, status == 0)
    assert message in found[2]


def test_changes(command):
    stack = np.stack([label_image([ellipse(1 + t / 4), star(4)]) for t in range(5)])
    tifffile.imwrite("movie.tif", stack)
    assert command("changes", "movie.tif", "-o", "c.csv", "--plot", "c.svg")[0] == 0
    expected = es.shape_changes(es.extract_outlines(stack))["from_first"].tolist()
    assert read_exactly("c.csv")["from_first"].tolist() == expected
    assert command("report", "movie.tif", "--tracked", "-o", "out")[0] == 0
    assert Path("out/changes.csv").read_text() == Path("c.csv").read_text()
    assert "Change over time" in Path("out/report.html").read_text("utf-8")
