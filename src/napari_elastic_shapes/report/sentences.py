"""The findings of an analysis, in words."""

import re
from collections.abc import Iterable

import pandas as pd

from ..analysis.clusters import DISTINCT
from ..analysis.groups import LEVEL
from ..analysis.survey import Survey


def counted(count: int, noun: str) -> str:
    """Such as "1 cell" or "1,200 cells"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def without_shared_ending(names: Iterable[str]) -> dict[str, str]:
    """Each file's name without what all of them end in, such as "_cp_masks.tif"."""
    names = list(names)
    shared = names[0].rpartition("/")[2][1:] if names else ""
    while not all(name.endswith(shared) for name in names):
        shared = shared[1:]
    ending = re.search(r"[-_. ].*", shared) if len(names) > 1 else None
    return {name: name.removesuffix(ending[0]) if ending else name for name in names}


def short_ids(ids: Iterable[str]) -> list[str]:
    """Cells' ids for where room is scarce, without what is not needed to tell them apart."""
    parts = [name.rpartition("/") for name in ids]
    sources = without_shared_ending({source for source, _, _ in parts})
    bare = {source: name.rpartition("/")[2] for source, name in sources.items()}
    if len(set(bare.values())) == len(bare):
        sources = bare
    return [sources[source] + slash + cell for source, slash, cell in parts]


def describe_groups(survey: Survey) -> list[str]:
    """For each group, such as "control: 212 cells in 6 replicates"."""
    replicates = {}
    if survey.test is not None:
        tested = survey.test.groups
        replicates = dict(zip(tested["group"].map(str), tested["replicates"], strict=True))
    lines = []
    for group in (typical for typical in survey.typical if typical.kind == "group"):
        line = f"{group.name}: {counted(len(group.rows), 'cell')}"
        if pd.notna(replicates.get(group.name)):
            line += f" in {counted(int(replicates[group.name]), 'replicate')}"
        lines.append(line)
    return lines


def describe_verdict(survey: Survey) -> str:
    if survey.test is None:
        return "The groups could not be tested."
    if survey.test.p_value <= LEVEL:
        return "The groups differ in mean shape."
    return "No difference in mean shape was shown."


def describe_answer(survey: Survey, group: str | None, replicate: str | None) -> list[str]:
    """The lines that lead an analysis: the grouping, each group's numbers, and the test."""
    if not group:
        return [f"{counted(len(survey.labels), 'cell')}. No groups were compared."]
    design = f"Grouped by {group}"
    if replicate and replicate != "replicate":
        design += f", with replicates from the column {replicate}"
    lines = [f"{design}.", *describe_groups(survey), describe_verdict(survey)]
    if survey.test is not None:
        lines[-1] += f" {describe_test(survey)}"
    return lines


def describe_map(survey: Survey) -> str:
    return (
        f"The map shows {survey.map.explained:.0%} of the variation in shape; its distances "
        f"correlate {survey.map.correlation:.2f} with the true ones."
    )


def describe_clusters(survey: Survey) -> str:
    clusters = survey.clusters
    if not clusters.silhouettes:
        return "The shapes are too few or too alike to suggest clusters."
    best = clusters.silhouettes[clusters.suggested]
    sentence = (
        f"{len(clusters.medoids)} clusters are shown. The suggested number is "
        f"{clusters.suggested}, with a silhouette of {best:.2f}"
    )
    if best < DISTINCT:
        sentence += ", so low that the shapes form a continuum, which the clusters merely slice"
    return f"{sentence}."


def describe_test(survey: Survey) -> str:
    test = survey.test
    if test is None:
        return "No groups were compared."
    return (
        f"Mean shape: p = {test.p_value:.3g}; the groups account for "
        f"{test.effect_size:.1%} of the variation (pseudo-F {test.statistic:.3g}). "
        f"Spread: p = {test.spread_p_value:.3g}."
    )


def describe_findings(survey: Survey) -> str:
    """All findings as plain text."""
    parts = [describe_test(survey)]
    for pair in survey.test.pairwise.itertuples() if survey.test else ():
        parts.append(
            f"{pair.group_a} and {pair.group_b}: effect size {pair.effect_size:.1%}, adjusted "
            f"p = {pair.p_adjusted:.3g} (mean shape), {pair.spread_p_adjusted:.3g} (spread)."
        )
    modes = ", ".join(f"{share:.0%}" for share in survey.model.modes.explained) or "none"
    parts += [*survey.notes, f"Variance along each mode: {modes}."]
    return "\n\n".join([*parts, describe_clusters(survey), describe_map(survey)])
