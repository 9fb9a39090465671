"""The decorator of public functions, which gives them the settings' shared help."""

import inspect
import re
from collections.abc import Callable, Collection
from dataclasses import fields
from functools import wraps
from textwrap import fill
from typing import Any, TypeVar, cast

from .settings import (
    WORKERS,
    Comparison,
    Extraction,
    FileReading,
    Following,
    Grouping,
    ImageReading,
    Linking,
    Measuring,
    options,
)

Function = TypeVar("Function", bound=Callable[..., Any])

PROGRESS_HELP = (
    "True shows a progress bar, in a terminal or a notebook. A function is called often as "
    "``progress(stage, done, total)``, where a total of 0 means unknown, and can stop the work by "
    "raising an exception such as `Cancelled`. By default nothing is shown."
)

_CLASSES = {
    settings.__name__: settings
    for settings in (
        Comparison,
        Extraction,
        Grouping,
        ImageReading,
        FileReading,
        Measuring,
        Linking,
        Following,
    )
}
_SHARED = {name: option for each in _CLASSES.values() for name, option in options(each).items()}
_SHARED["workers"] = WORKERS
_KEYWORD_GROUPS = {"image_reading": ImageReading, "file_reading": FileReading}
_MARK = re.compile(r"^\{(\w+)\}$", re.MULTILINE)


def _parameter_entry(name: str) -> str:
    """A shared parameter's entry in a numpydoc Parameters section."""
    if name == "progress":
        kind = "bool or callable"
        help = PROGRESS_HELP
    elif name == "scheduler":
        kind = "distributed.Client or str"
        help = "A Dask client, or its scheduler's address, to compute on in place of threads."
    else:
        option = _SHARED[name]
        kind = option.kind.__name__
        if option.choices:
            kind = "{" + ", ".join(map(repr, option.choices)) + "}"
        if option.optional:
            kind += " or None"
        help = option.help
    return f"{name} : {kind}, optional\n" + fill(
        help, 88, initial_indent="    ", subsequent_indent="    "
    )


def _with_shared_help(docstring: str, parameters: Collection[str]) -> str:
    marks = _MARK.findall(docstring)

    def entries(mark: re.Match[str]) -> str:
        if mark[1] not in _CLASSES:
            return _parameter_entry(mark[1])
        settings = options(_CLASSES[mark[1]])
        names = [name for name in parameters if name in settings and name not in marks]
        return "\n".join(map(_parameter_entry, names))

    return _MARK.sub(entries, docstring)


def _spelt_out(signature: inspect.Signature) -> inspect.Signature:
    parameters = []
    for name, parameter in signature.parameters.items():
        if name not in _KEYWORD_GROUPS:
            parameters.append(parameter)
            continue
        for item in fields(_KEYWORD_GROUPS[name]):
            parameters.append(
                inspect.Parameter(
                    item.name, parameter.KEYWORD_ONLY, default=item.default, annotation=item.type
                )
            )
    return signature.replace(parameters=parameters)


def public(function: Function) -> Function:
    """Fill in a function's shared help, and make a misspelt keyword list the valid ones.

    In the docstring, a line that holds only `{seed}` becomes the entry of that setting. So do
    `{workers}`, `{scheduler}` and `{progress}`.
    `{Comparison}`, `{Extraction}` or `{Grouping}` becomes the
    entries of all the settings of that class which the function takes, bar those marked singly.
    `**image_reading` and `**file_reading` stand for all the settings of those classes.

    The wrapper adds a frame, so a warning for the caller needs `stacklevel=3`.
    """
    signature = _spelt_out(inspect.signature(function))
    parameters = signature.parameters

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in parameters:
                valid = ", ".join(known for known in parameters if known not in ("self", "cls"))
                raise TypeError(f"{function.__name__}() has no keyword {name!r}. It takes {valid}.")
        return function(*arguments, **keywords)

    checked.__signature__ = signature  # type: ignore[attr-defined]
    checked.__doc__ = _with_shared_help(inspect.getdoc(function) or "", parameters)
    return cast(Function, checked)
