"""Programs that were written for a release keep working.

Each release recorded its own interface.json in tests/data. Never make one again.
"""

import json
from pathlib import Path

import pytest
import tifffile

import napari_elastic_shapes as es

import interface

DATA = Path(__file__).parent.parent / "data"
RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(DATA.glob("release_*/interface.json"))
}
LABELS = tifffile.imread(DATA / "release_0.1.0" / "labels.tif")
for_each_release = pytest.mark.parametrize("recorded", RELEASES.values(), ids=RELEASES)


def assert_accepts_the_same_calls(released, current, what):
    by_name = {parameter["name"]: parameter for parameter in current}
    for position, parameter in enumerate(released):
        assert parameter["name"] in by_name, f"{what} lost {parameter['name']}"
        if parameter["positional"]:
            assert current[position]["name"] == parameter["name"], what
            assert current[position]["positional"], what
        if parameter["default"] is not None:
            assert by_name[parameter["name"]]["default"] == parameter["default"], what
    known = {parameter["name"] for parameter in released if parameter["default"] is None}
    required = {parameter["name"] for parameter in current if parameter["default"] is None}
    assert required <= known, f"{what} requires more than it did"


def assert_have_the_attributes(released, objects):
    for result, attributes in released.items():
        for name, parameters in attributes.items():
            assert_accepts_the_same_calls(parameters, objects[result][name], f"{result}.{name}")


@for_each_release
def test_functions_take_what_they_took(recorded):
    current = interface.functions()
    for name, parameters in recorded["functions"].items():
        assert_accepts_the_same_calls(parameters, current[name], name)


@for_each_release
def test_results_have_what_they_had(recorded):
    current = interface.results(LABELS)
    assert_have_the_attributes(recorded["attributes"], current["attributes"])
    for table, columns in recorded["columns"].items():
        assert current["columns"][table][: len(columns)] == columns


@for_each_release
def test_commands_keep_their_flags(recorded):
    current = interface.flags()
    for name, flags in recorded["flags"].items():
        assert flags.items() <= current[name].items(), name


@for_each_release
def test_napari_finds_what_it_found(recorded):
    current = interface.contributions()
    for kind, names in recorded["contributions"].items():
        assert set(names) <= set(current[kind]), kind


def test_a_study_and_its_results_have_what_they_had():
    recorded = RELEASES["release_0.2.0"]
    objects, columns = interface.study_results(LABELS)
    current = {
        name: interface.attributes_of(objects[name], attributes)
        for name, attributes in recorded["study_attributes"].items()
    }
    assert_have_the_attributes(recorded["study_attributes"], current)
    for table, released in recorded["study_columns"].items():
        assert columns[table][: len(released)] == released, table
    assert recorded["study_settings"].items() <= es.Study().settings().items()
