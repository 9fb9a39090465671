"""Differences in measures, in the words that a paper would use."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.differences import Differences
from ..analysis.effects import name_of
from ..analysis.groups import LEVEL
from ..errors import some_of
from ..measures.measure import Measure
from ..measures.registry import MEASURES, Records


def listed(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def title_of(measure: str, records: Records = MEASURES) -> str:
    return records[measure].words


def capitalised(measure: Measure[Any]) -> str:
    """Its title at the start of a line. One that begins with the user's text stays as it is."""
    is_users = bool({"channel", "column"} & {*measure.needs})
    return measure.words if is_users else measure.words.capitalize()


def number(value: float, signed: bool = False) -> str:
    """To three figures, and with no exponent for thousands."""
    form = ("+" if signed else "") + (",.0f" if abs(value) >= 100 else ".3g")
    return format(value, form).replace("-", "\N{MINUS SIGN}")


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def comparative(measure: str, change: float, records: Records = MEASURES) -> str:
    return records[measure].more if change > 0 else records[measure].less


def _how(row: Any, records: Records) -> str:
    word = comparative(row.measure, row.effect, records)
    if row.as_ratio and row.percent >= 100:
        return f"{1 + row.percent / 100:.1f}-fold {word}"
    return f"{abs(row.percent):.0f}% {word}" if row.as_ratio else word


def _cells_of(group: Any) -> str:
    """A dose of 10 must not read as "10 cells"."""
    name = name_of(group)
    return f"cells of group {name}" if re.fullmatch(r"[-+.,\de]*\d", name) else f"{name} cells"


def _claims(rows: pd.DataFrame, records: Records, verb: str = "") -> list[str]:
    """Of one pair of groups: one about the cells, one about their nucleus, and so on."""
    own, reference = (_cells_of(rows.iloc[0][name]) for name in ("group", "reference"))
    ways = defaultdict(list)
    for row in rows.itertuples():
        ways[records[row.measure].subject].append(_how(row, records))
    return [
        f"In {own}, {subject} {verb or 'is'} {listed(some)} than in {reference}"
        if subject
        else f"{own} {verb or 'are'} {listed(some)} than {reference}"
        for subject, some in ways.items()
    ]


def describe_effect(differences: Differences, row_number: int) -> tuple[str, str]:
    """What one row of `compare_measures` says, and the figures behind that."""
    rows = differences.effects.loc[[row_number]]
    row = next(rows.itertuples())
    records = differences.data.records
    record = records[row.measure]
    title, pair = record.words, f"{name_of(row.group)} and {name_of(row.reference)}"
    if np.isnan(row.p_value):
        return f"The {title} of {pair} could not be tested.", ""
    if row.p_adjusted <= LEVEL:
        claim = f"{_claims(rows, records)[0]}."
    elif row.p_value <= LEVEL:
        claim = f"{_claims(rows, records, 'may be')[0]}."
    else:
        claim = f"No difference in {title} was shown between {pair}."
    changes = [row.effect, row.low, row.high]
    if row.as_ratio:
        change, low, high = (
            number(round(100 * each / row.reference_mean, 1), True) + "%" for each in changes
        )
    else:
        change, low, high = (number(each, True) for each in changes)
    mean = (
        f"{number(row.reference_mean + row.effect)} {differences.data.unit_of(row.measure)}".strip()
    )
    what = f"Mean {title}"
    if row.as_ratio:
        over = "replicates" if differences.data.replicated else "cells"
        what = f"{capitalised(record)}, as the geometric mean over {over},"
    figures = (
        f"{what} {mean} against {number(row.reference_mean)}: {change} (95% interval {low} "
        f"to {high}); {p_text(row.p_value)}, adjusted {p_text(row.p_adjusted)}."
    )
    return claim, figures


def _no_difference(differences: Differences) -> str:
    records, effects = differences.data.records, differences.effects
    if differences.is_planned:
        titles = [
            title_of(name, records) for name in effects["measure"][effects["planned"]].unique()
        ]
        return f"No difference was shown in what you planned to test: {listed(titles)}."
    has_sizes = any(each.length_power for each in records.values())
    what = "measure of size or shape" if has_sizes else "measure of shape"
    if any(each.needs != ("outline",) for each in records.values()):
        what = f"of the {effects['measure'][effects['p_value'].notna()].nunique()} tested measures"
    text = f"No difference was shown in any {what}."
    return text if has_sizes else f"{text} Sizes were not compared."


def headlines(differences: Differences) -> list[str]:
    """The answer to "how do they differ?", with a sentence for each leading pair of groups."""
    findings, hits, records = differences.findings, differences.hits, differences.data.records
    effects = differences.effects
    tests = int(effects["p_value"][effects["planned"] == differences.is_planned].count())
    if not tests:
        return ["The measures could not be tested."]
    lines = []
    if hits is not None and differences.is_screen:
        count = int(hits["hit"].sum())
        lines.append(
            f"{count:,} of {len(hits):,} groups {'differs' if count == 1 else 'differ'} from "
            f"{name_of(differences.control)}, at a false-discovery rate of {LEVEL:.0%}."
        )
    if findings.empty:
        lines = lines or [_no_difference(differences)]
    elif findings["p_adjusted"].iloc[0] > LEVEL:
        sign = findings.iloc[0]
        (claim,) = _claims(findings, records, "may be")
        doubt = f"With {tests:,} tests" if tests > 1 else "With so few cells"
        lines.append(
            f"{claim} ({p_text(sign['p_value'])}). {doubt}, this could be chance (adjusted "
            f"{p_text(sign['p_adjusted'])}); more replicates would tell."
        )
    else:
        pairs = findings.groupby(["group", "reference"], sort=False)
        lines += [f"{claim}." for _, rows in pairs for claim in _claims(rows, records)]
    titles = [title_of(name, records) for name in differences.untold]
    if titles and differences.is_planned:
        lines.append(
            f"These may differ too: {some_of(titles, 4)}. They were not planned, so confirm them "
            "in a new experiment."
        )
    elif titles and len(findings):
        lines.append(f"Also different: {some_of(titles, 4)}.")
    return lines


def describe_trend(differences: Differences, row: Any) -> str:
    """The figures behind one row of the table of trends."""
    record = differences.data.records[row.measure]
    if np.isnan(row.p_value):
        return f"A trend in {record.words} could not be tested."
    changes, unit = np.array([row.effect, row.low, row.high]), differences.data.unit_of(row.measure)
    if row.as_ratio:
        changes, unit = (100 * changes / row.reference_mean).round(1), "%"
    change, low, high = (number(each, True) for each in changes)
    return (
        f"{capitalised(record)} changes by {f'{change} {unit}'.strip()} from one dose to the next "
        f"(95% interval {low} to {high}); {p_text(row.p_value)}, adjusted {p_text(row.p_adjusted)}."
    )


def trend_lines(differences: Differences, column: str) -> list[str]:
    """Nothing, unless the groups are doses."""
    if differences.trends is None:
        return []
    records, ways = differences.data.records, defaultdict(list)
    for row in differences.leading_trends.itertuples():
        ways[records[row.measure].subject].append(comparative(row.measure, row.effect, records))
    lines = [
        f"With a higher {column}, {f'{subject} is' if subject else 'cells are'} {listed(some)}."
        for subject, some in ways.items()
    ]
    return lines or [f"No trend with {column} was shown."]


def share_lines(shares: Differences) -> list[str]:
    """For each cluster or class whose share differs, such as "round cells: 40% in a, 20% in b"."""
    standing = shares.effects[shares.effects["p_adjusted"] <= LEVEL].sort_values("p_value")
    if shares.data.means.shape[1] == 2:  # the second says the same as the first
        standing = standing[standing["measure"] == shares.data.means.columns[0]]
    return [
        f"The share of {row.measure} is {row.reference_mean + row.effect:.0f}% in "
        f"{name_of(row.group)}, against {row.reference_mean:.0f}% in {name_of(row.reference)} "
        f"(adjusted {p_text(row.p_adjusted)})."
        for row in standing.itertuples()
    ]


def describe_hit(hit: Any, records: Records) -> str:
    """Of a row of the table of hits."""
    change = f" {number(float(round(hit.percent)), True)}%" if np.isfinite(hit.percent) else ""
    title = title_of(hit.measure, records)
    what = f"{comparative(hit.measure, hit.effect, records)} ({title}{change})"
    return f"{hit.rank}. {name_of(hit.group)}: {what}; adjusted {p_text(hit.p_adjusted)}."


def describe_traits(traits: Mapping[str, float]) -> str:
    """Such as "rounder and smoother"."""
    return listed([comparative(measure, value) for measure, value in traits.items()])


def describe_correlations(traits: Mapping[str, float]) -> str:
    return ", ".join(f"{title_of(name)} {number(round(r, 2), True)}" for name, r in traits.items())
