"""Differences in measures, in the words that a paper would use."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.differences import Differences
from ..analysis.effects import name_of
from ..analysis.groups import LEVEL
from ..measures.registry import MEASURES


def listed(parts: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def title_of(measure: str) -> str:
    return MEASURES[measure].title or measure


def number(value: float, signed: bool = False) -> str:
    """To three figures, and with no exponent for thousands."""
    form = ("+" if signed else "") + (",.0f" if abs(value) >= 100 else ".3g")
    return format(value, form).replace("-", "\N{MINUS SIGN}")


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def comparative(measure: str, change: float) -> str:
    return MEASURES[measure].more if change > 0 else MEASURES[measure].less


def _how(row: Any) -> str:
    word = comparative(row.measure, row.effect)
    if row.as_ratio and row.percent >= 100:
        return f"{1 + row.percent / 100:.1f}-fold {word}"
    return f"{abs(row.percent):.0f}% {word}" if row.as_ratio else word


def _cells_of(group: Any) -> str:
    """A dose of 10 must not read as "10 cells"."""
    name = name_of(group)
    return f"cells of group {name}" if re.fullmatch(r"[-+.,\de]*\d", name) else f"{name} cells"


def _claim(rows: pd.DataFrame, verb: str = "are") -> str:
    first = rows.iloc[0]
    ways = listed([_how(row) for row in rows.itertuples()])
    return f"{_cells_of(first['group'])} {verb} {ways} than {_cells_of(first['reference'])}"


def describe_effect(differences: Differences, row_number: int, unit: str = "") -> tuple[str, str]:
    """What one row of `compare_measures` says, and the figures behind that."""
    rows = differences.effects.loc[[row_number]]
    row = next(rows.itertuples())
    title, pair = title_of(row.measure), f"{name_of(row.group)} and {name_of(row.reference)}"
    if np.isnan(row.p_value):
        return f"The {title} of {pair} could not be tested.", ""
    if row.p_adjusted <= LEVEL:
        claim = f"{_claim(rows)}."
    elif row.p_value <= LEVEL:
        claim = f"{_claim(rows, 'may be')}."
    else:
        claim = f"No difference in {title} was shown between {pair}."
    changes = [row.effect, row.low, row.high]
    if row.as_ratio:
        change, low, high = (
            number(round(100 * each / row.reference_mean, 1), True) + "%" for each in changes
        )
    else:
        change, low, high = (number(each, True) for each in changes)
    mean = f"{number(row.reference_mean + row.effect)} {MEASURES[row.measure].unit(unit)}".strip()
    what = f"Mean {title}"
    if row.as_ratio:
        over = "replicates" if differences.data.replicated else "cells"
        what = f"{title.capitalize()}, as the geometric mean over {over},"
    figures = (
        f"{what} {mean} against {number(row.reference_mean)}: {change} (95% interval {low} "
        f"to {high}); {p_text(row.p_value)}, adjusted {p_text(row.p_adjusted)}."
    )
    return claim, figures


def headlines(differences: Differences) -> list[str]:
    """The answer to "how do they differ?", with a sentence for each leading pair of groups."""
    findings, hits = differences.findings, differences.hits
    tests = int(differences.effects["p_value"].count())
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
        return lines or ["No difference was shown in any measure of size or shape."]
    if findings["p_adjusted"].iloc[0] > LEVEL:
        sign = findings.iloc[0]
        lines.append(
            f"{_claim(findings, 'may be')} ({p_text(sign['p_value'])}). With {tests:,} tests, "
            f"this could be chance (adjusted {p_text(sign['p_adjusted'])}); more replicates would "
            "tell."
        )
        return lines
    pairs = findings.groupby(["group", "reference"], sort=False)
    return lines + [f"{_claim(rows)}." for _, rows in pairs]


def describe_hit(hit: Any) -> str:
    """Of a row of the table of hits."""
    change = f" {number(float(round(hit.percent)), True)}%" if np.isfinite(hit.percent) else ""
    what = f"{comparative(hit.measure, hit.effect)} ({title_of(hit.measure)}{change})"
    return f"{hit.rank}. {name_of(hit.group)}: {what}; adjusted {p_text(hit.p_adjusted)}."


def describe_traits(traits: Mapping[str, float]) -> str:
    """Such as "rounder and smoother"."""
    return listed([comparative(measure, value) for measure, value in traits.items()])


def describe_correlations(traits: Mapping[str, float]) -> str:
    return ", ".join(f"{title_of(name)} {number(round(r, 2), True)}" for name, r in traits.items())
