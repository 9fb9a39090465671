"""The manual's commands and code, run as they stand on the page."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture
def follow(command, capsys):
    """Run a page's blocks in order. A text block is what the code before it must print."""

    def run(page):
        names, printed, compared = {}, None, 0
        for language, code in BLOCK.findall((ROOT / page).read_text("utf-8")):
            if language == "sh":
                for line in code.splitlines():
                    program, *arguments = shlex.split(line)
                    assert program == "elastic-shapes"
                    status, _, errors = command(*arguments)
                    assert status == 0, errors
            elif language == "python":
                exec(compile(code, page, "exec"), names)
                printed = capsys.readouterr().out
            else:
                assert printed == code
                compared += 1
        assert compared

    return run


def test_segment_and_compare(follow, downloaded_nuclei):
    follow("docs/tutorials/compare.md")
    distances = pd.read_csv("distances.csv", index_col=0)
    assert distances.loc[159, "35"] == pytest.approx(0.36, abs=0.005)
    assert len(pd.read_csv("cells.csv")["elongation"].dropna()) == 112


def test_curate(follow, downloaded_nuclei):
    follow("docs/tutorials/curate.md")
    assert set(pd.read_csv("repaired/repairs.csv")["kind"]) == {"split"}
    assert (pd.read_csv("objects.csv")["outcome"] == "matched").sum() > 45  # the threshold's own


def test_did_my_treatment_change_the_cells(follow):
    follow("docs/tutorials/treatment.md")
    page = Path("results/report.html").read_text("utf-8")
    assert "treated cells are more elongated" in page
    assert "rougher" not in page  # which the treatment does not make them
    effect = pd.read_csv("results/effects.csv", index_col="measure").loc["elongation"]
    assert effect["low"] < 1.4 * 1.4 - 1.4 < effect["high"]  # what was planted


def test_where_is_the_signal(follow):
    follow("docs/tutorials/inside.md")
    page = Path("results/report.html").read_text("utf-8")
    assert (
        "In treated cells, actin is 31% brighter at the edge relative to the inside, "
        "9% lower in the nucleus relative to "
        "the cytoplasm and patchier" in page
    )
    assert "treated cells are" not in page  # as their shape is the same
    assert "actin" in Path("results/average_1.svg").read_text("utf-8")
    assert pd.read_csv("cells.csv")["nucleus_count"].value_counts().to_dict() == {1: 238, 2: 1}


def test_how_does_the_edge_move(follow):
    follow("docs/tutorials/motion.md")
    lags = pd.read_csv("edge/lags.csv", index_col="lag")
    assert lags["time"][lags["correlation"].idxmax()] == -10  # what was planted
    assert len(pd.read_csv("tracked/tracks.csv")) == 4


def test_the_readme_has_the_tutorials_commands():
    readme = (ROOT / "README.md").read_text("utf-8")
    tutorial = (ROOT / "docs/tutorials/treatment.md").read_text("utf-8")
    commands = re.findall(r"^elastic-shapes (?!demo).*$", readme, re.MULTILINE)
    assert commands
    assert [line for line in commands if line not in tutorial.splitlines()] == []


def test_the_citation_is_of_this_version():
    versions = [
        re.search(r'^version(?::| =) "?([\d.]+)', (ROOT / name).read_text("utf-8"), re.MULTILINE)[1]
        for name in ("CITATION.cff", "pyproject.toml")
    ]
    assert versions[0] == versions[1]
