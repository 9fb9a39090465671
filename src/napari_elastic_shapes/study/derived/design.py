"""From the names in a study's design to the columns that they mean."""

import re
from dataclasses import replace

import pandas as pd

from ...analysis.effects import find_control
from ...analysis.shares import PREDICTED
from ...errors import InputError
from ...notes import Note
from ..model import tables
from ..model.document import Design, Document
from ..model.source import column_name

# Names of columns that number the cells, or say where they are.
NO_MEASURE = re.compile(
    r"(.*[_ .])?(id|index|label|number|nr|class|channel|parent|track|frame|slice|fov)|[xyzt]"
    r"|(input_)?(cent(roid|er|re)|bbox|location|position|coords?|object_?number|image_?number).*"
    r"|.*_cent(roid|er|re)(_?[xyz])?",
    re.IGNORECASE,
)


def _means_predicted(table: pd.DataFrame, name: str) -> bool:
    """A column "class" that came with the cells goes before the classifier's."""
    columns = {str(column).casefold() for column in table}
    return name.casefold() == "class" and "class" not in columns and PREDICTED in columns


def design_in(table: pd.DataFrame, given: Design) -> Design:
    """The columns that the user means. An unknown control is refused before any long work."""
    names = (PREDICTED if _means_predicted(table, name) else name for name in given.columns)
    group, replicate, block = (name and tables.find_column(table, name) for name in names)
    if block == group:
        raise InputError(
            f"{group!r} cannot be both the group and the block. A block is a day, donor or plate "
            "that holds several groups."
        )
    if given.control:
        find_control(table[group].dropna().unique().tolist(), given.control)
    return replace(given, group=group, replicate=replicate, block=block)


def users_numbers(document: Document, table: pd.DataFrame, design: Design) -> dict[str, pd.Series]:
    """The user's columns that are measures of single cells, and neither conditions nor names.

    Such a column varies within a field and within a replicate, unless each holds one cell.
    """
    rows = (row for source in document.compared for row in source.features.values())
    names = {column_name(name) for columns in set(map(tuple, rows)) for name in columns}
    names |= {name for source in document.compared for name in source.conditions}
    names -= set(design.columns)
    numbers = {
        name: column.astype(float)
        for name, column in table.items()
        if name in names and column.dtype.kind in "iuf" and not NO_MEASURE.fullmatch(str(name))
    }

    def varies_within(column: pd.Series, units: list[str]) -> bool:
        counts = column.groupby([table[name] for name in units], dropna=False, observed=True)
        return bool(counts.nunique().max() > 1 or counts.size().max() == 1)

    return {
        str(name): column
        for name, column in numbers.items()
        if column.nunique() > 1
        and varies_within(column, ["source", "frame"])
        and varies_within(column, list(dict.fromkeys(filter(None, design.columns))))
    }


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
        raise InputError(f"{name} is for comparing groups. Give group= the column of conditions.")
    return design, notes
