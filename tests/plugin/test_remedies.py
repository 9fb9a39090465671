"""The widgets' messages name only controls that exist."""

import ast
import re
from pathlib import Path

import pytest
from qtpy.QtWidgets import QAbstractButton, QFileDialog, QLabel

import napari_elastic_shapes
from napari_elastic_shapes.advice import CONTROLS, NAMED_CONTROLS, with_controls
from napari_elastic_shapes.plugin.widgets.workbench.steps import STEPS

SOURCE = Path(napari_elastic_shapes.__file__).parent
PRESS = re.compile(r"\b[Pp]ress ([A-Z][^.,:]*)")
NOT_A_CONTROL = re.compile(r"\b[a-z_]+=|(?<![\w-])--[a-z]|\w\(\)|in napari,")
KEYS = {"N", "Enter"}
OTHER_WIDGETS = "Compare pair", "Align outlines", "Distance matrix", "Compare segmentations"
# Messages that no widget shows, or whose keywords are of something else.
ELSEWHERE = (
    "exists. Choose another",  # a dialog has asked before
    "cannot be resumed",  # the widget only browses a matrix on disk
    "`elastic-shapes matrix",  # it says where to go
    "has no keyword",  # to a script's call
    "in Cellpose",
    "These edges have no signal",  # the widget offers only signals that there are
    "columns from 1",  # the tooltips show what to type
    "file=Sample",
)


def sentences_in(path):
    """All text but docstrings. Whatever is filled into it becomes a 0."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    nodes = list(ast.walk(tree))
    passed = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    passed |= {id(part) for n in nodes if isinstance(n, ast.JoinedStr) for part in n.values}
    for node in nodes:
        if id(node) not in passed and isinstance(node, ast.JoinedStr | ast.Constant):
            parts = getattr(node, "values", [node])
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "0" for p in parts)
            if " " in text and "<" not in text:
                yield text


@pytest.fixture(scope="module")
def messages():
    paths = [path for path in SOURCE.rglob("*.py") if path.parent.name != "cli"]
    return [text for path in paths if path.name != "advice.py" for text in sentences_in(path)]


def texts_in(native):
    parts = [*native.findChildren(QAbstractButton), *native.findChildren(QLabel)]
    return {part.text() for part in parts}


def buttons_in(native):
    """Their names, without the keys that press them."""
    return {re.sub(r"…| \(.*", "", each.text()) for each in native.findChildren(QAbstractButton)}


def begins_with_any(words, names):
    words = words.replace("…", "")
    return any(f"{words} ".startswith(f"{name} ") or words.startswith(f"{name}0") for name in names)


def test_no_keyword_or_flag_is_left_in_a_message(messages):
    advising = [text for text in messages if NOT_A_CONTROL.search(text)]
    assert len(advising) > 50
    shown = [with_controls(text) for text in advising if not any(e in text for e in ELSEWHERE)]
    # What is typed into a field may have signs of its own: id=1,x=2.
    assert [text for text in shown if NOT_A_CONTROL.search(re.sub(r"to \w+=\S*", "", text))] == []


def test_each_control_is_where_the_advice_says(app, cells):
    bench = app.open("Workbench")
    for control in [*CONTROLS.values(), *NAMED_CONTROLS.values()]:
        step = bench.step(control.step)
        in_rail = texts_in(bench.files.save_as.native.parent())
        assert control.label in texts_in(step.native) | in_rail
        assert (control.label in texts_in(step.more)) == control.is_folded, control


def test_every_button_that_a_message_says_to_press_exists(app, cells, messages):
    bench = app.open("Workbench")
    widgets = [*map(bench.step, STEPS), *map(app.open, OTHER_WIDGETS)]
    names = KEYS.union(*(buttons_in(widget.native) for widget in widgets)) - {""}
    asked = {words for text in messages for words in PRESS.findall(text)}
    assert len(asked) > 15
    assert [words for words in asked if not begins_with_any(words, names)] == []


@pytest.mark.parametrize("step", STEPS)
def test_a_button_pressed_too_early_names_one_within_reach(app, step, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: "")
    for name in "getOpenFileName", "getSaveFileName":
        monkeypatch.setattr(QFileDialog, name, lambda *_: ("", ""))
    bench = app.open("Workbench")
    widget, said = bench.step(step), set()
    for button in widget.native.findChildren(QAbstractButton):
        if not button.isCheckable() and button.text() not in ("Cancel", "Enlarge", "…"):
            button.click()
            said.add(widget.status.message.text())
    app.settle()
    assert any(said)
    for text in said:
        assert "Unexpected" not in text
        other = re.search(r"the (\w+) step", text)
        names = KEYS | buttons_in((bench.step(other[1]) if other else widget).native) - {""}
        assert all(begins_with_any(words, names) for words in PRESS.findall(text)), text


def test_the_remedy_for_a_table_of_conditions_works_in_the_widget(app, plate, monkeypatch):
    table = plate.parent / "conditions.csv"
    names = [path.relative_to(plate).as_posix() for path in sorted(plate.rglob("*.tif"))]
    rows = [f"{name},{'NA' if name.startswith('drug') else 'none'}" for name in names]
    table.write_text("\n".join(["file,treatment", *rows]))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(table), ""))
    experiment = app.run("Experiment", masks=plate)
    app.press(experiment.buttons["Metadata file…"])
    assert "set “NA is a name” (Open step, under Settings)" in experiment.status.message.text()
    assert app.study.table["treatment"].isna().sum() == 12

    experiment.keep_na.value = True
    app.press(experiment.buttons["Metadata file…"])
    assert (app.study.table["treatment"] == "NA").sum() == 12
