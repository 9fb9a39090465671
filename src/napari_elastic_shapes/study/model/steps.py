"""The one way in which a document changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypedDict, TypeVar, cast

import numpy as np

from ...notes import Note
from ...outlines.outline import Outline
from ...settings import Comparison, Extraction, Following, Grouping, Linking, Measuring
from .cell import Cell, Imprint
from .document import SETTINGS, Design, Document
from .nuclei import Nuclei
from .origin import Filling, Fingerprint, Origin
from .raw_image import RawImage
from .source import Row, Source

Aspect = Literal["cells", "decisions", "examples", "conditions", "settings", "review"]


class SourceFields(TypedDict, total=False):
    name: str
    shape: tuple[int, ...]
    dtype: str
    linear: np.ndarray
    unit: str
    image: RawImage | None
    nuclei: Nuclei | None
    features: Mapping[int, Row]
    frame_conditions: Mapping[int, Row]
    conditions: Row
    typed_features: Mapping[int, frozenset[str]]
    typed_conditions: frozenset[str]
    scale_is_given: bool
    fingerprint: Fingerprint | None
    as_read: frozenset[Imprint] | None
    placement: Mapping[str, Sequence[object]] | None
    has_all_pixels: bool
    painted: bool
    first_frame: int
    interval: float | None
    given_interval: float | None
    is_linked: bool
    leading: str
    z_step: float | None
    numbered_here: bool
    worked_on: bool
    notes: tuple[Note, ...]


class DocumentFields(TypedDict, total=False):
    sources: tuple[Source, ...]
    compared: tuple[Source, ...]
    extraction: Extraction
    comparison: Comparison
    grouping: Grouping
    design: Design
    measuring: Measuring
    linking: Linking
    following: Following
    channels: tuple[str, ...]
    origin: Origin
    fillings: tuple[Filling, ...]
    notes: tuple[Note, ...]
    failures: Mapping[str, str]
    column_order: tuple[str, ...]
    class_order: tuple[str, ...]
    disputed: Mapping[Outline, str]


Fields = TypeVar("Fields", SourceFields, DocumentFields)

IN_NAMES = {"name", "shape", "first_frame", "sources", "compared", "extraction"}
IN_OUTLINES = {"linear", "extraction", "nuclei"}
OF_IMAGES = {"image", "channels"}
OF_TIME = {"interval", "given_interval", "is_linked", "following"}
ASPECTS: dict[Aspect, set[str]] = {
    "cells": IN_NAMES | IN_OUTLINES | {"unit", "dtype"},
    "conditions": {"features", "frame_conditions", "conditions", "fillings", "notes"}
    | OF_IMAGES
    | OF_TIME,
    "settings": set(SETTINGS),
    "review": {"disputed"},
}


def differing(target: Source | Document, fields: Fields) -> Fields:
    """Those that would change it."""

    def is_same(name: str, value: object) -> bool:
        own = getattr(target, name)
        return np.array_equal(own, value) if isinstance(value, np.ndarray) else own == value

    return cast(Fields, {name: v for name, v in fields.items() if not is_same(name, v)})


def _assign(target: Source | Document, fields: Fields) -> Fields:
    """Returns the values that it had. It is frozen so that nothing else can do this."""
    before = {name: getattr(target, name) for name in fields}
    for name, value in fields.items():
        object.__setattr__(target, name, value)
    return cast(Fields, before)


@dataclass(frozen=True)
class Change:
    """New values in one source."""

    cells: Mapping[int, Cell | None] = field(default_factory=dict)  # by key; None removes one
    fields: SourceFields = field(default_factory=SourceFields)
    inheritance: Mapping[int, int] = field(default_factory=dict)  # whose features a new key gets

    def __bool__(self) -> bool:
        return bool(self.cells or self.fields)


@dataclass(frozen=True)
class Step:
    """One action. `Study.perform` makes it.

    Attributes
    ----------
    description : str
        Such as "Exclude 17". A step without one cannot be undone.
    aspect : str
        What it changes in cells, if it changes any.
    found_wrong : bool or None
        If it is a person's verdict on one object.
    is_work : bool
        Whether the sources then hold what their origin does not. A new segmentation is no work.
    needs_saving : bool
        False for what only follows the viewer, such as a layer that is taken up.
    warnings : sequence of Note
        What the user is told as it is made.
    """

    description: str = ""
    changes: Mapping[Source, Change] = field(default_factory=dict)
    fields: DocumentFields = field(default_factory=DocumentFields)
    aspect: Aspect = "cells"
    found_wrong: bool | None = None
    is_work: bool = True
    needs_saving: bool = True
    warnings: Sequence[Note] = ()

    def __bool__(self) -> bool:
        return bool(self.fields) or any(self.changes.values())

    @property
    def size(self) -> int:
        return sum(len(change.cells) for change in self.changes.values())

    def _field_names(self) -> set[str]:
        return {*self.fields, *(name for each in self.changes.values() for name in each.fields)}

    def aspects(self) -> list[Aspect]:
        """What views must look at again."""
        names = self._field_names()
        aspects = [aspect for aspect, own in ASPECTS.items() if names & own]
        return list(dict.fromkeys([self.aspect, *aspects] if self.size else aspects))

    def apply(self, document: Document) -> "Step":
        """Make the changes, and return the step that takes them back."""
        reverse, retraced = {}, []
        for source, change in self.changes.items():
            before = {key: source.cells.get(key) for key in change.cells}
            for key, cell in change.cells.items():
                document._put(source, key, cell)
            reverse[source] = Change(before, _assign(source, change.fields))
            for rows in source.features, source.typed_features:
                # Rows of keys that are gone do no harm, and are there again for a redo.
                heirs = {new: rows[old] for new, old in change.inheritance.items() if old in rows}
                cast(dict[int, object], rows).update(heirs)
            if change and self.is_work:
                object.__setattr__(source, "worked_on", True)
            if (change.cells and self.aspect == "cells") or IN_OUTLINES & change.fields.keys():
                retraced.append(source)
        if IN_OUTLINES & self.fields.keys():
            retraced = list(document.sources)
        elif "sources" in self.fields:
            retraced += set(document.sources) - set(self.fields["sources"])
        fields = _assign(document, self.fields)
        renamed = bool(IN_NAMES & self._field_names())
        if retraced or renamed:
            document._forget(retraced, index=renamed)
        if self.aspect not in ("decisions", "examples"):
            document._forget_tracks()
        return replace(self, changes=reverse, fields=fields, warnings=())
