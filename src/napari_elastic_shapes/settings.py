"""Every setting's default, range and help, written once for the API, command and widgets."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from .errors import InputError

# curves/metrics.py fills this as the package is imported. It starts here, in the layer below,
# so that the `metric` setting can offer whatever is registered.
METRIC_TABLE: dict[str, Any] = {}


class Option:
    """How a setting is checked and shown. `unset` says what None means, if None is allowed."""

    def __init__(
        self,
        label: str,
        help: str,
        kind: type,
        low: float = 0,
        high: float = float("inf"),
        choices: Collection[str] = (),
        unset: str = "",
    ) -> None:
        self.label = label
        self.help = help
        self.kind = kind
        self.low = low
        self.high = high
        self.unset = unset
        self._choices = choices

    @property
    def choices(self) -> tuple[str, ...]:
        """The names to choose from. If they were given as a table, those that it holds now."""
        return tuple(self._choices)

    @property
    def optional(self) -> bool:
        return bool(self.unset)

    def checked(self, name: str, value: Any) -> Any:
        """`value` as a plain Python value of this option's kind."""
        if value is None and self.optional:
            return None
        if not self._accepts(value):
            or_none = ", or None" if self.optional else ""
            raise InputError(f"{name} is {value!r}. Give {self._wanted()}{or_none}.")
        return self.kind(value)

    def _accepts(self, value: Any) -> bool:
        if self.choices:
            return isinstance(value, str) and value in self.choices
        is_flag = isinstance(value, bool | np.bool_)
        if self.kind is str:
            return isinstance(value, str | Integral) and not is_flag
        if self.kind is bool:
            return is_flag
        is_number = isinstance(value, Integral if self.kind is int else Real)
        return is_number and not is_flag and isfinite(value) and self.low <= value <= self.high

    def _wanted(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(repr, self.choices))
        if self.kind is bool:
            return "True or False"
        if self.kind is str:
            return "text"
        number = "a whole number" if self.kind is int else "a number"
        return f"{number} from {self.low:g} to {self.high:g}"


def _setting(default: Any, label: str, help: str, **details: Any) -> Any:
    option = Option(label, help, details.pop("kind", type(default)), **details)
    return field(default=default, metadata={"option": option})


def options(settings: Any) -> dict[str, Option]:
    """The options of a settings class, by name."""
    return {item.name: item.metadata["option"] for item in fields(settings)}


@dataclass(frozen=True)
class _Checked:
    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not item.default:
                checked = item.metadata["option"].checked(item.name, value)
                object.__setattr__(self, item.name, checked)


@dataclass(frozen=True)
class Comparison(_Checked):
    """How two outlines are compared."""

    n_points: int | None = _setting(
        100,
        "Points",
        "The number of evenly spaced points on each outline. More points show finer detail, and "
        "take longer. None (0 in a flag or widget) compares the polygons as given, unsmoothed.",
        low=8,
        high=65536,
        unset="as given",
    )
    interpolation: str = _setting(
        "linear",
        "Interpolation",
        "How the vertices of an outline are joined. Linear draws straight edges. Cubic draws a "
        "spline, which is right for samples of a smooth curve and wrong for a rectangle given by "
        "its corners.",
        choices=("linear", "cubic"),
    )
    smoothing: float = _setting(
        1.0,
        "Smoothing",
        "How much each outline is smoothed before it is compared, in steps between its points. "
        "Raise this for small cells, whose finest detail is noise. 0 turns it off.",
        high=16,
    )
    rotation: bool = _setting(
        True,
        "Allow rotation",
        "Turn cells to fit each other. Switch this off where orientation matters, as under flow.",
    )
    reflection: bool = _setting(
        False,
        "Allow mirror images",
        "Also try each cell's left-right mirror image, and keep the better fit. This takes twice "
        "as long.",
    )
    size_weight: float = _setting(
        0.0,
        "Size weight",
        "How much a difference in size counts. The log of the perimeters' ratio is multiplied by "
        "it, squared, and added to the squared distance. 0 compares shape alone.",
        high=1000,
    )
    search: str = _setting(
        "global",
        "Search",
        "How the elastic matching is found. Global considers all starts and rotations. Local only "
        "improves on the rigid alignment. Exhaustive is hundreds of times slower, and is meant "
        "for checking the others.",
        choices=("global", "local", "exhaustive"),
    )
    metric: str = _setting(
        "elastic",
        "Method",
        "How the distance between two outlines is measured. Elastic stretches one along the other "
        "to match their features. Rigid only shifts, scales and turns them, which is faster and "
        "cruder.",
        choices=METRIC_TABLE,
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
        "How much the pixel staircase along each outline is smoothed, in pixels. 0 keeps the "
        "staircase.",
        high=50,
    )
    min_area: int = _setting(
        5,
        "Smallest area",
        "Objects of fewer pixels than this are skipped as specks.",
        low=1,
        high=10**9,
    )
    keep_border: bool = _setting(
        False,
        "Keep cells on the border",
        "Keep and flag cells that touch the image border, although the border cuts off part of "
        "their shape.",
    )


@dataclass(frozen=True)
class Measuring(_Checked):
    """What is measured of a study's cells, and what is compared."""

    outlines: str = _setting(
        "cells",
        "Outlines of",
        "Which outlines are used for the distances, mean shapes, map and clusters. With nuclei, a "
        "cell is compared by its largest nucleus, and a cell that has none is left out.",
        choices=("cells", "nuclei"),
    )
    measures: str = _setting(
        "all",
        "Measures to test",
        "Which measures are compared between groups. All includes the nuclei, the channels and "
        "your own columns of numbers. Fewer tests need less correction.",
        choices=("all", "shape"),
    )
    edge_width: float = _setting(
        3.0,
        "Edge band",
        "The width of the band along the inside of the outline that counts as the edge, in pixels.",
        low=1,
        high=1000,
    )


@dataclass(frozen=True)
class Linking(_Checked):
    """How cells are linked into tracks."""

    max_gap: int = _setting(
        2,
        "Longest gap",
        "For how many frames a cell may be missing, and still continue its track.",
        high=1000,
    )
    max_distance: float | None = _setting(
        None,
        "Longest step",
        "How far a cell may move from one frame to the next, in the unit of the pixel size. By "
        "default the cells' sizes and their usual steps decide.",
        kind=float,
        low=0.001,
        high=10**6,
        unset="found",
    )
    divisions: bool = _setting(
        True,
        "Cells divide",
        "Whether cells can divide. A mother's track then ends, and is the parent of two new ones.",
    )


@dataclass(frozen=True)
class Following(_Checked):
    """How cells are followed through time."""

    frames: str = _setting(
        "auto",
        "Frames are",
        "Tracked: a cell keeps its number from frame to frame. Unrelated: the frames are separate "
        "fields, with no tracks. By default the numbers are tracks, unless they clearly are not.",
        choices=("auto", "tracked", "unrelated"),
    )
    matching: str = _setting(
        "auto",
        "Edge matching",
        "How the edge is followed from one frame to the next. Nearest moves it least, which suits "
        "fast filming. Elastic matches its features, which suits cells that drift or bend. By "
        "default a step is elastic if the edge has moved far.",
        choices=("auto", "nearest", "elastic"),
    )
    depth: float = _setting(
        0.0,
        "Signal depth",
        "How far inside the outline the band begins in which a moving edge's signal is measured, "
        "in pixels.",
        high=1000,
    )


@dataclass(frozen=True)
class ImageReading(_Checked):
    """What a user can say of an image, in place of a guess."""

    kind: str = _setting(
        "auto",
        "Values are",
        "What an image's values mean. Labels: each cell has its own number. Classes: cells of one "
        "kind share a number. Mask: all that is not background is cell. Lines: the cells are the "
        "spaces between lines, as in a skeleton of junctions. Outlines: the ROIs in a TIFF's "
        "overlay, or an NPY file of (outlines, points, 2) rows and columns.",
        choices=("auto", "labels", "classes", "mask", "outlines", "lines"),
    )
    background: int | None = _setting(
        None,
        "Background",
        "The value of the background. By default it is 0, unless another value surrounds the "
        "objects in a file, as with dark cells on white.",
        kind=int,
        low=-(2**32),
        high=2**32,
        unset="found",
    )
    axes: str = _setting(
        "",
        "Axes",
        "A letter for each axis of an image, such as ZYX, TYX or YXC: T is time, Z depth, C "
        "channels and S red, green and blue. By default they are what the file says.",
    )
    channel: str = _setting(
        "",
        "Channel",
        "The one channel to read, counted from 0. In OME-Zarr and NPZ it may be the name of the "
        "labels.",
    )
    volume: str = _setting(
        "planes",
        "3D objects",
        "How a z-stack is read. Planes gives an outline in every slice. Section gives one for "
        "each object, where it is largest. Projection gives its shadow along z.",
        choices=("planes", "section", "projection"),
    )
    link: str = _setting(
        "auto",
        "Link by overlap",
        "Whether a cell takes the number of the one that it overlaps most in the frame before. "
        "By default this is done for masks, which have no numbers of their own.",
        choices=("auto", "yes", "no"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "axes", self.axes.strip().upper())
        letters = set(self.axes)
        if letters and (len(letters) < len(self.axes) or not {*"YX"} <= letters <= {*"TZCSYX"}):
            raise InputError(
                f"axes is {self.axes!r}. Give Y, X and any of T, Z, C and S, each once: ZYX."
            )


@dataclass(frozen=True)
class FileReading(ImageReading):
    """What a user can say of files, in place of a guess."""

    time_lapse: str = _setting(
        "auto",
        "One file a frame",
        "Whether numbered files, such as mask000.tif and mask001.tif, are frames of one "
        "time-lapse. By default they are in the Cell Tracking Challenge layout, and for the "
        "commands that follow change over time.",
        choices=("auto", "yes", "no"),
    )
    objects: str = _setting(
        "auto",
        "Objects",
        "Which polygons to take. Auto leaves out regions round cells and tangled polygons, and "
        "reads each field once. All takes every polygon and file, also those that lie inside "
        "others. Nuclei takes the nuclei in place of their cells. Distinct also leaves out "
        "polygons that repeat another, lie inside one or surround many.",
        choices=("auto", "all", "nuclei", "distinct"),
    )
    nucleus_channel: str = _setting(
        "",
        "Nuclei's channel",
        "The channel of the masks that holds the nuclei, counted from 0. In OME-Zarr it may be "
        "the name of their labels.",
    )
    columns: str = _setting(
        "",
        "Columns",
        "Which columns of a table of vertices hold id, x, y, frame, source or vertex, such as "
        "id=nr,x=east,y=north. Without a header, count columns from 1.",
    )
    pattern: str = _setting(
        "",
        "Name pattern",
        "Takes columns from the files' names, such as {treatment}_{dish}_*.",
    )
    join_by: str = _setting(
        "",
        "Join by",
        "Which columns of the metadata hold file, folder, well, label or frame, such as "
        "file=Sample,label=Nr. By default they are found by name.",
    )
    sheet: str = _setting(
        "",
        "Sheet",
        "The sheet of an .xlsx file of metadata. By default it is the first that can be joined.",
    )
    keep_na: bool = _setting(
        False,
        "NA is a name",
        "Keep NA, N/A and null in the metadata as text. By default they are missing values.",
    )


@dataclass(frozen=True)
class Grouping(_Checked):
    """How a collection is analysed."""

    n_clusters: int | None = _setting(
        None,
        "Clusters",
        "The number of clusters to divide the cells into. None (0 in a flag or widget) takes the "
        "number from 2 to 8 that separates them best.",
        kind=int,
        low=1,
        high=1000,
        unset="suggested",
    )
    method: str = _setting(
        "hierarchical",
        "Clustering",
        "How clusters are formed. Hierarchical merges the most similar ones step by step, by "
        "Ward's linkage. k-medoids gathers the cells round a few typical ones.",
        choices=("hierarchical", "k-medoids"),
    )
    n_modes: int = _setting(
        3,
        "Modes",
        "The largest number of modes of variation to find. The first explains the most.",
        low=1,
        high=1000,
    )
    n_permutations: int = _setting(
        999,
        "Permutations",
        "How many times the groups are shuffled in a test. The p-value cannot fall below about 1 "
        "divided by this number. If fewer different shuffles are possible, all are used and the "
        "test is exact.",
        low=19,
        high=100_000,
    )
    seed: int = _setting(
        0,
        "Seed",
        "Seed for sampling and permutations. The same seed gives the same result.",
        high=2**32 - 1,
    )
    full_matrix: bool = _setting(
        False,
        "Measure all pairs",
        "With more than 2,000 cells, the clusters and the test of whole outlines use a sample, "
        "and most distances in it are estimated. This measures all of them instead, which takes "
        "minutes.",
    )


WORKERS = Option(
    "Workers",
    "The number of threads to use. By default there is one for each core. Results do not depend "
    "on it.",
    int,
    low=1,
    high=4096,
    unset="all cores",
)
