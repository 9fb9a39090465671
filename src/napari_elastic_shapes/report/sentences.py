"""The findings of an analysis, in words."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ..analysis.clusters import DISTINCT
from ..analysis.differences import Differences
from ..analysis.effects import name_of
from ..analysis.groups import LEVEL, TOO_FEW
from ..analysis.survey_result import Survey
from ..analysis.validation import Validation
from ..notes import with_code
from .findings import (
    describe_correlations,
    describe_hit,
    describe_traits,
    headlines,
    share_lines,
    trend_lines,
)

MOST_SHARES_TOLD = 2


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


def describe_groups(differences: Differences) -> list[str]:
    """For each group, such as "control: 212 cells in 6 replicates"."""
    data = differences.data
    units = data.units.groupby("group", sort=False)["cells"]
    lines = []
    for group in [differences.control] if differences.is_screen else data.group_names:
        cells = units.get_group(group)
        line = f"{name_of(group)}: {counted(int(cells.sum()), 'cell')}"
        lines.append(f"{line} in {counted(len(cells), 'replicate')}" if data.replicated else line)
    return lines


def describe_verdict(survey: Survey) -> str:
    test = survey.test
    if test is None:
        return "The groups' whole outlines could not be tested."
    verdict = "No difference in mean shape was shown."
    if test.p_value <= LEVEL:
        verdict = "The groups differ in mean shape."
    spread = " So some groups vary more than others." if test.spread_p_value <= LEVEL else ""
    return f"{verdict} {describe_test(survey)}{spread}"


def leading_lines(
    differences: Differences, shares: Mapping[str, Differences], group: str
) -> list[str]:
    """The findings, which are known as soon as the measures are tested."""
    of_classes = share_lines(shares["class"])[:MOST_SHARES_TOLD] if "class" in shares else []
    return [*trend_lines(differences, group), *headlines(differences), *of_classes]


def describe_answer(
    survey: Survey, group: str | None, replicate: str | None, block: str | None
) -> tuple[list[str], list[str]]:
    """The lines that lead an analysis: the findings; and the design, its numbers and the test."""
    if not group:
        return [f"{counted(len(survey.labels), 'cell')}. No groups were compared."], []
    design = f"Grouped by {group}"
    if replicate and replicate != "replicate":
        design += f", with replicates from the column {replicate}"
    if block:
        design += f", and compared within each {block}"
    if survey.differences is None:
        groups = (typical for typical in survey.typical if typical.kind == "group")
        counts = (f"{each.name}: {counted(len(each.rows), 'cell')}" for each in groups)
        return ["The groups could not be tested."], [f"{design}.", *counts]
    facts = [f"{design}.", *describe_groups(survey.differences)]
    has_caution = survey.test is not None and with_code(survey.test.notes, TOO_FEW)
    if not (survey.differences.is_screen or has_caution):
        facts.append(describe_verdict(survey))
    return leading_lines(survey.differences, survey.tested_shares, group), facts


def describe_modes(survey: Survey) -> list[str]:
    lines = []
    explained = survey.model.modes.explained
    for number, (share, traits) in enumerate(zip(explained, survey.mode_traits, strict=True), 1):
        what = "no measure follows it closely"
        if traits:
            what = f"cells with higher scores are {describe_traits(traits)}"
            what += f" ({describe_correlations(traits)})"
        lines.append(f"Mode {number}, {share:.0%} of the variance: {what}.")
    return lines


def describe_each_cluster(survey: Survey) -> list[str]:
    lines = []
    labels, counts = np.unique(survey.labels, return_counts=True)
    for label, count, traits in zip(labels, counts, survey.cluster_traits, strict=True):
        what = "no measure sets it apart"
        if traits:
            what = f"{describe_traits(traits)} than the rest ({describe_correlations(traits)})"
        lines.append(f"Cluster {label}, {counted(int(count), 'cell')}: {what}.")
    return lines if len(lines) > 1 else []


def describe_map(survey: Survey) -> str:
    others = "estimated ones of the sample" if survey.landmarks else "true ones"
    return (
        f"The map shows {survey.map.explained:.0%} of the variation in shape; its distances "
        f"correlate {survey.map.correlation:.2f} with the {others}."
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
        sentence += (
            ", which is so low that the shapes form a continuum. The clusters only cut it into "
            "pieces"
        )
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
    parts: list[str] = []
    if survey.differences is not None and (hits := survey.differences.hits) is not None:
        records = survey.differences.data.records
        lines = [describe_hit(hit, records) for hit in hits[hits["hit"]].itertuples()]
        parts.append("\n".join(lines) or "No hits.")
    for pair in survey.test.pairwise.itertuples() if survey.test else ():
        parts.append(
            f"{pair.group_a} and {pair.group_b}: effect size {pair.effect_size:.1%}, adjusted "
            f"p = {pair.p_adjusted:.3g} (mean shape), {pair.spread_p_adjusted:.3g} (spread)."
        )
    parts += [*describe_modes(survey), describe_clusters(survey), *describe_each_cluster(survey)]
    parts += [line for shares in survey.tested_shares.values() for line in share_lines(shares)]
    return "\n\n".join([*parts, describe_map(survey)])


def describe_accuracy(validation: Validation) -> str:
    held_out = (
        f"each {validation.held_out} held out whole"
        if validation.held_out
        else "single cells held out"
    )
    return (
        f"Accuracy {validation.accuracy:.0%} on {counted(validation.count, 'example')}, with "
        f"{held_out}. Guessing the commonest class gets {validation.baseline:.0%}."
    )
