"""Sources and settings. These steps stay when others are undone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import cast

import numpy as np

from ...errors import InputError
from ..model.channels import checked_names
from ..model.document import SETTINGS, Document
from ..model.nuclei import Nuclei
from ..model.raw_image import RawImage
from ..model.source import Row, Source, unused_name
from ..model.steps import Change, DocumentFields, SourceFields, Step, differing


def _of_sources(values: Mapping[Source, SourceFields], needs_saving: bool = True) -> Step:
    changes = {source: Change(fields=differing(source, own)) for source, own in values.items()}
    return Step(changes=changes, is_work=False, needs_saving=needs_saving)


def add(document: Document, source: Source) -> Step:
    name = unused_name(source.name, (other.name for other in document.sources))
    step = _of_sources({source: {"name": name}}, needs_saving=False)
    return replace(step, fields={"sources": (*document.sources, source)})


def remove(document: Document, source: Source) -> Step:
    sources, compared = (
        tuple(other for other in among if other is not source)
        for among in (document.sources, document.compared)
    )
    return Step(fields={"sources": sources, "compared": compared}, needs_saving=False)


def compare(document: Document, sources: Iterable[Source], by_hand: bool = False) -> Step:
    """Choose the sources that results are of. Ticking them `by_hand` is work."""
    chosen = tuple(dict.fromkeys(sources))
    ticked = set(chosen) ^ set(document.compared) if by_hand else ()
    return Step(
        changes={source: Change(fields={"worked_on": True}) for source in ticked},
        fields=differing(document, DocumentFields(compared=chosen)),
        needs_saving=by_hand,
    )


def rename(document: Document, source: Source, name: str) -> Step:
    taken = (other.name for other in document.sources if other is not source)
    return _of_sources({source: {"name": unused_name(name, taken)}})


def place(source: Source, placement: Mapping[str, Sequence[object]]) -> Step:
    return _of_sources({source: {"placement": placement}}, needs_saving=False)


def rescale(sources: Iterable[Source], linear: np.ndarray, unit: str = "") -> Step:
    values: dict[Source, SourceFields] = {}
    for source in sources:
        is_same = np.allclose(linear, source.linear, rtol=0, atol=1e-9 * abs(linear).max())
        if not is_same or unit != source.unit:
            own = source.linear if is_same else linear
            values[source] = {"linear": own, "unit": unit, "scale_is_given": True}
    return _of_sources(values)


def set_images(images: Mapping[Source, RawImage | None]) -> Step:
    """It needs saving only if a source is to remember another file."""

    def file_of(image: RawImage | None) -> object:
        return [] if image is None else image.paths

    is_news = any(file_of(image) != file_of(source.image) for source, image in images.items())
    return _of_sources({source: {"image": image} for source, image in images.items()}, is_news)


def set_nuclei(nuclei: Mapping[Source, Nuclei | None]) -> Step:
    return _of_sources({source: {"nuclei": own} for source, own in nuclei.items()})


def name_channels(document: Document, names: Iterable[str] | str) -> Step:
    return Step(fields=differing(document, DocumentFields(channels=checked_names(document, names))))


def set_features(source: Source, rows: Mapping[int, Row]) -> Step:
    """Replace some cells' rows of users' own columns."""
    if not rows:
        return Step()
    typed = dict(source.typed_features)
    for key, row in rows.items():
        known = source.features.get(key, {})
        names = {name for name in {*row, *known} if row.get(name) != known.get(name)}
        typed[key] = typed.get(key, frozenset()) | names
    return _of_sources({source: {"features": {**source.features, **rows}, "typed_features": typed}})


def change_settings(document: Document, values: Mapping[str, object]) -> Step:
    """Set all of these or, if one is bad, none."""
    for name in values.keys() - document.settings().keys():
        raise InputError(f"There is no setting {name!r}. Use {', '.join(document.settings())}.")
    groups = {}
    for group in SETTINGS:
        before = getattr(document, group)
        own = {item.name: values[item.name] for item in fields(before) if item.name in values}
        groups[group] = replace(before, **own)
    return Step(fields=differing(document, cast(DocumentFields, groups)))
