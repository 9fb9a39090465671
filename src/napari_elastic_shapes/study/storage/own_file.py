"""Which file a study is saved in, and how much of its work that holds."""

from dataclasses import dataclass, field
from pathlib import Path

from ..model.source import Source
from .stamps import NO_FILE, Stamp

UNKNOWN: Stamp = "unknown"  # no file has it, so Save refuses and Save as remains


@dataclass(frozen=True)
class OwnFile:
    path: Path | None = None
    revision: int = 0
    sources: frozenset[Source] = frozenset()
    stamps: dict[Path, Stamp] = field(default_factory=dict)  # of all that it opened or saved

    def stamp_of(self, path: Path) -> Stamp:
        """What a file was like when the study last knew it."""
        return self.stamps.get(path.resolve(), NO_FILE)
