"""From the names in a study's design to the columns that they mean."""

from dataclasses import replace

import pandas as pd

from ...analysis.effects import find_control
from ...errors import InputError
from ...notes import Note
from ..model import tables
from ..model.document import Design, Document


def design_in(table: pd.DataFrame, given: Design) -> Design:
    """The columns that the user means. An unknown control is refused before any long work."""
    group, replicate, block = (name and tables.find_column(table, name) for name in given.columns)
    if block == group:
        raise InputError(
            f"{group!r} cannot be both the group and the block. A block is a day, donor or plate "
            "that holds several groups."
        )
    if given.control:
        find_control(table[group].dropna().unique().tolist(), given.control)
    return Design(group, replicate, block, given.control)


def chosen_design(document: Document, **given: str | None) -> tuple[Design, list[Note]]:
    """What is None stays as remembered, unless it belongs to another grouping or other sources."""
    design, notes = document.design, []
    table = pd.DataFrame()
    if design.group or given["group"]:
        table = tables.cell_table(document, document.counted())
    is_lacking = design.group.casefold() not in {str(name).casefold() for name in table}
    if not design.group or given["group"] == "":
        design = Design()
    elif is_lacking and len(document.compared) < len(document.sources):
        text = f"The compared cells lack the column {design.group!r}, so they were not grouped."
        design, notes = Design(), [] if given["group"] else [Note("not_grouped", text)]
    elif given["group"] is not None and given["group"].casefold() != design.group.casefold():
        design = replace(design, control="")
    design = replace(design, **{name: each for name, each in given.items() if each is not None})
    if design.group:
        return design_in(table, design), notes
    for name in (name for name, value in vars(design).items() if value):
        raise InputError(f"--{name} is for comparing groups. Give --group too.")
    return design, notes
