"""How groups differ in their measures: the leading effects, and the hits of a screen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..measures import nucleus
from ..measures.registry import MEASURES, Records, by_rank, family_of
from ..notes import Note
from ..progress import Progress, silent
from .correction import adjusted
from .design import Conditions
from .effects import NOTES, effects_of, find_control, trends_of
from .groups import LEVEL
from .replicate_means import ReplicateMeans, replicate_means

MOST_SIDE_BY_SIDE = 12  # groups. With a control, more than these are a screen
HITS_SHOWN = 7
MOST_OF_A_PAIR = 3
MOST_FINDINGS = 6
NEARLY_AS_STRONG = 0.7
PREFIXES = "", nucleus.PREFIX  # of the measures of shape


@dataclass(frozen=True, eq=False)
class Differences:
    data: ReplicateMeans
    effects: pd.DataFrame  # as from `compare_measures`
    findings: pd.DataFrame  # its leading rows
    control: Any
    hits: pd.DataFrame | None  # if several groups were compared with a control
    trends: pd.DataFrame | None = None  # if the groups are doses

    @property
    def notes(self) -> list[Note]:
        return self.effects.attrs[NOTES]

    @property
    def untold(self) -> list[str]:
        """Measures that differ too, in families that no finding is of.

        They are those beyond the outline or, if some measures were planned, any of the others.
        """
        records, effects = self.data.records, self.effects
        told = set(_families(self.findings, records))
        standing = _strongest(effects[effects["p_adjusted"] <= LEVEL], records)
        untold = (records[name] for name in standing["measure"].drop_duplicates())
        untold = (each for each in untold if self.is_planned or each.needs != ("outline",))
        return [each.name for each in untold if each.family not in told]

    @property
    def is_planned(self) -> bool:
        return bool(self.effects["planned"].any())

    @property
    def leading_trends(self) -> pd.DataFrame:
        """Those that stand after correction, chosen as findings are. It may be empty."""
        if self.trends is None:
            return self.effects[:0]
        found = _findings(self.trends.assign(group="", reference=""), self.data.records)
        return found[found["p_adjusted"] <= LEVEL]

    @property
    def is_screen(self) -> bool:
        return self.control is not None and len(self.data.group_names) > MOST_SIDE_BY_SIDE

    @property
    def shown_groups(self) -> list[Any]:
        """All, or the control and the strongest hits of a screen."""
        if self.hits is None or not self.is_screen:
            return self.data.group_names
        return [self.control, *self.hits["group"][self.hits["hit"]][:HITS_SHOWN]]


def roughness_may_be_elongation(changed: Iterable[str], prefix: str = "") -> bool:
    """Whether, given the measures that changed, a change of roughness may be mere elongation.

    Smoothing shortens the tips of a long cell as it does bumps. But bumps come with dents.
    `prefix` is that of the measures' names and families, if they are not of the cell itself.
    """
    names = set(changed) & MEASURES.keys()
    of_dents = {prefix + name for name in ("solidity", "convexity", "concavity", "protrusions")}
    return f"{prefix}elongation" in names and of_dents.isdisjoint({*names, *map(family_of, names)})


def _families(effects: pd.DataFrame, records: Records) -> pd.Series:
    return effects["measure"].map({name: record.family for name, record in records.items()})


def _strongest(effects: pd.DataFrame, records: Records) -> pd.DataFrame:
    """For each pair and family one measure, the strongest first.

    Of those that are nearly as strong as any of their family, it is the best known.
    """
    table = effects.assign(
        strength=effects["standardised"].abs().fillna(np.inf),  # NaN if no two cells differ
        family=_families(effects, records),
        rank=effects["measure"].map({name: at for at, name in enumerate(by_rank(records))}),
    )
    within = ["group", "reference", "family"]
    best = table.groupby(within, sort=False)["strength"].transform("max")
    chosen = table[table["strength"] >= NEARLY_AS_STRONG * best].sort_values("rank", kind="stable")
    chosen = chosen.drop_duplicates(within).sort_values("strength", ascending=False, kind="stable")
    return effects.loc[chosen.index]


def _area_for_size(effects: pd.DataFrame, records: Records) -> pd.DataFrame:
    """Without the other sizes, for the pairs that have their area among these."""
    for prefix in PREFIXES:
        is_area = effects["measure"] == f"{prefix}area"
        pairs = is_area.groupby([effects["group"], effects["reference"]], sort=False)
        is_size = _families(effects, records) == f"{prefix}size"
        effects = effects[is_area | ~(pairs.transform("any") & is_size)]
    return effects


def _without_doubtful_roughness(effects: pd.DataFrame, records: Records) -> pd.DataFrame:
    for prefix in PREFIXES:
        differing = effects["measure"].where(effects["p_value"] <= LEVEL, "")
        pairs = differing.groupby([effects["group"], effects["reference"]], sort=False)
        is_doubtful = pairs.transform(roughness_may_be_elongation, prefix).astype(bool)
        effects = effects[~(is_doubtful & (_families(effects, records) == f"{prefix}roughness"))]
    return effects


def _findings(effects: pd.DataFrame, records: Records) -> pd.DataFrame:
    """The strongest of those that stand after correction; failing any, the likeliest other."""
    if effects["planned"].any():
        effects = effects[effects["planned"]]
    effects = _without_doubtful_roughness(effects, records)
    chosen = _strongest(_area_for_size(effects[effects["p_adjusted"] <= LEVEL], records), records)
    if chosen.empty:
        signs = _strongest(_area_for_size(effects[effects["p_value"] <= LEVEL], records), records)
        return signs.sort_values("p_value", kind="stable").head(1)
    pairs = chosen.groupby(["group", "reference"], sort=False)
    # A change of area is always told, even if several kinds of irregularity are stronger.
    places = pairs.cumcount().astype(float)
    places[chosen["measure"] == "area"] = places.clip(upper=0.5)
    order = pd.DataFrame({"pair": pairs.ngroup(), "place": places})
    order["place"] = order.groupby("pair")["place"].rank() - 1
    order = order[(order["place"] < MOST_OF_A_PAIR) & (order["pair"] < MOST_FINDINGS // 2)]
    order = order.sort_values(["place", "pair"]).head(MOST_FINDINGS)
    return chosen.loc[order.sort_values(["pair", "place"]).index]


def _hits(data: ReplicateMeans, effects: pd.DataFrame) -> pd.DataFrame:
    """A row a group. Simes's rule makes one p-value of its measures', which is then corrected."""
    if effects["planned"].any():
        effects = effects[effects["planned"]]
    # As for a finding, a measure counts only if it passes the plain test too.
    own = effects["p_moderated"].mask(
        effects["p_value"] > LEVEL, effects[["p_value", "p_moderated"]].max(axis=1)
    )
    by_group = own.groupby(effects["group"], sort=False)
    simes = own * by_group.transform("count") / by_group.rank(method="max")
    p_values = simes.groupby(effects["group"], sort=False).min()
    corrected = adjusted(p_values)

    # The measures that make a group's p-value are those that can describe it.
    limit = own.where(simes <= simes.groupby(effects["group"]).transform("min"))
    limit = limit.groupby(effects["group"]).transform("max")
    telling = (own <= limit) | (effects["p_adjusted"] <= LEVEL)
    leading = _strongest(effects[telling], data.records).drop_duplicates("group").set_index("group")

    units = data.units.groupby("group", sort=False)["cells"]
    table = pd.DataFrame(index=p_values.index).assign(
        hit=corrected <= LEVEL,
        cells=units.sum(),
        replicates=units.size() if data.replicated else np.nan,
    )
    table = table.join(leading[["measure", "effect", "low", "high", "percent", "standardised"]])
    table = table.assign(p_value=p_values, p_adjusted=corrected, unit=leading["unit"]).reset_index()
    # Hits go by the size of their effect, as a p-value also grows with the number of wells.
    strength = table["standardised"].abs().fillna(np.inf)
    order = (-strength).where(table["hit"], table["p_value"] + 1).sort_values(kind="stable")
    table = table.loc[order.index].reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def differences_of(
    measures: pd.DataFrame,
    conditions: Conditions,
    progress: Progress = silent,
    records: Records = MEASURES,
) -> Differences:
    data = replicate_means(
        measures,
        conditions.groups,
        conditions.replicates,
        conditions.blocks,
        records,
        conditions.tracks,
    )
    effects = effects_of(data, conditions.control, progress, conditions.primary)
    control, hits, candidates = conditions.control, None, effects
    if control is not None:
        control = find_control(data.group_names, control)
        if len(data.group_names) > 2:
            hits = _hits(data, effects)
        if hits is not None and (hits["hit"].any() or len(data.group_names) > MOST_SIDE_BY_SIDE):
            candidates = effects[effects["group"].isin(hits["group"][hits["hit"]])]
    findings, trends = _findings(candidates, data.records), trends_of(data, conditions.primary)
    return Differences(data, effects, findings, control, hits, trends)
