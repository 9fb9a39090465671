"""Every setting's default, range and help, written once for the API, command and widgets."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import wraps
from math import isfinite
from numbers import Integral, Real
from textwrap import fill
from typing import Any, TypeVar, cast

import numpy as np

from .errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """How a setting is checked and shown."""

    label: str
    help: str
    kind: type
    low: float = 0
    high: float = float("inf")
    choices: tuple[str, ...] = ()
    unset: str = ""  # what None means, if it is allowed

    @property
    def optional(self) -> bool:
        return bool(self.unset)

    def checked(self, name: str, value: Any) -> Any:
        """`value` as a plain Python value of this option's kind."""
        if value is None and self.optional:
            return None
        is_flag = isinstance(value, bool | np.bool_)
        if self.choices:
            valid = isinstance(value, str) and value in self.choices
            wanted = "one of " + ", ".join(map(repr, self.choices))
        elif self.kind is bool:
            valid, wanted = is_flag, "True or False"
        else:
            whole = self.kind is int
            number: Any = value if isinstance(value, Integral if whole else Real) else np.nan
            valid = not is_flag and isfinite(number) and self.low <= number <= self.high
            wanted = f"a {'whole ' * whole}number from {self.low:g} to {self.high:g}"
        if not valid:
            raise InputError(f"{name} is {value!r}. Give {wanted}{', or None' * self.optional}.")
        return self.kind(value)


def _setting(default: Any, label: str, help: str, **details: Any) -> Any:
    option = Option(label, help, details.pop("kind", type(default)), **details)
    return field(default=default, metadata={"option": option})


def options(settings: Any) -> dict[str, Option]:
    """The options of a settings class, by name."""
    return {item.name: item.metadata["option"] for item in fields(settings)}


@dataclass(frozen=True)
class _Checked:
    def __post_init__(self) -> None:
        for name, option in options(self).items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))


@dataclass(frozen=True)
class Comparison(_Checked):
    """How two outlines are compared."""

    n_points: int | None = _setting(
        100,
        "Points",
        "Nodes on each outline after resampling by arc length. More see finer detail and take "
        "longer. None (0 in a flag or widget) compares the polygons as given, unsmoothed.",
        low=8,
        high=65536,
        unset="as given",
    )
    interpolation: str = _setting(
        "linear",
        "Interpolation",
        "How vertices are joined. Cubic is right for samples of a smooth curve, and wrong for "
        "a rectangle given by its corners.",
        choices=("linear", "cubic"),
    )
    smoothing: float = _setting(
        1.0,
        "Smoothing",
        "Low-pass before resampling, in node spacings. It keeps detail finer than the nodes "
        "from showing up as noise. 0 turns it off.",
        high=16,
    )
    rotation: bool = _setting(
        True,
        "Allow rotation",
        "Turn cells to fit each other. Switch off where orientation matters, as under flow.",
    )
    reflection: bool = _setting(
        False, "Allow mirror images", "Also try each cell's left-right mirror image."
    )
    size_weight: float = _setting(
        0.0,
        "Size weight",
        "Let size count: adds (weight \N{MULTIPLICATION SIGN} log of the perimeter ratio)² to the "
        "squared distance. 0 compares shape alone.",
        high=1000,
    )
    search: str = _setting(
        "global",
        "Search",
        "How the elastic matching is found. Global considers all starts and rotations. Local "
        "improves the rigid alignment only. Exhaustive is hundreds of times slower, for checks.",
        choices=("global", "local", "exhaustive"),
    )
    metric: str = _setting(
        "elastic",
        "Method",
        "Elastic stretches one outline along the other to match their features. Rigid only "
        "shifts, scales and turns: faster and cruder.",
        choices=("elastic", "rigid"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_points is not None and self.smoothing > self.n_points / 4:
            raise InputError(
                f"smoothing of {self.smoothing:g} would erase an outline of {self.n_points} "
                f"nodes. Lower it to {self.n_points / 4:g} or less, or raise n_points."
            )


@dataclass(frozen=True)
class Extraction(_Checked):
    """How outlines are taken from pixels."""

    pixel_smoothing: float = _setting(
        1.5,
        "Pixel smoothing",
        "Smooths the pixel staircase along each outline, in pixels. 0 keeps it.",
        high=50,
    )
    min_area: int = _setting(
        5, "Smallest area", "Objects of fewer pixels are skipped as specks.", low=1, high=10**9
    )
    keep_border: bool = _setting(
        False,
        "Keep cells on the border",
        "Keep and flag cells that touch the image border, although their shape is cut.",
    )


@dataclass(frozen=True)
class Grouping(_Checked):
    """How a collection is analysed."""

    n_clusters: int | None = _setting(
        None,
        "Clusters",
        "How many clusters. None (0 in a flag or widget) takes the number that fits best.",
        kind=int,
        low=1,
        high=1000,
        unset="suggested",
    )
    method: str = _setting(
        "hierarchical",
        "Clustering",
        "Hierarchical is Ward's linkage. k-medoids gathers cells round typical ones.",
        choices=("hierarchical", "k-medoids"),
    )
    n_modes: int = _setting(3, "Modes", "How many modes of variation.", low=1, high=1000)
    n_permutations: int = _setting(
        999,
        "Permutations",
        "Of the groups, in a test. p cannot fall below 1 in this many.",
        low=19,
        high=100_000,
    )
    seed: int = _setting(0, "Seed", "Of everything random.", high=2**32 - 1)


def _takes(settings: Any, omit: str = "") -> Callable[[Function], Function]:
    """Make a function's `**keywords` show as the fields of `settings`, and accept no others."""

    def decorate(function: Function) -> Function:
        own = inspect.signature(function)
        offered = [item for item in fields(settings) if item.name != omit]
        added = [
            inspect.Parameter(
                item.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=item.default,
                annotation=item.type,
            )
            for item in offered
        ]
        signature = own.replace(parameters=[*list(own.parameters.values())[:-1], *added])

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for name in keywords.keys() - signature.parameters.keys():
                valid = ", ".join(signature.parameters)
                raise TypeError(f"{function.__name__}() has no keyword {name!r}. It takes {valid}.")
            return function(*arguments, **keywords)

        helps = [f"{item.name}: {item.metadata['option'].help}" for item in offered]
        lines = [
            fill(text, 88, initial_indent=" " * 4, subsequent_indent=" " * 8) for text in helps
        ]
        checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Keyword Args:", *lines])
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


takes_comparison = _takes(Comparison, omit="metric")
takes_extraction = _takes(Extraction)
