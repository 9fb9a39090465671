"""A screen as it lay on its plates, where edge effects and slips of the pipette show."""

from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.differences import Differences
from ..analysis.effects import name_of
from ..io.metadata.matching import well_position
from .shapes import literal

FORMATS = (2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48)
ROW_NAMES = [*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF")]
MOST_PLATES = 16
FEWEST_WELLS = 4


def _column(cells: pd.DataFrame, name: str) -> pd.Series | None:
    columns = {str(column).casefold(): column for column in cells}
    found = columns.get(f"metadata_{name}", columns.get(name))
    return None if found is None else cells[found]


def _positions(cells: pd.DataFrame, design: list[str]) -> pd.Series | None:
    """Each cell's well: from a column `well`, a column of the design, or its file's name."""
    candidates = [(_column(cells, "well"), False), *((cells[name], False) for name in design)]
    for column, within_name in [*candidates, (cells["source"], True)]:
        if column is not None:
            wells = {
                name: well_position(str(name), within_name) for name in column.dropna().unique()
            }
            # "R1", "R2" and "R3" are replicates, and no row of a plate.
            rows = {well[0] for well in wells.values() if well}
            is_named = column is candidates[0][0]
            if (
                None not in wells.values()
                and len(wells) >= FEWEST_WELLS
                and (is_named or len(rows) > 1)
            ):
                return column.astype(object).map(wells.get)
    return None


def wells_of(
    differences: Differences, cells: pd.DataFrame, design: list[str]
) -> pd.DataFrame | None:
    """A row a well, with its `change` from its plate's controls in the hits' commonest measure.

    None if there is no control, if wells are not known, or if plates cannot be told apart.
    """
    hits, data = differences.hits, differences.data
    positions = None if hits is None else _positions(cells, design)
    if hits is None or positions is None:
        return None
    plates = _column(cells, "plate")
    if plates is None:
        plates = (
            data.unit_of_cell.map(data.units["block"])
            if data.blocked
            else pd.Series("", cells.index)
        )
    leading = hits["measure"][hits["hit"]].dropna()
    measure = (
        leading.value_counts().idxmax() if len(leading) else differences.effects["measure"].iloc[0]
    )
    table = pd.DataFrame(
        {
            "plate": plates,
            "well": positions,
            "group": data.group_of_cell,
            "value": data.cells[measure],
        }
    ).dropna(subset=["plate", "well", "group"])
    by_well = table.groupby(["plate", "well"], sort=False)
    if table.empty or by_well["group"].nunique().max() > 1:
        return None
    wells = by_well.agg(group=("group", "first"), value=("value", "mean")).reset_index()
    wells[["row", "column"]] = wells.pop("well").tolist()
    wells["is_control"] = wells["group"] == differences.control
    wells["is_hit"] = wells["group"].isin(hits["group"][hits["hit"]])
    controls = wells["value"].where(wells["is_control"])
    baseline = controls.groupby(wells["plate"]).transform("mean").fillna(controls.mean())
    spread = table["value"][table["group"] == differences.control].std()
    wells["change"] = (wells["value"] - baseline) / (spread if spread > 0 else np.nan)
    return wells.assign(measure=measure, title=data.records[measure].words)


def _draw_plate(axes: Axes, wells: pd.DataFrame, shape: tuple[int, int], reach: float) -> Any:
    values = np.full(shape, np.nan)
    values[wells["row"], wells["column"]] = wells["change"]
    axes.set_facecolor("0.75")
    image = axes.imshow(values, cmap="RdBu_r", vmin=-reach, vmax=reach, interpolation="none")
    size = min(60, 5000 / shape[0] / shape[1])
    for name, marker in ("is_hit", "*"), ("is_control", "$c$"):
        own = wells[wells[name]]
        edges = "white" if name == "is_hit" else "none"
        axes.scatter(
            own["column"],
            own["row"],
            2 * size if name == "is_hit" else size,
            "black",
            marker=marker,
            edgecolors=edges,
            linewidths=0.4,
        )
    step = -(-shape[1] // 24)
    axes.set_xticks(range(0, shape[1], step), map(str, range(1, shape[1] + 1, step)), size=7)
    axes.set_yticks(range(0, shape[0], step), ROW_NAMES[: shape[0] : step], size=7)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    return image


def plate_grid(wells: pd.DataFrame) -> tuple[int, int]:
    """The rows and columns of plates in the figure."""
    count = min(wells["plate"].nunique(), MOST_PLATES)
    return -(-count // 2), min(count, 2)


def draw_plates(figure: Figure, wells: pd.DataFrame) -> None:
    last = wells["row"].max(), wells["column"].max()
    shape = next(each for each in FORMATS if each[0] > last[0] and each[1] > last[1])
    reach = max(np.nan_to_num(wells["change"].abs().quantile(0.99)), 0.5)
    plates = list(wells.groupby("plate", sort=False))
    for position, (plate, own) in enumerate(plates[:MOST_PLATES]):
        axes = figure.add_subplot(*plate_grid(wells), position + 1)
        image = _draw_plate(axes, own, shape, reach)
        axes.set_title(literal(name_of(plate)), size="medium")
    label = f"{literal(wells['title'].iloc[0])}, in standard deviations of control cells"
    figure.colorbar(
        image, ax=figure.axes, label=label, orientation="horizontal", shrink=0.6, aspect=30
    )
    more = (
        f"   The first {MOST_PLATES} of {len(plates)} plates." if len(plates) > MOST_PLATES else ""
    )
    figure.suptitle(f"★ hit    c control{more}", size="small")
