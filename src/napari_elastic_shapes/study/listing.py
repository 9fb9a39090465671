"""The order and the names of a study's cells."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import groupby

import pandas as pd

from ..errors import InputError
from ..outlines.collection import names_of
from ..outlines.outline import Outline
from ..report.sentences import short_ids
from .source import Source

_CELL_NAME = re.compile(r"(?:(?P<source>.*)/)?(?:t(?P<frame>\d+)_)?(?:z(?P<slice>\d+)_)?(\d+)")


class Listing:
    """The cells that have outlines, in order and with their names. A change makes a new one."""

    def __init__(
        self, outlines: Mapping[Source, Mapping[int, Outline]], compared: Collection[Source]
    ) -> None:
        self.by_source = outlines
        self._others = [source for source in outlines if source not in compared]
        self._compared = compared

    @cached_property
    def outlines(self) -> dict[int, Outline]:
        """Those of the sources that are compared, excluded cells too."""
        outlines: dict[int, Outline] = {}
        for _, group in groupby(self._compared, lambda source: source.path or source):
            sources = list(group)
            items = [item for source in sources for item in self.by_source[source].items()]
            # Sources that came in one file keep that file's order.
            outlines.update(items if len(sources) == 1 else sorted(items, key=lambda item: item[0]))
        return outlines

    def _identities(self, sources: Iterable[Source]) -> pd.DataFrame:
        keys, rows = [], []
        for source in sources:
            planes = source.identities()
            for key in self.by_source[source]:
                cell = source.cells[key]
                keys.append(key)
                rows.append({"source": source.name, "label": cell.label, **planes[cell.place]})
        return pd.DataFrame(rows, index=keys)

    @cached_property
    def names(self) -> dict[int, str]:
        """Each cell's id. In a source that is not compared, it always begins with the source."""
        names: dict[int, str] = {}
        groups = [("", self._compared), *((f"{other.name}/", [other]) for other in self._others)]
        for prefix, sources in groups:
            table = self._identities(sources)
            if len(table):
                own = (prefix + name for name in names_of(table))
                names.update(zip(table.index.tolist(), own, strict=True))
        return names

    @cached_property
    def short_names(self) -> dict[int, str]:
        """For the compared cells, where room is scarce."""
        keys = list(self.outlines)
        return dict(zip(keys, short_ids(self.names[key] for key in keys), strict=True))

    @cached_property
    def _keys(self) -> dict[str, int]:
        return {name: key for key, name in self.names.items()}

    def find(self, name: object) -> int:
        """The key of the cell with this id. A longer or shorter name does too, if it is clear."""
        text = str(name).strip()
        if text in self._keys:
            return self._keys[text]
        matches = [key for key, short in self.short_names.items() if short == text]
        parsed = _CELL_NAME.fullmatch(text)
        if parsed and self.names and not matches:
            table = self._identities(self.by_source if parsed["source"] else self._compared)
            wanted = parsed.groupdict() | {"label": parsed[4]}
            for column, value in wanted.items():
                if value is not None:
                    values = table.get(column, pd.Series(0, table.index))
                    table = table[values == (value if column == "source" else int(value))]
            matches = table.index.tolist()
        if len(matches) == 1:
            return matches[0]
        if matches:
            examples = " or ".join(self.names[key] for key in matches[:2])
            raise InputError(f"Several cells are called {text!r}. Say which, such as {examples}.")
        example = next(iter(self.names.values()), "1")
        raise InputError(f"No outline is called {text!r}. Give a cell's id, such as {example}.")
