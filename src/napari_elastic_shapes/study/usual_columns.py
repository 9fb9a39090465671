"""The columns that an analysis groups by until the user says otherwise."""

from dataclasses import replace

from ..errors import some_of
from ..notes import Level, Note
from .edits import conditions
from .model.origin import Filling
from .study import Study

FROM_FOLDERS = Filling("folders", conditions.USUAL_COLUMNS)


def filled_columns(study: Study) -> set[str]:
    rows = (source.conditions for source in study.sources)
    return {name for row in rows for name, value in row.items() if value is not None}


def group_by_usual_columns(study: Study, gained: set[str]) -> None:
    for name, column in ("group", "condition"), ("replicate", "replicate"), ("block", "block"):
        if column in gained and not getattr(study.design, name):
            study.configure(**{name: column})


def take_folders_for_conditions(study: Study) -> list[Note]:
    """If the masks lie in several folders, and nothing else gives the conditions."""
    folders = sorted({(source.folder() or "").split("/")[0] for source in study.sources})
    if len(folders) < 2 or not all(folders) or filled_columns(study):
        return []
    step = conditions.fill(study.document, FROM_FOLDERS)
    study.perform(replace(step, description="", is_work=False))  # the user has done no work yet
    group_by_usual_columns(study, filled_columns(study))
    text = f"The conditions are the folders: {some_of(folders, 3)}. The Open step shows them."
    return [Note("conditions_from_folders", text, Level.CHOICE), *step.warnings]
