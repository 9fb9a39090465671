"""How do the groups differ? `compare_measures`: an effect and a test for each measure."""

from difflib import get_close_matches
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, some_of
from ..notes import Note, Notes, warn_of
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from .design import MOST_GROUPS
from .replicate_means import ReplicateMeans, replicate_means

MOST_SCREENED = 1536
CONFIDENCE = 0.95
FEWEST_FOR_OWN_VARIANCE = 3  # replicates in each group
THIN = 3  # times fewer cells than the reference's replicates have, which is worth a note
ROUNDING = 1e-9  # as a share of a measure's size
NOTES = "notes"
PATCHY = "patchy_measures"  # the code of a note


class Contrast(NamedTuple):
    baseline: float = np.nan  # the reference's mean
    difference: float = np.nan
    error: float = np.nan  # its standard error
    degrees_of_freedom: float = np.nan


def _welch(own: np.ndarray, reference: np.ndarray) -> Contrast:
    shares = np.array([each.var(ddof=1) / len(each) for each in (own, reference)])
    own_degrees = np.array([len(own), len(reference)]) - 1
    degrees_of_freedom = (
        shares.sum() ** 2 / (shares**2 / own_degrees).sum() if shares.any() else own_degrees.sum()
    )
    return Contrast(
        reference.mean(), own.mean() - reference.mean(), shares.sum() ** 0.5, degrees_of_freedom
    )


def _within_blocks(values: np.ndarray, is_own: np.ndarray, blocks: np.ndarray) -> Contrast:
    """Least squares with an effect for each block: Student's test for one, the paired for pairs."""
    blocks = np.unique(blocks, return_inverse=True)[1]
    sizes = np.bincount(blocks)
    x, y = (each - (np.bincount(blocks, each) / sizes)[blocks] for each in (1.0 * is_own, values))
    if not x.any():
        return Contrast()
    difference = x @ y / (x @ x)
    degrees_of_freedom = len(values) - len(sizes) - 1
    variance = (
        ((y - difference * x) ** 2).sum() / degrees_of_freedom if degrees_of_freedom else np.nan
    )
    baseline = values[~is_own & (x != 0)].mean()
    return Contrast(baseline, difference, np.sqrt(variance / (x @ x)), degrees_of_freedom or np.nan)


def _contrast(values: np.ndarray, is_own: np.ndarray, blocks: np.ndarray | None) -> Contrast:
    known = np.isfinite(values)
    values, is_own = values[known], is_own[known]
    if blocks is None and min(is_own.sum(), (~is_own).sum()) >= FEWEST_FOR_OWN_VARIANCE:
        found = _welch(values[is_own], values[~is_own])
    else:
        found = _within_blocks(values, is_own, 0 * is_own if blocks is None else blocks[known])
    if abs(found.difference) <= ROUNDING * max(np.abs(values).max(initial=0), 1e-300):
        return found._replace(difference=0.0)
    return found


def _thinness(cells: np.ndarray, is_own: np.ndarray) -> float:
    """How much more a mean of the group's few replicates may vary than one of the reference's.

    Such a group borrows the reference's variance, which is too small if it has fewer cells.
    """
    if not is_own.sum() < FEWEST_FOR_OWN_VARIANCE <= (~is_own).sum():
        return 1.0
    return max(float(np.mean(1 / cells[is_own]) / np.mean(1 / cells[~is_own])), 1.0)


def name_of(group: Any) -> str:
    """A group as users write it: the dose 10.0 is "10", and long numbers keep their digits."""
    return f"{group:.15g}" if isinstance(group, float) else str(group)


def find_control(names: list[Any], control: Any) -> Any:
    """The group that the user means. A number may come as text, from a flag or a form."""
    by_text = {str(name): name for name in names}
    by_text |= {name_of(name): name for name in names}
    found = next((name for name in names if name == control), by_text.get(str(control)))
    if found is None:
        like = get_close_matches(str(control), by_text, 5, 0.4) or list(by_text)[:5]
        raise InputError(
            f"The control is {control!r}, but no group is called that. Give one such as "
            f"{', '.join(map(repr, like))}."
        )
    return found


def _pairs(names: list[Any], control: Any) -> list[tuple[Any, Any]]:
    """Each group with its reference."""
    if len(names) < 2:
        raise InputError(f"A comparison needs two groups, and there are {len(names)}.")
    if control is None:
        if len(names) > MOST_GROUPS:
            raise InputError(
                f"{len(names):,} groups are too many to compare in pairs. Name the control "
                "(--control), or group by a column with fewer values."
            )
        return [(group, reference) for reference, group in combinations(names, 2)]
    if len(names) > MOST_SCREENED + 1:
        raise InputError(f"There are {len(names):,} groups. Compare up to {MOST_SCREENED:,}.")
    reference = find_control(names, control)
    return [(name, reference) for name in names if name != reference]


def _with_tests(table: pd.DataFrame) -> pd.DataFrame:
    """Intervals and p-values from the contrasts, and ratios put back in the measure's units."""
    from scipy import stats

    difference, error = table["difference"], table["error"]
    reach = stats.t.ppf((1 + CONFIDENCE) / 2, table["degrees_of_freedom"]) * error
    statistic = (difference / error).where((difference != 0) | error.isna(), 0.0)
    table["p_value"] = 2 * stats.t.sf(statistic.abs(), table["degrees_of_freedom"])
    tested = table["p_value"].notna()
    table["p_adjusted"] = np.nan
    if tested.any():
        table.loc[tested, "p_adjusted"] = stats.false_discovery_control(table["p_value"][tested])

    ratio = table["as_ratio"]
    baseline = table["baseline"].mask(ratio, np.exp(table["baseline"].where(ratio)))
    for name, value in (
        ("effect", difference),
        ("low", difference - reach),
        ("high", difference + reach),
    ):
        table[name] = value.mask(ratio, baseline * np.expm1(value.where(ratio).clip(upper=700)))
    table["reference_mean"] = baseline
    table["percent"] = 100 * table["effect"] / baseline.where(baseline > 0)
    table["standardised"] = difference / table["spread"].where(table["spread"] > 0)
    columns = ["measure", "group", "reference", "effect", "low", "high", "p_value", "p_adjusted"]
    return table[[*columns, "percent", "standardised", "reference_mean", "as_ratio"]]


def _caveats(
    data: ReplicateMeans, table: pd.DataFrame, patchy: dict[Any, dict[Any, None]], thin: list[Any]
) -> list[Note]:
    notes = Notes()
    if thin:
        notes.warn(
            "few_cells",
            "These groups have far fewer cells than their reference, so only a larger effect "
            f"counts. Loss of cells may be an effect too: {some_of(list(map(str, thin)))}.",
        )
    if patchy:
        tests = table.groupby("measure")["p_value"].count()
        names = [
            f"{measure} (in {some_of(list(map(str, groups)))})" if tests[measure] else str(measure)
            for measure, groups in patchy.items()
        ]
        notes.warn(
            PATCHY,
            "Too many cells lack these measures for a fair test, as when they are too small for "
            f"that scale: {some_of(names, 12)}.",
        )
    if data.blocked:
        groups_in = data.units.groupby("block", sort=False)["group"].nunique()
        alone = groups_in.index[groups_in == 1]
        if len(alone):
            some = some_of(list(map(str, alone)))
            notes.warn(
                "lone_blocks", f"These blocks hold only one group, and so show no effect: {some}."
            )
    tested = table.groupby(["group", "reference"], sort=False)["p_value"].count()
    if (tested == 0).any() and len(patchy) < data.means.shape[1]:
        group, reference = tested.index[tested == 0][0]
        others = f" (one of {(tested == 0).sum()} such pairs)" if (tested == 0).sum() > 1 else ""
        need = "two blocks that hold both" if data.blocked else "two replicates of one of them"
        notes.warn(
            "untested_pair",
            f"{group} and {reference} could not be tested{others}. That needs {need}.",
        )
    return notes


def _spreads(data: ReplicateMeans, as_ratio: list[bool]) -> pd.Series:
    """Each measure's standard deviation among the cells of one group and block."""
    cells = data.cells.copy()
    for name in cells.columns[as_ratio]:
        cells[name] = np.log(cells[name].where(cells[name] > 0))
    kinds = data.unit_of_cell.map(data.units.groupby(["group", "block"], sort=False).ngroup())
    degrees_of_freedom = (cells.groupby(kinds).count() - 1).clip(lower=0).sum()
    squares = ((cells - cells.groupby(kinds).transform("mean")) ** 2).sum()
    return np.sqrt(squares / degrees_of_freedom.where(degrees_of_freedom > 0))


def effects_of(data: ReplicateMeans, control: Any, progress: Progress = silent) -> pd.DataFrame:
    pairs = _pairs(data.group_names, control)
    # A day that makes all cells larger makes their differences larger too, but not their ratios.
    as_ratio = [
        data.records[name].as_ratio and not (data.means[name] <= 0).any() for name in data.means
    ]
    values = data.means.to_numpy().copy()
    values[:, as_ratio] = np.log(values[:, as_ratio])
    members = data.units.groupby("group", sort=False).indices
    blocks = pd.factorize(data.units["block"])[0]
    lacking = dict(zip(data.patchy.index, data.patchy.to_numpy(), strict=True))

    rows = []
    patchy: dict[Any, dict[Any, None]] = {}  # the groups that lack each measure
    thin: dict[Any, None] = {}
    cells = data.units["cells"].to_numpy()
    for done, (group, reference) in enumerate(pairs):
        progress("Comparing measures", done, len(pairs))
        units = np.append(members[group], members[reference])
        is_own = np.arange(len(units)) < len(members[group])
        thinness = _thinness(cells[units], is_own)
        widening = np.sqrt(np.average([thinness, 1], weights=[(~is_own).sum(), is_own.sum()]))
        if thinness > THIN:
            thin[group] = None
        for column, measure in enumerate(data.means):
            found = Contrast()
            if lacking[group][column] or lacking[reference][column]:
                lacks = group if lacking[group][column] else reference
                patchy.setdefault(measure, {})[lacks] = None
            else:
                own_blocks = blocks[units] if data.blocked else None
                found = _contrast(values[units, column], is_own, own_blocks)
                found = found._replace(error=widening * found.error)
            rows.append([measure, group, reference, as_ratio[column], *found])
    progress("Comparing measures", len(pairs), len(pairs))
    columns = ["measure", "group", "reference", "as_ratio", *Contrast._fields]
    table = pd.DataFrame(rows, columns=columns)
    table = _with_tests(table.assign(spread=table["measure"].map(_spreads(data, as_ratio))))
    table.attrs[NOTES] = data.notes + _caveats(data, table, patchy, list(thin))
    return table


@public
def compare_measures(
    measures: pd.DataFrame,
    groups: Any,
    replicates: Any = None,
    blocks: Any = None,
    *,
    control: Any = None,
    progress: ProgressOption = None,
) -> pd.DataFrame:
    """Say by how much groups differ in each measure, with a test on the replicates' means.

    Parameters
    ----------
    measures : pandas.DataFrame
        A row a cell and a column a measure, as from `measure_outlines`.
    groups : (n,) array_like
        Each cell's group. Cells with a missing value are left out.
    replicates : (n,) array_like, optional
        Each cell's dish or animal. Without these or blocks, cells are taken as independent.
    blocks : (n,) array_like, optional
        Each cell's day, donor or plate, which holds several groups. They are compared within it.
    control : optional
        The group that each other is compared with. By default all pairs are compared, and the
        reference of each is the first in sorted order.
    {progress}

    Returns
    -------
    effects : pandas.DataFrame
        A row for each `measure` and `group`. `effect` is the group less its `reference`, in the
        measure's units, and `low` and `high` are its 95% interval. `percent` is the effect over
        `reference_mean`, and `standardised` that over the standard deviation of a group's cells.
        `p_adjusted` is `p_value` under Benjamini and Hochberg's correction for all rows. Area,
        perimeter, length and width are tested `as_ratio`, by their logarithms.

    Warns
    -----
    UserWarning
        For anything that limits the result. It is in ``effects.attrs["notes"]`` too.

    Examples
    --------
    >>> measures = pd.DataFrame({"area": [100, 81, 150, 119, 200, 160]})
    >>> effects = compare_measures(measures, ["control", "drug"] * 3, blocks=[1, 1, 2, 2, 3, 3])
    >>> effects[["percent", "p_value"]].round(3).values.tolist()
    [[-19.892, 0.001]]
    """
    with reporting(progress) as report:
        table = effects_of(replicate_means(measures, groups, replicates, blocks), control, report)
    warn_of(table.attrs[NOTES], stacklevel=3)
    return table
