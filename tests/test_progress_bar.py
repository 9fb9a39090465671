"""What `reporting` and the command's `progress_bar` show."""

import io
import sys
import time

import pytest
from numba.core import event

import napari_elastic_shapes as es
from napari_elastic_shapes.cli.console import progress_bar, say
from napari_elastic_shapes.curves.kernels.search import search_pairs
from napari_elastic_shapes.progress import Cancelled, reporting, silent


class Terminal(io.StringIO):
    def isatty(self):
        return True


def on_screen(text):
    """What a terminal or a notebook is left showing, where a carriage return overwrites."""
    line = ""
    for part in text.split("\r"):
        line = part + line[len(part) :]
    return line.strip()


@pytest.mark.parametrize("progress", [None, False])
def test_nothing_asked_for_is_silent_itself(progress):
    with reporting(progress) as report:
        assert report is silent


@pytest.mark.parametrize("progress", ["bar", "", 0, 1, []], ids=repr)
def test_anything_else_is_refused(progress):
    with pytest.raises(es.InputError, match=r"progress is .*Give True"), reporting(progress):
        pass


def test_the_bar_follows_the_stages_and_is_erased(capsys):
    with reporting(True) as report:
        report("Counting", 0, 4)
        time.sleep(0.15)  # tqdm redraws ten times a second
        report("Counting", 3, 4)
        assert on_screen(capsys.readouterr().err).startswith("Counting  75%")
        report("Counting", 1, 4)
        assert on_screen(capsys.readouterr().err).startswith("Counting  25%")
        report("Sorting", 0, 0)
        shown = capsys.readouterr().err
        assert on_screen(shown) == "Sorting..."
    out, err = capsys.readouterr()
    assert out == ""
    assert on_screen(shown + err) == ""


def test_the_bar_is_erased_when_the_work_stops(capsys):
    def stopping():
        with reporting(True) as report:
            report("Counting", 1, 4)
            raise Cancelled

    with pytest.raises(Cancelled):
        stopping()
    shown = capsys.readouterr().err
    assert "Counting" in shown
    assert on_screen(shown) == ""


def test_the_command_draws_a_bar_on_a_terminal(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress_bar() as report:
        report("Counting", 1, 4)
        assert on_screen(terminal.getvalue()).startswith("Counting  25%|")
    assert on_screen(terminal.getvalue()) == ""


def test_a_message_gets_its_own_line_above_the_bar(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress_bar() as report:
        report("Counting", 1, 4)
        say("Skipped 2.")
        message, bar = map(on_screen, terminal.getvalue().split("\n"))
    assert message == "Skipped 2."
    assert bar.startswith("Counting  25%|")


def test_the_command_writes_lines_in_a_log(capsys):
    with progress_bar() as report:
        with event.trigger_event("numba:compile", {"dispatcher": search_pairs}):
            pass
        for done in range(5):
            report("Short", done, 4)
        for done in 0, 5_000, 10_000, 15_000, 100_000:
            report("Long", done, 100_000)
    compiling, *lines = capsys.readouterr().err.splitlines()
    assert compiling.startswith("Compiling")
    assert lines == ["Short...", "Long...", "Long: 10%", "Long: 100%"]
