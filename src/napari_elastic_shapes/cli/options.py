"""Flags made from the settings' own definitions."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..pairwise.threads import WORKERS
from ..settings import Option, options

Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]
Workers = Annotated[int | None, typer.Option(help=WORKERS.help, show_default=False)]
Spacing = Annotated[
    tuple[float, float] | None,
    typer.Option(
        metavar="ROW COLUMN",
        help="Pixel size. Default: what the file says, or 1.",
        show_default=False,
        rich_help_panel="Extraction",
    ),
]


def output_option(help: str) -> Any:
    return typer.Option("--output", "-o", help=help, show_default=False)


Output = Path | None


def _flag(name: str, default: Any, option: Option, panel: str) -> inspect.Parameter:
    metavar = "|".join(option.choices) or ("N|none" if option.optional else None)
    flag = typer.Option(help=option.help, metavar=metavar, rich_help_panel=panel)
    kind = str if option.optional else option.kind
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=kind(default),
        annotation=Annotated[kind, flag],
    )


def _value(name: str, given: Any, option: Option) -> Any:
    if not option.optional:
        return given
    try:
        return None if given.lower() in ("0", "none") else option.kind(given)
    except ValueError:
        raise InputError(f"{name} is {given!r}. Give a whole number, or none.") from None


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each parameter that is a settings class by one flag for each of its fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: item.annotation for name, item in own.items() if is_dataclass(item.annotation)
    }
    flags = [item for name, item in own.items() if name not in groups]
    for group in groups.values():
        flags += [
            _flag(item.name, item.default, item.metadata["option"], group.__name__)
            for item in fields(group)
        ]

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            values = {
                key: _value(key, given.pop(key), item) for key, item in options(group).items()
            }
            given[name] = group(**values)
        command(**given)

    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run
