"""The package's public interface as plain data, to compare with that of a release."""

import dataclasses
import inspect
from importlib.resources import files

import npe2
import typer.main

import napari_elastic_shapes as es
from napari_elastic_shapes.cli.main import app


def parameters_of(function):
    return [
        {
            "name": parameter.name,
            "positional": parameter.kind is not parameter.KEYWORD_ONLY,
            "default": None if parameter.default is parameter.empty else repr(parameter.default),
        }
        for parameter in inspect.signature(function).parameters.values()
    ]


def functions():
    return {
        name: [] if name in ("Cancelled", "InputError") else parameters_of(getattr(es, name))
        for name in es.__all__
    }


def attributes_of(result, names=None):
    """Each public attribute, or each of `names`, with its parameters if it is a method."""
    if names is None:
        names = {name for name in dir(result) if not name.startswith("_")}
        if dataclasses.is_dataclass(result):
            names |= {item.name for item in dataclasses.fields(result) if item.name[0] != "_"}
    values = {name: getattr(result, name) for name in sorted(names)}
    return {
        name: parameters_of(value) if inspect.ismethod(value) else []
        for name, value in values.items()
    }


def results(labels):
    """The attributes of what the functions return, and the columns of their tables."""
    outlines = es.extract_outlines([labels, labels])
    matrix = es.distance_matrix(outlines)
    model = es.fit_model(outlines)
    groups = es.compare_groups(matrix, outlines.table["frame"])
    objects = {
        "extract_outlines": outlines,
        "align": es.align(outlines[0], outlines[1]),
        "match": es.match(outlines[0], outlines[1]),
        "nearest_neighbors": es.nearest_neighbors(outlines, 2),
        "mean_shape": es.mean_shape(outlines),
        "shape_modes": model.modes,
        "shape_map": es.shape_map(matrix),
        "cluster": es.cluster(matrix),
        "compare_groups": groups,
        "fit_model": model,
    }
    tables = {
        "outlines.table": outlines.table,
        "outlines.skipped": outlines.skipped,
        "compare_groups.groups": groups.groups,
        "compare_groups.pairwise": groups.pairwise,
        "shape_changes": es.shape_changes(outlines),
        "model.apply": model.apply(outlines),
    }
    return {
        "attributes": {name: attributes_of(each) for name, each in objects.items()},
        "columns": {name: list(table) for name, table in tables.items()},
    }


def study_results(labels):
    """A study and what it returns; and the columns of their tables."""
    study = es.Study.from_labels({"a": labels, "b": labels, "c": labels})
    for source in "abc":
        study.set_conditions(source, drug=source)
    queue, analysis = study.queue(), study.analyse("drug", control="a")
    classes = study.classify(column="drug")
    suggestions = [each for cell in study.ids[:3] for each in study.suggestions(cell)]
    objects = {
        "Study": study,
        "Study.analyse": analysis,
        "Study.classify": classes,
        "Study.classify.validation": classes.validation,
        "Study.suggestions": suggestions[0],
        "ShapeClassifier": classes.classifier,
    }
    tables = {
        "Study.table": study.table,
        "Study.conditions": study.conditions,
        "Study.outlines.table": study.outlines.table,
        "Study.queue": queue,
        "Study.accept_confident": study.accept_confident(),
        "Study.analyse.table": analysis.table,
        "Study.analyse.effects": analysis.effects,
        "Study.analyse.hits": analysis.hits,
        "Study.classify.table": classes.table,
        "measure_outlines": es.measure_outlines(study.outlines),
        "compare_segmentations": es.compare_segmentations(labels, labels),
    }
    return objects, {name: list(table) for name, table in tables.items()}


def controls(widget):
    """The value that each control of a new widget starts with, and the choices that it offers."""
    return {
        name: {
            "value": repr(value),
            "choices": [each for each in getattr(widget[name], "choices", ()) if type(each) is str],
        }
        for name, value in widget.asdict().items()
    }


def flags():
    """For each command, the default of each flag, in all its spellings."""
    group = typer.main.get_command(app)
    return {
        name: {
            spelling: repr(parameter.default).replace("WindowsPath", "PosixPath")
            for parameter in command.params
            for spelling in [*parameter.opts, *parameter.secondary_opts]
        }
        for name, command in {"": group, **group.commands}.items()
    }


def contributions():
    manifest = npe2.PluginManifest.from_file(str(files("napari_elastic_shapes") / "napari.yaml"))
    offered = manifest.contributions
    return {
        "commands": [command.id for command in offered.commands],
        "widgets": [widget.display_name for widget in offered.widgets],
        "samples": [sample.key for sample in offered.sample_data],
        "reads": [pattern for reader in offered.readers for pattern in reader.filename_patterns],
        "writes": [suffix for writer in offered.writers for suffix in writer.filename_extensions],
    }
