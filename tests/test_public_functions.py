"""The engine's public functions show, explain and use their keywords."""

import dataclasses
import inspect
import re

import numpy as np
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.analysis.clusters import Clusters
from napari_elastic_shapes.analysis.embedding import ShapeMap
from napari_elastic_shapes.analysis.groups import GroupComparison
from napari_elastic_shapes.analysis.mean import MeanShape
from napari_elastic_shapes.analysis.model import ShapeModel
from napari_elastic_shapes.analysis.modes import Modes
from napari_elastic_shapes.curves.pair import Alignment, Match
from napari_elastic_shapes.motion.edge import EdgeMotion
from napari_elastic_shapes.motion.lags import LagCorrelation
from napari_elastic_shapes.pairwise.matrix_neighbors import Neighbors
from napari_elastic_shapes.public import public
from napari_elastic_shapes.settings import Comparison, Extraction, Grouping, options

from helpers import SQUARE, label_image

FUNCTIONS = [
    function
    for function in (getattr(es, name) for name in es.__all__)
    if function.__module__.split(".")[1] in ("curves", "pairwise", "analysis")
    and inspect.isfunction(function)
]
METHODS = [Match.apply, Match.follow, Modes.shape, ShapeModel.apply]
OF_MOTION = [es.edge_motion, es.lag_correlation, es.interpolate_outlines]
RESULTS = (
    Alignment,
    Match,
    Neighbors,
    MeanShape,
    Modes,
    ShapeMap,
    Clusters,
    GroupComparison,
    ShapeModel,
    EdgeMotion,
    LagCorrelation,
)
SETTINGS = options(Comparison) | options(Grouping)


def name_of(function):
    return function.__qualname__


def documented(thing, section):
    """The names of the entries in a section of a numpydoc docstring."""
    body = re.search(rf"{section}\n-+\n(.*?)(\n\n|$)", inspect.getdoc(thing), re.DOTALL)[1]
    return ", ".join(re.findall(r"^(\w.*?) : ", body, re.MULTILINE)).split(", ")


@pytest.mark.parametrize("function", FUNCTIONS + METHODS + OF_MOTION, ids=name_of)
def test_the_docstring_explains_the_parameters_in_the_source(function):
    in_source = inspect.getfullargspec(inspect.unwrap(function))
    assert in_source.varkw is None
    names = [name for name in in_source.args + in_source.kwonlyargs if name != "self"]
    assert documented(function, "Parameters") == names
    assert "Returns\n-------" in function.__doc__
    assert "Examples\n--------" in function.__doc__
    assert not re.search(r"^\s*\{\w+\}", function.__doc__, re.MULTILINE)


@pytest.mark.parametrize("result", RESULTS, ids=name_of)
def test_results_explain_their_attributes(result):
    names = {item.name for item in dataclasses.fields(result) if not item.name.startswith("_")}
    assert set(documented(result, "Attributes")) == names


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_no_setting_is_dropped_on_its_way(function):
    outlines = es.extract_outlines([label_image([SQUARE, SQUARE * [1, 1.5]])] * 2)
    inputs = {"a": SQUARE, "b": SQUARE, "outlines": outlines, "matrix": 1 - np.eye(4)}
    inputs |= {"groups": list("aabb"), "measures": outlines.table}
    parameters = inspect.signature(function).parameters
    given = {name: value for name, value in inputs.items() if name in parameters}
    names = parameters.keys() & SETTINGS.keys()
    if function is es.nearest_neighbors:
        names.remove("seed")  # only a search among many uses it
    for name in names:
        with pytest.raises(es.InputError, match=f"^{name} is 'wrong'"):
            function(**given, **{name: "wrong"})
    with pytest.raises(TypeError, match=f"no keyword 'misspelt'. It takes {', '.join(parameters)}"):
        function(**given, misspelt=1)


def test_shared_help_fills_the_marks_of_a_class_method():
    class Reader:
        @classmethod
        @public
        def open(cls, path, min_area=5, *, keep_border=False, search="global", n_points=100):
            """Open a file.

            Parameters
            ----------
            path : str
                A name such as {well}.tif.
            {min_area}
            {Extraction}
            {Comparison}
            """
            return path, min_area

    names = ["path", "min_area", "keep_border", "search", "n_points"]
    assert documented(Reader.open, "Parameters") == names
    text = " ".join(Reader.open.__doc__.split())
    assert f"min_area : int, optional {options(Extraction)['min_area'].help}" in text
    assert "search : {'global', 'local', 'exhaustive'}, optional" in text
    assert "n_points : int or None, optional" in text
    assert "{well}.tif" in text
    assert Reader.open("a.tif", min_area=9) == ("a.tif", 9)
    with pytest.raises(TypeError, match=r"open\(\) has no keyword 'area'. It takes path, min_area"):
        Reader.open("a.tif", area=9)


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning, match="too few cells") as caught:
        es.compare_groups(1 - np.eye(4), list("aabb"))
    assert caught[0].filename == __file__
