"""How do the groups differ? `compare_measures`: an effect and a test for each measure."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, some_of
from ..notes import Note, Notes, warn_of
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from .correction import adjusted, kind_of, p_values
from .design import MOST_GROUPS
from .replicate_means import ReplicateMeans, replicate_means
from .tested_means import TestedMeans

MOST_SCREENED = 1536
CONFIDENCE = 0.95
FEWEST_DOSES, MOST_DOSES = 3, 24
THIN = 3  # times fewer cells than the reference's replicates have, which is worth a note
NOTES = "notes"
NO_UNIT = "none"
PATCHY = "patchy_measures"  # the code of a note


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
                f"{len(names):,} groups are too many to compare in pairs. Give control= the group "
                "to compare the others with, or group by a column with fewer values."
            )
        return [(group, reference) for reference, group in combinations(names, 2)]
    if len(names) > MOST_SCREENED + 1:
        raise InputError(f"There are {len(names):,} groups. Compare up to {MOST_SCREENED:,}.")
    reference = find_control(names, control)
    return [(name, reference) for name in names if name != reference]


def listed(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """From a list, or from text with commas between the names."""
    names = names.split(",") if isinstance(names, str) else names or ()
    return tuple(name for name in names if str(name).strip())


def find_primary(names: Iterable[str], measures: Collection[str]) -> list[str]:
    """The measures that the user means, whatever their case."""
    by_text, found = {str(name).casefold(): name for name in measures}, []
    for name in names:
        if (wanted := str(name).strip().casefold()) not in by_text:
            like = get_close_matches(wanted, by_text, 5, 0.4) or list(by_text)[:5]
            raise InputError(
                f"{name!r} cannot be a planned measure, as no tested measure is called that. Give "
                f"one such as {', '.join(str(by_text[each]) for each in like)}."
            )
        found.append(name if name in measures else by_text[wanted])
    return found


def _with_tests(
    data: ReplicateMeans, units: TestedMeans, found: Sequence[np.ndarray], primary: Sequence[str]
) -> pd.DataFrame:
    """A table of what `tested` found, with ratios put back in the measures' units."""
    from scipy import special

    baseline, difference, error, degrees, plain, moderated = np.vstack(found).T
    names, chosen = list(data.means), find_primary(primary, list(data.means))

    def of_each_row(values: Iterable[Any]) -> np.ndarray:
        return np.tile(list(values), len(found))

    planned, p_value = of_each_row(n in chosen for n in names), p_values(difference, error, degrees)
    kinds = of_each_row(kind_of(name, data.records) for name in names)
    corrected = adjusted(pd.Series(moderated), pd.Series(kinds)).to_numpy(copy=True)
    corrected[planned] = adjusted(pd.Series(plain[planned]))

    ratio, spreads = of_each_row(units.as_ratio), of_each_row(units.spreads())
    baseline[ratio] = np.exp(baseline[ratio])
    reach = special.stdtrit(degrees, (1 + CONFIDENCE) / 2) * error
    changes = np.array([difference, difference - reach, difference + reach])
    changes[:, ratio] = baseline[ratio] * np.expm1(changes[:, ratio].clip(max=700))
    return pd.DataFrame(
        {
            "measure": names * len(found),
            **dict(zip(("effect", "low", "high"), changes, strict=True)),
            "p_value": p_value,
            "p_adjusted": np.maximum(corrected, p_value),
            "percent": 100 * changes[0] / np.where(baseline > 0, baseline, np.nan),
            "standardised": difference / np.where(spreads > 0, spreads, np.nan),
            "reference_mean": baseline,
            "as_ratio": ratio,
            "unit": of_each_row(data.unit_of(name) or NO_UNIT for name in names),
            "planned": planned,
            "p_moderated": moderated,
        }
    )


def _caveats(
    data: ReplicateMeans, table: pd.DataFrame, patchy: dict[Any, dict[Any, None]], thin: list[Any]
) -> list[Note]:
    notes = Notes()
    if thin:
        notes.warn(
            "few_cells",
            "These groups have far fewer cells than their reference, so only a larger effect can "
            f"be shown. Loss of cells may be an effect too: {some_of(list(map(str, thin)))}.",
        )
    if patchy:
        tests = table.groupby("measure")["p_value"].count()
        names = [
            f"{measure} (in {some_of(list(map(str, groups)))})" if tests[measure] else str(measure)
            for measure, groups in patchy.items()
        ]
        notes.warn(
            PATCHY,
            "Too many cells lack these measures for a fair test, usually because the cells are "
            f"too small for that scale: {some_of(names, 12)}.",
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


def effects_of(
    data: ReplicateMeans, control: Any, progress: Progress = silent, primary: Sequence[str] = ()
) -> pd.DataFrame:
    pairs, units = _pairs(data.group_names, control), TestedMeans(data)
    members, cells = data.units.groupby("group", sort=False).indices, data.units["cells"].to_numpy()
    lacking = dict(zip(data.patchy.index, data.patchy.to_numpy(), strict=True))
    found, thin = [], dict[Any, None]()
    patchy: dict[Any, dict[Any, None]] = {}  # the groups that lack each measure
    for done, (group, reference) in enumerate(pairs):
        progress("Comparing measures", done, len(pairs))
        rows = np.append(members[group], members[reference])
        is_own = np.arange(len(rows)) < len(members[group])
        if THIN * cells[rows[is_own]].max() < np.median(cells[rows[~is_own]]):
            thin[group] = None
        is_patchy = lacking[group] | lacking[reference]
        for measure, is_lacking in zip(
            data.means.columns[is_patchy], lacking[group][is_patchy], strict=True
        ):
            patchy.setdefault(measure, {})[group if is_lacking else reference] = None
        found.append(units.tested(rows, is_own, is_patchy))
    progress("Comparing measures", len(pairs), len(pairs))
    table = _with_tests(data, units, found, primary)
    for at, name in enumerate(("group", "reference")):
        table.insert(1 + at, name, [pair[at] for pair in pairs for _ in data.means])
    table.attrs[NOTES] = data.notes + _caveats(data, table, patchy, list(thin))
    return table


def doses_of(data: ReplicateMeans) -> list[float]:
    """The groups in rising order, if they are three numbers or more."""
    names = data.group_names
    are_numbers = all(isinstance(name, Real) and not isinstance(name, bool) for name in names)
    return sorted(names) if are_numbers and FEWEST_DOSES <= len(names) <= MOST_DOSES else []


def trends_of(data: ReplicateMeans, primary: Sequence[str] = ()) -> pd.DataFrame | None:
    """Each measure's change from one dose to the next, by least squares on the doses' ranks.

    Ranks suit a dilution series as well as even steps, and a dose of 0.
    """
    if not (doses := doses_of(data)):
        return None
    units, ranks = TestedMeans(data), data.units["group"].map(doses.index).to_numpy(float)
    found = units.tested(np.arange(len(ranks)), ranks, data.patchy.any().to_numpy())
    return _with_tests(data, units, [found], primary)


@public
def compare_measures(
    measures: pd.DataFrame,
    groups: Any,
    replicates: Any = None,
    blocks: Any = None,
    *,
    control: Any = None,
    primary: str | Sequence[str] = (),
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
    primary : str or list of str, optional
        The measures that the experiment was planned to test. They are corrected only for each
        other, which makes their effects easier to show. Name them before you see the data.
    {progress}

    Returns
    -------
    effects : pandas.DataFrame
        A row for each `measure` and `group`. `effect` is the group less its `reference`, in the
        measure's units, and `low` and `high` are its 95% interval. `percent` is the effect over
        `reference_mean`, and `standardised` that over the standard deviation of a group's cells.
        Area, perimeter, length and width are tested `as_ratio`, by their logarithms. `p_value` is
        of a t-test, in which a replicate with far fewer cells counts less. `p_adjusted` is the
        larger of that and of `p_moderated` under Benjamini and Hochberg's correction. The table
        also has each measure's `unit`, and whether it was `planned`.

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
        data = replicate_means(measures, groups, replicates, blocks)
        table = effects_of(data, control, report, listed(primary))
    warn_of(table.attrs[NOTES], stacklevel=3)
    return table
