"""Writing a study's label images into a folder."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from ..errors import InputError
from ..progress import Progress
from .pipeline import Job, labels_job
from .source import Source
from .state import StudyState


def exported_name(source: Source) -> Path:
    """Within the chosen folder, whatever the source is called."""
    parts = [re.sub(r'[<>:"\\|?*]', "_", part) for part in PurePosixPath(source.name).parts]
    *folders, name = [part for part in parts if part.strip("./")] or ["labels"]
    if not name.lower().endswith((".tif", ".tiff")):
        name = re.sub(r"\.(png|npy)$", "", name, flags=re.IGNORECASE) + ".tif"
    return Path(*folders, name)


def paths_in(folder: Path, sources: Sequence[Source], force: bool = False) -> dict[Source, Path]:
    """Where each source would be written. `force` does not allow overwriting what was read."""
    paths = {source: folder / exported_name(source) for source in sources}
    files = [file for source in sources for file in (source.path, source.image)]
    originals = {file.resolve() for file in files if isinstance(file, Path)}
    for path in paths.values():
        if path.resolve() in originals:
            raise InputError(f"{path} is one of the inputs. Choose another folder.")
        if path.exists() and not force:
            raise InputError(f"{path} exists. Choose an empty folder.")
    if len(set(paths.values())) < len(paths):
        raise InputError("Two sources would get the same file name. Export them one by one.")
    return paths


def export_job(study: StudyState, paths: Mapping[Source, Path]) -> Job[list[str]]:
    """It returns warnings."""
    jobs = {path: labels_job(study, source, path) for source, path in paths.items()}

    def work(progress: Progress) -> list[str]:
        warnings = []
        for path, job in jobs.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            warnings += job(progress)
        return warnings

    return work
